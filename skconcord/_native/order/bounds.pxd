# Find an Order's `below` and `above` from its sorted values.

from libc.stdint cimport UINT64_MAX, int32_t, uint8_t, uint64_t

from .ordering cimport Order, number

cdef enum:
    STREAMS = 4  # the stretches of a merge that advance together


cdef inline bint exceeds(number high, number low, double delta) noexcept nogil:
    """The one predicate that decides whether a variable orders a pair."""
    if number is double:
        return high - low > delta
    else:
        return delta < <double> UINT64_MAX and high - low > <uint64_t> delta


cdef inline void find_bounds(
    Order* order, const number* values, int32_t* bounds
) noexcept nogil:
    """Complete `order`. `bounds` has room for 2 * size + 1 ranks."""
    cdef Py_ssize_t stratum, rank, size = order.size
    cdef int32_t* above = bounds + size
    cdef int32_t jumps = 0, stalls = 0
    for stratum in range(order.n_strata):
        if order.delta > 0:
            merge(order, stratum, values, order.delta, bounds)
        else:
            _find_ties(order, stratum, values, bounds)
    for rank in range(1, size):
        jumps += bounds[rank] > bounds[rank - 1] + 1
        stalls += bounds[rank] == bounds[rank - 1]
    order.roughness, order.strict = jumps / (size + 1.0), stalls == 0
    if order.strict and order.observed == NULL:
        above, bounds[size] = bounds + 1, size  # both just count up
    else:
        for stratum in range(order.n_strata):
            if order.delta == 0:
                _invert_ties(order, stratum, bounds)
            if order.observed != NULL:
                _censor(order, stratum, above)
    order.below, order.above = bounds, above


cdef inline void _find_ties(
    const Order* order, Py_ssize_t stratum, const number* values, int32_t* below
) noexcept nogil:
    cdef Py_ssize_t rank, start = order.starts[stratum], low = start
    cdef const uint8_t* observed = order.observed
    cdef bint step
    below[start] = start
    for rank in range(start + 1, order.starts[stratum + 1]):
        step = exceeds(values[rank], values[rank - 1], 0)
        if observed != NULL:  # a censoring outlasts the events at its time
            step |= observed[rank - 1] > observed[rank]
        below[rank] = low = max(low, rank * step)


cdef inline void _invert_ties(
    const Order* order, Py_ssize_t stratum, int32_t* below
) noexcept nogil:
    cdef Py_ssize_t rank, high = order.starts[stratum + 1]
    for rank in reversed(range(order.starts[stratum], high)):
        below[order.size + rank] = high
        high = rank if below[rank] == rank else high


cdef inline void _censor(
    Order* order, Py_ssize_t stratum, int32_t* above
) noexcept nogil:
    """Leave nothing surely above a censored rank."""
    cdef int32_t rank, end = order.starts[stratum + 1]
    for rank in range(order.starts[stratum], end):
        above[rank] = above[rank] if order.observed[rank] else end
        order.strict &= above[rank] == rank + 1


cdef inline void merge(
    const Order* order,
    Py_ssize_t stratum,
    const number* values,
    double delta,
    int32_t* bounds,
) noexcept nogil:
    """Fill in a stratum's `below` at `bounds`, and its `above` a whole size later.

    A low and a high rank climb the stratum. At each step one of them has found its
    bound in the other, and moves on. `step` is the sum of the two.
    """
    cdef Py_ssize_t start = order.starts[stratum], end = order.starts[stratum + 1]
    cdef Py_ssize_t k, low, step, taken, length, size = order.size
    cdef Py_ssize_t lows[STREAMS]
    cdef Py_ssize_t steps[STREAMS]
    low, step = start, 2 * start
    if end - start >= 32:
        # A step waits for the one before it, so several streams take hardly longer.
        low = _bisect(values, start, end - 1, end - 1, 0, delta)
        length = (low + end - 2 * start) // STREAMS
        for k in range(STREAMS):
            steps[k] = step = 2 * start + k * length
            lows[k] = _bisect(
                values, max(start, step - end + 1), step // 2, step - 1, 1, delta
            )
        for taken in range(length):
            for k in range(STREAMS):
                step = steps[k] + taken
                lows[k] += _settle(values, lows[k], step, delta, bounds, size)
        low, step = lows[STREAMS - 1], steps[STREAMS - 1] + length
    while step - low < end:
        low += _settle(values, low, step, delta, bounds, size)
        step += 1
    for k in range(low, end):
        bounds[size + k] = end


cdef inline bint _settle(
    const number* values,
    Py_ssize_t low,
    Py_ssize_t step,
    double delta,
    int32_t* bounds,
    Py_ssize_t size,
) noexcept nogil:
    """Store the bound of one of the two ranks. Return whether it was the low one."""
    cdef Py_ssize_t high = step - low
    cdef bint is_ordered = exceeds(values[high], values[low], delta)
    cdef Py_ssize_t mask = -<Py_ssize_t> is_ordered  # a branch would be mispredicted
    cdef Py_ssize_t rank = high + ((low - high) & mask)
    bounds[rank + (size & mask)] = step - rank
    return is_ordered


cdef inline Py_ssize_t _bisect(
    const number* values,
    Py_ssize_t first,
    Py_ssize_t last,
    Py_ssize_t high,
    Py_ssize_t slope,
    double delta,
) noexcept nogil:
    """Find the first low rank that the rank `high - slope * low` does not exceed."""
    cdef Py_ssize_t low
    while first < last:
        low = (first + last) // 2
        if exceeds(values[high - slope * low], values[low], delta):
            first = low + 1
        else:
            last = low
    return first
