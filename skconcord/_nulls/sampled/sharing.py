"""Break light ties at random, for the p-value alone, so that pairs share a null."""

import math

from scipy.special import log_ndtr

from ..._coefficients import ConcordancePair, Pair
from ..._coefficients.margin import Margin
from ..._inputs.options import Rule
from ..._native.moments import tie_shares
from ..._native.permutation import break_ties
from ..precision import FINEST_STDERR, promised_stderr

# Ties are light if they hold at most these shares of the pairs and the null variance.
_MAX_PAIR_SHARE = 0.01
_MAX_VARIANCE_SHARE = 4e-4
_PRECISION_SHARE = 2 / 3  # of the promised standard error, which breaking may use up


def break_light_ties(
    pair: Pair, seed: int, stream: int, *, at_any_noise: bool = False
) -> tuple[Pair, float]:
    """Break x's ties if they are light; if they are heavy, try y's.

    Return the new pair, and the standard error that this adds to log p. The order is
    drawn without regard to the other variable, so p stays valid.
    """
    x = pair.x
    if pair.by_value(x) or x.ordering.strict or not x.is_plain:
        return pair, 0.0
    if not _is_light(x):
        if not _is_light(pair.y):
            return pair, 0.0
        pair = pair.swapped()
    noise, z = _noise(pair)
    if math.isnan(noise) or not (at_any_noise or _is_tolerable(noise, z)):
        return pair, 0.0
    untied = Margin(break_ties(pair.x.ordering, seed, stream))
    return type(pair)(untied, pair.y, pair.rule), noise


def _is_light(margin: Margin) -> bool:
    order = margin.ordering
    if order.strict or not margin.is_plain or order.observed is not None:
        return False
    pairs, variance = tie_shares(order)
    return pairs <= _MAX_PAIR_SHARE and variance <= _MAX_VARIANCE_SHARE


def _noise(pair: Pair) -> tuple[float, float]:
    """Estimate the error in log p from breaking x's ties; return it and |z|.

    It is large when the signal sits among the ties, as at a detection limit.
    """
    if not isinstance(pair, ConcordancePair):
        pair = ConcordancePair(pair.x, pair.y, Rule())
    concordant, discordant, tied = pair.counts()[:3]
    pair_share, variance_share = tie_shares(pair.x.ordering)
    z, ordered = abs(pair.zscore()), concordant + discordant + tied
    if not ordered:
        return math.nan, 0.0
    # The noise in z, if y ordered as many of the tied pairs as of the others; and now.
    typical = math.sqrt(variance_share)
    actual = typical * math.sqrt(tied / (pair_share * ordered))
    # Log p falls at the normal hazard, and faster near the end of the support.
    noise = max(typical, actual) * (z + 0.8)
    if tied:
        to_end = 2 * min(concordant, discordant) + tied
        noise += actual * z * abs(concordant - discordant) / (2 * to_end)
    return noise, z


def _is_tolerable(noise: float, z: float) -> bool:
    needed = noise / _PRECISION_SHARE
    if needed <= FINEST_STDERR:  # most features of a screen, so spare them the rest
        return True
    return bool(needed <= promised_stderr(math.log(2) + log_ndtr(-z)))
