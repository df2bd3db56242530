"""Draws of one response that serve many of its features at once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._coefficients.batch import Batch
from ..._coefficients.margin import Margin
from ..._coefficients.products import scores_by_row
from ..._native import dispatch
from ..._native.sampling.groups import sample_groups
from ..._native.sampling.permutation import shuffled
from ..._utils.groups import group_means, split_by_code
from ..._utils.ranges import pieces
from ..null import SharedDraws, SharedSampler

ROUNDING = 1e-8  # the error of a correlation whose scores were rounded
_LEAST_LENGTH = 1e-6  # of unit scores on a response's rows; less may be mere rounding
_GLANCE = 8  # values, which show that most variables are not binary
_KEPT_VALUES = 2**18  # in memory at once, so that they stay in the cache


class ProductDraws(SharedDraws):
    """The correlation of each column of `x` with `y`, permuted in blocks of `sizes`.

    Permuting costs more than multiplying. So some permutations of y are kept, and each
    new one of x meets them all. The draws are then pairwise independent, which is
    enough for the number of hits to have the binomial variance.
    """

    tolerance = ROUNDING

    def __init__(
        self,
        places: np.ndarray,
        observed: np.ndarray,
        x: np.ndarray,
        y: np.ndarray,
        sizes: np.ndarray,
    ) -> None:
        self.places, self.observed = places, observed
        self.starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        x, y = (own - group_means(own, sizes) for own in (x, y))
        self.x, self.y = (own / np.linalg.norm(own, axis=0) for own in (x, y))
        self.n_kept = 2 ** int(np.clip(np.log2(_KEPT_VALUES / len(y)), 0, 7))
        self.costs = np.full(len(places), len(y) * (0.2 + 5 / self.n_kept))

    def sampler(self, rng: np.random.Generator) -> SharedSampler:
        kept, x = self.y.take(shuffled(self.starts, self.n_kept, rng)), self.x

        def sample(which: np.ndarray, count: int) -> Iterator[np.ndarray]:
            own = x.take(which, axis=1)
            # Few features make small products, and threads would queue between them.
            step = _KEPT_VALUES // 2 // max(own.size, self.n_kept * len(which)) + 1
            for piece in pieces(count // self.n_kept, step):
                permuted = own.take(shuffled(self.starts, len(piece), rng).T, axis=0)
                found = kept @ permuted.reshape(len(own), -1)
                # Permutation by permutation, so that the order is free of the step.
                by_piece = found.reshape(self.n_kept, len(piece), -1).swapaxes(0, 1)
                yield by_piece.reshape(-1, len(which))

        return sample


@dataclass
class GroupDraws(SharedDraws):
    """The index of groups with these `sizes` in each stratum, against a `column`.

    A group is the rarer value of a binary feature, and its sign is -1 if that is the
    lower. `totals` has the indices' denominators, or is None where they are C + D.
    """

    places: np.ndarray
    observed: np.ndarray
    column: Margin
    sizes: np.ndarray
    signs: np.ndarray
    totals: np.ndarray | None

    tolerance = 1e-14

    def __post_init__(self) -> None:
        # Each stratum has a fixed cost, and one for each member and each pair of them.
        self.costs = 40 + (1 + self.sizes * (10 + self.sizes / 4)).sum(axis=0)

    def sampler(self, rng: np.random.Generator) -> SharedSampler:
        order, sides = self.column.ordering, self.column.sides()

        def sample(which: np.ndarray, count: int) -> Iterator[np.ndarray]:
            sizes = np.ascontiguousarray(self.sizes[:, which], np.int32)
            for piece in pieces(count, _KEPT_VALUES // 8 // len(which) + 1):
                seeds = rng.bit_generator.random_raw(len(piece))
                net, ordered = sample_groups(order, *sides, sizes, seeds)
                fixed = self.totals
                totals = np.maximum(ordered, 1) if fixed is None else fixed[which]
                yield 0.5 + net * (self.signs[which] / 2) / totals

        return sample


def draws_of_pairs(batch: Batch, which: np.ndarray) -> Iterator[SharedDraws]:
    """Yield the draws of those pairs whose feature has all the rows of its response.

    They serve Pearson's coefficient, and the index of a binary feature without kernels.
    """
    pairing, rule, records = batch.pairing, batch.rule, batch.records
    is_linear = rule.coefficient.uses_values
    if batch.is_weighted or not (is_linear or rule.coefficient.counts_pairs):
        return
    sides = [(pairing.xs, pairing.i), (pairing.ys, pairing.j)]
    (features, i), (responses, j) = sides[:: -1 if batch.request.features_in_y else 1]
    read = _score_by_row if is_linear else _mark_group
    by_row = {k: read(features[k]) for k in np.unique(i[which]).tolist()}
    which = which[[by_row[k] is not None for k in i[which].tolist()]]
    for response, own in split_by_code(j[which]):
        column, places = responses[response], which[own]
        places = places[records["n_obs"][places] == column.ordering.size]
        if not len(places):
            continue
        x = np.array([by_row[k] for k in i[places].tolist()])[:, column.ordering.rows].T
        observed, sizes = records["statistic"][places], column.sizes[column.sizes > 0]
        if is_linear:
            # An outlier in a row that the response lacks can round the others away.
            kept = np.linalg.norm(x - group_means(x, sizes), axis=0) > _LEAST_LENGTH
            y = dispatch.linear.unit_scores(column.ordering, "values")[:, None]
            if kept.any():
                yield ProductDraws(places[kept], observed[kept], x[:, kept], y, sizes)
            continue
        counts = np.zeros((len(column.sizes), len(places)), int)
        counts[column.sizes > 0] = np.add.reduceat(x, sizes.cumsum() - sizes, dtype=int)
        signs = np.where(counts.sum(axis=0) < 0, -1, 1)
        totals = None if rule.ties == "ignore" else records["total"][places]
        yield GroupDraws(places, observed, column, abs(counts), signs, totals)


def _score_by_row(margin: Margin) -> np.ndarray:
    return scores_by_row([margin], "values")[0]


def _mark_group(margin: Margin) -> np.ndarray | None:
    """Give a binary variable's rarer rows 1, or -1 if they are the lower; else None."""
    order = margin.ordering
    if len(set(order.values[:: order.size // _GLANCE + 1].tolist())) > 2:
        return None
    is_high, is_low = (order.values == f(order.values) for f in (np.max, np.min))
    sign, members = (1, is_high) if is_high.sum() <= is_low.sum() else (-1, is_low)
    is_binary = order.observed is None and (is_high | is_low).all()
    if not is_binary:
        return None
    out = np.zeros(len(order.ranks), np.int8)
    out[order.rows[members]] = sign
    return out
