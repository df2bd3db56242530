"""Count the pairs of every column against every other, as a product of bits.

A column is two bits for each pair of rows within a stratum: whether it orders the pair,
and whether it puts the later row above. Packing takes quadratic time, and so pays only
where a column meets many others.
"""

import numpy as np

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memset

from ..order.ordering cimport Order, Ordering, is_observed
from ..support.compiler cimport count_differences, count_ones
from ..support.interruptible cimport note_work
from ..support.memory cimport Buffer, release, reserve

cdef enum:
    STRETCH = 1024  # words; that much of one y stays in the first cache
    GROUP = 32  # columns of x; a stretch of each stays in the second


# The pairs in word `index` that a column does not order.
cdef struct Gap:
    Py_ssize_t index
    uint64_t pairs


@cython.final
cdef class BitGrid:
    """Counts columns whose rows have these `places` within their strata.

    A row's pairs are with the earlier places, and its words begin at its entry in
    `offsets`. A column has `n_words` of them. The counts are quickest where x orders
    nearly all pairs.
    """

    cdef const int32_t[::1] places
    cdef const Py_ssize_t[::1] offsets
    cdef Py_ssize_t n_words, stride
    cdef size_t stratum_bytes  # with a bit for each row of the largest
    cdef double unchecked
    cdef Buffer x_memory, y_memory, gap_memory, scratch

    def __init__(self, places, offsets, Py_ssize_t n_words):
        self.places, self.offsets, self.n_words = places, offsets, n_words + 31 & ~31
        self.stride = self.n_words | 8  # an odd number of cache lines evicts less
        self.stratum_bytes = 8 * (np.max(places) // 64 + 1)

    def __dealloc__(self):
        release(&self.x_memory)
        release(&self.y_memory)
        release(&self.gap_memory)
        release(&self.scratch)

    def count(self, list xs, list ys):
        """Return C and D, by [y, x, which]."""
        cdef Py_ssize_t k, first, p = len(xs), q = len(ys), stride = self.stride
        cdef const Order* group[GROUP]
        cdef const Order* y
        result = np.zeros((q, p, 2))
        cdef double[:, :, ::1] out = result
        cdef Py_ssize_t[::1] lengths = np.empty(q, np.intp)
        cdef uint64_t* packed = <uint64_t*> reserve(&self.y_memory, 16 * stride * q)
        for k in range(q):
            y = &(<Ordering?> ys[k]).c
            result[k, :, 0] = ys[k].n_ordered
            with nogil:
                self.pack(y, packed + 2 * k * stride, packed + (2 * k + 1) * stride)
            lengths[k] = _used_words(packed + (2 * k + 1) * stride, self.n_words)
        for first in range(0, p, GROUP):
            for k in range(min(p - first, <Py_ssize_t> GROUP)):
                group[k] = &(<Ordering?> xs[first + k]).c
            with nogil:
                self.count_group(group, packed, &lengths[0], first, out)
        return result

    cdef int count_group(
        self,
        const Order** group,
        const uint64_t* ys,
        const Py_ssize_t* lengths,
        Py_ssize_t first,
        double[:, :, ::1] out,
    ) except -1 nogil:
        """Take what is unordered or discordant from the pairs that each y orders."""
        cdef Py_ssize_t size = min(out.shape[1] - first, <Py_ssize_t> GROUP)
        cdef Py_ssize_t i, j, start = 0, words, stride = self.stride
        cdef uint64_t* xs = <uint64_t*> reserve(&self.x_memory, 8 * stride * (size + 1))
        cdef Gap* gaps = <Gap*> reserve(&self.gap_memory, sizeof(Gap) * stride * size)
        cdef const Gap* firsts[GROUP]  # each x's gaps within the present stretch
        cdef const Gap* ends[GROUP]
        cdef const uint64_t* y
        cdef const Gap* gap
        cdef int64_t unordered, differing
        for i in range(size):
            self.pack(group[i], xs + i * stride, xs + size * stride)
            ends[i] = gaps
            gaps += self.find_gaps(xs + size * stride, gaps)
            gaps.index = self.n_words + STRETCH  # it ends the list
            gaps += 1

        while start < self.n_words:
            for i in range(size):
                firsts[i] = ends[i]
                while ends[i].index < start + STRETCH:
                    ends[i] += 1
            for j in range(out.shape[0]):
                words = min(lengths[j] - start, <Py_ssize_t> STRETCH)
                if words <= 0:
                    continue
                y = ys + 2 * j * stride
                for i in range(size):
                    differing = count_differences(
                        xs + i * stride + start, y + start, y + stride + start, words
                    )
                    # Where x has no order its bit is 0, so y's 1s seemed to differ.
                    gap, unordered = firsts[i], 0
                    while gap != ends[i]:
                        differing -= count_ones(y[gap.index] & gap.pairs)
                        unordered += count_ones(y[stride + gap.index] & gap.pairs)
                        gap += 1
                    out[j, first + i, 0] -= unordered + differing
                    out[j, first + i, 1] += differing
                note_work(&self.unchecked, size * words / 2)
            start += STRETCH
        return 0

    cdef int pack(
        self, const Order* order, uint64_t* signs, uint64_t* mask
    ) except -1 nogil:
        """Mark in `mask` the ordered pairs; in `signs`, those with a later top row."""
        cdef size_t n_bytes = self.stratum_bytes
        cdef uint64_t* passed = <uint64_t*> reserve(&self.scratch, n_bytes)
        cdef Py_ssize_t stratum, start, end, rank, other, k
        memset(signs, 0, 8 * self.n_words)
        memset(mask, 0, 8 * self.n_words)
        for stratum in range(order.n_strata):
            start, end = order.starts[stratum], order.starts[stratum + 1]
            memset(passed, 0, n_bytes)
            other = start
            for rank in range(start, end):
                while other < order.below[rank]:
                    if is_observed(order, other):
                        self.insert(passed, order.rows[other])
                    other += 1
                self.copy_earlier(passed, order.rows[rank], signs)
            memset(passed, 0, n_bytes)
            other = end
            for rank in reversed(range(start, end)):
                if is_observed(order, rank):
                    while other > order.above[rank]:
                        other -= 1
                        self.insert(passed, order.rows[other])
                    self.copy_earlier(passed, order.rows[rank], mask)
        for k in range(self.n_words):
            mask[k] |= signs[k]
        return note_work(&self.unchecked, 4 * self.n_words)

    cdef inline void insert(self, uint64_t* rows, Py_ssize_t row) noexcept nogil:
        rows[self.places[row] >> 6] |= <uint64_t> 1 << (self.places[row] & 63)

    cdef inline void copy_earlier(
        self, const uint64_t* rows, Py_ssize_t row, uint64_t* column
    ) noexcept nogil:
        cdef Py_ssize_t k, whole = self.places[row] >> 6
        column += self.offsets[row]
        for k in range(whole):
            column[k] = rows[k]
        if self.places[row] & 63:
            column[whole] = rows[whole] & _low_bits(self.places[row] & 63)

    cdef Py_ssize_t find_gaps(self, const uint64_t* mask, Gap* out) noexcept nogil:
        """List the words that have an unordered pair, and return how many there are."""
        cdef Py_ssize_t row, k, left, count = 0
        cdef uint64_t pairs
        for row in range(self.places.shape[0]):
            k, left = self.offsets[row], self.places[row]
            while left > 0:
                pairs = ~mask[k] & _low_bits(left) if left < 64 else ~mask[k]
                if pairs:
                    out[count] = Gap(k, pairs)
                    count += 1
                k, left = k + 1, left - 64
        return count


cdef Py_ssize_t _used_words(const uint64_t* mask, Py_ssize_t count) noexcept nogil:
    """Leave out the empty words at the end, which are those of the rarest rows."""
    while count and not mask[count - 1]:
        count -= 1
    return count + 31 & ~31


cdef inline uint64_t _low_bits(int count) noexcept nogil:
    return (<uint64_t> 1 << count) - 1
