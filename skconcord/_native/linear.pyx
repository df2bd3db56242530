"""Pearson's and Spearman's correlation, as a sum of products of scores."""

cimport cython
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from .moments cimport Moments
from .powers cimport sum_powers, widest_gap
from .saddlepoint.cumulants cimport add_cumulants
from .support.arrays cimport NPY_FLOAT64, PyArray_ImportNumPyAPI, ndarray, vector
from .order.ordering cimport Order, Ordering, value_at
from .side cimport Side
from .statistic cimport Statistic, Sums, sums_of_correlation
from .support.vectors cimport add_up, dot

PyArray_ImportNumPyAPI()


cdef enum Kind:
    VALUES, RANKS


cdef Kind _read_kind(str scores) except *:
    return <Kind> <int> ("values", "ranks").index(scores)


def unit_scores(Ordering ordering, str scores):
    """Return a `Coefficient`'s scores by rank, centred in each stratum, of length 1.

    A variable that is constant in every stratum gets zeros.
    """
    cdef ndarray result = vector(ordering.c.size, NPY_FLOAT64)
    _fill_scores(&ordering.c, _read_kind(scores), <double*> result.data)
    return result


def cumulants(const double[::1] a, const double[::1] b):
    """Return the second to sixth cumulants of a @ b, which are centred."""
    cdef Moments x, y
    cdef double found[7]
    memset(found, 0, sizeof(found))
    sum_powers(&a[0], a.shape[0], True, &x)
    sum_powers(&b[0], b.shape[0], True, &y)
    add_cumulants(&x, &y, a.shape[0], found)
    return found[2], found[3], found[4], found[5], found[6]


cdef void _fill_scores(const Order* order, Kind kind, double* scores) noexcept nogil:
    cdef Py_ssize_t stratum, start, end, rank, size = order.size
    cdef double mean, unit, largest = _fill_heights(order, kind, 1, scores)
    if not 1e-100 < largest < 1e100:  # where sums or squares would be out of range
        if largest == INFINITY:
            largest = _fill_heights(order, kind, 0.5, scores)
        if largest == 0:
            return
        for rank in range(size):
            scores[rank] /= largest
    for stratum in range(order.n_strata):
        start, end = order.starts[stratum], order.starts[stratum + 1]
        mean = add_up(scores + start, end - start) / max(end - start, 1)
        for rank in range(start, end):
            scores[rank] -= mean
    unit = dot(scores, scores, size)
    for rank in range(size & ~3, size):
        unit += scores[rank] * scores[rank]
    unit = 1 / sqrt(unit)
    for rank in range(size):
        scores[rank] *= unit


cdef double _fill_heights(
    const Order* order, Kind kind, double scale, double* heights
) noexcept nogil:
    """Find how far each rank is above its stratum's lowest. Return the largest."""
    cdef Py_ssize_t stratum, start, end, rank
    cdef double lowest, largest = 0
    cdef const int32_t* below = order.below
    cdef const int32_t* above = order.above
    cdef Order own = order[0]  # a copy, which no height can overwrite
    for stratum in range(order.n_strata):
        start, end = order.starts[stratum], order.starts[stratum + 1]
        if start == end:
            continue
        if kind == RANKS:
            lowest = <double> below[start] + above[start]
            for rank in range(start, end):
                heights[rank] = <double> below[rank] + above[rank] - lowest
        else:
            lowest = scale * value_at(&own, start, start)
            for rank in range(start, end):
                heights[rank] = scale * value_at(&own, rank, start) - lowest
        largest = max(largest, heights[end - 1])
    return largest


@cython.final
cdef class ScoreSide(Side):
    """A variable of a correlation. In a stratum of n, a pair's signed weight is the
    difference of its scores over sqrt(n); C - D is then the correlation.
    """

    cdef Kind kind

    def __init__(self, str scores):
        self.kind = _read_kind(scores)
        super().__init__(by_value=self.kind == VALUES)

    cdef int weigh(self) except -1 nogil:
        cdef const Order* order = &self.order
        cdef Py_ssize_t stratum, start, size, rank
        cdef Moments* moments
        cdef double* scores
        cdef double root
        _fill_scores(order, self.kind, self.lower)
        for stratum in range(order.n_strata):
            start, moments = order.starts[stratum], &self.strata[stratum]
            size, scores = order.starts[stratum + 1] - start, self.lower + start
            sum_powers(scores, size, True, moments)
            moments.gap = widest_gap(scores, size, self.higher + start)
            root = sqrt(size)
            for rank in range(size):
                scores[rank] *= root
        # Only the difference of the two sides has a meaning here.
        memset(self.higher, 0, order.size * sizeof(double))
        return 0


@cython.final
cdef class LinearStatistic(Statistic):
    """The sum of products of the unit scores `a` and `b`, which are by rank."""

    cdef const double[::1] a, b

    def __init__(self, Ordering x, Ordering y, a, b):
        super().__init__(x, y)
        self.a, self.b = a, b

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        cdef Py_ssize_t i
        cdef double total = 0
        for i in range(self.x.size):
            total += self.a[i] * self.b[match[i]]
        sums[0] = sums_of_correlation(total)
        return 0

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        cdef double change = self.b[match[j]] - self.b[match[i]]
        change *= (self.a[i] - self.a[j]) / 2
        sums.concordant += change
        sums.discordant -= change

    cdef double value(self, Sums sums) noexcept nogil:
        return sums.concordant - sums.discordant
