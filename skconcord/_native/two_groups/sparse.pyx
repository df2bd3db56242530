"""Measure sparse columns against two groups of rows, from the stored values alone."""

import numpy as np

cimport cython
from libc.math cimport sqrt
from libc.stdint cimport int8_t, int32_t, uint64_t
from libc.string cimport memcpy, memset

from ..moments cimport Moments, Strata
from ..record cimport (
    Record,
    Ties,
    clear,
    compare_with_ranks,
    count_ties,
    denominator,
    read_ties,
    set_index,
    standardise,
)
from ..sampling.random_bits cimport scramble
from ..statistic cimport Sums
from ..support.arrays cimport ndarray
from ..support.interruptible cimport note_work
from ..support.memory cimport Buffer, release, reserve
from .tables cimport (
    Level,
    Outline,
    Stratum,
    Table,
    Tables,
    add_stratum,
    count_arrangements,
    drop_fixed_strata,
    score_by_pairs,
)

from ..tile import RECORD


# The rows of a class that have one value, and the first level that is not below them.
cdef struct Share:
    double value, taken
    Py_ssize_t level


@cython.final
cdef class SparseTables(Tables):
    """The pairs of sparse column `i[k]` and response `j[k]`.

    The stored `values`, none of them 0, and their `rows` lie in runs that begin at
    `starts`. Each stratum of each column has two: its sorted values, and then its NaNs.

    `codes` is -1 in the rows that are left out. For binary responses it is a matrix,
    with 0 or 1 in `codes[j, row]`. For classes it is a vector, and response j is class
    j against the rest; or, if it `has_reference`, against the class after the last.
    `sizes[j, s]` counts the rows of stratum s in the lower group and in the upper.

    A column is read once for all its classes. That gives the *base*: the levels of all
    the rows, or of the reference's. A pair then needs only its class's own values.
    """

    cdef const int32_t[::1] starts, rows, classes
    cdef const double[::1] values
    cdef const double* stored  # the values, of which there may be none
    cdef const int8_t[:, ::1] groups
    cdef const Py_ssize_t[:, :, ::1] sizes
    cdef const Py_ssize_t[::1] i, j
    cdef bint are_classes, has_reference
    cdef Buffer moments, column_memory
    # Of the column in hand.
    cdef Py_ssize_t column, response
    cdef Stratum* base
    cdef Py_ssize_t n_levels
    cdef int32_t* zeros  # each stratum's first level that is not below 0
    cdef int32_t* places  # likewise, for each entry's value
    cdef int32_t* codes  # of each entry
    cdef int32_t* members  # the entries by code, from `firsts[code + 1]`
    cdef int32_t* firsts
    # Of the class in hand: the members that are left, and its shares of a stratum.
    cdef const int32_t* member
    cdef const int32_t* last_member
    cdef Share* shares

    def __init__(self, starts, rows, values, codes, sizes, has_reference, i, j):
        self.starts, self.rows, self.values = starts, rows, values
        self.sizes, self.has_reference, self.i, self.j = sizes, has_reference, i, j
        self.stored = <double*> (<ndarray> values).data
        self.are_classes, self.column = codes.ndim == 1, -1
        if self.are_classes:
            self.classes = codes
        else:
            self.groups = codes

    def __dealloc__(self):
        release(&self.moments)
        release(&self.column_memory)

    def measure(self, str ties, Py_ssize_t min_rows, double max_enumerated):
        """Return the records that a dense tile gives for the same pairs."""
        cdef ndarray result = np.empty(self.i.shape[0], RECORD)
        cdef Record* out = <Record*> result.data
        cdef Ties rule = read_ties(ties)
        cdef Py_ssize_t k, s, size = self.sizes.shape[1]
        cdef Moments* x = <Moments*> reserve(
            &self.moments, 2 * size * sizeof(Moments) + 4 * (size + 1)
        )
        cdef Moments* y = x + size
        cdef int32_t* starts = <int32_t*> (y + size)
        cdef Strata strata = Strata(x, y, starts, size)
        cdef const Stratum* stratum
        cdef Outline outline
        cdef double whole
        starts[0] = 0
        with nogil:
            for k in range(self.i.shape[0]):
                self.outline(k, &outline)
                whole = 0
                for s in range(size):
                    stratum = &self.table.strata[s]
                    if outline.is_new or k == 0:
                        _sum_levels(stratum, &x[s])
                    _sum_groups(stratum.n, stratum.m, &y[s])
                    starts[s + 1] = starts[s] + <int32_t> stratum.n
                    whole += self.sizes[self.j[k], s, 0] + self.sizes[self.j[k], s, 1]
                clear(&out[k])
                out[k].n_obs = starts[size]
                out[k].keeps_response = starts[size] == whole
                if starts[size] >= min_rows:
                    _fill(&out[k], &self.table, &strata, outline, rule, max_enumerated)
        return result

    def null_keys(self, const Py_ssize_t[::1] which):
        """Return keys that are equal for the pairs whose tables have equal margins."""
        result = np.zeros(which.shape[0], np.uint64)
        cdef uint64_t[::1] out = result
        cdef const Stratum* stratum
        cdef Py_ssize_t k, s, level
        cdef Outline outline
        cdef uint64_t key = 0
        with nogil:
            for k in range(which.shape[0]):
                self.outline(which[k], &outline)
                if outline.is_new or k == 0:
                    key = 0
                    for s in range(self.table.size):
                        stratum = &self.table.strata[s]
                        for level in range(stratum.size):
                            key = _digest(key, stratum.levels[level].count)
                out[k] = scramble(key ^ _digest_groups(&self.table))
        return result

    def uncertainties(self, const double[::1] indices, str ties):
        """Return each pair's index, standard error and disjoint pairs, in three rows.

        They hold if the index equals its entry in `indices`.
        """
        result = np.empty((self.i.shape[0], 3))
        cdef double[:, ::1] out = result
        cdef Ties rule = read_ties(ties)
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.i.shape[0]):
                self.tabulate(k)
                self.table.ratio = 2 * indices[k] - 1
                _jackknife(&self.table, rule, &out[k, 0])
        return result.T

    cdef int outline(self, Py_ssize_t k, Outline* out) except -1 nogil:
        if self.has_reference:  # each class then has levels of its own
            return Tables.outline(self, k, out)
        cdef const Stratum* base
        cdef const Level* level
        cdef Py_ssize_t s, share
        cdef double m, taken
        out[0] = Outline(0, 0, self.turn_to(k))
        self.make_room(self.sizes.shape[1], 0)
        for s in range(self.sizes.shape[1]):
            base = &self.base[s]
            for share in range(self.find_shares(s, &m)):
                level = &base.levels[self.shares[share].level]
                taken = self.shares[share].taken
                out.net += taken * level.score
                out.tied += taken * (level.count - taken)
            add_stratum(&self.table, base.levels, base.size, base.n, m, 1)
        return True

    cdef int tabulate(self, Py_ssize_t k) except -1 nogil:
        self.turn_to(k)
        cdef Py_ssize_t s, done, place, n_strata = self.sizes.shape[1]
        cdef Level* level = self.make_room(
            n_strata, self.n_levels + (self.last_member - self.member) + n_strata
        )
        cdef Level* first
        cdef const Stratum* base
        cdef Share share
        cdef double m
        for s in range(n_strata):
            base, first, done = &self.base[s], level, 0
            for place in range(self.find_shares(s, &m)):
                share = self.shares[place]
                memcpy(level, base.levels + done, (share.level - done) * sizeof(Level))
                level, done = level + (share.level - done), share.level
                level[0] = Level(
                    share.value, self.has_reference * share.taken, share.taken, 0
                )
                if done < base.size and base.levels[done].value == share.value:
                    level.count += base.levels[done].count
                    done += 1
                level += 1
            memcpy(level, base.levels + done, (base.size - done) * sizeof(Level))
            level += base.size - done
            add_stratum(
                &self.table, first, level - first, base.n + self.has_reference * m, m, 1
            )
        return True

    cdef int turn_to(self, Py_ssize_t k) except -1 nogil:
        """Turn to a pair's class, and return whether that took a new base."""
        cdef bint is_new = self.i[k] != self.column or not self.are_classes
        cdef Py_ssize_t code = self.j[k] if self.are_classes else 1
        self.column, self.response = self.i[k], self.j[k]
        if is_new:
            self.read_column()
        self.member = self.members + self.firsts[code + 1]
        self.last_member = self.members + self.firsts[code + 2]
        return is_new

    cdef int read_column(self) except -1 nogil:
        """Sort the column's entries by their codes, and count the base."""
        cdef Py_ssize_t s, entry, code, n_strata = self.sizes.shape[1]
        cdef Py_ssize_t n_codes = self.sizes.shape[0] + 1 if self.are_classes else 2
        cdef const int32_t* starts = &self.starts[2 * n_strata * self.column]
        cdef Py_ssize_t start = starts[0], size = starts[2 * n_strata] - start
        cdef Py_ssize_t room = size + n_strata + 1
        self.base = <Stratum*> reserve(
            &self.column_memory,
            n_strata * sizeof(Stratum)
            + room * (sizeof(Level) + sizeof(Share))
            + 4 * (n_strata + 3 * size + n_codes + 3),
        )
        cdef Level* levels = <Level*> (self.base + n_strata)
        self.shares = <Share*> (levels + room)
        self.zeros = <int32_t*> (self.shares + room)
        self.places = self.zeros + n_strata
        self.codes, self.members = self.places + size, self.places + 2 * size
        self.firsts, self.n_levels = self.members + size, 0
        cdef int32_t* codes = self.codes
        cdef int32_t* firsts = <int32_t*> memset(self.firsts, 0, 4 * (n_codes + 3))
        cdef const int8_t* groups
        if self.are_classes:
            for entry in range(size):
                codes[entry] = self.classes[self.rows[start + entry]]
        else:
            groups = &self.groups[self.response, 0]
            for entry in range(size):
                codes[entry] = groups[self.rows[start + entry]]
        for entry in range(size):
            firsts[codes[entry] + 3] += 1
        for code in range(n_codes + 1):
            firsts[code + 2] += firsts[code + 1]
        for entry in range(size):  # each place moves on to the next code's first
            code = codes[entry] + 2
            self.members[firsts[code]], firsts[code] = entry, firsts[code] + 1
        for s in range(n_strata):
            self.count_base(s, starts, levels + self.n_levels)
            self.n_levels += self.base[s].size
        return note_work(&self.unchecked, 10 * room)

    cdef void count_base(
        self, Py_ssize_t s, const int32_t* starts, Level* levels
    ) noexcept nogil:
        cdef const double* values = self.stored + starts[0]
        cdef const int32_t* codes = self.codes
        cdef Py_ssize_t entry, size = 0, count, stored = 0
        cdef Py_ssize_t first = starts[2 * s] - starts[0]
        cdef Py_ssize_t end = starts[2 * s + 1] - starts[0]
        cdef int32_t least = self.sizes.shape[0] if self.has_reference else 0  # code
        cdef double value, n = self.sizes[self.response, s, 0]
        if not self.has_reference:
            n += self.sizes[self.response, s, 1]
        for entry in range(end, starts[2 * s + 2] - starts[0]):
            n -= codes[entry] >= least
        for entry in range(first, end):
            stored += codes[entry] >= least
        entry, self.zeros[s] = first, -1
        while entry < end or self.zeros[s] < 0:
            if self.zeros[s] < 0 and (entry == end or values[entry] > 0):
                # The zeros are the rows that no stored value claims.
                value, count, self.zeros[s] = 0, <Py_ssize_t> n - stored, size
            else:
                value, count = values[entry], 0
                while entry < end and values[entry] == value:
                    self.places[entry], count = size, count + (codes[entry] >= least)
                    entry += 1
            levels[size] = Level(value, count, 0, 0)
            size += count > 0
        self.base[s] = Stratum(levels, size, n, 0, 1)
        score_by_pairs(&self.base[s])

    cdef Py_ssize_t find_shares(self, Py_ssize_t s, double* m) noexcept nogil:
        """List the class's `shares` of the next stratum, and return how many they are.

        `m` is set to its rows there.
        """
        cdef const int32_t* starts = &self.starts[2 * self.sizes.shape[1] * self.column]
        cdef const double* values = self.stored + starts[0]
        cdef const int32_t* member = self.member
        cdef const int32_t* end = member
        cdef Py_ssize_t size = 0
        while end < self.last_member and starts[0] + end[0] < starts[2 * s + 1]:
            end += 1
        self.member, m[0] = end, self.sizes[self.response, s, 1]
        while self.member < self.last_member and (
            starts[0] + self.member[0] < starts[2 * s + 2]  # its NaNs
        ):
            self.member, m[0] = self.member + 1, m[0] - 1
        cdef double value, zeros = m[0] - (end - member)
        while member < end or zeros:
            if zeros and (member == end or values[member[0]] > 0):
                self.shares[size], zeros = Share(0, zeros, self.zeros[s]), 0
            else:
                value = values[member[0]]
                self.shares[size] = Share(value, 0, self.places[member[0]])
                while member < end and values[member[0]] == value:
                    self.shares[size].taken += 1
                    member += 1
            size += 1
        return size


