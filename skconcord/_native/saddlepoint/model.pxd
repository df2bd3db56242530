# The saddlepoint of W = (C - D) - ratio (C + D), on binned variables, over all strata.
#
# tilting.pxd defines a stratum's table of counts, and W's `gradient` in it.

from libc.math cimport copysign, fabs, sqrt

from .bins cimport Binned
from ..support.vectors cimport dot, largest, weighted_dot
from ..support.memory cimport Buffer, reserve
from ..support.interruptible cimport note_work
from ..moments cimport Moments, net_variance
from ..side cimport Side
from .tilting cimport (
    Crosstab,
    Work,
    centre,
    divergence,
    doubles_needed,
    lay_out,
    quadratic,
    rescale,
    reset,
    tilted_variance,
)


cdef struct Model:
    Crosstab* tables
    Py_ssize_t n_tables
    Work* work
    double mean, variance  # the exact ones
    double within_bins  # the share of the variance that binning loses
    double beyond_linear  # the share of it that is not in the linear term
    double inverse_size  # one over the size of a typical stratum
    double unchecked  # the work since the last check for an interrupt


# The saddlepoint: the tilt `theta` under which W's mean is the observed value. `root`
# is the signed root of the likelihood ratio, r, and `slope` is dW / dtheta, W's
# variance under the tilt. The last three sum those powers of the gradient.
cdef struct Solution:
    double theta, root, slope, second, third, fourth


cdef inline int build(
    Model* model,
    Side x,
    Side y,
    const Binned* xs,
    const Binned* ys,
    double ratio,
    Buffer* buffer,
) except -1 nogil:
    """Make a table for each stratum in which both variables order pairs."""
    cdef Py_ssize_t stratum, size = 0, count = x.order.n_strata
    for stratum in range(count):
        size += doubles_needed(&xs[stratum], &ys[stratum])
    model.work = <Work*> reserve(
        buffer, sizeof(Work) + size * sizeof(double) + count * sizeof(Crosstab)
    )
    cdef double* memory = <double*> (model.work + 1)
    model.tables, model.n_tables = <Crosstab*> (memory + size), 0
    model.mean = model.variance = model.inverse_size = 0
    model.within_bins = model.beyond_linear = 0
    cdef const Binned* a
    cdef const Binned* b
    cdef const Moments* of_x
    cdef const Moments* of_y
    cdef Crosstab* table
    cdef double n, linear, squares, exact, seen
    for stratum in range(count):
        a, b, table = &xs[stratum], &ys[stratum], &model.tables[model.n_tables]
        if a.cut.count == 0 or b.cut.count == 0:
            continue
        n = a.cut.stop - a.cut.start
        of_x, of_y = &x.strata[stratum], &y.strata[stratum]
        model.mean -= 2 * ratio * of_x.weight * of_y.weight / n / (n - 1)
        linear = ratio * (n - 2) * (ratio * (n - 2) * a.vv * b.vv - 2 * n * a.uv * b.uv)
        exact = net_variance(of_x, of_y, n) + linear / (n - 1)
        if n > 3:
            squares = a.absolute_squares * b.absolute_squares
            exact += ratio**2 * squares / (2 * n * (n - 3))
        linear += of_x.net_squares * of_y.net_squares / (n * n)
        model.variance += exact
        model.inverse_size += exact / n
        model.beyond_linear += max(exact - linear / (n - 1), 0.0)

        lay_out(table, a, b, memory)
        note_work(&model.unchecked, 30 * table.cells)
        seen = _fill_linear(table, n, ratio)
        model.within_bins += max(linear - seen * n, 0.0) / (n - 1)
        if seen > 1e-9 * exact:
            _calibrate(table, n, ratio, exact, seen)
            memory += doubles_needed(a, b)
            model.n_tables += 1
    model.within_bins /= model.variance
    model.beyond_linear /= model.variance
    model.inverse_size /= model.variance
    return 0


cdef inline double _fill_linear(Crosstab* table, double n, double ratio) noexcept nogil:
    """Return the variance of the linear term, if partners were drawn independently."""
    cdef const Binned* x = table.x
    cdef const Binned* y = table.y
    cdef Py_ssize_t i, j
    cdef double u, v
    for i in range(table.rows):
        u, v = n * x.u[i], ratio * (n - 2) * x.v[i]
        for j in range(table.columns):
            table.linear[i * table.columns + j] = u * y.u[j] - v * y.v[j]
    reset(table)
    return weighted_dot(table.counts, table.linear, table.linear, table.cells)


