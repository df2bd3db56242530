"""A stream of permutations, and its hits: the draws at least as extreme as the data."""

from collections.abc import Iterator

import numpy as np

from ..._coefficients import ConcordancePair
from ..._native.two_groups.sampler import TableSampler
from ..._native.two_groups.tables import SortedTables
from ..base import Question
from ..kinds.pairs import PairNull
from ..null import Null

_FIRST_BATCH = 256
_MAX_BATCH = 2**16
_BATCH_COST = 2e7  # nominal nanoseconds, so that an early stop wastes little


class Draws:
    """The statistic under successive random permutations, in growing batches.

    With a `sampler`, it draws their tables instead.
    """

    def __init__(self, question: Question, sampler: TableSampler | None = None) -> None:
        null, self.rng, self.count = question.null, question.rng, 0
        self.sample = null.sampler() if sampler is None else sampler.sample
        self.cost = null.costs()[0] if sampler is None else sampler.cost
        self.are_tables = sampler is not None
        self.largest = int(min(_MAX_BATCH, max(1, _BATCH_COST / self.cost)))

    def until(self, total: int) -> Iterator[np.ndarray]:
        """Yield batches until `total` permutations have been drawn in all."""
        while self.count < total:
            size = max(_FIRST_BATCH, self.count // 2)
            size = min(size, self.largest, total - self.count)
            self.count += size
            yield self.sample(size, self.rng)


def table_sampler(null: Null) -> TableSampler | None:
    """Return a sampler for an index of two groups against values; else None."""
    pair = null.pair if isinstance(null, PairNull) else None
    if not isinstance(pair, ConcordancePair) or pair.is_weighted:
        return None
    first = np.zeros(1, np.intp)
    tables = SortedTables([pair.x.ordering], [pair.y.ordering], first, first)
    sampler = TableSampler(tables, pair.fixed_total())
    return sampler if sampler.has_table else None


def count_hits(batch: np.ndarray, bounds: tuple[np.ndarray, ...]) -> np.ndarray:
    """Count the values in the lower tail (row 0) and the upper, for each bound."""
    ordered = np.sort(batch)
    lower = ordered.searchsorted(bounds[0], "right")
    return np.array([lower, len(batch) - ordered.searchsorted(bounds[1], "left")])


def mark_hits(batch: np.ndarray, bounds: tuple[np.ndarray, ...], k: int) -> np.ndarray:
    """Mark the values in the lower tail (row 0) and the upper, for bound k."""
    return np.array([batch <= bounds[0][k], batch >= bounds[1][k]])


def estimate(hits: np.ndarray, draws: np.ndarray | int) -> dict[str, np.ndarray]:
    """Return an answer's fields, for the valid p-value (hits + 1) / (draws + 1)."""
    tail = (hits + 1) / (draws + 1)
    return {
        "tail": tail,
        "log_pvalue_se": np.sqrt((1 - tail) / (hits + 1)),
        "n_resamples": np.broadcast_to(draws, hits.shape),
    }
