# The saddlepoint of a sum of products of scores, on Gauss's quadrature nodes.
#
# Each variable is replaced by a few weighted values that have its first moments. The
# likeliest table of those under the tilt exp(theta sum x y) is then found by Newton's
# method. Unlike the series of cumulants, this holds far into the tails. The change
# with one node fewer, in either variable, estimates the error.

from libc.math cimport NAN, copysign, fabs, isnan, log, sqrt
from libc.string cimport memset

from ..moments cimport Moments, Strata
from ..record cimport Record
from ..support.vectors cimport exponential
from ..tile cimport Deviate
from .cumulants cimport FEWEST, from_cumulants
from .deviate cimport normal_hazard, r_star

cdef enum:
    NODES = 5  # they match nine moments


# A variable of mean 0 and variance 1. Its orthogonal polynomials have the recurrence
# p[k + 1] = (x - alpha[k]) p[k] - beta[k] p[k - 1].
cdef struct Nodes:
    Py_ssize_t size
    double alpha[NODES]
    double beta[NODES]
    double values[NODES]
    double weights[NODES]


# The table of x nodes by y nodes. A row's shares are its y nodes' weights, times
# exp(theta x y + an effect of the column). The last column's effect is 0, so theta
# takes its place among the `unknowns`.
cdef struct Table:
    double unknowns[NODES]
    double shares[NODES][NODES]
    double totals[NODES]  # that each row was divided by
    double system[NODES][NODES + 1]  # the Hessian, and the gradient's negative


cdef inline void from_power_sums(const Strata* strata, Record* out) noexcept nogil:
    """Find a correlation's tail from its cumulants, and refine it on nodes."""
    cdef double fine_enough = 0.06  # in log p
    cdef Deviate refined
    from_cumulants(strata, out.statistic, out.n_effective, &out.tail)
    if out.tail.error * normal_hazard(out.zscore) <= fine_enough:
        return
    if strata.count == 1 and out.n_effective >= FEWEST:
        from_nodes(strata.x, strata.y, out.n_obs, out.zscore, &refined)
        if refined.error < out.tail.error or isnan(out.tail.error):
            out.tail = refined


cdef inline void from_nodes(
    const Moments* x, const Moments* y, double n, double z, Deviate* out
) noexcept nogil:
    """Approximate the tail beyond a z-score in one stratum; NaN if that fails."""
    cdef Nodes a, b, fewer
    cdef Table table, transposed
    cdef Py_ssize_t k
    cdef double step = x.gap * y.gap / sqrt(x.squares * y.squares / n)
    out.deviate, out.half_step, out.error = NAN, 0, NAN
    if fabs(z) < 0.01:  # the formula nears 0 / 0
        return
    if not (_find_recurrence(x, n, &a) and _find_recurrence(y, n, &b)):
        return
    _place_nodes(&a, NODES)
    _place_nodes(&b, NODES)
    memset(&table, 0, sizeof(Table))
    cdef double root, deviate = _solve(&table, &a, &b, n, z, &root)
    if isnan(deviate):
        return
    # The formula leaves out terms of the order of the tilted kurtosis. The table treats
    # the rows as n free draws, which is off by about one. The null is discrete.
    cdef double tilt = table.unknowns[NODES - 1] * sqrt(n)
    cdef double formula = _next_terms(&table, &a, &b) / n / (1 + fabs(root))
    cdef double finite = (tilt - root) / n, discrete = step * tilt / root / 2
    cdef double error = sqrt(formula**2 + finite**2 + discrete**2)

    # Each variable in turn gives the rows, with a node less, from this solution.
    transposed.unknowns[NODES - 1] = table.unknowns[NODES - 1]
    for k in range(NODES - 1):
        transposed.unknowns[k] = log(table.totals[NODES - 1] / table.totals[k])
    fewer = a
    _place_nodes(&fewer, NODES - 1)
    error += fabs(_solve(&table, &fewer, &b, n, z, &root) - deviate)
    fewer = b
    _place_nodes(&fewer, NODES - 1)
    error += fabs(_solve(&transposed, &fewer, &a, n, z, &root) - deviate)
    if not isnan(error):
        out.deviate, out.error = deviate, error


cdef inline bint _find_recurrence(
    const Moments* of, double n, Nodes* out
) noexcept nogil:
    """Run Chebyshev's algorithm; return False if there are too few distinct values."""
    cdef double mixed[NODES + 1][2 * NODES]  # [k + 1][j] is the mean of p[k] x^j
    cdef double unit = sqrt(n / of.squares), factor = unit * unit / n
    cdef Py_ssize_t k, j
    memset(mixed, 0, sizeof(mixed))
    mixed[1][0] = mixed[1][2] = 1
    for j in range(3, 2 * NODES):
        factor *= unit
        mixed[1][j] = of.powers[j - 3] * factor
    out.alpha[0] = out.beta[0] = 0
    for k in range(1, NODES):
        for j in range(k, 2 * NODES - k):
            mixed[k + 1][j] = mixed[k][j + 1] - out.alpha[k - 1] * mixed[k][j]
            mixed[k + 1][j] -= out.beta[k - 1] * mixed[k - 1][j]
        out.beta[k] = mixed[k + 1][k] / mixed[k][k - 1]
        if not out.beta[k] > 0.01:
            return False
        out.alpha[k] = mixed[k + 1][k + 1] / mixed[k + 1][k]
        out.alpha[k] -= mixed[k][k] / mixed[k][k - 1]
    return True


