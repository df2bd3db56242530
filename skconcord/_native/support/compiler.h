/* All the C that depends on the compiler. Each function has a form in GNU C, for gcc
   and clang, and one in plain C11 that gives the same result. */

#ifndef SKCONCORD_COMPILER_H
#define SKCONCORD_COMPILER_H

#include <stddef.h>
#include <stdint.h>

#if defined(__GNUC__) && !defined(SKCONCORD_PLAIN_C)
#define GNU_C 1
#else
#define GNU_C 0
#endif

/* The processor */

static inline int cpu_has_avx2(void) {
#if GNU_C && defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("popcnt");
#else
    return 0;
#endif
}

static inline void prefetch(const void *address) {
#if GNU_C
    __builtin_prefetch(address);
#else
    (void)address;
#endif
}

/* Words */

static inline int count_ones(uint64_t word) {
/* Where x86 lacks the instruction, the builtin is a slow call. */
#if GNU_C && (defined(__POPCNT__) || !defined(__x86_64__))
    return __builtin_popcountll(word);
#else
    word -= word >> 1 & 0x5555555555555555u;
    word = (word & 0x3333333333333333u) + (word >> 2 & 0x3333333333333333u);
    word = (word + (word >> 4)) & 0x0F0F0F0F0F0F0F0Fu;
    return (int)(word * 0x0101010101010101u >> 56);
#endif
}

/* The word must not be 0. */
static inline int leading_zeros(uint64_t word) {
#if GNU_C
    return __builtin_clzll(word);
#else
    for (int shift = 1; shift < 64; shift *= 2)
        word |= word >> shift;
    return count_ones(~word);
#endif
}

/* Return the high word of a * b, and store the low one. */
static inline uint64_t multiply_wide(uint64_t a, uint64_t b, uint64_t *low) {
#if GNU_C && defined(__SIZEOF_INT128__)
    __uint128_t product = (__uint128_t)a * b;
    *low = (uint64_t)product;
    return (uint64_t)(product >> 64);
#else
    uint64_t a0 = (uint32_t)a, a1 = a >> 32, b0 = (uint32_t)b, b1 = b >> 32;
    uint64_t first = a1 * b0 + (a0 * b0 >> 32), second = a0 * b1 + (uint32_t)first;
    *low = a * b;
    return a1 * b1 + (first >> 32) + (second >> 32);
#endif
}

/* Vectors */

#if GNU_C
#ifdef __AVX2__
#define VECTOR_BYTES 32
#else
#define VECTOR_BYTES 16
#endif
#define VECTOR __attribute__((vector_size(VECTOR_BYTES), aligned(2), may_alias))
typedef double vector_f64 VECTOR;
typedef uint64_t vector_u64 VECTOR;
typedef uint32_t vector_u32 VECTOR;
typedef int32_t vector_i32 VECTOR;
typedef uint16_t vector_u16 VECTOR;
typedef int16_t vector_i16 VECTOR;
#define ONE_IF(comparison) (-(vector_u32)(comparison))
#else
typedef double vector_f64;
typedef uint64_t vector_u64;
typedef uint32_t vector_u32;
typedef int32_t vector_i32;
typedef uint16_t vector_u16;
#define ONE_IF(comparison) (comparison)
#endif

#define VECTOR_DOUBLES (sizeof(vector_f64) / sizeof(double))

static inline vector_f64 broadcast(double value) {
    vector_f64 zero = {0};
    return zero + value;
}

static inline vector_f64 larger(vector_f64 a, vector_f64 b) {
#if GNU_C
    vector_u64 first = (vector_u64)(a > b);
    return (vector_f64)((first & (vector_u64)a) | (~first & (vector_u64)b));
#else
    return a > b ? a : b;
#endif
}

static inline int64_t count_vector_ones(vector_u64 bits) {
#if GNU_C
    int64_t total = 0;
    for (size_t k = 0; k < VECTOR_BYTES / 8; k++)
        total += count_ones(bits[k]);
    return total;
#else
    return count_ones(bits);
#endif
}

/* Add three bits in each place: keep the sums' low bits, and return the carries. */
static inline vector_u64 carry_save(vector_u64 *low, vector_u64 a, vector_u64 b) {
    vector_u64 odd = a ^ b, carries = (a & b) | (*low & odd);
    *low ^= odd;
    return carries;
}

/* Count the bits within `mask` at which a and b differ, in a multiple of 32 words.
   Carry-save adders leave one vector in eight to count (Harley and Seal's method). */
