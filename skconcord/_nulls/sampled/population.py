"""The particles of a splitting run: how they are thinned, copied and mixed.

A particle is one arrangement of the data. Its height is its statistic, negated for the
lower tail.
"""

import math

import numpy as np

from ..null import Null

_MAX_CORRELATION = 0.25  # between a particle's height before and after mixing
_SWAPS_PER_ROOT, _MIN_SWAPS = 2.0, 8  # see `needed_changes`
# Swaps are shortened, or lengthened, to keep the share that is refused in this range.
_FEWEST_REFUSED, _MOST_REFUSED = 0.5, 0.7
_REACH_STEP = 0.3


def effective_size(null: Null) -> float:
    """Return `n_effective`, but at least 1. It is small for a rare feature."""
    return max(null.n_effective, 1)


def needed_changes(size: float) -> float:
    """Return how many swaps must change a particle's sums at each level."""
    return max(_MIN_SWAPS, _SWAPS_PER_ROOT * math.sqrt(size))


class Population:
    """Arrangements of a null, uniform above a level that `halve` raises.

    A particle exactly on the level survives with probability `share`, as if it had a
    uniform tie-breaker. Without that, levels would stall on a discrete statistic.
    """

    def __init__(
        self, null: Null, count: int, sign: int, rng: np.random.Generator
    ) -> None:
        self.rng, self.count, self.size, self.drift = rng, count, null.size, null.drift
        self.particles = null.particles(count, sign, rng)
        self.heights = self.particles.heights
        self.level, self.share = -math.inf, 1.0
        self.needed = needed_changes(effective_size(null))
        self.swaps = self.needed
        self.reach = self.widest = self.particles.widest
        permutation_cost, self.swap_cost = null.costs()
        self.cost = count * permutation_cost

    @property
    def n_kept(self) -> int:
        return self.count // 2

    def next_level(self) -> float:
        """Return the height of the best particle that the next halving drops."""
        rank = self.count - self.n_kept - 1
        level = np.partition(self.heights, rank)[rank]
        return level if level > self.level + self.drift else self.level

    def halve(self, level: float) -> np.ndarray:
        """Replace the lower half by copies of the upper. Return each one's parent."""
        share = self.share if level == self.level else 1.0
        tie_breakers = share * self.rng.random(self.count)
        tie_breakers[self.heights > level + self.drift] = -1
        tie_breakers[self.heights < level - self.drift] = 2
        order = np.argsort(tie_breakers, kind="stable")
        kept, dropped = order[: self.n_kept], order[self.n_kept :]
        self.level, self.share = level, tie_breakers[dropped[0]]
        is_odd = len(kept) < len(dropped)
        sources = np.append(kept, self.rng.choice(kept)) if is_odd else kept
        self.particles.copy(sources, dropped)
        parents = np.arange(self.count)
        parents[dropped] = sources
        return parents

    def mix(self) -> None:
        """Swap until the heights are decorrelated, and enough swaps have counted.

        All particles get the same number of proposals: stopping each by its own
        progress would favour the states that are easy to reach.
        """
        particles, before = self.particles, self.heights - self.heights.mean()
        limit = 20 * self.needed + 2 * self.size
        # Start a little below what the last level took, and add more as needed.
        done, changed, swaps = 0, 0.0, math.ceil(0.8 * self.swaps)
        while done < limit:
            particles.mix(self.level, self.share, swaps, self.reach, self.rng)
            self.cost += self.count * (swaps * self.swap_cost + self.size)
            done += swaps
            changed += particles.changed / self.count
            self._tune_reach(particles.refused / max(particles.tried, 1))
            if changed >= self.needed and self._is_decorrelated(before):
                break
            swaps = math.ceil(0.3 * done)
        self.swaps = min(done, limit)

    def _is_decorrelated(self, before: np.ndarray) -> bool:
        after = self.heights - self.heights.mean()
        scale = math.sqrt((before * before).sum() * (after * after).sum())
        return (before * after).sum() <= _MAX_CORRELATION * scale

    def _tune_reach(self, refused: float) -> None:
        if refused > _MOST_REFUSED:
            self.reach = max(1, int((1 - _REACH_STEP) * self.reach))
        elif refused < _FEWEST_REFUSED:
            self.reach = min(self.widest, math.ceil((1 + _REACH_STEP) * self.reach))
