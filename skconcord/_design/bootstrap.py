"""The bootstrap interval of a pair's coefficient."""

import math
from collections.abc import Callable

import numpy as np
from scipy import stats

from .._coefficients import Pair, pair_up
from .._coefficients.margin import Margin, prepare
from .._inputs.rows import Groups
from .._inputs.scalars import make_rng, method_rng
from .._inputs.values.column import Column
from .._native.support.interrupt import checkpoint


def bootstrap_interval(
    pair: Pair, tail: float, method: stats.BootstrapMethod
) -> np.ndarray:
    """Resample whole observations, each with its stratum."""
    result = stats.bootstrap(
        (np.arange(pair.size),),
        _resampled_statistic(pair),
        vectorized=False,
        confidence_level=1 - 2 * tail,
        n_resamples=method.n_resamples,
        batch=method.batch or max(1, 2**20 // pair.size),
        method=method.method,
        rng=make_rng(method_rng(method)),
    )
    return np.clip(result.confidence_interval, pair.rule.lowest, 1)


def _resampled_statistic(pair: Pair) -> Callable[[np.ndarray], float]:
    count = len(pair.x.sizes)
    codes = pair.x.spread(np.arange(count))

    def resample(margin: Margin, ranks: np.ndarray, strata: Groups | None) -> Margin:
        order = margin.ordering
        observed = None if order.observed is None else order.observed[ranks]
        column = Column(
            order.values[ranks], None, observed, 0, order.delta, margin.kernel
        )
        if margin.entry is not None:
            column.entry = margin.entry[order.rows[ranks]]
        return prepare(column, strata)

    def statistic(ranks: np.ndarray) -> float:
        checkpoint()
        strata = Groups(codes[ranks], count) if count > 1 else None
        x = resample(pair.x, ranks, strata)
        y = resample(pair.y, pair.match[ranks], strata)
        value = pair_up(x, y, pair.rule).statistic()
        return pair.rule.chance if math.isnan(value) else value

    return statistic
