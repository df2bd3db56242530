"""Pictures of evaluations: `power_curves` and `recall_curves`."""

from typing import Any

import numpy as np

from ..evaluation import DrugRecall
from ._axes import (
    Axes,
    add_series,
    axes_for_legend,
    name_axis,
    name_ticks,
    next_styles,
    series_legend,
)


def power_curves(rates: Any, x: str = "alpha", *, ax: Axes | None = None) -> Axes:
    """Draw each test's rejection rate, with its interval, against a setting.

    Parameters
    ----------
    rates : pandas.DataFrame
        Results of `evaluation.rejection_rate`, concatenated.
    x : str, default "alpha"
        The column that varies, such as one added for the effect size.
    {ax_returns_ax}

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
        raise ValueError(
            f"rates has no column {absent[0]!r}. Pass tables from rejection_rate, and "
            "add any setting that x names, as with rates.assign(n=50)."
        )
    if rates.duplicated(["test", x]).any():
        raise ValueError(
            f"rates has several rows for one test and one {x}. Pass as x the column "
            "that varies, and keep the rows with one value of any other."
        )
    at, settings = rates[x].array, _named_settings(rates[x])
    if settings:
        at = [settings.index(str(value)) for value in at]
    curves = rates[["test", "rate", "low", "high"]].assign(at=at)
    tests = [rows.sort_values("at") for _, rows in curves.groupby("test", sort=False)]
    names = [str(rows["test"].iloc[0]) for rows in tests]
    ax = axes_for_legend(ax, names, settings)
    for name, rows, style in zip(names, tests, next_styles(ax, names), strict=True):
        add_series(ax, name, rows["at"], rows["rate"], markersize=4, **style)
        shade = {"color": style["color"], "alpha": 0.12, "linewidth": 0}
        ax.fill_between(rows["at"], rows["low"], rows["high"], **shade)
    ax.set_ylabel("rejection rate")
    series_legend(ax, "best")
    if settings:
        name_ticks(ax, "x", range(len(settings)), settings)
    else:
        ax.set_xscale("log" if x == "alpha" else "linear")
    name_axis(ax, "x", str(x))
    return ax


def recall_curves(
    recall: DrugRecall, *, min_overlap: int = 0, ax: Axes | None = None
) -> Axes:
    """Draw the CDF of the matched drugs' ranks, for each coefficient.

    Parameters
    ----------
    recall : DrugRecall
        The result of `evaluation.drug_recall`.
    min_overlap : int, default 0
        Use only the drugs with at least this many shared cell lines.
    {ax_returns_ax}

    Examples
    --------
    >>> import pandas as pd
    >>> from skconcord import evaluation, plot
    >>> ranks = pd.DataFrame({"overlap": [60, 70, 80], "CI": [0, 0.5, 0.1]})
    >>> ax = plot.recall_curves(evaluation.DrugRecall(ranks))
    """
    areas = recall.area(min_overlap).dropna()
    if areas.empty:
        most = recall.ranks.dropna(thresh=2)["overlap"].max()
        raise ValueError(
            f"No drug has a rank and {min_overlap} shared cell lines. "
            + (f"Lower min_overlap to {most}." if most >= 0 else "None has a rank.")
        )
    ranks = recall.ranks[recall.ranks["overlap"] >= min_overlap]
    names = [f"{label} ({area:.3f})" for label, area in areas.items()]
    title = "coefficient (area)"
    ax = axes_for_legend(ax, [title, *names])
    styles = next_styles(ax, names)
    for label, name, style in zip(areas.index, names, styles, strict=True):
        values = np.sort(ranks[label].dropna())
        shares = np.arange(len(values) + 1) / len(values)
        style |= {"marker": "", "drawstyle": "steps-post"}
        add_series(ax, name, [0, *values, 1], [*shares, 1], **style)
    ax.set(xlabel="rank of the matched drug", ylabel="share of matched drugs")
    series_legend(ax, "lower right", title)
    return ax


def _named_settings(column: Any) -> list[str]:
    """Return a column's distinct values in their order if they are names; else none."""
    if not any(isinstance(value, str | tuple) for value in column):
        return []
    if column.dtype == "category":
        return list(dict.fromkeys(map(str, column.sort_values())))
    return sorted(set(map(str, column)))
