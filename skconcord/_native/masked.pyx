"""The moments of a complete x on the rows of each y, for several y at once.

Responses miss different rows, and a feature's ranks differ with them. Cutting the
feature down for each response would take longer than counting its pairs.
"""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int32_t
from libc.string cimport memset

from .moments cimport Moments
from .order.ordering cimport Order, Ordering
from .support.compiler cimport VECTOR_DOUBLES, broadcast, larger, vector_f64
from .support.memory cimport Buffer, release, reserve
from .tile cimport MaskedMoments

cdef enum:
    WIDTH = 4  # the responses that go through the loops together

cdef enum:
    FEW = 50  # effective rows; an x with fewer might be enumerated, and needs its order

# Values were centred on all rows. A part with less of their variance has lost digits.
cdef double LEAST_SHARE = 1e-4

GROUP = WIDTH


# A pass over one stratum of x, for as many responses as a vector holds. The arrays of
# doubles have WIDTH entries for each row or rank.
cdef struct Pass:
    const Order* x
    Py_ssize_t start, end
    const double* present  # by row: 1 or 0
    double* before  # by rank: how many present rows precede it
    const double* values  # of x, one for each rank; NULL for midranks
    double* products  # one for each response
    Moments* out  # the first response's


@cython.final
cdef class Masks(MaskedMoments):
    """The rows of `ys`, in groups of `GROUP`; and their scores, for a correlation.

    `complete` marks the `xs` that have all those rows and no censoring. `x_scores` has
    each one's values by rank, for Pearson's coefficient. Ask for one x and group at a
    time.
    """

    cdef list xs
    cdef const Order** columns
    cdef const double[:, :, ::1] present, y_scores  # by [group, row, place in group]
    cdef const double[:, ::1] x_scores
    cdef bint correlates, by_value
    cdef Py_ssize_t column, group  # what the results below are of
    cdef Moments* moments  # by [place in group, stratum]
    cdef double products[WIDTH]
    cdef bint is_usable[WIDTH]
    cdef Buffer pointers, results, counts

    def __init__(self, list xs, complete, list ys, y_scores=None, x_scores=None):
        cdef Py_ssize_t k
        self.xs, self.column = list(xs), -1
        self.columns = <const Order**> reserve(&self.pointers, len(xs) * sizeof(Order*))
        for k in range(len(xs)):
            self.columns[k] = &(<Ordering?> xs[k]).c if complete[k] else NULL
        self.present = _in_groups([y.ranks >= 0 for y in ys])
        self.correlates, self.by_value = y_scores is not None, x_scores is not None
        if self.correlates:
            self.y_scores = _in_groups(y_scores)
        if self.by_value:
            self.x_scores = x_scores

    def __dealloc__(self):
        release(&self.pointers)
        release(&self.results)
        release(&self.counts)

    cdef Moments* find(
        self, Py_ssize_t i, Py_ssize_t j, double* correlation
    ) except? NULL nogil:
        cdef const Order* x = self.columns[i]
        if x == NULL:
            return NULL
        if i != self.column or j // WIDTH != self.group:
            self.column = -1
            self.fill(x, i, j // WIDTH)
            self.column, self.group = i, j // WIDTH
        if not self.is_usable[j % WIDTH]:
            return NULL
        if self.correlates:
            correlation[0] = self.products[j % WIDTH]
        return self.moments + j % WIDTH * x.n_strata

    cdef int fill(self, const Order* x, Py_ssize_t i, Py_ssize_t group) except -1 nogil:
        cdef double* before = <double*> reserve(&self.counts, 8 * WIDTH * (x.size + 1))
        cdef Py_ssize_t stratum, k, first = 0
        cdef Pass task
        self.moments = <Moments*> reserve(
            &self.results, WIDTH * x.n_strata * sizeof(Moments)
        )
        memset(self.products, 0, sizeof(self.products))
        task.x, task.before = x, before
        task.values = &self.x_scores[i, 0] if self.by_value else NULL
        while first < WIDTH:
            task.present = &self.present[group, 0, first]
            task.products = self.products + first
            _count_before(task)
            for stratum in range(x.n_strata):
                task.start, task.end = x.starts[stratum], x.starts[stratum + 1]
                task.out = self.moments + first * x.n_strata + stratum
                if self.correlates:
                    _sum_scores(task, &self.y_scores[group, 0, first])
                else:
                    _sum_pairs(task)
            first += VECTOR_DOUBLES
        for k in range(WIDTH):
            self.is_usable[k] = self.conclude(k, x.n_strata)
        return 0

    cdef bint conclude(self, Py_ssize_t k, Py_ssize_t n_strata) noexcept nogil:
        """Scale a correlation's scores to length 1; say if the sums can be used."""
        cdef Moments* strata = self.moments + k * n_strata
        cdef double second, unit, factor, total = 0, fourth = 0
        cdef Py_ssize_t stratum, power
        for stratum in range(n_strata):
            second = strata[stratum].net_squares
            if self.correlates:
                second = strata[stratum].squares
            total += second
            fourth += strata[stratum].concentration * second * second
        if not total * total > FEW * fourth or self.by_value and total < LEAST_SHARE:
            return False
        unit = 1 / sqrt(total)
        self.products[k] *= unit
        for stratum in range(n_strata if self.correlates else 0):
            factor = unit * unit
            strata[stratum].squares *= factor
            strata[stratum].net_squares *= factor
            strata[stratum].gap *= unit
            for power in range(7):
                factor *= unit
                strata[stratum].powers[power] *= factor
        return True


def _in_groups(columns):
    padded = np.zeros(((len(columns) + WIDTH - 1) // WIDTH * WIDTH, len(columns[0])))
    padded[: len(columns)] = columns
    return padded.reshape(-1, WIDTH, padded.shape[1]).transpose(0, 2, 1).copy()


cdef inline vector_f64 _at(const double* array, Py_ssize_t index) noexcept nogil:
    return (<const vector_f64*> (array + WIDTH * index))[0]


cdef inline double _entry(const vector_f64* vector, size_t k) noexcept nogil:
    cdef double entries[WIDTH]
    (<vector_f64*> entries)[0] = vector[0]
    return entries[k]


cdef void _count_before(Pass task) noexcept nogil:
    cdef const int32_t* rows = task.x.rows
    cdef vector_f64 count = broadcast(0)
    cdef Py_ssize_t rank, size = task.x.size
    (<vector_f64*> task.before)[0] = count
    for rank in range(size):
        count += _at(task.present, rows[rank])
        (<vector_f64*> (task.before + WIDTH * (rank + 1)))[0] = count


cdef void _sum_pairs(Pass task) noexcept nogil:
    """Do the work of `Side.measure`."""
    cdef const Order* x = task.x
    cdef vector_f64 first = _at(task.before, task.start)
    cdef vector_f64 last = _at(task.before, task.end)
    cdef vector_f64 has, lower, net, weight, second, fourth
    cdef Py_ssize_t rank
    weight = second = fourth = broadcast(0)
    for rank in range(task.start, task.end):
        has = _at(task.present, x.rows[rank])
        lower = _at(task.before, x.below[rank]) - first
        net = has * (lower - (last - _at(task.before, x.above[rank])))
        net *= net
        weight += has * lower
        second += net
        fourth += net * net
    cdef Moments* out
    cdef size_t k
    for k in range(VECTOR_DOUBLES):
        out = task.out + k * x.n_strata
        out.weight = out.squares = _entry(&weight, k)
        out.net_squares = _entry(&second, k)
        out.concentration = _entry(&fourth, k) / (out.net_squares**2 or 1)


cdef void _sum_scores(Pass task, const double* y_scores) noexcept nogil:
    """Do the work of `ScoreSide.measure`, but leave the scale."""
    cdef const Order* x = task.x
    cdef vector_f64 first = _at(task.before, task.start)
    cdef vector_f64 size = _at(task.before, task.end) - first
    cdef vector_f64 centre = first + first + size
    cdef vector_f64 has, score, square, cube, lower, gap, widest, last, product
    cdef vector_f64 sums[8]  # of the second to ninth powers
    cdef Py_ssize_t rank, power
    if task.values != NULL:
        centre = broadcast(0)
        for rank in range(task.start, task.end):
            centre += _at(task.present, x.rows[rank]) * broadcast(task.values[rank])
        centre /= larger(size, broadcast(1))
    widest = last = product = broadcast(0)
    for power in range(8):
        sums[power] = product
    for rank in range(task.start, task.end):
        if task.values == NULL:
            score = _at(task.before, x.below[rank]) + _at(task.before, x.above[rank])
        else:
            score = broadcast(task.values[rank])
        has = _at(task.present, x.rows[rank])
        score = has * (score - centre)
        square = score * score
        cube = square * score
        product += score * _at(y_scores, x.rows[rank])
        sums[0] += square
        sums[1] += cube
        sums[2] += square * square
        sums[3] += square * cube
        sums[4] += cube * cube
        sums[5] += (square * square) * cube
        sums[6] += (square * cube) * cube
        sums[7] += (cube * cube) * cube
        gap, lower = score - has * last, _at(task.before, rank) - first
        last += gap
        widest = larger(widest, gap * gap * lower * (size - lower))
    cdef Moments* out
    cdef size_t k
    for k in range(VECTOR_DOUBLES):
        out = task.out + k * x.n_strata
        task.products[k] += _entry(&product, k)
        out.weight, out.squares = 0, _entry(&sums[0], k)
        for power in range(7):
            out.powers[power] = _entry(&sums[power + 1], k)
        out.net_squares = _entry(&size, k) * out.squares
        out.concentration = out.powers[1] / (out.squares**2 or 1)
        out.gap = 2 * sqrt(_entry(&widest, k)) / max(_entry(&size, k), 1.0)