static inline int64_t count_differences(
    const uint64_t *a, const uint64_t *b, const uint64_t *mask, size_t words
) {
    vector_u64 ones = {0}, twos = {0}, fours = {0}, first, second, low, high;
    int64_t eights = 0;
#define AT(array, n) ((const vector_u64 *)(array + k))[n]
#define ADD_TWO(n) carry_save(&ones, (AT(a, n) ^ AT(b, n)) & AT(mask, n), \
    (AT(a, n + 1) ^ AT(b, n + 1)) & AT(mask, n + 1))
    for (size_t k = 0; k < words; k += sizeof(vector_u64)) {
        first = ADD_TWO(0), second = ADD_TWO(2);
        low = carry_save(&twos, first, second);
        first = ADD_TWO(4), second = ADD_TWO(6);
        high = carry_save(&twos, first, second);
        eights += count_vector_ones(carry_save(&fours, low, high));
    }
#undef ADD_TWO
#undef AT
    return 8 * eights + 4 * count_vector_ones(fours) + 2 * count_vector_ones(twos)
        + count_vector_ones(ones);
}

/* Add 1 to the counts after `slot`, in a node of 16. */
#define DEFINE_BUMP(name, type, vector)                                           \
    static inline void name(type *node, size_t slot) {                            \
        static const type step[32] = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, \
            0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1};                   \
        for (size_t k = 0; k < 16 * sizeof(type); k += sizeof(vector))            \
            *(vector *)((char *)node + k) +=                                      \
                *(const vector *)((const char *)(step + 15 - slot) + k);          \
    }
DEFINE_BUMP(bump16, uint16_t, vector_u16)
DEFINE_BUMP(bump32, uint32_t, vector_u32)

/* Sixteen counts, side by side. */
#define TALLY_VECTORS (64 / sizeof(vector_u32))
typedef struct { vector_u32 parts[TALLY_VECTORS]; } Tallies;

/* Add 1 to each count k for which `values[k]` is less than `bound`. */
static inline void count_less(Tallies *tallies, const int32_t *values, int32_t bound) {
    for (size_t k = 0; k < TALLY_VECTORS; k++)
        tallies->parts[k] += ONE_IF(((const vector_i32 *)values)[k] < bound);
}

static inline void count_greater(Tallies *tallies, const int32_t *values, int32_t bound) {
    for (size_t k = 0; k < TALLY_VECTORS; k++)
        tallies->parts[k] += ONE_IF(((const vector_i32 *)values)[k] > bound);
}

static inline int64_t sum_tallies(const Tallies *tallies) {
    int64_t total = 0;
    for (size_t k = 0; k < 16; k++)
        total += ((const uint32_t *)tallies->parts)[k];
    return total;
}

/* The ranks in [start, start + width), each worth `sign`. */
typedef struct { uint32_t start, width; int sign; } Band;

#if GNU_C
static inline vector_u16 pack_block(const int32_t *ranks) {
    const vector_u32 *halves = (const vector_u32 *)ranks;
    return (vector_u16)(halves[0] | halves[1] << 16);
}

/* -1 in the lanes within the band. The bias makes it one signed comparison. */
static inline vector_u16 lanes_within(vector_u16 ranks, Band band) {
    vector_u16 biased = ranks + (uint16_t)(0x8000 - band.start);
    return (vector_u16)((vector_i16)biased < (int16_t)(band.width ^ 0x8000));
}
#endif

/* Count the ranks in each of two bands. There must be at least 16 ranks and fewer
   than 2**16, all below 2**16. */
static inline void count_short_ranks(
    const int32_t *ranks, size_t size, Band a, Band b, int32_t *counts
) {
    uint16_t total_a = 0, total_b = 0;
#if GNU_C
    static const int32_t places[16] = {
        0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
    };
    /* The first block is cut short, so that the others are whole. */
    size_t lanes = VECTOR_BYTES / 2, k = size % lanes;
    Band first = {0, (uint32_t)k, 1};
    vector_u16 block = pack_block(ranks);
    vector_u16 kept = lanes_within(pack_block(places), first);
    vector_u16 in_a = -(kept & lanes_within(block, a));
    vector_u16 in_b = -(kept & lanes_within(block, b));
    for (; k < size; k += lanes) {
        block = pack_block(ranks + k);
        in_a -= lanes_within(block, a);
        in_b -= lanes_within(block, b);
    }
    for (k = 0; k < lanes; k++) {
        total_a += in_a[k];
        total_b += in_b[k];
    }
#else
    for (size_t k = 0; k < size; k++) {
        total_a += (uint32_t)ranks[k] - a.start < a.width;
        total_b += (uint32_t)ranks[k] - b.start < b.width;
    }
#endif
    counts[0] = total_a;
    counts[1] = total_b;
}

#endif
