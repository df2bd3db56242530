"""Adjust for covariates by regression on pair scores.

The scores of the feature and of the response are each regressed on the covariates'
terms. The response's residuals are then permuted against the feature's, within blocks
(Freedman and Lane, 1983; Kennedy, 1995). doc/methods.md gives the steps.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._coefficients.margin import Margin
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._inputs.covariates import Covariates
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._nulls.kinds.scores import ScoreNulls
from ..._utils.blas import one_blas_thread
from ..._utils.groups import split_by_code
from ..._utils.ranges import pieces
from ..base import Design, sort_column
from ..clusters import Clusters, Sample
from ..estimate import Estimates
from ..measured import ESTIMATE, Measured, untested, with_nulls
from .columns import ScoredColumns
from .doubts import doubt_level
from .estimate import ResidualEstimates
from .fit import Plan
from .index import Statistics
from .model import Model
from .terms import Terms, make_terms
from .tile import Partials, RegressedTile


class Regression(Design):
    """The design of `adjustment="regression"`. Strata enter as intercepts.

    `responses` numbers the columns of a tile's `ys`. A result `is_refitted` if it was
    stored without its fit, and so has statistics that today's fit does not repeat.
    """

    counts_pairs = permutes_rows = is_plain = False

    def __init__(
        self, model: Model, responses: np.ndarray, is_refitted: bool = False
    ) -> None:
        super().__init__(model.everyone, model.terms.clusters)
        self.model, self.responses, self.is_refitted = model, responses, is_refitted

    def prepare(self, column: Column | Margin) -> Margin:
        if column.entry is not None:
            raise ValueError(
                "Regression does not take delayed entry. Cut the covariates into "
                'strata, or pass one covariate with adjustment="matching".'
            )
        return sort_column(column, self.model.everyone)

    def for_responses(self, columns: np.ndarray) -> "Regression":
        return Regression(self.model, columns, self.is_refitted)

    def without_fits(self) -> "Regression":
        # Negative column numbers match no cached fit of a real response.
        return self.for_responses(~self.responses)

    def measure(
        self, arranged: Pairing, rule: Rule, request: Request
    ) -> Iterator[Measured]:
        tile = RegressedTile(self.model, arranged, rule, self.responses)
        statistics = Statistics(tile)
        for j, places in tile.by_response():
            for part in self._test(statistics, j, places, request):
                if part.nulls is not None:
                    doubts = doubt_level(tile, j, arranged.i[part.places])
                    part = part._replace(doubts={**part.doubts, **doubts})
                yield part

    def _test(
        self, statistics: Statistics, j: int, places: np.ndarray, request: Request
    ) -> Iterator[Measured]:
        """Test the pairs of one response."""
        tile = statistics.tile
        partials, kept, doubts = tile.correlate(j, places, request.min_rows)
        estimates = np.zeros(len(places), ESTIMATE)
        estimates["n_obs"] = tile.shared.sizes[j, tile.pairing.i[places]]
        if not kept.all():
            doubts = {doubt: marks[~kept] for doubt, marks in doubts.items()}
            yield untested(places[~kept], estimates[~kept], doubts)
        if partials is None:
            return
        estimates, fit, i = estimates[kept], partials.fit, partials.features
        statistics.fill(estimates, partials)
        gaps = tile.x.gaps[i] * tile.y.gaps[j]
        if self.clusters is not None:
            yield from self._test_clusters(tile, partials, gaps, estimates)
            return
        # The degrees of freedom that the fits used. A feature is fitted on all its own
        # rows, so only a share of each of its terms counts on the shared ones.
        n_links, shares = fit.links.shape[1], estimates["n_obs"] / tile.x.sizes[i]
        used = n_links + shares * np.minimum(tile.x.rank[i], fit.rank - n_links)
        nulls = ScoreNulls(
            partials.adjusted, fit.standardised, partials.sums, gaps, used
        )
        yield with_nulls(partials.places, estimates, nulls, nulls.n_effective)

    def _test_clusters(
        self,
        tile: RegressedTile,
        partials: Partials,
        gaps: np.ndarray,
        estimates: np.ndarray,
    ) -> Iterator[Measured]:
        """Test the residuals by clusters, on the rows that each feature has."""
        fit, i = partials.fit, partials.features
        assert self.clusters is not None
        basis, blocks = tile.basis(fit), fit.blocks
        for _, own in split_by_code(tile.x.pattern_codes[i]):
            has = tile.x.present[fit.rows, i[own[0]]]
            rows = fit.rows[has]
            sample = Sample(
                rows=rows,
                x=partials.x[np.ix_(has, own)].T,
                y=fit.residuals[has],
                x_scores=tile.x.scores[np.ix_(rows, i[own])].T,
                y_scores=tile.y.scores[rows, partials.response],
                gaps=gaps[own],
                strata=self.model.terms.cells[rows],
                blocks=blocks[has],
                basis=basis[has],
            )
            yield from self.clusters.measure(
                sample, partials.places[own], estimates[own]
            )

    def estimates(
        self, arranged: Pairing, rule: Rule, known: np.ndarray | None = None
    ) -> Estimates:
        with one_blas_thread():
            tile = RegressedTile(self.model, arranged, rule, self.responses)
            return ResidualEstimates(tile, known, self.is_refitted)

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        covariates, terms = self.model.covariates, self.model.terms
        state = super().to_plain(problem) | {
            "kind": "regression",
            "numbers": covariates.numbers,
            "factors": [(factor.codes, factor.count) for factor in covariates.factors],
        }
        if self.is_refitted:
            return state | {"plans": None}
        with one_blas_thread():
            plans = {column: tuple(plan) for column, plan in self._plans(problem)}
        return state | {"terms": terms.to_plain(), "plans": plans}

    def _plans(self, problem: Problem) -> Iterator[tuple[int, Plan]]:
        table = problem.y.table
        for piece in pieces(table.n_columns, table.block_size):
            columns = problem.read(problem.y, piece)
            y = ScoredColumns(list(map(self.prepare, columns)), problem.rule)
            for column, scores, rows in y.varying():
                yield piece[column], self.model.plan(piece[column], scores, rows)


def regress(
    strata: Groups | None, covariates: Covariates, clusters: Clusters | None
) -> Regression:
    """Make the terms. A response is fitted when its first tile needs it."""
    terms = make_terms(covariates, strata, clusters)
    return Regression(Model(covariates, terms, {}), np.zeros(1, np.intp))


def restore_regression(
    strata: Groups | None, clusters: Clusters | None, state: dict[str, Any]
) -> Regression:
    """Undo `Regression.to_plain`. Without `plans`, it is fitted again."""
    factors = [Groups(*factor) for factor in state["factors"]]
    covariates, first = Covariates(state["numbers"], factors), np.zeros(1, np.intp)
    if state["plans"] is None:
        return Regression(regress(strata, covariates, clusters).model, first, True)
    plans = {column: Plan(*plan) for column, plan in state["plans"].items()}
    return Regression(Model(covariates, Terms(clusters, *state["terms"]), plans), first)
