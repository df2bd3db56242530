"""Sums of products of scores, and their cumulants under permutation within blocks."""

import numpy as np

from libc.math cimport NAN, sqrt
from libc.string cimport memcpy, memset

from .moments cimport Moments
from .saddlepoint.cumulants cimport Weights, add_weighted, find_weights, solve_series
from .support.arrays cimport ndarray
from .support.compiler cimport VECTOR_DOUBLES, broadcast, prefetch, vector_f64
from .support.interruptible cimport note_work
from .support.memory cimport Buffer, release, reserve
from .tile cimport Deviate
from .tile import DEVIATE

cdef enum:
    MAX_LINKS = 3
    VECTORS = 2  # so that one sum need not wait for the other
    MAX_LANES = 8

# One row of some columns, each in a lane of a SIMD vector. The number of lanes
# changes no result.
cdef struct Lanes:
    vector_f64 of[VECTORS]

cdef Py_ssize_t LANES = VECTORS * VECTOR_DOUBLES

# `squares` is of x before its factors. The cumulants, by their order, are those of the
# correlation.
cdef struct Sums:
    double squares, correlation, n_effective
    double cumulants[7]

SUMS = np.dtype(
    [(name, "f8") for name in "squares correlation n_effective".split()]
    + [("cumulants", "f8", 7)]
)
assert SUMS.itemsize == sizeof(Sums)

# One block of one column of y.
cdef struct Block:
    double mean, squares, fourth
    Weights weights


def correlate(
    const double[:, ::1] table,
    const Py_ssize_t[::1] rows,
    const Py_ssize_t[::1] columns,
    const Py_ssize_t[::1] sizes,
    links,
    const double[::1] factors,
    const double[:, ::1] y,
):
    """Return the `SUMS` of some columns of a table with y, in blocks of `sizes`.

    Each x is `table[rows, column]`, less its projection on up to three orthonormal
    `links`, less its blocks' means, times `factors`. y has one column, or one for each
    x. Where either is constant in every block, the correlation is NaN.
    """
    cdef Py_ssize_t count = columns.shape[0], n = rows.shape[0], first = 0, k
    padded = np.zeros((n, MAX_LINKS))
    padded[:, : links.shape[1]] = links
    cdef const double[:, ::1] basis = padded
    cdef Lanes slopes[MAX_LINKS]
    cdef ndarray result = np.zeros(count + LANES, SUMS)
    cdef Sums* out = <Sums*> result.data
    cdef Py_ssize_t x_columns[MAX_LANES]
    cdef Py_ssize_t y_columns[MAX_LANES]
    cdef double unchecked = 0
    cdef Buffer memory = Buffer(NULL, 0)
    cdef Lanes* a = <Lanes*> reserve(
        &memory, 2 * n * sizeof(Lanes) + sizes.shape[0] * LANES * sizeof(Block)
    )
    cdef Lanes* b = a + n
    cdef Block* blocks = <Block*> (b + n)
    try:
        with nogil:
            while first < count:
                for k in range(LANES):  # the last column fills any spare lanes
                    x_columns[k] = columns[min(first + k, count - 1)]
                    y_columns[k] = min(first + k, y.shape[1] - 1)
                if not first or y.shape[1] > 1:
                    _gather(y, NULL, y_columns, &basis[0, 0], n, b, slopes)
                    _describe(b, sizes, blocks)
                _gather(table, &rows[0], x_columns, &basis[0, 0], n, a, slopes)
                _sum_up(
                    a, b, &basis[0, 0], slopes, &factors[0], sizes, blocks, out + first
                )
                note_work(&unchecked, 20 * n)
                first += LANES
    finally:
        release(&memory)
    return result[:count]


