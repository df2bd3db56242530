"""`compare_concordance`."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from .._coefficients import ConcordancePair
from .._coefficients.uno import UnoIndex
from .._design.clusters import Clusters
from .._design.counted import CountedEstimate
from .._design.estimate import jackknife_stderr
from .._engine.tiles import only_pair
from .._inputs.containers.table import read_outcome, read_vector
from .._inputs.follow_up import read_follow_up, warn_no_pairs
from .._inputs.kernels import Kernel
from .._inputs.labels import check_rows
from .._inputs.options import with_tie_rule
from .._inputs.problem import make_problem
from .._inputs.scalars import ALTERNATIVES, check_choice
from .._inputs.subjects import read_clusters
from .._utils.version import Stamped
from .._utils.warnings import (
    MisleadingResultWarning,
    UndefinedStatisticWarning,
    warn,
    warn_undefined,
)
from .base import ConfidenceInterval, Unpacks, tail_probability, warn_few_observations
from .display import show_number
from .score import UNDEFINED, Index, ScoreInterval, describe_index, reverse, weigh

_NO_ERROR = 1e-14  # a smaller standard error is rounding
# The share of pairs that one predictor may count fewer, without a warning: in any case,
# and where the lack moves the difference by less than its standard error.
_NEGLIGIBLE_SHORTFALL = 0.01
_HARMLESS_SHORTFALL = 0.2
# The test holds its level if n_effective is this share of n_obs, within these bounds.
_ENOUGH_SHARE, _ENOUGH = 0.25, (10, 20)


@dataclass(frozen=True)
class ComparisonResult(Unpacks, Stamped):
    """What `compare_concordance` returns. It unpacks as ``(statistic, pvalue)``.

    Attributes
    ----------
    statistic : float
        The index of x1 less the index of x2.
    pvalue : float
        From the normal tail of ``statistic / stderr``.
    stderr : float
        The infinitesimal-jackknife standard error of the difference.
    n_obs : int
        The observations used.
    first, second : ScoreInterval
        The index of x1 and of x2 on those observations, each with its ``statistic``,
        its ``stderr``, and the ``low`` and ``high`` of its 95% interval.
    ties : str or None
        The tie rule. It is None, and the two indices are NaN, in a result that was
        stored by a release that did not keep them.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import compare_concordance
    >>> y = np.arange(50)
    >>> result = compare_concordance(y + 9 * np.sin(y), y + 20 * np.cos(y), y)
    >>> print(result.statistic.round(2), result.n_obs)
    0.11 50
    >>> print(result.first.statistic.round(2), result.second.statistic.round(2))
    0.87 0.76
    """

    statistic: Any
    pvalue: Any
    stderr: Any
    n_obs: int
    # Older pickles lack these three, and so read the defaults.
    first: ScoreInterval = UNDEFINED
    second: ScoreInterval = UNDEFINED
    ties: str | None = None

    def __repr__(self) -> str:
        names = "statistic", "pvalue", "stderr", "n_obs"
        shown = {name: getattr(self, name) for name in names}
        shown |= {"first": self.first.statistic, "second": self.second.statistic}
        fields = ", ".join(f"{name}={show_number(v)}" for name, v in shown.items())
        return f"{type(self).__name__}({with_tie_rule(fields, self.ties or 'ignore')})"

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Compute a two-sided normal interval for the difference, inside [-1, 1].

        Parameters
        ----------
        {confidence_level}

        Returns
        -------
        tuple
            With the named fields ``low`` and ``high``.

        Examples
        --------
        >>> import numpy as np
        >>> from skconcord import compare_concordance
        >>> y = np.arange(50)
        >>> result = compare_concordance(y + 9 * np.sin(y), y + 9 * np.cos(y), y)
        >>> low, high = result.confidence_interval()
        >>> print(low < 0 < high)
        True
        """
        margin = -ndtri(tail_probability(confidence_level)) * self.stderr
        ends = self.statistic - margin, self.statistic + margin
        return ConfidenceInterval(*np.clip(ends, -1, 1))


