"""The curve that turns a partial correlation of pair scores into an index.

doc/methods.md gives its equations. Here gamma is (C - D) / (C + D), and its *strength*
is artanh(gamma), or half the log odds of concordance.
"""

import numpy as np

from libc.math cimport M_PI, asin, atanh, fabs, pow, sin, sqrt, tanh

from .record cimport IGNORE, Ties, denominator, read_ties

cdef double SHARPNESS = 64  # of the bend that keeps an enlarged correlation below 1
cdef double HIGHEST = 1 - 1e-9  # correlation; beyond it, rounding would decide
# One tied pair, or this share of a few pairs, gives a perfect index finite odds.
cdef double ADDED_SHARE = 0.02

# The mean products of two pair scores, whose squares had the mean 1 at first.
cdef struct Moments:
    double xy, xx, yy

# How finely a variable orders rows, relative to one without ties or a threshold: the
# weight of the pairs that it orders, and the variance of its scores.
cdef struct Resolution:
    double weight, variance

# All that an index depends on. The `plain` moments and the counts are those within
# strata. The counts may be 0 for a pair whose `blend` is 0.
cdef struct Summaries:
    Moments fitted, plain
    double concordant, discordant, total
    Resolution x, y

N_SUMMARIES = sizeof(Summaries) // sizeof(double)


cdef class Curve:
    """The curve of a tie rule. Counts matter from an unadjusted strength of `onset`.

    Its methods take a matrix with a row of `Summaries` for each pair.
    """

    cdef Ties ties
    cdef double onset

    def __init__(self, str ties, double onset):
        self.ties, self.onset = read_ties(ties), onset

    def blend(self, const double[:, ::1] summaries):
        """Return the weight of the correction by the counts, from 0 to 1."""
        cdef double[::1] out = _for_each(summaries)
        cdef Py_ssize_t k
        with nogil:
            for k in range(summaries.shape[0]):
                out[k] = self._blend(_plain_strength(<Summaries*> &summaries[k, 0]))
        return out.base

    def evaluate(self, const double[:, ::1] summaries):
        """Return the indices."""
        cdef double[::1] out = _for_each(summaries)
        cdef Py_ssize_t k
        with nogil:
            for k in range(summaries.shape[0]):
                out[k] = self._index(<const Summaries*> &summaries[k, 0])
        return out.base

    cdef double _blend(self, double strength) noexcept nogil:
        return _clip(2 * fabs(strength) / self.onset - 2, 0, 1)

    cdef double _index(self, const Summaries* of) noexcept nogil:
        cdef double strength = _strength(of, of.fitted, _latent_correlation(of))
        cdef double share = self._chance_share(of, of.fitted)
        cdef double pairs = of.concordant + of.discordant
        cdef double start = _plain_strength(of) if pairs > 0 else 0
        cdef double blend = self._blend(start), added, own, ratio, reach, gain
        if blend > 0:
            # Bend the curve, from its slope at 0, through the pair's unadjusted index.
            added = min(pairs * ADDED_SHARE, 1)
            own = atanh((of.concordant - of.discordant) / (pairs + added))
            # Counts in small strata are noisy, and must not flatten the curve: they
            # leave at least half of its strength, or a strength of a half.
            ratio = max(own / start, 0.5 / max(fabs(start), 1))
            reach = blend * _clip(strength / start, 0, 1)
            strength /= 1 + reach * (1 / ratio - 1)
            if self.ties != IGNORE:
                gain = pairs / of.total / self._chance_share(of, of.plain) - 1
                # A share that fell along the curve could make the index fall.
                share = min(share * (1 + gain * (reach if gain > 0 else blend)), 1)
        return (1 + tanh(strength) * share) / 2

    cdef double _chance_share(self, const Summaries* of, Moments left) noexcept nogil:
        """Return the share (C + D) / N that chance would give."""
        if self.ties == IGNORE:
            return 1
        cdef double x = _among_like(of.x, left.xx).weight
        cdef double y = _among_like(of.y, left.yy).weight
        return min(x * y / denominator(self.ties, x * y, x, y, 1), 1)


cdef _for_each(const double[:, ::1] summaries):
    if summaries.shape[1] != N_SUMMARIES:
        raise ValueError(f"A pair must have {N_SUMMARIES} summaries.")
    return np.empty(summaries.shape[0])


cdef inline double _strength(
    const Summaries* of, Moments left, double rho
) noexcept nogil:
    """Return the strength of a latent correlation.

    Normal data have gamma = 2 asin(rho) / pi. Ties, thresholds and kernels multiply
    its strength by the factor that gives C - D its linear part.
    """
    cdef Resolution x = _among_like(of.x, left.xx), y = _among_like(of.y, left.yy)
    cdef double normal = atanh(asin(_clip(rho, -HIGHEST, HIGHEST)) / (M_PI / 2))
    return normal * sqrt(x.variance * y.variance) / (x.weight * y.weight)


cdef inline double _plain_strength(const Summaries* of) noexcept nogil:
    return _strength(of, of.plain, _to_pearson(_correlation(of.plain)))


cdef inline Resolution _among_like(Resolution whole, double left) noexcept nogil:
    """Return that among like rows, in which this share of the variance is `left`.

    Ties and thresholds hide more of those rows' pairs. A binary variable's weight,
    2 p (1 - p), shrinks as its variance does, which is 3/2 of that weight. For a
    continuous or censored variable that ratio is 1, and no pair is lost.
    """
    cdef double power = _clip(2 * whole.variance / whole.weight - 2, 0, 1)
    cdef double shrinkage = pow(left, power)
    return Resolution(whole.weight * shrinkage, whole.variance * shrinkage)


cdef inline double _latent_correlation(const Summaries* of) noexcept nogil:
    """Return the partial correlation of normal data whose ranks have these moments.

    That is the usual formula, with each of its correlations converted `_to_pearson`.
    """
    cdef double r = _correlation(of.fitted), whole = _correlation(of.plain)
    cdef double a = min(of.fitted.xx / of.plain.xx, 1)
    cdef double b = min(of.fitted.yy / of.plain.yy, 1)
    cdef double covariance = _to_pearson(whole) - _to_pearson(whole - r * sqrt(a * b))
    cdef double variances = (1 - _to_pearson(1 - a)) * (1 - _to_pearson(1 - b))
    cdef double rho = covariance / sqrt(max(variances, 1e-30))
    # Other data can take it past 1. So bend it, to reach 1 just where r does.
    if fabs(rho) < 0.5:  # the bend is then smaller than rounding
        return rho
    cdef double excess = pow(rho, SHARPNESS) - pow(_to_pearson(r), SHARPNESS)
    return rho / pow(1 + excess, 1 / SHARPNESS)


cdef inline double _to_pearson(double spearman) noexcept nogil:
    """Return the correlation of normal data whose ranks have this one."""
    return 2 * sin(M_PI / 6 * spearman)


cdef inline double _correlation(Moments of) noexcept nogil:
    return _clip(of.xy / sqrt(of.xx * of.yy), -1, 1)


cdef inline double _clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)
