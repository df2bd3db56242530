"""The law of a count D whose generating function is G(q) = prod (1 - q^k)^c_k.

That of Kendall's discordant pairs, or inversions, is one (Margolius, 2001). P(D = d) is
Cauchy's integral of G(q) / (G(1) q^(d + 1)), and P(D <= d) has a further 1 / (1 - q).
The trapezoid rule takes it on the circle |q| = exp(-tilt), where the exponentially
tilted law has its mean near d. So even a far tail keeps its relative precision.
"""

import math

import numpy as np
from scipy.optimize import brentq

from ..._native.exact.qproduct import cumulants, log_characteristic
from ..._native.support.interrupt import checkpoint

MAX_SIZE = 10**7
MAX_WORK = 2e9  # factors evaluated on one circle
_POINT_WORK = 100  # what a point costs beyond its factors
_NEGLIGIBLE = 1e-13  # share of the integral
_BLOCK = 2**18  # terms in memory at once
_LOG_EPSILON = 36  # about -log of the precision of a float
_SERVED_SPREADS = 2.5  # tilted standard deviations that one circle serves


class TooLargeError(ValueError):
    """An exact computation is beyond a stated limit."""


def check_size(n: int) -> None:
    """Refuse more observations than the method serves."""
    if n > MAX_SIZE:
        raise TooLargeError(
            f"The exact null is limited to {MAX_SIZE:,} observations; got {n:,}. "
            "concordance_test with method='auto' has no such limit."
        )


def exponents(at_risk: np.ndarray, place: np.ndarray) -> np.ndarray:
    """Return c_k, indexed by k, for a product of q-binomials (at risk, events).

    Each event gives the number still at risk when its turn comes, and its `place`,
    from 1, among the events tied with it.
    """
    size = at_risk.max(initial=0) + 1
    return np.bincount(at_risk, minlength=size) - np.bincount(place, minlength=size)


class Inversions:
    """A symmetric law on the integers from 0 to `top`."""

    def __init__(self, exponents: np.ndarray, max_work: float = MAX_WORK) -> None:
        self.k = np.flatnonzero(exponents).astype(np.int64)
        self.c = exponents[self.k].astype(np.int64)
        self.top = int(self.k @ self.c)
        self.max_work = max_work

    def variance(self) -> float:
        return float((self.c * self.k.astype(float) ** 2).sum() / 12)

    def log_cdf(self, counts: np.ndarray) -> np.ndarray:
        """Return log P(D <= counts), for integers."""
        upper = 2 * counts >= self.top
        out = self._lower_half(np.where(upper, self.top - counts - 1, counts), True)
        out[upper] = np.log1p(-np.exp(out[upper]))
        return out

    def log_pmf(self, counts: np.ndarray) -> np.ndarray:
        """Return log P(D = counts), for integers."""
        if self.top == 0:
            return np.where(counts == 0, 0.0, -np.inf)
        return self._lower_half(np.minimum(counts, self.top - counts), False)

    def _lower_half(self, counts: np.ndarray, cumulative: bool) -> np.ndarray:
        distinct, inverse = np.unique(counts, return_inverse=True)
        out = np.full(len(distinct), -np.inf)
        first = distinct.searchsorted(0)
        while first < len(distinct):
            circle = _Circle(self, int(distinct[first]), cumulative)
            last = distinct.searchsorted(circle.last, "right")
            out[first:last] = circle.invert(distinct[first:last])
            first = last
        return out[inverse]


