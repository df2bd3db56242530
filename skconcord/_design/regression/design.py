"""Adjust for covariates: regress the pair scores, and permute what is left."""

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
from .columns import Side
from .doubts import doubt_level
from .estimate import ResidualEstimates
from .fit import Plan
from .index import Statistics
from .model import Model
from .terms import Terms, make_terms
from .tile import Partials, RegressedTile


class Regression(Design):
    """The method of doc/methods.md. Scores are taken over all strata.

    `responses` has the columns of a pairing's `ys`. A result `is_refitted` if it was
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
        return self.for_responses(~self.responses)  # numbers that no response has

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
        left, kept, doubts = tile.correlate(j, places, request.min_rows)
        estimates = np.zeros(len(places), ESTIMATE)
        estimates["n_obs"] = tile.shared.sizes[j, tile.pairing.i[places]]
        if not kept.all():
            doubts = {doubt: marks[~kept] for doubt, marks in doubts.items()}
            yield untested(places[~kept], estimates[~kept], doubts)
        if left is None:
            return
        estimates, fit, i = estimates[kept], left.fit, left.features
        statistics.fill(estimates, left)
        gaps = tile.x.gaps[i] * tile.y.gaps[j]
        if self.clusters is not None:
            yield from self._test_clusters(tile, left, gaps, estimates)
            return
        # A feature's own fit has taken this share of each term out of the shared rows.
        n_links, shares = fit.links.shape[1], estimates["n_obs"] / tile.x.sizes[i]
        used = n_links + shares * np.minimum(tile.x.rank[i], fit.rank - n_links)
        nulls = ScoreNulls(left.adjusted, fit.evened, left.sums, gaps, used)
        yield with_nulls(left.places, estimates, nulls, nulls.n_effective)

    def _test_clusters(
        self,
        tile: RegressedTile,
        left: Partials,
        gaps: np.ndarray,
        estimates: np.ndarray,
    ) -> Iterator[Measured]:
        """Hand the residuals to the clusters, on the rows that each feature has."""
        fit, i = left.fit, left.features
        assert self.clusters is not None
        basis, blocks = tile.basis(fit), fit.blocks
        for _, own in split_by_code(tile.x.pattern_codes[i]):
            has = tile.x.present[fit.rows, i[own[0]]]
            rows = fit.rows[has]
            sample = Sample(
                rows=rows,
                x=left.x[np.ix_(has, own)].T,
                y=fit.residuals[has],
                x_scores=tile.x.scores[np.ix_(rows, i[own])].T,
                y_scores=tile.y.scores[rows, left.response],
                gaps=gaps[own],
                strata=self.model.terms.cells[rows],
                blocks=blocks[has],
                basis=basis[has],
            )
            yield from self.clusters.measure(sample, left.places[own], estimates[own])

    def estimates(
        self, arranged: Pairing, rule: Rule, known: np.ndarray | None = None
    ) -> Estimates:
        with one_blas_thread():
            tile = RegressedTile(self.model, arranged, rule, self.responses)
            return ResidualEstimates(tile, known, self.is_refitted)

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        covariates, terms = self.model.covariates, self.model.terms
        state = super().to_plain(problem) | {
            "numbers": covariates.numbers,
            "factors": [(factor.codes, factor.count) for factor in covariates.factors],
        }
        if self.is_refitted:
            return state
        with one_blas_thread():
            plans = {column: tuple(plan) for column, plan in self._plans(problem)}
        return state | {"terms": terms.to_plain(), "plans": plans}

    def _plans(self, problem: Problem) -> Iterator[tuple[int, Plan]]:
        table = problem.y.table
        for piece in pieces(table.n_columns, table.block_size):
            columns = problem.read(problem.y, piece)
            y = Side(list(map(self.prepare, columns)), problem.rule)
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
    """Undo `Regression.to_plain`. Format 3 stored no fit."""
    factors = [Groups(*factor) for factor in state["factors"]]
    covariates, first = Covariates(state["numbers"], factors), np.zeros(1, np.intp)
    if "plans" not in state:
        return Regression(regress(strata, covariates, clusters).model, first, True)
    plans = {column: Plan(*plan) for column, plan in state["plans"].items()}
    return Regression(Model(covariates, Terms(clusters, *state["terms"]), plans), first)
