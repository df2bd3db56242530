"""Many pairs of variables, each variable held once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np


def _first() -> np.ndarray:
    return np.zeros(1, np.intp)


@dataclass(slots=True)
class Pairing:
    """The kth pair is `xs[i[k]]` against `ys[j[k]]`; by default there is just one.

    The variables are `Margin`s, or `Column`s that a design has yet to sort. Those of a
    side share their kernel. With `one_layout`, all of them have the same strata.
    """

    xs: Sequence[Any]
    ys: Sequence[Any]
    i: np.ndarray = field(default_factory=_first)
    j: np.ndarray = field(default_factory=_first)
    one_layout: bool = True

    def __len__(self) -> int:
        return len(self.i)

    def __getitem__(self, k: Any) -> tuple[Any, Any]:
        return self.xs[self.i[k]], self.ys[self.j[k]]

    def sorted_by(self, sort: Callable[[Any], Any]) -> "Pairing":
        """Apply `sort` to each column."""
        return replace(self, xs=list(map(sort, self.xs)), ys=list(map(sort, self.ys)))

    def has_censoring(self) -> bool:
        """Test whether any sorted column is censored."""
        return any(m.ordering.observed is not None for m in (*self.xs, *self.ys))

    def has_entry(self) -> bool:
        """Test whether the columns of either side have entry times."""
        return self.xs[0].entry is not None or self.ys[0].entry is not None

    def may_be_equal(self) -> np.ndarray:
        """Mark the pairs of sorted columns whose rows may be in the same order."""
        sides = self.xs, self.ys
        x, y = (np.array([m.ordering.checksum for m in side]) for side in sides)
        return x[self.i] == y[self.j]

    def only(self, k: int) -> "Pairing":
        """Keep one pair."""
        return self.select(np.array([k]))

    def select(self, which: np.ndarray) -> "Pairing":
        """Keep some of the pairs."""
        return replace(self, i=self.i[which], j=self.j[which])
