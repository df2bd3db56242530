"""The coefficients of two prepared variables, behind the one interface of `Pair`."""

from .._inputs.options import Rule
from .concordance import ConcordancePair
from .correlation import CorrelationPair
from .margin import Margin
from .pair import Pair

__all__ = ["ConcordancePair", "Pair", "pair_up"]


def pair_up(x: Margin, y: Margin, rule: Rule) -> Pair:
    """Pair two variables on the rows that both have."""
    if rule.coefficient == "concordance":
        return ConcordancePair(x, y, rule)
    return CorrelationPair(x, y, rule)
