"""Sum the pairs of a whole grid of columns as products, where that is the cheaper way.

The formulas for costs are in nominal nanoseconds, and only choose the way. Counts are
the same by either; weighted sums and correlations differ by rounding.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import compress

import numpy as np
from scipy import sparse

from .._inputs.options import Rule
from .._native import dispatch
from .._native.support.interrupt import checkpoint
from .._native.tile import MaskedMoments
from .._utils.blas import one_blas_thread
from .._utils.ranges import pieces
from . import sums
from .margin import Margin
from .pairing import Pairing

MIN_COLUMNS = 4  # on each side
_MARGIN = 1.2  # by which a product must be cheaper, since it takes more memory
_PACKED_BYTES = 2**26  # of the columns that are held as bits
_MAX_WORDS = 2**17  # of one column, so that a group of them fits in memory too
_MAX_WEIGHTS = 2**20  # that are held at once, for each side
_SPARSE = 30  # entries for each that is not 0, from which a sparse product is quicker
_LEAST_SHARE = 1e-3  # of C + D, below which C or D has lost digits as a difference

Margins = Sequence[Margin]


def sums_by_product(pairing: Pairing, rule: Rule) -> np.ndarray | None:
    """Return each pair's C and D, as the native `Sums`; NaN or None where unknown."""
    xs, ys = pairing.xs, pairing.ys
    if not _is_grid(pairing) or rule.kernel_xy:
        return None
    if not rule.coefficient.counts_pairs:
        plan = _plan_correlations(pairing, rule.coefficient.scores)
    else:
        plan = (_plan_weights if rule.weighs(xs[0], ys[0]) else _plan_bits)(pairing)
    if plan is None:
        return None
    grid = plan()  # by [y, x, which sum]
    return np.take(grid.reshape(-1, 2), pairing.j * len(xs) + pairing.i, axis=0)


def make_masks(
    pairing: Pairing, rule: Rule, is_summed: bool
) -> tuple[MaskedMoments, np.ndarray] | None:
    """Return the rows of responses that miss some, and the order to visit the pairs in.

    They serve the features that miss none, where the pairs need no counting.
    """
    xs, ys, coefficient = pairing.xs, pairing.ys, rule.coefficient
    correlates = coefficient.uses_values or coefficient.uses_midranks
    is_known = correlates or (coefficient.counts_pairs and is_summed)
    if not (is_known and _is_grid(pairing)) or xs[0].kernel:
        return None
    size, orders = len(_Layout([*xs, *ys]).rows), [x.ordering for x in xs]
    complete = np.array([x.size == size and x.observed is None for x in orders])
    if not complete.any() or all(y.ordering.size == len(y.ordering.ranks) for y in ys):
        return None
    y_scores = x_scores = None
    if correlates:
        y_scores = scores_by_row(ys, coefficient.scores)
    if coefficient.uses_values:
        x_scores = np.zeros((len(xs), size))
        for row, order in zip(x_scores, orders, strict=True):
            row[: order.size] = dispatch.linear.unit_scores(order, "values")
    masks = dispatch.masked.Masks(
        orders, complete, [y.ordering for y in ys], y_scores, x_scores
    )
    turns = pairing.j // dispatch.masked.GROUP * len(xs) + pairing.i
    return masks, np.argsort(turns, kind="stable")


def _is_grid(pairing: Pairing) -> bool:
    p, q = len(pairing.xs), len(pairing.ys)
    return min(p, q) >= MIN_COLUMNS and pairing.one_layout and 4 * len(pairing) > p * q


