"""`concordance_test`."""

from typing import Any

from numpy.typing import ArrayLike

from .._engine.combined import choose_designs, run_passes
from .._inputs.kernels import Kernel
from .._inputs.problem import read_problem
from .._inputs.scalars import ALTERNATIVES, check_choice
from .._nulls.choose import choose_method
from .._nulls.sampled.quickstop import QuickStop
from .result import ConcordanceTestResult, PairCounts, make_test_result

_BYTES_PER_PAIR = 180  # of a result, with the names of the methods


def concordance_test(
    x: ArrayLike,
    y: ArrayLike,
    *,
    delta_x: ArrayLike = 0,
    delta_y: ArrayLike = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str | None = None,
    strata: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    adjustment: str | None = None,
    clusters: ArrayLike | None = None,
    coefficient: str = "concordance",
    alternative: str = "two-sided",
    method: Any = "auto",
    axis: int | None = 0,
    nan_policy: str = "propagate",
    keepdims: bool = False,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> ConcordanceTestResult:
    """Test whether x and y are independent, by their concordance or correlation.

    The null distribution is that of permuting y within strata, or within matched sets.
    Regression permutes residual scores instead, clusters are permuted or change sign as
    wholes, and survival times whose censoring follows x are tested on their risk sets.
    Columns that have one null share it, so a call on a matrix is faster than a loop.

    Parameters
    ----------
    {x_y}
    {pair_options}
    {strata}
    {covariates}
    {adjustment}
    {clusters}
    {tested_coefficient}
    {alternative}
    {method}
    {axis}
    {nan_policy}
    {rng}
    {parallel}

    Returns
    -------
    ConcordanceTestResult
        It unpacks as ``(statistic, pvalue)``.

    See Also
    --------
    concordance_screen : Every feature against every response, with corrections.

    Notes
    -----
    The indices, and their testing by permutation, follow [Smirnov2021]_. The z-score
    uses the permutation variance of [Daniels1944]_, and ``"noether"`` the variance of
    [Noether1967]_. The saddlepoint applies the formula of [BarndorffNielsen1986]_ to a
    binned model. That model, its error estimate, the exact null under censoring and the
    rules for matching on covariates are this library's own.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import concordance_test
    >>> x = np.arange(200)
    >>> result = concordance_test(x, np.roll(x, 20))
    >>> print(f"{result.statistic:.3f} {result.pvalue:.3g} {result.method}")
    0.819 6.48e-50 exact
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    problem = read_problem(
        x,
        y,
        coefficient=coefficient,
        delta_x=delta_x,
        delta_y=delta_y,
        kernel_x=kernel_x,
        kernel_y=kernel_y,
        kernel_xy=kernel_xy,
        ties=ties,
        strata=strata,
        axis=axis,
        nan_policy=nan_policy,
        keepdims=keepdims,
    )
    method, seed = choose_method(method, problem, rng, "rng")
    designs = choose_designs(problem, covariates, adjustment, clusters)
    fields = ["n_resamples"]
    if designs[0].counts_pairs and problem.rule.coefficient.counts_pairs:
        fields += PairCounts._fields
    if isinstance(method, QuickStop):
        fields += ["significant", "decided"]
    problem.check_room(_BYTES_PER_PAIR)
    options = {"fields": fields, "n_jobs": n_jobs, "verbose": verbose}
    found = run_passes(problem, designs, method, alternative, seed, **options)
    return make_test_result(problem, designs[0], found)
