"""Give lightly tied pairs the null of untied ones, for the p-value alone."""

from collections.abc import Callable

import numpy as np

from .._coefficients import Pair
from .._margins.ties import break_ties, light_tie_share


def break_light_ties(
    pair: Pair, make_rng: Callable[[], np.random.Generator]
) -> tuple[Pair, float]:
    """Break x's ties if they are light, or else y's, where that can lead to a shared null.

    Return the new pair, and the share of the null variance that chance now decides.
    The order is drawn without regard to the other variable, so p stays valid.
    """
    x, y = pair.x, pair.y
    if pair.by_value(x):
        return pair, 0.0
    if share := light_tie_share(x):
        return type(pair)(break_ties(x, make_rng()), y, pair.rule), share
    if x.is_plain and not x.ordering.strict and (share := light_tie_share(y)):
        return type(pair)(x, break_ties(y, make_rng()), pair.rule), share
    return pair, 0.0


def tie_noise(share: np.ndarray | float, zscores: np.ndarray) -> np.ndarray:
    """Return the standard error that broken ties add to log p."""
    return np.sqrt(share) * (np.abs(zscores) + 0.8)  # bounds the normal hazard
