"""A partial correlation, with what its standard error and its pictures need."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._inputs.options import Rule
from ..._utils.warnings import warn
from ..clusters import Clusters
from ..estimate import Estimate, Estimates, check_unchanged
from ..intervals import interval
from .tile import MIN_FREEDOM, Partials, RegressedTile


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
    correlation: float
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
        return float(on_scale(self.correlation, self.scale, self.rule))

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
        r = min(abs(self.correlation), 1)
        shortfall = 3 * math.asin(2 * math.sin(math.pi * r / 6)) / math.pi - r
        return self.nonlinear * self.scale * shortfall

    def within(self, members: np.ndarray) -> "ResidualEstimate":
        """Keep the rows that a mask over the whole table marks."""
        kept = members[self.rows]
        part = replace(self, rows=self.rows[kept], x=self.x[kept], y=self.y[kept])
        return replace(part, correlation=float(np.dot(*part._units())))

    def centred_on(self, statistic: float) -> "ResidualEstimate":
        """Return the estimate that has this statistic, and the same residuals."""
        return replace(self, correlation=(statistic - self.rule.chance) / self.scale)

    def _units(self) -> list[np.ndarray]:
        lengths = (np.linalg.norm(values) for values in (self.x, self.y))
        return [
            v / (k if k > 1e-8 else math.nan)
            for v, k in zip((self.x, self.y), lengths, strict=True)
        ]


class ResidualEstimates(Estimates):
    """Those of a tile's pairs.

    Their statistics must equal any that are `known`, unless the result `is_refitted`.
    """

    def __init__(
        self,
        tile: RegressedTile,
        clusters: Clusters | None,
        known: np.ndarray | None,
        is_refitted: bool,
    ) -> None:
        rule, nothing = tile.rule, np.empty(0)
        empty = ResidualEstimate(
            rule, np.empty(0, int), None, nothing, nothing, math.nan, 1, 1, 0, 0
        )
        self.each = [empty] * len(tile.pairing)
        for j, places in tile.by_response():
            left, _, doubts = tile.correlate(j, places)
            for doubt in doubts:
                warn(*doubt)
            if left is not None:
                for place, own in zip(
                    left.places, _estimate_each(tile, left, clusters), strict=True
                ):
                    self.each[place] = own
        if known is not None and is_refitted:
            pairs = zip(self.each, known, strict=True)
            self.each = [own.centred_on(statistic) for own, statistic in pairs]
        elif known is not None:
            check_unchanged(np.array([own.statistic() for own in self.each]), known)

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.each)


def fill_estimates(out: np.ndarray, tile: RegressedTile, left: Partials) -> None:
    """Give pairs their `statistic` and `n_pairs`."""
    scales, counted = _scales(tile, left)
    out["statistic"] = on_scale(left.correlations, scales, tile.rule)
    out["n_pairs"] = (counted * out["n_obs"] * (out["n_obs"] - 1) / 2).round(6)


def _estimate_each(
    tile: RegressedTile, left: Partials, clusters: Clusters | None
) -> Iterator[ResidualEstimate]:
    fit, (scales, counted) = left.fit, _scales(tile, left)
    # The gap between a binary variable's scores is 2, and no gap is wider.
    nonlinear = 1 - tile.x.gaps[left.features] ** 2 / 4
    nonlinear *= 1 - tile.y.gaps[left.response] ** 2 / 4
    nonlinear *= tile.rule.coefficient == "concordance"
    n_units = len(fit.rows) if clusters is None else clusters.count(fit.rows)
    freedom = max(n_units - (len(fit.rows) - fit.freedom), MIN_FREEDOM) / n_units
    for k, i in enumerate(left.features):
        has = tile.x.present[fit.rows, i] > 0
        yield ResidualEstimate(
            rule=tile.rule,
            rows=fit.rows[has],
            clusters=clusters,
            x=left.x[has, k],
            y=fit.residuals[has],
            correlation=left.correlations[k],
            freedom=freedom,
            scale=scales[k],
            counted=counted[k],
            nonlinear=nonlinear[k],
        )


def _scales(tile: RegressedTile, left: Partials) -> tuple[np.ndarray, np.ndarray]:
    """Return what turns each correlation into its statistic, and the pairs that count.

    The linear part of C - D is the product of the scores over n. It is divided by the
    share of the pairs that would count if x and y were independent.
    """
    x, y, i, j, rule = tile.x, tile.y, left.features, left.response, tile.rule
    if rule.coefficient != "concordance":
        return np.ones(len(i)), np.ones(len(i))
    n, m = x.sizes[i], y.sizes[j]
    in_x, in_y = x.weights[i] / (n * (n - 1) / 2), y.weights[j] / (m * (m - 1) / 2)
    total = np.where(rule.ties in ("half_x", "half"), 1, in_x)
    total *= 1 if rule.ties in ("half_y", "half") else in_y
    lengths = x.lengths[i] / (n * (n - 1) ** 0.5) * y.lengths[j] / (m * (m - 1) ** 0.5)
    return lengths / total, in_x * in_y


def on_scale(
    correlation: np.ndarray | float, scale: np.ndarray | float, rule: Rule
) -> np.ndarray:
    """Put a partial correlation on the coefficient's scale."""
    return np.clip(rule.chance + scale * correlation, rule.lowest, 1)
