# Sums in four fixed lanes: quick, and the same to the bit at any vector width.

cdef inline double add_up(const double* values, Py_ssize_t size) noexcept nogil:
    cdef double sums[4]
    cdef Py_ssize_t block, lane, k
    for lane in range(4):
        sums[lane] = 0
    for block in range(size // 4):
        for lane in range(4):
            sums[lane] += values[4 * block + lane]
    for k in range(size // 4 * 4, size):
        sums[0] += values[k]
    return (sums[0] + sums[2]) + (sums[1] + sums[3])
