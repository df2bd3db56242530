# What compiler.h offers, and documents.

from libc.stdint cimport int32_t, int64_t, uint16_t, uint32_t, uint64_t

cdef extern from "compiler.h" nogil:
    bint cpu_has_avx2()
    void prefetch(const void* address)

    int count_ones(uint64_t word)
    int leading_zeros(uint64_t word)
    uint64_t multiply_wide(uint64_t a, uint64_t b, uint64_t* low)

    # Cython takes a vector for one number, and C does its arithmetic on each entry.
    ctypedef double vector_f64
    const size_t VECTOR_DOUBLES
    vector_f64 broadcast(double value)
    vector_f64 larger(vector_f64 a, vector_f64 b)

    int64_t count_differences(
        const uint64_t* a, const uint64_t* b, const uint64_t* mask, size_t words
    )

    void bump16(uint16_t* node, size_t slot)
    void bump32(uint32_t* node, size_t slot)

    ctypedef struct Tallies:
        pass

    void count_less(Tallies* lanes, const int32_t* values, int32_t bound)
    void count_greater(Tallies* lanes, const int32_t* values, int32_t bound)
    int64_t sum_tallies(const Tallies* lanes)

    ctypedef struct Band:
        uint32_t start, width
        int sign

    void count_short_ranks(
        const int32_t* ranks, size_t size, Band a, Band b, int32_t* counts
    )
