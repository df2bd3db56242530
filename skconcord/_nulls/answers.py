"""An answer: the record of a p-value, with its error and its method."""

import math
from typing import Any

import numpy as np
from scipy.special import log_ndtr

# `method` indexes METHODS, and `caveat` indexes CAVEATS.
ANSWER = np.dtype(
    [
        ("pvalue", float),
        ("log_pvalue", float),
        ("log_pvalue_se", float),
        ("n_resamples", np.int64),
        ("method", np.uint8),
        ("significant", bool),
        ("decided", bool),
        ("caveat", np.int8),
    ]
)
METHODS = (
    "",
    "exact",
    "saddlepoint",
    "permutation",
    "splitting",
    "quickstop",
    "asymptotic",
    "noether",
    "shared",
    "risk_sets",
)
CAVEATS = (
    "",
    "the statistic is beyond the reach of the method, so the p-value is only an upper "
    "bound, with an infinite standard error",
    "the time limit of method='auto' came before its usual precision; see "
    "log_pvalue_se. BesagClifford and MultilevelSplitting can work for longer",
    "Noether's variance is not positive, as at a perfect index, so the p-value is "
    "NaN. The other methods give one",
    "the saddlepoint's estimated error, log_pvalue_se, is beyond the precision of "
    "method='auto', which samples in such cases",
    "there is no saddlepoint, as at a perfect index, so the p-value is NaN. "
    "method='auto' gives one",
)
BOUND, IMPRECISE, NO_VARIANCE, ROUGH, NO_SADDLEPOINT = 1, 2, 3, 4, 5


def blank_answers(count: int) -> np.ndarray:
    """Return records without a p-value."""
    out = np.zeros(count, ANSWER)
    out["pvalue"] = out["log_pvalue"] = out["log_pvalue_se"] = math.nan
    return out


def is_from_method(answers: np.ndarray, method: str) -> np.ndarray:
    """Test which answers one method gave."""
    return answers["method"] == METHODS.index(method)


def pick_tail(alternative: str, lower: Any, upper: Any) -> np.ndarray:
    """Pick the tail that the alternative names; the smaller if it is two-sided."""
    if alternative == "two-sided":
        return np.minimum(lower, upper)
    return lower if alternative == "less" else upper


def make_answers(
    alternative: str,
    method: str,
    *,
    tail: Any = None,
    log_tail: Any = None,
    **fields: Any,
) -> np.ndarray:
    """Make records from the probability that `pick_tail` chose, or from its log.

    A two-sided p-value is twice that, and at most 1.
    """
    out = np.zeros(len(log_tail if tail is None else tail), ANSWER)
    n_tails = 2 if alternative == "two-sided" else 1
    if tail is not None:
        out["pvalue"] = np.minimum(n_tails * tail, 1)
        out["log_pvalue"] = np.log(out["pvalue"])
    else:
        out["log_pvalue"] = np.minimum(math.log(n_tails) + log_tail, 0)
        out["pvalue"] = np.exp(out["log_pvalue"])
    out["method"] = METHODS.index(method)
    for name, values in fields.items():
        out[name] = values
    return out


def read_answers(tails: np.ndarray, alternative: str) -> np.ndarray:
    """Turn `DEVIATE` records into answers, which are NaN without a saddlepoint.

    The lower tail is Phi(deviate + half_step), and the upper Phi(half_step - deviate).
    """
    deviate = pick_tail(alternative, tails["deviate"], -tails["deviate"])
    deviate = deviate + tails["half_step"]  # the continuity correction
    log_tail = log_ndtr(deviate)
    error = log_tail - log_ndtr(deviate - tails["error"])
    return make_answers(
        alternative, "saddlepoint", log_tail=log_tail, log_pvalue_se=error
    )
