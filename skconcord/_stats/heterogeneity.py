"""Cochran's Q, which tests whether the strata have one index."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import helmert
from scipy.special import chdtrc, fdtrc, logit

from .._design.estimate import Estimate
from .._design.intervals import is_perfect

FEWEST = 5  # effective observations, for a stratum's standard error to be of use
_ROUNDING = 1e-10  # of an influence, and of a share of a variance


class Heterogeneity(NamedTuple):
    """What `ConcordanceTestResult.heterogeneity` returns.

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


def cochran(strata: Iterable[Estimate]) -> tuple[float, ...]:
    """Return the fields of `Heterogeneity`, or NaN without two usable strata.

    Q is the generalised sum of squares of the contrasts between the strata's logits.
    Their covariances come from the influences of the independent units, so clusters may
    cross strata.
    """
    logits, influences, units = [], [], []
    for own in strata:
        width = 1 - own.rule.lowest
        value = (own.statistic() - own.rule.lowest) / width
        if (
            math.isnan(value)
            or is_perfect(value)
            or (size := own.n_effective()) < FEWEST
        ):
            continue
        rows = own.rows if own.clusters is None else own.clusters.codes[own.rows]
        sums = np.bincount(rows, own.influence())
        if not abs(sums).max() > _ROUNDING:  # its weight would be infinite
            continue
        # A variance from so many units is noisy, as Student's t has it.
        factor = math.sqrt(size / (size - 2)) / (width * value * (1 - value))
        logits.append(logit(value))
        units.append(np.unique(rows))
        influences.append(factor * sums[units[-1]])
    if len(logits) < 2:
        return (math.nan,) * 4
    owners = np.arange(len(units)).repeat(list(map(len, units)))
    sums = sparse.csr_array(
        (np.concatenate(influences), (owners, np.concatenate(units)))
    )
    covariance = (sums @ sums.T).toarray()
    reach = np.bincount(sums.indices)  # how many strata each unit is in
    contrasts = helmert(len(logits))
    variances, axes = np.linalg.eigh(contrasts @ covariance @ contrasts.T)
    varies = variances > _ROUNDING * covariance.diagonal().min()  # unlike two copies
    n_units, df = np.count_nonzero(reach), int(varies.sum())
    if not df or n_units < len(contrasts) + FEWEST:
        return (math.nan,) * 4
    statistic = np.sum((contrasts @ logits @ axes)[varies] ** 2 / variances[varies])
    pvalue = chdtrc(df, statistic)
    if reach.max() > 1:  # covariances are noisy too, as in Hotelling's test
        pvalue = fdtrc(df, n_units - df, statistic * (1 - (df - 2) / n_units) / df)
    return statistic, df, pvalue, 1 - df / max(statistic, df)
