"""The statistics of regression, with their standard errors and their strata."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..._coefficients import ConcordancePair, Pair, pair_up, sums
from ..._coefficients.margin import Margin, prepare
from ..._coefficients.measure import Request, measure
from ..._coefficients.pairing import Pairing
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._utils.groups import group_means
from ..._utils.warnings import warn
from ..clusters import Clusters
from ..counted import disjoint_pairs
from ..estimate import Estimate, Estimates, check_unchanged
from ..intervals import interval
from ..measured import ESTIMATE
from .basis import NEGLIGIBLE, remove
from .columns import Side
from .index import Curve, Moments, Resolution
from .tile import MIN_FREEDOM, Partials, RegressedTile

_COUNTS = "concordant", "discordant", "total"
_STEP = 1e-6  # relative, of a central difference


class Statistics:
    """Turns the partial correlations of a tile into its statistics."""

    def __init__(self, tile: RegressedTile) -> None:
        self.tile, self.is_index = tile, tile.rule.coefficient == "concordance"
        self.x, self.y = _resolutions(tile.x), _resolutions(tile.y)
        cells = tile.terms.cells
        self.has_strata = len(np.unique(cells[cells >= 0])) > 1
        self.plain = self._find_plain_moments()
        self.counts = np.zeros((3, len(tile.pairing)))
        if not self.is_index:
            return
        # Only the strong pairs are counted, since that is dear.
        with np.errstate(all="ignore"):  # a constant variable gives NaN
            pull = self.curve(np.arange(len(tile.pairing))).pull()[0]
        if len(strong := np.flatnonzero(pull > 0)):
            found = measure(self.within_strata(strong), tile.rule, Request())
            self.counts[:, strong] = [found[k] for k in _COUNTS]

    def _find_plain_moments(self) -> np.ndarray:
        """Return the scores' `Moments` within strata, by [response, feature]."""
        x, y, shared = self.tile.x, self.tile.y, self.tile.shared
        v = y.centre(self.tile.terms.cells)
        totals = [shared.products, shared.x_squares, shared.y_squares]
        if self.has_strata:
            u = x.centre(self.tile.terms.cells)
            totals = [v.T @ u, y.present.T @ u**2, v.T**2 @ x.present]
        shares = 1 - y.n_cells / np.maximum(y.sizes, 1)
        return totals / np.maximum(shared.sizes * shares[:, None], 1)

    def within_strata(self, places: np.ndarray) -> Pairing:
        """Return some pairs, with only their own variables, sorted within strata."""
        pairing, cells = self.tile.pairing, self.tile.terms.cells
        features, i = np.unique(pairing.i[places], return_inverse=True)
        responses, j = np.unique(pairing.j[places], return_inverse=True)
        xs, ys = [pairing.xs[k] for k in features], [pairing.ys[k] for k in responses]
        if not self.has_strata:
            return Pairing(xs, ys, i, j)
        regroup = partial(_regroup, groups=Groups(cells, int(cells.max()) + 1))
        return Pairing(xs, ys, i, j).sorted_by(regroup)

    def curve(self, places: np.ndarray) -> Curve:
        """Return the curve of some pairs."""
        tile = self.tile
        i, j = tile.pairing.i[places], tile.pairing.j[places]
        x, y = Resolution(*self.x[:, i]), Resolution(*self.y[:, j])
        plain, counts = Moments(*self.plain[:, j, i]), self.counts[:, places]
        return Curve(x, y, plain, counts, tile.rule.ties, self.has_strata)

    def fill(self, out: np.ndarray, left: Partials) -> None:
        """Give pairs their `statistic`, and the `n_pairs` that chance would count."""
        pairs = out["n_obs"] * (out["n_obs"] - 1) / 2
        if self.is_index:
            curve = self.curve(left.places)
            out["statistic"] = curve.evaluate(left.moments)
            out["n_pairs"] = (pairs * curve.x.weight * curve.y.weight).round(6)
        else:
            out["statistic"], out["n_pairs"] = left.moments.correlation(), pairs


