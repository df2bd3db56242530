"""Least squares on terms and on the means of groups of adjacent rows."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

NEGLIGIBLE = 1e-8  # of a standardised value; what is smaller comes of rounding
_COLLINEAR = 1e-10  # of a unit term's square; a term that adds less drops out


def arrange(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an order that puts equal labels together, and the size of each group."""
    return np.argsort(labels, kind="stable"), np.unique(labels, return_counts=True)[1]


def group_means(
    values: np.ndarray, sizes: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Give each row of a matrix the mean of its group."""
    starts = np.cumsum(sizes) - sizes
    if weights is None:
        means = np.add.reduceat(values, starts) / sizes[:, None]
    else:
        means = np.add.reduceat(values * weights, starts)
        means /= np.add.reduceat(weights, starts)
    return means.repeat(sizes, axis=0)


def orthonormal(terms: np.ndarray) -> np.ndarray:
    """Span columns that had a length near 1, by Cholesky's factors with pivoting."""
    gram = terms.T @ terms
    if not (gram.diagonal() > _COLLINEAR).any():
        return terms[:, :0]
    factor, pivots, rank, _ = lapack.dpstrf(gram, _COLLINEAR)
    inverse = np.zeros((len(gram), rank))
    inverse[pivots[:rank] - 1] = solve_triangular(
        factor[:rank, :rank], np.eye(rank), check_finite=False
    )
    return terms @ inverse


def basis_within(terms: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Span what the terms add to the groups' means."""
    return orthonormal(terms - group_means(terms, sizes))


def remove(values: np.ndarray, sizes: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the residuals of each column, given a `basis_within` the same groups."""
    values = values - group_means(values, sizes)
    return values - basis @ (basis.T @ values)


def is_nothing(squares: np.ndarray, n_rows: np.ndarray | int) -> np.ndarray:
    """Test whether sums of squared residuals are only rounding."""
    return squares <= n_rows * NEGLIGIBLE**2
