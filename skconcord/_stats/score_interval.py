"""`concordance_interval`."""

import math
from typing import Any, NamedTuple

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
from .._inputs.follow_up import warn_no_pairs
from .._inputs.kernels import Kernel
from .._inputs.rows import read_weights
from .._inputs.scoring import read_scoring_clusters, read_scoring_problem
from .._utils.docstrings import with_shared_docs
from .intervals import tail_probability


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


@with_shared_docs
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
    confidence_level : float, default 0.95
        The coverage to aim for.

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

    References
    ----------
    {Uno2011}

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
    problem, censoring = read_scoring_problem(
        y_true,
        y_pred,
        delta=delta,
        kernel=kernel,
        predicts=predicts,
        pos_label=pos_label,
        strata=strata,
        tau=tau,
        ipcw=ipcw,
    )
    codes = read_scoring_clusters(clusters, problem)
    weights = read_weights(sample_weight, problem.y.table, problem.x.table)
    pair = only_pair(problem)
    assert isinstance(pair, ConcordancePair)
    if weights is not None:
        pair = pair.within(weights > 0)

    index: ConcordancePair | UnoIndex | WeightedIndex = pair
    if censoring is not None:
        index = UnoIndex(pair, censoring, weights)
    elif weights is not None:
        index = WeightedIndex(pair, weights)
    if math.isnan(index.statistic()):
        warn_no_pairs(pair.y.ordering.observed, tau)
        return UNDEFINED
    units = None if codes is None else Clusters(codes)
    found = describe_index(index, index.influence(), units, tail)
    return reverse(found) if predicts == "risk" else found


def reverse(found: ScoreInterval) -> ScoreInterval:
    """Return the score that the negated predictions have."""
    return ScoreInterval(
        1 - found.statistic, found.stderr, 1 - found.high, 1 - found.low
    )


def describe_index(
    index: ConcordancePair | WeightedIndex | UnoIndex,
    influence: np.ndarray,
    clusters: Clusters | None,
    tail: float,
) -> ScoreInterval:
    """Give an index that is defined its standard error and its `interval`."""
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
