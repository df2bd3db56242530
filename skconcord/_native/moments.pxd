# A variable's sums over its own pairs, and what two of them say about the null.

from libc.stdint cimport int32_t


# Sums over one stratum. A rank's net weight is its lower partners' less its higher.
cdef struct Moments:
    double weight, squares  # of the pairs that the variable orders
    double net_squares
    double concentration  # the sum of the ranks' squared shares of `net_squares`
    # Of a correlation's scores alone:
    double powers[7]  # the sums of their third to ninth powers
    double gap  # the widest between neighbours, less so towards the ends


cdef inline double residue(const Moments* moments, double n) noexcept nogil:
    """Sum the squares of what the ranks' net weights leave of the signed weights."""
    return max(2 * (moments.squares - moments.net_squares / n), 0.0)


cdef inline double linear_variance(
    const Moments* x, const Moments* y, double n
) noexcept nogil:
    """Return the part of `net_variance` that the ranks' net weights explain."""
    return x.net_squares * y.net_squares / (n * n * (n - 1)) if n > 1 else 0


cdef inline double net_variance(
    const Moments* x, const Moments* y, double n
) noexcept nogil:
    """Return the variance of C - D under the permutations of a stratum of n."""
    cdef double linear = linear_variance(x, y, n)
    if n <= 2:
        return linear
    return linear + residue(x, n) * residue(y, n) / (2 * (n - 1) * (n - 2))


# The moments of two variables in each of `count` strata, which begin at `starts`.
cdef struct Strata:
    const Moments* x
    const Moments* y
    const int32_t* starts
    Py_ssize_t count


cdef inline double size_of(const Strata* strata, Py_ssize_t k) noexcept nogil:
    return strata.starts[k + 1] - strata.starts[k]


cdef inline double total_variance(const Strata* strata) noexcept nogil:
    """Return the variance of C - D under permutation."""
    cdef Py_ssize_t k
    cdef double variance = 0
    for k in range(strata.count):
        variance += net_variance(&strata.x[k], &strata.y[k], size_of(strata, k))
    return variance


cdef inline double effective_size(const Strata* strata, double variance) noexcept nogil:
    """Return (sum u^2)^2 / sum u^4 for the net weights u, on the side with less.

    Strata weigh their shares of the variance; see doc/methods.md.
    """
    cdef Py_ssize_t k
    cdef double part, total = 0, in_x = 0, in_y = 0
    for k in range(strata.count):
        part = linear_variance(&strata.x[k], &strata.y[k], size_of(strata, k))
        part /= variance
        total += part
        in_x += part * part * strata.x[k].concentration
        in_y += part * part * strata.y[k].concentration
    return total * total / max(in_x, in_y)


cdef inline double expected_ties(const Strata* strata) noexcept nogil:
    """Count the pairs that the coarser variable orders and the finer likely ties."""
    cdef Py_ssize_t k
    cdef double n, a, b, count = 0
    for k in range(strata.count):
        n, a, b = size_of(strata, k), strata.x[k].weight, strata.y[k].weight
        if n > 1:
            count += min(a, b) * (1 - max(a, b) / (n * (n - 1) / 2))
    return count