@dataclass
class ResidualEstimate(Estimate):
    """A `pair` within its strata, and the `fitted` moments of its `adjusted` scores.

    Those and its unadjusted scores, `plain`, have a row for x and one for y. The fit
    leaves this share of the independent units' `freedom`, and `kept_share` of what the
    strata leave of the rows'. A correlation has no `curve`.
    """

    pair: Pair
    clusters: Clusters | None
    adjusted: np.ndarray
    plain: np.ndarray
    fitted: Moments
    curve: Curve | None
    freedom: float
    kept_share: float
    value: float
    n_pairs: float
    stored: float | None = None  # the statistic of an older fit, which is shown

    def __post_init__(self) -> None:
        self.rule, self.rows = self.pair.rule, self.pair.rows
        self.residuals = self.scores()

    def statistic(self) -> float:
        return self.value if self.stored is None else self.stored

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        return self.adjusted[0], self.adjusted[1]

    def support(self) -> dict[str, Any]:
        size = 0.0
        if not math.isnan(self.value):
            size = min((v @ v) ** 2 / (v**4).sum() for v in self.scores())
        return {"n_obs": len(self.rows), "n_pairs": self.n_pairs, "n_effective": size}

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        return self.adjusted.prod(axis=0), np.ones(len(self.rows), bool)

    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        if not n_effective > 0:
            return np.full(2, math.nan)
        n_disjoint = len(self.rows) / 2
        if isinstance(self.pair, ConcordancePair):
            n_disjoint = disjoint_pairs(self.pair)
        n_disjoint = max(n_disjoint * self.freedom * self.independent_share, 1)
        # It spans the intervals of these statistics, each with its standard error.
        cases = [(self.value, stderr := self.stderr())]
        if self.stored is not None:
            cases.append((self.stored, stderr))
        if self.curve is not None and np.count_nonzero(self.curve.counts[:2]) == 1:
            cases.append((self.value, 0))  # perfect counts need the bound that 0 gets
        values, stderrs = np.transpose(cases)
        ends = interval(
            values, stderrs, n_disjoint, n_effective, tail, self.rule.lowest
        )
        return np.array([ends.min(), ends.max()])

    def influence(self) -> np.ndarray:
        """Return the derivative by each row's weight, made up for the fit's share.

        The statistic is a function of some sums over rows, so this is the chain rule.
        """
        fitted, curve = self.fitted, self.curve
        totals, parts = np.array(fitted), _moment_parts(self.adjusted, fitted)
        if curve is not None:
            totals = np.concatenate([totals, curve.plain, curve.counts])
            parts += [*_moment_parts(self.plain, curve.plain), *self._partners()]
        # Products and counts may be 0, so each step is relative to what its parts span.
        spans = abs(np.array(parts)).sum(axis=1)
        steps = _STEP * np.where(spans > 0, spans, 1)
        moved = totals[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])
        if curve is not None:
            counts = np.maximum(moved[6:], 0) * curve.counts.any()
            curve = curve._replace(plain=Moments(*moved[3:6]), counts=counts)
        above, below = _evaluate(curve, Moments(*moved[:3])).reshape(2, -1)
        influence = (above - below) / (2 * steps) @ parts
        return (influence - influence.mean()) / math.sqrt(self.freedom)

    def within(self, members: np.ndarray) -> "ResidualEstimate":
        """Take some strata as a sample of their own, with the whole sample's fit."""
        pair, kept = self.pair.within(members), members[self.rows]
        # The ranks are in the order of the strata, and so keep their order.
        residuals, plain = self.adjusted[:, kept], self.plain[:, kept]
        part = replace(self, pair=pair, adjusted=residuals, plain=plain)
        spreads = np.sqrt((np.r_[plain, residuals] ** 2).mean(axis=1))
        part.value, part.n_pairs, part.stored = math.nan, 0, None
        if math.isnan(pair.statistic()) or spreads.min() < NEGLIGIBLE:
            return part
        part.plain, part.adjusted = (
            plain / spreads[:2, None],
            residuals / spreads[:2, None],
        )
        part.fitted = _moments(part.adjusted, self.kept_share)
        part.n_pairs = pair.x.n_pairs
        if self.curve is not None:
            counts = np.array([pair.counted[k] for k in _COUNTS])
            if not (n_pairs := counts[:2].sum()):
                return replace(part, n_pairs=0)
            x, y, own = (
                _resolution(pair.x),
                _resolution(pair.y),
                _moments(part.plain, 1),
            )
            part.curve = self.curve._replace(x=x, y=y, plain=own, counts=counts)
            part.n_pairs = n_pairs
        part.value = float(_evaluate(part.curve, part.fitted))
        return part

    def _partners(self) -> tuple[np.ndarray, ...]:
        """Return each row's part in C, D and N, if the curve reads those."""
        assert self.curve is not None
        assert isinstance(self.pair, ConcordancePair)
        if self.curve.counts.any():
            return self.pair.partners()
        return tuple(np.zeros((3, len(self.rows))))


