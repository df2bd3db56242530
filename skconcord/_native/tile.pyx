"""Measure a tile of column pairs in one call, without the GIL."""

import numpy as np

cimport cython
from libc.math cimport NAN, exp, fabs, isnan
from libc.stdint cimport int32_t, uint64_t

from .exact.candidates cimport has_few_arrangements, has_product, is_binary
from .exact.series cimport Exponents, digest, find_exponents, log_tails
from .moments cimport Moments, Strata, expected_ties, total_variance
from .order.ordering cimport Order, index_rows
from .record cimport (
    HALF,
    HALF_X,
    HALF_Y,
    IGNORE,
    Record,
    Ties,
    clear,
    compare_with_ranks,
    count_ties,
    read_ties,
    set_index,
    standardise,
)
from .saddlepoint.nodes cimport from_power_sums
from .sampling.random_bits cimport scramble
from .side cimport Side
from .statistic cimport Statistic, Sums, sums_of_correlation
from .support.arrays cimport ndarray
from .support.interruptible cimport note_work
from .support.memory cimport Buffer, release, reserve

DEVIATE = np.dtype([(name, "f8") for name in "deviate half_step error".split()])
RECORD = np.dtype(
    [("statistic", "f8"), ("n_obs", "i8")]
    + [(name, "f8") for name in "concordant discordant total".split()]
    + [(name, "f8") for name in "tied_x tied_y tied_xy".split()]
    + [(name, "f8") for name in "n_pairs n_effective zscore null_sd".split()]
    + [("shared_statistic", "f8"), ("shared_error", "f8"), ("shared_key", "u8")]
    + [("tail", DEVIATE), ("has_product", "?"), ("is_two_by_two", "?")]
    + [("may_be_exact", "?"), ("keeps_response", "?")],
    align=True,
)
assert RECORD.itemsize == sizeof(Record)


def make_record(ties, concordant, discordant, by_x, by_y, pairs):
    """Return the record of an index whose pairs were counted elsewhere.

    `by_x` and `by_y` weigh the pairs that each variable orders, out of all `pairs`.
    """
    cdef ndarray result = np.empty(1, RECORD)
    cdef Record* out = <Record*> result.data
    clear(out)
    set_index(out, read_ties(ties), Sums(concordant, discordant), by_x, by_y, pairs)
    count_ties(out, by_x, by_y, pairs)
    return result[0]


cdef class Tail:
    """An approximation of the null, which a module of its own supplies."""

    cdef int approximate(
        self, Side x, Side y, const Target* target, Deviate* out
    ) except -1 nogil:
        raise NotImplementedError


cdef class MaskedMoments:
    """A quicker way to the moments of x on the rows of y, from a module of its own."""

    cdef Moments* find(
        self, Py_ssize_t i, Py_ssize_t j, double* correlation
    ) except? NULL nogil:
        """Return each stratum's, and any correlation; or NULL to decline."""
        return NULL


