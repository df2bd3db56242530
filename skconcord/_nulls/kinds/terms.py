"""The null of a sum of independent terms: random signs, or draws from risk sets."""

import math
from collections.abc import Iterator

import numpy as np

from ..._native import dispatch
from ..._native.support.interrupt import checkpoint
from ..answers import blank_answers, read_answers
from ..approximate.tilted import term_tails
from ..null import Null, Nulls, Sampler
from .columns import ROUNDING
from .scores import shrink

_SERIES_ERROR = 0.02  # in the deviate, up to which six cumulants will do for signs
_VALUE_COST, _CHANGE_COST = 6, 150  # nominal nanoseconds
_BATCH = 2**16  # of enumerated sums


class TermNulls(Nulls):
    """Sums of independent terms, each with a few `values` in the ratios of `counts`.

    Both are indexed by [value, sum, term]. Each sum has mean 0 and variance 1, so its
    observed value is its z-score.
    """

    def __init__(
        self, values: np.ndarray, counts: np.ndarray, zscores: np.ndarray
    ) -> None:
        self.values, self.counts, self.zscores = values, counts, zscores

    def _select(self, which: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        return self.values[:, which], self.counts[:, which]

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self.zscores[which]

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        tails = term_tails(*self._select(which), self.zscores[which])
        return read_answers(tails, alternative)

    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        return blank_answers(len(which))  # cumulants miss the jumps of large terms

    def draw_costs(self, which: np.ndarray) -> float:
        return _VALUE_COST * self._select(0)[0].size

    def __getitem__(self, place: int) -> "TermNull":
        return TermNull(*self._select(place), self.label)


class SignNulls(TermNulls):
    """The sum of each row of `terms`, with independent random signs.

    `gaps` and `used` are as for `ScoreNulls`.
    """

    def __init__(self, terms: np.ndarray, gaps: np.ndarray, used: float = 0) -> None:
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        self.terms, self.gaps = terms / np.where(lengths > 0, lengths, np.nan), gaps
        root = terms.shape[1] ** 0.5
        correlations = self.terms.sum(axis=1) / root
        self.zscores = root * shrink(correlations, 1 / root, used, terms.shape[1])

    def _select(self, which: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        values = np.multiply.outer([-1, 1], abs(self.terms[which]))
        return values, np.ones(values.shape, int)

    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        # A term a with a random sign has the cumulants a^2, -2 a^4 and 16 a^6.
        terms, zscores = self.terms[which], self.zscores[which]
        squares, cumulants = terms * terms, np.zeros((len(terms), 7))
        fourth = np.einsum("kn,kn->k", squares, squares)
        cumulants[:, 2], cumulants[:, 4] = 1, -2 * fourth
        cumulants[:, 6] = 16 * np.einsum("kn,kn->k", squares * squares, squares)
        steps = self.gaps[which] / terms.shape[1] ** 0.5
        tails = dispatch.permuted.series_tails(cumulants, zscores, steps, 1 / fourth)
        tails["deviate"][~(tails["error"] <= _SERIES_ERROR)] = np.nan
        return read_answers(tails, alternative)


class TermNull(Null):
    """One such sum, with its `values` and `counts` by [value, term]."""

    chance, drift = 0, ROUNDING

    def __init__(
        self, values: np.ndarray, counts: np.ndarray, label: str | None = None
    ) -> None:
        variances = np.average(values**2, axis=0, weights=counts)
        varies = variances > (ROUNDING / len(variances)) ** 2
        self.values, self.counts = values[:, varies], counts[:, varies]
        self.size, self.label, self._variances = int(varies.sum()), label, variances
        self._edges = self.counts.cumsum(axis=0)[:-1] / self.counts.sum(axis=0)

    @property
    def n_effective(self) -> float:
        return 1 / np.sum(self._variances**2)

    def deviates(self, statistics: np.ndarray) -> np.ndarray:
        values = self.values[:, None].repeat(len(statistics), axis=1)
        return term_tails(values, self.counts[:, None], statistics)

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        return np.full_like(observed, ROUNDING)

    def log_arrangements(self, distinct: bool = True) -> float:
        return math.fsum(np.log(self.counts.sum(axis=0)))

    def costs(self) -> tuple[float, float]:
        return 10 + _VALUE_COST * self.values.size, _CHANGE_COST

    def enumerate(self) -> Iterator[np.ndarray]:
        inner, outer = np.zeros(1), np.zeros(1)
        for term in map(np.repeat, self.values.T, self.counts.T):
            if len(inner) < _BATCH:
                inner = np.add.outer(inner, term).ravel()
            else:
                outer = np.add.outer(outer, term).ravel()
        return (inner + offset for offset in outer)

    def draw(
        self, terms: np.ndarray, count: int, rng: np.random.Generator
    ) -> np.ndarray:
        """Draw `count` values of each of some terms, by [draw, term]."""
        checkpoint()
        passed = rng.random((count, len(terms))) >= self._edges.take(terms, 1)[:, None]
        return self.values[passed.sum(axis=0, dtype=np.int8), terms]

    def _draw_all(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return self.draw(np.arange(self.size), count, rng)

    def sampler(self) -> Sampler:
        return lambda count, rng: self._draw_all(count, rng).sum(axis=1)

    def particles(self, count: int, sign: int, rng: np.random.Generator) -> "_Sums":
        return _Sums(self, sign * self._draw_all(count, rng), sign)


class _Sums:
    """Particles for splitting, with the interface of the native `Particles`.

    Each is a row of `terms` times `sign`. A step draws one of its terms anew.
    """

    widest, tried, refused = 1, 0, 0  # such a step has no length to tune

    def __init__(self, null: TermNull, terms: np.ndarray, sign: int) -> None:
        self.null, self.terms, self.sign = null, terms, sign
        self.heights = terms.sum(axis=1)

    def copy(self, sources: np.ndarray, targets: np.ndarray) -> None:
        self.terms[targets] = self.terms[sources]
        self.heights[targets] = self.heights[sources]

    def mix(
        self,
        level: float,
        share: float,
        steps: int,
        reach: int,
        rng: np.random.Generator,
    ) -> None:
        """Take Metropolis steps, with weight 1 above `level`, and `share` on it."""
        everyone, self.changed = np.arange(len(self.heights)), 0
        for _ in range(steps):
            picks = rng.integers(self.null.size, size=len(everyone))
            new = self.sign * self.null.draw(picks, 1, rng)[0]
            change = new - self.terms[everyone, picks]
            may_land = self.heights <= level + ROUNDING
            may_land |= rng.random(len(everyone)) < share
            lowest = np.where(may_land, level - ROUNDING, level + ROUNDING)
            moved = (change != 0) & (self.heights + change > lowest)
            self.terms[moved, picks[moved]] = new[moved]
            self.heights[moved] += change[moved]
            self.changed += int(moved.sum())
