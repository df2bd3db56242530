"""The coefficients of two prepared variables, behind the one interface of `Pair`."""

from collections.abc import Iterator

from .._inputs.options import Rule
from .._native.support.interrupt import checkpoint
from .concordance import ConcordancePair
from .correlation import CorrelationPair
from .entry import EntryPair
from .margin import Margin
from .pair import Pair
from .pairing import Pairing

__all__ = ["ConcordancePair", "Pair", "pair_each", "pair_up"]


def pair_up(x: Margin, y: Margin, rule: Rule) -> Pair:
    """Pair two variables on the rows that both have."""
    if x.entry is not None or y.entry is not None:
        return EntryPair(x, y, rule)
    if rule.coefficient.counts_pairs:
        return ConcordancePair(x, y, rule)
    return CorrelationPair(x, y, rule)


def pair_each(arranged: Pairing, rule: Rule) -> Iterator[Pair]:
    """Yield each pair, for work that Python does."""
    for k in range(len(arranged)):
        checkpoint()
        yield pair_up(*arranged[k], rule)