@cython.final
cdef class Measurer:
    """The pairs of orderings `xs[i[k]]` and `ys[j[k]]`, under one tie rule.

    Without a `statistic`, the coefficient is the correlation of the sides' scores. It
    holds scratch space for one thread. `measure` comes first; the other methods take
    its records, and the places of the pairs to work on. It chooses no method.
    """

    cdef Statistic statistic
    cdef Side x, y
    cdef MaskedMoments masks
    cdef ndarray pairs, order
    cdef const Py_ssize_t* i
    cdef const Py_ssize_t* j
    cdef Ties ties
    cdef bint is_weighted, tests, features_in_y
    cdef Py_ssize_t min_rows
    cdef double max_enumerated, unchecked
    cdef Buffer exponents

    def __cinit__(
        self, Statistic statistic, Side x, Side y, ties, list xs, list ys, i, j
    ):
        self.statistic, self.x, self.y = statistic, x, y
        self.ties = read_ties(ties)
        self.is_weighted = x.by_value or y.by_value
        x.open(xs)
        y.open(ys)
        self.pairs = np.array((i, j), np.intp)
        self.i = <Py_ssize_t*> self.pairs.data
        self.j = self.i + self.pairs.shape[1]

    def __dealloc__(self):
        release(&self.exponents)

    def set_tests(self, bint features_in_y, double max_enumerated):
        """Have `measure` find all that a test needs.

        A pair may be enumerated if that takes at most `max_enumerated` rows in all.
        """
        self.tests, self.features_in_y = True, features_in_y
        self.max_enumerated = max_enumerated

    def set_masks(self, MaskedMoments masks, order):
        """Have `measure` ask `masks` about the pairs, in this order."""
        self.masks, self.order = masks, np.array(order, np.intp)

    def measure(self, Py_ssize_t min_rows, ndarray sums=None, Tail tail=None):
        """Return a record for each pair; NaN if it has fewer than `min_rows`.

        `sums` has each pair's C and D, or NaN if they are unknown.
        """
        cdef Py_ssize_t step, k, count = self.pairs.shape[1]
        cdef ndarray result = np.empty(count, RECORD)
        cdef Record* records = <Record*> result.data
        cdef const Sums* known = NULL if sums is None else <Sums*> sums.data
        cdef Record* record
        cdef Sums unknown = Sums(NAN, NAN)
        self.min_rows = min_rows
        with nogil:
            for step in range(count):
                k = step
                if self.masks is not None:
                    k = (<Py_ssize_t*> self.order.data)[step]
                self.fill(k, unknown if known == NULL else known[k], &records[k])
                if tail is not None:
                    record = &records[k]
                    self.solve(tail, record, record.statistic, &record.tail)
                note_work(&self.unchecked, 100 + 10 * records[k].n_obs)
        return result

    def exact_tails(self, ndarray measured, const Py_ssize_t[::1] which):
        """Return the logs of both tails, where a series quickly gives them, or NaN."""
        cdef const Record* records = <Record*> measured.data
        cdef const Record* record
        cdef Exponents exponents
        cdef double fewer, variance
        cdef double logs[2]
        cdef Py_ssize_t k
        result = np.full((2, which.shape[0]), np.nan)
        cdef double[:, ::1] out = result
        with nogil:
            for k in range(which.shape[0]):
                record = &records[which[k]]
                if not record.has_product:
                    continue
                self.take(which[k])
                self.exponents_of_null(&exponents)
                fewer = min(record.concordant, record.discordant)
                variance = self.variance() / 4  # of D
                if log_tails(&exponents, variance, record.n_pairs, fewer, logs):
                    out[0, k] = logs[fewer < record.concordant]
                    out[1, k] = logs[fewer < record.discordant]
        return result

    def approximate(
        self,
        Tail tail,
        ndarray measured,
        const Py_ssize_t[::1] which,
        const double[::1] statistics,
    ):
        """Return the tail of each pair's null beyond its entry in `statistics`."""
        cdef const Record* records = <Record*> measured.data
        cdef ndarray result = np.empty(which.shape[0], DEVIATE)
        cdef Deviate* out = <Deviate*> result.data
        cdef Py_ssize_t k
        with nogil:
            for k in range(which.shape[0]):
                self.take(which[k])
                self.solve(tail, &records[which[k]], statistics[k], &out[k])
        return result

    def null_keys(self, ndarray measured, const Py_ssize_t[::1] which):
        """Return keys that are equal for the pairs of one call that share a null."""
        cdef const Record* records = <Record*> measured.data
        cdef Exponents exponents
        cdef Py_ssize_t k
        result = np.empty(which.shape[0], np.uint64)
        cdef uint64_t[::1] out = result
        with nogil:
            for k in range(which.shape[0]):
                self.take(which[k])
                if records[which[k]].has_product:
                    self.exponents_of_null(&exponents)
                    out[k] = scramble(digest(&exponents))
                    out[k] += scramble(<uint64_t> records[which[k]].total)
                else:
                    out[k] = scramble(self.x.fingerprint()) + self.y.fingerprint()
        return result

    cdef int take(self, Py_ssize_t k) except -1 nogil:
        """Turn both sides to a pair."""
        self.x.take(self.i[k], self.y.columns[self.j[k]])
        self.y.take(self.j[k], self.x.columns[self.i[k]])
        return note_work(&self.unchecked, 100 + self.x.order.size)

    cdef int fill(self, Py_ssize_t k, Sums sums, Record* out) except -1 nogil:
        cdef const Order* x = self.x.columns[self.i[k]]
        cdef const Order* y = self.y.columns[self.j[k]]
        clear(out)
        if self.masks is not None and self.borrow(k, &sums):
            x, out.n_obs = y, y.size
        # The counter skips unshared rows itself, so a plain index needs no sides.
        elif self.tests or self.is_weighted or self.ties or self.statistic is None:
            self.take(k)
            x, y = &self.x.order, &self.y.order
            out.n_obs = x.size
        else:
            out.n_obs = _count_shared(x, y)
        if out.n_obs < self.min_rows:
            return 0
        if self.statistic is None:
            self.correlate(sums.concordant - sums.discordant, out)
        else:
            if isnan(sums.concordant):
                if x == &self.x.order:
                    index_rows(&self.x.order)
                    index_rows(&self.y.order)
                self.statistic.observe(x, y, &sums)
            self.count(x, sums, out)
        return self.test(out) if self.tests else 0

    cdef int borrow(self, Py_ssize_t k, Sums* sums) except -1 nogil:
        """Turn to a pair with just the moments of x, if nothing needs more of it."""
        cdef const Order* y = self.y.columns[self.j[k]]
        if self.statistic is not None and (isnan(sums.concordant) or is_binary(y)):
            return False
        cdef double correlation = NAN
        cdef Moments* moments = self.masks.find(self.i[k], self.j[k], &correlation)
        if moments == NULL:
            return False
        if self.statistic is None:
            sums[0] = sums_of_correlation(correlation)
        self.y.take(self.j[k], NULL)
        self.x.borrow(self.i[k], y, moments)
        return True

    cdef int count(self, const Order* x, Sums sums, Record* out) except -1 nogil:
        cdef double pairs = _count_pairs(x) if self.ties == HALF else 0
        if self.ties == HALF_X:
            self.y.summarise()
        elif self.ties == HALF_Y:
            self.x.summarise()
        set_index(out, self.ties, sums, self.x.weight, self.y.weight, pairs)
        return 0

    cdef int correlate(self, double total, Record* out) except -1 nogil:
        cdef const Order* x = &self.x.order
        cdef Py_ssize_t stratum
        cdef double x_squares = 0, y_squares = 0
        if isnan(total):
            self.x.measure()
            self.y.measure()
            index_rows(&self.y.order)
            total = _sum_products(x, &self.y.order, self.x.lower, self.y.lower)
        self.x.summarise()
        self.y.summarise()
        for stratum in range(x.n_strata):
            x_squares += self.x.strata[stratum].squares
            y_squares += self.y.strata[stratum].squares
        if x_squares > 0 and y_squares > 0:
            out.statistic = min(max(total, -1.0), 1.0)
        return 0

    cdef int test(self, Record* out) except -1 nogil:
        cdef const Order* x = &self.x.order
        cdef const Order* y = &self.y.order
        cdef Strata strata
        self.find_strata(&strata)
        if self.statistic is None:
            out.n_pairs = _count_pairs(x)
        else:
            count_ties(out, self.x.weight, self.y.weight, _count_pairs(x))
            if not self.is_weighted:
                out.has_product = has_product(x, y, &strata)
                out.is_two_by_two = is_binary(y) and is_binary(x)
        if isnan(out.statistic):
            return 0
        out.may_be_exact = (
            out.has_product
            or out.is_two_by_two
            or x.below != NULL and has_few_arrangements(x, self.max_enumerated)
            or has_few_arrangements(y, self.max_enumerated)
        )
        cdef double variance = standardise(out, &strata, self.statistic is not None)
        if not variance > 0:
            return 0
        if self.statistic is None:
            from_power_sums(&strata, out)
        elif self.features_in_y:
            strata.x, strata.y = strata.y, strata.x
            _share(self.y, self.x, &strata, variance, out.tied_y, out)
        else:
            _share(self.x, self.y, &strata, variance, out.tied_x, out)
        return 0

    cdef int find_strata(self, Strata* out) except -1 nogil:
        self.x.summarise()
        self.y.summarise()
        out[0] = Strata(
            self.x.strata, self.y.strata, self.x.order.starts, self.x.order.n_strata
        )
        return 0

    cdef double variance(self) except -1 nogil:
        cdef Strata strata
        self.find_strata(&strata)
        return total_variance(&strata)

    cdef int exponents_of_null(self, Exponents* out) except -1 nogil:
        out.c = <int32_t*> reserve(&self.exponents, 4 * (self.x.order.n_rows + 1))
        find_exponents(&self.x.order, &self.y.order, out)
        return 0

    cdef int solve(
        self, Tail tail, const Record* record, double statistic, Deviate* out
    ) except -1 nogil:
        """Find the tail beyond a statistic; NaN at the end of its range."""
        cdef Target target = Target(0, statistic, record.n_effective, 0, 0)
        cdef double unbroken, centred = statistic
        cdef Strata strata
        if self.statistic is not None:
            centred = 2 * statistic - 1
            target.level = 0 if self.ties == IGNORE else centred * record.total
            target.ratio = centred if self.ties == IGNORE else 0
        out[0] = Deviate(NAN, 0, 0)
        if not (fabs(centred) < 1 - 1e-12 and record.n_effective > 0):
            return 0
        self.x.measure()
        self.y.measure()
        if self.statistic is not None and not self.is_weighted:
            # C - D moves in steps of 2, but for pairs that one variable alone orders.
            self.find_strata(&strata)
            unbroken = exp(-expected_ties(&strata))
            target.half_step = unbroken
            if self.ties != IGNORE:
                target.half_step = (1 + unbroken * unbroken) / 2
            target.step_error = 1 - unbroken
        return tail.approximate(self.x, self.y, &target, out)