class ResidualEstimates(Estimates):
    """Those of a tile's pairs.

    Their statistics must equal any that are `known`. A result that `is_refitted` keeps
    the known ones, with the errors and strata of today's fit.
    """

    def __init__(
        self,
        tile: RegressedTile,
        clusters: Clusters | None,
        known: np.ndarray | None,
        is_refitted: bool,
    ) -> None:
        statistics, found = Statistics(tile), dict[int, ResidualEstimate]()
        pairing = statistics.within_strata(np.arange(len(tile.pairing)))
        for j, places in tile.by_response():
            left, _, doubts = tile.correlate(j, places)
            for doubt in doubts:
                warn(*doubt)
            if left is not None:
                each = _estimate_each(statistics, left, pairing, clusters)
                found |= dict(zip(left.places.tolist(), each, strict=True))
        self.each = [
            found.get(k) or _undefined(pair_up(*pairing[k], tile.rule))
            for k in range(len(pairing))
        ]
        if known is not None and is_refitted:
            for own, statistic in zip(self.each, known, strict=True):
                own.stored = statistic
        elif known is not None:
            check_unchanged(np.array([own.value for own in self.each]), known)

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.each)


def _estimate_each(
    statistics: Statistics, left: Partials, pairing: Pairing, clusters: Clusters | None
) -> Iterator[ResidualEstimate]:
    tile, fit, j = statistics.tile, left.fit, left.response
    n_units = len(fit.rows) if clusters is None else clusters.count(fit.rows)
    freedom = max(n_units - (len(fit.rows) - fit.freedom), MIN_FREEDOM) / n_units
    out = np.zeros(len(left.places), ESTIMATE)
    out["n_obs"] = tile.shared.sizes[j, left.features]
    statistics.fill(out, left)
    x = remove(left.x, fit.sizes, tile.basis(fit))
    positions = np.empty(len(tile.terms.cells), np.intp)
    positions[fit.rows] = np.arange(len(fit.rows))
    for k, (place, i) in enumerate(zip(left.places, left.features, strict=True)):
        pair = pair_up(*pairing[place], tile.rule)
        own, rows = positions[pair.rows], pair.rows
        plain = np.c_[tile.x.scores[rows, i], tile.y.scores[rows, j]]
        yield ResidualEstimate(
            pair=pair,
            clusters=clusters,
            adjusted=np.array([x[own, k], fit.residuals[own]]),
            plain=(plain - group_means(plain, pair.x.sizes[pair.x.sizes > 0])).T,
            fitted=Moments(*(moment[k] for moment in left.moments)),
            curve=statistics.curve(place) if statistics.is_index else None,
            freedom=freedom,
            kept_share=fit.freedom / (len(fit.rows) - tile.y.n_cells[j]),
            value=out["statistic"][k],
            n_pairs=out["n_pairs"][k],
        )


def _undefined(pair: Pair) -> ResidualEstimate:
    """Return an estimate without rows."""
    pair = pair.within(np.zeros(len(pair.whole_x.ordering.ranks), bool))
    nothing, moments = np.empty((2, 0)), Moments(*np.ones(3))
    return ResidualEstimate(
        pair, None, nothing, nothing, moments, None, 1, 1, math.nan, 0
    )


def _evaluate(curve: Curve | None, fitted: Moments) -> np.ndarray:
    return fitted.correlation() if curve is None else curve.evaluate(fitted)


def _moments(scores: np.ndarray, share: float) -> Moments:
    """Return the moments of two rows of scores, which keep this `share` of freedom."""
    x, y = scores
    return Moments(*np.array([x @ y, x @ x, y @ y]) / (len(x) * share))


def _moment_parts(scores: np.ndarray, moments: Moments) -> list[np.ndarray]:
    """Return what each observation adds to the moments of two rows of scores."""
    x, y = scores * np.sqrt(moments[1:] / (scores**2).sum(axis=1))[:, None]
    return [x * y, x * x, y * y]


def _regroup(margin: Margin, groups: Groups) -> Margin:
    """Sort a variable again, within other groups."""
    order = margin.ordering
    if not order.size:
        return margin
    observed = None if order.observed is None else order.observed[order.ranks]
    groups = Groups(np.where(order.ranks < 0, -1, groups.codes), groups.count)
    values = order.values[order.ranks]
    return prepare(
        Column(values, None, observed, 0, order.delta, margin.kernel), groups
    )


def _resolutions(side: Side) -> np.ndarray:
    """Return the `Resolution` of each variable, in two rows."""
    n = np.maximum(side.sizes, 2.0)
    return np.array([2 * side.weights / (n - 1), 3 * side.lengths**2 / (n * n - 1)]) / n


def _resolution(margin: Margin) -> Resolution:
    """Return that of one variable, within its strata."""
    (lower, higher), n = sums.marginal_partners(margin), margin.sizes.astype(float)
    variance = 3 * ((lower - higher) ** 2).sum() / (n @ (n * n - 1))
    return Resolution(lower.sum() / margin.n_pairs, variance)
