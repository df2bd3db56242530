from libc.math cimport NAN
from libc.stdint cimport int32_t

from .support.memory cimport Buffer
from .order.ordering cimport Order


# C and D. The correlation of unit scores a and b is C - D too, with C = |a + b|^2 / 4
# and D = |a - b|^2 / 4.
cdef struct Sums:
    double concordant, discordant


cdef inline Sums sums_of_correlation(double correlation) noexcept nogil:
    return Sums((1 + correlation) / 2, (1 - correlation) / 2)


cdef inline double index_of(Sums sums, double total) noexcept nogil:
    """Return 1/2 + (C - D) / (2 N), in a form that keeps the digits of a small C."""
    return (sums.concordant + (total - (sums.concordant + sums.discordant)) / 2) / total


cdef inline double observed_index(Sums sums, double total) noexcept nogil:
    """Return the index that is reported: from 0 to 1, or NaN where N is 0."""
    return min(max(index_of(sums, total), 0.0), 1.0) if total > 0 else NAN


cdef class Statistic:
    cdef const Order* x
    cdef const Order* y
    cdef tuple orderings  # which own the memory of x and y
    cdef bint has_fixed_total
    cdef double fixed_total, unchecked
    cdef Buffer pairing

    cdef int bind(self, const Order* x, const Order* y) except -1 nogil
    cdef int observe(self, const Order* x, const Order* y, Sums* sums) except -1 nogil
    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil
    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil
    cdef double value(self, Sums sums) noexcept nogil
    cdef int spend(self, double steps) except -1 nogil
