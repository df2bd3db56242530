"""Count concordant and discordant pairs in O(n log n): CI, rCI and censoring.

Sweep along x, insert the y ranks that x has surely passed into a set, and ask how
many of them lie surely below and surely above the current y.
"""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memset

from .bands cimport between, within
from .compiler cimport Band, bump16, bump32, count_ones, count_short_ranks, prefetch
from .memory cimport Buffer, release, reserve
from .ordering cimport Order, is_observed
from .statistic cimport Statistic, Sums


# A bit per rank, under a tree of fan-out 16. Each entry of a level counts the members
# under its earlier siblings.
cdef struct RankSet:
    uint64_t* words
    uint16_t* low  # an entry per word
    uint32_t* high[6]  # an entry per 2**10 ranks, per 2**14, and so on
    int depth
    size_t n_bytes


cdef inline RankSet _lay_out(char* memory, size_t size) noexcept nogil:
    """Place a set for the ranks 0 to `size`; without memory, only measure it."""
    cdef RankSet ranks
    cdef size_t base = <size_t> memory, nodes = (size >> 10) + 1
    memset(&ranks, 0, sizeof(ranks))
    ranks.low = <uint16_t*> base
    ranks.n_bytes = 32 * nodes
    while nodes > 1:
        nodes = (nodes + 15) >> 4
        ranks.high[ranks.depth] = <uint32_t*> (base + ranks.n_bytes)
        ranks.n_bytes += 64 * nodes
        ranks.depth += 1
    ranks.words = <uint64_t*> (base + ranks.n_bytes)
    ranks.n_bytes += 32 * ((size >> 8) + 1)
    return ranks


cdef inline void _insert(const RankSet* ranks, size_t rank) noexcept nogil:
    cdef size_t entry = rank >> 6
    cdef int level
    ranks.words[entry] |= <uint64_t> 1 << (rank & 63)
    bump16(ranks.low + (entry >> 4 << 4), entry & 15)
    for level in range(ranks.depth):
        entry >>= 4
        bump32(ranks.high[level] + (entry >> 4 << 4), entry & 15)


cdef inline int64_t _count_before(const RankSet* ranks, size_t rank) noexcept nogil:
    cdef size_t entry = rank >> 6
    cdef uint64_t earlier = (<uint64_t> 1 << (rank & 63)) - 1
    cdef int64_t count = count_ones(ranks.words[entry] & earlier) + ranks.low[entry]
    cdef int level
    for level in range(ranks.depth):
        entry >>= 4
        count += ranks.high[level][entry]
    return count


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


cdef inline void _sweep(
    Case _case,
    const Order* x,
    const Order* y,
    Py_ssize_t stratum,
    const int32_t* match,
    char* memory,
    Counts* counts,
) noexcept nogil:
    cdef Py_ssize_t i, rank, passed = x.starts[stratum], first = y.starts[stratum]
    cdef size_t size = y.starts[stratum + 1] - first
    cdef const int32_t* x_below = x.below
    cdef const int32_t* below = y.below
    cdef const int32_t* above = y.above
    cdef int64_t lower, inserted = 0, concordant = 0, discordant = 0
    cdef RankSet everyone = _lay_out(memory, size), events = everyone
    memset(memory, 0, everyone.n_bytes)
    if Case is Censored:
        # Only an event can be the lower of a pair, so events get a set of their own.
        events = _lay_out(memory + everyone.n_bytes, size)
        memset(memory + everyone.n_bytes, 0, events.n_bytes)

    for i in range(x.starts[stratum], x.starts[stratum + 1]):
        while passed < x_below[i]:
            rank = match[passed]
            if rank >= 0 and (Case is not Censored or is_observed(x, passed)):
                _insert(&everyone, rank - first)
                inserted += 1
                if Case is Censored and is_observed(y, rank):
                    _insert(&events, rank - first)
            passed += 1
        if Case is not Strict and size > 1 << 15:
            rank = max(0, match[min(i + 16, x.size - 1)])
            prefetch(below + rank)
            prefetch(above + rank)
        rank = match[i]
        if rank < 0:
            continue
        if Case is Strict:
            lower = _count_before(&everyone, rank - first)
            concordant += lower
            discordant += inserted - lower
        else:
            concordant += _count_before(&events, below[rank] - first)
            discordant += inserted - _count_before(&everyone, above[rank] - first)
    counts.concordant += concordant
    counts.discordant += discordant


cdef Counts _count(
    const Order* x, const Order* y, const int32_t* match, char* memory
) noexcept nogil:
    """Count pairs, skipping the ranks of x that are matched to -1."""
    cdef Counts counts = Counts(0, 0)
    cdef Py_ssize_t stratum
    for stratum in range(x.n_strata):
        if x.observed != NULL or y.observed != NULL:
            _sweep[Censored](0, x, y, stratum, match, memory, &counts)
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
        self.memory = <char*> reserve(&self.scratch, 2 * _lay_out(NULL, y.size).n_bytes)
        return Statistic.bind(self, x, y)

    cdef int observe(self, const Order* x, const Order* y, Sums* sums) except -1 nogil:
        if x.roughness > y.roughness + 0.125:
            x, y = y, x  # the processor mispredicts a sweep at each jump of `below`
        return Statistic.observe(self, x, y, sums)

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        cdef Counts counts = _count(self.x, self.y, match, self.memory)
        sums.concordant, sums.discordant = counts.concordant, counts.discordant
        return 0

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        # A third observation matters only if it tells i from j, and also tells their
        # partners r and s apart. On each side, those that do lie in a band of ranks.
        cdef const Order* x = self.x
        cdef const Order* y = self.y
        cdef int32_t r = match[i], s = match[j]
        cdef Band x_lower = between(x.below[i], x.below[j])
        cdef Band x_upper = between(x.above[i], x.above[j])
        cdef Band y_lower = between(y.below[s], y.below[r])
        cdef Band y_upper = between(y.above[s], y.above[r])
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
                in_upper += within(match[k], upper)
                if within(match[k], lower):
                    in_lower += is_observed(y, match[k])
    elif band.width >= 16 and y.size < 1 << 16:
        count_short_ranks(match + band.start, band.width, lower, upper, out)
        in_lower, in_upper = out[0], out[1]
    else:
        for k in range(band.start, band.start + band.width):
            in_lower += within(match[k], lower)
            in_upper += within(match[k], upper)
    out[0] = band.sign * lower.sign * in_lower
    out[1] = band.sign * upper.sign * in_upper
