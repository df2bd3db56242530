"""What the permutation loops need of a coefficient."""

from libc.stdint cimport int32_t

from .ordering cimport Ordering

from .interrupt import checkpoint

cdef double STEPS_PER_CHECKPOINT = 1e7


cdef class Statistic:
    """A coefficient of two variables on the same rows, under any pairing.

    A pairing, or `match`, gives the rank in y of each rank in x. `total` is the
    index's denominator where that is fixed, and 0 where it is C + D. An instance may
    hold scratch space, so it serves one thread.
    """

    def __init__(self, Ordering x, Ordering y, double total):
        self.x, self.y, self.total = x, y, total

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        raise NotImplementedError

    cdef void swap(
        self, int32_t* match, Py_ssize_t i, Py_ssize_t j, Sums* sums
    ) noexcept nogil:
        """Update `sums`, but not `match`, as if ranks i < j traded partners."""
        raise NotImplementedError

    cdef double value(self, Sums sums) noexcept nogil:
        cdef double ordered = sums.concordant + sums.discordant
        if self.total > 0:
            return (sums.concordant + (self.total - ordered) / 2) / self.total
        return sums.concordant / ordered if ordered > 0 else 0.5

    cdef int spend(self, double steps) except -1 nogil:
        """Note work done, and now and then allow an interrupt."""
        self.unchecked += steps
        if self.unchecked > STEPS_PER_CHECKPOINT:
            self.unchecked = 0
            with gil:
                checkpoint()
        return 0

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

    def __init__(self, Ordering x, Ordering y, double total, function):
        super().__init__(x, y, total)
        self.function = function

    cdef int evaluate(self, const int32_t* match, Sums* sums) except -1 nogil:
        with gil:
            pairing = <int32_t[:self.x.c.size]> <int32_t*> match
            sums.concordant, sums.discordant = self.function(pairing)
        return 0
