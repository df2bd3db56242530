"""Fit one response's scores: its link terms, its blocks and its spread."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, fdtri, logit

from ..._utils.groups import arrange, group_means
from .basis import NEGLIGIBLE, basis_within, orthonormal, remove
from .terms import Terms

BLOCK = 60  # rows; each block costs a degree of freedom, and so under 2% of them in all
_BAND = 60  # rows for an estimate of the spread, which is then right to about a tenth
_LEAST_BAND, _FEWEST_BANDS = 10, 6
_LEAST_SPREAD = 0.3  # a floor on a row's fitted spread, relative to its band's
_SPREAD_LEVEL = 0.05  # of significance, for terms to enter the spread
_ROOM_FOR_LINKS = 100  # units, from which three link terms cost little
_MAX_STEPS, _MAX_MOVE = 25, 4  # of Newton's method; the move is on the logit scale
_LAST_MOVE = 0.02  # the next would be about its square


class Plan(NamedTuple):
    """What was chosen for a response's fit. The rest is least squares.

    It has the number of columns of `Terms` that are used, and each row's link terms and
    block. A pickle keeps it, so that later changes to these choices leave its results
    as they are.
    """

    n_terms: int
    links: np.ndarray
    blocks: np.ndarray


@dataclass(frozen=True, slots=True)
class Fit:
    """A response's `rows`, in the order of their blocks, which have these `sizes`.

    All arrays are in that order. `links` has orthonormal columns for what the link
    terms add to the others. The `residuals` are those of least squares. What is
    permuted is `standardised`: a column of residuals over `spread`, their estimated
    standard deviation in each row.
    """

    rows: np.ndarray
    sizes: np.ndarray
    links: np.ndarray
    n_terms: int
    rank: int  # of all the terms, beyond the blocks
    residuals: np.ndarray
    standardised: np.ndarray
    spread: np.ndarray

    @property
    def blocks(self) -> np.ndarray:
        """The block of each row."""
        return np.arange(len(self.sizes)).repeat(self.sizes)

    @property
    def freedom(self) -> int:
        return len(self.rows) - len(self.sizes) - self.rank


def plan_fit(scores: np.ndarray, rows: np.ndarray, terms: Terms) -> Plan:
    """Choose the terms and blocks for the standardised scores of some rows.

    Ranks are bounded, so their regression is S-shaped even where the values are linear
    in the covariates. Straight lines would leave that shape in both variables'
    residuals, as a false association. So the scores are fitted by m = expit(eta), with
    eta linear in the terms, and m becomes a term itself, as in a test of the link
    function. With enough units, so do its derivatives by the intercept and the scale of
    eta: m (1 - m) and m (1 - m) eta.
    """
    n_units = terms.count_units(rows)
    n_terms = terms.count_for(n_units)
    order, sizes, basis = terms.span(rows)
    predictor = np.empty(len(rows))
    predictor[order] = _logistic_predictor(scores[order], sizes, basis)
    curve = expit(predictor)
    slope = curve * (1 - curve)
    links = np.c_[curve, slope, slope * predictor]
    # Blocks along the fit catch the curves that the terms miss.
    blocks = _cut(predictor, terms.cells[rows], BLOCK * len(rows) / n_units)
    return Plan(n_terms, links[:, : 3 if n_units >= _ROOM_FOR_LINKS else 1], blocks)


def fit_response(scores: np.ndarray, rows: np.ndarray, terms: Terms, plan: Plan) -> Fit:
    """Fit a response's scores as planned, and estimate its residuals' spread."""
    order, sizes = arrange(plan.blocks)  # they are numbered in the order of the cells
    rows, links = rows[order], plan.links[order] / len(rows) ** 0.5
    columns, cells = terms.columns[rows, : plan.n_terms], arrange(terms.cells[rows])[1]
    added = orthonormal(remove(links, cells, basis_within(columns, cells)))
    basis = basis_within(np.c_[columns, added], sizes)
    residuals = remove(scores[order, None], sizes, basis)[:, 0]
    errors, spread = residuals, np.ones(len(rows))
    if terms.clusters is None:  # a few large clusters would dominate the spread
        # For a rare response, least squares leaves residuals even in rows with no
        # chance of a case. They correlate with any misfit of the feature, so the
        # logistic fit's residuals are taken if they are smaller.
        curve = plan.links[order, :1]
        other = _logistic_residuals(scores[order], curve, sizes, basis)
        errors = min(residuals, other, key=lambda own: own @ own)
        stops = terms.stops[terms.stops < plan.n_terms]
        groups = [basis_within(own, cells) for own in np.hsplit(columns, stops)]
        spread = _spread_by_bands(errors, curve[:, 0])
        spread *= _spread_by_terms(errors / spread, groups)
    rank, standardised = basis.shape[1], (errors / spread)[:, None]
    return Fit(rows, sizes, added, plan.n_terms, rank, residuals, standardised, spread)


def _fit_weighted(
    products: np.ndarray, weights: np.ndarray, sizes: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Fit a column by weighted least squares, given its `products` with the weights."""
    weighted, roots = basis - group_means(basis, sizes, weights), np.sqrt(weights)
    weighted *= roots
    slopes = np.linalg.solve(weighted.T @ weighted, weighted.T @ (products / roots))
    return group_means(products / weights, sizes, weights) + weighted @ slopes / roots


