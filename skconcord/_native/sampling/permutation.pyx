"""The one permutation loop: shuffle or enumerate, and evaluate a statistic."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t

from .random_bits cimport bit_source, bitgen_t, take_below
from ..order.ordering cimport Order
from ..statistic cimport Statistic, Sums
from ..support.interruptible cimport note_work


cdef inline void _shuffle_last(
    int32_t* items, Py_ssize_t size, Py_ssize_t count, bitgen_t* source
) noexcept nogil:
    """Take `count` Fisher-Yates steps from one draw, without bias."""
    cdef uint64_t picks[4]
    cdef uint64_t bits, outcomes
    cdef Py_ssize_t k
    while True:
        bits, outcomes = source.next_uint64(source.state), 1
        for k in range(count):
            picks[k] = take_below(&bits, size - k)
            outcomes *= size - k
        # Lemire's rejection, on the product of the bounds.
        if bits >= outcomes or bits >= -outcomes % outcomes:
            break
    for k in range(count):
        items[size - 1 - k], items[picks[k]] = items[picks[k]], items[size - 1 - k]


cdef inline void _shuffle_all(
    int32_t* items, Py_ssize_t size, bitgen_t* source
) noexcept nogil:
    while size > 1 << 14:
        _shuffle_last(items, size, 2, source)
        size -= 2
    while size > 4:
        _shuffle_last(items, size, 4, source)
        size -= 4
    if size > 1:
        _shuffle_last(items, size, size - 1, source)


cdef void _shuffle(
    const int32_t* starts, Py_ssize_t n_strata, int32_t* match, bitgen_t* source
) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n_strata):
        _shuffle_all(match + starts[k], starts[k + 1] - starts[k], source)


def sample(Statistic statistic, int32_t[::1] match, Py_ssize_t count, rng):
    """Shuffle `match` within strata `count` times, and return the statistic of each."""
    result = np.empty(count)
    cdef double[::1] values = result
    cdef bitgen_t* source = bit_source(rng)
    cdef Py_ssize_t draw
    cdef Sums sums
    with nogil:
        for draw in range(count):
            _shuffle(statistic.x.starts, statistic.x.n_strata, &match[0], source)
            statistic.evaluate(&match[0], &sums)
            values[draw] = statistic.value(sums)
            statistic.spend(10 * match.shape[0])
    return result


def shuffled(const int32_t[::1] starts, Py_ssize_t count, rng):
    """Return `count` permutations within the strata that begin at `starts`, in rows."""
    cdef Py_ssize_t draw, i, n_strata = starts.shape[0] - 1
    result = np.empty((count, starts[n_strata]), np.int32)
    cdef int32_t[:, ::1] matches = result
    cdef bitgen_t* source = bit_source(rng)
    cdef double unchecked = 0
    with nogil:
        for draw in range(count):
            for i in range(matches.shape[1]):
                matches[draw, i] = i
            _shuffle(&starts[0], n_strata, &matches[draw, 0], source)
            note_work(&unchecked, 5 * matches.shape[1])
    return result


cdef bint _advance(int32_t* items, Py_ssize_t size) noexcept nogil:
    """Step to the next arrangement; after the last, wrap round and return False."""
    cdef Py_ssize_t low = size - 2, high = size - 1
    while low >= 0 and items[low] >= items[low + 1]:
        low -= 1
    cdef bint advanced = low >= 0
    if advanced:
        while items[high] <= items[low]:
            high -= 1
        items[low], items[high] = items[high], items[low]
    low, high = low + 1, size - 1
    while low < high:
        items[low], items[high] = items[high], items[low]
        low, high = low + 1, high - 1
    return advanced


def enumerate_next(Statistic statistic, int32_t[::1] groups, Py_ssize_t count):
    """Return the statistic of the next `count` distinct arrangements of y.

    `groups` is the current arrangement, and is advanced in place. It names each tie
    group of y by its first rank.
    """
    cdef const Order* x = statistic.x
    result = np.empty(count)
    cdef double[::1] values = result
    cdef int32_t[::1] match = np.empty(x.size, np.int32)
    cdef int32_t[::1] unused = np.empty(x.size, np.int32)
    cdef Py_ssize_t draw, i, stratum, start
    cdef Sums sums
    with nogil:
        for draw in range(count):
            for i in range(x.size):
                unused[i] = i
            for i in range(x.size):
                match[i] = unused[groups[i]]
                unused[groups[i]] += 1
            statistic.evaluate(&match[0], &sums)
            values[draw] = statistic.value(sums)
            statistic.spend(10 * x.size)
            for stratum in range(x.n_strata):
                start = x.starts[stratum]
                if _advance(&groups[0] + start, x.starts[stratum + 1] - start):
                    break
    return result
