"""Draw the index of many small groups against one column.

The first k rows of a random order are a random group of k, for every k at once.
"""

import numpy as np

from libc.stdint cimport int32_t, uint64_t

from .random_bits cimport scramble, take_below
from ..order.ordering cimport Order, Ordering
from ..support.interruptible cimport note_work


def sample_groups(
    Ordering ordering,
    const double[::1] lower,
    const double[::1] higher,
    const int32_t[:, ::1] sizes,
    const uint64_t[::1] seeds,
):
    """Return C - D and C + D of each group against the rest, by [sum, draw, group].

    `lower` and `higher` count each rank's partners, and `sizes[stratum, group]` its
    rows. There is a draw for each seed. A group's draws do not depend on the others.
    """
    cdef const Order* order = &ordering.c
    cdef const int32_t[::1] largest = np.max(sizes, axis=1)
    cdef Py_ssize_t draw, stratum, group, k, other, start, size, most = np.max(largest)
    result = np.zeros((2, seeds.shape[0], sizes.shape[1]))
    cdef double[:, :, ::1] out = result
    cdef double[:, ::1] sums = np.zeros((2, most + 1))  # of the first rows
    cdef int32_t[::1] pool = np.arange(order.size, dtype=np.int32)
    cdef int32_t[:, ::1] taken = np.empty((3, most + 1), np.int32)
    cdef int32_t* ranks = &taken[0, 0]
    cdef int32_t* aboves = &taken[1, 0]
    cdef int32_t* places = &taken[2, 0]
    cdef int32_t rank, above, inner
    cdef uint64_t state, bits
    cdef double unchecked = 0
    with nogil:
        for draw in range(seeds.shape[0]):
            for stratum in range(order.n_strata):
                if not largest[stratum]:
                    continue
                start = order.starts[stratum]
                size = order.starts[stratum + 1] - start
                state = scramble(seeds[draw] + stratum)
                for k in range(largest[stratum]):
                    state += 0x9E3779B97F4A7C15ULL  # SplitMix64
                    bits = scramble(state)  # biased by under 2^-32
                    places[k] = start + k + take_below(&bits, size - k)
                    rank, pool[places[k]] = pool[places[k]], pool[start + k]
                    above, inner = order.above[rank], 0
                    for other in range(k):  # pairs inside the group do not count
                        inner += (ranks[other] >= above) | (rank >= aboves[other])
                    ranks[k], aboves[k] = rank, above
                    sums[0, k + 1] = sums[0, k] + lower[rank] - higher[rank]
                    sums[1, k + 1] = sums[1, k] + lower[rank] + higher[rank] - 2 * inner
                for k in range(largest[stratum]):
                    pool[places[k]] = places[k]
                for group in range(sizes.shape[1]):
                    out[0, draw, group] += sums[0, sizes[stratum, group]]
                    out[1, draw, group] += sums[1, sizes[stratum, group]]
                note_work(&unchecked, 10 * largest[stratum] + sizes.shape[1])
    return result
