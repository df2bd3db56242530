"""The pair scores of a tile's variables.

Row i has the score u_i = sum_j sign(x_i - x_j) w_ij, where w_ij is 0 for a pair that
the variable does not order, and else the kernel's weight or 1. Without ties, that is
twice the centred rank; with censoring, it is Gehan's score. For Pearson's coefficient
it is the centred value.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._coefficients import sums
from .._coefficients.margin import Margin, prepare
from .._coefficients.measure import make_side
from .._coefficients.pairing import Pairing
from .._inputs.options import Rule
from .._inputs.values.column import Column
from .._native.scores import pair_scores
from .._native.support.interrupt import checkpoint
from .._utils.groups import split_by_code
from .._utils.ranges import pieces

_MAX_SCORES = 2**19  # at once: fewer take more calls, and more would leave the cache


@dataclass(slots=True)
class Scores:
    """A row of `values` for each of some variables, scaled to a mean square of 1.

    For each variable, `lengths` has the scores' norm before scaling, `weights` the
    total weight of the pairs that it orders, and `gaps` the widest gap between its
    sorted values.
    """

    values: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray
    gaps: np.ndarray


@dataclass(slots=True)
class Group:
    """The pairs at `places`, which have one `response` and share the same `rows`."""

    places: np.ndarray
    response: int
    rows: np.ndarray
    x: Scores
    y: Scores
    is_whole: bool  # these are all the rows of the response


def score_groups(pairing: Pairing, rule: Rule) -> Iterator[Group]:
    """Yield every pair in some group. Responses with the same rows share their work."""
    patterns = [find_patterns(side) for side in (pairing.xs, pairing.ys)]
    (x_codes, x_rows), (y_codes, y_rows) = patterns
    # Features are alike for a response if they have the same ones of its rows.
    for y_code, places in split_by_code(y_codes[pairing.j]):
        kinds, codes = np.unique(x_codes[pairing.i[places]], return_inverse=True)
        shared, same = _distinct(x_rows[kinds] & y_rows[y_code])
        for kind, own in split_by_code(same[codes]):
            is_whole = bool((shared[kind] == y_rows[y_code]).all())
            yield from _score(pairing, rule, places[own], shared[kind], is_whole)


def _score(
    pairing: Pairing,
    rule: Rule,
    places: np.ndarray,
    present: np.ndarray,
    is_whole: bool,
) -> Iterator[Group]:
    rows = np.flatnonzero(present)
    shared = in_table_order(present)
    features, i = np.unique(pairing.i[places], return_inverse=True)
    responses, j = np.unique(pairing.j[places], return_inverse=True)
    ys = [find_scores([pairing.ys[k]], shared, rule) for k in responses.tolist()]
    for piece in pieces(len(features), _MAX_SCORES // max(len(rows), 1) + 1):
        xs = find_scores(
            [pairing.xs[k] for k in features[piece].tolist()], shared, rule
        )
        within = np.flatnonzero((i >= piece.start) & (i < piece.stop))
        for k, own in split_by_code(j[within]):
            checkpoint()
            taken, x = i[within[own]] - piece.start, xs
            if not np.array_equal(taken, range(len(piece))):
                x = Scores(*(getattr(xs, name)[taken] for name in Scores.__slots__))
            yield Group(
                places[within[own]], int(responses[k]), rows, x, ys[k], is_whole
            )


def in_table_order(present: np.ndarray) -> Margin:
    """Return a variable that has the rows of a mask, and ranks them as they stand."""
    return prepare(Column(np.where(present, np.arange(len(present)), np.nan)), None)


def find_scores(margins: Sequence[Margin], shared: Margin, rule: Rule) -> Scores:
    """Score variables within their strata, on the rows of `shared`, in its order."""
    if margins[0].is_compiled:
        side, orderings = make_side(margins[0], rule), [m.ordering for m in margins]
        return Scores(*pair_scores(side, orderings, shared.ordering))
    values = np.zeros((len(margins), shared.ordering.size))
    weights, gaps = np.zeros((2, len(margins)))
    for k, margin in enumerate(own.restrict(shared) for own in margins):
        lower, higher = sums.marginal_partners(margin)
        values[k, margin.ordering.match(shared.ordering)] = lower - higher
        weights[k], gaps[k] = lower.sum(), np.diff(np.sort(values[k])).max(initial=0)
    lengths = np.linalg.norm(values, axis=1)
    units = np.sqrt(values.shape[1]) / np.where(lengths > 0, lengths, np.inf)
    return Scores(values * units[:, None], lengths, weights, gaps * units)


def find_patterns(margins: Sequence[Margin]) -> tuple[np.ndarray, np.ndarray]:
    """Return a code for the rows of each variable, and the rows of each code."""
    return _distinct(np.array([margin.ordering.ranks >= 0 for margin in margins]))[::-1]


def _distinct(masks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Do as `np.unique` on rows with their inverse, but quickly."""
    seen: dict[bytes, int] = {}
    codes = np.array([seen.setdefault(mask.tobytes(), len(seen)) for mask in masks])
    return masks[np.unique(codes, return_index=True)[1]], codes
