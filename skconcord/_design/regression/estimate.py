"""The standard errors, intervals and strata of regression's statistics."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._coefficients import ConcordancePair, Pair, pair_up
from ..._coefficients.sums import effective_size
from ..._native.support.interrupt import checkpoint
from ..._utils.blas import one_blas_thread
from ..._utils.groups import group_means
from ..._utils.lazy import lazy
from ..._utils.warnings import warn_undefined
from ..clusters import Clusters
from ..counted import disjoint_pairs
from ..estimate import Estimate, Estimates, check_unchanged
from ..intervals import interval
from ..measured import ESTIMATE
from .basis import NEGLIGIBLE
from .index import COUNTS, FITTED, PLAIN, Statistics, find_moments, summarise_counts
from .tile import MIN_FREEDOM, RegressedTile

_STEP = 1e-6  # relative, of a central difference


@dataclass
class ResidualEstimate(Estimate):
    """An adjusted statistic, whose `value` is `evaluate(summaries)`.

    `pair` has the two raw variables within their strata. `adjusted` has the residuals
    of their scores, and `plain` the scores centred within strata, each with a row for x
    and one for y. `freedom` is the fit's residual degrees of freedom over the
    independent units. `kept_share` is the same over those of a fit on the strata alone.
    """

    pair: Pair
    clusters: Clusters | None
    evaluate: Callable[[np.ndarray], np.ndarray]
    adjusted: np.ndarray
    plain: np.ndarray
    summaries: np.ndarray
    freedom: float = 1
    kept_share: float = 1
    value: float = math.nan
    n_pairs: float = 0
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
            size = min(map(effective_size, self.scores()))
        return {"n_obs": len(self.rows), "n_pairs": self.n_pairs, "n_effective": size}

    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        return _span(self.cases(), n_effective, tail, self.rule.lowest)

    def cases(self) -> np.ndarray:
        """Return rows of the `statistic`, `stderr` and `n_disjoint` of 3 intervals.

        The reported one spans all three: around today's value; around a stored one;
        and, if no counted pair disagrees, that of a perfect statistic.
        """
        if math.isnan(self.value):
            return np.full((3, 3), math.nan)
        n_disjoint, stderr = len(self.rows) / 2, self.stderr()
        if isinstance(self.pair, ConcordancePair):
            n_disjoint = disjoint_pairs(self.pair, self._partners[2])
        n_disjoint = max(n_disjoint * self.freedom * self.independent_share, 1)
        is_perfect = np.count_nonzero(self.summaries[COUNTS][:2]) == 1
        values = self.value, self.statistic(), self.value
        stderrs = stderr, stderr, 0 if is_perfect else stderr
        return np.array([values, stderrs, [n_disjoint] * 3])

    def influence(self) -> np.ndarray:
        """Return the derivative by each row's weight, by the chain rule.

        Each summary is a sum over rows, and `evaluate` is differentiated numerically.
        The result is divided by sqrt(`freedom`), as in the HC1 sandwich estimate.
        """
        summaries = self.summaries
        each = _moment_parts(self.adjusted, self.summaries[FITTED])
        if isinstance(self.pair, ConcordancePair):
            each += _moment_parts(self.plain, summaries[PLAIN])
            each += self._partners if summaries[COUNTS].any() else ()
        # Products and counts may be 0, so each step is relative to what its parts span.
        parts = np.array(each)
        spans = abs(parts).sum(axis=1)
        steps = _STEP * spans[:, None] * np.eye(len(parts), len(summaries))
        changes = self.evaluate(summaries + steps) - self.evaluate(summaries - steps)
        influence = changes / (2 * _STEP * np.where(spans > 0, spans, 1)) @ parts
        return (influence - influence.mean()) / math.sqrt(self.freedom)

    def within(self, members: np.ndarray) -> "ResidualEstimate":
        """Take some strata as a sample of their own, with the whole sample's fit."""
        # The ranks are in the order of the strata, and so keep their order.
        pair, kept = self.pair.within(members), members[self.rows]
        adjusted, plain = self.adjusted[:, kept], self.plain[:, kept]
        part = replace(self, pair=pair, adjusted=adjusted, plain=plain)
        part.value, part.n_pairs, part.stored = math.nan, 0, None
        spreads = np.sqrt((np.r_[plain, adjusted] ** 2).mean(axis=1, keepdims=True))
        if math.isnan(pair.statistic()) or spreads.min() < NEGLIGIBLE:
            return part
        part.adjusted, part.plain = adjusted / spreads[:2], plain / spreads[:2]
        summaries = find_moments(part.adjusted, self.kept_share)
        n_pairs = pair.x.n_pairs
        if isinstance(pair, ConcordancePair):
            summaries = np.r_[
                summaries, find_moments(part.plain), summarise_counts(pair)
            ]
            n_pairs = summaries[COUNTS][:2].sum()
        if n_pairs:
            part.summaries, part.n_pairs = summaries, n_pairs
            part.value = float(self.evaluate(summaries[None])[0])
        return part

    @lazy
    def _partners(self) -> tuple[np.ndarray, ...]:
        """Each row's part in C, D and N."""
        assert isinstance(self.pair, ConcordancePair)
        return self.pair.partners()


