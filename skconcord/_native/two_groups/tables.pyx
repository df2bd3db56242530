"""Make the table of each pair in which one variable is binary."""

import numpy as np

cimport cython
from libc.stdint cimport int32_t

from ..order.ordering cimport Order, Ordering, value_at
from ..support.interruptible cimport note_work
from ..support.memory cimport Buffer, release, reserve


cdef class Tables:
    """A source of tables, which holds one at a time and so serves one thread."""

    def __dealloc__(self):
        release(&self.memory)

    cdef Level* make_room(self, Py_ssize_t strata, Py_ssize_t levels) except NULL nogil:
        """Start an empty table, and return the space for its levels."""
        note_work(&self.unchecked, 100 + 10 * levels)
        cdef size_t size = strata * sizeof(Stratum) + levels * sizeof(Level)
        self.table = Table(<Stratum*> reserve(&self.memory, size), 0, 0, 0)
        return <Level*> (self.table.strata + strata)

    cdef int tabulate(self, Py_ssize_t k) except -1 nogil:
        """Turn to the kth pair, and return whether it has a table."""
        raise NotImplementedError

    cdef int outline(self, Py_ssize_t k, Outline* out) except -1 nogil:
        """Do the same, with sums. The levels are read-only, and may lack `taken`."""
        cdef Py_ssize_t s, place
        cdef Level* level
        cdef double below, net = 0, tied = 0
        if not self.tabulate(k):
            return False
        for s in range(self.table.size):
            below = -self.table.strata[s].n
            for place in range(self.table.strata[s].size):
                level = &self.table.strata[s].levels[place]
                level.score, below = below + level.count, below + 2 * level.count
                net += level.taken * level.score
                tied += level.taken * (level.count - level.taken)
        out[0] = Outline(net, tied, True)
        return True

    def are_coarse(self, const Py_ssize_t[::1] which):
        """Test which pairs may have a large tie in both variables."""
        return np.ones(which.shape[0], bool)


@cython.final
cdef class SortedTables(Tables):
    """The pairs of orderings `xs[i[k]]` and `ys[j[k]]`.

    A pair has a table if either is binary in each stratum, and the other is too, or
    has neither a threshold nor censoring.
    """

    cdef list orderings
    cdef Buffer opened
    cdef const Order** orders
    cdef const Py_ssize_t[:, ::1] pairs

    def __init__(self, list xs, list ys, i, j):
        self.orderings = xs + ys
        self.pairs = np.array((i, j + len(xs)), np.intp)
        self.orders = <const Order**> reserve(
            &self.opened, len(self.orderings) * sizeof(Order*)
        )
        for k, ordering in enumerate(self.orderings):
            self.orders[k] = &(<Ordering?> ordering).c

    def __dealloc__(self):
        release(&self.opened)

    def are_coarse(self, const Py_ssize_t[::1] which):
        coarse = [_has_large_tie(self.orders[k]) for k in range(len(self.orderings))]
        return np.array(coarse)[np.take(self.pairs, which, 1)].all(0)

    def has_any(self):
        """Test whether any variable is binary."""
        cdef Py_ssize_t k
        for k in range(len(self.orderings)):
            if _has_two_groups(self.orders[k]):
                return True
        return False

    cdef int tabulate(self, Py_ssize_t k) except -1 nogil:
        cdef const Order* x = self.orders[self.pairs[0, k]]
        cdef const Order* y = self.orders[self.pairs[1, k]]
        if _has_two_groups(y) and (_is_plain(x) or _has_two_groups(x)):
            return self.cross(x, y)
        if _is_plain(y) and _has_two_groups(x):
            return self.cross(y, x)
        return False

    cdef int cross(self, const Order* values, const Order* groups) except -1 nogil:
        cdef Level* levels = self.make_room(values.n_strata, values.size)
        cdef Py_ssize_t s, size
        cdef int32_t first, split, start, rank, row, place, count, taken, n, m
        cdef double gap
        for s in range(values.n_strata):
            first, start = groups.starts[s], values.starts[s]
            if first == groups.starts[s + 1]:
                continue
            split, rank, size, n, m = groups.above[first], start, 0, 0, 0
            if split == groups.starts[s + 1]:
                continue
            while rank < values.starts[s + 1]:
                count = taken = 0
                for row in range(rank, values.above[rank]):
                    place = groups.ranks[values.rows[row]]
                    count += place >= 0
                    taken += place >= split
                levels[size] = Level(value_at(values, rank, start), count, taken, 0)
                size += count > 0
                n, m, rank = n + count, m + taken, values.above[rank]
            gap = value_at(groups, split, first) - value_at(groups, first, first)
            add_stratum(&self.table, levels, size, n, m, gap)
            levels += size
        return True


cdef inline bint _is_plain(const Order* order) noexcept nogil:
    return order.observed == NULL and order.delta == 0


cdef bint _has_two_groups(const Order* order) noexcept nogil:
    """Test that no stratum has more than two tie groups."""
    cdef Py_ssize_t s, last, split
    if order.observed != NULL:
        return False
    for s in range(order.n_strata):
        last = order.starts[s + 1] - 1
        if last > order.starts[s]:
            split = order.above[order.starts[s]]
            if split <= last and not order.below[last] == order.below[split] == split:
                return False
    return True


cdef bint _has_large_tie(const Order* order) noexcept nogil:
    """Look, at a few ranks, for a tie with a sixteenth of a typical stratum."""
    cdef Py_ssize_t k, rank, size
    for k in range(32 if order.size else 0):
        rank = (2 * k + 1) * order.size // 64
        size = order.above[rank] - order.below[rank]
        if size > 1 and 16 * size * order.n_strata >= order.size:
            return True
    return False
