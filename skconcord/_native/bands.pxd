# Count the ranks that lie in two bands: the inner loop of a swap under CI and rCI.

from libc.stdint cimport int32_t, uint32_t


cdef extern from * nogil:
    """
    /* The ranks in [start, start + width), each worth `sign`. */
    typedef struct { uint32_t start, width; int sign; } Band;

    #ifdef __AVX2__
    #define BLOCK 16
    #else
    #define BLOCK 8
    #endif
    typedef uint32_t longs
        __attribute__((vector_size(2 * BLOCK), aligned(4), may_alias));
    typedef uint16_t shorts __attribute__((vector_size(2 * BLOCK)));
    typedef int16_t signed_shorts __attribute__((vector_size(2 * BLOCK)));

    static inline shorts pack_block(const int32_t *ranks) {
        const longs *halves = (const longs *)ranks;
        return (shorts)(halves[0] | halves[1] << 16);
    }

    /* -1 in the lanes within the band. The bias makes it one signed comparison. */
    static inline shorts lanes_within(shorts ranks, Band band) {
        shorts biased = ranks + (uint16_t)(0x8000 - band.start);
        return (shorts)((signed_shorts)biased < (int16_t)(band.width ^ 0x8000));
    }

    static inline void count_short_ranks(
        const int32_t *ranks, size_t size, Band a, Band b, int32_t *counts
    ) {
        static const int32_t places[16] = {
            0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
        };
        /* The first block is cut short, so that the others are whole. */
        size_t k = size % BLOCK;
        Band first = {0, (uint32_t)k, 1};
        shorts block = pack_block(ranks);
        shorts kept = lanes_within(pack_block(places), first);
        shorts in_a = -(kept & lanes_within(block, a));
        shorts in_b = -(kept & lanes_within(block, b));
        uint16_t total_a = 0, total_b = 0;
        for (; k < size; k += BLOCK) {
            block = pack_block(ranks + k);
            in_a -= lanes_within(block, a);
            in_b -= lanes_within(block, b);
        }
        for (k = 0; k < BLOCK; k++) {
            total_a += in_a[k];
            total_b += in_b[k];
        }
        counts[0] = total_a;
        counts[1] = total_b;
    }
    """
    ctypedef struct Band:
        uint32_t start, width
        int sign

    # For at least 16 ranks and fewer than 2**16, which are all below 2**16 too.
    void count_short_ranks(
        const int32_t* ranks, size_t size, Band a, Band b, int32_t* counts
    )


cdef inline Band between(int32_t start, int32_t stop) noexcept nogil:
    cdef int sign = 1 if stop > start else -1
    return Band(min(start, stop), sign * (stop - start), sign)


cdef inline bint within(uint32_t rank, Band band) noexcept nogil:
    return rank - band.start < band.width
