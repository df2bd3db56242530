"""The saddlepoint approximation of a permutation tail.

bins.pyx averages each variable over bins, model.pxd solves for the tilt, with
tilting.pxd for each stratum, and error_model.pxd estimates the error.
"""

import numpy as np

cimport cython
from libc.math cimport NAN, fabs, sqrt

from .bins cimport get_bins
from .deviate cimport r_star
from .error_model cimport ERROR_FACTORS, N_TERMS, coarseness, estimate_error
from ..support.memory cimport Buffer, release
from .model cimport Model, Solution, build, solve
from ..side cimport Side
from ..tile cimport Deviate, Tail, Target

cdef double CENTRE = 0.05  # within this z the formula nears 0 / 0, and is interpolated
# The finest bins are slow, so they wait until the error nears what "auto" promises.
cdef double TOO_COARSE = 2.5
cdef double NO_TILT = 2  # the `coarseness` of bins on which no tilt reaches the goal


@cython.final
cdef class Saddlepoint(Tail):
    """It tries coarse bins, and blends in finer ones, so that p stays continuous."""

    cdef Buffer memory
    cdef Model model

    def __dealloc__(self):
        release(&self.memory)

    cdef int approximate(
        self, Side x, Side y, const Target* target, Deviate* out
    ) except -1 nogil:
        cdef Deviate fine
        cdef double need = self.on_bins(x, y, 0, target, out) - 1
        if not (need > 0 and self.model.within_bins > 1e-9):
            return 0
        cdef double next_need = self.on_bins(x, y, 1, target, &fine) - TOO_COARSE
        if need >= 1:
            out[0] = fine
        elif fine.deviate == fine.deviate:
            _blend(out, &fine, need)
        # With quadratic terms, the finest bins would cost as much as sampling.
        if need >= 1 and next_need > 0 and self.model.beyond_linear < 1e-9:
            self.on_bins(x, y, 2, target, &fine)
            if fine.deviate == fine.deviate:
                _blend(out, &fine, min(next_need, 1.0))
        return 0

    cdef double on_bins(
        self, Side x, Side y, int level, const Target* target, Deviate* out
    ) except -1 nogil:
        """Approximate on some bins, and return their `coarseness`."""
        cdef Model* model = &self.model
        cdef Deviate other
        build(
            model,
            x,
            y,
            get_bins(x, level),
            get_bins(y, level),
            target.ratio,
            &self.memory,
        )
        cdef double z = (target.level - model.mean) / sqrt(model.variance)
        if not fabs(z) < CENTRE:
            return _at(model, z, target, x.order.size, out)
        cdef double need = _at(model, -CENTRE, target, x.order.size, out)
        need = max(need, _at(model, CENTRE, target, x.order.size, &other))
        _blend(out, &other, (z + CENTRE) / (2 * CENTRE))
        return need


cdef double _at(
    Model* model, double z, const Target* target, double n, Deviate* out
) except -1 nogil:
    """Set the deviate r* at a z-score, and return the bins' `coarseness`."""
    cdef Solution at
    if not solve(model, z, &at):
        out.deviate = out.half_step = out.error = NAN
        return NO_TILT
    out.deviate = r_star(at.root, at.theta * sqrt(at.slope))
    out.half_step = target.half_step * at.theta / at.root
    out.error = estimate_error(model, &at, target, n)
    return coarseness(model, &at)


cdef inline void _blend(
    Deviate* out, const Deviate* other, double share
) noexcept nogil:
    out.deviate += share * (other.deviate - out.deviate)
    out.half_step += share * (other.half_step - out.half_step)
    out.error += share * (other.error - out.error)


def r_stars(const double[:] r, const double[:] u):
    """Apply `r_star` to arrays."""
    return np.array([r_star(r[k], u[k]) for k in range(r.shape[0])])


def _swap_error_factors(factors):
    """Set the error model's factors, for fit_error_model.py; return the old ones."""
    old = [ERROR_FACTORS[k] for k in range(N_TERMS)]
    for k, factor in zip(range(N_TERMS), factors, strict=True):
        ERROR_FACTORS[k] = factor
    return old
