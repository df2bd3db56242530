"""Cut a variable into a few bins, and average its pair weights over them."""

from libc.math cimport ceil, fabs, sqrt, sqrtf
from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memset

from ..support.memory cimport reserve
from ..order.ordering cimport Order, is_observed
from ..moments cimport Moments, residue


cdef const Binned* get_bins(Side side, int level) except NULL nogil:
    """Return the bins of each stratum of a measured side; fewer in many strata.

    Each level is finer than the last. They depend on that variable alone, so a p-value
    is smooth in the statistic.
    """
    if side.derived.bins[level] != NULL:
        return <Binned*> side.derived.bins[level]
    cdef const Order* order = &side.order
    cdef Py_ssize_t stratum, stride, size = 0
    cdef Py_ssize_t resolution = max(COARSE_BINS, level * MAX_BINS // (LEVELS - 1))
    for stratum in range(order.n_strata):
        stride = _stride(side, stratum, resolution)
        size += stride * (2 * stride + 6)
    cdef size_t n_bytes = size * sizeof(double) + order.n_strata * sizeof(Binned)
    cdef double* memory = <double*> reserve(&side.bin_tables[level], n_bytes)
    memset(memory, 0, n_bytes)
    cdef Binned* strata = <Binned*> (memory + size)
    cdef float* steps = <float*> reserve(&side.bin_scratch, 9 * order.n_rows)
    cdef Binned* out
    for stratum in range(order.n_strata):
        out, stride = &strata[stratum], _stride(side, stratum, resolution)
        if stride == 0:
            continue
        out.cut.stride, out.cut.bins = stride, <uint8_t*> (steps + 2 * order.n_rows)
        out.cut.start = order.starts[stratum]
        out.cut.stop = order.starts[stratum + 1]
        out.cut.sizes, out.cut.ends = memory, <int32_t*> (memory + stride)
        out.inverse_sizes, out.grain = memory + 2 * stride, memory + 3 * stride
        out.u, out.v = memory + 4 * stride, memory + 5 * stride
        out.signed_rest = memory + 6 * stride
        out.absolute_rest = out.signed_rest + stride * stride
        memory = out.absolute_rest + stride * stride
        _place(side, out, steps, steps + order.n_rows)
        _average(side, out, &side.strata[stratum])
        out.cut.bins = NULL  # scratch space, which the next bins overwrite
    side.derived.bins[level] = strata
    return strata


cdef Py_ssize_t _stride(
    Side side, Py_ssize_t stratum, Py_ssize_t resolution
) noexcept nogil:
    """Return the most bins that a stratum may have; none if it orders no pair."""
    cdef double n = side.order.starts[stratum + 1] - side.order.starts[stratum]
    if not side.strata[stratum].net_squares > 0:
        return 0
    cdef double wanted = resolution * sqrt(sqrt(n / side.order.size))
    return 4 * <Py_ssize_t> ceil(min(wanted, n) / 4)


cdef void _place(Side side, Binned* out, float* steps, float* lengths) noexcept nogil:
    """Fill in the cut and its grain. A bin never splits a tie.

    A rank's step is the change, from the rank before, in the weight of its partners
    below and above. Bins take equal shares of the steps, weighted towards both ends,
    where the few observations lie that make a far tail.
    """
    cdef Cut* cut = &out.cut
    cdef const Order* order = &side.order
    cdef Py_ssize_t rank, start = cut.start, stop = cut.stop, kind
    cdef Py_ssize_t last[2]
    cdef double totals[2]
    cdef double unit = 0
    last[0] = last[1] = -1
    for rank in range(start, stop):
        unit = max(unit, fabs(side.lower[rank]) + side.higher[rank])
    unit = 1 / unit
    for rank in range(start, stop):
        kind = is_observed(order, rank)
        if last[kind] < 0:
            last[kind] = rank
        steps[rank] = unit * (
            fabs(side.lower[rank] - side.lower[last[kind]])
            + fabs(side.higher[rank] - side.higher[last[kind]])
        )
        last[kind] = rank
    cdef float low, n = stop - start
    cdef int32_t place
    for place in range(<int32_t> (stop - start)):
        low = place + <float> 0.5
        lengths[start + place] = sqrtf(steps[start + place] * n / (low * (n + 1 - low)))
        lengths[start + place] += <float> 0.75 * steps[start + place]
    totals[0] = totals[1] = 0
    for rank in range(start, stop):
        totals[is_observed(order, rank)] += lengths[rank]

    # Events and censored values order pairs so differently that they get bins apart.
    cdef Py_ssize_t n_censored = 0
    if last[0] >= 0:
        n_censored = 1 + <Py_ssize_t> (
            (cut.stride - 2) * totals[0] / (totals[0] + totals[1] + 1e-300) + 0.5
        )
    _walk(order, out, True, steps, lengths, totals[1], cut.stride - n_censored)
    cut.n_event_bins = cut.count
    if n_censored:
        _walk(order, out, False, steps, lengths, totals[0], cut.stride - cut.count)


cdef void _walk(
    const Order* order,
    Binned* out,
    bint events,
    const float* steps,
    const float* lengths,
    double left,
    Py_ssize_t available,
) noexcept nogil:
    """Add at most `available` bins, for the events or for the censored values."""
    cdef Cut* cut = &out.cut
    cdef Py_ssize_t rank, size = 0, index = cut.count
    cdef double walked = 0, goal = left / available, first = 0, second = 0
    cdef bint one_each = cut.stop - cut.start <= cut.stride and order.observed == NULL
    for rank in range(cut.start, cut.stop):
        if is_observed(order, rank) != events:
            continue
        walked += lengths[rank]
        first += steps[rank]
        second += steps[rank] * steps[rank]
        if available > 1 and (walked > goal or one_each and walked > 0):
            out.grain[index] = second / (first * first)
            cut.sizes[index] = size
            index, available, left = index + 1, available - 1, left - walked
            walked, goal, first, second, size = 0, max(left, 0) / available, 0, 0, 0
        cut.bins[rank], cut.ends[index] = index, rank + 1
        size += 1
    cut.sizes[index], cut.count = size, index + 1
    out.grain[index] = 1


cdef int _average(Side side, Binned* out, const Moments* moments) except -1 nogil:
    """Fill in the scores u and v, and the residual matrices."""
    cdef const Cut* cut = &out.cut
    cdef Py_ssize_t rank, k, j, stride = cut.stride
    cdef double n = cut.stop - cut.start, net, gross, uv = 0, vv = 0, u = 0, v = 0
    cdef double mean_gross = 2 * moments.weight / n, mean = mean_gross / (n - 1)
    k = cut.bins[cut.start]
    for rank in range(cut.start, cut.stop):
        if cut.bins[rank] != k:
            out.u[k], out.v[k], k = u, v, cut.bins[rank]
            u, v = out.u[k], out.v[k]
        net = side.lower[rank] - side.higher[rank]
        gross = side.lower[rank] + side.higher[rank] - mean_gross
        u, v, uv, vv = u + net, v + gross, uv + net * gross, vv + gross * gross
    out.u[k], out.v[k] = u, v
    cdef double per_partner = 1 / (n - 2) if n > 2 and moments.weight else 0
    out.uv, out.vv = uv / n * per_partner, vv * per_partner * per_partner
    for k in range(cut.count):
        out.inverse_sizes[k] = 1 / cut.sizes[k]
        out.u[k] *= out.inverse_sizes[k] / n
        out.v[k] *= out.inverse_sizes[k] * per_partner
    if n > 3 and moments.weight:  # the scores of a correlation have none
        out.absolute_squares = max(
            2 * moments.squares - n * (n - 1) * mean * mean - 2 * (n - 2) * out.vv, 0.0
        )

    cdef double* signed_rest = out.signed_rest
    cdef double* absolute_rest = out.absolute_rest
    cdef double above, below, pairs, negligible = 1e-10 * moments.squares
    if residue(moments, n) < negligible:
        out.signed_rest = NULL
    if out.absolute_squares < negligible:
        out.absolute_rest = NULL
    if out.signed_rest == NULL and out.absolute_rest == NULL:
        return 0
    side.weigh_bins(cut, signed_rest)
    for k in range(cut.count):
        for j in range(k + 1):
            pairs = out.inverse_sizes[k] * out.inverse_sizes[j]
            above = signed_rest[k * stride + j] * pairs
            below = signed_rest[j * stride + k] * pairs
            net = above - below - (out.u[k] - out.u[j])
            signed_rest[k * stride + j], signed_rest[j * stride + k] = net, -net
            # An observation is not its own partner.
            gross = mean + out.v[k] + out.v[j]
            gross = above + below - gross * (1 - (j == k) * out.inverse_sizes[k])
            absolute_rest[k * stride + j] = absolute_rest[j * stride + k] = gross
    return 0
