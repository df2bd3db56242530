# Where to cut a stratum in two, so that the tails of what is left are easier.

from libc.math cimport sqrt

from .tables cimport Stratum, Table, is_free
from .tilt cimport Model, Part, Point, is_fixed


# The upper piece starts at the level `first`. The terms of the tail are largest where
# about `taken` of its rows are taken, give or take `spread`.
cdef struct Cut:
    Stratum* stratum
    Py_ssize_t first
    double taken, spread


cdef inline void cut_off_largest(const Table* table, Cut* out) noexcept nogil:
    """Cut off the largest of the strata's lowest and highest levels."""
    cdef Stratum* stratum
    cdef Py_ssize_t s
    cdef double lowest, highest, largest = 0
    for s in range(table.size):
        stratum = &table.strata[s]
        if not is_free(stratum):
            continue
        lowest = stratum.levels[0].count
        highest = stratum.levels[stratum.size - 1].count
        if max(lowest, highest) > largest:
            largest, out.stratum = max(lowest, highest), stratum
            out.first = 1 if lowest > highest else stratum.size - 1
            out.taken = stratum.n - lowest if lowest > highest else highest
    out.taken *= out.stratum.m / out.stratum.n
    out.spread = sqrt(largest * out.stratum.m / out.stratum.n)


cdef inline void cut_by_variance(const Model* model, Cut* out) noexcept nogil:
    """Cut at the gap between scores that makes most of the tilted variance.

    If none makes a twentieth, cut off the lowest or highest level that makes most.
    """
    cdef const Part* part
    cdef const Point* point
    cdef Py_ssize_t s, k, last
    cdef double below, taken, both, gap, best = 0.05 * model.variance, best_end = -1
    cdef Cut end
    out.stratum = NULL
    for s in range(model.size):
        part = &model.parts[s]
        if is_fixed(part):
            continue
        below, taken, last = 0, part.stratum.m, part.stratum.size - 1
        for k in range(part.size):
            point = &part.points[k]
            if point.first:
                both = max(below * (1 - below / part.variance), 0.0)
                gap = part.stratum.levels[point.first].score
                gap -= part.stratum.levels[point.first - 1].score
                if both * gap * gap > best:
                    best = both * gap * gap
                    out[0] = Cut(part.stratum, point.first, taken, sqrt(both))
            below, taken = below + point.variance, taken - point.count * point.share
        for k in range(2):
            point = &part.points[k * (part.size - 1)]
            below = part.stratum.levels[k * last].count * point.variance / point.count
            taken = part.stratum.levels[k * last].count * point.share
            both = below * (point.slope - part.centre) ** 2
            if not both <= best_end:
                best_end = both
                taken = taken if k else part.stratum.m - taken
                end = Cut(part.stratum, last if k else 1, taken, sqrt(below))
    if out.stratum == NULL:
        out[0] = end