cdef inline void _gather(
    const double[:, ::1] table,
    const Py_ssize_t* rows,
    const Py_ssize_t* columns,
    const double* links,
    Py_ssize_t n,
    Lanes* out,
    Lanes* slopes,
) noexcept nogil:
    """Copy some columns on some rows, or the first n if NULL. Regress on the links."""
    cdef Py_ssize_t place, k, link, width = table.shape[1]
    cdef Py_ssize_t ahead = min(2 * LANES, width - columns[0]) - 1
    cdef const double* start = &table[0, columns[0]]
    cdef const double* row
    cdef Lanes sums[MAX_LINKS]
    cdef vector_f64 value
    cdef bint are_adjacent = True
    for k in range(LANES):
        are_adjacent &= columns[k] == columns[0] + k
    memset(sums, 0, sizeof(sums))
    for place in range(n):
        row = start + width * (place if rows == NULL else rows[place])
        if are_adjacent:
            prefetch(row + ahead)  # for the next call
        else:
            for k in range(<Py_ssize_t> (VECTORS * VECTOR_DOUBLES)):
                (<double*> &out[place])[k] = row[columns[k] - columns[0]]
            row = <double*> &out[place]
        for k in range(VECTORS):
            out[place].of[k] = value = (<const vector_f64*> row)[k]
            for link in range(MAX_LINKS):
                sums[link].of[k] += links[MAX_LINKS * place + link] * value
    memcpy(slopes, sums, sizeof(sums))


cdef inline void _project_out(
    Lanes* values, const double* links, const Lanes* slopes, Py_ssize_t size
) noexcept nogil:
    cdef Lanes a = slopes[0], b = slopes[1], c = slopes[2]
    cdef Py_ssize_t row, k
    cdef double u, v, w
    for row in range(size):
        u, v, w = links[3 * row], links[3 * row + 1], links[3 * row + 2]
        for k in range(VECTORS):
            values[row].of[k] -= u * a.of[k] + v * b.of[k] + w * c.of[k]


cdef inline Lanes _mean(const Lanes* values, Py_ssize_t size) noexcept nogil:
    """Sum the differences from the first value, so that a constant's mean is exact."""
    cdef Lanes mean, top = values[0]
    cdef Py_ssize_t row, k
    cdef double share = 1.0 / size
    memset(&mean, 0, sizeof(Lanes))
    for row in range(1, size):
        for k in range(VECTORS):
            mean.of[k] += values[row].of[k] - top.of[k]
    for k in range(VECTORS):
        mean.of[k] = top.of[k] + mean.of[k] * share
    return mean


cdef inline void _sum_powers(
    const Lanes* values, Py_ssize_t size, Lanes mean, Lanes* out
) noexcept nogil:
    """Sum the second to sixth powers about the mean."""
    cdef vector_f64 value, square, second, third, fourth, fifth, sixth
    cdef Py_ssize_t row, k
    for k in range(VECTORS):
        second = third = fourth = fifth = sixth = broadcast(0)
        for row in range(size):
            value = values[row].of[k] - mean.of[k]
            square = value * value
            second, third = second + square, third + square * value
            fourth, fifth = fourth + square * square, fifth + square * square * value
            sixth += square * square * square
        out[0].of[k], out[1].of[k], out[2].of[k] = second, third, fourth
        out[3].of[k], out[4].of[k] = fifth, sixth


cdef inline double _lane(const Lanes* values, Py_ssize_t lane) noexcept nogil:
    return (<const double*> values)[lane]


cdef inline void _read_lane(
    const Lanes* powers, Py_ssize_t lane, Moments* out
) noexcept nogil:
    cdef Py_ssize_t order
    out.squares = _lane(powers, lane)
    for order in range(4):
        out.powers[order] = _lane(powers + order + 1, lane)


