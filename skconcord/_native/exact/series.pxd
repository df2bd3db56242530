# The exact null of a pair whose generating function is a product of (1 - q^k)^c_k.
#
# Its cumulant generating function is the sum of c_k log(sinh(k s / 2) / (k s / 2)), a
# power series in w = s * largest k / 2 pi. From a few hundred observations on, the
# integral of _nulls/exact/inversions.py needs only |w| well below 1. It then costs
# some power sums of the c_k, and about 20 points.

from libc.math cimport M_LN2, M_PI, cos, exp, expm1, hypot, log, log1p, sin, sqrt
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from ..sampling.random_bits cimport scramble
from ..order.ordering cimport Order, is_observed

cdef enum:
    MAX_TERMS = 40


# c[k] for k up to `largest`.
cdef struct Exponents:
    int32_t* c
    Py_ssize_t largest


cdef struct Series:
    double terms[MAX_TERMS]  # of w^2, w^4, ...
    Py_ssize_t count
    double unit  # w over s


cdef inline void find_exponents(
    const Order* x, const Order* y, Exponents* out
) noexcept nogil:
    """Fill in up to `x.size + 1` exponents. Each stratum has a strict variable."""
    cdef Py_ssize_t stratum, rank, start, end
    cdef const Order* tied
    memset(out.c, 0, (x.size + 1) * sizeof(int32_t))
    for stratum in range(x.n_strata):
        start, end, tied = x.starts[stratum], x.starts[stratum + 1], y
        for rank in range(start, start if x.strict else end):
            if x.above[rank] != rank + 1:
                tied = x
                break
        # Each event gives the number at risk, and its place among the events tied.
        for rank in range(start, end):
            if is_observed(tied, rank):
                out.c[end - rank] += 1
                out.c[rank - tied.below[rank] + 1] -= 1
    out.largest = x.size
    while out.largest > 0 and out.c[out.largest] == 0:
        out.largest -= 1


cdef inline uint64_t digest(const Exponents* exponents) noexcept nogil:
    """Hash the exponents, so that pairs with one null get one key."""
    cdef uint64_t k, total = 0
    for k in range(<uint64_t> exponents.largest + 1):
        total += scramble(k + 1) * <uint64_t> exponents.c[k]
    return total


cdef inline bint log_tails(
    const Exponents* exponents, double variance, double top, double count, double* out
) noexcept nogil:
    """Set log P(D <= count) and log P(D >= count), for a count up to top / 2.

    Return False, with `out` unchanged, where the series would converge too slowly.
    """
    cdef Series series
    cdef double distance = top / 2 - count, spread = sqrt(variance)
    # A tilt of 3 deviations or more keeps the aliases of the trapezoid rule away.
    cdef double tilt = max(distance / spread, 3.0) / spread
    series.unit = exponents.largest / (2 * M_PI)
    # The largest |w| on the path: the tilt may grow, and the integrand lasts to 9.5
    # deviations. The series converges for |w| < 1, and quickly below 0.6.
    cdef double reach = series.unit * hypot(1.15 * tilt, 9.5 / spread)
    if not reach < 0.6:
        return False
    _expand(exponents, reach, &series)
    if distance > 3 * spread:
        for _ in range(4):
            tilt *= distance / _tilted_distance(&series, tilt)

    cdef double step = 2 * M_PI / (13 * spread), angle = 0, decay = exp(-tilt)
    cdef double real, imaginary, peak, size = 1, pole_x, pole_y, mass, below = 0, at = 0
    _evaluate(&series, -tilt, 0, &peak, &imaginary)
    while size > 1e-16:
        if not series.unit * hypot(tilt, angle) <= reach:
            return False
        _evaluate(&series, -tilt, angle, &real, &imaginary)
        size, imaginary = exp(real - peak), imaginary + angle * distance
        mass = size if angle else size / 2
        real, imaginary = mass * cos(imaginary), mass * sin(imaginary)
        # Dividing by 1 - exp(s) turns the probabilities into their cumulative sums.
        pole_x = 2 * decay * sin(angle / 2) ** 2 - expm1(-tilt)
        pole_y = -decay * sin(angle)
        below += (real * pole_x + imaginary * pole_y) / (pole_x**2 + pole_y**2)
        at += real
        angle += step
    out[0] = peak - tilt * distance + log(below * step / M_PI)
    if 2 * count + 1 == top:
        out[0] = -M_LN2  # so that a two-sided p is exactly 1
    out[1] = log1p(-exp(out[0]) * (1 - at / below))
    return True


cdef inline void _expand(
    const Exponents* exponents, double reach, Series* out
) noexcept nogil:
    """Find the terms that matter up to |w| = `reach`."""
    cdef Py_ssize_t j, k, count = min(<Py_ssize_t> (-19 / log(reach)) + 2, MAX_TERMS)
    cdef double power, square
    cdef double sums[MAX_TERMS]
    cdef double zetas[MAX_TERMS]  # at 2, 4, ..., by Euler's recurrence
    memset(sums, 0, sizeof(sums))
    for k in range(1, exponents.largest + 1):
        if exponents.c[k]:
            power, square = exponents.c[k], (<double> k / exponents.largest) ** 2
            for j in range(count):
                power *= square
                sums[j] += power
    for j in range(count):
        zetas[j] = 0 if j else M_PI * M_PI / 6
        for k in range(j):
            zetas[j] += zetas[k] * zetas[j - 1 - k] / (j + 1.5)
        out.terms[j] = (-1 if j % 2 else 1) * zetas[j] * sums[j] / (j + 1)
    out.count = count


cdef inline double _tilted_distance(const Series* series, double tilt) noexcept nogil:
    cdef double total = 0, square = (series.unit * tilt) ** 2
    cdef Py_ssize_t j
    for j in range(series.count - 1, -1, -1):
        total = (total + 2 * (j + 1) * series.terms[j]) * square
    return total / tilt


cdef inline void _evaluate(
    const Series* series, double x, double y, double* real, double* imaginary
) noexcept nogil:
    """Find the cumulant function at s = x + i y."""
    cdef double u = series.unit**2 * (x * x - y * y), v = series.unit**2 * 2 * x * y
    cdef double a = 0, b = 0
    cdef Py_ssize_t j
    for j in range(series.count - 1, -1, -1):
        a += series.terms[j]
        a, b = a * u - b * v, a * v + b * u
    real[0], imaginary[0] = a, b
