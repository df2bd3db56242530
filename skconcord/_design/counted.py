"""The estimate from counted pairs, or from a plain correlation."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import BootstrapMethod

from .._coefficients import ConcordancePair, Pair, pair_each
from .._coefficients.pairing import Pairing
from .._coefficients.sparse import SparsePairing
from .._inputs.options import Rule
from .bootstrap import bootstrap_interval
from .clusters import Clusters
from .estimate import Estimate, Estimates, check_unchanged
from .intervals import interval, is_perfect


class CountedEstimate(Estimate):
    """The unadjusted coefficient of a `Pair`, within its strata."""

    def __init__(self, pair: Pair, clusters: Clusters | None) -> None:
        self.pair, self.clusters = pair, clusters
        self.rule, self.rows = pair.rule, pair.rows

    def statistic(self) -> float:
        return self.pair.statistic()

    def influence(self) -> np.ndarray:
        return self.pair.influence()

    def scores(self) -> tuple[np.ndarray, np.ndarray]:
        pair = self.pair
        return pair.scores(pair.x), pair.scores(pair.y)[pair.match]

    def support(self) -> dict[str, Any]:
        names = ["n_obs", "n_pairs", "n_effective"]
        if isinstance(self.pair, ConcordancePair):
            names += ["concordant", "discordant"]
        return {name: self.pair.measured[name] for name in names}

    def parts(self) -> tuple[np.ndarray, np.ndarray]:
        if not isinstance(self.pair, ConcordancePair):
            return super().parts()
        concordant, discordant, _ = self.pair.partners()
        return concordant - discordant, concordant + discordant > 0

    def within(self, members: np.ndarray) -> "CountedEstimate":
        return CountedEstimate(self.pair.within(members), self.clusters)

    def interval(self, tail: float, n_effective: float) -> np.ndarray:
        basis = self.uncertainty() if n_effective > 0 else (math.nan, math.nan)
        return interval(self.statistic(), *basis, n_effective, tail, self.rule.lowest)

    def bootstrap(self, tail: float, method: BootstrapMethod) -> np.ndarray:
        if self.clusters is not None:
            return super().bootstrap(tail, method)
        if np.ptp(self.influence()) < 1e-15:  # every resample would be the same
            return self.interval(tail, self.n_effective())
        return bootstrap_interval(self.pair, tail, method)

    def uncertainty(self) -> tuple[float, float]:
        """Return the `stderr` and `n_disjoint` that `interval` takes."""
        pair, stderr = self.pair, self.stderr()
        if isinstance(pair, ConcordancePair):
            n_disjoint = disjoint_pairs(pair)
        elif is_perfect((pair.statistic() + 1) / 2):
            index = ConcordancePair(pair.x, pair.y, Rule())
            stderr, n_disjoint = 0, disjoint_pairs(index)
        else:
            # Centring uses up an observation in each stratum, which influences miss.
            sizes = pair.x.sizes
            stderr *= math.sqrt((pair.size - 1) / (pair.size - (sizes > 0).sum()))
            n_disjoint = sizes[sizes > 1].sum() / 2
        return stderr, max(n_disjoint * self.independent_share, 1)


class CountedEstimates(Estimates):
    """The estimates of many sorted pairs. Sparse columns stay sparse for errors."""

    def __init__(
        self,
        arranged: Pairing,
        rule: Rule,
        clusters: Clusters | None,
        known: np.ndarray | None,
    ) -> None:
        self.arranged, self.rule = arranged, rule
        self.clusters, self.known = clusters, known

    def __iter__(self) -> Iterator[CountedEstimate]:
        for k, pair in enumerate(pair_each(self.arranged, self.rule)):
            if self.known is not None:
                check_unchanged(pair.statistic(), self.known[k])
            yield CountedEstimate(pair, self.clusters)

    def stderrs(self) -> np.ndarray:
        if isinstance(self.arranged, SparsePairing):
            return self._uncertainties()[0]
        return super().stderrs()

    def intervals(self, tail: float, n_effective: np.ndarray) -> np.ndarray:
        stderrs, n_disjoint = self._uncertainties()
        lowest = self.rule.lowest
        return interval(self.known, stderrs, n_disjoint, n_effective, tail, lowest)

    def _uncertainties(self) -> np.ndarray:
        assert self.known is not None
        if not isinstance(self.arranged, SparsePairing):
            return np.array([estimate.uncertainty() for estimate in self]).T
        found = self.arranged.uncertainties(self.rule, self.known)
        check_unchanged(found[0], self.known)
        return found[1:]


def disjoint_pairs(pair: ConcordancePair, partners: np.ndarray | None = None) -> float:
    """Estimate how many counted pairs can be chosen so that no two share a row.

    That is half the sum of N_i / max N_i within each stratum, where N_i is row i's part
    in N: n / 2 without ties, and the number of carriers for a rare feature. `partners`
    has the N_i, if they are at hand.
    """
    partners = pair.partners()[2] if partners is None else partners
    starts = pair.x.ordering.starts[:-1]
    most = pair.x.spread(np.maximum.reduceat(np.append(partners, 0), starts))
    return max(1, (partners[most > 0] / most[most > 0]).sum() / 2)
