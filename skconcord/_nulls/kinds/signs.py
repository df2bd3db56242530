"""The null of a sum of independent terms, each of which has a random sign."""

import numpy as np

from ..._native import dispatch
from ..._native.tile import DEVIATE
from ..answers import read_answers
from ..null import Null, Nulls
from .scores import ScoreNulls, shrink

_SERIES_ERROR = 0.02  # in the deviate, up to which six cumulants will do


class SignNulls(Nulls):
    """The sum of each row of `terms`. `gaps` and `used` are as for `ScoreNulls`."""

    def __init__(self, terms: np.ndarray, gaps: np.ndarray, used: float = 0) -> None:
        lengths = np.linalg.norm(terms, axis=1, keepdims=True)
        self.terms, self.gaps = terms / np.where(lengths > 0, lengths, np.nan), gaps
        self._root = root = terms.shape[1] ** 0.5
        correlations = self.terms.sum(axis=1) / root
        self.zscores = root * shrink(correlations, 1 / root, used, terms.shape[1])

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self.zscores[which] / self._root

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        terms, zscores = self.terms[which], self.zscores[which]
        squares, cumulants = terms * terms, np.zeros((len(terms), 7))
        fourth = np.einsum("kn,kn->k", squares, squares)
        cumulants[:, 2], cumulants[:, 4] = 1, -2 * fourth
        cumulants[:, 6] = 16 * np.einsum("kn,kn->k", squares * squares, squares)
        tails = dispatch.scores.series_tails(
            cumulants, zscores, self.gaps[which] / self._root, 1 / fourth
        )
        if (rough := ~(tails["error"] <= _SERIES_ERROR)).any():
            tails[rough] = sign_tails(abs(terms[rough]), zscores[rough])
        return read_answers(tails, alternative)

    def draw_costs(self, which: np.ndarray) -> float:
        return 8 * self.terms.shape[1]

    def __getitem__(self, place: int) -> Null:
        count = self.terms.shape[1]
        signs = np.tile([1.0, -1.0], count)[:, None]
        x = self.terms[place].repeat(2)[:, None] * signs
        return ScoreNulls(x, signs, np.full(count, 2), self.gaps[[place]])[0]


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
