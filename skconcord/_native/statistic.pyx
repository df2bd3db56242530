"""What tiles and permutation loops need of a coefficient."""

import numpy as np

from libc.stdint cimport int32_t

from .support.memory cimport release, reserve
from .order.ordering cimport Order, Ordering, match_ranks
from .support.interruptible cimport note_work


def find_index(double concordant, double discordant, double total):
    """Return the index for these C, D and N."""
    return observed_index(Sums(concordant, discordant), total)


cdef class Statistic:
    """A coefficient of two variables on the same rows, under any pairing.

    A pairing, or `match`, gives the rank in y of each rank in x. The index's
    denominator is `fixed_total`, or C + D without one. An instance may hold scratch
    space, so it serves one thread. A tile makes one without variables, and has it
    `observe` one pair after another.
    """

    def __init__(self, Ordering x=None, Ordering y=None, fixed_total=None):
        if fixed_total is not None:
            self.has_fixed_total, self.fixed_total = True, fixed_total
        if x is not None:
            self.orderings = x, y
            self.bind(&x.c, &y.c)

    def __dealloc__(self):
        release(&self.pairing)

    cdef int bind(self, const Order* x, const Order* y) except -1 nogil:
        self.x, self.y = x, y
        return 0

    cdef int observe(self, const Order* x, const Order* y, Sums* sums) except -1 nogil:
        """Turn to two variables, and evaluate the pairing of their rows."""
        cdef int32_t* match = <int32_t*> reserve(&self.pairing, 4 * x.size)
        match_ranks(x, y, match)
        self.bind(x, y)
        sums.concordant = sums.discordant = 0
        return self.evaluate(match, sums) if x.size else 0

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        raise NotImplementedError

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        """Update `sums`, but not `match`, as if ranks i < j traded partners."""
        raise NotImplementedError

    cdef double value(self, Sums sums) noexcept nogil:
        cdef double total = sums.concordant + sums.discordant
        if self.has_fixed_total:
            total = self.fixed_total
        return index_of(sums, total) if total > 0 else 0.5

    cdef int spend(self, double steps) except -1 nogil:
        return note_work(&self.unchecked, steps)

    def sums(self, const int32_t[::1] match):
        """Return C and D."""
        cdef Sums sums = Sums(0, 0)
        if match.shape[0]:
            with nogil:
                self.evaluate(&match[0], &sums)
        return sums.concordant, sums.discordant


cdef class CallbackStatistic(Statistic):
    """A statistic whose sums come from a Python function of the pairing."""

    cdef object function

    def __init__(self, function, *variables):
        super().__init__(*variables)
        self.function = function

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        with gil:
            # A copy: the traceback of a kernel that raises outlives `match`.
            pairing = np.array(<int32_t[:self.x.size]> <int32_t*> match)
            sums.concordant, sums.discordant = self.function(pairing)
        return 0
