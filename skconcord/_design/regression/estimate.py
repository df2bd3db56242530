"""A partial correlation, with what its standard error and its pictures need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.options import Rule
from ..clusters import Clusters
from ..estimate import Estimate, Estimates, check_unchanged
from ..intervals import interval


@dataclass
class ResidualEstimate(Estimate):
    """What the fit leaves of x and y on some `rows`, with this share of `freedom`.

    The statistic is the rule's chance value, plus `scale` times their correlation. This
    share of all pairs is `counted`. `nonlinear` is 1 for the index of two continuous
    variables, and 0 where the statistic is linear in the scores, as with a binary one.
    """

    rule: Rule
    rows: np.ndarray
    clusters: Clusters | None
    x: np.ndarray
    y: np.ndarray
    freedom: float
    scale: float
    counted: float
    nonlinear: float

    def __post_init__(self) -> None:
        self.residuals = self.x, self.y

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.x, self.y

    def support(self) -> dict[str, Any]:
        defined, size = not math.isnan(self.statistic()), len(self.rows)
        sizes = [(v @ v) ** 2 / (v**4).sum() if defined else 0 for v in self.scores()]
        pairs = self.counted * size * (size - 1) / 2
        return {"n_obs": size, "n_pairs": pairs, "n_effective": min(sizes)}

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        return self.x * self.y, np.ones(len(self.rows), bool)

    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        stderr = math.hypot(self.stderr(), self.bias()) if n_effective else math.nan
        n_disjoint = max(len(self.rows) * self.freedom / 2 * self.independent_share, 1)
        statistic, lowest = self.statistic(), self.rule.lowest
        return interval(statistic, stderr, n_disjoint, n_effective, tail, lowest)

    def statistic(self) -> float:
        """Return the coefficient, or NaN where nothing is left of a variable."""
        a, b = self._units()
        return float(on_scale(a @ b, self.scale, self.rule))

    def influence(self) -> np.ndarray:
        """Return the derivative by each row's weight, made up for the fit's share."""
        a, b = self._units()
        return (
            self.scale * (a * b - a @ b * (a * a + b * b) / 2) / math.sqrt(self.freedom)
        )

    def bias(self) -> float:
        """Return how far the statistic understates the index, were the data normal.

        The index is then 1/2 + asin(2 sin(pi r / 6)) / pi, whose linear part is r / 3.
        """
        r = min(abs(float(np.dot(*self._units()))), 1)
        shortfall = 3 * math.asin(2 * math.sin(math.pi * r / 6)) / math.pi - r
        return self.nonlinear * self.scale * shortfall

    def within(self, members: np.ndarray) -> "ResidualEstimate":
        """Keep the rows that a mask over the whole table marks."""
        kept = members[self.rows]
        return replace(self, rows=self.rows[kept], x=self.x[kept], y=self.y[kept])

    def _units(self) -> list[np.ndarray]:
        lengths = (np.linalg.norm(values) for values in (self.x, self.y))
        return [
            v / (k if k > 1e-8 else math.nan)
            for v, k in zip((self.x, self.y), lengths, strict=True)
        ]


class ResidualEstimates(Estimates):
    """Those of some pairs."""

    def __init__(self, each: list[ResidualEstimate], known: np.ndarray | None) -> None:
        self.each = each
        if known is not None:
            check_unchanged(np.array([own.statistic() for own in each]), known)

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.each)


def on_scale(
    correlation: np.ndarray, scale: np.ndarray | float, rule: Rule
) -> np.ndarray:
    """Put a partial correlation on the coefficient's scale."""
    return np.clip(rule.chance + scale * correlation, rule.lowest, 1)
