"""The particles of a splitting run: how they are thinned, copied and mixed."""

import math

import numpy as np

from ..null import Null

_MAX_CORRELATION = 0.25  # between a particle's height before and after mixing
_SWAPS_PER_ROOT = 2.0
_MIN_SWAPS = 8


def effective_size(null: Null) -> float:
    """Return how many observations carry the statistic: few, for a rare feature."""
    return max(null.n_effective, 1)


def needed_changes(size: float) -> float:
    """Return the swaps, for each particle and level, that must change the sums."""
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
        sources = (
            kept
            if len(kept) == len(dropped)
            else np.append(kept, self.rng.choice(kept))
        )
        self.particles.copy(sources, dropped)
        parents = np.arange(self.count)
        parents[dropped] = sources
        return parents

    def mix(self) -> None:
        """Swap until the particles have forgotten their heights and moved enough.

        All particles get the same number of proposals: stopping each by its own
        progress would favour the states that are easy to reach.
        """
        particles, before = self.particles, self.heights - self.heights.mean()
        limit = 20 * self.needed + 2 * self.size
        done, changed, swaps = 0, 0.0, math.ceil(0.8 * self.swaps)
        while done < limit:
            particles.mix(self.level, self.share, swaps, self.reach, self.rng)
            self.cost += self.count * (swaps * self.swap_cost + self.size)
            done += swaps
            changed += particles.changed / self.count
            self._tune_reach(particles.refused / max(particles.tried, 1))
            if changed >= self.needed and self._has_forgotten(before):
                break
            swaps = math.ceil(0.3 * done)
        self.swaps = min(done, limit)

    def _has_forgotten(self, before: np.ndarray) -> bool:
        after = self.heights - self.heights.mean()
        scale = math.sqrt((before * before).sum() * (after * after).sum())
        return (before * after).sum() <= _MAX_CORRELATION * scale

    def _tune_reach(self, refused: float) -> None:
        if refused > 0.7:
            self.reach = max(1, int(0.7 * self.reach))
        elif refused < 0.5:
            self.reach = min(self.widest, math.ceil(1.3 * self.reach))
