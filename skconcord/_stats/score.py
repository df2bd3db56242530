"""`concordance_score`, and `concordance_interval`, which adds its uncertainty."""

import math
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from .._coefficients import ConcordancePair
from .._coefficients.uno import UnoIndex
from .._coefficients.weighted import WeightedIndex
from .._design.clusters import Clusters
from .._design.counted import CountedEstimate, disjoint_pairs
from .._design.estimate import jackknife_stderr
from .._design.intervals import interval
from .._engine.tiles import only_pair
from .._inputs.follow_up import Censoring, warn_no_pairs
from .._inputs.kernels import Kernel
from .._inputs.rows import read_weights
from .._inputs.scoring import pose_score, read_predictions, read_scoring_clusters
from .base import tail_probability

Index = ConcordancePair | WeightedIndex | UnoIndex


class ScoreInterval(NamedTuple):
    """What `concordance_interval` returns: a score, its standard error and interval.

    Examples
    --------
    >>> from skconcord import concordance_interval
    >>> auc = concordance_interval([0, 0, 1, 0, 1, 1], range(6))
    >>> print(auc.statistic.round(2), auc.low < 0.5 < auc.high)
    0.89 True
    """

    statistic: Any
    stderr: Any
    low: Any
    high: Any


UNDEFINED = ScoreInterval(*np.full(4, math.nan))


def concordance_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    delta: float = 0,
    kernel: Kernel | None = None,
    predicts: str | None = None,
    sample_weight: ArrayLike | None = None,
    pos_label: Any = None,
    strata: ArrayLike | None = None,
    tau: float | None = None,
    ipcw: bool | ArrayLike = False,
) -> float:
    """Score predictions by their concordance with the truth; higher is better.

    Tied predictions earn half, so this is Harrell's C for a censored truth, or Uno's
    with `ipcw`, and the ROC AUC for a binary one. Wrap it in
    `sklearn.metrics.make_scorer` for model selection. For a classifier, give that
    ``response_method=("decision_function", "predict_proba")``: otherwise it passes
    the predicted labels, which get a warning.

    Parameters
    ----------
    y_true : array_like
        The outcome: continuous, binary, ordinal or `censored`.
    y_pred : array_like
        The predictions. Missing values are refused in both. Predicted text labels
        take the order that they have in `y_true`.
    delta : float, default 0
        Only pairs whose true values differ by more than this count.
    kernel : SigmoidKernel or callable, optional
        The weight of a pair, as a function of its difference in `y_true`.
    predicts : {"time", "risk"}, optional
        Whether a larger prediction means a larger outcome (``"time"``) or a smaller
        one (``"risk"``, as in scikit-survival's Cox models). A right-censored
        `y_true` requires it; otherwise the default is ``"time"``.
    sample_weight : array_like, optional
        A weight for each observation. A pair weighs the product of its two.
    pos_label : int, float, bool or str, optional
        The label of a two-label `y_true` that a larger prediction stands for. By
        default it is the larger: by a declared order, as a number, or else the one
        that sorts last. scikit-learn's scorers always pass the probability of the
        label that sorts last unless they get `pos_label`, so where the two differ, a
        warning asks for it. Scorers in one ``scoring`` dictionary share their
        predictions, and must agree on it.
    strata : array_like, optional
        A label for each observation, or several columns of them. Only pairs within a
        stratum count. Missing labels are refused.
    {tau_ipcw}

    Returns
    -------
    float
        Between 0 and 1, where 0.5 is chance. NaN if `y_true` orders no pair.

    Notes
    -----
    For a censored outcome this is Harrell's C [Harrell1996]_, or with `ipcw` Uno's
    [Uno2011]_. Thresholds and kernels are from [Smirnov2021]_; their use with censoring
    is this library's own.

    Examples
    --------
    >>> from skconcord import censored, concordance_score
    >>> survival = censored([2, 4, 6, 8], observed=[1, 1, 0, 1])
    >>> concordance_score(survival, [4, 2, 3, 1], predicts="risk")
    0.8

    Uno's C, of the events before time 8:

    >>> survival = censored([2, 3, 4, 6, 8], observed=[1, 0, 1, 0, 1])
    >>> risk = [5, 4, 2, 3, 1]
    >>> round(concordance_score(survival, risk, predicts="risk", tau=8, ipcw=True), 3)
    0.765

    The chance of a relapse, although "well" sorts last:

    >>> truth = ["well", "relapse", "well", "relapse"]
    >>> concordance_score(truth, [0.1, 0.4, 0.5, 0.9], pos_label="relapse")
    0.75
    """
    truth, prediction = read_predictions(y_true, y_pred, predicts, pos_label)
    problem, censoring = pose_score(truth, prediction, delta, kernel, strata, tau, ipcw)
    pair = cast(ConcordancePair, only_pair(problem))
    weights = read_weights(sample_weight, problem.y.table, problem.x.table)
    if math.isnan(score := weigh(pair, censoring, weights).statistic()):
        warn_no_pairs(pair.y.ordering.observed, tau)
    return float(1 - score if predicts == "risk" else score)


