"""Pictures of fits, screens and evaluations, on a given or a new matplotlib Axes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from sklearn.utils.validation import check_is_fitted

from .._estimators.replicates.fitter import ReplicateKernelFitter
from .._estimators.selector import ConcordanceTest
from .._inputs.scalars import check_integer, check_number
from .._utils.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ..evaluation import DrugRecall


def replicate_fit(fitter: ReplicateKernelFitter, *, ax: "Axes | None" = None) -> "Axes":
    """Draw both distributions of differences, the MCC curve and the kernel.

    Parameters
    ----------
    fitter : ReplicateKernelFitter
        Fitted.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from skconcord import ReplicateKernelFitter, datasets, plot
    >>> replicates = datasets.make_drug_screen(n_features=10, rng=0).replicates
    >>> ax = plot.replicate_fit(ReplicateKernelFitter().fit(replicates))
    """
    _check_fitted("fitter", fitter, ReplicateKernelFitter)
    ax, grid = _axes(ax), fitter.differences_
    ax.plot(grid, fitter.replicate_cdf_, label="replicates (CDF)")
    ax.plot(grid, fitter.population_cdf_, label="population (CDF)")
    peak = np.nanmax(np.abs(fitter.mcc_), initial=0) or 1
    ax.plot(grid, fitter.mcc_ / peak, label="MCC, relative to its peak")
    ax.plot(
        grid,
        fitter.kernel_curve_,
        ".",
        color="C3",
        markersize=3,
        label="kernel, observed",
    )
    ax.plot(grid, fitter.kernel_(grid), color="C3", label="kernel, fitted")
    label = f"threshold {fitter.threshold_:.3g}"
    ax.axvline(fitter.threshold_, color="0.3", linestyle="--", label=label)
    ax.set(xlabel="absolute difference", ylabel="share or weight", xlim=(0, grid[-1]))
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, fontsize="small"
    )
    return ax


def volcano(
    selector: ConcordanceTest, *, n_labels: int = 10, ax: "Axes | None" = None
) -> "Axes":
    """Draw each feature's statistic against its p-value, and name the top hits.

    Parameters
    ----------
    selector : ConcordanceTest
        Fitted.
    n_labels : int, default 10
        How many of the selected features to name.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from skconcord import ConcordanceTest, datasets, plot
    >>> screen = datasets.make_drug_screen(n_features=100, rng=0)
    >>> ax = plot.volcano(ConcordanceTest().fit(screen.features, screen.response))
    """
    _check_fitted("selector", selector, ConcordanceTest)
    n_labels, ax = check_integer("n_labels", n_labels, 0), _axes(ax)
    table = selector.to_frame()
    x, y = table["statistic"], table["log_pvalue"] / -np.log(10)
    selected = table["selected"]
    ax.scatter(x[~selected], y[~selected], s=8, color="0.7", label="not selected")
    ax.scatter(x[selected], y[selected], s=12, label=f"selected ({selected.sum():,})")
    is_index = selector.coefficient == "concordance"
    centre = 0.5 if is_index else 0
    ax.axvline(centre, color="0.85", zorder=0)
    name = (
        "concordance index"
        if is_index
        else f"{selector.coefficient.title()} correlation"
    )
    ax.set(xlabel=name, ylabel="$-\\log_{10} p$")
    ax.margins(x=0.25, y=0.08)
    ax.legend(loc="upper center")

    hits = list(zip(table.index[selected], x[selected], y[selected], strict=True))
    spacing = np.ptp(ax.get_ylim()) / 24
    ceilings = {-1: np.inf, 1: np.inf}  # each side's labels stack downwards
    for name, at_x, at_y in hits[:n_labels]:
        side = 1 if at_x > centre else -1
        ceilings[side] = min(at_y, ceilings[side] - spacing)
        edge = side * np.nanmax(side * x) + side * np.ptp(ax.get_xlim()) / 40
        ax.annotate(
            str(name),
            (at_x, at_y),
            (edge, ceilings[side]),
            ha="left" if side > 0 else "right",
            va="center",
            fontsize="small",
            arrowprops={"arrowstyle": "-", "color": "0.6", "relpos": (side < 0, 0.5)},
        )
    return ax


def pvalue_qq(
    pvalues: ArrayLike | Mapping[Any, ArrayLike],
    *,
    confidence_level: float = 0.95,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw p-values against uniform quantiles. Points above the band are too small.

    Parameters
    ----------
    pvalues : array_like, or mapping from labels to them
        NaN is left out.
    confidence_level : float, default 0.95
        The pointwise coverage of the band, for the largest set.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from skconcord import concordance_test, datasets, plot
    >>> x, y = datasets.make_bivariate_normal(50, 0, size=500, rng=0)
    >>> ax = plot.pvalue_qq({"exact": concordance_test(x, y).pvalue})
    """
    level = check_number("confidence_level", confidence_level, 0, 1)
    labelled = pvalues if isinstance(pvalues, Mapping) else {"p-values": pvalues}
    sets = {label: np.sort(np.asarray(p, float), None) for label, p in labelled.items()}
    sets = {label: p[~np.isnan(p)] for label, p in sets.items()}
    if not sets or not all(len(p) and p[0] >= 0 and p[-1] <= 1 for p in sets.values()):
        raise ValueError("pvalues must have numbers between 0 and 1, and no others.")
    ax, n = _axes(ax), max(map(len, sets.values()))
    ranks = np.geomspace(1, n, 200)
    expected = -np.log10(ranks / (n + 1))
    band = -np.log10(stats.beta.interval(level, ranks, n + 1 - ranks))
    ax.fill_between(expected, *band, color="0.88", label=f"{100 * level:g}% band")
    ax.plot(expected, expected, color="0.5", linewidth=1)
    for label, p in sets.items():
        expected = -np.log10(np.arange(1, len(p) + 1) / (len(p) + 1))
        ax.plot(
            expected, -np.log10(np.maximum(p, 1e-320)), ".", markersize=4, label=label
        )
    ax.set(xlabel="expected $-\\log_{10} p$", ylabel="observed $-\\log_{10} p$")
    ax.legend(loc="upper left")
    return ax