class ResidualEstimates(Estimates):
    """The estimates of a tile's pairs. Adjacent pairs with one response share work.

    Their statistics must equal any that are `known`. A result that `is_refitted` keeps
    the known ones, with the errors and strata of today's fit.
    """

    def __init__(
        self, tile: RegressedTile, known: np.ndarray | None, is_refitted: bool
    ) -> None:
        self.tile, self.known, self.is_refitted = tile, known, is_refitted
        self.statistics = Statistics(tile)
        self.pairing = self.statistics.within_strata(np.arange(len(tile.pairing)))

    def __iter__(self) -> Iterator[ResidualEstimate]:
        starts = np.flatnonzero(np.diff(self.tile.pairing.j)) + 1
        for places in np.split(np.arange(len(self.pairing)), starts):
            with one_blas_thread():
                found = dict(self._estimate(places))
            for place in places.tolist():
                checkpoint()
                estimate = found.pop(place, None) or self._undefined(place)
                if self.known is not None and self.is_refitted:
                    estimate.stored = self.known[place]
                elif self.known is not None:
                    check_unchanged(estimate.value, self.known[place])
                yield estimate

    def intervals(self, tail: float, n_effective: np.ndarray) -> np.ndarray:
        cases = np.stack([estimate.cases() for estimate in self], axis=-1)
        return _span(cases, n_effective, tail, self.tile.rule.lowest)

    def _estimate(self, places: np.ndarray) -> Iterator[tuple[int, ResidualEstimate]]:
        """Yield the place and the estimate of each defined pair of one response."""
        tile, terms, j = self.tile, self.tile.terms, self.tile.pairing.j[places[0]]
        partials, _, doubts = tile.correlate(j, places)
        for doubt, marks in doubts.items():
            if marks.any():
                warn_undefined(marks.sum(), len(marks), doubt.message)
        if partials is None:
            return
        fit, out = partials.fit, np.zeros(len(partials.places), ESTIMATE)
        out["n_obs"] = tile.shared.sizes[j, partials.features]
        summaries = self.statistics.fill(out, partials)
        residuals = tile.residuals(partials)
        n_rows, n_units = len(fit.rows), terms.count_units(fit.rows)
        freedom = max(n_units - (n_rows - fit.freedom), MIN_FREEDOM) / n_units
        kept_share = fit.freedom / (n_rows - len(np.unique(terms.cells[fit.rows])))
        x_scores = tile.x.scores.T[partials.features]
        y_scores = tile.y.scores[:, j].copy()
        for k, place in enumerate(partials.places.tolist()):
            pair = pair_up(*self.pairing[place], tile.rule)
            rows, sizes = pair.rows.astype(np.intp), pair.x.sizes
            plain = np.array([x_scores[k].take(rows), y_scores.take(rows)])
            plain -= group_means(plain.T, sizes[sizes > 0]).T
            estimate = ResidualEstimate(
                pair=pair,
                clusters=terms.clusters,
                evaluate=self.statistics.evaluate,
                adjusted=residuals[k].take(rows, axis=1),
                plain=plain,
                summaries=summaries[k],
                freedom=freedom,
                kept_share=kept_share,
                value=out["statistic"][k],
                n_pairs=out["n_pairs"][k],
            )
            yield place, estimate

    def _undefined(self, place: int) -> ResidualEstimate:
        """Return an estimate without rows."""
        pair = pair_up(*self.pairing[place], self.tile.rule)
        pair = pair.within(np.zeros(len(self.tile.terms.cells), bool))
        nothing, evaluate = np.empty((2, 0)), self.statistics.evaluate
        return ResidualEstimate(pair, None, evaluate, nothing, nothing, np.empty(0))


def _span(
    cases: np.ndarray, n_effective: Any, tail: float, lowest: float
) -> np.ndarray:
    """Return the ends of the interval that spans those of some `cases`."""
    statistics, stderrs, n_disjoint = cases
    low, high = interval(statistics, stderrs, n_disjoint, n_effective, tail, lowest)
    return np.array([low.min(axis=0), high.max(axis=0)])


def _moment_parts(scores: np.ndarray, moments: np.ndarray) -> list[np.ndarray]:
    """Return what each observation adds to the moments of two rows of scores."""
    x, y = (v * math.sqrt(moments[k] / (v @ v)) for k, v in enumerate(scores, 1))
    return [x * y, x * x, y * y]
