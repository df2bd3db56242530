"""Uno's C: each pair weighs the inverse of its chance of escaping censoring."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._inputs.follow_up import Censoring
from .._utils.lazy import lazy
from . import sums
from .censoring_curve import CensoringCurve
from .concordance import ConcordancePair
from .margin import prepare


class _Term(NamedTuple):
    """Pairs that weigh `first` of their event, times `second` of their other row.

    Each factor is inverse to the curve's heights at its `steps`.
    """

    pair: ConcordancePair
    first: np.ndarray
    second: np.ndarray
    first_steps: tuple[np.ndarray, ...]
    second_steps: tuple[np.ndarray, ...]


class UnoIndex:
    """The weighted index of a pair whose y is censored, under "ignore" or "half_x".

    A pair whose earlier event is at t is seen if that observation is still uncensored
    at t, and the other at t + delta, or at its competing event if that came first
    (Wolbers et al., 2014). Arrays are indexed by the ranks of x.
    """

    def __init__(
        self,
        pair: ConcordancePair,
        censoring: Censoring,
        row_weights: np.ndarray | None = None,
    ) -> None:
        order, rows = pair.y.ordering, pair.rows
        self.pair, self.is_own = pair, censoring.other is None
        weights = np.ones(len(rows)) if row_weights is None else row_weights[rows]
        self.weights = weights
        times, events = censoring.outcome.times[rows], censoring.outcome.events[rows]
        if (other := censoring.other) is None:
            self.curve = CensoringCurve(times, events, weights)
        else:
            ones = np.ones(len(other.times))
            self.curve = CensoringCurve(other.times, other.events, ones)

        assert order.observed is not None
        counted = order.observed[pair.match] & (weights > 0)
        now = self.curve.steps(times)
        later = self.curve.steps(times, order.delta) if order.delta else now
        unknown = counted & (self.curve.heights[later] == 0)
        if not self.is_own:
            unknown |= counted & (times + order.delta > self.curve.end)
        if unknown.any():
            # An event needs a weight only if it is the earlier one of a counted pair.
            n_later = _parts(pair, (weights > 0).astype(float), side=1)[1]
            self._refuse(times[unknown & (n_later > 0)])
            counted &= ~unknown

        def inverse(steps: np.ndarray, members: np.ndarray) -> np.ndarray:
            heights = self.curve.heights[steps]
            return members / np.where(heights > 0, heights, np.inf)

        first = weights * inverse(now, counted)
        both = first * inverse(later, counted)
        if censoring.competing is None:
            self.terms = [_Term(pair, both, weights, (now, later), ())]
            return
        # The rows whose competing event came first are all of those, less the later.
        column = replace(pair.y.to_column(), values=censoring.outcome.times)
        timed = ConcordancePair(pair.x, prepare(column, pair.y.to_strata()), pair.rule)
        second = weights * inverse(now, censoring.competing[rows])
        self.terms = [
            _Term(timed, both, weights, (now, later), ()),
            _Term(pair, first, second, (now,), (now,)),
            _Term(timed, -first, second, (now,), (now,)),
        ]

    def statistic(self) -> float:
        """Return the index, or NaN without a pair."""
        net, total = np.sum(self._as_earlier, axis=(0, 2))
        return min(max(0.5 + net / (2 * total), 0.0), 1.0) if total > 0 else math.nan

    def influence(self) -> np.ndarray:
        """Differentiate by each log weight, through an own curve too."""
        net, total = np.sum(self._as_earlier, axis=(0, 2))
        slopes = np.array([1, -net / total]) / (2 * total)
        out = np.zeros_like(self.weights)
        for term, as_earlier in zip(self.terms, self._as_earlier, strict=True):
            as_later = term.second * _parts(term.pair, term.first, side=0)
            for parts, steps in (
                (as_earlier, term.first_steps),
                (as_later, term.second_steps),
            ):
                out += (factors := slopes @ parts)
                for at in steps if self.is_own else ():
                    out -= self.weights * self.curve.gradient(at, factors)
        return out

    def effective_size(self) -> float:
        """Count the observations that carry the weighted pairs of y."""
        scores = np.zeros_like(self.weights)
        for pair, first, second, _, _ in self.terms:
            by_y = pair.y.ordering.match(pair.x.ordering)
            below = sums.marginal_partners(pair.y, first[by_y])[0][pair.match]
            above = sums.marginal_partners(pair.y, second[by_y])[1][pair.match]
            scores += second * below - first * above
        return sums.effective_size(scores)

    @lazy
    def _as_earlier(self) -> list[np.ndarray]:
        return [t.first * _parts(t.pair, t.second, side=1) for t in self.terms]

    def _refuse(self, times: np.ndarray) -> None:
        """Refuse any events at these times, whose weight is infinite or unknown."""
        if not len(times):
            return
        heights, first = self.curve.heights, float(times.min())
        fate, end = "ends", self.curve.end
        if heights[-1] == 0:
            fate, end = "reaches 0", self.curve.times[heights[1:].argmin()]
        raise ValueError(
            f"The censoring curve {fate} at time {float(end)}, so ipcw cannot weigh "
            f"the event at {first}. Pass a tau of at most {first}, to count only the "
            "events before it."
        )


def _parts(pair: ConcordancePair, weights: np.ndarray, side: int) -> np.ndarray:
    """Weigh the net and the counted partners below (0) or above (1) in y."""
    weights = weights[pair.y.ordering.match(pair.x.ordering)]
    quadrants = sums.partners(pair.y, pair.x, None, weights)
    concordant, discordant = quadrants[side, side], quadrants[side, 1 - side]
    if pair.rule.ties == "ignore":
        total = concordant + discordant
    else:
        total = sums.marginal_partners(pair.y, weights)[side]
    return np.array([concordant - discordant, total]).take(pair.match, axis=1)
