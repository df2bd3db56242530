"""Pair scores as the rows of a matrix."""

import numpy as np

from libc.math cimport sqrt

from .order.ordering cimport Order, Ordering, index_rows
from .powers cimport widest_gap
from .side cimport Side
from .support.interruptible cimport note_work


def pair_scores(Side side, list orderings, Ordering shared):
    """Score each ordering on the rows of `shared`, all of which it must have.

    Return the scores by the ranks of `shared`, scaled to a mean square of 1. Then, for
    each ordering: their length before that, the weight of the pairs that it orders, and
    the widest gap between its scaled scores.
    """
    cdef Py_ssize_t k, stratum, start, rank, count = len(orderings)
    cdef Py_ssize_t size = shared.c.size
    result, sums = np.empty((count, size)), np.zeros((3, count))
    cdef double[:, ::1] out = result, of = sums
    cdef double[::1] scores = np.empty(size + 1), work = np.empty(size + 1)
    cdef const Order* order = &side.order
    cdef double gap, squares, unit
    side.open(orderings)
    with nogil:
        for k in range(count):
            side.take(k, &shared.c)
            side.measure()
            squares = 0
            for stratum in range(order.n_strata):
                squares += side.strata[stratum].net_squares
            unit = sqrt(size / squares) if squares > 0 else 0
            for rank in range(size):
                scores[rank] = unit * (side.lower[rank] - side.higher[rank])
            index_rows(&side.order)
            for rank in range(size):
                out[k, rank] = scores[order.ranks[shared.c.rows[rank]]]
            of[0, k], of[1, k] = sqrt(squares), side.weight
            for stratum in range(order.n_strata):
                start, rank = order.starts[stratum], order.starts[stratum + 1]
                gap = widest_gap(&scores[start], rank - start, &work[0])
                of[2, k] = max(of[2, k], gap)
            note_work(&side.unchecked, 10 * size)
    return result, sums[0], sums[1], sums[2]
