"""The curve that turns a partial correlation of pair scores into an index.

doc/methods.md gives its equations. Here gamma is (C - D) / (C + D), and its *strength*
is artanh(gamma), or half the log odds of concordance. Arrays have an entry for each
pair.
"""

from typing import NamedTuple

import numpy as np

# The unadjusted strength from which a pair's own counts matter. The curve errs more
# within strata, where pairs are also weaker.
_ONSET, _ONSET_IN_STRATA = 0.25, 0.1
_SHARPNESS = 64  # of the bend that keeps an enlarged correlation below 1
_HIGHEST = 1 - 1e-9  # correlation; beyond it, the strength would follow rounding errors


class Moments(NamedTuple):
    """The mean products of two pair scores, whose squares had the mean 1 at first."""

    xy: np.ndarray
    xx: np.ndarray
    yy: np.ndarray

    def correlation(self) -> np.ndarray:
        return (self.xy / np.sqrt(self.xx * self.yy)).clip(-1, 1)


class Resolution(NamedTuple):
    """How finely a variable orders rows, relative to one without ties or a threshold.

    `weight` is that of the pairs that it orders, and `variance` that of its scores.
    """

    weight: np.ndarray
    variance: np.ndarray

    def after_fit(self, left: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return both among like rows, in which this share of the variance is `left`.

        Ties and thresholds hide more of those rows' pairs. A binary variable's weight,
        2 p (1 - p), shrinks as its variance does, which is 3/2 of that weight. For a
        continuous or censored variable that ratio is 1, and no pair is lost.
        """
        shrinkage = left ** (2 * self.variance / self.weight - 2).clip(0, 1)
        return self.weight * shrinkage, self.variance * shrinkage


class Curve(NamedTuple):
    """What a pair's index depends on, apart from the fit.

    The `plain` moments are those within strata. `counts` has C, D and N there; they
    may be 0 for a pair that has no `pull`.
    """

    x: Resolution
    y: Resolution
    plain: Moments
    counts: np.ndarray
    ties: str
    has_strata: bool

    def pull(self) -> tuple[np.ndarray, np.ndarray]:
        """Return how far the counts matter, from 0 to 1; and the plain strength."""
        strength = self._model(self.plain, _to_pearson(self.plain.correlation()))[0]
        onset = _ONSET_IN_STRATA if self.has_strata else _ONSET
        return (2 * abs(strength) / onset - 2).clip(0, 1), strength

    def evaluate(self, fitted: Moments) -> np.ndarray:
        """Return the index of residuals with these moments."""
        strength, share = self._model(fitted, _latent_correlation(fitted, self.plain))
        concordant, discordant, total = self.counts
        if not (is_counted := concordant + discordant > 0).any():
            return (1 + np.tanh(strength) * share) / 2

        # Bend the curve, from its slope at 0, through the pair's unadjusted index.
        pull, start = self.pull()
        pull, start = pull * is_counted, np.where(pull > 0, start, 1)
        pairs = np.where(is_counted, concordant + discordant, 1)
        # A tied pair, or 2% of a few pairs, gives a perfect index finite odds.
        own = np.arctanh((concordant - discordant) / (pairs + (pairs / 50).clip(max=1)))
        # Counts in small strata are noisy, and must not flatten the curve: they leave
        # at least half of its strength, or a strength of a half.
        ratio = np.maximum(own / start, 0.5 / np.maximum(abs(start), 1))
        reach = pull * (strength / start).clip(0, 1)
        strength = strength / (1 + reach * (1 / ratio - 1))
        if self.ties != "ignore":
            chance = self._model(self.plain, 0 * start)[1]
            gain = pairs / np.where(is_counted, total, 1) / chance - 1
            # A share that fell along the curve could make the index fall.
            share = np.minimum(share * (1 + gain * np.where(gain > 0, reach, pull)), 1)
        return (1 + np.tanh(strength) * share) / 2

    def _model(self, left: Moments, rho: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the strength, and the share (C + D) / N that chance would give.

        Normal data have gamma = 2 asin(rho) / pi. Ties, thresholds and kernels multiply
        its strength by the factor that gives C - D its linear part.
        """
        (in_x, of_x), (in_y, of_y) = (
            self.x.after_fit(left.xx),
            self.y.after_fit(left.yy),
        )
        normal = np.arctanh(np.arcsin(rho.clip(-_HIGHEST, _HIGHEST)) / (np.pi / 2))
        share = np.ones_like(normal)
        if self.ties in ("half_x", "half"):
            share *= in_x
        if self.ties in ("half_y", "half"):
            share *= in_y
        return normal * np.sqrt(of_x * of_y) / (in_x * in_y), np.minimum(share, 1)


def _to_pearson(spearman: np.ndarray) -> np.ndarray:
    """Return the correlation of normal data whose ranks have this one."""
    return 2 * np.sin(np.pi / 6 * spearman)


def _latent_correlation(fitted: Moments, plain: Moments) -> np.ndarray:
    """Return the partial correlation of normal data whose ranks have these moments.

    That is the usual formula, with each of its correlations converted `_to_pearson`.
    """
    r, whole = fitted.correlation(), plain.correlation()
    a, b = np.minimum(fitted.xx / plain.xx, 1), np.minimum(fitted.yy / plain.yy, 1)
    covariance = _to_pearson(whole) - _to_pearson(whole - r * np.sqrt(a * b))
    variances = (1 - _to_pearson(1 - a)) * (1 - _to_pearson(1 - b))
    rho = covariance / np.sqrt(np.maximum(variances, 1e-30))
    # Other data can take it past 1. So bend it, to reach 1 just where r does.
    if (abs(rho) < 0.5).all():  # the bend is then smaller than rounding
        return rho
    excess = abs(rho) ** _SHARPNESS - abs(_to_pearson(r)) ** _SHARPNESS
    return rho / (1 + excess) ** (1 / _SHARPNESS)
