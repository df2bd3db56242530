# The saddlepoint of a sum of products of scores, from its first six exact cumulants.
#
# Under permutation, each moment of the sum is a combination of the two variables' power
# sums. The series K(t) = sum of c_j t^j / j! is cut after j = 4, 5 and 6, and the
# differences between the three deviates r* estimate the error.

from libc.math cimport NAN, copysign, fabs, sqrt

from ..moments cimport Moments, Strata, size_of
from ..tile cimport Deviate
from .deviate cimport r_star

cdef enum:
    FEWEST = 10  # effective observations; with fewer, six cumulants miss the tail

# The factor of each product of power sums: p32 is that of the third times the second.
cdef struct Weights:
    double p2, p3, p4, p22, p5, p32, p6, p42, p33, p222


cdef inline void _distinct_sums(const Moments* of, double* out) noexcept nogil:
    """Sum products of powers over distinct observations, for each partition of 4 to 6.

    The scores sum to 0, so some partitions differ from others only by a factor.
    """
    cdef double p2 = of.squares, p3 = of.powers[0], p4 = of.powers[1]
    cdef double p5 = of.powers[2], p6 = of.powers[3]
    cdef double p22 = p2 * p2, p32 = p3 * p2, p42 = p4 * p2, p33 = p3 * p3
    out[0], out[1], out[2] = p22 - p4, 2 * p4 - p22, 3 * p22 - 6 * p4  # 22, 211, 1111
    out[3], out[4], out[5] = p32 - p5, 2 * p5 - p32, 2 * p5 - 2 * p32  # 32, 311, 221
    out[6], out[7] = 5 * p32 - 6 * p5, 24 * p5 - 20 * p32  # 2111, 11111
    out[8], out[9], out[10] = p42 - p6, p33 - p6, 2 * p6 - p42  # 42, 33, 411
    out[11] = 2 * p6 - p42 - p33  # 321
    out[12] = 2 * p6 - 3 * p42 + p22 * p2  # 222
    out[13] = 3 * p42 + 2 * p33 - 6 * p6  # 3111
    out[14] = 5 * p42 + 2 * p33 - 6 * p6 - p22 * p2  # 2211
    out[15] = 24 * p6 - 18 * p42 - 8 * p33 + 3 * p22 * p2  # 21111
    out[16] = 90 * p42 + 40 * p33 - 120 * p6 - 15 * p22 * p2  # 111111


cdef inline void find_weights(const Moments* y, double n, Weights* out) noexcept nogil:
    """Find how one stratum's moments depend on the power sums of x, for this y."""
    cdef double b[17]
    cdef double w[7]  # one over the number of ways to pick so many observations in turn
    cdef Py_ssize_t k
    _distinct_sums(y, b)
    w[0] = 1
    for k in range(6):
        w[k + 1] = w[k] / (n - k) if n > k else 0

    # Each partition counts once for each way to group the factors like that.
    b[0], b[1], b[2] = 3 * b[0] * w[2], 6 * b[1] * w[3], b[2] * w[4]
    b[3], b[4], b[5] = 10 * b[3] * w[2], 10 * b[4] * w[3], 15 * b[5] * w[3]
    b[6], b[7] = 10 * b[6] * w[4], b[7] * w[5]
    b[8], b[9], b[10] = 15 * b[8] * w[2], 10 * b[9] * w[2], 15 * b[10] * w[3]
    b[11], b[12], b[13] = 60 * b[11] * w[3], 15 * b[12] * w[3], 20 * b[13] * w[4]
    b[14], b[15], b[16] = 45 * b[14] * w[4], 15 * b[15] * w[5], b[16] * w[6]

    # These multiply the `_distinct_sums` of x, whose terms are collected here.
    out.p2 = y.squares * (w[1] + w[2])
    out.p3 = y.powers[0] * (w[1] + 3 * w[2] + 4 * w[3])
    out.p4 = y.powers[1] * (w[1] + 4 * w[2]) - b[0] + 2 * b[1] - 6 * b[2]
    out.p22 = b[0] - b[1] + 3 * b[2]
    out.p5 = y.powers[2] * (w[1] + 5 * w[2]) - b[3] + 2 * (b[4] + b[5])
    out.p5 += 24 * b[7] - 6 * b[6]
    out.p32 = b[3] - b[4] - 2 * b[5] + 5 * b[6] - 20 * b[7]
    out.p6 = y.powers[3] * (w[1] + 6 * w[2]) - b[8] - b[9] + 2 * (b[10] + b[11] + b[12])
    out.p6 += 24 * b[15] - 6 * (b[13] + b[14]) - 120 * b[16]
    out.p42 = b[8] - b[10] - b[11] - 3 * b[12] + 3 * b[13] + 5 * b[14]
    out.p42 += 90 * b[16] - 18 * b[15]
    out.p33 = b[9] - b[11] + 2 * (b[13] + b[14]) - 8 * b[15] + 40 * b[16]
    out.p222 = b[12] - b[14] + 3 * b[15] - 15 * b[16]


