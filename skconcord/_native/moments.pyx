"""The variance of C - D under permutation."""

import numpy as np

from libc.stdint cimport int64_t

from .ordering cimport Order, Ordering, is_observed


def rank_moments(Ordering ordering):
    """Return the number of ordered pairs, and A2 and A3 of each stratum in two rows.

    A2 sums the squares of the matrix of signs; A3 its squared row sums, less A2.
    """
    cdef const Order* order = &ordering.c
    result = np.empty((2, order.n_strata))
    cdef double[:, ::1] moments = result
    cdef Py_ssize_t stratum, rank, end, passed
    cdef int64_t lower, higher, pairs, total = 0
    cdef double squares
    for stratum in range(order.n_strata):
        passed, end = order.starts[stratum], order.starts[stratum + 1]
        lower, pairs, squares = 0, 0, 0
        for rank in range(order.starts[stratum], end):
            if order.observed == NULL:
                lower = order.below[rank] - order.starts[stratum]
            else:
                while passed < order.below[rank]:
                    lower += is_observed(order, passed)
                    passed += 1
            higher = end - order.above[rank]
            pairs += higher
            squares += (lower - higher) * (lower - higher)
        moments[0, stratum], moments[1, stratum] = 2 * pairs, squares - 2 * pairs
        total += pairs
    return total, result


def permutation_variance(Ordering x, const double[:, ::1] a, const double[:, ::1] b):
    """Combine the moments of two variables with the strata of x."""
    cdef Py_ssize_t stratum
    cdef double n, variance = 0
    for stratum in range(x.c.n_strata):
        n = x.c.starts[stratum + 1] - x.c.starts[stratum]
        if n > 1:
            variance += a[0, stratum] * b[0, stratum] / (2 * n * (n - 1))
        if n > 2:
            variance += a[1, stratum] * b[1, stratum] / (n * (n - 1) * (n - 2))
    return variance


def tie_shares(Ordering ordering):
    """Return the shares of the pairs, and of the untied variance, that ties hold."""
    cdef const Order* order = &ordering.c
    cdef Py_ssize_t stratum, rank
    cdef double n, tied = 0, tied_variance = 0, pairs = 0, variance = 0
    for rank in range(order.size):
        n = order.above[rank] - order.below[rank]
        tied += n - 1
        tied_variance += (n - 1) * (2 * n + 5)
    for stratum in range(order.n_strata):
        n = order.starts[stratum + 1] - order.starts[stratum]
        pairs += n * (n - 1)
        variance += n * (n - 1) * (2 * n + 5)
    return tied / pairs, tied_variance / variance
