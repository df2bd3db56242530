"""Find the pairs of a screen in which a column meets itself. They are no tests."""

import numpy as np

from .._coefficients.margin import Margin
from .._coefficients.pairing import Pairing
from .._inputs.problem import Overlap
from .._utils.warnings import AmbiguousInputWarning, warn


def find_copies(overlap: Overlap, numbers: np.ndarray, pairing: Pairing) -> np.ndarray:
    """Mark the pairs whose columns have equal values, and no names that differ."""
    if overlap.namesakes is None:
        suspects = pairing.may_be_equal()
    else:
        suspects = np.isin(numbers, overlap.namesakes)
    if overlap.is_whole:
        return suspects
    copies = np.zeros(len(numbers), bool)
    for k in np.flatnonzero(suspects).tolist():
        x, y = pairing[k]
        copies[k] = _are_equal(x, y)
        if copies[k] and overlap.namesakes is None and _count_values(x) == 2:
            copies[k] = False
            warn(
                "A column of Y has the same two values in the same rows as one of X. "
                "That was tested, as a perfect marker. If it is the same column, give "
                "both tables names, or leave out Y to test all pairs of X.",
                AmbiguousInputWarning,
            )
    return copies


def _are_equal(x: Margin, y: Margin) -> bool:
    return all(
        np.array_equal(getattr(x.ordering, name), getattr(y.ordering, name))
        for name in ("rows", "values", "observed")
    )


def _count_values(margin: Margin) -> int:
    return len(np.unique(margin.ordering.values))
