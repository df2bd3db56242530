"""Reduce several covariates to one: what they predict of the response.

That is a prognostic score (Hansen, 2008). The regression starts as linear in each
covariate, or as a full quadratic. Forward selection then adds the candidate term that
best fits the residuals, until none is significant.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement, permutations
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc
from scipy.stats import rankdata

from ..._native.support.interrupt import checkpoint

_PIECES = (1, 3, 8, 24)  # of a curve in one covariate
_MIN_ROWS = 8  # in a piece, or for a product
_MAX_CROSSED = 8  # covariates, for interactions to be sought
_LEVEL = 0.05  # the significance level, for all the candidates together
_QUADRATIC_LEVEL = 1e-5  # strict, because its many terms cost power
_MAX_CURVES = 30
_PENALTY = 1.5  # on a candidate's chi-squared, for each of its degrees of freedom
_ROUNDING = 1e-9  # a sum of squares of standardised scores that counts as 0


class _Candidate(NamedTuple):
    """A candidate term: a straight line in `along`, fitted in each of `parts`.

    `curved` lists the covariates whose effect it would make nonlinear.
    """

    parts: np.ndarray
    along: np.ndarray
    curved: tuple[int, ...]


def predict(
    scores: np.ndarray, numbers: list[np.ndarray], cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Regress the response's `scores` on the covariates `numbers`, within cells.

    Return the fitted values and, for each covariate, the share of their variance that
    comes from its nonlinear terms.
    """
    ranks, terms = [scaled_ranks(number) for number in numbers], list(numbers)
    prognosis, residuals = _fit_terms(scores, terms, cells)
    curved, free = np.zeros(len(numbers)), len(scores) - cells.max() - 1
    pairs = list(combinations_with_replacement(numbers, 2))
    if len(numbers) <= _MAX_CROSSED and _MIN_ROWS * len(pairs) <= free:
        full = terms + [a * b for a, b in pairs]
        fitted, errors = _fit_terms(scores, full, cells)
        gain = (residuals**2 - errors**2).sum()
        noise = max((errors**2).sum() / (free - len(full)), _ROUNDING)
        if gain > _ROUNDING and chdtrc(len(pairs), gain / noise) < _QUADRATIC_LEVEL:
            prognosis, residuals, terms = fitted, errors, full
        # Even an insignificant gain hints at curvature. It is discounted, since few
        # rows are near each other in every covariate.
        curved += max(gain, 0) / (2 * len(numbers)) ** 2
    for _ in range(_MAX_CURVES):
        noise = (residuals**2).sum() / max(free - len(terms), 1)
        if not noise > _ROUNDING:
            break
        candidate = _best_candidate(residuals, noise, _candidates(ranks, cells))
        if candidate is None:
            break
        terms.append(_fit_lines(residuals, candidate.parts, candidate.along)[0])
        curved[list(candidate.curved)] += (terms[-1] ** 2).sum()
        prognosis, residuals = _fit_terms(scores, terms, cells)
    return prognosis, curved / ((centre(prognosis, cells) ** 2).sum() or 1)


def _best_candidate(
    residuals: np.ndarray, noise: float, candidates: Iterator[_Candidate]
) -> _Candidate | None:
    """Return the candidate that explains the most, if any is significant."""
    best, most, least_pvalue, count = None, 0.0, 1.0, 0
    for candidate in candidates:
        checkpoint()
        fitted, size = _fit_lines(residuals, candidate.parts, candidate.along)
        gain = (fitted**2).sum() / noise
        least_pvalue, count = min(least_pvalue, chdtrc(size, gain)), count + 1
        if gain - _PENALTY * size > most:
            best, most = candidate, gain - _PENALTY * size
    return best if least_pvalue * count < _LEVEL else None


def _candidates(ranks: list[np.ndarray], cells: np.ndarray) -> Iterator[_Candidate]:
    for k, rank in enumerate(ranks):
        yield from (_Candidate(_cut(rank, pieces), rank, (k,)) for pieces in _PIECES)
        levels, codes = np.unique(rank, return_inverse=True)
        if len(levels) * _MIN_ROWS <= 2 * len(rank):  # as for the number of a batch
            yield _Candidate(codes, rank, (k,))
        if cells.any():
            yield _Candidate(cells, rank, ())
    if len(ranks) <= _MAX_CROSSED:
        for j, k in permutations(range(len(ranks)), 2):
            yield _Candidate(_cut(ranks[j], 4), ranks[k], (j, k))


def scaled_ranks(values: np.ndarray) -> np.ndarray:
    """Return midranks, between 0 and 1."""
    return (rankdata(values) - 0.5) / len(values)


def _cut(ranks: np.ndarray, pieces: int) -> np.ndarray:
    return (ranks * min(pieces, len(ranks) // _MIN_ROWS)).astype(np.intp)


def centre(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Subtract the mean of each part."""
    return values - _means(values, parts)


def _means(values: np.ndarray, parts: np.ndarray) -> np.ndarray:
    return (np.bincount(parts, values) / np.maximum(np.bincount(parts), 1))[parts]


def _fit_lines(
    values: np.ndarray, parts: np.ndarray, along: np.ndarray
) -> tuple[np.ndarray, int]:
    """Fit a line in each part; return the fit, and its degrees of freedom."""
    along = centre(along, parts)
    squares = np.bincount(parts, along**2)
    sloped = squares > 1e-12
    slopes = np.bincount(parts, along * values) / np.where(sloped, squares, np.inf)
    size = np.count_nonzero(np.bincount(parts)) + np.count_nonzero(sloped)
    return _means(values, parts) + slopes[parts] * along, int(size)


def _fit_terms(
    scores: np.ndarray, terms: list[np.ndarray], cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the sum of terms that best fits the scores in cells, and residuals."""
    centred = np.array([centre(term, cells) for term in terms])
    products = np.einsum("in,jn->ij", centred, centred)
    slopes = np.linalg.lstsq(products, (centred * scores).sum(axis=1), rcond=1e-10)[0]
    # A term at a time, so that equal covariates give exactly equal predictions.
    prognosis = sum(map(np.multiply, slopes, terms), np.zeros(len(scores)))
    return prognosis, centre(scores - prognosis, cells)