def _logistic_residuals(
    scores: np.ndarray, curve: np.ndarray, sizes: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Return the residuals of the logistic curve, after a Newton step on all terms.

    Like those of least squares, they are orthogonal to the terms. But they vanish where
    the curve is at 0 or 1.
    """
    errors = scores[:, None] - scores.min() - np.ptp(scores) * curve
    weights = curve * (1 - curve) + NEGLIGIBLE
    return (errors - weights * _fit_weighted(errors, weights, sizes, basis))[:, 0]


def _logistic_predictor(
    scores: np.ndarray, sizes: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """Fit scores by quasi-likelihood, with a logit link and each group's intercept.

    They are scaled to run from 0 to 1. A ridge on the variance of the predictor, worth
    one row, keeps it finite where the terms separate the two ends.
    """
    shares = ((scores - scores.min()) / np.ptp(scores))[:, None]
    mean = shares.mean()
    ridge = shares.var() / (mean * (1 - mean)) / len(shares)
    predictor = np.full_like(shares, logit(mean))
    # The first step has equal weights, and so is least squares.
    step = (shares - mean - remove(shares, sizes, basis)) / (mean * (1 - mean) + ridge)
    for _ in range(_MAX_STEPS):
        move = abs(step).max()
        predictor += step / max(move / _MAX_MOVE, 1)
        if move < _LAST_MOVE:
            break
        curve = expit(predictor)
        weights = curve * (1 - curve) + ridge
        gradient = shares - curve - ridge * (predictor - predictor.mean())
        step = _fit_weighted(gradient, weights, sizes, basis)
    return predictor[:, 0]


def _spread_by_bands(residuals: np.ndarray, fitted: np.ndarray) -> np.ndarray:
    """Return the root mean square of the residuals in bands along the fit."""
    # A small sample still needs several bands, to tell the ends from the middle.
    size = min(_BAND, max(len(fitted) // _FEWEST_BANDS, _LEAST_BAND))
    bands = _cut(fitted, np.zeros(len(fitted), int), size)
    squares = np.bincount(bands, residuals**2) / np.bincount(bands)
    return np.maximum(np.sqrt(squares), NEGLIGIBLE)[bands]


def _spread_by_terms(residuals: np.ndarray, groups: list[np.ndarray]) -> np.ndarray:
    """Regress the absolute residuals on each orthonormal group of terms in turn.

    That is Glejser's test of unequal variances. A group enters only if its F statistic
    is significant, and its fit is then shrunk by 1 - 1 / F.
    """
    sizes = abs(residuals) / (abs(residuals).mean() or 1)
    fitted = np.ones(len(sizes))
    for basis in groups:
        left, count = sizes - fitted, basis.shape[1]
        slopes, freedom = basis.T @ left, max(len(left) - count - 1, 1)
        signal = slopes @ slopes
        noise = count * max(left @ left - signal, 0) / freedom
        if signal > noise * fdtri(count, freedom, 1 - _SPREAD_LEVEL):
            fitted += (1 - noise / signal) * (basis @ slopes)
    return np.maximum(fitted, _LEAST_SPREAD)


def _cut(fitted: np.ndarray, strata: np.ndarray, size: float) -> np.ndarray:
    """Cut each stratum along the fit into even blocks of `size` or more.

    Equal values stay together, since their order is arbitrary.
    """
    order = np.lexsort([fitted, strata])
    codes, counts = strata[order], np.bincount(strata)
    is_new = np.append(
        True, (np.diff(fitted[order]) > NEGLIGIBLE) | (np.diff(codes) > 0)
    )
    ties = np.cumsum(is_new) - 1
    middles = (np.flatnonzero(is_new) + np.bincount(ties) / 2)[ties]
    shares = (middles - (np.cumsum(counts) - counts)[codes]) / counts[codes]
    n_blocks = np.maximum(counts // size, 1).astype(np.intp)
    labels = (np.cumsum(n_blocks) - n_blocks)[codes] + (
        shares * n_blocks[codes]
    ).astype(int)
    blocks = np.empty(len(order), np.int32)
    blocks[order] = np.append(0, np.cumsum(np.diff(labels) > 0))
    return blocks
