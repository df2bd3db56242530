"""Draw random tables with the margins of one, without permuting its rows."""

import numpy as np

cimport cython
from libc.math cimport exp
from libc.stdint cimport int32_t, uint64_t

from ..sampling.random_bits cimport bit_source, bitgen_t, take_below
from ..support.interruptible cimport note_work
from .hypergeometric cimport Draw, fewest, log_pmf, most
from .tables cimport Level, Stratum, Table, Tables, drop_fixed_strata, score_by_pairs


@cython.final
cdef class TableSampler:
    """The index of the first pair of `tables`, which it keeps to itself.

    In each stratum it draws how many of the smaller group fall outside the largest
    tie, and then picks those. `total` is the index's denominator, or None for C + D.
    `cost` is that of a draw, in nominal nanoseconds. It draws only if it `has_table`.
    """

    cdef Tables tables
    cdef double total, pairs, unchecked
    cdef readonly double cost
    cdef readonly bint has_table
    cdef bint has_total
    cdef Py_ssize_t[::1] largest  # each stratum's level
    # From each stratum's start: the level of each row outside its largest tie, and the
    # probability that at most 0, 1, ... of those are picked.
    cdef Py_ssize_t[::1] starts
    cdef int32_t[::1] pool
    cdef double[::1] cumulative

    def __init__(self, Tables tables, total):
        cdef Table* table = &tables.table
        cdef Py_ssize_t s, k
        self.tables, self.has_total = tables, total is not None
        self.total = total if self.has_total else 0
        self.has_table = tables.tabulate(0)
        if not self.has_table:
            return
        drop_fixed_strata(table)
        self.largest = np.zeros(table.size, np.intp)
        self.starts = np.zeros(table.size + 1, np.intp)
        for s in range(table.size):
            for k in range(table.strata[s].size):
                table.strata[s].levels[k].taken = 0
                if table.strata[s].levels[k].count > self.tie(s).count:
                    self.largest[s] = k
            k = <Py_ssize_t> (table.strata[s].n - self.tie(s).count)
            self.starts[s + 1] = self.starts[s] + k + 1
        self.pool = np.empty(self.starts[table.size], np.int32)
        self.cumulative = np.ones(self.starts[table.size])
        self.cost = 30
        for s in range(table.size):
            self.prepare(s)

    cdef inline Level* tie(self, Py_ssize_t s) noexcept nogil:
        return &self.tables.table.strata[s].levels[self.largest[s]]

    cdef void prepare(self, Py_ssize_t s) noexcept:
        cdef Stratum* stratum = &self.tables.table.strata[s]
        cdef Py_ssize_t k, _, place = self.starts[s]
        cdef double below = 0
        score_by_pairs(stratum)
        self.pairs += stratum.m * (stratum.n - stratum.m)
        if 2 * stratum.m > stratum.n:  # the scores add up to 0
            stratum.m = stratum.n - stratum.m
            for k in range(stratum.size):
                stratum.levels[k].score = -stratum.levels[k].score
        for k in range(stratum.size):
            if k != self.largest[s]:
                for _ in range(<Py_ssize_t> stratum.levels[k].count):
                    self.pool[place], place = k, place + 1
        cdef Draw draw = Draw(stratum.n, stratum.m, place - self.starts[s])
        for k in range(<Py_ssize_t> most(draw)):
            below += exp(log_pmf(draw, k)) if k >= fewest(draw) else 0
            self.cumulative[self.starts[s] + k] = below
        self.cost += 15 + 8 * draw.m * draw.count / draw.n

    def sample(self, Py_ssize_t count, rng):
        """Return the index of each of `count` tables."""
        result = np.empty(count)
        cdef double[::1] out = result
        cdef bitgen_t* source = bit_source(rng)
        cdef Py_ssize_t draw, s
        cdef double net, ordered, total
        with nogil:
            for draw in range(count):
                net, ordered = 0, self.pairs
                for s in range(self.tables.table.size):
                    self.draw_stratum(s, source, &net, &ordered)
                total = self.total if self.has_total else ordered
                out[draw] = (total + net) / 2 / total if total else 0.5
                note_work(&self.unchecked, self.cost)
        return result

    cdef inline void draw_stratum(
        self, Py_ssize_t s, bitgen_t* source, double* net, double* ordered
    ) noexcept nogil:
        """Add to C - D, and take the tied pairs from C + D."""
        cdef Stratum* stratum = &self.tables.table.strata[s]
        cdef int32_t* pool = &self.pool[self.starts[s]]
        cdef Py_ssize_t size = self.starts[s + 1] - self.starts[s] - 1, k, picked = 0
        cdef double chance = source.next_double(source.state)
        cdef Level* level
        cdef uint64_t bits
        while chance >= self.cumulative[self.starts[s] + picked]:
            bits = source.next_uint64(source.state)  # biased by under 2^-32
            k = picked + take_below(&bits, size - picked)
            pool[picked], pool[k] = pool[k], pool[picked]
            level, picked = &stratum.levels[pool[picked]], picked + 1
            net[0] += level.score
            ordered[0] -= level.count - 2 * level.taken - 1
            level.taken += 1
        for k in range(picked):
            stratum.levels[pool[k]].taken = 0
        level = self.tie(s)
        net[0] += (stratum.m - picked) * level.score
        ordered[0] -= (stratum.m - picked) * (level.count - stratum.m + picked)
