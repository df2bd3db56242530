"""Concordance indices with calibrated p-values, for association in noisy data."""

from . import datasets, evaluation, plot
from ._estimators.replicates.fitter import ReplicateKernelFitter
from ._estimators.score_functions import concordance_classif, concordance_regression
from ._estimators.selector import ConcordanceTest
from ._inputs.kernels import SigmoidKernel
from ._inputs.values.censoring import censored
from ._nulls.sampled.permutation import BesagClifford
from ._nulls.sampled.quickstop import QuickStop
from ._nulls.sampled.splitting import MultilevelSplitting
from ._stats.association import concordance_test
from ._stats.base import ConfidenceInterval
from ._stats.compare import ComparisonResult, compare_concordance
from ._stats.exact_null import exact_null
from ._stats.index import concordance_index
from ._stats.matrix import concordance_matrix
from ._stats.result import ConcordanceTestResult, PairCounts
from ._stats.score import ScoreInterval, concordance_interval, concordance_score
from ._stats.screen import concordance_screen
from ._stats.screen_result import ConcordanceScreenResult
from ._stats.strata import Heterogeneity
from ._utils.old_formats import keep_old_paths
from ._utils.public import publish
from ._utils.version import __version__ as __version__
from ._utils.warnings import (
    AmbiguousInputWarning,
    MisleadingResultWarning,
    PValueAccuracyWarning,
    ReplicateFitWarning,
    UndefinedStatisticWarning,
)

__all__ = [
    "AmbiguousInputWarning",
    "BesagClifford",
    "ComparisonResult",
    "ConcordanceScreenResult",
    "ConcordanceTest",
    "ConcordanceTestResult",
    "ConfidenceInterval",
    "Heterogeneity",
    "MisleadingResultWarning",
    "MultilevelSplitting",
    "PValueAccuracyWarning",
    "PairCounts",
    "QuickStop",
    "ReplicateFitWarning",
    "ReplicateKernelFitter",
    "ScoreInterval",
    "SigmoidKernel",
    "UndefinedStatisticWarning",
    "censored",
    "compare_concordance",
    "concordance_classif",
    "concordance_index",
    "concordance_interval",
    "concordance_matrix",
    "concordance_regression",
    "concordance_score",
    "concordance_screen",
    "concordance_test",
    "datasets",
    "evaluation",
    "exact_null",
    "plot",
]

publish(globals())
keep_old_paths(globals())