cdef void _fill(
    Record* out,
    Table* table,
    const Strata* strata,
    Outline outline,
    Ties ties,
    double max_enumerated,
) noexcept nogil:
    """Fill in a cleared record, as a tile's `Measurer` does."""
    cdef Py_ssize_t s
    cdef double own, pairs = 0, by_x = 0, by_y = 0
    out.has_product = True
    for s in range(table.size):
        own = table.strata[s].n * (table.strata[s].n - 1) / 2
        by_x, by_y = by_x + strata.x[s].weight, by_y + strata.y[s].weight
        out.has_product &= max(strata.x[s].weight, strata.y[s].weight) == own
        pairs += own
    cdef double concordant = (by_y - outline.tied + outline.net) / 2
    set_index(out, ties, Sums(concordant, concordant - outline.net), by_x, by_y, pairs)
    count_ties(out, by_x, by_y, pairs)
    if not out.total:
        return
    cdef double variance = standardise(out, strata, True)
    if variance > 0:
        compare_with_ranks(out, strata, variance, out.tied_x, False)
    out.shared_key = _digest_groups(table)
    out.is_two_by_two = table.size == 1 and table.n_levels == 2 and by_y > 0
    drop_fixed_strata(table)
    out.may_be_exact = (
        out.has_product
        or out.is_two_by_two
        or count_arrangements(table, max_enumerated) <= max_enumerated
    )


