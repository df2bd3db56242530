"""The interfaces of null distributions: `Null` for one, and `Nulls` for a tile's."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

Sampler = Callable[[int, np.random.Generator], np.ndarray]  # so many statistics
SharedSampler = Callable[[np.ndarray, int], Iterator[np.ndarray]]


class Null(ABC):
    """The distribution of one statistic, over equally likely arrangements of the data.

    Costs are nominal nanoseconds: choosing methods by them, not by a clock, keeps
    results the same on every machine.
    """

    size: int  # the rows, or other units, that are arranged
    chance: float  # the statistic's value without association
    drift: float  # how far rounding can move a statistic over many Metropolis steps
    label: str | None = None  # as for `Nulls`

    @property
    @abstractmethod
    def n_effective(self) -> float:
        """The effective number of units: one over the sum of their squared shares.

        The shares are those of the statistic's variance.
        """

    @abstractmethod
    def deviates(self, statistics: np.ndarray) -> np.ndarray:
        """Return the saddlepoint's `DEVIATE` at each statistic; NaN without one."""

    @abstractmethod
    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        """Return how far rounding can move a statistic that equals `observed`."""

    @abstractmethod
    def log_arrangements(self, distinct: bool = True) -> float:
        """Return the log of the number of arrangements, or of the `distinct` ones."""

    @abstractmethod
    def costs(self) -> tuple[float, float]:
        """Return the cost of a draw, and of a Metropolis step; infinite without one."""

    @abstractmethod
    def enumerate(self) -> Iterator[np.ndarray]:
        """Yield the statistic of every distinct arrangement, in batches."""

    @abstractmethod
    def sampler(self) -> Sampler:
        """Return a function that draws statistics."""

    @abstractmethod
    def particles(self, count: int, sign: int, rng: np.random.Generator) -> Any:
        """Return random arrangements for splitting, as the native `Particles` are."""


@dataclass(slots=True)
class Waiting:
    """Pairs that wait for a null, which those with equal `keys` share.

    Each has a place among its `Nulls`, a value to look up in the null, and an error in
    log p to add. The null is the shared tail if `plain_ranks`, and else the pair's own.
    """

    places: np.ndarray
    keys: np.ndarray
    observed: np.ndarray
    errors: np.ndarray
    plain_ranks: bool


class SharedDraws(ABC):
    """Draws of one response that serve the pairs at some `places` among their `Nulls`.

    A draw counts as equal to `observed` within a `tolerance`. `costs` has the cost of
    one draw for each pair.
    """

    places: np.ndarray
    observed: np.ndarray
    tolerance: float
    costs: np.ndarray

    @abstractmethod
    def sampler(self, rng: np.random.Generator) -> SharedSampler:
        """Return a function that makes so many more draws for some of the pairs.

        That number is a multiple of 256. It yields statistics by [draw, pair], and a
        pair's do not depend on the other pairs.
        """


class Nulls(ABC):
    """The nulls of some pairs of a tile. Each `which` holds places among them.

    By default, no two pairs share a null.
    """

    zscores: np.ndarray
    label: str | None = None  # if given, "auto" reports it as the method

    @abstractmethod
    def observed(self, which: np.ndarray) -> np.ndarray:
        """Return the values to look up in the pairs' own nulls."""

    @abstractmethod
    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        """Return answers with their errors; NaN where there is no saddlepoint."""

    @abstractmethod
    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        """Do the same from the first six cumulants, which is far quicker."""

    @abstractmethod
    def draw_costs(self, which: np.ndarray) -> np.ndarray | float:
        """Return about what one draw from each null costs, in nanoseconds."""

    @abstractmethod
    def __getitem__(self, place: int) -> Null:
        """Return one pair's null."""

    def keys(self, which: np.ndarray, plain_ranks: bool = False) -> np.ndarray:
        """Return keys that are equal for the pairs of one call that share a null.

        A key of 0 shares with none. With `plain_ranks`, the keys are those of the
        shared tail, and not of each pair's own null.
        """
        return np.zeros(len(which), np.uint64)

    def shared_draws(self, which: np.ndarray) -> Iterator[SharedDraws]:
        """Yield draws for those of the pairs that can share them."""
        return iter(())

    def share(self, which: np.ndarray, tolerance: float) -> Waiting | None:
        """Return the pairs for which the shared tail is precise enough.

        Its error may be `tolerance` times the one that `method="auto"` promises.
        """
        return None