class _Circle:
    """The contour that serves the counts from `first` to `last`."""

    def __init__(self, law: Inversions, first: int, cumulative: bool) -> None:
        self.law, self.first, self.cumulative = law, first, cumulative
        span = math.log(0.1 / law.top), math.log(math.log(law.top) + 5)
        self.tilt = math.exp(brentq(self._imbalance, *span, xtol=1e-4))
        self.log_scale, _, variance = cumulants(law.k, law.c, self.tilt)
        odds = 1 / math.expm1(self.tilt)
        self.spread = math.sqrt(max(variance, 0) + odds * (1 + odds))
        self.last = min(first + int(_SERVED_SPREADS * self.spread), law.top // 2)
        self.period = min(self._unaliased_period(), law.top + 1) | 1
        kept = law.k.searchsorted(50 / self.tilt)  # later factors round to 1
        self.factors = law.k[:kept], law.c[:kept]

    def _imbalance(self, log_tilt: float) -> float:
        """Return the log of the tilted mean over the first count."""
        checkpoint()
        # The factor 1 / (1 - q) adds a geometric count to the mean.
        tilt = math.exp(log_tilt)
        mean = max(cumulants(self.law.k, self.law.c, tilt)[1], 0)
        return math.log((mean + 1 / math.expm1(tilt)) / (self.first + 0.5))

    def _unaliased_period(self) -> int:
        """Return a number of points N that makes the trapezoid rule exact to rounding.

        The rule adds the tilted masses at d +- N, d +- 2N and so on, its aliases, to
        that at d. Chernoff's bound limits them.
        """

        def distance(tilt: float) -> float:
            log_value = cumulants(self.law.k, self.law.c, tilt)[0] if tilt else 0
            excess = log_value - self.log_scale + _LOG_EPSILON + math.log1p(self.spread)
            return excess / abs(tilt - self.tilt)

        step = 9 / self.spread
        gentler = {max(self.tilt - step / parts, 0) for parts in (1, 3, 9)}
        above = min(map(distance, gentler)) - self.first
        below = self.last + min(distance(self.tilt + step), 1)
        return math.ceil(max(above, below, self.last - self.first + 1))

    def _terms(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the integrand over its value at angle 0, and an envelope of it."""
        logs, envelope = log_characteristic(
            *self.factors, self.tilt, points, self.period
        )
        terms, bounds = np.exp(logs), np.exp(np.minimum(envelope, 0))
        if not self.cumulative:
            return terms, bounds
        log_q = 2j * np.pi * points / self.period - self.tilt
        pole = math.expm1(-self.tilt) / np.expm1(log_q)
        return terms * pole, bounds * np.abs(pole)

    def _spectrum(self) -> np.ndarray:
        """Return the terms at points 1, 2, ... until the rest is negligible."""
        half, done = self.period // 2, 0
        blocks = [np.empty(0, complex)]
        may_stop = None
        while done < half:
            end = min(half, done + min(max(32, done // 2), _BLOCK))
            self._check_work(half if may_stop is False else end)
            terms, bounds = self._terms(np.arange(done + 1, end + 1))
            blocks.append(terms)
            done = end
            if may_stop is None and done < half and bounds[-1] * done < _NEGLIGIBLE:
                # Far from angle 0 the integrand peaks at roots of unity, and most at
                # the simplest ones.
                probes = np.array([half, self.period // 3])[:, None] - [0, 3, 10, 30]
                peak = np.abs(self._terms(np.maximum(probes.ravel(), done))[0]).max()
                may_stop = bool(peak * done < _NEGLIGIBLE)
                if may_stop:
                    break
        return np.concatenate(blocks)

    def _check_work(self, points: int) -> None:
        work = points * (len(self.factors[0]) + _POINT_WORK)
        if work > self.law.max_work:
            raise TooLargeError(
                f"This exact p-value needs {work:.1e} steps or more; the limit is "
                f"{self.law.max_work:.0e}. concordance_test with method='auto' "
                "approximates it."
            )

    def invert(self, counts: np.ndarray) -> np.ndarray:
        """Return the log probabilities of `counts`."""
        spectrum, period = self._spectrum(), self.period
        # One Fourier sum, by whichever is least work: FFT, Horner's rule, or directly.
        if len(counts) * len(spectrum) > 4 * period:
            sums = np.fft.hfft(np.concatenate([[1], spectrum]), period)[counts % period]
        elif len(counts) > len(spectrum):
            roots = np.exp(-2j * np.pi * (counts % period / period))
            sums = 1 + 2 * np.polyval(np.append(spectrum[::-1], 0), roots).real
        else:
            sums = np.ones(len(counts))
            step = max(1, _BLOCK // len(counts))
            for start in range(0, len(spectrum), step):
                checkpoint()
                terms = spectrum[start : start + step]
                points = np.arange(start + 1, start + len(terms) + 1)
                turns = (counts % period)[:, None] * points % period / period
                sums += 2 * (terms * np.exp(-2j * np.pi * turns)).real.sum(axis=1)
        logs = np.log(sums / period) + self.log_scale + self.tilt * counts
        if not self.cumulative:
            return logs
        logs -= math.log(-math.expm1(-self.tilt))
        if period > self.law.top:
            # Every alias lies past the top, where the cdf is 1, so their sum is known.
            damping = self.tilt * period
            aliases = -damping - math.log(-math.expm1(-damping))
            logs += np.log1p(-np.exp(aliases - logs))
        return logs
