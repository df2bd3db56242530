"""`concordance_screen`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.combined import choose_designs
from .._engine.corrections import CORRECTIONS, adjust
from .._engine.discovery import discover, warn_if_too_few_rows
from .._inputs.containers.series import is_from
from .._inputs.containers.table import series_name
from .._inputs.grid import read_grid
from .._inputs.kernels import Kernel
from .._inputs.scalars import ALTERNATIVES, check_choice
from .._nulls.choose import choose_method
from .screen_result import USUAL_ALPHA, ConcordanceScreenResult, make_screen_result


def concordance_screen(
    X: ArrayLike,
    Y: ArrayLike | None = None,
    *,
    delta_x: ArrayLike = 0,
    delta_y: ArrayLike = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    kernel_xy: Kernel | None = None,
    ties: str | None = None,
    target: str = "auto",
    reference: Any = None,
    strata: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    adjustment: str | None = None,
    clusters: ArrayLike | None = None,
    coefficient: str = "concordance",
    alternative: str = "two-sided",
    method: Any = "auto",
    correction: str | None = "fdr_bh",
    family: str = "all",
    min_periods: int = 3,
    rng: Any = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> ConcordanceScreenResult:
    """Test every feature against every response, and correct for multiple tests.

    Each pair is tested as by `concordance_test`, on the rows that both columns have. A
    pair that cannot be tested has NaN p-values, and does not count as a test. A pandas
    Series of thresholds is matched to the columns by label.

    Parameters
    ----------
    X : array_like, data frame, sparse matrix or AnnData of shape (n, p)
        The features, which take the options of x.
    Y : array_like or data frame of shape (n, q) or (n,), optional
        The responses, which take the options of y. They may be `censored`. A column
        that X has too, with the same values and no other name, is not tested against
        itself. Without Y, each pair of X's columns is one test; or two, one in each
        direction, where the options, `covariates` or `family` tell x from y. One
        column of classes gives a response for each class, named by its label.
    {pair_options}
    {target}
    reference : label, optional
        A class of Y, such as the controls. Each other class is then a response,
        against this class alone. It implies ``target="classes"``, so the statistic is
        the ROC AUC, also for two labels.

        .. versionadded:: 0.4.0
    {strata}
    {covariates}
    {adjustment}
    {clusters}
    {tested_coefficient}
    {alternative}
    {method}
    {correction}
    family : {"all", "response"}, default "all"
        Correct over the whole grid, or within each response.
    min_periods : int, default 3
        A pair with fewer shared rows is not tested.
    {rng}
    {parallel}

    Returns
    -------
    ConcordanceScreenResult
        Arrays of shape (p, q), and ``to_frame`` for a long table of the hits.

    See Also
    --------
    concordance_matrix : The statistics alone.
    ConcordanceTest : A screen against one response, as a scikit-learn selector.

    Notes
    -----
    The corrections are those of [Benjamini1995]_, [Benjamini2001]_ and [Holm1979]_.
    `concordance_test` gives the sources of the tests.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import concordance_screen
    >>> X = np.random.default_rng(0).normal(size=(100, 50))
    >>> Y = np.column_stack([X[:, 7] + X[:, 8], -X[:, 31] ** 3])
    >>> result = concordance_screen(X, Y)
    >>> np.argwhere(result.adjusted_pvalue < 0.001).tolist()
    [[7, 0], [8, 0], [31, 1]]

    All pairs of one table:

    >>> len(concordance_screen(X[:, :5]).to_frame())
    10

    Each class against the rest, by the ROC AUC:

    >>> kind = np.array(["B", "NK", "T"])[X[:, :3].argmax(axis=1)]
    >>> markers = concordance_screen(X, kind).to_frame(top=3)
    >>> sorted(zip(markers["feature"], markers["response"]))
    [(0, 'B'), (1, 'NK'), (2, 'T')]

    Or against one of them:

    >>> concordance_screen(X, kind, reference="T").responses.tolist()
    ['B', 'NK']
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("correction", correction, CORRECTIONS)
    check_choice("family", family, ("all", "response"))
    problem = read_grid(
        X,
        Y,
        target=target,
        reference=reference,
        strata=strata,
        min_periods=min_periods,
        coefficient=coefficient,
        delta_x=delta_x,
        delta_y=delta_y,
        kernel_x=kernel_x,
        kernel_y=kernel_y,
        kernel_xy=kernel_xy,
        ties=ties,
    )
    method, seed = choose_method(method, problem, rng, "rng")
    designs = choose_designs(problem, covariates, adjustment, clusters)
    once = Y is None and problem.is_symmetric and designs[0].is_plain
    found = discover(
        problem,
        designs,
        method,
        alternative,
        correction,
        seed,
        n_jobs,
        verbose,
        triangle=once,
    )
    once &= family == "all"
    pvalues = found["pvalue"].reshape(problem.shape)
    if once:
        above = ~np.tri(len(pvalues), dtype=bool)
        adjusted = np.full(problem.shape, np.nan)
        adjusted[above] = adjusted.T[above] = adjust(pvalues[above], correction)
    elif family == "all":
        adjusted = adjust(found["pvalue"], correction)
    else:
        adjusted = np.empty(problem.shape)
        for j, own in enumerate(pvalues.T):
            adjusted[:, j] = adjust(own, correction)
    found["adjusted_pvalue"] = adjusted
    if designs[0].permutes_rows and not (adjusted <= USUAL_ALPHA).any():
        counts = np.count_nonzero(~np.isnan(pvalues), axis=0)
        if len(counts := counts[counts > 0]):
            n_tests = counts.sum() // (1 + once) if family == "all" else counts.min()
            warn_if_too_few_rows(problem, int(n_tests), alternative, correction)
    layout = "grid" if Y is not None else "triangle" if once else "square"
    result = make_screen_result(problem, designs[0], found, layout)
    name = series_name(Y) or ""
    result._source = {"groupby": str(name), "use_raw": is_from("anndata", X, "Raw")}
    result._alternative = alternative
    return result
