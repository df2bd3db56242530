"""What a method is asked, and what it answers."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._coefficients import Pair

# One record for each p-value. `caveat` indexes CAVEATS.
ANSWER = np.dtype(
    [
        ("pvalue", float),
        ("log_pvalue", float),
        ("log_pvalue_se", float),
        ("n_resamples", np.int64),
        ("method", "U11"),
        ("significant", bool),
        ("decided", bool),
        ("caveat", np.int8),
    ]
)
CAVEATS = (
    "",
    "sampling did not fit the time limit of method='auto', and the normal tail is "
    "unsafe on these skewed or sparse data. The p-value is a rough guess that may be "
    "far off; MultilevelSplitting() has no time limit",
    "splitting could not reach the observed statistic, so the p-value is only an "
    "upper bound, with an infinite standard error",
    "the time limit of method='auto' came before its usual precision; see "
    "log_pvalue_se. BesagClifford and MultilevelSplitting can work for longer",
    "Noether's variance is not positive, as at a perfect index, so the p-value is "
    "NaN. The other methods give one",
)
NORMAL_TAIL_UNSAFE, STALLED, IMPRECISE, NO_VARIANCE = 1, 2, 3, 4


@dataclass(frozen=True)
class Question:
    """How extreme is each of `observed` under the permutation null of `pair`."""

    pair: Pair
    observed: np.ndarray
    zscores: np.ndarray
    alternative: str
    rng: np.random.Generator

    def __len__(self) -> int:
        return len(self.observed)

    def select(self, which: np.ndarray) -> "Question":
        """Ask about some of the observed values only."""
        return replace(self, observed=self.observed[which], zscores=self.zscores[which])

    @property
    def n_tails(self) -> int:
        return 2 if self.alternative == "two-sided" else 1

    def tail(self, lower: Any, upper: Any) -> np.ndarray:
        """Pick the tail that the alternative names, or the smaller."""
        if self.alternative == "two-sided":
            return np.minimum(lower, upper)
        return lower if self.alternative == "less" else upper

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return where the lower tail ends and the upper starts, equality included."""
        tolerance = self.pair.tolerance(self.observed)
        return self.observed + tolerance, self.observed - tolerance

    def answer(
        self,
        method: str,
        *,
        tail: np.ndarray | None = None,
        log_tail: np.ndarray | None = None,
        **fields: Any,
    ) -> np.ndarray:
        """Make records from the probability of `Question.tail`, or from its log."""
        out = np.zeros(len(self), ANSWER)
        if tail is not None:
            out["pvalue"] = np.minimum(self.n_tails * tail, 1)
            out["log_pvalue"] = np.log(out["pvalue"])
        else:
            out["log_pvalue"] = np.minimum(np.log(self.n_tails) + log_tail, 0)
            out["pvalue"] = np.exp(out["log_pvalue"])
        out["method"] = method
        for name, values in fields.items():
            out[name] = values
        return out


class Method(ABC):
    """A way to get p-values. Public classes derive from it, so all here is private."""

    _label: str  # reported where there is nothing to test
    _has_null = True  # it works out a null distribution, which pairs can share
    _may_break_ties = True  # it is random anyway

    @abstractmethod
    def _run(self, question: Question) -> np.ndarray:
        """Return a record of ANSWER for each observed value."""
