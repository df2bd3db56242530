# What a pair's orders say about the exact nulls that it may have.

from ..moments cimport Strata, size_of
from ..order.ordering cimport Order, is_observed


cdef inline bint has_product(
    const Order* x, const Order* y, const Strata* strata
) noexcept nogil:
    """Test whether the null's generating function is the product of series.pxd.

    In each stratum one variable must order every pair, and no threshold may matter.
    """
    cdef Py_ssize_t k
    cdef double n
    if (x.delta and not x.strict) or (y.delta and not y.strict):
        return False
    for k in range(strata.count):
        n = size_of(strata, k)
        if max(strata.x[k].weight, strata.y[k].weight) < n * (n - 1) / 2:
            return False
    return True


cdef inline bint is_binary(const Order* order) noexcept nogil:
    """Test for one stratum of exactly two tie groups."""
    if order.n_strata > 1 or order.observed != NULL or order.size < 2:
        return False
    cdef Py_ssize_t split = order.above[0], last = order.size - 1
    return split <= last and order.below[last] == order.below[split] == split


cdef inline bint has_few_arrangements(const Order* order, double most) noexcept nogil:
    """Test that the distinct permutations may have at most `most` rows in all."""
    cdef Py_ssize_t stratum, rank, start, first
    cdef double count = order.size
    for stratum in range(order.n_strata):
        first = start = order.starts[stratum]
        for rank in range(start + 1, order.starts[stratum + 1]):
            if (
                order.below[rank] != order.below[first]
                or order.above[rank] != order.above[first]
                or is_observed(order, rank) != is_observed(order, first)
            ):
                first = rank
            if first > start:
                count *= (rank - start + 1.0) / (rank - first + 1)
                if count > most:
                    return False
    return True
