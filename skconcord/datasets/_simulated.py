"""Simulated data: the paper's distributions, and a drug screen with known answers."""

from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.utils import Bunch

from .._inputs.containers.convert import as_floats
from .._inputs.scalars import check_integer, check_number, make_rng


def make_bivariate_normal(
    n: int, correlation: float, *, size: int | None = None, rng: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate two standard normal variables.

    Parameters
    ----------
    n : int
        The number of observations.
    correlation : float
        The population's Pearson correlation.
    {size_rng_returns_x_y}

    Examples
    --------
    >>> from skconcord.datasets import make_bivariate_normal
    >>> x, y = make_bivariate_normal(100, 0.3, size=5, rng=0)
    >>> x.shape
    (100, 5)
    """
    correlation = check_number("correlation", correlation, -1, 1, closed=True)
    x, noise = make_rng(rng).standard_normal((2, *_shape(n, size)))
    return x, correlation * x + np.sqrt(1 - correlation**2) * noise


def make_bivariate_beta(
    n: int,
    correlation: float,
    *,
    a: float = 1.2,
    b: float = 4.5,
    size: int | None = None,
    rng: Any = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Simulate two Beta(a, b) variables, skewed and bounded like drug responses.

    Each is the sum of two parts of a four-part Dirichlet, and they share one part.

    Parameters
    ----------
    n : int
        The number of observations.
    correlation : float
        The population's Pearson correlation, from ``-min(a / b, b / a)`` to 1. At
        exactly 0 the variables are drawn independently, so that they are a true null:
        the Dirichlet's would be uncorrelated but dependent.
    a, b : float, default 1.2 and 4.5
        The shapes of both marginals.
    {size_rng_returns_x_y}

    Notes
    -----
    [Smirnov2021]_ simulate from the family of [Olkin2015]_. The choice of the four
    parts, in closed form, is this library's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord.datasets import make_bivariate_beta
    >>> x, y = make_bivariate_beta(100_000, 0.4, rng=0)
    >>> print(np.corrcoef(x, y)[0, 1].round(1))
    0.4
    """
    a, b = check_number("a", a, 0), check_number("b", b, 0)
    correlation, lowest = check_number("correlation", correlation), -min(a / b, b / a)
    if not lowest <= correlation <= 1:
        raise ValueError(
            f"With a={a} and b={b}, correlation can reach from {lowest:.4g} to 1; got "
            f"{correlation}."
        )
    shape, rng = _shape(n, size), make_rng(rng)
    if correlation == 0:
        return rng.beta(a, b, shape), rng.beta(a, b, shape)
    shared = a * (a + correlation * b) / (a + b)
    alphas = np.maximum([shared, a - shared, a - shared, b - a + shared], 0)
    both, only_x, only_y, _ = np.moveaxis(rng.dirichlet(alphas, shape), -1, 0)
    return np.minimum(both + only_x, 1), np.minimum(both + only_y, 1)


def add_laplace_noise(
    x: ArrayLike,
    scale: float,
    *,
    clip: tuple[float | None, float | None] | None = (0, 1),
    rng: Any = None,
) -> np.ndarray:
    """Add simulated measurement noise to a copy of x.

    Parameters
    ----------
    x : array_like
        The true values.
    scale : float
        The Laplace scale, which is the mean absolute error.
    clip : (float, float) or None, default (0, 1)
        The bounds of the result. None leaves it, or one side of it, unbounded.
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    ndarray
        The noisy values.

    Examples
    --------
    >>> from skconcord.datasets import add_laplace_noise
    >>> noisy = add_laplace_noise([0.0, 0.5, 1.0], 0.05, rng=0)
    >>> print(noisy.min() >= 0, noisy.max() <= 1)
    True True
    """
    scale = check_number("scale", scale, 0, closed=True)
    if clip is not None and (not isinstance(clip, Sized) or len(clip) != 2):
        raise ValueError(f"clip must be None or (low, high); got {clip!r}.")
    low, high = (None, None) if clip is None else clip
    if low is not None and high is not None and not low <= high:
        raise ValueError(f"clip must have low <= high; got {clip!r}.")
    values = as_floats(x)
    return np.clip(values + make_rng(rng).laplace(0, scale, values.shape), low, high)


def make_drug_screen(
    n_samples: int = 300,
    n_features: int = 2000,
    *,
    n_biomarkers: int = 10,
    correlation: float = 0.45,
    n_replicates: int = 3,
    noise_scale: float = 0.04,
    n_tissues: int = 6,
    tissue_effect: float = 0,
    n_mutations: int = 0,
    n_drivers: int = 0,
    n_carriers: int = 10,
    rng: Any = None,
) -> Bunch:
    """Simulate gene expression and a drug's noisy, replicated response.

    A hidden normal sensitivity sets the response, which is about Beta(1.2, 4.5), and
    moves the planted biomarkers, alternately up and down. Rare mutations may be added.
    Half the carriers of a driver have a true response of 0.9, and the rest are as
    other lines.

    Parameters
    ----------
    n_samples, n_features : int, default 300 and 2000
        The numbers of cell lines and of genes.
    n_biomarkers : int, default 10
        The number of genes that follow the sensitivity.
    correlation : float, default 0.45
        Their correlation with it, within a tissue.
    n_replicates : int, default 3
        The measurements of each line's response.
    noise_scale : float, default 0.04
        The Laplace scale of each measurement's error.
    n_tissues : int, default 6
        The number of tissues.
    tissue_effect : float, default 0
        The standard deviation of each tissue's shift of the sensitivity and of each
        gene. Above 0, tissue confounds a screen that is not stratified.
    n_mutations, n_drivers, n_carriers : int, default 0, 0 and 10
        The mutations, those that drive the response, and the lines that carry each.

        .. versionadded:: 0.4.0
    rng : int or numpy.random.Generator, optional
        The seed.

    Returns
    -------
    sklearn.utils.Bunch
        With the arrays ``features`` (n_samples, n_features), ``feature_names``,
        ``replicates`` (n_samples, n_replicates), ``response`` (their mean),
        ``tissues``, and ``biomarkers`` (the planted columns, in increasing order);
        and ``mutations`` (n_samples, n_mutations), as 0 and 1, with its ``drivers``.

    Examples
    --------
    >>> from skconcord.datasets import make_drug_screen
    >>> screen = make_drug_screen(50, 200, n_biomarkers=3, rng=0)
    >>> screen.features.shape, screen.replicates.shape, len(screen.biomarkers)
    ((50, 200), (50, 3), 3)
    >>> screen = make_drug_screen(n_mutations=3, n_drivers=1, rng=0)
    >>> screen.mutations.sum(axis=0).tolist(), len(screen.drivers)
    ([10, 10, 10], 1)
    """
    n, p = (
        check_integer("n_samples", n_samples, 1),
        check_integer("n_features", n_features, 1),
    )
    n_biomarkers = _check_part("n_biomarkers", n_biomarkers, "n_features", p)
    n_mutations = check_integer("n_mutations", n_mutations, 0)
    n_drivers = _check_part("n_drivers", n_drivers, "n_mutations", n_mutations)
    if n_mutations:
        n_carriers = _check_part("n_carriers", n_carriers, "n_samples", n)
    n_replicates = check_integer("n_replicates", n_replicates, 1)
    n_tissues = check_integer("n_tissues", n_tissues, 1)
    correlation = check_number("correlation", correlation, -1, 1, closed=True)
    check_number("noise_scale", noise_scale, 0, closed=True)
    check_number("tissue_effect", tissue_effect, 0, closed=True)
    rng = make_rng(rng)

    sensitivity, features = rng.standard_normal(n), rng.standard_normal((n, p))
    biomarkers = np.sort(rng.choice(p, n_biomarkers, replace=False))
    loadings = correlation * (-1) ** np.arange(n_biomarkers)
    features[:, biomarkers] *= np.sqrt(1 - correlation**2)
    features[:, biomarkers] += np.outer(sensitivity, loadings)
    tissues = rng.integers(n_tissues, size=n)
    features += rng.normal(0, tissue_effect, (n_tissues, p))[tissues]
    sensitivity += rng.normal(0, tissue_effect, n_tissues)[tissues]

    quantiles = stats.norm.cdf(sensitivity, scale=np.hypot(1, tissue_effect))
    truth = np.tile(stats.beta.ppf(quantiles, 1.2, 4.5)[:, None], n_replicates)
    mutations = np.zeros((n, n_mutations), int)
    drivers = np.sort(rng.permutation(n_mutations)[:n_drivers])
    for column in range(n_mutations):
        carriers = rng.choice(n, n_carriers, replace=False)
        mutations[carriers, column] = 1
        if column in drivers:
            truth[carriers[::2]] = 0.9
    replicates = add_laplace_noise(truth, noise_scale, rng=rng)
    return Bunch(
        features=features,
        feature_names=np.array([f"gene_{column}" for column in range(p)]),
        replicates=replicates,
        response=replicates.mean(axis=1),
        tissues=np.array([f"tissue_{tissue}" for tissue in tissues]),
        biomarkers=biomarkers,
        mutations=mutations,
        drivers=drivers,
    )


def _check_part(name: str, count: Any, whole_name: str, whole: int) -> int:
    if (count := check_integer(name, count, 0)) > whole:
        raise ValueError(f"{name} must be at most {whole_name}; got {count}.")
    return count


def _shape(n: int, size: int | None) -> tuple[int, ...]:
    n = check_integer("n", n, 0)
    return (n,) if size is None else (n, check_integer("size", size, 0))
