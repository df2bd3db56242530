"""What every coefficient offers to the functions and the nulls."""

from abc import ABC, abstractmethod
from typing import Self

import numpy as np

from .._inputs.options import Rule
from .._inputs.values.column import Column
from .._native.statistic import Statistic
from .._utils.lazy import lazy
from .margin import Margin, prepare
from .measure import Request, measure
from .pairing import Pairing


class Pair(ABC):
    """Two variables on the rows that both have, and a coefficient between them.

    Arrays are indexed by the ranks of x. Costs are nominal nanoseconds: choosing
    methods by them, not by a clock, keeps results the same on every machine.
    """

    def __init__(self, x: Margin, y: Margin, rule: Rule) -> None:
        self.whole_x, self.whole_y, self.rule = x, y, rule
        self.is_weighted = rule.weighs(x, y)

    @lazy
    def x(self) -> Margin:
        return self.whole_x.restrict(self.whole_y)

    @lazy
    def y(self) -> Margin:
        return self.whole_y.restrict(self.whole_x)

    @lazy
    def match(self) -> np.ndarray:
        """The rank in y of each rank in x."""
        return self.x.ordering.match(self.y.ordering)

    @property
    def size(self) -> int:
        return self.x.ordering.size

    @property
    def rows(self) -> np.ndarray:
        """The row of each rank."""
        return self.x.ordering.rows

    def within(self, members: np.ndarray) -> Self:
        """Keep the rows that a mask over the whole table marks."""
        kept = prepare(Column(np.where(members, 0, np.nan)), None)
        return type(self)(self.x.restrict(kept), self.y, self.rule)

    def swapped(self) -> Self:
        """Return the same coefficient, with x and y in each other's place."""
        return type(self)(self.y, self.x, self.rule.swapped())

    def pruned(self) -> "Pair":
        """Return a pair with the same null, on fewer rows if some can never count."""
        return self

    def by_value(self, margin: Margin) -> bool:
        """Whether a variable's values matter, beyond the pairs that it orders."""
        rule = self.rule
        weighted = margin.kernel is not None or rule.kernel_xy is not None
        return weighted or rule.coefficient.uses_values

    def log_arrangements(self) -> tuple[float, float]:
        """Return the log of the number of distinct permutations of x, and of y."""
        x, y = self.x, self.y
        return x.log_arrangements(self.by_value(x)), y.log_arrangements(
            self.by_value(y)
        )

    @lazy
    def measured(self) -> np.void:
        """The native record of all that a test needs."""
        return measure(Pairing([self.x], [self.y]), self.rule, Request(tests=True))[0]

    @lazy
    def counted(self) -> np.void:
        """A native record with at least the statistic and its sums."""
        if "measured" in vars(self):
            return self.measured
        return measure(Pairing([self.whole_x], [self.whole_y]), self.rule, Request())[0]

    def statistic(self) -> float:
        """Return the coefficient, or NaN where it is undefined."""
        return float(self.counted["statistic"])

    @abstractmethod
    def scores(self, margin: Margin) -> np.ndarray:
        """Return the scores, by its ranks, of the numerator's linear part."""

    @abstractmethod
    def influence(self) -> np.ndarray:
        """Return the coefficient's derivative by each observation's weight."""

    @abstractmethod
    def compile(self, swaps: bool = False) -> Statistic:
        """Return the native statistic, which must offer swaps if `swaps`."""

    @abstractmethod
    def costs(self) -> tuple[float, float]:
        """Return the cost of a permutation, and of a swap; infinite if it has none."""

    @abstractmethod
    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        """Return how far rounding can move a statistic that equals `observed`."""

    @property
    @abstractmethod
    def drift(self) -> float:
        """How far rounding can move a statistic over many swaps."""
