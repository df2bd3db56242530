"""The exact null of two binary variables: Fisher's hypergeometric law."""

import numpy as np

from ..._coefficients import ConcordancePair
from ..base import Question
from ..kinds.pairs import pair_of


def hypergeometric_null(question: Question) -> np.ndarray:
    """Answer from the number of rows that are high in both, which sets the index."""
    pair = pair_of(question.null)
    assert isinstance(pair, ConcordancePair)
    n = pair.size
    in_x, in_y = (n - int(margin.ordering.above[0]) for margin in (pair.x, pair.y))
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
