"""Which pairs a variable orders, reduced to integers."""

cimport numpy as cnp
from libc.stdint cimport UINT64_MAX, int32_t, int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .gil cimport PyThreadState, release_gil, restore_gil
from .memory cimport Buffer, release, reserve

cnp.import_array()


cdef class Ordering:
    """One variable, sorted by stratum, then value, then events first.

    The observation of rank r is row `rows[r]`. It is surely above the uncensored
    ranks of its stratum before `below[r]`, and surely below those from `above[r]`.
    `ranks` inverts `rows`, with -1 for the rows that are left out. `starts` has the
    first rank of each stratum, then the size.
    """

    def __cinit__(
        self,
        Py_ssize_t n_rows,
        cnp.ndarray starts,
        cnp.ndarray rows,
        cnp.ndarray values,
        cnp.ndarray observed,
        double delta,
    ):
        cdef Py_ssize_t rank, size = rows.shape[0]
        starts, rows, values = aligned(starts), aligned(rows), aligned(values)
        self.starts, self.rows, self.values = starts, rows, values
        self.observed, self.delta = observed, delta
        self.ranks = vector(n_rows, cnp.NPY_INT32)
        self.below = vector(size, cnp.NPY_INT32)
        self.above = vector(size, cnp.NPY_INT32)

        cdef int32_t* ranks = <int32_t*> self.ranks.data
        cdef int32_t* below = <int32_t*> self.below.data
        cdef int32_t* above = <int32_t*> self.above.data
        cdef bint is_float = cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT64
        cdef char* data = values.data
        self.c.size, self.c.n_strata = size, starts.shape[0] - 1
        self.c.starts, self.c.rows = <int32_t*> starts.data, <int32_t*> rows.data
        self.c.ranks, self.c.below, self.c.above = ranks, below, above
        self.c.n_rows, self.c.values, self.c.is_float = n_rows, data, is_float
        self.c.delta = delta
        self.c.observed = NULL if observed is None else <uint8_t*> observed.data
        cdef PyThreadState* state = release_gil(size)
        if size < n_rows:
            memset(ranks, -1, n_rows * sizeof(int32_t))
        for rank in range(size):
            ranks[self.c.rows[rank]] = rank
        if is_float:
            _find_below(&self.c, <double*> data, delta, below)
        else:
            _find_below(&self.c, <uint64_t*> data, delta, below)
        _find_above(&self.c, above)
        restore_gil(state)

    def __reduce__(self):
        arrays = self.starts, self.rows, self.values, self.observed
        return _restore, (len(self.ranks), arrays, self.delta)

    @property
    def size(self):
        return self.c.size

    @property
    def strict(self):
        return self.c.strict

    def restrict(self, Ordering other):
        """Keep the rows that `other` has too, without sorting again."""
        cdef Buffer memory = Buffer(NULL, 0)
        cdef Order kept
        try:
            if not restrict_order(&self.c, &other.c, True, &memory, &kept):
                return self
            observed = None
            if kept.observed != NULL:
                observed = _copy(kept.observed, kept.size, cnp.NPY_BOOL)
            return Ordering(
                kept.n_rows,
                _copy(kept.starts, kept.n_strata + 1, cnp.NPY_INT32),
                _copy(kept.rows, kept.size, cnp.NPY_INT32),
                _copy(kept.values, kept.size, cnp.PyArray_TYPE(self.values)),
                observed,
                self.delta,
            )
        finally:
            release(&memory)

    def count_beyond(self, double delta):
        """Count the pairs of uncensored floats that another threshold would order."""
        cdef cnp.ndarray scratch = vector(self.c.size, cnp.NPY_INT32)
        cdef int32_t* below = <int32_t*> scratch.data
        cdef double* values = <double*> self.values.data
        cdef Py_ssize_t stratum, rank
        cdef int64_t count = 0
        with nogil:
            _find_below(&self.c, values, delta, below)
            for stratum in range(self.c.n_strata):
                for rank in range(self.c.starts[stratum], self.c.starts[stratum + 1]):
                    count += below[rank] - self.c.starts[stratum]
        return count

    def match(self, Ordering other):
        """Return the rank in `other` of each of our observations."""
        cdef cnp.ndarray result = vector(self.c.size, cnp.NPY_INT32)
        cdef int32_t* match = <int32_t*> result.data
        cdef PyThreadState* state = release_gil(self.c.size / 4)
        match_ranks(&self.c, &other.c, match)
        restore_gil(state)
        return result


def _restore(n_rows, arrays, delta):
    return Ordering(n_rows, *arrays, delta)


cdef cnp.ndarray _copy(const void* data, Py_ssize_t size, int dtype):
    cdef cnp.ndarray result = vector(size, dtype)
    memcpy(result.data, data, cnp.PyArray_NBYTES(result))
    return result


