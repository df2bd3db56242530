"""Cochran's Q, which tests whether the strata have one index."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import chdtrc, fdtrc, logit

from .._design.estimate import Estimate
from .._design.intervals import is_perfect

FEWEST = 5  # effective observations, for a stratum's standard error to be of use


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

    Q is the generalised sum of squares of the strata's logits about their common value.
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
        # A variance from so many units is noisy, as Student's t has it.
        factor = math.sqrt(size / (size - 2)) / (width * value * (1 - value))
        logits.append(logit(value))
        influences.append(factor * own.influence())
        units.append(own.rows if own.clusters is None else own.clusters.codes[own.rows])
    if len(logits) < 2:
        return (math.nan,) * 4
    owners = np.arange(len(units)).repeat(list(map(len, units)))
    sums = sparse.csr_array(
        (np.concatenate(influences), (owners, np.concatenate(units)))
    )
    covariance = (sums @ sums.T).toarray()
    reach = np.bincount(sums.indices)  # how many strata each unit is in
    n_units, df = np.count_nonzero(reach), len(logits) - 1
    if n_units < df + FEWEST:
        return (math.nan,) * 4
    weights = np.linalg.pinv(covariance, hermitian=True)
    centred = logits - weights.sum(axis=0) @ logits / weights.sum()
    statistic = max(centred @ weights @ centred, 0.0)
    pvalue = chdtrc(df, statistic)
    if reach.max() > 1:  # covariances are noisy too, as in Hotelling's test
        pvalue = fdtrc(df, n_units - df, statistic * (1 - (df - 2) / n_units) / df)
    return statistic, df, pvalue, 1 - df / max(statistic, df)
