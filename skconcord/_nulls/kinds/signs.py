"""The null of a sum of independent terms, each of which has a random sign."""

import math
from collections.abc import Iterator

import numpy as np

from ..._native import dispatch
from ..._native.support.interrupt import checkpoint
from ..._native.tile import DEVIATE
from ..answers import read_answers
from ..null import Null, Nulls, Sampler
from .columns import ROUNDING
from .scores import shrink

_SERIES_ERROR = 0.02  # in the deviate, up to which six cumulants will do
_TERM_COST, _FLIP_COST = 4, 80  # nominal nanoseconds
_BATCH_TERMS = 16  # whose signs are enumerated at once


class SignNulls(Nulls):
    """The sum of each row of `terms`. `gaps` and `used` are as for `ScoreNulls`."""

    def __init__(self, terms: np.ndarray, gaps: np.ndarray, used: float = 0) -> None:
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        self.terms, self.gaps = terms / np.where(lengths > 0, lengths, np.nan), gaps
        root = terms.shape[1] ** 0.5
        correlations = self.terms.sum(axis=1) / root
        self.zscores = root * shrink(correlations, 1 / root, used, terms.shape[1])

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self.zscores[which]

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        tails = sign_tails(abs(self.terms[which]), self.zscores[which])
        return read_answers(tails, alternative)

    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        terms, zscores = self.terms[which], self.zscores[which]
        squares, cumulants = terms * terms, np.zeros((len(terms), 7))
        fourth = np.einsum("kn,kn->k", squares, squares)
        cumulants[:, 2], cumulants[:, 4] = 1, -2 * fourth
        cumulants[:, 6] = 16 * np.einsum("kn,kn->k", squares * squares, squares)
        steps = self.gaps[which] / terms.shape[1] ** 0.5
        tails = dispatch.permuted.series_tails(cumulants, zscores, steps, 1 / fourth)
        tails["deviate"][~(tails["error"] <= _SERIES_ERROR)] = np.nan
        return read_answers(tails, alternative)

    def draw_costs(self, which: np.ndarray) -> float:
        return _TERM_COST * self.terms.shape[1]

    def __getitem__(self, place: int) -> "SignNull":
        return SignNull(abs(self.terms[place]))


class SignNull(Null):
    """One such sum, whose terms have these `sizes`, of length 1."""

    chance, drift = 0, ROUNDING

    def __init__(self, sizes: np.ndarray) -> None:
        self.sizes = sizes[sizes > ROUNDING / len(sizes)]
        self.size = len(self.sizes)

    @property
    def n_effective(self) -> float:
        return 1 / np.sum(self.sizes**4)

    def deviates(self, statistics: np.ndarray) -> np.ndarray:
        return sign_tails(np.tile(self.sizes, (len(statistics), 1)), statistics)

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        return np.full_like(observed, ROUNDING)

    def mirror_point(self) -> float:
        return 0

    def log_arrangements(self, distinct: bool = True) -> float:
        return self.size * math.log(2)

    def costs(self) -> tuple[float, float]:
        return 10 + _TERM_COST * self.size, _FLIP_COST

    def enumerate(self) -> Iterator[np.ndarray]:
        first, rest = map(_all_sums, np.split(self.sizes, [_BATCH_TERMS]))
        return (first + offset for offset in rest)

    def sampler(self) -> Sampler:
        return lambda count, rng: self._draw_signs(count, rng) @ self.sizes

    def particles(self, count: int, sign: int, rng: np.random.Generator) -> "_Signs":
        return _Signs(self._draw_signs(count, rng), self.sizes)  # both tails are alike

    def _draw_signs(self, count: int, rng: np.random.Generator) -> np.ndarray:
        checkpoint()
        return 2 * rng.integers(2, size=(count, self.size), dtype=np.int8) - 1


