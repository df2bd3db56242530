# What is known of a measured pair, and the parts of it that follow from its sums.

from libc.math cimport NAN, sqrt
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memset

from .moments cimport Strata, effective_size, total_variance
from .statistic cimport Sums, observed_index
from .tie_error cimport tie_error


# A tail, as the normal one beyond `deviate`. The observed value's own share of the
# null reaches `half_step` to either side. `error` is in the same unit.
cdef struct Deviate:
    double deviate, half_step, error


# A pair that is only measured gets the fields up to `total`; the rest is for a test.
cdef struct Record:
    double statistic
    int64_t n_obs
    double concordant, discordant
    double total  # N, the index's denominator
    double tied_x, tied_y, tied_xy
    double n_pairs, n_effective, zscore
    double null_sd  # the statistic's standard deviation under permutation
    # Against the null of plain ranks in the feature's place: the statistic to look up,
    # the error in log p, and a key that is equal where that null is.
    double shared_statistic, shared_error
    uint64_t shared_key
    Deviate tail  # a correlation's from its power sums, or what `measure` was asked for
    char has_product  # the null's generating function is known
    char is_two_by_two
    char may_be_exact  # either of those, or it has few arrangements
    char keeps_response  # the feature has every row that the response has


cdef enum Ties:
    IGNORE, HALF_X, HALF_Y, HALF


cdef inline Ties read_ties(str name) except *:
    return <Ties> <int> ("ignore", "half_x", "half_y", "half").index(name)


cdef inline void clear(Record* out) noexcept nogil:
    memset(out, 0, sizeof(Record))
    out.statistic = out.zscore = out.shared_error = out.tail.deviate = NAN


cdef inline double denominator(
    Ties ties, double by_both, double by_x, double by_y, double pairs
) noexcept nogil:
    """Return N, from the pairs that both variables order, x, y, and all pairs."""
    if ties == HALF_X:
        return by_y
    if ties == HALF_Y:
        return by_x
    return pairs if ties == HALF else by_both


cdef inline void set_index(
    Record* out, Ties ties, Sums sums, double by_x, double by_y, double pairs
) noexcept nogil:
    """Fill in C, D and N, and the index."""
    out.concordant, out.discordant = sums.concordant, sums.discordant
    out.total = denominator(ties, sums.concordant + sums.discordant, by_x, by_y, pairs)
    out.statistic = observed_index(sums, out.total)


cdef inline void count_ties(
    Record* out, double by_x, double by_y, double pairs
) noexcept nogil:
    out.n_pairs = out.concordant + out.discordant
    out.tied_x = max(by_y - out.n_pairs, 0.0)
    out.tied_y = max(by_x - out.n_pairs, 0.0)
    out.tied_xy = max(pairs - out.n_pairs - out.tied_x - out.tied_y, 0.0)


cdef inline double standardise(
    Record* out, const Strata* strata, bint is_index
) noexcept nogil:
    """Fill in the z-score, if its numerator has a variance, and return that."""
    cdef double variance = total_variance(strata), net = out.statistic, scale = 1
    if is_index:
        net, scale = out.concordant - out.discordant, 2 * out.total
    if variance > 0:
        out.zscore, out.null_sd = net / sqrt(variance), sqrt(variance) / scale
        out.n_effective = effective_size(strata, variance)
    return variance


cdef inline void compare_with_ranks(
    Record* out, const Strata* strata, double variance, double tied, bint is_rounded
) noexcept nogil:
    """Fill in the shared tail's statistic and error; see `tie_error`."""
    cdef double net = out.concordant - out.discordant
    out.shared_error = tie_error(strata, variance, net, tied, is_rounded)
    out.shared_statistic = (out.concordant + tied / 2) / (out.n_pairs + tied)