def concordance_interval(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    delta: float = 0,
    kernel: Kernel | None = None,
    predicts: str | None = None,
    sample_weight: ArrayLike | None = None,
    pos_label: Any = None,
    strata: ArrayLike | None = None,
    tau: float | None = None,
    ipcw: bool | ArrayLike = False,
    clusters: ArrayLike | None = None,
    confidence_level: float = 0.95,
) -> ScoreInterval:
    """Give `concordance_score` with its standard error and a confidence interval.

    That is the ROC AUC for a binary truth, and Harrell's C for a censored one, or Uno's
    with `ipcw`. The predictions are taken as given, so make them on held-out rows.

    Parameters
    ----------
    y_true, y_pred : array_like
        The outcome and its predictions, as in `concordance_score`.
    delta, kernel, predicts, pos_label, strata : optional
        As in `concordance_score`. A right-censored `y_true` requires `predicts`.
    sample_weight : array_like, optional
        A sampling weight for each observation. Their scale does not matter: a weight
        of 2 does not stand for two independent rows.
    {tau_ipcw}
    clusters : array_like, optional
        A label for the rows that belong together, such as a patient's visits. The
        standard error and the interval take the clusters as the independent units.
        Missing labels are refused.
    {confidence_level}

    Returns
    -------
    ScoreInterval
        With the named fields ``statistic``, ``stderr``, ``low`` and ``high``. All are
        NaN if `y_true` orders no pair.

    Notes
    -----
    The standard error is the infinitesimal jackknife's, as in ``concordance`` of R's
    survival package. For Uno's C [Uno2011]_ it allows for the noise of a censoring
    curve from `y_true`, and takes one from another outcome as known. The interval is
    that of `ConcordanceTestResult.confidence_interval`.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import censored, concordance_interval
    >>> rng = np.random.default_rng(0)
    >>> risk = rng.normal(size=300)
    >>> time, end = rng.exponential(np.exp(-risk)), rng.exponential(2, size=300)
    >>> survival = censored(np.minimum(time, end), observed=time <= end)
    >>> uno = concordance_interval(survival, risk, predicts="risk", tau=2, ipcw=True)
    >>> print(f"{uno.statistic:.2f} ({uno.low:.2f} to {uno.high:.2f})")
    0.73 (0.70 to 0.77)
    """
    tail = tail_probability(confidence_level)
    truth, prediction = read_predictions(y_true, y_pred, predicts, pos_label)
    problem, censoring = pose_score(truth, prediction, delta, kernel, strata, tau, ipcw)
    codes = read_scoring_clusters(clusters, problem)
    weights = read_weights(sample_weight, problem.y.table, problem.x.table)
    pair = cast(ConcordancePair, only_pair(problem))
    pair = pair if weights is None else pair.within(weights > 0)
    index = weigh(pair, censoring, weights)
    if math.isnan(index.statistic()):
        warn_no_pairs(pair.y.ordering.observed, tau)
        return UNDEFINED
    units = None if codes is None else Clusters(codes)
    found = describe_index(index, index.influence(), units, tail)
    return reverse(found) if predicts == "risk" else found


def weigh(
    pair: ConcordancePair, censoring: Censoring | None, weights: np.ndarray | None
) -> Index:
    """Return a pair's index under any weights for censoring and for rows."""
    if censoring is not None:
        return UnoIndex(pair, censoring, weights)
    return pair if weights is None else WeightedIndex(pair, weights)


def reverse(found: ScoreInterval) -> ScoreInterval:
    """Return the score that the negated predictions have."""
    return ScoreInterval(
        1 - found.statistic, found.stderr, 1 - found.high, 1 - found.low
    )


def describe_index(
    index: Index, influence: np.ndarray, clusters: Clusters | None, tail: float
) -> ScoreInterval:
    """Return a defined index with its standard error and its `interval`."""
    pair = index if isinstance(index, ConcordancePair) else index.pair
    statistic = np.float64(index.statistic())
    stderr = np.float64(jackknife_stderr(influence, pair.rows, clusters))
    size = pair.measured["n_effective"]
    share = CountedEstimate(pair, clusters).independent_share
    if not isinstance(index, ConcordancePair) and size > 0:
        # Uneven weights leave fewer observations, and so fewer pairs, to carry it.
        share *= min(index.effective_size() / size, 1)
    n_disjoint = max(disjoint_pairs(pair) * share, 1)
    ends = interval(statistic, stderr, n_disjoint, size * share, tail)
    return ScoreInterval(statistic, stderr, *ends)
