"""The exact null of CI and rCI where one row is in every pair that a variable orders.

An example is a drug with one responder beyond the threshold. Given that row's value in
the other variable, the numbers of its partners that are below, above and tied with it
are multivariate hypergeometric.
"""

import numpy as np
from scipy.special import gammaln

from ..._coefficients import ConcordancePair
from ..base import Question
from ..kinds.pairs import pair_of

_MAX_TABLES = 3e6  # about 0.1 s
_SMALLEST = 1e-280  # a smaller tail may have lost terms to underflow


def one_carrier_null(question: Question) -> np.ndarray | None:
    """Sum over every table of counts; or return None if this does not apply."""
    pair = pair_of(question.null)
    if not isinstance(pair, ConcordancePair) or pair.is_weighted:
        return None
    x, y = pair.x, pair.y
    if len(x.sizes) > 1 or any(m.ordering.observed is not None for m in (x, y)):
        return None
    if x.ordering.n_ordered < y.ordering.n_ordered:
        x, y = y, x
    partners, (lower, higher) = y.ordering.n_ordered, y.sides()
    if partners not in (lower[-1], higher[0]):
        return None
    sides = np.array(x.sides()[:: 1 if partners == lower[-1] else -1], np.intp)
    sides, repeats = np.unique(sides, axis=1, return_counts=True)
    tied = pair.size - 1 - sides.sum(axis=0)
    widest = min(partners, pair.size - 1 - partners)
    if (np.minimum(tied, widest) + 1).sum() * (widest + 1) > _MAX_TABLES:
        return None

    levels, inverse = np.unique(question.observed, return_inverse=True)
    total, masses = pair.fixed_total(), np.zeros((2, len(levels) + 1))
    for own in tied == np.unique(tied)[:, None]:
        concordant, ordered, chances = _tables(pair.size - 1, partners, *sides[:, own])
        chances *= repeats[own, None, None] / pair.size
        if total:
            indices = (concordant + (total - ordered) / 2) / total
        else:
            indices = np.where(ordered > 0, concordant / np.maximum(ordered, 1), 0.5)
        for mass, places in zip(
            masses,
            (levels.searchsorted(indices), levels.searchsorted(indices, "right")),
            strict=True,
        ):
            mass += np.bincount(places.ravel(), chances.ravel(), len(mass))
    tail = question.tail(masses[0].cumsum()[:-1], masses[1, ::-1].cumsum()[-2::-1])
    if tail.min() < _SMALLEST:
        return None
    return question.answer("exact", tail=tail[inverse])


def _tables(
    n: int, partners: int, agreeing: np.ndarray, opposed: np.ndarray
) -> tuple[np.ndarray, ...]:
    """List the ways to draw the row's `partners` from the n other rows.

    For each value that the row may take, those are `agreeing`, `opposed` or tied, and
    equally many are tied. Return C, C + D and their probability, by [value, tied
    partners, C].
    """
    tied, others = n - agreeing[0] - opposed[0], n - partners
    agreeing, opposed = agreeing[:, None, None], opposed[:, None, None]
    ties = np.arange(max(tied - others, 0), min(tied, partners) + 1)[:, None]
    concordant = np.maximum(agreeing - others, 0) + np.arange(min(partners, others) + 1)
    # A negative count indexes the infinite half, and so gives the probability 0.
    logs = np.append(gammaln(np.arange(2 * n + 1) + 1), np.full(2 * n, np.inf))

    def log_ways(size: np.ndarray | int, count: np.ndarray | int) -> np.ndarray:
        return logs[size] - logs[count] - logs[size - count]

    ordered = partners - ties
    ways = log_ways(agreeing, concordant) + log_ways(opposed, ordered - concordant)
    ways += log_ways(tied, ties) - log_ways(n, partners)
    return concordant, ordered, np.exp(ways)
