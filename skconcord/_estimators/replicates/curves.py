"""The threshold and the kernel that best separate the two kinds of difference."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from ..._inputs.kernels import SigmoidKernel
from .differences import Differences

# The search stays off the ends of the distributions, where their ratios are noise.
_MIN_REPLICATE_SHARE, _MAX_POPULATION_SHARE = 0.25, 0.95
_GRID_SIZES = 48, 24, 12  # of the first search, and of its two refinements
_START = 300  # the first grid starts at the noise scale over this
_NUDGE = 1.001  # a step that clears the rounding errors of one difference
# Of the log slope and the midpoint, where the grid's length is the unit.
_BOUNDS = (0, -1), (9, 1)


def mcc(replicate_cdf: np.ndarray, population_cdf: np.ndarray) -> np.ndarray:
    """Return (R - P) / sqrt(P (1 - P)), which is proportional to Matthews' MCC."""
    spread = np.sqrt(population_cdf * (1 - population_cdf))
    return (replicate_cdf - population_cdf) / np.where(spread > 0, spread, np.nan)


def kernel_curve(replicate_cdf: np.ndarray, population_cdf: np.ndarray) -> np.ndarray:
    """Return a lower bound on the chance that a pair beyond each difference is real."""
    beyond = 1 - population_cdf
    return 1 - (1 - replicate_cdf) / np.where(beyond > 0, beyond, np.nan)


def best_threshold(differences: Differences, noise_scale: float) -> float:
    """Maximise the MCC on ever finer grids, then move clear of observed differences."""
    top = differences.population_quantile(_MAX_POPULATION_SHARE)
    grid = np.geomspace(min(noise_scale or top, top) / _START, top, _GRID_SIZES[0])
    for size in *_GRID_SIZES[1:], 0:
        replicate, population = differences.cdfs(grid)
        # Count at least half a population pair, or the MCC would be infinite.
        population = np.maximum(population, 0.5 / differences.n_population)
        scores = np.nan_to_num(mcc(replicate, population), nan=-np.inf)
        inside = replicate >= min(_MIN_REPLICATE_SHARE, replicate.max())
        best = int(np.where(inside, scores, -np.inf).argmax())
        threshold = grid[best]
        low, high = grid.take([best - 2, best + 2], mode="clip")
        grid = np.linspace(low, high, size)
    # Rounded data scatter each true difference over a few floats. Of two nearby
    # gaps, the wider is then the true one.
    gaps = (differences.gap_around(threshold * nudge) for nudge in (1, _NUDGE))
    low, high = max(gaps, key=lambda gap: gap[1] - gap[0])
    return float(low + high) / 2


def fit_sigmoid(grid: np.ndarray, curve: np.ndarray) -> tuple[SigmoidKernel, float]:
    """Return the least-squares sigmoid and its root-mean-square error.

    The error is infinite if the fit ends on a bound or does not converge.
    """
    known, unit = ~np.isnan(curve) & (grid > 0), grid[-1]  # ties never get a weight
    points, curve = grid[known] / unit, curve[known]
    fit = least_squares(
        lambda p: expit(np.exp(p[0]) * (points - p[1])) - curve,
        x0=[np.log(10), 0.2],
        bounds=_BOUNDS,
        xtol=1e-12,
        ftol=1e-12,
    )
    on_bound = np.abs(fit.x - _BOUNDS).min() < 1e-6
    error = np.sqrt(np.mean(fit.fun**2)) if fit.success and not on_bound else np.inf
    return SigmoidKernel(np.exp(fit.x[0]) / unit, fit.x[1] * unit), float(error)
