"""Break light ties at random, so that features can share one null."""

import numpy as np

from .._native.ordering import Ordering
from .margin import Margin

# Ties are light if breaking them adds at most this share to the null variance, and
# they are at most this share of all pairs.
MAX_VARIANCE_SHARE = 4e-4
MAX_PAIR_SHARE = 0.01
_MAX_SIZE = 2**24  # beyond this, a sort key has too few random bits


def light_tie_share(margin: Margin) -> float:
    """Return the share of variance that the ties hold if they are light, else 0."""
    order = margin.ordering
    if order.strict or not margin.is_plain or order.observed is not None:
        return 0.0
    if order.size >= _MAX_SIZE:
        return 0.0
    # Summed over a group of t, these give t (t - 1) and t (t - 1) (2 t + 5).
    others = (order.above - order.below) - 1.0
    tied_pairs = others.sum()
    tied_variance = 2 * np.einsum("i,i", others, others) + 7 * tied_pairs
    n = margin.sizes.astype(float)
    pairs = n * (n - 1)
    share = tied_variance / (pairs * (2 * n + 5)).sum()
    light = share <= MAX_VARIANCE_SHARE and tied_pairs <= MAX_PAIR_SHARE * pairs.sum()
    return share if light else 0.0


def break_ties(margin: Margin, rng: np.random.Generator) -> Margin:
    """Order each tie group at random."""
    order = margin.ordering
    # Sorting keys that end in the rank is much faster than an argsort.
    bits = order.size.bit_length()
    noise = rng.bit_generator.random_raw(order.size) >> np.uint64(2 * bits)
    keys = order.below.astype(np.uint64) << np.uint64(64 - 2 * bits) | noise
    ranks = np.arange(order.size, dtype=np.uint64)
    keys = keys << np.uint64(bits) | ranks
    keys.sort()
    rows = order.rows[(keys & np.uint64(2**bits - 1)).view(np.int64)]
    return Margin(Ordering(len(order.ranks), order.starts, rows, ranks, None, 0))
