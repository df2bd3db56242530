"""Break light ties at random, for the p-value alone, so that pairs share a null."""

import numpy as np

from .._coefficients import Pair
from .._margin import Margin
from .._native.moments import tie_shares
from .._native.permutation import break_ties

# Ties are light if they hold at most these shares of the pairs and the null variance.
_MAX_PAIR_SHARE = 0.01
_MAX_VARIANCE_SHARE = 4e-4


def break_light_ties(pair: Pair, seed: int, stream: int) -> tuple[Pair, float]:
    """Break x's ties if they are light; if they are heavy, try y's.

    Return the new pair, and the share of the null variance that chance now decides.
    The order is drawn without regard to the other variable, so p stays valid.
    """
    x, y = pair.x, pair.y
    if pair.by_value(x):
        return pair, 0.0
    if share := _light_share(x):
        x = Margin(break_ties(x.ordering, seed, stream))
    elif x.is_plain and not x.ordering.strict and (share := _light_share(y)):
        y = Margin(break_ties(y.ordering, seed, stream))
    return type(pair)(x, y, pair.rule) if share else pair, share


def tie_noise(share: np.ndarray | float, zscores: np.ndarray) -> np.ndarray:
    """Return the standard error that broken ties add to log p."""
    return np.sqrt(share) * (np.abs(zscores) + 0.8)  # bounds the normal hazard


def _light_share(margin: Margin) -> float:
    """Return the share of the variance that the ties hold if they are light, or 0."""
    order = margin.ordering
    if order.strict or not margin.is_plain or order.observed is not None:
        return 0.0
    pairs, variance = tie_shares(order)
    light = pairs <= _MAX_PAIR_SHARE and variance <= _MAX_VARIANCE_SHARE
    return variance if light else 0.0
