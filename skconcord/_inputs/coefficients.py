"""What each coefficient can do. Other modules ask these fields, and not its name."""

from dataclasses import dataclass

from .scalars import check_choice


@dataclass(frozen=True, slots=True)
class Coefficient:
    """A measure of association, whose values run from `lowest` to 1.

    One that `counts_pairs` is a ratio of concordant and discordant pairs, and takes
    thresholds, kernels, tie rules and censoring. Any other is the correlation of two
    variables' `scores`, which are their "values" or their "ranks".
    """

    name: str
    label: str
    lowest: float
    scores: str = ""

    @property
    def counts_pairs(self) -> bool:
        return not self.scores

    @property
    def uses_values(self) -> bool:
        return self.scores == "values"

    @property
    def uses_midranks(self) -> bool:
        """Whether the scores are Spearman's. Its shortcuts hold for no other scores."""
        return self.scores == "ranks"

    @property
    def chance(self) -> float:
        """Its value without association."""
        return (self.lowest + 1) / 2


CONCORDANCE = Coefficient("concordance", "CI", lowest=0.0)
PEARSON = Coefficient("pearson", "Pearson", lowest=-1.0, scores="values")
SPEARMAN = Coefficient("spearman", "Spearman", lowest=-1.0, scores="ranks")
COEFFICIENTS = {each.name: each for each in (CONCORDANCE, PEARSON, SPEARMAN)}
_REPORTED = COEFFICIENTS | {"combined": CONCORDANCE}


def reported_coefficient(name: str) -> Coefficient:
    """Return the coefficient that a call reports, for its `coefficient` argument."""
    check_choice("coefficient", name, _REPORTED)
    return _REPORTED[name]
