# The likeliest table of x bins by y bins under the tilt exp(theta W), in one stratum.
#
# W is linear plus quadratic in the table, and its `gradient` is what one more
# observation in a cell would add to W. The table is proportional to exp(`logs`),
# rescaled to its margins; at the solution, `logs` is theta times the gradient.

from libc.math cimport log
from libc.string cimport memcpy, memset

from .bins cimport MAX_BINS, Binned
from ..support.vectors cimport dot, exponential, mix_rows, multiply, weighted_dot

cdef enum:
    MAX_CELLS = MAX_BINS * MAX_BINS
    MAX_PASSES = 60  # over the margins, in one round


# The contingency table of one stratum, with what its tilting needs.
cdef struct Crosstab:
    const Binned* x
    const Binned* y
    Py_ssize_t rows, columns, cells
    double signed_factor, absolute_factor  # of the two quadratic terms
    double weight  # multiplies every sum over the table
    double variance  # of the linear term, under the null
    double* linear
    double* counts
    double* logs
    double* gradient  # less its means over rows and columns
    double* step  # the last change that `logs` was asked to make
    double* row_scales
    double* column_scales
    double* column_means


# Scratch space, which all strata share.
cdef struct Work:
    double product[MAX_CELLS]
    double term[MAX_CELLS]
    double moved[MAX_CELLS]
    double residual[MAX_CELLS]
    double direction[MAX_CELLS]
    double image[MAX_CELLS]


cdef inline Py_ssize_t doubles_needed(const Binned* x, const Binned* y) noexcept nogil:
    return 5 * x.cut.stride * y.cut.stride + x.cut.stride + 2 * y.cut.stride


cdef inline void lay_out(
    Crosstab* table, const Binned* x, const Binned* y, double* memory
) noexcept nogil:
    table.x, table.y, table.rows, table.columns = x, y, x.cut.stride, y.cut.stride
    cdef Py_ssize_t cells = table.rows * table.columns
    table.cells, table.linear, table.counts = cells, memory, memory + cells
    table.gradient, table.logs = memory + 2 * cells, memory + 3 * cells
    table.step, table.column_means = memory + 4 * cells, memory + 5 * cells
    table.column_scales = table.column_means + table.columns
    table.row_scales = table.column_scales + table.columns


cdef inline void reset(Crosstab* table) noexcept nogil:
    """Go back to the null table, whose gradient is the linear term."""
    cdef const Binned* x = table.x
    cdef const double* sizes = table.y.cut.sizes
    cdef Py_ssize_t i, j
    for i in range(table.rows):
        table.row_scales[i] = x.cut.sizes[i] / (x.cut.stop - x.cut.start)
        for j in range(table.columns):
            table.counts[i * table.columns + j] = table.row_scales[i] * sizes[j]
    memcpy(table.column_scales, sizes, table.columns * sizeof(double))
    memcpy(table.gradient, table.linear, table.cells * sizeof(double))
    memset(table.logs, 0, (2 * table.cells + table.columns) * sizeof(double))


cdef inline void quadratic(
    const Crosstab* table, const double* counts, double* out, Work* work
) noexcept nogil:
    """Set `out` to the quadratic terms' gradient at `counts`."""
    cdef const Binned* x = table.x
    cdef const Binned* y = table.y
    memset(out, 0, table.cells * sizeof(double))
    cdef double factor = table.signed_factor
    _add_term(table, x.signed_rest, counts, y.signed_rest, factor, out, work)
    factor = table.absolute_factor
    _add_term(table, x.absolute_rest, counts, y.absolute_rest, factor, out, work)


cdef inline void _add_term(
    const Crosstab* table,
    const double* left,
    const double* counts,
    const double* right,
    double factor,
    double* out,
    Work* work,
) noexcept nogil:
    cdef Py_ssize_t k, rows = table.rows, columns = table.columns
    if left != NULL and right != NULL and factor != 0:
        multiply(left, counts, rows, rows, columns, work.product)
        multiply(work.product, right, rows, columns, columns, work.term)
        for k in range(table.cells):
            out[k] += factor * work.term[k]