cdef inline void _place_nodes(Nodes* nodes, Py_ssize_t size) noexcept nogil:
    """Find the roots of p[size] from the top down, and their weights."""
    cdef double top = 0, x, p, before, slope, slope_before, norm, squares, change
    cdef Py_ssize_t i, k, _
    nodes.size = size
    for k in range(size):  # the sum of the roots' squares
        top += nodes.alpha[k] ** 2 + 2 * nodes.beta[k]
    for i in range(size):
        x = sqrt(max(top, 0.0)) + 1e-3
        for _ in range(100):
            p, before, slope, slope_before, norm, squares = 1, 0, 0, 0, 1, 0
            for k in range(size):
                norm *= nodes.beta[k] if k else 1
                squares += p * p / norm
                change = p + (x - nodes.alpha[k]) * slope - nodes.beta[k] * slope_before
                slope, slope_before = change, slope
                p, before = (x - nodes.alpha[k]) * p - nodes.beta[k] * before, p
            for k in range(i):  # divide out the roots that are known
                slope -= p / (x - nodes.values[k])
            change = p / slope
            x -= change
            if fabs(change) < 1e-10:
                break
        nodes.values[i], nodes.weights[i] = x, 1 / squares
        top -= x * x


cdef inline double _solve(
    Table* table, const Nodes* a, const Nodes* b, double n, double z, double* root
) noexcept nogil:
    """Tilt a table until its mean is the z-score. Return r*, or NaN; and r in `root`.

    `b` gives the columns, and has `NODES` nodes.
    """
    cdef double moves[NODES]
    cdef double goal = z / sqrt(n), reach, widest
    cdef Py_ssize_t k, _, last = NODES - 1
    widest = max(a.values[0], -a.values[a.size - 1]) * (b.values[0] - b.values[last])
    for _ in range(40):
        _linearise(table, a, b, goal)
        if not _eliminate(table):
            return NAN
        moves[last] = table.system[last][NODES] / table.system[last][last]
        _substitute(table, 1, moves)
        reach = fabs(moves[last]) * widest  # how far the step moves any log share
        for k in range(last):
            reach = max(reach, fabs(moves[k]))
        if reach < 1e-6:
            break
        for k in range(NODES):
            table.unknowns[k] += moves[k] * min(4 / reach, 1.0)
    else:
        return NAN

    cdef double theta = table.unknowns[last], rate = theta * goal
    for k in range(a.size):
        rate -= a.weights[k] * log(table.totals[k])
    for k in range(last):
        rate += b.weights[k] * table.unknowns[k]
    root[0] = copysign(sqrt(2 * n * rate), z)
    return r_star(root[0], theta * sqrt(n * table.system[last][last]))


cdef inline void _linearise(
    Table* table, const Nodes* a, const Nodes* b, double goal
) noexcept nogil:
    """Fill in the shares, and the equations for the columns' sums and the goal."""
    cdef Py_ssize_t i, j, k, size = NODES, last = size - 1
    cdef double mean, part, total, deviation
    cdef double* shares
    memset(table.system, 0, sizeof(table.system))
    for j in range(size):
        table.system[j][size] = b.weights[j] if j < last else goal
    for i in range(a.size):
        shares, total, mean = table.shares[i], 0, 0
        for j in range(size):
            part = table.unknowns[last] * a.values[i] * b.values[j]
            part += table.unknowns[j] if j < last else 0
            shares[j] = b.weights[j] * exponential(part)
            total += shares[j]
        table.totals[i], total = total, 1 / total
        for j in range(size):
            shares[j] *= total
            mean += shares[j] * a.values[i] * b.values[j]
        table.system[last][size] -= a.weights[i] * mean
        for j in range(size):
            part, deviation = a.weights[i] * shares[j], a.values[i] * b.values[j] - mean
            table.system[last][last] += part * deviation * deviation
            if j < last:
                table.system[j][j] += part
                for k in range(j, last):
                    table.system[j][k] -= part * shares[k]
                table.system[j][last] += part * deviation
                table.system[j][size] -= part


cdef inline bint _eliminate(Table* table) noexcept nogil:
    """Make the symmetric system triangular. Its last pivot is the tilted variance."""
    cdef Py_ssize_t i, j, k
    cdef double factor
    for i in range(NODES):
        if not table.system[i][i] > 1e-12:
            return False
        for j in range(i + 1, NODES):
            factor = table.system[i][j] / table.system[i][i]
            for k in range(j, NODES + 1):
                table.system[j][k] -= factor * table.system[i][k]
    return True


cdef inline void _substitute(
    const Table* table, double share, double* moves
) noexcept nogil:
    """Find the columns' moves that go with theta's, and a `share` of the gradient."""
    cdef Py_ssize_t i, k
    for i in reversed(range(NODES - 1)):
        moves[i] = share * table.system[i][NODES]
        for k in range(i + 1, NODES):
            moves[i] -= table.system[i][k] * moves[k]
        moves[i] /= table.system[i][i]


cdef inline double _next_terms(
    const Table* table, const Nodes* a, const Nodes* b
) noexcept nogil:
    """Return kurtosis / 8 + 5 skewness^2 / 24 of x y, less row and column effects."""
    cdef double effects[NODES]
    cdef double mean, residual, part, third = 0, fourth = 0
    cdef Py_ssize_t i, j, last = NODES - 1
    cdef double variance = table.system[last][last]
    effects[last] = 1
    _substitute(table, 0, effects)
    effects[last] = 0
    for i in range(a.size):
        mean = 0
        for j in range(NODES):
            mean += table.shares[i][j] * (a.values[i] * b.values[j] + effects[j])
        for j in range(NODES):
            residual = a.values[i] * b.values[j] + effects[j] - mean
            part = a.weights[i] * table.shares[i][j] * residual * residual * residual
            third, fourth = third + part, fourth + part * residual
    return (fourth / 8 + 5 * third * third / variance / 24) / variance / variance
