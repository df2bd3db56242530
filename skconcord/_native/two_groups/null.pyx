"""The tail of a table's statistic under permutation, without sampling.

A large tie makes the null multimodal, which no saddlepoint follows. But if a stratum
is cut in two, the number K of rows taken above the cut is hypergeometric, and given K
the pieces are strata of their own. So P(S >= s) is the sum of P(K = k) P(S >= s | k),
over the tails of simpler tables. Each of those is counted if it is small, approximated
if it is smooth, and else cut again.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, NAN, exp, fabs, floor, fmax, log, log1p
from libc.string cimport memcpy

from ..support.interruptible cimport note_work
from ..support.memory cimport Buffer, release, reserve
from .cuts cimport Cut, cut_by_variance, cut_off_largest
from .hypergeometric cimport (
    Draw,
    fewest,
    log_add,
    log_choose,
    log_pmf,
    log_tail,
    mode,
    most,
    next_ratio,
)
from .smooth cimport Estimate, add_peaks, approximate
from .statistic cimport CONCORDANCE, PEARSON, SPEARMAN, Observed, mirror, observe
from .tables cimport (
    Level,
    Stratum,
    Table,
    Tables,
    count_arrangements,
    drop_fixed_strata,
    level_sum,
    has_few_tables,
    is_free,
)
from .tilt cimport Model, Part, Point, build

cdef double AIM = 0.02, FAR_AIM = 0.002  # the error in log p, and its share of log p
# An uncut table's tail may stand with so many times the aim. Its error is less sure
# where the smaller groups have few rows in all.
cdef double FALLBACK = 5, SMALL_FALLBACK = 2, FEW_ROWS = 30
cdef double FALLBACK_WORK = 0.2  # of the work, for cuts that must beat such a tail
# A term below this share of the tail may be rougher; less with strata, whose terms are
# many, and whose errors may add up.
cdef double SMALL_SHARE = 0.3, STRATA_SHARE = 1e-3
cdef double NEGLIGIBLE = log(1e-3), ROUNDING = log(1e-17)  # shares of the tail
cdef double STEEP = 1.5  # a change in the log odds that is too much for one run
cdef Py_ssize_t MAX_DEPTH = 200
TABULATED = {
    "concordance": CONCORDANCE, "spearman": SPEARMAN, "pearson": PEARSON
}


cdef struct Tail:
    double log, error


@cython.final
cdef class TableNull:
    """The nulls of the pairs of `tables`, under one coefficient.

    With `is_ratio`, the index's denominator is C + D. Work is in nominal nanoseconds.
    A table whose permutations have at most `max_enumerated` rows in all gets an exact
    tail within `exact_work`, or none. Others get up to `work`.
    """

    cdef Tables tables
    cdef Table* table
    cdef int coefficient
    cdef bint is_ratio
    cdef double max_enumerated, exact_work, work, unchecked
    cdef Buffer memory
    cdef Model model
    cdef bint is_built  # the model is that of the present levels
    # Of the tail in hand. Masses are logs of probabilities.
    cdef double tolerance  # statistics this near are equal
    cdef double work_left, aim, log_small_share
    cdef double mass, error
    cdef Tail guess  # the whole table's saddlepoint; with strata, also the fallback

    def __init__(
        self,
        Tables tables,
        coefficient,
        bint is_ratio,
        double max_enumerated,
        double exact_work,
        double work,
    ):
        self.tables, self.table = tables, &tables.table
        self.coefficient, self.is_ratio = TABULATED[coefficient], is_ratio
        self.max_enumerated = max_enumerated
        self.exact_work, self.work = exact_work, work

    def __dealloc__(self):
        release(&self.memory)

    def tails(self, const Py_ssize_t[::1] which, int side):
        """Return the log of each pair's tail and its error, in two rows; or NaN.

        `side` is 1 for the upper tail, -1 for the lower, and 0 for the smaller.
        """
        result = np.full((2, which.shape[0]), np.nan)
        cdef double[:, ::1] out = result
        cdef Py_ssize_t k
        cdef Tail tail
        with nogil:
            for k in range(which.shape[0]):
                if self.tables.tabulate(which[k]):
                    self.find(side, &tail)
                    out[0, k], out[1, k] = tail.log, tail.error
        return result

    cdef int find(self, int side, Tail* out) except -1 nogil:
        cdef Table* table = self.table
        cdef Observed observed
        cdef Tail other
        out[0] = Tail(NAN, NAN)
        drop_fixed_strata(table)
        if not table.size:
            return 0
        if not observe(table, self.coefficient, self.is_ratio, &observed):
            return 0
        # Each cut may add a stratum.
        cdef Py_ssize_t room = table.size + MAX_DEPTH
        cdef Stratum* strata = <Stratum*> reserve(
            &self.memory,
            room * (sizeof(Stratum) + sizeof(Part)) + table.n_levels * sizeof(Point),
        )
        memcpy(strata, table.strata, table.size * sizeof(Stratum))
        table.strata = strata
        self.model.parts = <Part*> (strata + room)
        self.model.points = <Point*> (self.model.parts + room)
        self.tolerance = observed.tolerance
        cdef double value = observed.value
        if observed.is_low:
            value, side = mirror(table, value), -side
        if side < 0:  # the complement of the upper tail is more precise
            self.upper_tail(value + 2 * self.tolerance, out)
            if out.log < log(0.5):
                out.log, out.error = log1p(-exp(out.log)), out.error * exp(out.log)
                return 0
            return self.upper_tail(mirror(table, value), out)
        self.upper_tail(value, out)
        if side == 0 and out.log > log(0.5):
            self.upper_tail(mirror(table, value), &other)
            if not other.log >= out.log:
                out[0] = other
        return 0

    cdef int upper_tail(self, double target, Tail* out) except -1 nogil:
        cdef double rows = count_arrangements(self.table, self.max_enumerated)
        cdef bint exactly = rows <= self.max_enumerated
        cdef double work = self.exact_work if exactly else self.work
        self.work_left, self.aim, self.is_built = work, AIM, False
        self.mass = self.error = -INFINITY
        self.guess = Tail(NAN, NAN)
        cdef double share = STRATA_SHARE if self.table.size > 1 else SMALL_SHARE
        self.log_small_share = log(share)
        self.add_tail(target - self.tolerance, 0, exactly, 0)
        note_work(&self.unchecked, work - max(self.work_left, 0.0))
        if self.work_left < 0:
            out[0] = self.guess
        elif self.error == -INFINITY:
            out[0] = Tail(min(self.mass, 0.0), 0)
        else:
            out[0] = Tail(min(self.mass, 0.0), exp(self.error - self.mass))
            # `add_peaks` does not look for errors well below the aim.
            out.error = max(out.error, self.aim / 2)
        return 0

    cdef double add_tail(
        self, double target, double weight, bint exactly, Py_ssize_t depth
    ) noexcept nogil:
        """Return the present table's log tail, and add it in with a log weight."""
        cdef Table* table = self.table
        cdef Stratum* stratum
        cdef Stratum* free = NULL
        cdef Py_ssize_t s, n_free = 0
        cdef double lowest = 0, highest = 0, fixed = 0, top, tail
        cdef Estimate estimate
        cdef Cut cut
        self.work_left -= 50 * table.size
        for s in range(table.size):
            stratum = &table.strata[s]
            top = self.extreme(stratum, 1)
            if is_free(stratum):
                free, n_free = stratum, n_free + 1
                lowest, highest = lowest + self.extreme(stratum, -1), highest + top
            else:
                fixed += top
        cdef double needed = target - fixed
        if needed > highest:
            return -INFINITY
        if needed <= lowest:
            tail = 0
        elif needed > highest - 2 * self.tolerance:
            tail = _log_highest(table)
        elif n_free == 1 and free.size == 2:
            tail = self.two_levels(free, needed)
        elif n_free == 1 and min(free.m, free.n - free.m) <= 2:
            tail = self.few_rows(free, needed)
        elif depth == MAX_DEPTH or self.work_left < 0:
            self.work_left = -1
            return -INFINITY
        else:
            exactly = exactly or has_few_tables(table)
            if exactly or not self.smooth(needed, highest, weight, depth, &estimate):
                cut_off_largest(table, &cut)
                return self.split(cut, target, weight, exactly, depth)
            if not estimate.error <= estimate.allowed:
                cut_by_variance(&self.model, &cut)
                return self.split(cut, target, weight, exactly, depth)
            tail = estimate.log_tail
            self.add_error(weight + tail + log(max(estimate.error, 1e-9)))
        self.mass = log_add(self.mass, weight + tail)
        return tail

    cdef void add_error(self, double error) noexcept nogil:
        self.error = log_add(self.error, error)

    cdef bint smooth(
        self,
        double target,
        double highest,
        double weight,
        Py_ssize_t depth,
        Estimate* out,
    ) noexcept nogil:
        """Try the saddlepoint, and return whether there is one."""
        cdef Model* model = &self.model
        cdef double step, whole, passes = 2
        if not self.is_built:
            self.rebuild(False)
        step = 0 if model.ratio and model.has_ties else max(model.step, 0.0)
        if step:
            target = highest - (floor((highest - target) / step) + 0.5) * step
        cdef bint found = approximate(model, target, step, out, &passes)
        if model.width and not (found and fabs(model.theta) * model.width < STEEP):
            self.rebuild(True)
            self.is_built = False  # the next table may do with runs again
            found = approximate(model, target, step, out, &passes)
        # With strata the cuts multiply, so the uncut table's tail is worth correcting.
        cdef bint is_fallback = depth == 0 and self.table.size > 1
        if found:
            if depth == 0:
                self.aim = max(AIM, -FAR_AIM * out.log_tail)
            whole = fmax(self.mass, self.guess.log - 1) + self.log_small_share
            out.allowed = self.aim * exp(max(whole - weight - out.log_tail, 0.0) / 2)
            if depth and model.width and self.table.n_levels > MAX_DEPTH:
                out.allowed *= 1.5  # cutting off one level after another would not end
            if out.error <= out.allowed * (FALLBACK / 2 if is_fallback else 1):
                add_peaks(model, step, is_fallback, out, &passes)
            else:
                is_fallback = False
            if depth == 0:
                is_fallback &= out.error <= _fallback_limit(self.table) * self.aim
                self.guess = Tail(out.log_tail, out.error if is_fallback else NAN)
                if is_fallback:
                    self.work_left *= FALLBACK_WORK
        self.work_left -= 300 + 20 * passes * model.n_points
        return found

    cdef void rebuild(self, bint fine) noexcept nogil:
        build(&self.model, self.table, fine)
        self.is_built = True
        self.work_left -= 5 * self.table.n_levels

    cdef double split(
        self, Cut cut, double target, double weight, bint exactly, Py_ssize_t depth
    ) noexcept nogil:
        """Cut a stratum, sum over the number taken above the cut, and restore it."""
        cdef Table* table = self.table
        cdef Stratum whole = cut.stratum[0]
        cdef Stratum* lower = cut.stratum
        cdef Stratum* upper = &table.strata[table.size]
        cdef Py_ssize_t k
        if 2 * cut.first < whole.size:
            lower, upper = upper, lower
        lower[0] = Stratum(whole.levels, cut.first, 0, 0, 0)
        for k in range(cut.first):
            lower.n += whole.levels[k].count
        upper[0] = Stratum(
            whole.levels + cut.first, whole.size - cut.first, whole.n - lower.n, 0, 0
        )
        # The smaller piece stays out of the table if it is one level.
        cdef Stratum piece = table.strata[table.size]
        cdef const Stratum* aside = NULL
        if piece.size > 1:
            table.size += 1
        elif lower == cut.stratum:
            aside = upper = &piece
        else:
            aside = lower = &piece
        self.is_built = False

        cdef Draw draw = Draw(whole.n, whole.m, upper.n)
        cdef double first = min(max(floor(cut.taken + 0.5), fewest(draw)), most(draw))
        cdef double start = log_pmf(draw, first), total = -INFINITY
        cdef double taken, chance, tail, term, last, rest
        cdef int way
        cdef bint is_far
        for way in range(1, -2, -2):  # the tail grows with the number taken
            taken, chance, last = first, start, -INFINITY
            if way < 0:
                taken, chance = first - 1, start + log(next_ratio(draw, first, -1))
            while fewest(draw) <= taken <= most(draw) and self.work_left >= 0:
                lower.m, upper.m, rest = whole.m - taken, taken, target
                if aside != NULL:
                    rest -= level_sum(aside.levels, aside.m, table.ratio)
                tail = self.add_tail(rest, weight + chance, exactly, depth + 1)
                term = chance + tail
                total = log_add(total, term)
                if way < 0 and tail == -INFINITY:
                    break
                if way > 0 and taken < most(draw) and tail >= (0 if exactly else -1e-3):
                    term = log_tail(draw, taken + 1, 1)  # later tails are 1 too
                    total = log_add(total, term)
                    self.mass = log_add(self.mass, weight + term)
                    self.add_error(weight + term + log(-tail))
                    break
                if (taken - mode(draw)) * way > 0:
                    if weight + chance < self.mass + ROUNDING:
                        break
                if not exactly and -INFINITY < term and (way < 0 or term < last):
                    rest = weight + term + log1p(cut.spread)
                    is_far = fabs(taken - first) > cut.spread
                    if is_far and rest < self.mass + NEGLIGIBLE:
                        self.add_error(rest)
                        break
                chance += log(next_ratio(draw, taken, way))
                taken, last = taken + way, term
        table.size -= aside == NULL
        cut.stratum[0], self.is_built = whole, False
        return total

    cdef double extreme(self, const Stratum* stratum, Py_ssize_t way) noexcept nogil:
        """Return the statistic if the highest rows are taken; or the lowest, for -1."""
        cdef Py_ssize_t k = stratum.size - 1 if way > 0 else 0
        cdef double taken, left = stratum.m, total = 0
        while left > 0:
            taken = min(left, stratum.levels[k].count)
            total += level_sum(&stratum.levels[k], taken, self.table.ratio)
            left, k = left - taken, k - way
            self.work_left -= 2
        return total

    cdef double two_levels(self, const Stratum* stratum, double target) noexcept nogil:
        """Return the tail of a two-by-two table, whose target is within its range."""
        cdef const Level* low = stratum.levels
        cdef const Level* high = low + 1
        cdef Draw draw = Draw(stratum.n, stratum.m, high.count)
        cdef double too_few = fewest(draw), enough = most(draw), k
        cdef double ratio = self.table.ratio
        while enough - too_few > 1:
            k = floor((too_few + enough) / 2)
            if level_sum(high, k, ratio) + level_sum(low, draw.m - k, ratio) >= target:
                enough = k
            else:
                too_few = k
        self.work_left -= 200
        return log_tail(draw, enough, 1)

    cdef double few_rows(self, const Stratum* stratum, double target) noexcept nogil:
        """Count the ways to take one or two rows, or to leave that many."""
        cdef Py_ssize_t k, way = 1
        cdef const Level* level = stratum.levels
        cdef double n = stratum.n, m = stratum.m, ratio = self.table.ratio
        cdef double ways = 0, partners = 0, own, count
        self.work_left -= 5 * stratum.size
        if m > 2:  # each row that is left loses its score
            for k in range(stratum.size):
                target -= level[k].count * level[k].score
            level, way, m = level + stratum.size - 1, -1, n - m
        cdef Py_ssize_t other = stratum.size - 1
        for k in range(stratum.size):
            own = way * level_sum(&level[way * k], 1, way * ratio)
            count = level[way * k].count
            if m == 1:
                ways += count * (own >= target)
                continue
            while other >= 0 and (
                own + way * level_sum(&level[way * other], 1, way * ratio) >= target
            ):
                partners, other = partners + level[way * other].count, other - 1
            # Its own level is among the partners if it comes after `other`.
            ways += count * (partners - (k > other) * count)
            if way * level_sum(&level[way * k], 2, way * ratio) >= target:
                ways += count * (count - 1)
        return log(ways / (n if m == 1 else n * (n - 1)))


cdef double _fallback_limit(const Table* table) noexcept nogil:
    cdef Py_ssize_t s
    cdef double rows = 0
    for s in range(table.size):
        rows += min(table.strata[s].m, table.strata[s].n - table.strata[s].m)
    return SMALL_FALLBACK if rows < FEW_ROWS else FALLBACK


cdef double _log_highest(const Table* table) noexcept nogil:
    """Return the log of the probability that each stratum takes its highest rows."""
    cdef const Stratum* stratum
    cdef Py_ssize_t s, k
    cdef double left, total = 0
    for s in range(table.size):
        stratum = &table.strata[s]
        if is_free(stratum):
            k, left = stratum.size - 1, stratum.m
            while left > stratum.levels[k].count:
                k, left = k - 1, left - stratum.levels[k].count
            total += log_choose(stratum.levels[k].count, left)
            total -= log_choose(stratum.n, stratum.m)
    return total
