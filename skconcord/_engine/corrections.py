"""Adjust p-values for multiple tests."""

import numpy as np
from scipy.special import digamma

CORRECTIONS = ("fdr_bh", "fdr_by", "holm", "bonferroni", None)
_BLOCK = 2**16


def adjust(pvalues: np.ndarray, correction: str | None) -> np.ndarray:
    """Return adjusted p-values. NaN stays NaN, and does not count as a test.

    It works in blocks: `scipy.stats.false_discovery_control` would need more memory
    than all the rest of a screen's working space.
    """
    out, count = pvalues.copy(), len(pvalues) - np.count_nonzero(np.isnan(pvalues))
    if correction == "bonferroni":
        out *= count
    elif correction is not None:
        order, steps_down = np.argsort(pvalues)[:count], correction == "holm"
        order = order if steps_down else order[::-1]
        accumulate = (np.maximum if steps_down else np.minimum).accumulate
        harmonic = digamma(count + 1) + np.euler_gamma if correction == "fdr_by" else 1
        for start in range(0, count, _BLOCK):
            block = order[start : start + _BLOCK]
            left = count - np.arange(start, start + len(block))
            values = out[block] * (left if steps_down else harmonic * count / left)
            if start:
                values[0] = accumulate([out[order[start - 1]], values[0]])[-1]
            out[block] = accumulate(values)
    return np.minimum(out, 1, out=out)
