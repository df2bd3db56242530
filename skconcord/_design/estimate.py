"""What is asked of a pair's estimate after its test: errors, strata and pictures."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from scipy.stats import BootstrapMethod

from .._coefficients import Pair
from .._inputs.options import Rule
from .._utils.lazy import lazy
from .clusters import Clusters


class Estimate(ABC):
    """One pair's statistic on some `rows`. Arrays here are in the order of those."""

    pair: Pair
    rule: Rule
    rows: np.ndarray
    clusters: Clusters | None
    # Both variables as they are compared, if that is not as they were measured.
    residuals: tuple[np.ndarray, np.ndarray] | None = None

    @abstractmethod
    def statistic(self) -> float:
        """Return the coefficient, or NaN where it is undefined."""

    @abstractmethod
    def influence(self) -> np.ndarray:
        """Return the coefficient's derivative by each row's weight."""

    @abstractmethod
    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the two scores whose products are the statistic's linear part."""

    @abstractmethod
    def support(self) -> dict[str, Any]:
        """Return `n_obs`, `n_pairs`, any counts, and `n_effective` in rows."""

    @abstractmethod
    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Return what each row adds to the association, and whether it counts."""

    @abstractmethod
    def within(self, members: np.ndarray) -> Self:
        """Keep the rows that a mask over the whole table marks."""

    @abstractmethod
    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        """Return the ends of an interval with this probability beyond each."""

    def bootstrap(self, tail: float, method: BootstrapMethod) -> np.ndarray:
        """Return the same from resampled rows."""
        raise ValueError(
            "The bootstrap resamples single rows without their covariates, so it "
            "takes neither clusters nor regression. Leave out method."
        )

    def stderr(self) -> float:
        """Return the infinitesimal-jackknife standard error."""
        return jackknife_stderr(self.influence(), self.rows, self.clusters)

    @lazy
    def independent_share(self) -> float:
        """The clusters that in effect carry the statistic, over the rows that do."""
        if self.clusters is None or not (size := self.support()["n_effective"]) > 0:
            return 1
        counts = (self.clusters.count_carriers(self.rows, k) for k in self.scores())
        return min(min(counts) / size, 1)

    def n_effective(self) -> float:
        """Return how many independent units carry the statistic."""
        return self.support()["n_effective"] * self.independent_share


class Estimates(ABC):
    """The estimates of some pairs, in their order."""

    @abstractmethod
    def __iter__(self) -> Iterator[Estimate]: ...

    def stderrs(self) -> np.ndarray:
        """Return their standard errors."""
        return np.array([estimate.stderr() for estimate in self])

    def intervals(self, tail: float, n_effective: np.ndarray) -> np.ndarray:
        """Return the ends of their intervals, in two rows."""
        each = zip(self, n_effective, strict=True)
        return np.array([estimate.interval(tail, size) for estimate, size in each]).T


def jackknife_stderr(
    influence: np.ndarray, rows: np.ndarray, clusters: Clusters | None
) -> float:
    """Return the infinitesimal-jackknife standard error, from each row's influence."""
    if clusters is not None:
        influence = clusters.add_up(rows, influence)
    return math.sqrt((influence**2).sum())


def check_unchanged(found: Any, known: Any) -> None:
    """Refuse to go on from data that no longer give the statistics that are known."""
    if not np.less(abs(found - known), 1e-10).all():
        raise RuntimeError(
            "The data or the kernel have changed since this test was run. Run it again."
        )
