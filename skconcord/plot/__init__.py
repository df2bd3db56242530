"""Pictures of fits, screens and evaluations, on a given or a new matplotlib Axes."""

from .._utils.public import publish
from ._association import association
from ._curves import power_curves, recall_curves
from ._forest import forest
from ._qq import pvalue_qq
from ._replicates import replicate_fit
from ._volcano import volcano

__all__ = [
    "association",
    "forest",
    "power_curves",
    "pvalue_qq",
    "recall_curves",
    "replicate_fit",
    "volcano",
]

publish(globals())
