"""The null of permuting one variable within strata, and measuring the pair anew."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import gammaln

from ..._coefficients import Pair, pair_up
from ..._coefficients.batch import Batch, PermutationBatch
from ..._coefficients.margin import Margin
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._native.sampling.particles import Particles
from ..._native.sampling.permutation import enumerate_next, sample, shuffled
from ..._utils.lazy import lazy
from ..answers import read_answers
from ..approximate.curve import interpolate
from ..null import Null, Nulls, Sampler, SharedDraws, Waiting
from ..shared import is_within
from .columns import draws_of_pairs

_BATCH = 2**16  # of enumerated permutations
_MANY_STATISTICS = 100  # of one null; from here on, its tail is interpolated
_FEWEST_NODES = 64  # over the whole range of a statistic


class PairNulls(Nulls):
    """The nulls of a batch of measured pairs."""

    def __init__(self, batch: Batch) -> None:
        self.batch, self.zscores = batch, batch.records["zscore"]

    def observed(self, which: np.ndarray) -> np.ndarray:
        return self.batch.observed(which)

    def saddlepoints(self, which: np.ndarray, alternative: str) -> np.ndarray:
        return read_answers(self.batch.saddlepoints(which), alternative)

    def series(self, which: np.ndarray, alternative: str) -> np.ndarray:
        return read_answers(self.batch.records["tail"][which], alternative)

    def draw_costs(self, which: np.ndarray) -> np.ndarray:
        records, batch = self.batch.records[which], self.batch
        pairs = sum(records[k] for k in ("n_pairs", "tied_x", "tied_y", "tied_xy"))
        return 8 * records["n_obs"] + 0.6 * batch.is_weighted * pairs

    def __getitem__(self, place: int) -> "PairNull":
        return PairNull(pair_up(*self.batch.pairing[place], self.batch.rule))

    def keys(self, which: np.ndarray, plain_ranks: bool = False) -> np.ndarray:
        batch = self.batch
        return batch.against_ranks(which)[2] if plain_ranks else batch.null_keys(which)

    def shared_draws(self, which: np.ndarray) -> Iterator[SharedDraws]:
        return draws_of_pairs(self.batch, which)

    def share(self, which: np.ndarray, tolerance: float) -> Waiting:
        observed, errors, keys = self.batch.against_ranks(which)
        good = is_within(errors, self.zscores[which], tolerance)
        return Waiting(which[good], keys[good], observed[good], errors[good], True)


class PairNull(Null):
    """The null of one pair's coefficient."""

    def __init__(self, pair: Pair) -> None:
        self.pair, self.size = pair, pair.size
        self.chance, self.drift = pair.rule.chance, pair.drift

    @property
    def n_effective(self) -> float:
        return self.pair.measured["n_effective"]

    def deviates(self, statistics: np.ndarray) -> np.ndarray:
        pair = self.pair
        batch = PermutationBatch(
            Pairing([pair.x], [pair.y]), pair.rule, Request(tests=True)
        )

        def solve(at: np.ndarray) -> np.ndarray:
            which = np.zeros(len(at), np.intp)
            return batch.solve(which, np.require(at, float, ["C", "A"]))

        widest = (1 - pair.rule.lowest) / _FEWEST_NODES
        spacing = min(batch.records["null_sd"][0], widest)
        if spacing > 0 and len(statistics) >= max(
            _MANY_STATISTICS, np.ptp(statistics) / spacing
        ):
            return interpolate(solve, statistics, spacing)
        return solve(statistics)

    def tolerance(self, observed: np.ndarray) -> np.ndarray:
        return self.pair.tolerance(observed)

    def log_arrangements(self, distinct: bool = True) -> float:
        if distinct:
            return min(self.pair.log_arrangements())
        return gammaln(self.pair.x.sizes + 1).sum()

    def costs(self) -> tuple[float, float]:
        return self.pair.costs()

    def enumerate(self) -> Iterator[np.ndarray]:
        # Whichever variable has fewer distinct arrangements is permuted.
        log_x, log_y = self.pair.log_arrangements()
        pair = self.pair.swapped() if log_x < log_y else self.pair
        groups = pair.y.tie_groups(pair.by_value(pair.y))
        total = _count_arrangements(groups, pair.y.ordering.starts)
        statistic = pair.compile()
        for done in range(0, total, _BATCH):
            yield enumerate_next(statistic, groups, min(_BATCH, total - done))

    def sampler(self) -> Sampler:
        match = np.arange(self.size, dtype=np.int32)
        return partial(sample, self.pair.compile(), match)

    def particles(self, count: int, sign: int, rng: np.random.Generator) -> Particles:
        pair = self._oriented
        statistic = pair.compile(swaps=True)
        matches = shuffled(pair.x.ordering.starts, count, rng)
        # Any rank may be picked for a swap, and one with an outlying score more often.
        scores = pair.scores(pair.y)
        distances = np.abs(scores - np.median(scores))
        distances /= distances.max() or 1
        weights = 1 + np.rint(3 * distances / (distances.mean() or 1)).astype(np.intp)
        picks = np.arange(self.size, dtype=np.int32).repeat(weights)
        return Particles(statistic, matches, picks, sign, self.drift)

    @lazy
    def _oriented(self) -> Pair:
        """The pair with the less tied variable as x, along which swaps are short."""
        pair = self.pair

        def coarseness(margin: Margin) -> tuple[float, bool]:
            shares = np.bincount(margin.tie_groups(False)) / pair.size
            return round(float((shares**2).sum()), 1), margin.kernel is not None

        return pair.swapped() if coarseness(pair.y) < coarseness(pair.x) else pair


def pair_of(null: Null) -> Pair:
    """Return the pair of a null that is known to permute one."""
    assert isinstance(null, PairNull)
    return null.pair


def _count_arrangements(groups: np.ndarray, starts: np.ndarray) -> int:
    sizes = np.bincount(groups)
    firsts = np.flatnonzero(sizes)
    remaining = starts[starts.searchsorted(firsts, "right")] - firsts
    return math.prod(map(math.comb, remaining.tolist(), sizes[firsts].tolist()))
