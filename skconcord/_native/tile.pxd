from .moments cimport Moments
from .record cimport Deviate
from .side cimport Side


# The tail of W = (C - D) - ratio (C + D), beyond `level`.
cdef struct Target:
    double ratio, level
    double n_effective
    double half_step, step_error  # in the unit of W


cdef class Tail:
    cdef int approximate(
        self, Side x, Side y, const Target* target, Deviate* out
    ) except -1 nogil


cdef class MaskedMoments:
    cdef Moments* find(
        self, Py_ssize_t i, Py_ssize_t j, double* correlation
    ) except? NULL nogil
