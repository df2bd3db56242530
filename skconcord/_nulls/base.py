"""What a method is asked, and what it answers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.problem import Problem
from .answers import make_answers, pick_tail
from .null import Null, Nulls
from .shared import TO_SAVE_DRAWS
from .triage import Triage


@dataclass(frozen=True)
class Question:
    """How extreme is each of `observed` under a `null`."""

    null: Null
    observed: np.ndarray
    alternative: str
    rng: np.random.Generator

    def __len__(self) -> int:
        return len(self.observed)

    def select(self, which: np.ndarray) -> "Question":
        """Ask about some of the observed values only."""
        return replace(self, observed=self.observed[which])

    @property
    def n_tails(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    def tail(self, lower: Any, upper: Any) -> np.ndarray:
        """Pick the tail that the alternative names, or the smaller."""
        return pick_tail(self.alternative, lower, upper)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where the lower tail ends and the upper starts, equality included."""
        tolerance = self.null.tolerance(self.observed)
        return self.observed + tolerance, self.observed - tolerance

    def answer(self, method: str, **fields: Any) -> np.ndarray:
        """Make records from the `tail` or `log_tail` that `Question.tail` chose."""
        return make_answers(self.alternative, method, **fields)


class Method:
    """A way to get p-values. Public classes derive from it, so all here is private.

    It settles what it can for a whole tile, and is then asked about each null
    that is left. By default, it samples them all.
    """

    _label: str
    _needs_rows = False  # it knows only the null of permuting single rows
    _censoring = "warn"  # as in `Request`
    _has_null = True  # it works out a null distribution, which pairs can share

    def _check(self, problem: Problem) -> None:
        """Refuse a problem that this method cannot take, before any work."""

    @property
    def _max_enumerated(self) -> float:
        """The rows, over all permutations, up to which a tile marks `may_be_exact`."""
        return 0

    def _solves_most(self, features: int, plain_features: bool) -> bool:
        """Test whether most pairs will get a saddlepoint of their own."""
        return False

    def _settle(self, triage: Triage) -> None:
        """Answer the pairs of a tile that need no waiting, and say which may share."""
        triage.share(True, TO_SAVE_DRAWS)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        """Guess the permutations that waiting pairs take, at about these p-values."""
        return 0

    def _run(self, question: Question) -> np.ndarray:
        """Return an answer for each observed value."""
        raise NotImplementedError
