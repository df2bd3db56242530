"""Regress the pairs of a tile, a response at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._coefficients.pairing import Pairing
from ..._inputs.options import Rule
from ..._native.support.interrupt import checkpoint
from ..._nulls.kinds.scores import Features
from ..._utils.groups import split_by_code
from ..._utils.lazy import lazy
from ..._utils.warnings import UndefinedStatisticWarning
from ..determined import DETERMINED
from ..measured import Doubt
from .basis import basis_within, is_nothing, remove
from .columns import Side, sum_shared
from .fit import Fit
from .model import Model

MIN_FREEDOM = 5  # degrees that must be left
_STRONG = 0.4  # correlation, from which it matters that both fits have the same terms


@dataclass
class Partials:
    """The pairs at some `places`: one `response` against some `features` of the tile.

    Those are `adjusted` on the rows of the `fit`, and times its spread. They have these
    `sums` with the response's residuals over that spread. The rows of `moments` are the
    mean products xy, xx and yy of the two residuals.
    """

    places: np.ndarray
    response: int
    features: np.ndarray
    fit: Fit
    adjusted: Features
    sums: np.ndarray
    moments: np.ndarray

    @lazy
    def x(self) -> np.ndarray:
        """A column for each feature, with its residuals on the rows of the `fit`."""
        return self.adjusted.residuals()


class RegressedTile:
    """Both sides of a pairing after their own fits. `responses` numbers its `ys`."""

    def __init__(
        self, model: Model, pairing: Pairing, rule: Rule, responses: np.ndarray
    ) -> None:
        self.pairing, self.rule, self.terms = pairing, rule, model.terms
        self.x, self.y = x, y = Side(pairing.xs, rule), Side(pairing.ys, rule)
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

    def residuals(self, left: Partials) -> np.ndarray:
        """Return what all the terms leave of some pairs, by [pair, x or y, row]."""
        fit, out = left.fit, np.zeros((len(left.places), 2, len(self.terms.cells)))
        out[:, 0, fit.rows] = remove(left.x, fit.sizes, self.basis(fit)).T
        out[:, 1, fit.rows] = fit.residuals
        return out

    def correlate(
        self, j: int, places: np.ndarray, min_rows: int = 0
    ) -> tuple[Partials | None, np.ndarray, list[Doubt]]:
        """Correlate what the fits leave of some pairs of one response.

        Return those that can be tested; a mask of them; and why the others cannot,
        unless they just have no pair to compare.
        """
        checkpoint()
        i, shared, doubts = self.pairing.i[places], self.shared, list[Doubt]()
        sizes, y_squares = shared.sizes[j, i], shared.y_residual_squares[j, i]
        kept = (shared.x_squares[j, i] > 0) & (shared.y_squares[j, i] > 0)
        if not (kept := kept & (sizes >= min_rows)).any():
            return None, kept, doubts
        fit = self.fits[j]
        freedom = np.minimum(np.minimum(self.x.freedom[i], fit.freedom), sizes - 1)
        if (short := kept & (freedom < MIN_FREEDOM)).any():
            doubts.append(_too_few_rows(sizes[short][0], freedom[short][0]))
            kept &= ~short
        x = Features(self.x.residuals, fit.rows, i, fit.sizes, fit.links, fit.spread)
        sums = x.correlate(fit.evened)
        is_spent = is_nothing(np.minimum(sums["squares"], y_squares), sizes)
        if (is_spent := kept & (is_spent | self.is_determined[places])).any():
            doubts.append(DETERMINED)
            kept &= ~is_spent
        if not kept.any():
            return None, kept, doubts
        x, sums, i, y_squares = x.select(kept), sums[kept], i[kept], y_squares[kept]
        products, x_squares = shared.residual_products[j, i], sums["squares"].copy()
        # A feature's own fit leaves a trace of the response's terms in it, which would
        # keep a correlation from 1. Finding it is dear, so it fades out for weak pairs.
        pull = abs(products) / np.sqrt(x_squares * y_squares) / _STRONG - 1
        if (strong := pull > 0).any():
            traces = self.basis(fit).T @ x.select(strong).residuals()
            x_squares[strong] -= np.minimum(pull[strong], 1) * (traces**2).sum(axis=0)
        shares = self.x.freedom[i] / self.x.sizes[i], fit.freedom / len(fit.rows)
        moments = [products, x_squares, y_squares] / (sizes[kept] * np.minimum(*shares))
        left = Partials(places[kept], j, i, fit, x, sums, moments)
        return left, kept, doubts


def _too_few_rows(n_rows: float, freedom: float) -> Doubt:
    return (
        f"Some statistics are NaN: {n_rows:.0f} complete rows are too few for the "
        f"strata and covariates, which leave {freedom:.0f} degrees of freedom. Pass "
        "fewer covariates, such as their principal components.",
        UndefinedStatisticWarning,
    )
