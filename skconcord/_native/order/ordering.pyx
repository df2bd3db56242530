"""Which pairs a variable orders, reduced to integers."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from ..support.arrays cimport (
    NPY_BOOL,
    NPY_FLOAT64,
    NPY_INT32,
    PyArray_ImportNumPyAPI,
    PyArray_NBYTES,
    PyArray_TYPE,
    aligned,
    ndarray,
    vector,
)
from .bounds cimport find_bounds, merge
from ..support.compiler cimport prefetch
from ..support.gil cimport PyThreadState, release_gil, restore_gil
from ..support.memory cimport Buffer, release, reserve

PyArray_ImportNumPyAPI()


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
        ndarray starts,
        ndarray rows,
        ndarray values,
        ndarray observed,
        double delta,
    ):
        cdef Py_ssize_t rank, size = rows.shape[0]
        starts, rows, values = aligned(starts), aligned(rows), aligned(values)
        self.starts, self.rows, self.values = starts, rows, values
        self.observed, self.delta = observed, delta
        self.ranks = vector(n_rows, NPY_INT32)
        self.bounds = vector(2 * size + 1, NPY_INT32)

        cdef int32_t* ranks = <int32_t*> self.ranks.data
        cdef int32_t* bounds = <int32_t*> self.bounds.data
        cdef bint is_float = PyArray_TYPE(values) == NPY_FLOAT64
        cdef char* data = values.data
        self.c.size, self.c.n_strata = size, starts.shape[0] - 1
        self.c.starts, self.c.rows = <int32_t*> starts.data, <int32_t*> rows.data
        self.c.n_rows, self.c.values, self.c.is_float = n_rows, data, is_float
        self.c.ranks, self.c.delta = ranks, delta
        self.c.observed = NULL if observed is None else <uint8_t*> observed.data
        cdef PyThreadState* state = release_gil(size)
        if size < n_rows:
            memset(ranks, -1, n_rows * sizeof(int32_t))
        for rank in range(size):
            prefetch(ranks + self.c.rows[min(rank + 16, size - 1)])
            ranks[self.c.rows[rank]] = rank
        if is_float:
            find_bounds(&self.c, <double*> data, bounds)
        else:
            find_bounds(&self.c, <uint64_t*> data, bounds)
        restore_gil(state)

    def __reduce__(self):
        arrays = self.starts, self.rows, self.values, self.observed
        return _restore, (len(self.ranks), arrays, self.delta)

    @property
    def below(self):
        return self.bounds[:self.c.size]

    @property
    def above(self):
        return self.bounds[self.c.above - self.c.below:][:self.c.size]

    @property
    def size(self):
        return self.c.size

    @property
    def strict(self):
        return self.c.strict

    @property
    def n_ordered(self):
        """The number of pairs that it orders."""
        cdef Py_ssize_t stratum, rank
        cdef int64_t count = 0
        for stratum in range(self.c.n_strata):
            for rank in range(self.c.starts[stratum], self.c.starts[stratum + 1]):
                count += self.c.starts[stratum + 1] - self.c.above[rank]
        return count

    @property
    def checksum(self):
        """A quick hash of `rows`: orders in which it differs are different."""
        cdef uint32_t rank, row, total = 0
        for rank in range(<uint32_t> self.c.size):
            row = self.c.rows[rank]
            total += row * row * rank
        return total

    def restrict(self, Ordering other):
        """Keep the rows that `other` has too, without sorting again."""
        cdef Buffer memory = Buffer(NULL, 0)
        cdef Order kept
        try:
            if not restrict_order(&self.c, &other.c, True, &memory, &kept):
                return self
            observed = None
            if kept.observed != NULL:
                observed = _copy(kept.observed, kept.size, NPY_BOOL)
            return Ordering(
                kept.n_rows,
                _copy(kept.starts, kept.n_strata + 1, NPY_INT32),
                _copy(kept.rows, kept.size, NPY_INT32),
                _copy(kept.values, kept.size, PyArray_TYPE(self.values)),
                observed,
                self.delta,
            )
        finally:
            release(&memory)

    def count_beyond(self, double delta):
        """Count the pairs of uncensored floats that another threshold would order."""
        cdef ndarray scratch = vector(2 * self.c.size, NPY_INT32)
        cdef int32_t* below = <int32_t*> scratch.data
        cdef double* values = <double*> self.values.data
        cdef Py_ssize_t stratum, rank
        cdef int64_t count = 0
        with nogil:
            for stratum in range(self.c.n_strata):
                merge(&self.c, stratum, values, delta, below)
                for rank in range(self.c.starts[stratum], self.c.starts[stratum + 1]):
                    count += below[rank] - self.c.starts[stratum]
        return count

    def match(self, Ordering other):
        """Return the rank in `other` of each of our observations."""
        cdef ndarray result = vector(self.c.size, NPY_INT32)
        cdef int32_t* match = <int32_t*> result.data
        cdef PyThreadState* state = release_gil(self.c.size / 4)
        match_ranks(&self.c, &other.c, match)
        restore_gil(state)
        return result


def _restore(n_rows, arrays, delta):
    return Ordering(n_rows, *arrays, delta)


cdef ndarray _copy(const void* data, Py_ssize_t size, int dtype):
    cdef ndarray result = vector(size, dtype)
    memcpy(result.data, data, PyArray_NBYTES(result))
    return result


cdef int restrict_order(
    const Order* whole, const Order* other, bint by_value, Buffer* memory, Order* out
) except -1 nogil:
    """Keep the rows that `other` has too, and return whether that drops any.

    If it does, `out.ranks` is NULL until `index_rows` fills it in.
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
    cdef const int32_t* has = other.ranks
    for rank in range(whole.size):
        before[rank] = size
        size += has[whole.rows[rank]] >= 0
    if size == whole.size:
        return False
    before[whole.size] = size
    invert(before, whole.size, kept)

    cdef int32_t* rows = kept + n
    cdef int32_t* below = rows + n
    cdef int32_t* above = below + n
    cdef int32_t* starts = above + n + whole.n_rows  # after the room for `ranks`
    cdef uint8_t* observed = <uint8_t*> (starts + whole.n_strata + 1)
    cdef int32_t loose = 0
    for k in range(size):
        rank = kept[k]
        rows[k] = whole.rows[rank]
        below[k], above[k] = before[whole.below[rank]], before[whole.above[rank]]
    for k in range(size):
        loose |= above[k] ^ <int32_t> (k + 1)
    for stratum in range(whole.n_strata + 1):
        starts[stratum] = before[whole.starts[stratum]]
    out.size, out.starts, out.rows, out.ranks = size, starts, rows, NULL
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


cdef void index_rows(Order* order) noexcept nogil:
    """Give the kept rows of a restricted order their entries in `ranks`."""
    if order.ranks == NULL:
        order.ranks = order.starts - order.n_rows
        invert(order.rows, order.size, <int32_t*> order.ranks)


cdef inline void invert(
    const int32_t* places, Py_ssize_t size, int32_t* out
) noexcept nogil:
    """Store each index at its place. Where places repeat, the last index stays."""
    cdef int32_t some[8]
    cdef Py_ssize_t block, k
    # Some processors hold each load until all earlier stores have their addresses.
    for block in range(size >> 3):
        for k in range(8):
            some[k] = places[8 * block + k]
        for k in range(8):
            out[some[k]] = 8 * block + k
    for k in range(size & ~7, size):
        out[places[k]] = k