cdef inline void _describe(
    const Lanes* y, const Py_ssize_t[::1] sizes, Block* out
) noexcept nogil:
    """Fill in the moments of y, by [block, lane]."""
    cdef Lanes powers[5]
    cdef Lanes mean
    cdef Moments moments
    cdef Py_ssize_t block, k
    for block in range(sizes.shape[0]):
        mean = _mean(y, sizes[block])
        _sum_powers(y, sizes[block], mean, powers)
        for k in range(LANES):
            _read_lane(powers, k, &moments)
            out[k].mean = _lane(&mean, k)
            out[k].squares, out[k].fourth = moments.squares, moments.powers[1]
            find_weights(&moments, sizes[block], &out[k].weights)
        y, out = y + sizes[block], out + LANES


cdef inline void _sum_up(
    Lanes* x,
    const Lanes* y,
    const double* links,
    const Lanes* slopes,
    const double* factors,
    const Py_ssize_t[::1] sizes,
    const Block* blocks,
    Sums* out,
) noexcept nogil:
    """Fill in the zeroed sums of each lane."""
    cdef Lanes powers[6]  # the last is the mean
    cdef Lanes mean, total, products, squares
    # By lane: the squares of x and of y; their fourth powers, weighted by the other
    # variable's variance in their block; and the product's mean under permutation.
    cdef double totals[MAX_LANES][5]
    cdef Moments moments
    cdef Py_ssize_t block, row, k, size
    cdef double share, factor
    cdef vector_f64 value
    memset(&products, 0, sizeof(Lanes))
    memset(totals, 0, sizeof(totals))
    squares = products
    for block in range(sizes.shape[0]):
        size = sizes[block]
        _project_out(x, links, slopes, size)  # a block at a time stays in the cache
        mean, share = _mean(x, size), 1.0 / size
        memset(&total, 0, sizeof(Lanes))
        for row in range(size):
            factor = factors[row]
            for k in range(VECTORS):
                value = x[row].of[k] - mean.of[k]
                squares.of[k] += value * value
                x[row].of[k] = value = value * factor
                products.of[k] += value * y[row].of[k]
                total.of[k] += value
        for k in range(VECTORS):
            powers[5].of[k] = total.of[k] * share
        _sum_powers(x, size, powers[5], powers)
        share = 1.0 / max(size - 1, 1)
        for k in range(LANES):
            _read_lane(powers, k, &moments)
            add_weighted(&moments, &blocks[k].weights, out[k].cumulants)
            totals[k][0] += moments.squares
            totals[k][1] += blocks[k].squares
            totals[k][2] += moments.powers[1] * (blocks[k].squares * share) ** 2
            totals[k][3] += blocks[k].fourth * (moments.squares * share) ** 2
            totals[k][4] += size * _lane(powers + 5, k) * blocks[k].mean
        x, y, factors, blocks = x + size, y + size, factors + size, blocks + LANES
        links += MAX_LINKS * size
    powers[0], powers[1] = products, squares
    for k in range(LANES):
        out[k].squares = _lane(powers + 1, k)
        _standardise(
            &out[k],
            _lane(powers, k) - totals[k][4],
            sqrt(totals[k][0] * totals[k][1]),
            max(totals[k][2], totals[k][3]),
        )


cdef inline void _standardise(
    Sums* sums, double product, double length, double fourth
) noexcept nogil:
    cdef Py_ssize_t order
    cdef double unit = 1 / length, variance = sums.cumulants[2]
    sums.correlation = sums.n_effective = NAN
    if variance > 0:
        sums.correlation = product * unit
        sums.n_effective = variance * variance / fourth
        for order in range(2, 7):
            unit /= length
            sums.cumulants[order] *= unit


def series_tails(
    cumulants, const double[:] totals, const double[:] steps, const double[:] sizes
):
    """Return the tail beyond each total, from its row of `cumulants`, or NaN."""
    cdef const double[:, ::1] rows = np.ascontiguousarray(cumulants)
    cdef ndarray result = np.empty(totals.shape[0], DEVIATE)
    cdef Deviate* out = <Deviate*> result.data
    cdef Py_ssize_t k
    with nogil:
        for k in range(totals.shape[0]):
            solve_series(&rows[k, 0], totals[k], steps[k], sizes[k], &out[k])
    return result
