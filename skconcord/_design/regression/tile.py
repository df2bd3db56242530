"""Regress the pairs of a tile, a response at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._coefficients.pairing import Pairing
from ..._inputs.options import Rule
from ..._native.support.interrupt import checkpoint
from ..._nulls.kinds.scores import Features
from ..._utils.groups import arrange, split_by_code
from ..._utils.lazy import lazy
from ..._utils.warnings import Doubt
from ..determined import DETERMINED
from .basis import basis_within, is_nothing, remove
from .columns import ScoredColumns, joint_share, sum_shared
from .fit import Fit
from .model import Model

MIN_FREEDOM = 5  # degrees that must be left
_STRONG = 0.4  # correlation, from which it matters that both fits have the same terms
_TOO_FEW_ROWS = Doubt(
    "there are too few rows for the strata and covariates",
    finding="{n_obs} complete rows are too few ({}): regression must leave "
    f"{MIN_FREEDOM} degrees of freedom. Pass fewer covariates and strata, or none.",
)


@dataclass
class Partials:
    """The partial correlations of one `response` with some `features` of the tile.

    `adjusted` has the features' residuals on the rows of the `fit`, times its spread,
    and `sums` their native sums with its standardised residuals: the test is of those.
    The estimate is from `moments`, whose rows are the mean products xy, xx and yy of
    the plain residuals. A pair `is_strong` if it was also fitted on common terms and
    rows.
    """

    places: np.ndarray
    response: int
    features: np.ndarray
    fit: Fit
    adjusted: Features
    sums: np.ndarray
    moments: np.ndarray
    is_strong: np.ndarray

    @lazy
    def x(self) -> np.ndarray:
        """A column for each feature, with its residuals on the rows of the `fit`."""
        return self.adjusted.residuals()


class Refit(NamedTuple):
    """The residuals of a response and of its `own` features, in a fit on `rows`."""

    own: np.ndarray
    rows: np.ndarray
    x: np.ndarray
    y: np.ndarray
    freedom: int


class RegressedTile:
    """Both sides of a pairing after their own fits. `responses` numbers its `ys`."""

    def __init__(
        self, model: Model, pairing: Pairing, rule: Rule, responses: np.ndarray
    ) -> None:
        self.pairing, self.rule, self.terms = pairing, rule, model.terms
        self.x = x = ScoredColumns(pairing.xs, rule)
        self.y = y = ScoredColumns(pairing.ys, rule)
        x.regress(model.terms)
        self.fits = model.fit_all(responses, y)
        for j, fit in self.fits.items():
            y.residuals[fit.rows, j] = fit.residuals
        self.shared = sum_shared(x, y)
        self.is_determined = model.determined.find(pairing)

    def by_response(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield each response with the places of its pairs."""
        return split_by_code(self.pairing.j)

    def basis(self, fit: Fit) -> np.ndarray:
        """Span all the terms of a fit, within its blocks."""
        terms = np.c_[self.terms.columns[fit.rows, : fit.n_terms], fit.links]
        return basis_within(terms, fit.sizes)

    def refit(self, j: int, i: np.ndarray) -> Iterator[Refit]:
        """Fit a response and some features on the same terms, and the same rows.

        Features that share too few rows for that are left out.
        """
        fit, terms = self.fits[j], self.terms
        for _, own in split_by_code(self.x.pattern_codes[i]):
            checkpoint()
            has = self.x.present[fit.rows, i[own[0]]]
            rows, sizes = fit.rows[has], arrange(fit.blocks[has])[1]
            n_terms = min(terms.count_for(terms.count_units(rows)), fit.n_terms)
            columns = np.c_[terms.columns[rows, :n_terms], fit.links[has]]
            basis = basis_within(columns, sizes)
            both = np.c_[self.y.scores[rows, j], self.x.residuals[np.ix_(rows, i[own])]]
            left = remove(both, sizes, basis).T
            freedom = len(rows) - len(sizes) - basis.shape[1]
            is_spent = is_nothing((left**2).sum(axis=1), len(rows))
            if freedom >= MIN_FREEDOM and not is_spent[0]:
                kept = ~is_spent[1:]
                yield Refit(own[kept], rows, left[1:][kept], left[0], freedom)

    def residuals(self, partials: Partials) -> np.ndarray:
        """Return some pairs' residuals on all the terms, by [pair, x or y, row]."""
        fit = partials.fit
        out = np.zeros((len(partials.places), 2, len(self.terms.cells)))
        out[:, 0, fit.rows] = remove(partials.x, fit.sizes, self.basis(fit)).T
        out[:, 1, fit.rows] = fit.residuals
        # For a feature that has all the response's rows, that is its refit already.
        j, i = partials.response, partials.features
        lacks_rows = self.shared.sizes[j, i] < len(fit.rows)
        again = np.flatnonzero(partials.is_strong & lacks_rows)
        for own, rows, x, y, _ in self.refit(j, i[again]):
            out[again[own, None], 0, rows], out[again[own, None], 1, rows] = x, y
        return out

    def correlate(
        self, j: int, places: np.ndarray, min_rows: int = 0
    ) -> tuple[Partials | None, np.ndarray, dict[Doubt, np.ndarray]]:
        """Find the partial correlations of some pairs of response j.

        Return those that can be tested; a mask of them; and masks of why the others
        cannot, unless they just have no pair to compare.
        """
        checkpoint()
        i, shared = self.pairing.i[places], self.shared
        sizes, y_squares = shared.sizes[j, i], shared.y_residual_squares[j, i]
        kept = (shared.x_squares[j, i] > 0) & (shared.y_squares[j, i] > 0)
        if not (kept := kept & (sizes >= min_rows)).any():
            return None, kept, {}
        fit = self.fits[j]
        freedom = np.minimum(np.minimum(self.x.freedom[i], fit.freedom), sizes - 1)
        doubts = {_TOO_FEW_ROWS: kept & (freedom < MIN_FREEDOM)}
        kept &= ~doubts[_TOO_FEW_ROWS]
        x = Features(self.x.residuals, fit.rows, i, fit.sizes, fit.links, fit.spread)
        sums = x.correlate(fit.standardised)
        is_spent = is_nothing(np.minimum(sums["squares"], y_squares), sizes)
        doubts[DETERMINED] = kept & (is_spent | self.is_determined[places])
        kept &= ~doubts[DETERMINED]
        if not kept.any():
            return None, kept, doubts
        if not kept.all():
            x, sums, i, places = x.select(kept), sums[kept], i[kept], places[kept]
        moments, is_strong = self._find_moments(j, i, sums["squares"])
        return Partials(places, j, i, fit, x, sums, moments, is_strong), kept, doubts

    def _find_moments(
        self, j: int, i: np.ndarray, x_squares: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the residuals' moments, and which of those pairs were fitted again."""
        fit, shared, n_x = self.fits[j], self.shared, self.x.sizes[i]
        sizes, y_share = shared.sizes[j, i], fit.freedom / len(fit.rows)
        share = joint_share(self.x.freedom[i] / n_x, y_share, n_x, len(fit.rows), sizes)
        xy, xx = shared.residual_products[j, i] / share, x_squares / share
        yy = shared.y_residual_squares[j, i] / y_share
        moments = np.array([xy, xx, yy]) / sizes
        # Under separate fits, even equal variables have a correlation below 1. A common
        # fit is slow, so it is blended in only from _STRONG to twice that.
        blend = np.minimum(abs(xy) / np.sqrt(xx * yy) / _STRONG - 1, 1)
        if len(strong := np.flatnonzero(blend > 0)):
            for own, _, x, y, freedom in self.refit(j, i[strong]):
                common = np.broadcast_arrays(x @ y, (x * x).sum(axis=1), y @ y)
                k = strong[own]
                moments[:, k] += blend[k] * (np.divide(common, freedom) - moments[:, k])
        return moments, blend > 0
