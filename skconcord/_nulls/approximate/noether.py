"""Noether's test, which the paper shows to be anti-conservative."""

import math

import numpy as np

from ..._coefficients import ConcordancePair
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..answers import NO_VARIANCE
from ..base import Method, Question
from ..kinds.pairs import pair_of
from .normal import log_tail


class Noether(Method):
    """`method="noether"`: a normal tail, with the variance taken from the sample."""

    _label = "noether"
    _censoring = "ignore"  # its variance comes from the sample
    _has_null, _needs_rows = False, True

    def _check(self, problem: Problem) -> None:
        if problem.is_weighted or problem.rule != Rule():
            raise ValueError(
                "method='noether' is defined for CI and rCI with ties='ignore' only. "
                "method='asymptotic' gives a normal tail for any other test."
            )

    def _run(self, question: Question) -> np.ndarray:
        pair = pair_of(question.null)
        assert isinstance(pair, ConcordancePair)
        with np.errstate(divide="ignore", invalid="ignore"):
            zscores = (question.observed - 0.5) / noether_stderr(pair)
        return question.answer(
            self._label,
            log_tail=log_tail(question.alternative, zscores),
            caveat=NO_VARIANCE * np.isnan(zscores),
        )


def noether_stderr(pair: ConcordancePair) -> float:
    """Return the U-statistic standard error; NaN where its variance is not positive."""
    c, d, _ = pair.partners()
    n, total_c, total_d = len(c), c.sum(), d.sum()
    # D^2 CC - 2 C D CD + C^2 DD, arranged so that large terms do not cancel.
    spread = ((total_d * c - total_c * d) ** 2).sum()
    spread -= total_c * total_d * (total_c + total_d)
    if n < 3 or spread <= 0:
        return math.nan
    return math.sqrt(4 * spread / (total_c + total_d) ** 4 * (n - 1) / (n - 2))