cdef inline void _sum_levels(const Stratum* stratum, Moments* x) noexcept nogil:
    cdef const Level* level
    cdef Py_ssize_t k
    cdef double below = 0, ordered = 0, second = 0, fourth = 0, square
    for k in range(stratum.size):
        level = &stratum.levels[k]
        square = level.score * level.score
        ordered += level.count * below
        second += level.count * square
        fourth += level.count * square * square
        below += level.count
    x.weight = x.squares = ordered
    x.net_squares, x.concentration = second, fourth / (second * second) if second else 0


cdef inline void _sum_groups(double n, double m, Moments* y) noexcept nogil:
    y.weight = y.squares = m * (n - m)
    y.net_squares, y.concentration = y.weight * n, 0
    if y.weight:
        y.concentration = (m * m * m + (n - m) * (n - m) * (n - m)) / (y.weight * n * n)


cdef inline uint64_t _digest(uint64_t key, double whole) noexcept nogil:
    return scramble(key + 1 + <uint64_t> whole)


cdef inline uint64_t _digest_groups(const Table* table) noexcept nogil:
    cdef Py_ssize_t s
    cdef uint64_t key = 0
    for s in range(table.size):
        key = _digest(_digest(key, table.strata[s].n), table.strata[s].m)
    return key


cdef void _jackknife(const Table* table, Ties ties, double* out) noexcept nogil:
    """Sum the squared influences, which are equal for the rows of a level and group."""
    cdef const Stratum* stratum
    cdef const Level* level
    cdef Py_ssize_t s, k
    # A level's rows in the lower group and in the upper; and the sums of one such row.
    cdef double lower, upper, lower_below, upper_below
    cdef double lower_net, upper_net, lower_partners, upper_partners, by_x, others
    cdef double most, subtotal, nets = 0, total = 0, squares = 0, disjoint = 0
    for s in range(table.size):
        stratum = &table.strata[s]
        lower_below = upper_below = most = subtotal = 0
        for k in range(stratum.size):
            level = &stratum.levels[k]
            lower, upper = level.count - level.taken, level.taken
            lower_partners = stratum.m - upper
            upper_partners = stratum.n - stratum.m - lower
            lower_net = lower_partners - 2 * upper_below
            upper_net = 2 * lower_below - upper_partners
            by_x, others = stratum.n - level.count, stratum.n - 1
            lower_partners = denominator(ties, lower_partners, by_x, stratum.m, others)
            upper_partners = denominator(
                ties, upper_partners, by_x, stratum.n - stratum.m, others
            )
            nets += lower * lower_net + upper * upper_net
            subtotal += lower * lower_partners + upper * upper_partners
            lower_net -= table.ratio * lower_partners
            upper_net -= table.ratio * upper_partners
            squares += lower * lower_net * lower_net + upper * upper_net * upper_net
            lower_partners *= min(lower, 1.0)
            upper_partners *= min(upper, 1.0)
            most = max(most, max(lower_partners, upper_partners))
            lower_below, upper_below = lower_below + lower, upper_below + upper
        total += subtotal
        disjoint += subtotal / most / 2 if most else 0
    out[0] = (1 + nets / total) / 2
    out[1], out[2] = sqrt(squares) / total, max(disjoint, 1.0)
