"""Far tails by multilevel splitting: p is a product of conditional probabilities.

P(S >= s) = P(S > l_1) P(S > l_2 | S > l_1) ... P(S >= s | S > l_k), where each level is
the median of the particles that passed the last (Cérou and Guyader, 2007).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import digamma, zeta

from ..._coefficients.concordance import MAX_TABLE_SIZE
from ..._inputs.scalars import check_integer
from ..answers import BOUND
from ..base import Method, Question
from ..null import Nulls
from .draws import Draws, count_hits
from .population import Population

MAX_ENTRIES = 5e8  # particles times observations, at four bytes each
_MAX_PARTICLES = 4_000_000  # each takes another 100 bytes, and they are sorted at once
_FAMILY_LEVELS = 8  # how long descent is followed, to measure poor mixing
_MIN_SHARE = 1e-9  # of a level's own mass; if no particle is higher by then, give up
_PILOT_DRAWS = 128


@dataclass(frozen=True)
class MultilevelSplitting(Method):
    """Reach far-tail permutation p-values; a `method` for `concordance_test`.

    A population of permutations is halved at a rising level, copied, and mixed by
    swaps that stay above the level. Time grows with log(1 / p), not with 1 / p.

    Parameters
    ----------
    n_particles : int, default 1000
        The size of the population, from 20 to 4 million. The standard error of log p
        is about ``sqrt(log2(1 / p) / n_particles)``, and more where they mix poorly.

    Notes
    -----
    This is adaptive multilevel splitting [Cerou2007]_, which [Korotkevich2021]_ use for
    the p-values of gene sets. The choice of swaps, and the rule for when they have
    mixed enough, are this library's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import MultilevelSplitting, concordance_test
    >>> x = np.arange(40)
    >>> y = np.roll(x, 3)
    >>> result = concordance_test(x, y, method=MultilevelSplitting(), rng=0)
    >>> exact = concordance_test(x, y, method="exact")
    >>> print(abs(result.log_pvalue - exact.log_pvalue) < 4 * result.log_pvalue_se)
    True
    """

    n_particles: int = 1000
    _label = "splitting"

    def __post_init__(self) -> None:
        count = check_integer("n_particles", self.n_particles, 20)
        object.__setattr__(self, "n_particles", count)

    def _expected_draws(
        self, nulls: Nulls, which: np.ndarray, pvalues: np.ndarray
    ) -> Any:
        return self.n_particles * (1 - np.log2(pvalues))

    def _run(self, question: Question) -> np.ndarray:
        null = question.null
        if math.isinf(null.costs()[1]):
            raise ValueError(
                "MultilevelSplitting does not take kernel_xy, nor other kernels beyond "
                f"{MAX_TABLE_SIZE:,} observations. Use BesagClifford."
            )
        if self.n_particles > _MAX_PARTICLES:
            raise ValueError(
                f"n_particles is limited to {_MAX_PARTICLES:,}; got "
                f"{self.n_particles:,}."
            )
        if self.n_particles * null.size > MAX_ENTRIES:
            raise ValueError(
                f"n_particles times the number of observations is limited to "
                f"{MAX_ENTRIES:.0e}; got {self.n_particles:,} times {null.size:,}."
            )
        return split(question, self.n_particles)[0]


def split(
    question: Question, n_particles: int, budget: float = math.inf
) -> tuple[np.ndarray, float]:
    """Return the answers, NaN for those beyond the `budget`, and the cost."""
    null = question.null
    signs = _signs(question)
    results, cost = np.empty((3, len(question))), 0.0
    directions = np.unique(signs)
    for sign in directions:
        population = Population(null, n_particles, sign, question.rng)
        targets = sign * question.observed[signs == sign]
        results[:, signs == sign] = _climb(
            population, targets, budget / len(directions)
        )
        cost += population.cost
    log_tail, variance, n_resamples = results
    out = question.answer(
        "splitting",
        log_tail=np.maximum(log_tail, -null.log_arrangements()),
        log_pvalue_se=np.sqrt(variance),
        n_resamples=n_resamples,
        caveat=BOUND * np.isinf(variance),
    )
    out["pvalue"] = np.maximum(out["pvalue"], math.ulp(0))
    return out, cost


def _signs(question: Question) -> np.ndarray:
    """Return 1 where the upper tail is the one to climb, and -1 for the lower."""
    if question.alternative != "two-sided":
        return np.full(len(question), 1 if question.alternative == "greater" else -1)
    # The null can be so skewed that neither the index nor z tells the smaller tail.
    pilot = np.concatenate(list(Draws(question).until(_PILOT_DRAWS)))
    lower, upper = count_hits(pilot, question.bounds())
    return np.where(upper <= lower, 1, -1)


def _climb(population: Population, targets: np.ndarray, budget: float) -> np.ndarray:
    """Return each target's log tail, its variance, and the particles that it took."""
    count = population.count
    out = np.full((3, len(targets)), np.nan)
    out[2] = 0
    waiting = np.argsort(targets)
    edges = targets[waiting] - population.drift
    step, step_variance = _log_share(population.n_kept, count)
    families, levels, log_tail = _Families(count), 0, 0.0
    while True:
        level = population.next_level()
        if reached := edges.searchsorted(level, "right"):
            hits = count - np.sort(population.heights).searchsorted(edges[:reached])
            last, last_variance = _log_share(hits, count)
            variance = max(levels * step_variance, families.variance()) + last_variance
            out[:2, waiting[:reached]] = levels * step + last, variance
            out[2, waiting[:reached]] = (levels + 1) * count
            waiting, edges = waiting[reached:], edges[reached:]
        if not len(waiting) or population.cost > budget:
            return out
        if level > population.level:
            log_tail = float(levels * step)
        elif population.share < _MIN_SHARE:
            out[:, waiting] = [[log_tail], [math.inf], [(levels + 1) * count]]
            return out
        families.descend(population.halve(level))
        population.mix()
        levels += 1


def _log_share(kept: np.ndarray | int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean and variance of the log of a Beta(kept + 1, count - kept).

    That is the law of the probability above a level that `kept` particles exceed.
    """
    mean = digamma(kept + 1) - digamma(count + 1)
    return mean, zeta(2, kept + 1) - zeta(2, count + 1)


class _Families:
    """Estimate the variance of log p from the particles' genealogy.

    It is the share of pairs of particles with a common founder, summed over spans of
    levels. Well-mixed particles add 1 / count a level, and poorly mixed ones more.
    """

    def __init__(self, count: int) -> None:
        self.founders = np.arange(count)
        self.levels, self.settled = 0, 0.0

    def descend(self, parents: np.ndarray) -> None:
        self.founders = self.founders[parents]
        self.levels += 1
        if self.levels % _FAMILY_LEVELS == 0:
            self.settled = self.variance()
            self.founders = np.arange(len(parents))

    def variance(self) -> float:
        count = len(self.founders)
        return (
            self.settled + ((np.bincount(self.founders) ** 2).sum() - count) / count**2
        )
