"""Normal tails: with the permutation variance, or with Noether's."""

import math

import numpy as np
from scipy.special import log_ndtr

from ..._coefficients import ConcordancePair
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..answers import NO_VARIANCE, make_answers, pick_tail
from ..base import Method, Question
from ..kinds.pairs import pair_of
from ..triage import Triage


class Asymptotic(Method):
    """`method="asymptotic"`."""

    _label = "asymptotic"

    def _check(self, problem: Problem) -> None:
        check_separable(problem, self._label)

    def _settle(self, triage: Triage) -> None:
        which, alternative = triage.open(), triage.alternative
        tail = log_tail(alternative, triage.nulls.zscores[which])
        triage.accept(which, make_answers(alternative, self._label, log_tail=tail))


class Noether(Method):
    """`method="noether"`: a normal tail, with the variance taken from the sample.

    It is from Noether (1967), and Smirnov et al. (2021) find it anti-conservative.
    """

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
    """Return the U-statistic standard error; NaN where its variance is not positive.

    c and d count each row's concordant and discordant partners, and sum to C and D.
    """
    c, d, _ = pair.partners()
    n, total_c, total_d = len(c), c.sum(), d.sum()
    # D^2 sum c (c - 1) - 2 C D sum c d + C^2 sum d (d - 1), without its cancellation.
    spread = ((total_d * c - total_c * d) ** 2).sum()
    spread -= total_c * total_d * (total_c + total_d)
    if n < 3 or spread <= 0:
        return math.nan
    return math.sqrt(4 * spread / (total_c + total_d) ** 4 * (n - 1) / (n - 2))


def check_separable(problem: Problem, method: str) -> None:
    """Refuse `kernel_xy`, whose permutation moments are not known."""
    if problem.rule.kernel_xy is not None:
        raise ValueError(
            f"method={method!r} needs weights that factor into kernel_x and kernel_y. "
            "With kernel_xy, use a permutation method."
        )


def log_tail(alternative: str, zscores: np.ndarray) -> np.ndarray:
    """Return the log of the normal tail that the alternative asks for."""
    return log_ndtr(pick_tail(alternative, zscores, -zscores))
