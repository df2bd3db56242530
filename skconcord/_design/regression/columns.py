"""The columns of a tile, each scored and fitted once, on its own rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..._coefficients.margin import Margin
from ..._inputs.options import Rule
from ..._native.support.interrupt import checkpoint
from ..._utils.groups import arrange, group_means, split_by_code
from ..scores import find_patterns, find_scores, in_table_order
from .basis import basis_within, remove
from .terms import Terms

_CONSTANT = 1e-12  # a variance that is this share of the mean square comes of rounding


class Side:
    """The pair scores of the features, or of the responses, as in `Scores`.

    Matrices have a column for each variable and all the table's rows, with 0 where a
    value is missing. The other arrays have an entry for each variable. `carriers` is
    the share of its rows that lack its median value.
    """

    def __init__(self, margins: Sequence[Margin], rule: Rule) -> None:
        shape = len(margins[0].ordering.ranks), len(margins)
        self.scores, self.present, self.residuals = np.zeros((3, *shape))
        self.lengths, self.weights, self.gaps, self.carriers = np.zeros((4, shape[1]))
        self.sizes = np.array([margin.ordering.size for margin in margins])
        self.rank, self.freedom, self.n_cells = np.zeros((3, len(margins)), int)
        # Variables that have the same rows have one code, and are worked on together.
        self.pattern_codes, masks = find_patterns(margins)
        self.patterns = [
            (np.flatnonzero(masks[code]), columns)
            for code, columns in split_by_code(self.pattern_codes)
            if masks[code].any()
        ]
        for rows, columns in self.patterns:
            self.present[np.ix_(rows, columns)] = 1
            shared = in_table_order(self.present[:, columns[0]] > 0)
            found = find_scores([margins[k] for k in columns], shared, rule)
            self.scores[np.ix_(rows, columns)] = found.values.T
            self.lengths[columns], self.weights[columns] = found.lengths, found.weights
            self.gaps[columns] = found.gaps
            medians = np.median(found.values, axis=1, keepdims=True)
            self.carriers[columns] = (found.values != medians).mean(axis=1)

    def varying(self) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Yield the place, the scores and the rows of each that orders any pair."""
        for rows, columns in self.patterns:
            for k in columns[self.lengths[columns] > 0].tolist():
                checkpoint()
                yield k, self.scores[rows, k], rows

    def centre(self, cells: np.ndarray) -> np.ndarray:
        """Return the scores less their means in the cells, and fill in `n_cells`."""
        centred = np.zeros_like(self.scores)
        for rows, columns in self.patterns:
            order, sizes = arrange(cells[rows])
            own = np.ix_(rows[order], columns)
            centred[own] = self.scores[own] - group_means(self.scores[own], sizes)
            self.n_cells[columns] = len(sizes)
        return centred

    def regress(self, terms: Terms) -> None:
        """Fill in each feature's `residuals`, and its fit's `rank` and `freedom`."""
        for rows, columns in self.patterns:
            checkpoint()
            order, sizes = arrange(terms.cells[rows])
            n_terms = terms.count_for(terms.count_units(rows))
            basis = basis_within(terms.columns[rows[order], :n_terms], sizes)
            cells = np.ix_(rows[order], columns)
            self.residuals[cells] = remove(self.scores[cells], sizes, basis)
            self.rank[columns] = basis.shape[1]
            self.freedom[columns] = len(rows) - len(sizes) - basis.shape[1]


@dataclass(slots=True)
class Shared:
    """Sums over the rows that a feature and a response share, by [response, feature].

    The squares and products are of the scores, about their means on those rows.
    """

    sizes: np.ndarray
    x_squares: np.ndarray
    y_squares: np.ndarray
    products: np.ndarray
    residual_products: np.ndarray
    y_residual_squares: np.ndarray


def sum_shared(x: Side, y: Side) -> Shared:
    """Find those sums for a whole tile. A variable that is constant there has 0."""

    def total(of_x: np.ndarray, of_y: np.ndarray) -> np.ndarray:
        return of_y.T @ of_x

    sizes = total(x.present, y.present)
    counts = np.maximum(sizes, 1)
    x_sums, y_sums = total(x.scores, y.present), total(x.present, y.scores)

    def centred(squares: np.ndarray, sums: np.ndarray) -> np.ndarray:
        left = squares - sums**2 / counts
        return np.where(left > _CONSTANT * squares, left, 0)

    return Shared(
        sizes=sizes,
        x_squares=centred(total(x.scores**2, y.present), x_sums),
        y_squares=centred(total(x.present, y.scores**2), y_sums),
        products=total(x.scores, y.scores) - x_sums * y_sums / counts,
        residual_products=total(x.residuals, y.residuals),
        y_residual_squares=total(x.present, y.residuals**2),
    )
