from libc.stdint cimport int32_t, uint8_t, uint64_t

from ..support.arrays cimport ndarray
from ..support.memory cimport Buffer

# Integers too far apart for float64 come as offsets from their minimum.
ctypedef fused number:
    double
    uint64_t


# An Ordering's arrays, for use without the GIL.
cdef struct Order:
    Py_ssize_t size, n_strata, n_rows
    const int32_t* starts
    const int32_t* rows
    const int32_t* ranks
    const int32_t* below
    const int32_t* above
    const uint8_t* observed  # NULL without censoring
    const void* values  # doubles if `is_float`; NULL if a restriction skipped them
    double delta
    double roughness  # the share of ranks at which `below` grows by more than 1
    bint is_float
    bint strict  # every pair within a stratum is ordered


cdef class Ordering:
    cdef Order c
    cdef readonly ndarray starts, rows, ranks, values, observed
    cdef ndarray bounds  # holds `below` and `above`
    cdef readonly double delta


cdef int restrict_order(
    const Order* whole, const Order* other, bint by_value, Buffer* memory, Order* out
) except -1 nogil
cdef void index_rows(Order* order) noexcept nogil


cdef inline void match_ranks(
    const Order* x, const Order* y, int32_t* match
) noexcept nogil:
    """Find the rank in y of each rank of x; -1 where y lacks the row."""
    cdef Py_ssize_t rank
    for rank in range(x.size):
        match[rank] = y.ranks[x.rows[rank]]


cdef inline double value_at(
    const Order* order, Py_ssize_t rank, Py_ssize_t origin
) noexcept nogil:
    """Return a value, to compare with others that have the same `origin`.

    An integer is counted from that rank, which is no higher, so it keeps its last
    digits. A float is as it is.
    """
    if order.is_float:
        return (<const double*> order.values)[rank]
    cdef const uint64_t* values = <const uint64_t*> order.values
    return values[rank] - values[origin]


cdef inline bint is_observed(const Order* order, Py_ssize_t rank) noexcept nogil:
    return order.observed == NULL or order.observed[rank]