cdef inline void add_weighted(
    const Moments* x, const Weights* of, double* out
) noexcept nogil:
    """Add one stratum's second to sixth cumulants to those entries of `out`."""
    cdef double p2 = x.squares, p3 = x.powers[0], p4 = x.powers[1]
    cdef double m2 = of.p2 * p2, m3 = of.p3 * p3, m4 = of.p4 * p4 + of.p22 * p2 * p2
    cdef double m5 = of.p5 * x.powers[2] + of.p32 * p3 * p2
    cdef double m6 = of.p6 * x.powers[3] + of.p42 * p4 * p2
    m6 += of.p33 * p3 * p3 + of.p222 * p2 * p2 * p2
    out[2] += m2
    out[3] += m3
    out[4] += m4 - 3 * m2 * m2
    out[5] += m5 - 10 * m3 * m2
    out[6] += m6 - 15 * m4 * m2 - 10 * m3 * m3 + 30 * m2 * m2 * m2


cdef inline void add_cumulants(
    const Moments* x, const Moments* y, double n, double* out
) noexcept nogil:
    """Add one stratum's cumulants, for a y that meets only this x."""
    cdef Weights weights
    find_weights(y, n, &weights)
    add_weighted(x, &weights, out)


cdef inline void from_cumulants(
    const Strata* strata, double total, double n_effective, Deviate* out
) noexcept nogil:
    """Approximate the tail beyond a total of products; NaN if the series fails."""
    cdef double cumulants[7]
    cdef double step = 0
    cdef Py_ssize_t k
    for k in range(7):
        cumulants[k] = 0
    for k in range(strata.count):
        add_cumulants(&strata.x[k], &strata.y[k], size_of(strata, k), cumulants)
        step = max(step, strata.x[k].gap * strata.y[k].gap)
    solve_series(cumulants, total, step, n_effective, out)


cdef inline void solve_series(
    const double* cumulants, double total, double step, double n_effective, Deviate* out
) noexcept nogil:
    """Find the deviate at `total`. The null's values may be up to `step` apart."""
    out.deviate, out.half_step, out.error = NAN, 0, NAN
    # Farther out, the terms that the series leaves out can outgrow its last ones.
    if not n_effective >= max(2 * total * total / cumulants[2], <double> FEWEST):
        return
    cdef double unit = 1 / sqrt(cumulants[2]), power = unit * unit
    cdef double c[7]  # the standardised cumulants
    cdef Py_ssize_t k
    for k in range(3, 7):
        power *= unit
        c[k] = cumulants[k] * power
    cdef double z = total * unit, tilt = z
    cdef double fourth = _deviate(c[3], c[4], 0, 0, z, &tilt)
    cdef double fifth = _deviate(c[3], c[4], c[5], 0, z, &tilt)
    out.deviate = _deviate(c[3], c[4], c[5], c[6], z, &tilt)
    # The formula itself leaves out terms of the order of the kurtosis.
    cdef double formula = (fabs(c[4]) / 8 + 5 * c[3] * c[3] / 24) / (1 + fabs(z))
    out.error = sqrt(
        (out.deviate - fifth) ** 2
        + (fifth - fourth) ** 2
        + formula**2
        + (step * unit / 2) ** 2
    )


cdef inline double _deviate(
    double c3, double c4, double c5, double c6, double z, double* tilt
) noexcept nogil:
    """Solve K'(t) = z by Newton's method from `tilt`, update that, and return r*."""
    cdef double t = tilt[0], slope, change, rate
    if fabs(z) < 1e-3:
        return z + c3 / 6  # its limit at the centre
    for _ in range(20):
        slope = 1 + t * (c3 + t * (c4 / 2 + t * (c5 / 6 + t * (c6 / 24))))
        change = t * (1 + t * (c3 / 2 + t * (c4 / 6 + t * (c5 / 24 + t * (c6 / 120)))))
        change = (z - change) / slope
        if not slope > 0:
            break
        if fabs(change) < 1e-7 * z * z / (1 + fabs(z)):
            rate = 0.5 + t * (c3 / 6 + t * (c4 / 24 + t * (c5 / 120 + t * (c6 / 720))))
            tilt[0], rate = t, copysign(sqrt(2 * t * (z - t * rate)), z)
            return r_star(rate, t * sqrt(slope))
        t += change
    return NAN
