from libc.stdint cimport int32_t

from .ordering cimport Ordering


cdef struct Sums:
    double concordant, discordant


cdef class Statistic:
    cdef Ordering x, y
    cdef double total, unchecked

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil
    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil
    cdef double value(self, Sums sums) noexcept nogil
    cdef int spend(self, double steps) except -1 nogil
