"""The exact null of two binary variables: Fisher's hypergeometric law."""

import numpy as np

from ..._coefficients import ConcordancePair, Pair
from ..._coefficients.margin import Margin
from ..base import Question


def is_two_by_two(pair: Pair) -> bool:
    """Test whether both variables split one stratum in two, with no kernel."""
    return (
        isinstance(pair, ConcordancePair)
        and not pair.is_weighted
        and len(pair.x.sizes) == 1
        and all(_count_high(margin) for margin in (pair.x, pair.y))
    )


def hypergeometric_null(question: Question) -> np.ndarray:
    """Answer from the number of rows that are high in both, which sets the index."""
    pair = question.pair
    assert isinstance(pair, ConcordancePair)
    n, in_x, in_y = pair.size, _count_high(pair.x), _count_high(pair.y)
    both = np.arange(max(0, in_x + in_y - n), min(in_x, in_y) + 1, dtype=float)
    concordant = both * (n - in_x - in_y + both)
    discordant = (in_x - both) * (in_y - both)
    # Each term over the one before it is a ratio of these same products.
    log_pmf = np.append(0, np.cumsum(np.log(discordant[:-1] / concordant[1:])))
    log_pmf -= log_pmf.max()
    lower = np.logaddexp.accumulate(log_pmf)
    upper = np.logaddexp.accumulate(log_pmf[::-1])[::-1]

    total = pair.fixed_total() or concordant + discordant
    indices = 0.5 + (concordant - discordant) / (2 * total)
    table = ((indices[1:] + indices[:-1]) / 2).searchsorted(question.observed)
    log_tail = question.tail(lower[table], upper[table]) - lower[-1]
    return question.answer("exact", log_tail=log_tail)


def _count_high(margin: Margin) -> int:
    """Return the size of the upper of exactly two tie groups, or 0."""
    order = margin.ordering
    if order.observed is not None or order.size < 2:
        return 0
    split = int(order.above[0])
    is_binary = split < order.size and order.below[-1] == order.below[split] == split
    return order.size - split if is_binary else 0
