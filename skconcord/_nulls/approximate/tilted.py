"""The saddlepoint of a sum of independent terms, each with a few possible values."""

import numpy as np

from ..._native import dispatch
from ..._native.tile import DEVIATE

_CENTRE = 1e-3  # within this z-score the formula is 0 / 0
_END = 0.999  # of the largest sum; no tilt reaches the end itself
_MAX_STEPS = 60


def term_tails(values: np.ndarray, counts: np.ndarray, sums: np.ndarray) -> np.ndarray:
    """Return the `DEVIATE` of each sum, whose mean is 0 and whose variance is 1.

    `values` and their relative frequencies are by [value, sum, term]. The cumulant
    generating function K is the sum of the terms'. The tilt t solves K'(t) = sum, and
    the deviate is r* (Barndorff-Nielsen, 1986).
    """
    signs = np.where(sums < 0, -1, 1)
    values, goals = values * signs[:, None], np.maximum(abs(sums), _CENTRE)
    chances = np.broadcast_to(counts / counts.sum(axis=0), values.shape)
    tops = np.where(chances > 0, values, -np.inf).max(axis=0)
    values = np.minimum(values, tops)  # so that impossible values cannot overflow
    out, todo = np.full(len(goals), np.nan, DEVIATE), goals < _END * tops.sum(axis=1)
    todo = np.flatnonzero(todo)
    # Newton's method solves K'(tilt) = goal, and bisects if it leaves its bracket.
    tilts, lows, highs = goals.copy(), 0 * goals, np.full(len(goals), np.inf)
    for _ in range(_MAX_STEPS):
        if not len(todo):
            break
        own, tilt = values[:, todo], tilts[todo]
        tilted = chances[:, todo] * np.exp(tilt[:, None] * (own - tops[todo]))
        totals = tilted.sum(axis=0)
        tilted /= totals
        means = (tilted * own).sum(axis=0)
        own -= means
        variances = (tilted * own * own).sum(axis=0)
        short = goals[todo] - means.sum(axis=1)
        step = short / np.maximum(variances.sum(axis=1), 1e-300)
        if (done := abs(step) < 1e-9 * tilt).any():
            k = todo[done]
            rates = tilts[k] * (goals[k] - tops[k].sum(axis=1))
            rates -= np.log(totals[done]).sum(axis=1)
            out[k] = _tail(own[:, done], tilted[:, done], tilts[k], rates)
        lows[todo[short > 0]], highs[todo[short < 0]] = tilt[short > 0], tilt[short < 0]
        low, high, tilt = lows[todo], highs[todo], tilt + np.minimum(step, 2 * tilt)
        tilts[todo] = np.where((low < tilt) & (tilt < high), tilt, (low + high) / 2)
        todo = todo[~done]
    out["deviate"] *= signs
    return out


def _tail(
    centred: np.ndarray, tilted: np.ndarray, tilt: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """Return r* and its error, from the tilted law and `rate`, t K'(t) - K(t)."""
    parts = tilted * centred**2
    shares = parts.sum(axis=0)  # of the tilted variance
    variance, root = shares.sum(axis=1), np.sqrt(2 * np.maximum(rate, 1e-300))
    deviate = dispatch.saddlepoint.r_stars(root, tilt * np.sqrt(variance))
    log_ratio = (deviate - root) * root  # log(u / r)
    out = np.zeros(len(tilt), DEVIATE)
    # If the correction is over about r / 2, a few terms make the whole tail.
    is_sound = log_ratio > -0.1 - root**2 / 2
    out["deviate"] = np.where(is_sound, deviate, np.nan)

    # r* omits the square of its correction, and terms of the order of the tilted
    # fourth moments, which is one over the effective number of terms.
    fourth = (parts * centred**2).sum(axis=(0, 2)) / variance**2
    squares = (log_ratio**2 / root) ** 2 + (fourth / (4 * (1 + root))) ** 2
    # The sum may lie near a lattice, whose step is some term's jump between values, or
    # half of it. Half a step joins the error, times the modulus of the tilted
    # characteristic function at 2 pi / step, which is 1 on an exact lattice.
    has = tilted > 0
    highest = np.where(has, centred, -np.inf).max(axis=0)
    spans = highest - np.where(has, centred, np.inf).min(axis=0)
    jumps = spans / np.maximum(has.sum(axis=0) - 1, 1)
    least = np.where(jumps > 1e-9, jumps, np.inf).min(axis=1)
    typical = (shares * jumps).sum(axis=1) / variance
    main = jumps[np.arange(len(tilt)), shares.argmax(axis=1)]
    for step in least, typical, main, main / 2:
        angles = centred * (2 * np.pi / step[:, None])
        real, imaginary = ((tilted * f(angles)).sum(axis=0) for f in (np.cos, np.sin))
        squares += (step / 2 * tilt / root) ** 2 * (real**2 + imaginary**2).prod(axis=1)
    out["error"] = np.sqrt(squares)
    return out
