# The standard error of the binned saddlepoint's deviate.
#
# Each term stands for something that the model leaves out, and the error is the root of
# the sum of their squares. Their factors were fitted to sampled and exact truths, and
# then rounded up. tests/nulls/fit_error_model.py fits them anew, and
# tests/nulls/test_error_model.py checks them on other cases.

from libc.math cimport exp, fabs, floor, log, sqrt
from libc.string cimport memset

from .bins cimport MAX_BINS
from .deviate cimport normal_hazard
from ..support.vectors cimport weighted_dot
from .model cimport Model, Solution
from ..side cimport Cut
from ..tile cimport Target
from .tilting cimport Crosstab, centre

cdef enum:
    N_TERMS = 11

# One for each term of `estimate_error`. It is in C because a .pxd file holds no values.
cdef extern from *:
    """
    static double ERROR_FACTORS[] = {
        0.003, 0.3, 1, 0.4, 0.2, 0.05, 0.05, 0.17, 0.2, 0.2, 0.55
    };
    static const double ROUNDING_MARGIN = 1e-4, PAST_HALF = 0.501;
    """
    double ERROR_FACTORS[N_TERMS]
    # Symmetry makes equal values common, and midranks exact halves. These two keep
    # rounding errors from deciding which is the larger, and which way a half rounds.
    const double ROUNDING_MARGIN, PAST_HALF


cdef inline double _nonlinearity(const Model* model, const Solution* at) noexcept nogil:
    """Return how far theta is from its value under a normal null.

    Under a normal null, scaling the model to the exact variance would leave no error.
    """
    return fabs(at.theta * sqrt(model.variance) - at.root)


cdef inline double _sparsity(const Solution* at) noexcept nogil:
    """Return one over the effective number of observations under the tilt."""
    return at.fourth / at.second / at.second


cdef inline double _binning_error(
    const Model* model, const Solution* at
) noexcept nogil:
    """Return the deviate's error from the variance within bins, taken as normal."""
    cdef double r = fabs(at.root), kurtosis = min(_sparsity(at) * r * r, 1.0) * r
    cdef double nonlinear = _nonlinearity(model, at)
    return model.within_bins * sqrt((0.7 * nonlinear) ** 2 + (0.2 * kurtosis) ** 2)


cdef inline double coarseness(const Model* model, const Solution* at) noexcept nogil:
    """Return the error in log p from binning, as a multiple of what is tolerated.

    That is 0.04, or 0.24% of log p if more, since log p is about -r^2 / 2.
    """
    cdef double r = fabs(at.root)
    cdef double few = 0.3 * _sparsity(at) * at.theta / at.root
    cdef double squared = few * few * model.within_bins * model.variance
    squared += _binning_error(model, at) ** 2
    return sqrt(squared) * normal_hazard(r) / max(0.04, 0.0012 * r * r)


cdef inline double estimate_error(
    const Model* model, const Solution* at, const Target* target, double n
) noexcept nogil:
    """Return the standard error of the normal deviate."""
    cdef double r = fabs(at.root), sparsity = _sparsity(at)
    cdef double nonlinear = _nonlinearity(model, at)
    cdef double per_w = at.theta / at.root  # the deviate's change for a unit of W
    cdef double jump = _largest_jump(model)
    cdef double gap = max(jump / 2 - target.half_step, 0.0) * per_w
    cdef double terms[N_TERMS]
    terms[0] = 1
    terms[1] = 1 / n
    terms[2] = _binning_error(model, at)
    terms[3] = nonlinear * model.beyond_linear
    terms[4] = nonlinear * model.inverse_size
    # The normal shape fails if few observations count, or the tilted sum is skewed.
    terms[5] = 1 / (target.n_effective * target.n_effective)
    terms[6] = (at.third / at.second) ** 2 / at.second / (1 + r)
    # If the tilt raises the variance, the null may have a second mode farther out, as
    # when two outliers meet. The formula assumes one mode.
    terms[7] = sparsity * max(log(at.slope / model.variance), 0.0)
    # The null is discrete: its step is uncertain, or W jumps by more than that step.
    terms[8] = target.step_error * per_w
    terms[9] = gap * sqrt(sparsity)
    terms[10] = gap * _lattice_strength(model, at, jump)
    cdef double total = 0
    cdef Py_ssize_t k
    for k in range(N_TERMS):
        total += (ERROR_FACTORS[k] * terms[k]) ** 2
    return sqrt(total)


cdef inline void _weigh_edges(
    const Cut* cut, const double* grain, double* out
) noexcept nogil:
    """Weigh each edge between bins by how many cross it, and by how abrupt it is."""
    cdef double below = 0, n = cut.stop - cut.start
    cdef Py_ssize_t k
    for k in range(cut.count - 1):
        below += cut.sizes[k]
        out[k] = grain[k] * sqrt(below * (n - below) / n / sqrt(n))


cdef inline bint _exceeds(double value, double best) noexcept nogil:
    """Test for a value that is larger by more than rounding."""
    return value > best * (1 + ROUNDING_MARGIN)


cdef inline double _largest_jump(const Model* model) noexcept nogil:
    """Return W's change in the swap between adjacent bins that adds most variance."""
    cdef double rows[MAX_BINS]
    cdef double columns[MAX_BINS]
    cdef const Crosstab* table
    cdef const double* cell
    cdef Py_ssize_t t, i, j
    cdef double jump, weight, best = 0, most = -1
    for t in range(model.n_tables):
        table = &model.tables[t]
        _weigh_edges(&table.x.cut, table.x.grain, rows)
        _weigh_edges(&table.y.cut, table.y.grain, columns)
        for i in range(table.x.cut.count - 1):
            for j in range(table.y.cut.count - 1):
                cell = table.gradient + i * table.columns + j
                jump = cell[0] - cell[1] - cell[table.columns] + cell[table.columns + 1]
                weight = jump * jump * rows[i] * columns[j]
                if _exceeds(weight, most):
                    most, best = weight, fabs(jump)
    return best


cdef inline double _lattice_strength(
    const Model* model, const Solution* at, double jump
) noexcept nogil:
    """Return 1 if W lies on a lattice of `jump`, and less the more it strays from one.

    `stray` is the variance of W's departures from the lattice, in squared jumps.
    """
    cdef double unseen = model.within_bins + model.beyond_linear
    cdef double phase, stray = unseen * min(at.second, model.variance) / (jump * jump)
    cdef double column_means[MAX_BINS]
    cdef double* phases = model.work.image
    cdef const Crosstab* table
    cdef const double* cells
    cdef Py_ssize_t t, i, j, k, top, row, column
    for t in range(model.n_tables):
        if not stray < 2:
            return 0
        table, top = &model.tables[t], 0
        for k in range(table.cells):
            top = k if _exceeds(table.counts[k], table.counts[top]) else top
        cells, column = table.gradient, top % table.columns
        row = top - column
        for i in range(table.rows):
            for j in range(table.columns):
                k = i * table.columns
                phase = cells[k + j] - cells[k + column] - cells[row + j] + cells[top]
                phases[k + j] = phase / jump - floor(phase / jump + PAST_HALF)
        memset(column_means, 0, sizeof(column_means))
        centre(table, phases, column_means, 1e-4, model.work)
        stray += weighted_dot(table.counts, phases, phases, table.cells)
    return exp(-6 * stray)
