"""What a result asks of a statistic after its test: errors, strata and pictures."""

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

_ROUNDING = 1e-10  # by which a statistic may differ when it is summed in another order


class Estimate(ABC):
    """One pair's statistic on some `rows`. Arrays here are in the order of those."""

    pair: Pair
    rule: Rule
    rows: np.ndarray
    clusters: Clusters | None
    # The residuals of x and y, if the design compares those and not the values.
    residuals: tuple[np.ndarray, np.ndarray] | None = None

    @abstractmethod
    def statistic(self) -> float:
        """Return the coefficient, or NaN where it is undefined."""

    @abstractmethod
    def influence(self) -> np.ndarray:
        """Return the coefficient's derivative by each row's weight."""

    @abstractmethod
    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's score in x and in y.

        The sum of their products is the statistic's linear part, up to a factor.
        """

    @abstractmethod
    def support(self) -> dict[str, Any]:
        """Return `n_obs`, `n_pairs`, any C and D, and the effective number of rows."""

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's contribution to the association, and whether it has any."""
        return np.prod(self.scores(), axis=0), np.ones(len(self.rows), bool)

    @abstractmethod
    def within(self, members: np.ndarray) -> Self:
        """Keep the rows that a mask over the whole table marks."""

    @abstractmethod
    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        """Return the ends of an interval with this probability beyond each."""

    def bootstrap(self, tail: float, method: BootstrapMethod) -> np.ndarray:
        """Return the bootstrap interval, with the same `tail`."""
        raise ValueError(
            "The bootstrap resamples single rows without their covariates, so it "
            "takes neither clusters nor regression. Leave out method."
        )

    def stderr(self) -> float:
        """Return the infinitesimal-jackknife standard error."""
        return jackknife_stderr(self.influence(), self.rows, self.clusters)

    @lazy
    def independent_share(self) -> float:
        """The effective number of clusters over that of rows; 1 without clusters."""
        if self.clusters is None or not (size := self.support()["n_effective"]) > 0:
            return 1
        counts = (self.clusters.effective_size(self.rows, k) for k in self.scores())
        return min(min(counts) / size, 1)

    def n_effective(self) -> float:
        """Return the effective number of independent units: rows, or clusters."""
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
    """Return the infinitesimal-jackknife standard error, sqrt(sum_k U_k^2).

    U_k is the influence of row k, or the sum of the influences in cluster k, as in
    `concordance` of R's survival.
    """
    if clusters is not None:
        influence = clusters.add_up(rows, influence)
    return math.sqrt((influence**2).sum())


def check_unchanged(found: Any, known: Any) -> None:
    """Raise if the data no longer give the statistics of the earlier test."""
    if not np.less(abs(found - known), _ROUNDING).all():
        raise RuntimeError(
            "The data or the kernel have changed since this test was run. Run it again."
        )
