"""Power and false-positive rates, by simulation."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import binomtest

from .._engine.workers import run_tasks
from .._inputs.scalars import (
    check_integer,
    check_labelled_options,
    check_number,
    draw_seed,
)
from .._nulls.sampled.quickstop import QuickStop
from .._stats.association import concordance_test
from .._utils.extras import require
from .._utils.ranges import pieces

_MAX_CHUNK = 500


def rejection_rate(
    sampler: Callable[..., tuple[ArrayLike, ArrayLike]],
    tests: Mapping[Any, Mapping[str, Any]],
    *,
    alpha: ArrayLike,
    n_simulations: int,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Any:
    """Estimate how often each test rejects: its power, or its false-positive rate.

    Every test sees the same simulated data sets. An undefined test does not reject.

    Parameters
    ----------
    sampler : callable
        ``sampler(size=, rng=)`` returns ``(x, y)``, each with a column for each of
        `size` data sets.
    tests : mapping
        From a label to the keyword options of `concordance_test`.
    alpha : float or sequence of float
        A test rejects where p is at most this. Under `QuickStop`, its verdict counts,
        and its own alpha must be the only one.
    n_simulations : int
        The number of data sets.
    {rng}
    {parallel}

    Returns
    -------
    pandas.DataFrame
        With the columns ``test``, ``alpha``, ``rate``, and ``low`` and ``high``, the
        exact 95% binomial interval.

    Examples
    --------
    >>> from functools import partial
    >>> from skconcord import datasets, evaluation
    >>> sampler = partial(datasets.make_bivariate_normal, 50, 0.4)
    >>> tests = {"CI": {}, "Pearson": {"coefficient": "pearson"}}
    >>> power = evaluation.rejection_rate(
    ...     sampler, tests, alpha=0.05, n_simulations=100, rng=0
    ... )
    >>> print(power["rate"].between(0.6, 0.95).all())
    True
    """
    pandas = require("pandas", "rejection_rate")
    if not callable(sampler):
        raise TypeError(f"sampler must be callable as (size=, rng=); got {sampler!r}.")
    check_labelled_options("tests", tests)
    alphas = [check_number("alpha", level, 0, 1) for level in np.ravel(alpha)]
    n_simulations = check_integer("n_simulations", n_simulations, 1)
    for label, options in tests.items():
        if taken := sorted(options.keys() & {"rng", "axis", "keepdims", "n_jobs"}):
            raise ValueError(f"Test {label!r} sets {taken[0]}, which is set for it.")
        method = options.get("method")
        if isinstance(method, QuickStop) and alphas != [method.alpha]:
            raise ValueError(
                f"Test {label!r} uses QuickStop, which decides only its own "
                f"alpha={method.alpha}; got alpha={alpha!r}."
            )

    seed = draw_seed(rng)
    tasks = (
        (len(piece), (sampler, tests, alphas, len(piece), [seed, piece.start]))
        for piece in pieces(n_simulations, min(_MAX_CHUNK, 1 + n_simulations // 16))
    )
    progress = "simulations" if verbose else None
    totals = np.zeros((len(tests), len(alphas)), int)
    for part in run_tasks(_count_rejections, tasks, n_simulations, n_jobs, progress):
        totals += part
    rows = []
    for label, counts in zip(tests, totals, strict=True):
        for level, count in zip(alphas, counts, strict=True):
            interval = binomtest(int(count), n_simulations).proportion_ci()
            rows.append((label, level, count / n_simulations, *interval))
    return pandas.DataFrame(rows, columns=["test", "alpha", "rate", "low", "high"])


def _count_rejections(
    sampler: Callable[..., Any],
    tests: Mapping[Any, Mapping[str, Any]],
    alphas: list[float],
    size: int,
    seed: list[int],
) -> list[list[int]]:
    x, y = sampler(size=size, rng=np.random.default_rng(seed))
    if (size,) not in (np.shape(x)[1:], np.shape(y)[1:]):
        raise ValueError(
            f"sampler(size={size}) must return arrays of shape (n, {size}); got "
            f"{np.shape(x)} and {np.shape(y)}."
        )
    counts = []
    for options in tests.values():
        result = concordance_test(x, y, rng=[*seed, 1], n_jobs=1, **options)
        if result.significant is None:
            counts.append([np.sum(result.pvalue <= level) for level in alphas])
        else:
            counts.append([result.significant.sum()])
    return counts
