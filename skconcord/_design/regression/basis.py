"""Least squares on terms and on the means of groups of adjacent rows."""

import numpy as np
from scipy.linalg import lapack

from ..._utils.groups import group_means

NEGLIGIBLE = 1e-8  # of a standardised value; what is smaller comes of rounding
_COLLINEAR = 1e-10  # of a unit term's square; a term that adds less drops out


def orthonormal(terms: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of columns whose norms were about 1.

    It is from the pivoted Cholesky factor of their Gram matrix, so that a collinear
    column drops out.
    """
    gram = terms.T @ terms
    if not (gram.diagonal() > _COLLINEAR).any():
        return terms[:, :0]
    factor, pivots, rank, _ = lapack.dpstrf(gram, _COLLINEAR)
    inverse = np.zeros((len(gram), rank))
    inverse[pivots[:rank] - 1] = np.triu(lapack.dtrtri(factor[:rank, :rank])[0])
    return terms @ inverse


def basis_within(terms: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return an orthonormal basis of the terms, centred within the groups."""
    return orthonormal(terms - group_means(terms, sizes))


def remove(values: np.ndarray, sizes: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """Return the residuals of each column, given a `basis_within` the same groups."""
    values = values - group_means(values, sizes)
    return values - basis @ (basis.T @ values)


def is_nothing(squares: np.ndarray, n_rows: np.ndarray | int) -> np.ndarray:
    """Test whether sums of squared residuals are only rounding."""
    return squares <= n_rows * NEGLIGIBLE**2
