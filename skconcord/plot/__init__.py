"""Pictures of fits, screens and evaluations, on a given or a new matplotlib Axes."""

from .._utils.public import publish
from ._pictures import power_curves, pvalue_qq, recall_curves, replicate_fit, volcano

__all__ = ["power_curves", "pvalue_qq", "recall_curves", "replicate_fit", "volcano"]

publish(globals())
