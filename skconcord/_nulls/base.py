"""The interface of a p-value method, and the question that it answers."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._inputs.problem import Problem
from .._utils.version import Stamped
from .answers import make_answers, pick_tail
from .null import Null, Nulls
from .triage import Triage

# Under a sampler that the user chose, a feature takes the shared tail if its ties add
# at most this share of the error that `method="auto"` promises.
_SHARED_ERROR = 2 / 3


@dataclass(frozen=True)
class Question:
    """A request for the p-value of each `observed` statistic under one `null`."""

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
        """Pick the tail that the alternative names; the smaller if it is two-sided."""
        return pick_tail(self.alternative, lower, upper)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where the lower tail ends and the upper starts, equality included."""
        tolerance = self.null.tolerance(self.observed)
        return self.observed + tolerance, self.observed - tolerance

    def answer(self, method: str, **fields: Any) -> np.ndarray:
        """Call `make_answers` with this question's alternative."""
        return make_answers(self.alternative, method, **fields)


class Method(Stamped):
    """A way to get p-values. Public classes derive from it, so all here is private.

    It works in two stages. `_settle` answers the pairs of a tile that are quick. When
    all tiles are done, `_run` is called once for each distinct null that is left.
    """

    _label: str
    _needs_rows = False  # it takes only the null that permutes single rows
    _censoring = "warn"  # as in `Request`
    _has_null = True  # it works out a null distribution, which pairs can share
    _max_enumerated: float = 0  # as in `Request`

    def _check(self, problem: Problem) -> None:
        """Refuse a problem that this method cannot take, before any work."""

    def _solves_most(self, features: int, plain_features: bool) -> bool:
        """Test whether most pairs will get a saddlepoint of their own.

        Each response meets so many features, which are plain if they have neither a
        threshold nor a kernel.
        """
        return False

    def _settle(self, triage: Triage) -> None:
        """Answer a tile's quick pairs, and mark those that take the shared tail."""
        triage.share(True, _SHARED_ERROR)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        """Guess the permutations that `_run` will draw, at about these p-values."""
        return 0

    def _run(self, question: Question) -> np.ndarray:
        """Return an answer for each observed value."""
        raise NotImplementedError