def compare_concordance(
    x1: ArrayLike,
    x2: ArrayLike,
    y: ArrayLike,
    *,
    delta_x: float = 0,
    delta_y: float = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str | None = None,
    strata: ArrayLike | None = None,
    clusters: ArrayLike | None = None,
    alternative: str = "two-sided",
    nan_policy: str = "propagate",
    tau: float | None = None,
    ipcw: bool | ArrayLike = False,
    predicts: str | None = None,
) -> ComparisonResult:
    """Test whether two predictors of one y differ in their concordance with it.

    The test is paired and asymptotic: it uses the difference of the two indices'
    influence values, on the rows that all three variables have.

    By default each index leaves out the pairs that its own predictor ties, which
    flatters a coarse predictor. ``ties="half_x"`` judges both on the same pairs, and a
    `MisleadingResultWarning` asks for it where the numbers of pairs differ materially.
    Another says where too few observations carry the indices for the level to hold, as
    with few events, a rare feature, or a few late events that `ipcw` weighs heavily.

    Parameters
    ----------
    x1, x2 : array_like
        The predictors. Larger means larger y, unless `predicts` says otherwise. The
        threshold and kernel of x apply to both.
    y : array_like
        The outcome, which may be `censored`. Pass ``ties="half_x"`` for Harrell's C,
        and `ipcw` as well for Uno's. The standard error allows for the noise of a
        censoring curve from y, and takes one from another outcome as known.
    {pair_options}
    {strata}
    {clusters}
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        ``"greater"`` is that x1 has the higher index.
    {nan_policy}
    {tau_ipcw}
    predicts : {"time", "risk"}, optional
        Whether larger predictors mean a larger y or a smaller one, as in
        `concordance_score`. Either makes ``"half_x"`` the default tie rule, so that
        `first` and `second` are what `concordance_interval` gives.

        .. versionadded:: 0.4.0

    Returns
    -------
    ComparisonResult
        With `statistic` (the difference), `pvalue`, `stderr` and an interval; and
        each predictor's own index as `first` and `second`.

    Notes
    -----
    The standard error is the infinitesimal jackknife's, as in ``concordance`` of R's
    survival package. `ipcw` follows [Uno2011]_.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import compare_concordance
    >>> y, noise1, noise2 = np.random.default_rng(0).normal(size=(3, 200))
    >>> result = compare_concordance(y + 0.5 * noise1, y + 2 * noise2, y)
    >>> print(result.statistic > 0.1, result.pvalue < 1e-6)
    True True
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("predicts", predicts, ("time", "risk", None))
    ties = "half_x" if ties is None and predicts is not None else ties
    tables = read_vector(x1, "x1"), read_vector(x2, "x2"), read_outcome(y, "y")
    check_rows(*tables)
    clashes = {"kernel_y": kernel_y is not None, "kernel_xy": kernel_xy is not None}
    clashes[f"ties={ties!r}"] = ties in ("half_y", "half")
    outcome, censoring = read_follow_up(tables[2], tau, ipcw, clashes)
    options: dict[str, Any] = {"ties": ties, "kernel_xy": kernel_xy}
    options |= {"delta_x": delta_x, "kernel_x": kernel_x}
    options |= {"delta_y": delta_y, "kernel_y": kernel_y}
    problems = [
        make_problem(x, outcome, strata, nan_policy, options) for x in tables[:2]
    ]
    codes = read_clusters(clusters, problems[0], tables[1])
    units = None if codes is None else Clusters(codes)
    whole = [cast(ConcordancePair, only_pair(problem)) for problem in problems]
    pairs = [
        type(own)(own.x.restrict(other.x), own.y, own.rule)
        for own, other in (whole, whole[::-1])
    ]
    x_events, y_events = whole[0].x.ordering.observed, whole[0].y.ordering.observed
    if x_events is not None and y_events is None:
        warn(
            "x1 is censored and y is not. If x1 is the outcome, it belongs last: "
            "compare_concordance(x1, x2, y).",
            MisleadingResultWarning,
        )
    if codes is not None:
        pairs = [pair.within(codes >= 0) for pair in pairs]

    nan, size, ties = np.float64(math.nan), pairs[0].size, problems[0].rule.ties
    if nan_policy == "propagate" and size < outcome.n_rows:
        if not size:
            warn_undefined(1, 1, "there is no pair to compare", "No row is complete.")
        return ComparisonResult(nan, nan, nan, size, ties=ties)
    one, two = (weigh(pair, censoring, None) for pair in pairs)
    indices = one.statistic(), two.statistic()
    difference = np.float64(indices[0] - indices[1])
    if math.isnan(difference):
        warn_no_pairs(pairs[0].y.ordering.observed, tau)
        return ComparisonResult(nan, nan, nan, size, ties=ties)

    influences, tail = (one.influence(), two.influence()), tail_probability(0.95)
    first = describe_index(one, influences[0], units, tail)
    second = describe_index(two, influences[1], units, tail)
    in_second = pairs[0].x.ordering.match(pairs[1].x.ordering)
    influence = influences[0] - influences[1][in_second]
    stderr = np.float64(jackknife_stderr(influence, pairs[0].rows, units))
    _warn_of_different_pairs(pairs, indices, stderr)
    if stderr > _NO_ERROR:
        share = CountedEstimate(pairs[0], units).independent_share
        _warn_of_few_observations(pairs, one, share)
    if predicts == "risk":
        difference, first, second = -difference, reverse(first), reverse(second)
    elif predicts is None and max(first.high, second.high) < 0.5:
        warn(
            "Both indices are clearly under 0.5, so the lower is the better predictor. "
            'If x1 and x2 are risks, pass predicts="risk"; if not, predicts="time".',
            MisleadingResultWarning,
        )
    pvalue = _pvalue(difference, stderr, alternative)
    return ComparisonResult(difference, pvalue, stderr, size, first, second, ties)


def _pvalue(difference: float, stderr: float, alternative: str) -> np.float64:
    if stderr > _NO_ERROR:
        lower, upper = ndtr(difference / stderr), ndtr(-difference / stderr)
    elif abs(difference) < _NO_ERROR:
        lower = upper = np.float64(1)
    else:
        lower = upper = np.float64(math.nan)
        warn(
            "The p-value is NaN: the difference has a standard error of 0, as when "
            "each index is 0 or 1, so these data say nothing of its noise.",
            UndefinedStatisticWarning,
        )
    pvalues = {"less": lower, "greater": upper}
    return pvalues.get(alternative, np.minimum(2 * np.minimum(lower, upper), 1))


def _warn_of_different_pairs(
    pairs: list[ConcordancePair], indices: tuple[float, float], stderr: float
) -> None:
    """Warn where one index gains by leaving out more pairs than the other."""
    rule = pairs[0].rule
    if rule.ties in ("half_x", "half"):
        return
    totals = [pair.counted["total"] for pair in pairs]
    coarse = int(np.argmin(totals))
    shortfall = 1 - min(totals) / max(totals)
    # Half a point for each pair that it lacks would move its index by this much.
    shift = shortfall * abs(indices[coarse] - 0.5)
    if shortfall > (_NEGLIGIBLE_SHORTFALL if shift > stderr else _HARMLESS_SHORTFALL):
        kernels = "" if rule.kernel_xy is None else ", with kernel_x and kernel_y,"
        warn(
            f"x1 and x2 are judged on different pairs: x{coarse + 1} counts "
            f"{shortfall:.0%} fewer, since the pairs that it cannot tell apart are "
            f'left out. That flatters a coarse predictor. Pass ties="half_x"{kernels} '
            "to judge both on the same pairs.",
            MisleadingResultWarning,
        )


def _warn_of_few_observations(
    pairs: list[ConcordancePair], index: Index, share: float
) -> None:
    """Warn where the standard error comes from too few observations, or clusters."""
    records = [pair.measured for pair in pairs]
    if pairs[0].rule.ties in ("half_x", "half"):
        # A predictor that ties most pairs then stays near 0.5, and adds little noise.
        most = max(record["n_pairs"] for record in records)
        records = [record for record in records if record["n_pairs"] >= most / 2]
    sizes = [record["n_effective"] for record in records]
    if isinstance(index, UnoIndex):
        sizes.append(index.effective_size())
    enough = int(np.clip(pairs[0].size * share * _ENOUGH_SHARE, *_ENOUGH))
    warn_few_observations(min(sizes) * share < enough, "comparison", enough)
