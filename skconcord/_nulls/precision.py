"""The precision that `method="auto"` promises."""

import math

import numpy as np

# The largest standard error of log p: from p = 0.01 up, and below that. Beyond
# p = 1e-10 it is a share of log p instead.
FINEST_STDERR, _TAIL_STDERR, _FAR_SHARE = 0.12, 0.25, 0.0105


def promised_stderr(log_pvalue: np.ndarray) -> np.ndarray:
    """Return the largest standard error of log p that is allowed at this log p."""
    far = np.maximum(_TAIL_STDERR, -_FAR_SHARE * log_pvalue)
    return np.where(log_pvalue >= math.log(0.01), FINEST_STDERR, far)


def is_imprecise(answers: np.ndarray) -> np.ndarray:
    """Test which answers fall short of the promise, or are NaN."""
    fine = answers["log_pvalue_se"] <= FINEST_STDERR
    if np.count_nonzero(fine) == fine.size:  # the usual case, and the quicker test
        return ~fine
    return ~(answers["log_pvalue_se"] <= promised_stderr(answers["log_pvalue"]))
