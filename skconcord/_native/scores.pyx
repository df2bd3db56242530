"""Pair scores as the rows of a matrix, and the permutation nulls of such rows."""

import numpy as np

from libc.math cimport NAN, sqrt
from libc.stdint cimport int32_t
from libc.string cimport memcpy, memset

from .moments cimport Moments
from .order.ordering cimport Order, Ordering, index_rows
from .powers cimport widest_gap
from .saddlepoint.cumulants cimport add_cumulants, solve_series
from .side cimport Side
from .support.arrays cimport ndarray
from .support.interruptible cimport note_work
from .tile cimport Deviate

from .tile import DEVIATE

cdef enum:
    WIDTH = 32  # columns that are worked on side by side, so that the loops vectorise

# Some columns in one block: where they are, and their second to sixth central powers.
cdef struct Powers:
    const double* values
    Py_ssize_t size, stride
    double means[WIDTH]
    double sums[5][WIDTH]

# Sums over all blocks. Fourth powers are weighted by the other variable's variance.
cdef struct Totals:
    double products[WIDTH]
    double x_squares[WIDTH]
    double y_squares[WIDTH]
    double x_fourth[WIDTH]
    double y_fourth[WIDTH]


def pair_scores(Side side, list orderings, Ordering shared):
    """Score each ordering on the rows of `shared`, all of which it must have.

    Return the scores by the ranks of `shared`, scaled to a mean square of 1. Then, for
    each ordering: their length before that, the weight of the pairs that it orders, and
    the widest gap between its scaled scores.
    """
    cdef Py_ssize_t k, stratum, start, rank, count = len(orderings)
    cdef Py_ssize_t size = shared.c.size
    result, sums = np.empty((count, size)), np.zeros((3, count))
    cdef double[:, ::1] out = result, of = sums
    cdef double[::1] scores = np.empty(size + 1), work = np.empty(size + 1)
    cdef const Order* order = &side.order
    cdef double gap, squares, unit
    side.open(orderings)
    with nogil:
        for k in range(count):
            side.take(k, &shared.c)
            side.measure()
            squares = 0
            for stratum in range(order.n_strata):
                squares += side.strata[stratum].net_squares
            unit = sqrt(size / squares) if squares > 0 else 0
            for rank in range(size):
                scores[rank] = unit * (side.lower[rank] - side.higher[rank])
            index_rows(&side.order)
            for rank in range(size):
                out[k, rank] = scores[order.ranks[shared.c.rows[rank]]]
            of[0, k], of[1, k] = sqrt(squares), side.weight
            for stratum in range(order.n_strata):
                start, rank = order.starts[stratum], order.starts[stratum + 1]
                gap = widest_gap(&scores[start], rank - start, &work[0])
                of[2, k] = max(of[2, k], gap)
            note_work(&side.unchecked, 10 * size)
    return result, sums[0], sums[1], sums[2]


def adjust(
    const double[:, ::1] table,
    const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] sizes,
    const double[:, ::1] basis,
    const double[::1] factors,
):
    """Take an orthonormal basis out of `table[rows]`, then the means of its blocks.

    Return what is left, with each row times its factor, and each column's sum of
    squares before that.
    """
    cdef Py_ssize_t block, row, term, start = 0, count = table.shape[1]
    result, all_squares = np.empty((rows.shape[0], count)), np.zeros(count)
    cdef double[:, ::1] out = result, slopes = np.zeros((basis.shape[1], count))
    cdef double[::1] squares = all_squares, means = np.empty(count)
    cdef double* own
    with nogil:
        for row in range(rows.shape[0]):
            for term in range(basis.shape[1]):
                _add(&slopes[term, 0], basis[row, term], &table[rows[row], 0], count)
        for block in range(sizes.shape[0]):
            memset(&means[0], 0, count * sizeof(double))
            for row in range(start, start + sizes[block]):
                own = &out[row, 0]
                memcpy(own, &table[rows[row], 0], count * sizeof(double))
                for term in range(basis.shape[1]):
                    _add(own, -basis[row, term], &slopes[term, 0], count)
                _add(&means[0], 1.0 / sizes[block], own, count)
            for row in range(start, start + sizes[block]):
                _finish(&out[row, 0], &means[0], factors[row], &squares[0], count)
            start += sizes[block]
    return result, all_squares


