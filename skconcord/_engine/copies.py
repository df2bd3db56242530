"""Find the pairs of a screen in which a column meets itself. They are no tests."""

import numpy as np

from .._coefficients.margin import Margin
from .._coefficients.pairing import Pairing
from .._coefficients.sparse import SparseColumns
from .._inputs.problem import Overlap
from .._utils.warnings import AmbiguousInputWarning, warn


def find_copies(
    overlap: Overlap,
    numbers: np.ndarray,
    pairing: Pairing,
    records: np.ndarray,
    zscores: np.ndarray,
) -> np.ndarray:
    """Mark the pairs whose columns have equal values, and no names that differ."""
    if overlap.namesakes is None:
        suspects = (records["statistic"] > 0.999) | (zscores**2 > records["n_obs"] / 4)
        if "concordant" in (records.dtype.names or ()):
            suspects &= records["concordant"] == 0
            suspects |= (records["discordant"] == 0) & (records["concordant"] > 0)
    else:
        suspects = np.isin(numbers, overlap.namesakes)
    if overlap.is_whole:
        return suspects
    if isinstance(pairing.xs, SparseColumns):  # which are dear to compare
        suspects &= records["tied_x"] + records["tied_y"] == 0
    copies = np.zeros(len(numbers), bool)
    for k in np.flatnonzero(suspects).tolist():
        x, y = pairing[k]
        copies[k] = _are_equal(x, y)
        if copies[k] and overlap.namesakes is None and _is_binary(x):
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


def _is_binary(margin: Margin) -> bool:
    return len(np.unique(margin.ordering.values)) == 2
