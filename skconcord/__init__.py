"""Concordance indices with calibrated p-values, for association in noisy data."""

from . import datasets, evaluation, plot
from ._compare import ComparisonResult, compare_concordance
from ._exact_null import exact_null
from ._index import concordance_index
from ._inputs.censoring import censored
from ._inputs.kernels import SigmoidKernel
from ._matrix import concordance_matrix
from ._nulls.besag_clifford import BesagClifford
from ._nulls.quickstop import QuickStop
from ._nulls.splitting import MultilevelSplitting
from ._replicates.fitter import ReplicateKernelFitter
from ._result import ConcordanceTestResult
from ._score import concordance_score
from ._selector import ConcordanceTest, concordance_regression
from ._test import concordance_test
from ._warnings import (
    PValueAccuracyWarning,
    ReplicateFitWarning,
    UndefinedStatisticWarning,
)

__version__ = "0.1.0"

__all__ = [
    "BesagClifford",
    "ComparisonResult",
    "ConcordanceTest",
    "ConcordanceTestResult",
    "MultilevelSplitting",
    "PValueAccuracyWarning",
    "QuickStop",
    "ReplicateFitWarning",
    "ReplicateKernelFitter",
    "SigmoidKernel",
    "UndefinedStatisticWarning",
    "censored",
    "compare_concordance",
    "concordance_index",
    "concordance_matrix",
    "concordance_regression",
    "concordance_score",
    "concordance_test",
    "datasets",
    "evaluation",
    "exact_null",
    "plot",
]