cdef inline void _add(
    double* out, double factor, const double* values, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(count):
        out[k] += factor * values[k]


cdef inline void _finish(
    double* row, const double* means, double factor, double* squares, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double value
    for k in range(count):
        value = row[k] - means[k]
        squares[k] += value * value
        row[k] = factor * value


def correlate(
    const double[:, ::1] x, const double[:, ::1] y, const int32_t[::1] starts
):
    """Correlate each column of x with y, within the blocks that begin at `starts`.

    y has one column, or one for each. Return the correlations, the effective sizes, and
    the cumulants under permutation by their order. They are NaN where either is
    constant in each block.
    """
    cdef Py_ssize_t piece, first, width, y_width, block, count = x.shape[1]
    cdef Py_ssize_t stride = y.shape[1] > 1  # from one column's y to the next one's
    found, all_cumulants = np.full((2, count), NAN), np.zeros((count, 7))
    cdef double[:, ::1] out = found, cumulants = all_cumulants
    cdef Powers a, b
    cdef Totals totals
    cdef double unchecked = 0
    with nogil:
        for piece in range((count + WIDTH - 1) // WIDTH):
            first = piece * WIDTH
            width = min(count - first, <Py_ssize_t> WIDTH)
            y_width = width if stride else 1
            memset(&totals, 0, sizeof(Totals))
            for block in range(starts.shape[0] - 1):
                _sum_block(x, &starts[block], first, width, &a)
                _sum_block(y, &starts[block], first * stride, y_width, &b)
                _add_products(&a, &b, width, stride, totals.products)
                _add_block(&a, &b, width, stride, &totals, &cumulants[first, 0])
            _standardise(&totals, width, &cumulants[first, 0], out, first)
            note_work(&unchecked, 5 * width * x.shape[0])
    return found[0], found[1], all_cumulants


cdef inline void _sum_block(
    const double[:, ::1] matrix,
    const int32_t* ends,
    Py_ssize_t first,
    Py_ssize_t width,
    Powers* out,
) noexcept nogil:
    """Sum the powers of some columns, between two `ends` of rows."""
    cdef const double* top = &matrix[ends[0], first]
    cdef const double* values
    cdef Py_ssize_t row, k, size = ends[1] - ends[0]
    cdef double value, square
    out.values, out.size, out.stride = top, size, matrix.shape[1]
    for k in range(width):
        out.means[k] = 0
        for row in range(5):
            out.sums[row][k] = 0
    # From the first value, so that a constant block is exactly zero.
    for row in range(1, size):
        values = top + row * out.stride
        for k in range(width):
            out.means[k] += values[k] - top[k]
    for k in range(width):
        out.means[k] = top[k] + out.means[k] / size
    for row in range(size):
        values = top + row * out.stride
        for k in range(width):
            value = values[k] - out.means[k]
            square = value * value
            out.sums[0][k] += square
            out.sums[1][k] += square * value
            out.sums[2][k] += square * square
            out.sums[3][k] += (square * square) * value
            out.sums[4][k] += (square * square) * square


cdef inline void _add_products(
    const Powers* x, const Powers* y, Py_ssize_t width, Py_ssize_t stride, double* out
) noexcept nogil:
    cdef Py_ssize_t row, k
    cdef const double* a
    cdef const double* b
    cdef double shared
    for row in range(x.size):
        a, b = x.values + row * x.stride, y.values + row * y.stride
        if stride:
            for k in range(width):
                out[k] += (a[k] - x.means[k]) * (b[k] - y.means[k])
        else:
            shared = b[0] - y.means[0]
            for k in range(width):
                out[k] += (a[k] - x.means[k]) * shared


cdef inline void _add_block(
    const Powers* x,
    const Powers* y,
    Py_ssize_t width,
    Py_ssize_t stride,
    Totals* totals,
    double* cumulants,
) noexcept nogil:
    """Add a block's part to the totals, and to the cumulants of each column."""
    cdef Moments a, b
    cdef Py_ssize_t k, order
    cdef double share = 1.0 / max(x.size - 1, 1)
    for k in range(width):
        a.squares, b.squares = x.sums[0][k], y.sums[0][k * stride]
        for order in range(4):
            a.powers[order] = x.sums[order + 1][k]
            b.powers[order] = y.sums[order + 1][k * stride]
        add_cumulants(&a, &b, x.size, cumulants + 7 * k)
        totals.x_squares[k] += a.squares
        totals.y_squares[k] += b.squares
        totals.x_fourth[k] += a.powers[1] * (b.squares * share) * (b.squares * share)
        totals.y_fourth[k] += b.powers[1] * (a.squares * share) * (a.squares * share)


cdef inline void _standardise(
    const Totals* totals,
    Py_ssize_t width,
    double* cumulants,
    double[:, ::1] out,
    Py_ssize_t first,
) noexcept nogil:
    """Turn sums of products into correlations, and find the effective sizes."""
    cdef Py_ssize_t k, order
    cdef double variance, unit, factor
    for k in range(width):
        variance = cumulants[7 * k + 2]
        if not variance > 0:
            continue
        factor = unit = 1 / sqrt(totals.x_squares[k] * totals.y_squares[k])
        out[0, first + k] = totals.products[k] * unit
        out[1, first + k] = variance**2 / max(totals.x_fourth[k], totals.y_fourth[k])
        for order in range(2, 7):
            factor *= unit
            cumulants[7 * k + order] *= factor


def series_tails(
    cumulants, const double[:] totals, const double[:] steps, const double[:] sizes
):
    """Return the tail beyond each total, from its row of `cumulants`, or NaN."""
    cdef double[:, ::1] standardised = np.array(cumulants)
    cdef ndarray result = np.empty(totals.shape[0], DEVIATE)
    cdef Deviate* out = <Deviate*> result.data
    cdef Py_ssize_t k
    with nogil:
        for k in range(totals.shape[0]):
            solve_series(&standardised[k, 0], totals[k], steps[k], sizes[k], &out[k])
    return result
