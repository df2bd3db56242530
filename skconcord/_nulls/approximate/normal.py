"""The normal tail of the z-score."""

import numpy as np
from scipy.special import log_ndtr

from ..._inputs.problem import Problem
from ..answers import make_answers, pick_tail
from ..base import Method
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


def check_separable(problem: Problem, method: str) -> None:
    """Refuse a general weight, whose permutation moments are not known."""
    if problem.rule.kernel_xy is not None:
        raise ValueError(
            f"method={method!r} needs weights that factor into kernel_x and kernel_y. "
            "With kernel_xy, use a permutation method."
        )


def log_tail(alternative: str, zscores: np.ndarray) -> np.ndarray:
    """Return the log of the normal tail that the alternative asks for."""
    return log_ndtr(pick_tail(alternative, zscores, -zscores))
