"""The columns of a tile, each scored and fitted once, on its own rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from ..._coefficients.margin import Margin
from ..._inputs.options import Rule
from ..._native.support.interrupt import checkpoint
from ..._utils.groups import split_by_code
from ..._utils.lazy import lazy
from ..scores import find_patterns, find_scores, in_table_order
from .basis import remove
from .terms import Terms

_CONSTANT = 1e-12  # a variance that is this share of the mean square comes of rounding


class ScoredColumns:
    """The pair scores and residuals of a tile's features, or of its responses.

    Matrices have a column for each variable and all the table's rows, with 0 where a
    value is missing. The other arrays have an entry for each variable: `lengths`,
    `weights` and `gaps` as in `Scores`, its rows in `sizes`, and its fit's `rank` and
    residual degrees of `freedom`.
    """

    def __init__(self, margins: Sequence[Margin], rule: Rule) -> None:
        self.lengths, self.weights, self.gaps = np.zeros((3, len(margins)))
        self.sizes = np.array([margin.ordering.size for margin in margins])
        self.rank, self.freedom = np.zeros((2, len(margins)), int)
        # Variables that have the same rows have one code, and are worked on together.
        self.pattern_codes, self.masks = find_patterns(margins)
        self.present = self.masks.T.take(self.pattern_codes, axis=1)
        self.scores, self.residuals = np.zeros((2, *self.present.shape))
        self.patterns = []
        for code, columns in split_by_code(self.pattern_codes):
            if len(rows := np.flatnonzero(self.masks[code])):
                self.patterns.append((rows, columns))
                shared = in_table_order(self.masks[code])
                found = find_scores([margins[k] for k in columns], shared, rule)
                self.scores[rows[:, None], columns] = found.values.T
                self.lengths[columns], self.gaps[columns] = found.lengths, found.gaps
                self.weights[columns] = found.weights

    @lazy
    def minority_shares(self) -> np.ndarray:
        """The share of each variable's rows that differ from its median."""
        ordered = np.sort(np.where(self.present, self.scores, np.inf), axis=0)
        medians = ordered[self.sizes // 2, np.arange(len(self.sizes))]
        return 1 - (ordered == medians).sum(axis=0) / np.maximum(self.sizes, 1)

    def sum_present(self, others: np.ndarray) -> np.ndarray:
        """Sum a matrix over each variable's rows, by [variable, column]."""
        return (self.masks.astype(float) @ others)[self.pattern_codes]

    def sum_across(self, others: np.ndarray) -> np.ndarray:
        """Do the same by [column, variable]."""
        return (others.T @ self.masks.T.astype(float)).take(self.pattern_codes, axis=1)

    def varying(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield the place, the scores and the rows of each that orders any pair."""
        for rows, columns in self.patterns:
            for k in columns[self.lengths[columns] > 0].tolist():
                checkpoint()
                yield k, self.scores[rows, k], rows

    def regress(self, terms: Terms) -> None:
        """Fill in each feature's `residuals`, and its fit's `rank` and `freedom`."""
        for rows, columns in self.patterns:
            checkpoint()
            order, sizes, basis = terms.span(rows)
            cells = np.ix_(rows[order], columns)
            self.residuals[cells] = remove(self.scores[cells], sizes, basis)
            self.rank[columns] = basis.shape[1]
            self.freedom[columns] = len(rows) - len(sizes) - basis.shape[1]


def centre(
    scores: np.ndarray, present: np.ndarray, cells: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Centre each column in the cells, on the rows that are `present` in it.

    Also return the share of its degrees of freedom that this leaves.
    """
    codes = np.maximum(cells, 0)  # no row without a cell is present
    members = csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    counts = members @ present
    means = members @ (scores * present) / np.maximum(counts, 1)
    shares = 1 - (counts > 0).sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return (scores - means[codes]) * present, shares


def joint_share(x: Any, y: Any, n_x: Any, n_y: Any, n_shared: np.ndarray) -> np.ndarray:
    """Return the factor by which two separate fits shrink a sum of products.

    They shrink the two sums of squares by `x` and `y`: their residual degrees of
    freedom over their rows. The factor is min(x, y) if one variable's rows are among
    the other's, as for one projection, and moves linearly to x y as they share fewer.
    """
    apart = 1 - n_shared / np.maximum(np.minimum(n_x, n_y), 1)
    return np.minimum(x, y) * (1 - (1 - np.maximum(x, y)) * apart)


@dataclass(slots=True)
class SharedSums:
    """Sums over the rows that a feature and a response share, by [response, feature].

    The squares and products are of the scores, about their means on those rows.
    """

    sizes: np.ndarray
    x_squares: np.ndarray
    y_squares: np.ndarray
    products: np.ndarray
    residual_products: np.ndarray
    y_residual_squares: np.ndarray


def sum_shared(x: ScoredColumns, y: ScoredColumns) -> SharedSums:
    """Find those sums for a whole tile. A variable that is constant there has 0."""
    sizes = x.sum_across(y.present)
    counts = np.maximum(sizes, 1)
    x_sums, y_sums = y.sum_present(x.scores), x.sum_across(y.scores)

    def centred(squares: np.ndarray, sums: np.ndarray) -> np.ndarray:
        left = squares - sums**2 / counts
        return np.where(left > _CONSTANT * squares, left, 0)

    return SharedSums(
        sizes=sizes,
        x_squares=centred(y.sum_present(x.scores**2), x_sums),
        y_squares=centred(x.sum_across(y.scores**2), y_sums),
        products=y.scores.T @ x.scores - x_sums * y_sums / counts,
        residual_products=y.residuals.T @ x.residuals,
        y_residual_squares=x.sum_across(y.residuals**2),
    )
