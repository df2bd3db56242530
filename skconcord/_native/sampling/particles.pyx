"""A population of permutations that random swaps move above a rising level."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memmove

from .random_bits cimport bit_source, bitgen_t, take_below
from ..statistic cimport Statistic, Sums

# A running sum keeps the rounding error of its largest past value, so it is evaluated
# anew once it has shrunk by this factor.
cdef double SHRINKAGE = 1e-3


cdef class Particles:
    """Permutations and their `heights`: the statistic times `sign`.

    A swap starts from one of `picks`, which are ranks of y. Heights within
    `tolerance` of each other are equal.
    """

    cdef Statistic statistic
    cdef double sign, tolerance, level, share
    cdef int32_t[:, ::1] matches
    cdef double[:, ::1] state  # C, D, and the largest C + D since the last evaluation
    cdef double[::1] height
    cdef const int32_t[::1] picks, strata
    cdef int32_t[::1] places
    cdef readonly object heights
    cdef readonly Py_ssize_t changed, tried, refused
    cdef readonly Py_ssize_t widest  # the largest stratum, and so the longest swap

    def __init__(
        self, Statistic statistic, matches, picks, double sign, double tolerance
    ):
        self.statistic, self.matches, self.picks = statistic, matches, picks
        self.sign, self.tolerance = sign, tolerance
        count, size = matches.shape
        self.height = self.heights = np.empty(count)
        self.state = np.empty((count, 3))
        self.places = np.empty(size, np.int32)
        sizes = np.diff(statistic.orderings[0].starts)
        self.widest = sizes.max()
        self.strata = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        cdef Py_ssize_t particle
        cdef Sums sums
        with nogil:
            for particle in range(self.matches.shape[0]):
                statistic.evaluate(&self.matches[particle, 0], &sums)
                self.store(particle, sums, _size(sums))
                statistic.spend(10 * self.matches.shape[1])

    def copy(self, const Py_ssize_t[::1] sources, const Py_ssize_t[::1] targets):
        """Overwrite each of `targets` with its source."""
        cdef Py_ssize_t k, old, new, row_bytes = 4 * self.matches.shape[1]
        with nogil:
            for k in range(sources.shape[0]):
                old, new = sources[k], targets[k]
                memmove(&self.matches[new, 0], &self.matches[old, 0], row_bytes)
                memmove(&self.state[new, 0], &self.state[old, 0], 3 * sizeof(double))
                self.height[new] = self.height[old]
                self.statistic.spend(20 + self.matches.shape[1])

    def mix(self, double level, double share, Py_ssize_t swaps, Py_ssize_t reach, rng):
        """Propose `swaps` swaps to each particle.

        These are Metropolis steps for the law that gives weight 1 to permutations
        above `level`, and `share` to those on it. Most swaps join ranks of x within
        `reach`: `tried` counts those, and `refused` the ones that failed. `changed`
        counts all swaps that changed the sums.
        """
        cdef bitgen_t* source = bit_source(rng)
        cdef Py_ssize_t particle
        self.level, self.share = level, share
        self.changed = self.tried = self.refused = 0
        with nogil:
            for particle in range(self.matches.shape[0]):
                self.walk(particle, swaps, reach, source)

    cdef int walk(
        self, Py_ssize_t particle, Py_ssize_t swaps, Py_ssize_t reach, bitgen_t* source
    ) except -1 nogil:
        cdef const int32_t* starts = self.statistic.x.starts
        cdef int32_t* match = &self.matches[particle, 0]
        cdef Sums trial, sums = Sums(self.state[particle, 0], self.state[particle, 1])
        cdef double height, trial_peak, peak = self.state[particle, 2]
        cdef bint near, on_level = self.height[particle] <= self.level + self.tolerance
        cdef Py_ssize_t _step, i, j, start, size
        cdef uint64_t bits
        for i in range(self.matches.shape[1]):
            self.places[match[i]] = i

        for _step in range(swaps):
            bits = source.next_uint64(source.state)
            i = self.places[self.picks[take_below(&bits, self.picks.shape[0])]]
            start = starts[self.strata[i]]
            size = starts[self.strata[i] + 1] - start
            # A few long swaps keep every permutation within reach.
            near = take_below(&bits, 8) > 0
            if near and 2 * reach < size:
                j = i - reach + <Py_ssize_t> take_below(&bits, 2 * reach + 1)
            else:
                j = start + <Py_ssize_t> take_below(&bits, size)
            if j == i or j < start or j >= start + size:
                continue

            self.statistic.spend(20 + size / 4)
            trial, trial_peak = sums, peak
            self.statistic.swap(match, min(i, j), max(i, j), &trial)
            if self.tolerance > 0 and _size(trial) < SHRINKAGE * peak:
                match[i], match[j] = match[j], match[i]
                self.statistic.evaluate(match, &trial)
                match[i], match[j] = match[j], match[i]
                trial_peak = 0
            height = self.sign * self.statistic.value(trial)
            self.tried += near
            if height < self.level - self.tolerance or (
                height <= self.level + self.tolerance
                and not on_level
                and source.next_double(source.state) >= self.share
            ):
                self.refused += near
                continue

            self.changed += (
                fabs(trial.concordant - sums.concordant)
                + fabs(trial.discordant - sums.discordant)
            ) > self.tolerance * peak
            match[i], match[j] = match[j], match[i]
            self.places[match[i]], self.places[match[j]] = i, j
            sums, peak = trial, max(trial_peak, _size(trial))
            on_level = height <= self.level + self.tolerance
        self.store(particle, sums, peak)
        return self.statistic.spend(20 * swaps + self.matches.shape[1])

    cdef void store(self, Py_ssize_t particle, Sums sums, double peak) noexcept nogil:
        self.state[particle, 0] = sums.concordant
        self.state[particle, 1] = sums.discordant
        self.state[particle, 2] = peak
        self.height[particle] = self.sign * self.statistic.value(sums)


cdef inline double _size(Sums sums) noexcept nogil:
    return fabs(sums.concordant + sums.discordant)