def power_curves(rates: Any, x: str = "alpha", *, ax: "Axes | None" = None) -> "Axes":
    """Draw each test's rejection rate, with its interval, against a setting.

    Parameters
    ----------
    rates : pandas.DataFrame
        Results of `evaluation.rejection_rate`, concatenated.
    x : str, default "alpha"
        The column that varies, such as one added for the effect size.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from functools import partial
    >>> from skconcord import datasets, evaluation, plot
    >>> sampler = partial(datasets.make_bivariate_normal, 50, 0.4)
    >>> rates = evaluation.rejection_rate(
    ...     sampler, {"CI": {}}, alpha=[0.001, 0.01, 0.05], n_simulations=100, rng=0
    ... )
    >>> ax = plot.power_curves(rates)
    """
    if absent := sorted({"test", "rate", "low", "high", x} - set(rates.columns)):
        raise ValueError(f"rates has no column {absent[0]!r}.")
    if rates.duplicated(["test", x]).any():
        raise ValueError(
            f"rates has several rows for one test and one {x}; select one."
        )
    ax = _axes(ax)
    for label, rows in rates.groupby("test", sort=False):
        rows = rows.sort_values(x)
        (line,) = ax.plot(rows[x], rows["rate"], "o-", markersize=4, label=label)
        ax.fill_between(
            rows[x], rows["low"], rows["high"], color=line.get_color(), alpha=0.12, lw=0
        )
    ax.set(
        xlabel=x, ylabel="rejection rate", xscale="log" if x == "alpha" else "linear"
    )
    ax.legend()
    return ax


def recall_curves(
    recall: "DrugRecall", *, min_overlap: int = 0, ax: "Axes | None" = None
) -> "Axes":
    """Draw the CDF of the matched drugs' ranks, for each coefficient.

    Parameters
    ----------
    recall : DrugRecall
        The result of `evaluation.drug_recall`.
    min_overlap : int, default 0
        Use only the drugs with at least this many shared cell lines.
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> import pandas as pd
    >>> from skconcord import evaluation, plot
    >>> ranks = pd.DataFrame({"overlap": [60, 70, 80], "CI": [0, 0.5, 0.1]})
    >>> ax = plot.recall_curves(evaluation.DrugRecall(ranks))
    """
    areas = recall.area(min_overlap).dropna()
    if areas.empty:
        raise ValueError(f"No drug has a rank and {min_overlap} shared cell lines.")
    ax, ranks = _axes(ax), recall.ranks[recall.ranks["overlap"] >= min_overlap]
    for label, area in areas.items():
        values = np.sort(ranks[label].dropna())
        shares = np.arange(len(values) + 1) / len(values)
        ax.step(
            [0, *values, 1], [*shares, 1], where="post", label=f"{label} ({area:.3f})"
        )
    ax.set(xlabel="rank of the matched drug", ylabel="share of matched drugs")
    ax.legend(title="coefficient (area)", loc="lower right")
    return ax


def _check_fitted(name: str, estimator: Any, kind: type) -> None:
    if not isinstance(estimator, kind):
        found = type(estimator).__name__
        raise TypeError(f"{name} must be a fitted {kind.__name__}; got a {found}.")
    check_is_fitted(estimator)


def _axes(ax: "Axes | None") -> "Axes":
    if ax is None:
        _, ax = require("matplotlib.pyplot", "skconcord.plot").subplots(
            layout="constrained"
        )
    return ax