cdef void _share(
    Side feature,
    Side response,
    const Strata* strata,
    double variance,
    double tied,
    Record* out,
) noexcept nogil:
    """Fill in the fields of the shared tail, if the feature is just ranks with ties."""
    if feature.by_value or feature.order.delta or feature.order.observed != NULL:
        return
    compare_with_ranks(out, strata, variance, tied, response.by_value)
    out.shared_key, out.keeps_response = ~response.fingerprint(), response.whole >= 0


cdef double _sum_products(
    const Order* x, const Order* y, const double* a, const double* b
) noexcept nogil:
    """Return the correlation of two `ScoreSide`s, from their arrays `lower`."""
    cdef Py_ssize_t stratum, rank, start, end
    cdef double even, odd, total = 0
    for stratum in range(x.n_strata):
        start, end, even, odd = x.starts[stratum], x.starts[stratum + 1], 0, 0
        for rank in range(start, end):  # in two sums, which do not wait for each other
            even, odd = odd, even + a[rank] * b[y.ranks[x.rows[rank]]]
        total += (even + odd) / max(end - start, 1)
    return total


cdef Py_ssize_t _count_shared(const Order* x, const Order* y) noexcept nogil:
    if x.size == x.n_rows or y.size == y.n_rows:
        return min(x.size, y.size)
    cdef Py_ssize_t row, count = 0
    for row in range(x.n_rows):
        count += (x.ranks[row] | y.ranks[row]) >= 0
    return count


cdef double _count_pairs(const Order* order) noexcept nogil:
    cdef Py_ssize_t stratum
    cdef double n, pairs = 0
    for stratum in range(order.n_strata):
        n = order.starts[stratum + 1] - order.starts[stratum]
        pairs += n * (n - 1) / 2
    return pairs
