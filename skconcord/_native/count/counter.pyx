"""Count concordant and discordant pairs in O(n log n): CI, rCI and censoring.

Sweep along x, insert the y ranks that x has surely passed into a set, and ask how
many of them lie surely below and surely above the current y.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint32_t
from libc.string cimport memset

from ..support.compiler cimport (
    Band,
    Tallies,
    count_greater,
    count_less,
    count_short_ranks,
    prefetch,
    sum_tallies,
)
from ..support.memory cimport Buffer, release, reserve
from ..order.ordering cimport Order, is_observed
from .rankset cimport RankSet, count_before, empty_set, insert, lay_out
from ..statistic cimport Statistic, Sums

cdef enum:
    BATCH = 16  # the counts in `Tallies`
    CACHED = 1 << 15  # the most ranks whose bounds need no prefetch
    AHEAD = 16  # steps, by which they are prefetched

# The processor mispredicts a plain sweep at each jump of `below`. Batches are quicker
# from this share of jumps, and the variables trade places if that saves this share.
cdef double ROUGH = 0.1, ROUGHER = 0.05
cdef Py_ssize_t LONG = 256  # in fewer rows, it learns the jumps over permutations


cdef struct Counts:
    int64_t concordant, discordant


# Compile-time cases, which keep tests out of the inner loop.
ctypedef char Strict
ctypedef short Tied
ctypedef int Censored
ctypedef fused Case:
    Strict
    Tied
    Censored


cdef void _sweep(
    Case _case,
    const Order* x,
    const Order* y,
    Py_ssize_t stratum,
    const int32_t* match,
    char* memory,
    Counts* counts,
) noexcept nogil:
    cdef Py_ssize_t i, rank, passed = x.starts[stratum], end = x.starts[stratum + 1]
    cdef Py_ssize_t first = y.starts[stratum], size = y.starts[stratum + 1] - first
    cdef const int32_t* x_below = x.below
    cdef const int32_t* below = y.below
    cdef const int32_t* above = y.above
    cdef int64_t lower, inserted = 0, concordant = 0, discordant = 0
    cdef RankSet everyone = empty_set(memory, size), events = everyone
    if Case is Censored:
        # Only an event can be the lower of a pair, so events get a set of their own.
        events = empty_set(memory + everyone.n_bytes, size)

    for i in range(x.starts[stratum], end):
        while passed < x_below[i]:
            rank = match[passed]
            if rank >= 0 and (Case is not Censored or is_observed(x, passed)):
                insert(&everyone, rank - first)
                inserted += 1
                if Case is Censored and is_observed(y, rank):
                    insert(&events, rank - first)
            passed += 1
        if Case is not Strict and size > CACHED and i + AHEAD < end:
            _prefetch_bounds(y, match[i + AHEAD])
        rank = match[i]
        if rank < 0:
            continue
        if Case is Strict:
            lower = count_before(&everyone, rank - first)
            concordant += lower
            discordant += inserted - lower
        else:
            concordant += count_before(&events, below[rank] - first)
            discordant += inserted - count_before(&everyone, above[rank] - first)
    counts.concordant += concordant
    counts.discordant += discordant


cdef void _sweep_in_batches(
    const Order* x,
    const Order* y,
    Py_ssize_t stratum,
    const int32_t* match,
    char* memory,
    Counts* counts,
) noexcept nogil:
    """Insert 16 ranks at a time, and compare directly with those that wait.

    That takes more steps, but few branches depend on the data.
    """
    cdef Py_ssize_t k, i = x.starts[stratum], passed = i, end = x.starts[stratum + 1]
    cdef int32_t first = y.starts[stratum], size = y.starts[stratum + 1] - first
    cdef const int32_t* x_below = x.below
    cdef const int32_t* below = y.below
    cdef const int32_t* above = y.above
    cdef int32_t rank, low, high
    cdef int64_t inserted = 0, concordant = 0, discordant = 0
    cdef RankSet ranks = empty_set(memory, size)
    # The second half of each array has the ranks that wait. The first half never
    # counts, like an absent row, so the window that starts at k holds k ranks.
    cdef int32_t as_lower[2 * BATCH]
    cdef int32_t as_higher[2 * BATCH]
    cdef Tallies lowers, highers
    memset(&lowers, 0, sizeof(Tallies))
    memset(&highers, 0, sizeof(Tallies))
    for k in range(2 * BATCH):
        as_lower[k], as_higher[k] = size, -1

    while True:
        for k in range(min(end - passed, <Py_ssize_t> BATCH)):
            rank = match[passed + k] - first
            as_lower[BATCH + k] = min(<uint32_t> rank, <uint32_t> size)
            as_higher[BATCH + k] = rank
        while i < end and x_below[i] < passed + BATCH:
            if size > CACHED and i + AHEAD < end:
                _prefetch_bounds(y, match[i + AHEAD])
            rank = match[i]
            if rank >= 0:
                low, high = below[rank] - first, above[rank] - first
                concordant += count_before(&ranks, <uint32_t> low)
                discordant += inserted - count_before(&ranks, <uint32_t> high)
                count_less(&lowers, &as_lower[x_below[i] - passed], low)
                count_greater(&highers, &as_higher[x_below[i] - passed], high - 1)
            i += 1
        if i == end:
            break
        for k in range(BATCH):
            insert(&ranks, <uint32_t> as_lower[BATCH + k])
            inserted += as_lower[BATCH + k] < size
        passed += BATCH
    counts.concordant += concordant + sum_tallies(&lowers)
    counts.discordant += discordant + sum_tallies(&highers)


cdef inline void _prefetch_bounds(const Order* y, int32_t rank) noexcept nogil:
    prefetch(y.below + max(rank, 0))
    prefetch(y.above + max(rank, 0))


cdef Counts _count(
    const Order* x, const Order* y, const int32_t* match, char* memory
) noexcept nogil:
    """Count pairs, skipping the ranks of x that are matched to -1."""
    cdef Counts counts = Counts(0, 0)
    cdef Py_ssize_t stratum
    for stratum in range(x.n_strata):
        if x.observed != NULL or y.observed != NULL:
            _sweep[Censored](0, x, y, stratum, match, memory, &counts)
        elif x.roughness > ROUGH and x.size >= LONG:
            _sweep_in_batches(x, y, stratum, match, memory, &counts)
        elif y.strict:
            _sweep[Strict](0, x, y, stratum, match, memory, &counts)
        else:
            _sweep[Tied](0, x, y, stratum, match, memory, &counts)
    return counts


@cython.final
cdef class RankStatistic(Statistic):
    """CI and rCI, with or without censoring. It can observe unequal sets of rows."""

    cdef Buffer scratch
    cdef char* memory

    def __dealloc__(self):
        release(&self.scratch)

    cdef int bind(self, const Order* x, const Order* y) except -1 nogil:
        self.memory = <char*> reserve(&self.scratch, 2 * lay_out(NULL, y.size).n_bytes)
        return Statistic.bind(self, x, y)

    cdef int observe(self, const Order* x, const Order* y, Sums* sums) except -1 nogil:
        if x.roughness > y.roughness + ROUGHER:
            x, y = y, x
        return Statistic.observe(self, x, y, sums)

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        cdef Counts counts = _count(self.x, self.y, match, self.memory)
        sums.concordant, sums.discordant = counts.concordant, counts.discordant
        return 0

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        # A swap changes a third observation's pairs only if x orders it differently
        # against i and j, and y against r and s. Such ranks form a band on each side.
        cdef const Order* x = self.x
        cdef const Order* y = self.y
        cdef int32_t r = match[i], s = match[j]
        cdef Band x_lower = _between(x.below[i], x.below[j])
        cdef Band x_upper = _between(x.above[i], x.above[j])
        cdef Band y_lower = _between(y.below[s], y.below[r])
        cdef Band y_upper = _between(y.above[s], y.above[r])
        if y_lower.width == 0 and y_upper.width == 0:
            return
        cdef int32_t lower[2]
        cdef int32_t upper[2]
        match[i] = match[j] = y.size  # in no band
        _tally(match, x_lower, x.observed, y, y_lower, y_upper, lower)
        if x.strict and x.observed == NULL:  # both bands are the ranks between i and j
            upper[0], upper[1] = lower[0], lower[1]
        else:
            _tally(match, x_upper, NULL, y, y_lower, y_upper, upper)
        match[i], match[j] = r, s
        cdef int flip = 0
        if j >= x.above[i]:
            flip = (r >= y.above[s]) - (s >= y.above[r])
        sums.concordant += lower[0] + upper[1] + flip
        sums.discordant -= lower[1] + upper[0] + flip


cdef inline Band _between(int32_t start, int32_t stop) noexcept nogil:
    cdef int sign = 1 if stop > start else -1
    return Band(min(start, stop), sign * (stop - start), sign)


cdef inline bint _within(uint32_t rank, Band band) noexcept nogil:
    return rank - band.start < band.width


cdef inline void _tally(
    const int32_t* match,
    Band band,
    const unsigned char* x_observed,
    const Order* y,
    Band lower,
    Band upper,
    int32_t* out,
) noexcept nogil:
    """Count, with signs, the partners of a band of x that lie in two bands of y."""
    cdef int32_t in_lower = 0, in_upper = 0
    cdef Py_ssize_t k
    if x_observed != NULL or y.observed != NULL:
        for k in range(band.start, band.start + band.width):
            if x_observed == NULL or x_observed[k]:
                in_upper += _within(match[k], upper)
                if _within(match[k], lower):
                    in_lower += is_observed(y, match[k])
    elif band.width >= 16 and y.size < 1 << 16:
        count_short_ranks(match + band.start, band.width, lower, upper, out)
        in_lower, in_upper = out[0], out[1]
    else:
        for k in range(band.start, band.start + band.width):
            in_lower += _within(match[k], lower)
            in_upper += _within(match[k], upper)
    out[0] = band.sign * lower.sign * in_lower
    out[1] = band.sign * upper.sign * in_upper
