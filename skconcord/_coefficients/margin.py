"""A variable's order, threshold, kernel, censoring and strata."""

import zlib
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from .._inputs.kernels import SigmoidKernel
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from .._native.order.ordering import Ordering
from .._native.order.sorting import sort_rows
from .._utils.lazy import lazy


def prepare(column: Column, strata: Groups | None) -> "Margin":
    """Sort a column, leaving out the rows that miss a value or a stratum."""
    _spare_page_faults(len(column.values))
    groups = () if strata is None else (strata.codes, strata.count)
    starts, rows, values = sort_rows(
        column.values, column.missing, column.observed, *groups
    )
    observed = None if column.observed is None else column.observed[rows]
    ordering = Ordering(
        len(column.values), starts, rows, values, observed, column.delta
    )
    return Margin(ordering, column.kernel, column.entry)


@lru_cache(maxsize=1)
def _spare_page_faults(n_rows: int) -> None:
    """Have the allocator keep a pair's memory for the next pair.

    glibc hands back to the system whatever is free beyond twice the largest block
    that it has seen freed. Fetching those pages again takes as long as the count.
    """
    np.empty(min(32 * n_rows, 32_000_000), np.uint8)  # it ignores larger blocks


class Margin:
    """An `Ordering` and its kernel. Arrays here are indexed by rank.

    But `entry`, which is when each row comes under observation, is by the table's rows.
    """

    # Sums over the kernel's pairs, which `sums` and `callables` keep here on first use.
    kernel_sides: tuple[np.ndarray, np.ndarray] | None = None
    kernel_squares: np.ndarray | None = None
    table: np.ndarray | None = None

    def __init__(
        self, ordering: Ordering, kernel: Any = None, entry: np.ndarray | None = None
    ) -> None:
        self.ordering, self.kernel, self.entry = ordering, kernel, entry

    def __reduce__(self) -> tuple[type, tuple]:
        return Margin, (self.ordering, self.kernel, self.entry)

    def restrict(self, other: "Margin") -> "Margin":
        """Keep the rows that `other` has too."""
        ordering = self.ordering.restrict(other.ordering)
        if ordering is self.ordering:
            return self
        return Margin(ordering, self.kernel, self.entry)

    def keep(self, ranks: np.ndarray) -> "Margin":
        """Keep the ranks that a mask marks, and the strata that have any."""
        order, sizes = self.ordering, self.sum_strata(ranks).astype(np.intp)
        starts = np.append(0, np.cumsum(sizes[sizes > 0])).astype(order.starts.dtype)
        observed = None if order.observed is None else order.observed[ranks]
        arrays = starts, order.rows[ranks], order.values[ranks], observed
        ordering = Ordering(len(order.ranks), *arrays, order.delta)
        return Margin(ordering, self.kernel, self.entry)

    def to_column(self) -> Column:
        """Undo the sort. The rows that were left out have any value."""
        order = self.ordering
        values = np.zeros(len(order.ranks), order.values.dtype)
        values[order.rows], observed = order.values, None
        if order.observed is not None:
            observed = np.zeros(len(values), bool)
            observed[order.rows] = order.observed
        return Column(
            values, None, observed, 0, order.delta, self.kernel, entry=self.entry
        )

    def to_strata(self) -> Groups:
        """Return the stratum of each of the table's rows, or -1 if it was left out."""
        codes = np.full(len(self.ordering.ranks), -1)
        codes[self.ordering.rows] = self.spread(np.arange(len(self.sizes)))
        return Groups(codes, len(self.sizes))

    def not_yet_entered(self) -> tuple[np.ndarray, np.ndarray]:
        """Order the ranks by stratum and entry.

        Also return, for each rank's time, where those begin that have yet to enter.
        """
        assert self.entry is not None
        order, strata = self.ordering, self.spread(np.arange(len(self.sizes)))
        times = np.append(order.values, self.entry[order.rows])
        # The sort is stable, so an entry comes after an equal time.
        merged = np.lexsort([times, np.tile(strata, 2)])
        is_entry = merged >= order.size
        return merged[is_entry] - order.size, np.cumsum(is_entry)[~is_entry]

    def digest(self) -> int:
        """Hash the sort order, which does not depend on a column's place."""
        return zlib.crc32(self.ordering.rows.data)

    @property
    def is_plain(self) -> bool:
        """Whether there is neither a threshold nor a kernel."""
        return self.kernel is None and self.ordering.delta == 0

    @lazy
    def sizes(self) -> np.ndarray:
        """The size of each stratum."""
        starts = self.ordering.starts.astype(np.intp)
        return starts[1:] - starts[:-1]

    @lazy
    def n_pairs(self) -> int:
        """The number of pairs within strata."""
        return int(self.sizes @ (self.sizes - 1)) // 2

    def spread(self, per_stratum: np.ndarray) -> np.ndarray:
        """Repeat a value of each stratum for each of its ranks."""
        return per_stratum.repeat(self.sizes)

    def sum_strata(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each rank within each stratum."""
        count = len(self.sizes)
        if count == 1:
            return values.sum(keepdims=True)
        return np.bincount(self.spread(np.arange(count)), values, count)

    def sides(self, weights: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Sum `weights`, or ones, over the partners below and above each rank.

        The kernel is left out.
        """
        order = self.ordering
        start, end = self.spread(order.starts[:-1]), self.spread(order.starts[1:])
        if weights is None and order.observed is None:
            lower, higher = order.below - start, end - order.above
            return lower.astype(float), higher.astype(float)
        weights = np.ones(order.size) if weights is None else weights
        events = weights if order.observed is None else weights * order.observed
        before = np.concatenate([[0], np.cumsum(events)])
        after = np.concatenate([np.cumsum(weights[::-1])[::-1], [0]])
        lower = before[order.below] - before[start]
        higher = after[order.above] - after[end]
        if self.entry is not None:  # less the pairs of an event and a later entry
            by_entry, waiting = self.not_yet_entered()
            later = np.append(np.cumsum(weights[by_entry][::-1])[::-1], 0)
            higher -= order.observed * (later[waiting] - later[end])
            passed = waiting.searchsorted(np.arange(order.size), "right")
            lower[by_entry] -= before[passed] - before[start]
        return lower, higher

    def tie_groups(self, by_value: bool) -> np.ndarray:
        """Name each rank by the first that is interchangeable with it.

        Ranks with the same partners are, unless their values matter too.
        """
        order = self.ordering
        traits = [order.below, order.above, self.spread(order.starts[:-1])]
        traits += [order.values] if by_value else []
        traits += [] if order.observed is None else [order.observed]
        first = np.arange(order.size, dtype=np.int32)
        first[1:][np.all([trait[1:] == trait[:-1] for trait in traits], axis=0)] = 0
        return np.maximum.accumulate(first)

    def log_arrangements(self, by_value: bool) -> float:
        """Return the log of the number of distinct permutations within strata."""
        groups = np.bincount(self.tie_groups(by_value))
        return gammaln(self.sizes + 1).sum() - gammaln(groups + 1).sum()

    @property
    def is_compiled(self) -> bool:
        """Whether native code can weigh its pairs."""
        kernel = self.kernel
        if type(kernel) is not SigmoidKernel:
            return kernel is None and self.entry is None
        # Beyond these bounds their exponents would lose precision or overflow.
        return (
            abs(kernel.slope * kernel.midpoint) < 1e5 and 1e-300 < kernel.slope < 1e300
        )