cdef inline bint centre(
    const Crosstab* table,
    double* values,
    double* column_means,
    double slack,
    Work* work,
) noexcept nogil:
    """Remove the row and column effects under `counts`; return whether that converged.

    `column_means` is a first guess. `slack` bounds the squares of its last change.
    """
    cdef Py_ssize_t i, j, k, _, rows = table.rows, columns = table.columns
    cdef const double* counts = table.counts
    cdef double row_totals[MAX_BINS]
    cdef double row_means[MAX_BINS]
    cdef double column_totals[MAX_BINS]
    cdef double mixed[MAX_BINS]
    cdef double change = 0
    for k in range(table.cells):
        work.term[k] = counts[k] * values[k]
    for i in range(rows):
        row_totals[i] = dot(counts + i * columns, values + i * columns, columns)
        row_means[i] = 1
    mix_rows(row_means, work.term, rows, columns, column_totals)
    for _ in range(MAX_PASSES):
        for i in range(rows):
            row_means[i] = table.x.inverse_sizes[i] * (
                row_totals[i] - dot(counts + i * columns, column_means, columns)
            )
        mix_rows(row_means, counts, rows, columns, mixed)
        for j in range(columns):
            mixed[j] = (column_totals[j] - mixed[j]) * table.y.inverse_sizes[j]
            mixed[j], column_means[j] = mixed[j] - column_means[j], mixed[j]
        change = weighted_dot(table.y.cut.sizes, mixed, mixed, columns)
        if change <= slack:
            break
    for i in range(rows):
        for j in range(columns):
            values[i * columns + j] -= row_means[i] + column_means[j]
    return change <= slack


cdef inline bint rescale(Crosstab* table, double tolerance) noexcept nogil:
    """Make `counts` from `logs` by proportional fitting; return if that converged."""
    cdef Py_ssize_t i, j, k, _, rows = table.rows, columns = table.columns
    cdef double* counts = table.counts
    cdef double* row_scales = table.row_scales
    cdef double* column_scales = table.column_scales
    cdef const double* logs = table.logs
    cdef const double* sizes = table.y.cut.sizes
    cdef double totals[MAX_BINS]
    cdef double misses[MAX_BINS]
    cdef double miss = 0, slack = tolerance * tolerance
    for k in range(table.cells):
        counts[k] = exponential(logs[k])
    for _ in range(MAX_PASSES):
        for i in range(rows):
            totals[i] = dot(counts + i * columns, column_scales, columns)
        for i in range(rows):
            row_scales[i] = table.x.cut.sizes[i] / totals[i]
        mix_rows(row_scales, counts, rows, columns, totals)
        for j in range(columns):
            misses[j] = totals[j] * column_scales[j] - sizes[j]
            column_scales[j] = sizes[j] / totals[j]
        miss = weighted_dot(table.y.inverse_sizes, misses, misses, columns)
        if miss <= slack:
            break
    for i in range(rows):
        for j in range(columns):
            counts[i * columns + j] *= row_scales[i] * column_scales[j]
    return miss <= slack


cdef inline double divergence(const Crosstab* table) noexcept nogil:
    """Return the Kullback-Leibler divergence of `counts` from the null table."""
    cdef const Binned* x = table.x
    cdef const Binned* y = table.y
    cdef double n = x.cut.stop - x.cut.start
    cdef double rate = dot(table.counts, table.logs, table.cells)
    cdef Py_ssize_t k
    for k in range(x.cut.count):
        rate += x.cut.sizes[k] * log(n * table.row_scales[k] / x.cut.sizes[k])
    for k in range(y.cut.count):
        rate += y.cut.sizes[k] * log(table.column_scales[k] / y.cut.sizes[k])
    return table.weight * rate


cdef inline double tilted_variance(
    const Crosstab* table, double theta, double tolerance, Work* work
) noexcept nogil:
    """Return dW / dtheta at the solution, by conjugate gradients; -1 if unstable."""
    cdef Py_ssize_t k, _, cells = table.cells
    cdef const double* counts = table.counts
    cdef double column_means[MAX_BINS]
    cdef double size = weighted_dot(counts, table.gradient, table.gradient, cells)
    cdef double curvature, length, last, total = 0
    memcpy(work.residual, table.gradient, cells * sizeof(double))
    memcpy(work.direction, table.gradient, cells * sizeof(double))
    for _ in range(50):
        if size <= tolerance * total:
            return table.weight * (total + size)
        for k in range(cells):
            work.moved[k] = theta * counts[k] * work.direction[k]
        quadratic(table, work.moved, work.image, work)
        memset(column_means, 0, sizeof(column_means))
        centre(table, work.image, column_means, 0.01 * tolerance * size, work)
        for k in range(cells):
            work.image[k] = work.direction[k] - work.image[k]
        curvature = weighted_dot(counts, work.direction, work.image, cells)
        if not curvature > 0:
            break
        length, last = size / curvature, size
        total += length * size
        for k in range(cells):
            work.residual[k] -= length * work.image[k]
        size = weighted_dot(counts, work.residual, work.residual, cells)
        for k in range(cells):
            work.direction[k] = work.residual[k] + size / last * work.direction[k]
    return -1
