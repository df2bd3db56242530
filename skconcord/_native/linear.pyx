"""Pearson's and Spearman's correlation, as a sum of products of scores."""

import numpy as np

cimport cython
from libc.math cimport fabs, sqrt
from libc.stdint cimport int32_t

from .ordering cimport Order, Ordering
from .statistic cimport Statistic, Sums


def unit_scores(Ordering ordering, bint ranked):
    """Return values or midranks by rank, centred in each stratum, of length 1.

    A variable that is constant in every stratum gets zeros.
    """
    cdef const Order* order = &ordering.c
    if ranked:
        result = np.add(ordering.below, ordering.above, dtype=float)
    else:
        result = ordering.values.astype(float)
    cdef double[::1] scores = result
    cdef Py_ssize_t stratum, start, end, rank
    cdef double lowest, mean, largest = 0, squares = 0
    for stratum in range(order.n_strata):
        start, end, mean = order.starts[stratum], order.starts[stratum + 1], 0
        lowest = scores[start] if end > start else 0
        for rank in range(start, end):
            # Halved, so that no difference overflows; exact zeros if constant.
            scores[rank] = scores[rank] / 2 - lowest / 2
            mean += scores[rank] / (end - start)
        for rank in range(start, end):
            scores[rank] -= mean
            largest = max(largest, fabs(scores[rank]))
    if largest > 0:
        for rank in range(order.size):
            scores[rank] /= largest
            squares += scores[rank] * scores[rank]
        result /= sqrt(squares)
    return result


@cython.final
cdef class LinearStatistic(Statistic):
    """The correlation is kept in the first of the two sums."""

    cdef const double[::1] a, b

    def __init__(self, Ordering x, Ordering y, a, b):
        super().__init__(x, y, 0)
        self.a, self.b = a, b

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.x.c.size):
            total += self.a[i] * self.b[match[i]]
        sums.concordant, sums.discordant = total, 0
        return 0

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        cdef double change = self.b[match[j]] - self.b[match[i]]
        sums.concordant += (self.a[i] - self.a[j]) * change

    cdef double value(self, Sums sums) noexcept nogil:
        return sums.concordant