class _Layout:
    """The rows that any of some columns has: by stratum, then the commonest first."""

    def __init__(self, margins: Margins) -> None:
        n_rows, n_strata = len(margins[0].ordering.ranks), len(margins[0].sizes)
        absences = np.sum([m.ordering.ranks < 0 for m in margins], 0, np.int32)
        strata, size = np.full(n_rows, n_strata), np.sum(absences < len(margins))
        for margin in margins:
            strata[margin.ordering.rows] = margin.spread(np.arange(n_strata))
            if margin.ordering.size == size:
                break
        self.rows = np.lexsort([absences, strata])[:size]
        sizes = np.bincount(strata[self.rows])
        self.places = np.zeros(n_rows, np.int32)  # within their strata
        self.places[self.rows] = np.arange(len(self.rows)) - (
            sizes.cumsum() - sizes
        ).repeat(sizes)
        self.n_pairs = int(self.places.sum(dtype=np.int64))


def _mean_rows(pairing: Pairing) -> float:
    """Return about how many rows a pair shares."""
    sides = pairing.xs, pairing.ys
    return min(np.mean([margin.ordering.size for margin in side]) for side in sides)


def _plan_bits(pairing: Pairing) -> Callable[[], np.ndarray] | None:
    xs, ys = pairing.xs, pairing.ys
    layout = _Layout([*xs, *ys])
    words = (layout.places + 63) // 64
    n_words = int(words.sum(dtype=np.int64))
    if not 0 < n_words <= _MAX_WORDS:
        return None
    # The words in which one side lacks a pair are counted again, one by one.
    gaps = [
        np.mean([min(layout.n_pairs - m.ordering.n_ordered, n_words) for m in side])
        for side in (xs, ys)
    ]
    packing = (len(xs) + len(ys)) * (3 * n_words + 15 * len(layout.rows))
    cost = packing + len(xs) * len(ys) * (20 + 0.2 * n_words + 1.2 * min(gaps))
    if _MARGIN * cost > len(pairing) * 10 * _mean_rows(pairing):
        return None
    offsets = np.cumsum(words, dtype=np.intp) - words
    grid = dispatch.bitsets.BitGrid(layout.places, offsets, n_words)
    count = partial(_count_bits, grid, max(1, _PACKED_BYTES // (16 * n_words)))
    if gaps[0] <= gaps[1]:
        return partial(count, xs, ys)
    return lambda: count(ys, xs).transpose(1, 0, 2)


def _count_bits(
    grid: "dispatch.bitsets.BitGrid", held: int, xs: Margins, ys: Margins
) -> np.ndarray:
    x, y = [x.ordering for x in xs], [y.ordering for y in ys]
    parts = (grid.count(x, y[k.start : k.stop]) for k in pieces(len(y), held))
    return np.concatenate(list(parts))


def _plan_correlations(
    pairing: Pairing, scores: str
) -> Callable[[], np.ndarray] | None:
    """Multiply the columns that have every row, since scores depend on the rows."""
    xs, ys = pairing.xs, pairing.ys
    size = len(_Layout([*xs, *ys]).rows)
    whole_x, whole_y = (
        np.array([margin.ordering.size == size for margin in side]) for side in (xs, ys)
    )
    if min(whole_x.sum(), whole_y.sum()) < MIN_COLUMNS:
        return None

    def multiply() -> np.ndarray:
        out = np.full((len(ys), len(xs), 2), np.nan)
        with one_blas_thread():
            a = scores_by_row(list(compress(xs, whole_x)), scores)
            found = scores_by_row(list(compress(ys, whole_y)), scores) @ a.T
        out[np.ix_(whole_y, whole_x)] = np.dstack([1 + found, 1 - found]) / 2
        return out

    return multiply


def scores_by_row(margins: Margins, scores: str) -> np.ndarray:
    """Return each variable's unit scores by the table's rows; 0 where it has none."""
    out = np.zeros((len(margins), len(margins[0].ordering.ranks)))
    for row, margin in zip(out, margins, strict=True):
        row[margin.ordering.rows] = dispatch.linear.unit_scores(margin.ordering, scores)
    return out


def _plan_weights(pairing: Pairing) -> Callable[[], np.ndarray] | None:
    xs, ys = pairing.xs, pairing.ys
    if any(m.kernel and m.ordering.values.dtype.kind != "f" for m in (*xs, *ys)):
        return None
    layout, n = _Layout([*xs, *ys]), _mean_rows(pairing)
    weighing = sum(len(side) * (15 if side[0].kernel else 2) for side in (xs, ys))
    cost = layout.n_pairs * (weighing + 0.1 * len(xs) * len(ys))
    cost += len(layout.rows) * (40_000 + len(xs) * len(ys))
    pairs = layout.n_pairs * (n / max(len(layout.rows), 1)) ** 2
    each = 50_000 + 70 * pairs
    if sums.is_compiled(xs[0], ys[0], None):
        each = 25 * n + min(0.6 * pairs, 600 * n)  # large strata are expanded
    return (
        partial(_multiply_weights, xs, ys, layout)
        if _MARGIN * cost < len(pairing) * each
        else None
    )


def _multiply_weights(xs: Margins, ys: Margins, layout: _Layout) -> np.ndarray:
    """C - D is the product of the pairs' signed weights, and C + D of their sizes."""
    if xs[0].kernel and not ys[0].kernel:
        return _multiply_weights(ys, xs, layout).transpose(1, 0, 2)
    net, both, unordered = np.zeros((3, len(xs), len(ys)))
    x, y = _Columns(xs, layout.rows), _Columns(ys, layout.rows)
    with one_blas_thread():
        for row, earlier in _runs(layout, _MAX_WEIGHTS // max(len(xs), len(ys)) + 1):
            checkpoint()
            a, b = x.signed_weights(row, earlier), y.signed_weights(row, earlier)
            net += a.T @ b
            np.abs(b, out=b)
            if (
                x.kernel is None
                and _SPARSE * len(gaps := np.flatnonzero(a == 0)) < a.size
            ):
                # Nearly all sizes are 1, so it is quicker to take off the others.
                pairs, columns = np.divmod(gaps, len(xs))
                both += b.sum(axis=0)
                ones = np.ones(len(gaps)), (columns, pairs)
                unordered += sparse.coo_array(ones, shape=a.T.shape) @ b
            else:
                both += np.abs(a, out=a).T @ b
    out = np.stack([both - unordered + net, both - unordered - net], axis=-1) / 2
    out[out.min(axis=-1) < _LEAST_SHARE * both] = np.nan  # left to the sweep
    return out.transpose(1, 0, 2)


def _runs(layout: _Layout, longest: int) -> Iterator[tuple[int, slice]]:
    """Yield each row of the layout, with runs of the earlier rows of its stratum."""
    for row, place in enumerate(layout.places[layout.rows].tolist()):
        for run in pieces(place, longest):
            yield row, slice(row - run.stop, row - run.start)


class _Columns:
    """Variables side by side, with a row for each of `rows`."""

    def __init__(self, margins: Margins, rows: np.ndarray) -> None:
        self.kernel = margins[0].kernel
        self.ranks = np.stack([m.ordering.ranks[rows] for m in margins], axis=1)

        def by_row(name: str, absent: np.generic) -> np.ndarray:
            # The rank of an absent row is -1, which picks what is appended.
            each = (np.append(getattr(m.ordering, name), absent) for m in margins)
            return np.stack(
                [own[k] for own, k in zip(each, self.ranks.T, strict=True)], 1
            )

        self.above = by_row("above", np.int32(np.iinfo(np.int32).max))
        if self.kernel is not None:
            self.values = by_row("values", np.float64(0))

    def signed_weights(self, row: int, others: slice) -> np.ndarray:
        """Weigh a row's pairs with others: positive where it is the higher."""
        higher = self.ranks[row] >= self.above[others]
        lower = self.ranks[others] >= self.above[row]
        out = (higher.view(np.int8) - lower.view(np.int8)).astype(float)
        if self.kernel is not None and (ordered := higher | lower).any():
            with np.errstate(over="ignore", invalid="ignore"):
                differences = (self.values[row] - self.values[others])[ordered]
            # Equal infinities differ by 0.
            out[ordered] *= self.kernel(np.fmax(np.abs(differences), 0))
        return out
