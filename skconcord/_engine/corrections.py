"""Adjust p-values for multiple tests."""

import numpy as np
from scipy.stats import false_discovery_control

CORRECTIONS = ("fdr_bh", "fdr_by", "holm", "bonferroni", None)


def adjust(pvalues: np.ndarray, correction: str | None) -> np.ndarray:
    """Return adjusted p-values. NaN stays NaN, and does not count as a test."""
    out, tested = pvalues.copy(), np.flatnonzero(~np.isnan(pvalues))
    if correction is None or not len(tested):
        return out
    if correction == "bonferroni":
        out *= len(tested)
    elif correction == "holm":
        order = tested[np.argsort(pvalues[tested])]
        out[order] = np.maximum.accumulate(
            pvalues[order] * np.arange(len(order), 0, -1)
        )
    else:
        method = correction.removeprefix("fdr_")
        out[tested] = false_discovery_control(pvalues[tested], method=method)
    return np.minimum(out, 1)
