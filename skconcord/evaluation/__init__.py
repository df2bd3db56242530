"""Check calibration, power and recall on your own kind of data."""

from .._utils.public import publish
from ._recall import DrugRecall, drug_recall
from ._rejection import rejection_rate

__all__ = ["DrugRecall", "drug_recall", "rejection_rate"]

publish(globals())
