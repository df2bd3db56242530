"""The Kaplan-Meier estimate of the chance of being still uncensored."""

import numpy as np


class CensoringCurve:
    """A step function of time. The events at a time precede its censorings.

    Step 0 is before the first time, and step k + 1 starts at `times[k]`.
    """

    def __init__(
        self, times: np.ndarray, events: np.ndarray, weights: np.ndarray
    ) -> None:
        self.times, self._places = np.unique(times, return_inverse=True)
        self.end = self.times.max(initial=-np.inf)
        self._events = events
        leaving = np.bincount(self._places, weights)
        self._beyond = np.append(_sum_from(leaving)[1:], 0)
        self._at_risk = self._beyond + np.bincount(self._places, weights * ~events)
        staying = np.ones(len(self.times))
        np.divide(self._beyond, self._at_risk, out=staying, where=self._at_risk > 0)
        self.heights = np.append(1, np.cumprod(staying))

    def steps(self, times: np.ndarray, delta: float = 0) -> np.ndarray:
        """Return the step at `delta` after each time."""
        order, steps = np.argsort(times), np.empty(len(times), np.intp)
        # A search in order is several times as fast, the sort included.
        steps[order] = self.times.searchsorted(times[order] + delta, "right")
        if delta:
            # Pairs are ordered by their difference, which rounds otherwise than a sum.
            edges = np.concatenate([[-np.inf], self.times, [np.inf]])
            with np.errstate(invalid="ignore", over="ignore"):
                steps -= edges[steps] - times > delta
                steps += edges[steps + 1] - times <= delta
        return steps

    def gradient(self, steps: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Differentiate `factors @ log(heights[steps])` by each row's weight."""
        through = _sum_from(np.bincount(steps, factors, len(self.heights)))[1:]
        beyond, at_risk = (
            np.append(0, np.cumsum(through / np.where(total > 0, total, np.inf)))
            for total in (self._beyond, self._at_risk)
        )
        return beyond[self._places] - at_risk[self._places + ~self._events]


def _sum_from(values: np.ndarray) -> np.ndarray:
    return np.cumsum(values[::-1])[::-1]
