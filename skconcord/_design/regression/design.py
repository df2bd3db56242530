"""Adjust for covariates: regress the pair scores, and permute what is left."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._coefficients.margin import Margin
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._inputs.covariates import Covariates
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..._inputs.rows import Groups, cross
from ..._inputs.values.column import Column
from ..._nulls.kinds.scores import ScoreNulls
from ..._utils.blas import one_blas_thread
from ..._utils.warnings import UndefinedStatisticWarning, warn
from ..base import Design, sort_column
from ..clusters import Clusters, Sample
from ..determined import DETERMINED, Determined
from ..estimate import Estimates
from ..measured import ESTIMATE, Doubt, Measured, untested, with_nulls
from ..scores import Group, score_groups
from .estimate import ResidualEstimate, ResidualEstimates, on_scale
from .fit import MIN_FREEDOM, Fit, fit_response, is_determined
from .rare import BOTH_RARE, are_both_rare
from .terms import is_too_fine, make_terms

_KEPT_BYTES = 2**27  # of fits; any further ones are made again for each tile


@dataclass(slots=True)
class _Residuals:
    """The testable pairs of a group, after the fit."""

    group: Group
    kept: np.ndarray
    fit: Fit
    x: np.ndarray  # a row for each that is kept
    correlations: np.ndarray


class Regression(Design):
    """The method of doc/methods.md. Scores are taken over all strata."""

    counts_pairs = permutes_rows = is_plain = False

    def __init__(
        self, strata: Groups | None, covariates: Covariates, clusters: Clusters | None
    ) -> None:
        super().__init__(strata, clusters)
        self.covariates, self.determined = covariates, Determined(covariates.numbers)
        absorbed = [f for f in covariates.factors if is_too_fine(f)]
        whole = Groups(np.zeros(len(covariates.complete), np.intp), 1)
        self.cells = cross([strata or whole, *absorbed]).codes
        factors = [f.codes for f in covariates.factors if not is_too_fine(f)]
        self.factors = np.reshape(factors, (len(factors), len(self.cells)))
        present = covariates.complete & (self.cells >= 0)
        if clusters is not None:
            present &= clusters.codes >= 0
        self.everyone = Groups(np.where(present, 0, -1), 1)
        self.responses = np.zeros(1, np.intp)  # the columns of a pairing's `ys`
        self.fits: dict[int, Fit] = {}  # of whole responses, shared by all tiles

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"fits": {}}

    def prepare(self, column: Column | Margin) -> Column | Margin:
        return sort_column(column, self.everyone)

    def for_responses(self, columns: np.ndarray) -> "Regression":
        part = copy(self)
        part.responses, part.fits = columns, self.fits
        return part

    def measure(
        self, arranged: Pairing, rule: Rule, request: Request
    ) -> Iterator[Measured]:
        explained = self.determined.find(arranged)
        for group in score_groups(arranged, rule):
            estimates = np.zeros(len(group.places), ESTIMATE)
            estimates["n_obs"] = len(group.rows)
            doubts: list[Doubt] = [DETERMINED] if explained[group.places].any() else []
            wanted = ~explained[group.places] & (len(group.rows) >= request.min_rows)
            left = self._regress(group, wanted, doubts)
            lost = np.ones(len(wanted), bool) if left is None else ~left.kept
            if lost.any():
                yield untested(group.places[lost], estimates[lost], doubts)
            if left is None:
                continue
            estimates = estimates[left.kept]
            scales, counted = (own[left.kept] for own in _scales(group, rule))
            estimates["statistic"] = on_scale(left.correlations, scales, rule)
            estimates["n_pairs"] = (counted * _count_pairs(len(group.rows))).round(6)
            # Most bands hold none of a rare response's carriers, and show no spread.
            rare = are_both_rare(group.x.values, group.y.values[0])[left.kept]
            if rare.any():
                for part in self._nulls(left, rare, 1.0, estimates):
                    yield part._replace(doubts=[BOTH_RARE, *part.doubts])
            if not rare.all():
                yield from self._nulls(left, ~rare, left.fit.spread, estimates)

    def _nulls(
        self,
        left: _Residuals,
        chosen: np.ndarray | slice,
        spread: np.ndarray | float,
        estimates: np.ndarray,
    ) -> Iterator[Measured]:
        """Yield the nulls of some of the kept pairs, whose residuals it may change."""
        group, fit, own = left.group, left.fit, np.flatnonzero(left.kept)[chosen]
        # The products stay as they are, but what is permuted has an even spread.
        x, y = left.x[chosen], fit.residuals / spread
        x *= spread
        places, gaps = group.places[own], group.x.gaps[own] * group.y.gaps
        if self.clusters is None:
            nulls = ScoreNulls(x.T, y[:, None], fit.sizes, gaps, fit.basis.shape[1])
            yield with_nulls(places, estimates[chosen], nulls, nulls.n_effective)
            return
        rows = group.rows[fit.order]
        sample = Sample(
            rows=rows,
            x=x,
            y=y,
            x_scores=group.x.values[own][:, fit.order],
            y_scores=group.y.values[0, fit.order],
            gaps=gaps,
            strata=self.cells[rows],
            blocks=np.arange(len(fit.sizes)).repeat(fit.sizes),
            basis=fit.basis,
        )
        yield from self.clusters.measure(sample, places, estimates[chosen])

    def estimates(
        self, arranged: Pairing, rule: Rule, known: np.ndarray | None = None
    ) -> Estimates:
        found = {}
        with one_blas_thread():
            for group in score_groups(arranged, rule):
                doubts: list[Doubt] = []
                left = self._regress(group, np.ones(len(group.places), bool), doubts)
                for doubt in doubts:
                    warn(*doubt)
                if left is None:
                    continue
                fit, (scales, counted) = left.fit, _scales(group, rule)
                # The gap between a binary variable's scores is 2, and no gap is wider.
                nonlinear = (1 - group.x.gaps**2 / 4) * (1 - group.y.gaps**2 / 4)
                nonlinear *= rule.coefficient == "concordance"
                rows = group.rows[fit.order]
                n_units = self._count_units(rows)
                freedom = (
                    max(n_units - (len(rows) - fit.freedom), MIN_FREEDOM) / n_units
                )
                for k, x in zip(np.flatnonzero(left.kept), left.x, strict=True):
                    found[group.places[k]] = ResidualEstimate(
                        rule=rule,
                        rows=rows,
                        clusters=self.clusters,
                        x=x,
                        y=fit.residuals,
                        freedom=freedom,
                        scale=scales[k],
                        counted=counted[k],
                        nonlinear=nonlinear[k],
                    )
        empty = ResidualEstimate(
            rule, np.empty(0, int), None, np.empty(0), np.empty(0), 1, 1, 0, 0
        )
        return ResidualEstimates(
            [found.get(k, empty) for k in range(len(arranged))], known
        )

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        factors = [(factor.codes, factor.count) for factor in self.covariates.factors]
        return super().to_plain(problem) | {
            "numbers": self.covariates.numbers,
            "factors": factors,
        }

    def _regress(
        self, group: Group, wanted: np.ndarray, doubts: list[Doubt]
    ) -> _Residuals | None:
        """Take the terms out of the wanted pairs; say why any cannot be tested."""
        n_rows = len(group.rows)
        wanted = wanted & (group.x.lengths > 0) & (group.y.lengths > 0)
        if not wanted.any():
            return None
        fit = self._fit(group)
        if fit.freedom < MIN_FREEDOM:
            doubts.append(
                (
                    f"Some statistics are NaN: {n_rows} complete rows are too few "
                    f"for the strata and covariates, which leave {fit.freedom} degrees "
                    "of freedom. Pass fewer covariates, such as their principal "
                    "components.",
                    UndefinedStatisticWarning,
                )
            )
            return None
        x, y = fit.remove(group.x.values), fit.residuals
        squares = np.einsum("kn,kn->k", x, x)
        kept = wanted & ~is_determined(squares, n_rows) & ~is_determined(y @ y, n_rows)
        if (kept != wanted).any():
            doubts.append(DETERMINED)
        if not kept.any():
            return None
        x = x if kept.all() else x[kept]
        return _Residuals(group, kept, fit, x, x @ y / np.sqrt(squares[kept] * (y @ y)))

    def _count_units(self, rows: np.ndarray) -> int:
        return len(rows) if self.clusters is None else self.clusters.count(rows)

    def _fit(self, group: Group) -> Fit:
        column, rows = int(self.responses[group.response]), group.rows
        if group.is_whole and column in self.fits:
            return self.fits[column]
        n_units = self._count_units(rows)
        terms = make_terms(
            self.covariates.numbers[:, rows], self.factors[:, rows], n_units
        )
        fit = fit_response(
            group.y.values[0], terms, self.cells[rows], len(rows) / n_units
        )
        if (
            group.is_whole
            and len(self.fits) * (terms.nbytes + 24 * len(rows)) < _KEPT_BYTES
        ):
            self.fits[column] = fit
        return fit


def _count_pairs(n_rows: int) -> float:
    return n_rows * (n_rows - 1) / 2


def _scales(group: Group, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """Return what turns each correlation into its statistic, and the pairs that count.

    The linear part of C - D is the product of the scores over n. It is divided by the
    share of the pairs that would count if x and y were independent.
    """
    x, y, n_rows = group.x, group.y, len(group.rows)
    ones, pairs = np.ones(len(x.weights)), _count_pairs(n_rows)
    if rule.coefficient != "concordance":
        return ones, ones
    in_x = ones if rule.ties in ("half_x", "half") else x.weights / pairs
    in_y = 1 if rule.ties in ("half_y", "half") else y.weights / pairs
    totals = np.where(x.lengths > 0, in_x * in_y * pairs, 1)
    return x.lengths * y.lengths / (
        2 * n_rows * totals
    ), x.weights * y.weights / pairs**2
