"""The shared tail: one null for all the features of a response.

An untied feature without a threshold, kernel or censoring has the null of the ranks 1
to n against that response. A feature with few ties is looked up in the same null, with
each tied pair as half concordant. `_native/tie_error.pxd` gives the error of doing so.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from .._coefficients import Pair
from .._coefficients.margin import Margin
from .._native.order.ordering import Ordering
from .answers import METHODS, is_from_method
from .precision import FINEST_STDERR, promised_stderr


def is_within(errors: np.ndarray, zscores: np.ndarray, tolerance: float) -> np.ndarray:
    """Test which errors in log p are at most `tolerance` times the promised one.

    The promise depends on p, for which the normal tail of the z-score stands in.
    """
    good = errors <= tolerance * FINEST_STDERR  # enough at any p, and usual
    rest = np.flatnonzero(~good)
    log_pvalues = math.log(2) + log_ndtr(-abs(zscores[rest]))
    good[rest] = errors[rest] <= tolerance * promised_stderr(log_pvalues)
    return good


def with_plain_ranks(pair: Pair, features_in_y: bool) -> Pair:
    """Put untied ranks in the place of a pair's feature."""
    response = pair.x if features_in_y else pair.y
    if pair.rule.coefficient.counts_pairs:
        # Among untied ranks, a row that is in no ordered pair changes nothing.
        response = response.keep(np.add(*response.sides()) > 0)
    order = response.ordering
    values = np.arange(order.size, dtype=float)
    ranks = Margin(
        Ordering(len(order.ranks), order.starts, order.rows, values, None, 0)
    )
    # Every tie rule then orders the permutations alike.
    return type(pair)(ranks, response, replace(pair.rule, ties="ignore"))


def add_tie_errors(answers: np.ndarray, errors: np.ndarray, alternative: str) -> None:
    """Add the error from ties, in place, to answers read from the shared tail."""
    if not errors.any():
        return
    if alternative != "two-sided":  # a one-sided p near 1 hardly moves
        errors = errors * np.minimum(-answers["log_pvalue"] / math.log(2), 1)
    inexact = is_from_method(answers, "exact") & (errors > 0)
    answers["method"][inexact] = METHODS.index("shared")
    answers["log_pvalue_se"] = np.sqrt(answers["log_pvalue_se"] ** 2 + errors**2)
