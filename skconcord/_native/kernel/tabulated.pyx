"""kCI from tables of signed pair weights, for any kernel and for cheap swaps."""

cimport cython
from libc.math cimport fabs
from libc.stdint cimport int32_t

from ..order.ordering cimport Order, Ordering
from ..statistic cimport Statistic, Sums


@cython.final
cdef class TableStatistic(Statistic):
    """Entry [i, j] of a table is the weight of ranks i and j, positive if i > j."""

    cdef const double[:, ::1] a, b
    cdef bint x_has_kernel
    cdef int32_t[::1] strata

    def __init__(self, Ordering x, Ordering y, fixed_total, a, b, bint x_has_kernel):
        super().__init__(x, y, fixed_total)
        self.a, self.b, self.x_has_kernel = a, b, x_has_kernel
        self.strata = x.starts.searchsorted(range(x.size), "right").astype("i4") - 1

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef double weight, rising, falling
        cdef const double* a
        cdef const double* b
        sums.concordant = sums.discordant = 0
        for i in range(self.x.size):
            a, b, rising, falling = &self.a[i, 0], &self.b[match[i], 0], 0, 0
            for j in range(self.x.starts[self.strata[i]], self.x.below[i]):
                weight = a[j] * b[match[j]]
                # Summed apart, so that a large D does not round away a small C.
                rising += fabs(weight) + weight
                falling += fabs(weight) - weight
            sums.concordant += rising / 2
            sums.discordant += falling / 2
        return self.spend(self.x.size * self.x.size)

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        cdef const Order* x = self.x
        cdef Py_ssize_t k, start = x.starts[self.strata[i]]
        cdef Py_ssize_t stop = x.starts[self.strata[i] + 1]
        if not self.x_has_kernel:
            # Farther out, ranks cannot tell i from j.
            start, stop = x.below[i], max(x.above[i], x.above[j])
        cdef const double* a_i = &self.a[i, 0]
        cdef const double* a_j = &self.a[j, 0]
        cdef const double* b_i = &self.b[match[i], 0]
        cdef const double* b_j = &self.b[match[j], 0]
        cdef double old, new, net = 0, gross = 0
        for k in range(start, stop):
            old, new = b_i[match[k]], b_j[match[k]]
            net += (a_i[k] - a_j[k]) * (new - old)
            gross += (fabs(a_i[k]) - fabs(a_j[k])) * (fabs(new) - fabs(old))
        # The loop took k = i and k = j for third parties. Their own pair only flips,
        # which the net sum happens to have right.
        gross += 2 * fabs(a_i[j] * b_i[match[j]])
        sums.concordant += (gross + net) / 2
        sums.discordant += (gross - net) / 2
