# The error of reading a tied feature's p-value from the null of plain ranks.
#
# Breaking the ties at random would give the feature exactly that null, and leave C - D
# unchanged on average. The error is how far C - D might then move, times the rate at
# which log p falls with it. No constant here is fitted.

from libc.math cimport fabs, sqrt

from .moments cimport Moments, Strata, net_variance, size_of
from .saddlepoint.deviate cimport normal_hazard


cdef inline double tie_error(
    const Strata* strata, double variance, double net, double tied, bint is_rounded
) noexcept nogil:
    """Return the standard error of log p, where x is the feature.

    `net` is C - D, and `tied` weighs the pairs that only y orders. If the sums are
    of real weights, `is_rounded`, a permutation with an equal sum may be missed.
    """
    cdef Py_ssize_t k
    cdef Moments ranks
    cdef double n, plain = 0, expected = 0, weight = 0, squares = 0
    for k in range(strata.count):
        n = size_of(strata, k)
        if n > 1:
            ranks.squares, ranks.net_squares = n * (n - 1) / 2, n * (n * n - 1) / 3
            plain += net_variance(&ranks, &strata.y[k], n)
            expected += strata.y[k].weight * (1 - strata.x[k].weight / ranks.squares)
            weight, squares = weight + strata.y[k].weight, squares + strata.y[k].squares
    if not (expected > 0 or is_rounded):
        return 0
    cdef double added = max(plain - variance, 0.0)  # to the null's, by breaking ties
    cdef double step = 2 * squares / weight  # between the null's values: two pairs

    # The variance of C - D over the ways to break these data's ties. It grows with the
    # weight of y's pairs that they hold, against the weight expected.
    cdef double moved = min(added * tied / expected, tied * tied) if expected > 0 else 0
    # With ties, or rounded sums, C - D may fall anywhere between two steps.
    moved += (step * (1 if is_rounded else min(expected + tied, 1.0))) ** 2 / 12

    # Log p falls at the normal hazard. Near the end of the support, p is a power of the
    # distance to it. The exponent counts the rows that carry it: z^2 / 3 there.
    cdef double z = fabs(net) / sqrt(plain)
    cdef double rate = normal_hazard(z) / sqrt(plain)
    rate += z * z / 3 / (weight - fabs(net) + step)
    # The second term is the change in the null itself.
    return rate * sqrt(moved + (rate * added / 2) ** 2)
