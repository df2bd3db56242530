"""A pair's statistic within each stratum, and Cochran's test that they are equal."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import helmert
from scipy.special import chdtrc, fdtrc, logit

from .._design.estimate import Estimate
from .._design.intervals import is_perfect
from .._inputs.problem import Problem
from .._inputs.rows import Groups

FEWEST = 5  # effective observations, for a stratum's standard error to be of use
_ROUNDING = 1e-10  # of an influence, and of a share of a variance


class Heterogeneity(NamedTuple):
    """What `ConcordanceTestResult.heterogeneity` returns.

    .. versionadded:: 0.4.0

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import concordance_test
    >>> x, y = np.random.default_rng(0).normal(size=(2, 90))
    >>> print(concordance_test(x, y, strata=np.arange(90) % 3).heterogeneity().df)
    2.0
    """

    statistic: Any
    df: Any
    pvalue: Any
    i_squared: Any


def split_strata(
    estimate: Estimate, strata: Groups | None
) -> Iterator[tuple[Any, Estimate]]:
    """Yield the label and the estimate of each stratum that has observations."""
    if strata is None:
        yield "all", estimate
        return
    for code in np.unique(strata.codes[estimate.rows]).tolist():
        label = code if strata.labels is None else strata.labels[code]
        yield label, estimate.within(strata.codes == code)


def count_units(estimate: Estimate, problem: Problem) -> dict[str, int]:
    """Count an estimate's clusters, and the events of a censored variable, if any."""
    rows, counts = estimate.rows, {}
    if estimate.clusters is not None:
        counts["clusters"] = estimate.clusters.count(rows)
    for margin in estimate.pair.x, estimate.pair.y:
        if (observed := margin.ordering.observed) is not None:
            name = "detections" if problem.is_mirrored else "events"
            counts[name] = int(observed.sum())
    return counts


def describe(estimate: Estimate, tail: float) -> dict[str, Any]:
    """Return an estimate's row in the table of strata."""
    row = estimate.support() | {"n_effective": estimate.n_effective()}
    low, high = estimate.interval(tail, row["n_effective"])
    return row | {"statistic": estimate.statistic(), "low": low, "high": high}


def on_logit_scale(stratum: Estimate) -> tuple[float, np.ndarray, np.ndarray] | None:
    """Return a stratum's logit, its independent units, and their influences on it.

    Return None for a stratum that takes no part in Q, for want of a standard error.
    """
    width = 1 - stratum.rule.lowest
    value = (stratum.statistic() - stratum.rule.lowest) / width
    if math.isnan(value) or is_perfect(value):
        return None
    rows, size = stratum.rows, stratum.n_effective()
    if size < FEWEST:
        return None
    rows = rows if stratum.clusters is None else stratum.clusters.codes[rows]
    sums, units = np.bincount(rows, stratum.influence()), np.unique(rows)
    if not abs(sums).max() > _ROUNDING:  # its weight would be infinite
        return None
    # The delta method, widened to the variance of Student's t on `size` degrees.
    factor = math.sqrt(size / (size - 2)) / (width * value * (1 - value))
    return logit(value), units, factor * sums[units]


def cochran(strata: Iterable[Estimate]) -> tuple[float, ...]:
    """Return the fields of `Heterogeneity`, or NaN without two usable strata.

    Q = d' inv(V) d, for the contrasts d between the strata's logits. Their covariance V
    comes from the influences of the independent units, so clusters may cross strata.
    """
    usable = list(filter(None, map(on_logit_scale, strata)))
    if len(usable) < 2:
        return (math.nan,) * 4
    logits, units, influences = zip(*usable, strict=True)
    owners = np.arange(len(units)).repeat(list(map(len, units)))
    sums = sparse.csr_array(
        (np.concatenate(influences), (owners, np.concatenate(units)))
    )
    covariance = (sums @ sums.T).toarray()
    reach = np.bincount(sums.indices)  # how many strata each unit is in
    contrasts = helmert(len(logits))
    variances, axes = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    varies = variances > _ROUNDING * covariance.diagonal().min()  # copies do not
    n_units, df = np.count_nonzero(reach), int(varies.sum())
    if not df or n_units < len(contrasts) + FEWEST:
        return (math.nan,) * 4
    statistic = np.sum((contrasts @ logits @ axes)[varies] ** 2 / variances[varies])
    pvalue = chdtrc(df, statistic)
    if reach.max() > 1:  # V is estimated too, so take an F, as Hotelling's test does
        pvalue = fdtrc(df, n_units - df, statistic * (1 - (df - 2) / n_units) / df)
    return statistic, df, pvalue, 1 - df / max(statistic, df)