cdef int restrict_order(
    const Order* whole, const Order* other, bint by_value, Buffer* memory, Order* out
) except -1 nogil:
    """Keep the rows that `other` has too, and return whether that drops any.

    Only the kept rows get an entry in `out.ranks`.
    """
    out[0] = whole[0]
    if other.size == other.n_rows:
        return False
    cdef Py_ssize_t rank, k, stratum, size = 0, n = whole.size + 1
    cdef uint64_t* values = <uint64_t*> reserve(
        memory, 33 * (whole.n_rows + 1) + 4 * (whole.n_strata + 1)
    )
    cdef int32_t* before = <int32_t*> (values + n)  # how many kept ranks precede each
    cdef int32_t* kept = before + n
    for rank in range(whole.size):
        before[rank], kept[size] = size, rank
        size += other.ranks[whole.rows[rank]] >= 0
    if size == whole.size:
        return False
    before[whole.size] = size

    cdef int32_t* rows = kept + n
    cdef int32_t* below = rows + n
    cdef int32_t* above = below + n
    cdef int32_t* ranks = above + n
    cdef int32_t* starts = ranks + whole.n_rows
    cdef uint8_t* observed = <uint8_t*> (starts + whole.n_strata + 1)
    cdef int32_t loose = 0
    for k in range(size):
        rank = kept[k]
        rows[k] = whole.rows[rank]
        ranks[rows[k]] = k
        below[k], above[k] = before[whole.below[rank]], before[whole.above[rank]]
    for k in range(size):
        loose |= above[k] ^ <int32_t> (k + 1)
    for stratum in range(whole.n_strata + 1):
        starts[stratum] = before[whole.starts[stratum]]
    out.size, out.starts, out.rows, out.ranks = size, starts, rows, ranks
    out.below, out.above, out.strict, out.values = below, above, not loose, NULL
    if by_value:
        for k in range(size):
            memcpy(values + k, <const uint64_t*> whole.values + kept[k], 8)
        out.values = values
    if whole.observed != NULL:
        for k in range(size):
            observed[k] = whole.observed[kept[k]]
        out.observed = observed
    return True


cdef inline bint _exceeds(number high, number low, double delta) noexcept nogil:
    """The one predicate that decides whether a variable orders a pair."""
    if number is double:
        return high - low > delta
    else:
        return delta < <double> UINT64_MAX and high - low > <uint64_t> delta


cdef void _find_below(
    const Order* order, const number* values, double delta, int32_t* below
) noexcept nogil:
    cdef Py_ssize_t stratum, start, low, high
    cdef const uint8_t* observed = order.observed
    cdef bint step
    for stratum in range(order.n_strata):
        low = start = order.starts[stratum]
        for high in range(start, order.starts[stratum + 1]):
            if delta > 0:
                # Starting from an older answer lets eight searches overlap in time.
                low = below[high - 8] if high - 8 >= start else start
                low = _search(values, low, high, delta)
            elif high > start:
                step = _exceeds(values[high], values[high - 1], delta)
                if observed != NULL:  # a censoring outlasts the events at its time
                    step |= observed[high - 1] > observed[high]
                low = max(low, high * step)
            below[high] = low


cdef inline Py_ssize_t _search(
    const number* values, Py_ssize_t low, Py_ssize_t high, double delta
) noexcept nogil:
    """Return the first rank from `low` on that `high` does not exceed."""
    cdef Py_ssize_t k, step
    while low + 16 <= high and _exceeds(values[high], values[low + 15], delta):
        low += 16
    if low + 16 > high:
        while _exceeds(values[high], values[low], delta):
            low += 1
        return low
    for k in range(4):  # bisection, without branches to mispredict
        step = 8 >> k
        low += step * _exceeds(values[high], values[low + step - 1], delta)
    return low


cdef void _find_above(Order* order, int32_t* above) noexcept nogil:
    """Invert `below`, and note how regular it is."""
    cdef const int32_t* below = order.below
    cdef Py_ssize_t stratum, rank, end, size = order.size
    cdef int32_t first, jumps = 0
    cdef bint strict = True
    for rank in range(1, size):
        jumps += below[rank] != below[rank - 1] + 1
    if jumps == 0 and order.observed == NULL:
        for rank in range(size):
            above[rank] = rank + 1
    else:
        memset(above, 0, size * sizeof(int32_t))
        for rank in range(size):
            above[below[rank]] = rank + 1
        for stratum in range(order.n_strata):
            first, end = 0, order.starts[stratum + 1]
            for rank in range(order.starts[stratum], end):
                first = max(first, above[rank])
                above[rank] = first if is_observed(order, rank) else end
                strict &= above[rank] == rank + 1
    order.roughness, order.strict = jumps / (size + 1.0), strict
