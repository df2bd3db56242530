from ..side cimport LEVELS, Cut, Side

cdef enum:
    COARSE_BINS = 12
    MAX_BINS = 72


# One stratum of a variable, averaged over bins. A pair's signed weight is split into
# u[i] - u[j] and a residual, and its absolute weight into a mean, v[i] + v[j] and a
# residual. The residuals are the `rest` matrices, whose rows sum to zero. Arrays have
# `cut.stride` entries a side, padded with 0.
cdef struct Binned:
    Cut cut
    double* inverse_sizes
    double* u
    double* v
    double* signed_rest  # NULL where it vanishes
    double* absolute_rest
    double* grain  # for each edge between bins: 1 for one jump, 1 / k for k steps
    double vv, uv, absolute_squares  # sums of products of u, v and `absolute_rest`


cdef const Binned* get_bins(Side side, int level) except NULL nogil