cdef inline void _calibrate(
    Crosstab* table, double n, double ratio, double exact, double seen
) noexcept nogil:
    """Scale a stratum's terms, so that its variance is the exact one."""
    # The model treats a stratum's n partners as n free draws, but in a stratum of two
    # the first decides the second. This weight gives that case the right kurtosis.
    table.weight, table.variance = 1 - 2 / (n * n), exact
    cdef double scale = sqrt(exact / (seen * table.weight))
    cdef Py_ssize_t k
    for k in range(table.cells):
        table.linear[k] *= scale
    table.signed_factor, table.absolute_factor = -scale, -ratio * scale


cdef inline int solve(Model* model, double z, Solution* out) except -1 nogil:
    """Tilt the model until W is `z` standard deviations out; return whether it can.

    Each round replaces W by its tangent at the present tables, and takes the theta for
    which that reaches the goal.
    """
    cdef double goal = z * sqrt(model.variance), tolerance = 1e-5 * min(fabs(z), 10.0)
    cdef double value, cross, change, overlap, top, reach, last = 0, damping = 1
    cdef Py_ssize_t t, k, iteration
    cdef Crosstab* table
    cdef double* step = model.work.moved
    cdef bint settled = True
    for t in range(model.n_tables):
        reset(&model.tables[t])
    for iteration in range(100):
        value = cross = out.second = 0
        for t in range(model.n_tables):
            table = &model.tables[t]
            if iteration:
                value += _update_gradient(table, model.work)
                settled &= centre(
                    table,
                    table.gradient,
                    table.column_means,
                    tolerance * tolerance * table.variance,
                    model.work,
                )
            out.second += _moment(table, table.gradient, table.gradient)
            cross += _moment(table, table.gradient, table.logs)
            note_work(&model.unchecked, 30 * table.cells)
        if not out.second > 1e-5 * model.variance:
            return False  # the tables are at the end of their range
        out.theta = (goal - value + cross) / out.second

        change = overlap = top = reach = 0
        for t in range(model.n_tables):
            table = &model.tables[t]
            for k in range(table.cells):
                step[k] = out.theta * table.gradient[k] - table.logs[k]
            change += _moment(table, step, step)
            overlap += _moment(table, step, table.step)
            for k in range(table.cells):
                table.step[k] = step[k]
            top = max(top, largest(step, table.cells))
            reach = max(reach, largest(table.logs, table.cells))
        if settled and change <= (tolerance * out.theta) ** 2 * out.second:
            return _conclude(model, goal - value, tolerance, out)
        if reach > 250:  # the table's exponentials would soon overflow
            return False
        # If the steps oscillate, shorten them to Barzilai and Borwein's length.
        if iteration > 1 and overlap < last:
            damping = min(max(damping * last / (last - overlap), 0.2), 1.0)
        last, settled = change, True
        for t in range(model.n_tables):
            table = &model.tables[t]
            for k in range(table.cells):
                table.logs[k] += min(damping, (4 + reach / 2) / top) * table.step[k]
            settled &= rescale(table, tolerance * max(fabs(z), 1.0))
            note_work(&model.unchecked, 30 * table.cells)
    return False


cdef inline double _moment(
    const Crosstab* table, const double* a, const double* b
) noexcept nogil:
    return table.weight * weighted_dot(table.counts, a, b, table.cells)


cdef inline double _update_gradient(Crosstab* table, Work* work) noexcept nogil:
    """Return the stratum's W, less its mean."""
    cdef Py_ssize_t k
    quadratic(table, table.counts, table.gradient, work)
    cdef double value = dot(table.counts, table.gradient, table.cells) / 2
    for k in range(table.cells):
        table.gradient[k] += table.linear[k]
    return table.weight * (value + dot(table.counts, table.linear, table.cells))


cdef inline bint _conclude(
    Model* model, double miss, double tolerance, Solution* out
) noexcept nogil:
    """Complete a converged solution, and return whether r* is sound there."""
    cdef double slope, rate = out.theta * miss
    cdef double* squares = model.work.moved
    cdef const Crosstab* table
    cdef Py_ssize_t t, k
    out.slope = out.third = out.fourth = 0
    for t in range(model.n_tables):
        table = &model.tables[t]
        slope = tilted_variance(table, out.theta, tolerance, model.work)
        if slope < 0:
            return False
        out.slope += slope
        rate += divergence(table)
        for k in range(table.cells):
            squares[k] = table.gradient[k] * table.gradient[k]
        out.third += _moment(table, squares, table.gradient)
        out.fourth += _moment(table, squares, squares)
    out.root = copysign(sqrt(2 * rate), out.theta)
    # Near the end of the range the formula's tail would stop falling, and rise.
    return rate > 0 and (
        out.theta * out.theta * out.slope + out.theta * out.third / out.second > -1
    )
