"""A quick tail for the index of two groups, from the moments of the other variable.

In each stratum, C - D is a sum of m scores drawn without replacement. Its first four
cumulants follow from the scores' power sums, which serve every group of a column, and
give Edgeworth's series. A large tie at the bottom, such as the zeros of counts, makes
the null multimodal. The number of rows drawn above that tie is hypergeometric, so the
tail is then a sum over that number, of the tails of the levels that are left.

The series is rough for a few rows, and far out. There the null of untied values can be
counted, and serves values with few ties too.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, M_PI, NAN, erfc, exp, fabs, log, log1p, sqrt
from libc.string cimport memset

from ..support.interruptible cimport note_work
from ..support.memory cimport Buffer, release, reserve
from .hypergeometric cimport Draw, log_choose, log_pmf, mode, next_ratio
from .tables cimport (
    Level,
    Outline,
    Stratum,
    Table,
    Tables,
    level_sum,
    has_few_tables,
    is_free,
)

cdef double AIM = 0.03  # the relative error beyond which a tie is split off
cdef double LEAST_ERROR = 0.01  # that is stated, unless there is none
cdef double NEGLIGIBLE = 1e-3, ROUNDING = 1e-16  # shares of a tail
cdef double SMALLEST = 1e-200  # tail that is summed without logarithms
cdef double MAX_TERMS = 2000
cdef double MAX_STEPS = 5e4  # of the recursion for untied values

cdef enum:
    DEPTH = 8  # the levels that can be split off


# The levels of a stratum from `lowest` upwards.
cdef struct Piece:
    const Level* lowest
    double n, mean, highest
    double second, third, fourth  # the sums of the centred scores' powers
    double gap  # the widest between neighbouring scores
    double ties, tie_squares  # over the rows: the others in their level, and squared


# Of the statistic of the rows drawn.
cdef struct Cumulants:
    double mean, second, third, fourth
    double gap, reach  # of the scores: between neighbours, and from their mean
    double tied_variance  # at most, of the term for the tied pairs


cdef struct Tail:
    double value, error


cdef struct LogTail:
    double log, error


@cython.final
cdef class EdgeworthNull:
    """The nulls of the index for the pairs of `tables`; see `TableNull`."""

    cdef Tables tables
    cdef bint is_ratio
    cdef Buffer pieces, counts
    cdef double unchecked
    # Of the tail in hand.
    cdef double way  # 1 for the upper, and -1 for the lower
    cdef double ratio, tolerance, guess, error, terms
    cdef bint exactly

    def __init__(self, Tables tables, bint is_ratio):
        self.tables, self.is_ratio = tables, is_ratio

    def __dealloc__(self):
        release(&self.pieces)
        release(&self.counts)

    def tails(self, const Py_ssize_t[::1] which, int side):
        """Return the log of each pair's tail and its error, in two rows; or NaN.

        A small table gets an exact tail, or none. `side` is as for `TableNull`.
        """
        result = np.full((2, which.shape[0]), np.nan)
        cdef double[:, ::1] out = result
        cdef Py_ssize_t k
        cdef Outline outline
        cdef LogTail tail
        with nogil:
            for k in range(which.shape[0]):
                if self.tables.outline(which[k], &outline):
                    outline.is_new |= k == 0
                    self.terms, tail = 0, LogTail(NAN, NAN)
                    self.find(&self.tables.table, outline, side, &tail)
                    out[0, k], out[1, k] = tail.log, tail.error
                    note_work(&self.unchecked, 500 + 30 * self.terms)
        return result

    cdef int find(
        self, const Table* table, Outline outline, int side, LogTail* out
    ) except -1 nogil:
        """Set the log of the tail, and its error."""
        cdef Piece* pieces = <Piece*> reserve(
            &self.pieces, (table.size + DEPTH) * sizeof(Piece)
        )
        cdef const Stratum* stratum
        cdef const Stratum* free = NULL
        cdef Py_ssize_t s, n_free = 0
        cdef double pairs = 0, ties = 0, steps = 0, size = 0
        for s in range(table.size):
            stratum = &table.strata[s]
            if outline.is_new:
                _describe(stratum, &pieces[s], DEPTH if table.size == 1 else 1)
            if is_free(stratum):
                free, n_free, ties = stratum, n_free + 1, ties + pieces[s].ties
                pairs += stratum.m * (stratum.n - stratum.m)
                steps += min(stratum.m, stratum.n - stratum.m)
                size += stratum.m * stratum.n
            else:
                outline.tied -= stratum.m * (stratum.n - stratum.m)
        if not n_free:
            return 0
        cdef bint is_brief = steps * (1 + (pairs - fabs(outline.net)) / 2) <= MAX_STEPS
        if is_brief and not ties:
            return self.count_untied(table, pairs, outline.net, side, out)
        self.exactly = has_few_tables(table)
        if steps <= 2 or (self.exactly and n_free > 1):
            return 0
        self.ratio = outline.net / (pairs - outline.tied) if self.is_ratio else 0
        self.tolerance = min(1e-14 * size, 0.1)
        cdef double value = outline.net + self.ratio * outline.tied
        cdef LogTail other
        self.sum_series(table, pieces, free if n_free == 1 else NULL, value, side, out)
        if is_brief and not (out.error <= AIM or self.exactly):
            self.count_untied(table, pairs, outline.net, side, &other)
            if not out.error <= other.error:
                out[0] = other
        if out.error > 0:
            out.error = max(out.error, LEAST_ERROR)
        return 0

    cdef void sum_series(
        self,
        const Table* table,
        Piece* pieces,
        const Stratum* sole,
        double value,
        int side,
        LogTail* out,
    ) noexcept nogil:
        """Use the series. Ties are split off only from a `sole` free stratum."""
        cdef Py_ssize_t s
        cdef Cumulants whole = Cumulants(0, 0, 0, 0, 0, 0, 0)
        for s in range(table.size):
            if is_free(&table.strata[s]):
                _add_draws(&whole, &pieces[s], table.strata[s].m, self.ratio)
        if sole != NULL and table.size > 1:
            pieces += table.size
            _describe(sole, pieces, DEPTH)
        cdef double target, z = (value - whole.mean) / sqrt(whole.second)
        cdef Tail tail, least = Tail(INFINITY, NAN)
        self.way = side or (1 if z > 0 else -1)
        for _ in range(1 if side else 2):
            target = value - self.way * self.tolerance  # equality counts
            self.guess, self.error = _normal_tail(self.way * z), 0
            if self.guess < SMALLEST:
                return
            if sole == NULL:
                tail = _edgeworth(&whole, target, self.way)
            else:
                tail.value = self.tail(pieces, DEPTH, sole.m, target, 1)
                tail.error = self.error
            if self.terms > MAX_TERMS or not tail.value > SMALLEST:
                return
            if tail.value < least.value:
                least = tail
            if tail.value <= 0.5:
                break
            self.way = -self.way
        out[0] = LogTail(min(log(least.value), 0.0), least.error / least.value)

    cdef double tail(
        self, const Piece* piece, int depth, double k, double target, double weight
    ) noexcept nogil:
        """Return the tail of k rows of a piece, and note its error with a weight."""
        cdef const Level* lowest = piece.lowest
        self.terms += 1
        if k == 0 or piece.gap == 0:
            return self.way * (level_sum(lowest, k, self.ratio) - target) >= 0
        cdef double slack = self.ratio * k * piece.gap if piece.ties else 0
        if target < k * lowest.score + min(slack, 0.0):
            return self.way > 0
        if target > k * piece.highest + max(slack, 0.0):
            return self.way < 0
        if self.exactly and depth > 1:
            return self.split(piece, depth, k, target, weight)

        cdef Cumulants cumulants = Cumulants(0, 0, 0, 0, 0, 0, 0)
        cdef Tail tail
        if k == 1:  # midranks are uniform, but for their ties
            tail.value = 0.5 + self.way * (piece.mean - target) / (2 * piece.n)
            tail.error = (piece.gap / 2 + fabs(slack)) / (2 * piece.n)
        else:
            _add_draws(&cumulants, piece, k, self.ratio)
            tail = _edgeworth(&cumulants, target, self.way)
        tail.value = min(max(tail.value, 0.0), 1.0)
        # A term with little weight may be rougher.
        cdef bint is_rough = tail.error > AIM * (
            tail.value + self.guess / (4 * sqrt(weight))
        )
        if is_rough and depth > 1 and lowest.count > max(piece.gap / 8, 1.0):
            return self.split(piece, depth, k, target, weight)
        self.error += weight * tail.error
        return tail.value

    cdef double split(
        self, const Piece* piece, int depth, double k, double target, double weight
    ) noexcept nogil:
        """Sum over the number of rows that are drawn above the lowest level."""
        cdef Draw draw = Draw(piece.n, k, piece[1].n)
        cdef double first = mode(draw), start = exp(log_pmf(draw, first))
        cdef double above, chance, rest, factor, left, tail = 0, total = 0
        cdef double step = self.way  # the tail grows this way
        for _ in range(2):
            above, chance = first, start
            if step != self.way:
                above, chance = first + step, start * next_ratio(draw, first, step)
            while chance > 0 and self.terms <= MAX_TERMS:
                rest = target - level_sum(piece.lowest, k - above, self.ratio)
                tail = self.tail(piece + 1, depth - 1, above, rest, weight * chance)
                total += chance * tail
                factor = next_ratio(draw, above, step)
                above, chance = above + step, chance * factor
                if factor >= 1:
                    continue
                # The factors fall, so a geometric series bounds the terms to come.
                left = chance / (1 - factor) * (1 if step == self.way else tail)
                if left <= (NEGLIGIBLE if self.error else ROUNDING) * total:
                    self.error += weight * left if self.error else 0
                    break
            step = -step
        return total

    cdef int count_untied(
        self, const Table* table, double pairs, double net, int side, LogTail* out
    ) except -1 nogil:
        """Count the ways to have up to so many discordant pairs, or concordant ones.

        A stratum's generating function is the product over i <= m of
        (1 - q^(n - m + i)) / (1 - q^i), as for Mann and Whitney's U. Only ties
        within so many rows of the end can matter. The error is how far they may move
        C - D, times the slope of the tail.
        """
        cdef Py_ssize_t s, i, d, n, m, size = <Py_ssize_t> ((pairs - fabs(net)) / 2) + 1
        cdef double* ways = <double*> reserve(&self.counts, size * sizeof(double))
        cdef double log_all = 0, fewer = 0, tie, moved = 0
        memset(ways, 0, size * sizeof(double))
        ways[0] = 1
        for s in range(table.size):
            n, m = <Py_ssize_t> table.strata[s].n, <Py_ssize_t> table.strata[s].m
            m = min(m, n - m) if is_free(&table.strata[s]) else 0
            log_all += log_choose(n, m)
            tie = _largest_tie(&table.strata[s], size + table.strata[s].m, net > 0)
            moved += m * tie * tie if tie > 1 else 0
            for i in range(1, m + 1):
                for d in range(size - 1, n - m + i - 1, -1):
                    ways[d] -= ways[d - (n - m + i)]
                for d in range(i, size):
                    ways[d] += ways[d - i]
        for d in range(size - 1):
            fewer += ways[d]
        cdef double unit = exp(-log_all), last = ways[size - 1]
        moved = sqrt(moved) * last / 2
        if side * net < 0:
            out[0] = LogTail(log1p(-fewer * unit), moved * unit / (1 - fewer * unit))
        else:
            out[0] = LogTail(log(fewer + last) - log_all, moved / (fewer + last))
        if side == 0 and fabs(net) <= 1:
            out.log = 0  # so that p is exactly 1
        return note_work(&self.unchecked, MAX_STEPS)


cdef double _largest_tie(const Stratum* stratum, double rows, bint top) noexcept nogil:
    """Return the largest level among so many of the highest rows, or of the lowest."""
    cdef Py_ssize_t k = 0
    cdef double count, largest = 0
    while k < stratum.size and rows > 0:
        count = stratum.levels[stratum.size - 1 - k if top else k].count
        largest, rows, k = max(largest, count), rows - count, k + 1
    return largest


cdef void _describe(const Stratum* stratum, Piece* out, int depth) noexcept nogil:
    """Describe the pieces that begin at each of the lowest levels, up to `depth`."""
    cdef const Level* level
    cdef Py_ssize_t k
    cdef double n = 0, first = 0, second = 0, third = 0, fourth = 0
    cdef double score, power, mean, above = 0, gap = 0, ties = 0, tie_squares = 0
    cdef double top = stratum.levels[stratum.size - 1].score if stratum.size else 0
    for k in range(stratum.size - 1, -1, -1):
        level = &stratum.levels[k]
        score = level.score - top
        power = level.count * score * score
        n, first, second = n + level.count, first + level.count * score, second + power
        third, fourth = third + power * score, fourth + power * score * score
        gap, above = max(gap, above - score), score
        ties += level.count * (level.count - 1)
        tie_squares += level.count * (level.count - 1) * (level.count - 1)
        if k < depth:
            mean = first / n
            out[k] = Piece(
                level,
                n,
                top + mean,
                top,
                second - mean * first,
                third - mean * (3 * second - 2 * mean * first),
                fourth - mean * (4 * third - mean * (6 * second - 3 * mean * first)),
                gap,
                ties,
                tie_squares,
            )


cdef inline void _add_draws(
    Cumulants* out, const Piece* piece, double k, double ratio
) noexcept nogil:
    """Add the cumulants of k rows of a piece, drawn without replacement."""
    cdef double n = piece.n, few = min(k, n - k)  # the rows left have the opposite sum
    # The chances that 1, 2, 3 and 4 given rows are all among those few.
    cdef double p1 = few / n
    cdef double p2 = p1 * (few - 1) / (n - 1) if few > 1 else 0
    cdef double p3 = p2 * (few - 2) / (n - 2) if few > 2 else 0
    cdef double p4 = p3 * (few - 3) / (n - 3) if few > 3 else 0
    cdef double second = (p1 - p2) * piece.second
    out.mean += k * piece.mean + ratio * piece.ties * (p1 - p2)
    out.second += second
    out.third += (p1 - 3 * p2 + 2 * p3) * piece.third * (1 if few == k else -1)
    out.fourth += (p1 - 7 * p2 + 12 * p3 - 6 * p4) * piece.fourth
    out.fourth += 3 * ((p2 - 2 * p3 + p4) * piece.second**2 - second * second)
    out.gap = max(out.gap, piece.gap)
    out.reach = max(out.reach, piece.highest - piece.mean)
    out.reach = max(out.reach, piece.mean - piece.lowest.score)
    out.tied_variance += ratio * ratio * piece.tie_squares * p1


cdef inline Tail _edgeworth(
    const Cumulants* c, double target, double way
) noexcept nogil:
    """Return the series' tail to the second order, and an estimate of its error.

    It is 1 - Phi(z) + phi(z) (k3 He2(z) / 6 + k4 He3(z) / 24 + k3^2 He5(z) / 72).

    The error is the size of the next two orders. For their Hermite polynomials it takes
    Cramer's bound, about sqrt(j!) exp(z^2 / 4), and for their fifth and sixth cumulants
    it takes products of the lower ones. The steps of the scores add half the widest.
    """
    if not c.second > 0:  # every row is drawn
        return Tail(way * (c.mean - target) >= 0, 0)
    cdef double unit = 1 / sqrt(c.second)
    cdef double z = (way * (target - c.mean) - 1) * unit  # C - D has steps of 2
    cdef double skew = way * c.third * unit / c.second, square = z * z
    cdef double kurtosis = c.fourth / (c.second * c.second)
    cdef double envelope = exp(-square / 4)
    cdef double density = envelope * envelope / sqrt(2 * M_PI)
    cdef double series = skew * (square - 1) / 6 + kurtosis * z * (square - 3) / 24
    series += skew * skew * z * (15 + square * (square - 10)) / 72
    # Where one row can make the whole deviation, only Bernstein's bound holds.
    cdef double stretch = 1 + c.reach * unit * fabs(z) / 3
    if stretch > 2:
        envelope = exp(-square / (2 * stretch))
    cdef double shape = skew * skew + fabs(kurtosis)
    cdef double error = shape * (0.2 * fabs(skew) + 0.14 * shape) / sqrt(2 * M_PI)
    cdef double steps = (c.gap - 1) / 2 + sqrt(c.tied_variance)
    error = min(envelope * error + density * steps * unit, 1.0)
    return Tail(_normal_tail(z) + density * series, error)


cdef inline double _normal_tail(double z) noexcept nogil:
    return erfc(z / sqrt(2)) / 2