class _Signs:
    """A row of `signs` for each particle. It moves as the native `Particles` do."""

    widest, tried, refused = 1, 0, 0  # a flip has no reach to tune

    def __init__(self, signs: np.ndarray, sizes: np.ndarray) -> None:
        self.signs, self.sizes = signs, sizes
        self.heights = np.einsum("kn,n->k", signs, sizes)

    def copy(self, sources: np.ndarray, targets: np.ndarray) -> None:
        self.signs[targets] = self.signs[sources]
        self.heights[targets] = self.heights[sources]

    def mix(
        self,
        level: float,
        share: float,
        flips: int,
        reach: int,
        rng: np.random.Generator,
    ) -> None:
        """Take Metropolis steps, with weight 1 above `level`, and `share` on it."""
        everyone, self.changed = np.arange(len(self.heights)), 0
        for _ in range(flips):
            checkpoint()
            terms = rng.integers(len(self.sizes), size=len(everyone))
            trial = self.heights - 2 * self.signs[everyone, terms] * self.sizes[terms]
            may_land = self.heights <= level + ROUNDING
            may_land |= rng.random(len(everyone)) < share
            moved = trial > np.where(may_land, level - ROUNDING, level + ROUNDING)
            self.signs[moved, terms[moved]] *= -1
            self.heights[moved] = trial[moved]
            self.changed += int(moved.sum())


def _all_sums(sizes: np.ndarray) -> np.ndarray:
    sums = np.zeros(1)
    for size in sizes:
        sums = np.append(sums - size, sums + size)
    return sums


def sign_tails(sizes: np.ndarray, zscores: np.ndarray) -> np.ndarray:
    """Find the saddlepoints of sums with random signs; rows of `sizes` have length 1.

    The cumulant function is the sum of log cosh(tilt * size). Its slope is concave, so
    Newton's steps rise to the tilt from below.
    """
    goal = np.maximum(abs(zscores), 1e-3)  # the formula is 0 / 0 at the centre
    squares, tilt = sizes * sizes, goal.copy()
    todo = np.flatnonzero(goal < 0.999 * sizes.sum(axis=1))
    out = np.full(len(goal), np.nan, DEVIATE)
    for _ in range(30):
        means = np.tanh(tilt[todo, None] * sizes[todo])
        shares = squares[todo] * (1 - means * means)  # of the tilted variance
        variance = shares.sum(axis=1)
        change = (goal[todo] - np.einsum("kn,kn->k", means, sizes[todo])) / variance
        if (done := change < 1e-6 * tilt[todo]).any():
            k = todo[done]
            out[k] = _sign_tail(sizes[k], tilt[k], goal[k], shares[done])
        tilt[todo] += change
        if not len(todo := todo[~done]):
            break
    out["deviate"] *= np.sign(zscores)
    return out


def _sign_tail(
    sizes: np.ndarray, tilt: np.ndarray, goal: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    out, angles = np.zeros(len(tilt), DEVIATE), tilt[:, None] * sizes
    variance = shares.sum(axis=1)
    log_cosh = np.log1p(2 * np.sinh(np.minimum(angles, 300) / 2) ** 2).sum(axis=1)
    root = np.sqrt(2 * (tilt * goal - log_cosh))
    log_ratio = np.log(tilt * np.sqrt(variance) / root)
    # A correction that rivals the root means that a few signs carry the whole tail.
    out["deviate"] = np.where(
        log_ratio > -0.1 - root**2 / 2, root + log_ratio / root, np.nan
    )

    # The formula leaves out the square of its correction, and terms of the order of one
    # over the number of signs that the tilt leaves free.
    free = variance**2 / np.einsum("kn,kn->k", shares, shares)
    squares = (log_ratio**2 / root) ** 2 + (1 / (4 * free * (1 + root))) ** 2
    # The sum may have lumps, whose step is near one of its terms, or half of it. The
    # tilted characteristic function at that frequency says how far they are blurred.
    weightiest = np.take_along_axis(sizes, shares.argmax(axis=1)[:, None], 1)
    sways = shares / np.maximum(sizes, 1e-150) ** 2
    typical = (np.einsum("kn,kn->k", shares, sizes) / variance)[:, None]
    least = np.where(sizes > 1e-9, sizes, np.inf).min(axis=1, keepdims=True)
    for step in least, typical, weightiest, weightiest / 2:
        blurs = sways * np.sin(np.pi * sizes / step) ** 2
        half_step = step[:, 0] * tilt / root
        squares += half_step**2 * np.prod(1 - blurs, axis=1)
    out["error"] = np.sqrt(squares)
    return out
