"""`association`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._design.choose import choose_design
from .._design.estimate import Estimate
from .._design.regression.design import Regression
from .._engine.tiles import pick_tile
from .._inputs.containers.table import read_table
from .._inputs.kernels import Kernel
from .._inputs.problem import Problem, make_problem
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from .._stats.wording import column_name, common_name
from ._axes import Axes, bend_axis, legend, name_axis, name_ticks, new_axes, usual_size
from ._scales import Scale, make_scale, partial_residuals, suits_logs
from ._style import DARK, GREY, LOOKS, MANY_POINTS, MARKERS, PALE, TIE_WORDS
from ._text import font_size, library, width_of

_Entries = list[tuple[Any, str]]
# Some points: a mask, their areas, the colours of their faces and edges, and a name.
_Kind = tuple[np.ndarray, np.ndarray, str, str, str]
# An arrow to the right, from the middle of a point. It is one open line.
_ARROW = np.array([[0, 0], [1, 0], [0.8, 0.14], [1, 0], [0.8, -0.14]])


def association(
    x: ArrayLike,
    y: ArrayLike,
    *,
    coefficient: str = "concordance",
    delta_x: float = 0,
    delta_y: float = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    ties: str | None = None,
    strata: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    adjustment: str | None = None,
    clusters: ArrayLike | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one hit: its points, the noise, and the observations that carry the index.

    A variable with labels or few values, such as a mutation, makes groups, which are
    drawn side by side with their medians. Of two groups, the higher is coloured.

    Otherwise a point's area grows with its concordant less its discordant pairs. It is
    filled if that balance has the sign of the whole, hollow if not, and a grey dot if
    none of its pairs count. So a hit that rests on a few rows has a few large points.

    A grey band holds the values that the noise hides from the median: those within the
    threshold, or where the kernel is under half of its most. An arrow from a censored
    value points to where the true one lies, and a line leads to it from any entry.
    Skewed values get a log axis; dates and infinite values are drawn as ranks.

    Under ``adjustment="regression"``, groups are drawn against the other variable in
    its own unit, less what least squares ascribes to the covariates and strata; a
    censored one stays as measured. Without groups, the points are what is left of each
    variable's centred ranks (its values, for Pearson's coefficient), in standard
    deviations. Their product gives the area.

    Parameters
    ----------
    x, y : array_like of shape (n,)
        Paired observations; a Series names its axis. Either may be `censored`.
        Incomplete rows are left out.
    coefficient : {"concordance", "combined", "pearson", "spearman"}, optional
        As in `concordance_test`. A combined test is drawn as its index.

        .. versionadded:: 0.4.0
    delta_x, delta_y : float, default 0
        The thresholds, as in `concordance_index`.
    kernel_x, kernel_y : SigmoidKernel or callable, optional
        The kernels, likewise.
    ties : {"ignore", "half_x", "half_y", "half"}, optional
        The tie rule of the index that the legend gives, likewise.
    strata : array_like, optional
        Count pairs only within these groups. Up to eight get a shape each; `forest`
        shows more.
    covariates : array_like, optional
        Columns to adjust for, as in `concordance_test`.
    adjustment : {"regression", "matching"}, optional
        How to adjust for them. Matching, the default, counts only the pairs that match,
        and leaves the points where they were measured.
    clusters : array_like, optional
        The independent units, such as patients, which the legend counts.

        .. versionadded:: 0.4.0
    {ax_returns_ax}

    Examples
    --------
    >>> from skconcord import datasets, plot
    >>> x, y = datasets.make_bivariate_beta(60, 0.6, rng=0)
    >>> ax = plot.association(x, y, delta_y=0.1)
    """
    tables = read_table(x, "x"), read_table(y, "y")
    for table in tables:
        table.check_one_column("Draw one feature against one response.")
    options = {"coefficient": coefficient, "delta_x": delta_x, "delta_y": delta_y}
    options |= {"kernel_x": kernel_x, "kernel_y": kernel_y, "ties": ties}
    problem = make_problem(*tables, strata, "omit", options)
    design = choose_design(problem, covariates, adjustment, clusters)
    arranged = pick_tile(problem, design, np.zeros(1, np.intp)).arrange()
    (pair,) = design.estimates(arranged, problem.rule)
    n_sets = int(np.sum(arranged.xs[0].restrict(arranged.ys[0]).sizes > 0))
    if not n_sets:
        raise ValueError(
            "No row is complete, so there is nothing to draw. A row needs x, y, and "
            "any stratum, covariate and cluster."
        )
    if not len(rows := np.asarray(pair.rows)):
        raise ValueError(
            "Nothing is left to draw after adjusting: x or y is constant, given the "
            "covariates and strata, or the rows are too few for them. Leave those out "
            "to draw the values as measured."
        )
    columns = [own.read([0], problem.rule)[0] for own in (problem.x, problem.y)]
    scales = list(map(make_scale, tables, columns, (rows, rows)))
    # The side whose groups are drawn: the one with fewer, and else x.
    side = min((0, 1), key=lambda k: len(scales[k].ticks) or np.inf)
    groups, other = scales[side].groups, scales[1 - side]
    is_plain = other.has_unit and columns[1 - side].observed is None
    if pair.residuals is not None and groups is None:
        sign, columns = -1 if problem.is_mirrored else 1, []
        of = "" if problem.rule.coefficient.uses_values else "rank "
        names = [f"{column_name(k)}, adjusted (residual {of}score)" for k in tables]
        scales = list(map(Scale, names, sign * np.array(pair.residuals)))
    elif isinstance(design, Regression) and groups is not None:
        other.name += ", adjusted" if is_plain else ", as measured"
        if is_plain:
            terms = design.model.terms
            other.places = partial_residuals(other.places, groups, terms, rows)
    color = LOOKS[problem.label].color
    kinds = (
        _by_balance(pair, color) if groups is None else _by_group(scales[side], color)
    )
    shapes, names = _shapes(problem.strata, rows)
    if ax is None:
        ticks = (list(scale.ticks.values()) for scale in scales)
        # Room, in points, for the names of ticks and for a legend beyond the usual.
        below, left, right = (width_of(k, font_size()) for k in (*ticks, names))
        right = max(right, width_of([kind[-1] for kind in kinds], font_size()) - 120)
        ax = new_axes(60 + 2 * (left + right), usual_size()[1] + 2 * below)

    entries = _draw_points(ax, scales, kinds, shapes)
    if groups is not None and is_plain:
        entries += _draw_medians(ax, side, scales[side], other.places)
    for which, scale, column in zip("xy", scales, columns, strict=False):
        if groups is None and column.entry is None and suits_logs(scale):
            bend_axis(ax, which, "log")
        entries += _draw_noise(ax, which, scale)
        entries += _draw_bounds(ax, which, scales, column, rows)
    entries += [(_key(k, GREY), name) for k, name in zip(MARKERS, names, strict=False)]
    legend(ax, entries, None, _summary(problem, pair, n_sets, covariates is not None))
    # Long names on y take room from those on x, which are then fitted again.
    for side in (0, 1, 0) if scales[1].ticks else (0,):
        if named := scales[side].ticks:
            name_ticks(ax, "xy"[side], list(named), list(named.values()))
    for which, scale in zip("xy", scales, strict=True):
        name_axis(ax, which, scale.name + scale.order)
    return ax


def _shapes(strata: Groups | None, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return the number of each row's marker, and the stratum that each stands for."""
    if strata is not None and strata.labels is not None:
        codes, shapes = np.unique(strata.codes[rows], return_inverse=True)
        if len(codes) <= len(MARKERS):
            return shapes, [str(strata.labels[code]) for code in codes]
    return np.zeros(len(rows), int), []


def _largest_area(n_points: Any) -> Any:
    return np.clip(1200 / np.sqrt(n_points), 6, 110)


def _by_balance(pair: Estimate, color: str) -> list[_Kind]:
    """Sort the points by whether they add to the association."""
    (net, counts), words = pair.parts(), ["same sign", "opposite signs"]
    if pair.residuals is None and pair.rule.coefficient.counts_pairs:
        words = ["mostly concordant", "mostly discordant"]
    if net.sum() < 0:
        net, words = -net, words[::-1]
    areas = _largest_area(len(net)) * (0.12 + 0.88 * abs(net) / (abs(net).max() or 1))
    return [
        (net > 0, areas, color, "white", words[0]),
        (counts & (net <= 0), areas, "none", DARK, f"{words[1]}, or even"),
        (~counts, areas, GREY, GREY, "in no pair that counts"),
    ]


def _by_group(scale: Scale, color: str) -> list[_Kind]:
    """Mark the higher of two groups. A small group has larger points."""
    assert scale.groups is not None
    _, codes, sizes = np.unique(scale.groups, return_inverse=True, return_counts=True)
    areas = 0.3 * _largest_area(sizes)[codes]
    if len(sizes) != 2:
        return [(codes >= 0, areas, color, "white", "observations")]
    low, high = scale.ticks.values()
    return [
        (codes == 1, areas, color, "white", f"{scale.name}: {high}"),
        (codes == 0, areas, GREY, "white", f"{scale.name}: {low}"),
    ]


def _draw_points(
    ax: Axes, scales: list[Scale], kinds: list[_Kind], shapes: np.ndarray
) -> _Entries:
    x, y, entries = scales[0].places, scales[1].places, []
    for members, areas, face, edge, name in kinds:
        for shape in np.unique(shapes[members]):
            own = members & (shapes == shape)
            ax.scatter(
                x[own],
                y[own],
                areas[own],
                marker=MARKERS[shape],
                facecolor=face,
                edgecolor=edge,
                linewidths=0.4 if len(x) <= MANY_POINTS else 0.1,
                rasterized=len(x) > MANY_POINTS,
                label=name,
                in_layout=False,
            )
        if members.any():
            entries.append((_key("o", face, edge), f"{name} ({members.sum():,})"))
    return entries


def _draw_medians(ax: Axes, side: int, scale: Scale, values: np.ndarray) -> _Entries:
    at, half = np.array(list(scale.ticks)), 1.35 * scale.spread
    medians = [np.median(values[scale.groups == level]) for level in at]
    draw = ax.vlines if side else ax.hlines
    draw(medians, at - half, at + half, color="black", linewidth=1.2, zorder=2)
    return [(library("lines").Line2D([], [], color="black"), "median")]


def _draw_noise(ax: Axes, which: str, scale: Scale) -> _Entries:
    if not scale.noise:
        return []
    values = scale.places if scale.groups is None else scale.groups
    median, reach = np.median(values), scale.noise
    # Beyond the data, the band would only stretch the axis.
    low = max(median - reach, scale.places.min())
    high = min(median + reach, scale.places.max())
    span = ax.axvspan if which == "x" else ax.axhspan
    band = span(low, high, color=PALE, alpha=0.7, linewidth=0, zorder=0)
    return [(band, f"noise in {which}: median \u00b1 {reach:.3g}")]


def _draw_bounds(
    ax: Axes, which: str, scales: list[Scale], column: Column, rows: np.ndarray
) -> _Entries:
    """Draw an arrow behind each censored point, long enough to clear the largest."""
    if column.observed is None:
        return []
    arrow = _ARROW if which == "x" else _ARROW[:, ::-1]
    x, y = (scale.places[~column.observed[rows]] for scale in scales)
    (arrows,) = ax.plot(
        x,
        y,
        linestyle="",
        marker=library("path").Path(-arrow if column.is_left else arrow),
        markersize=2 * np.sqrt(_largest_area(len(rows))),
        markerfacecolor="none",
        markeredgecolor="0.45",
        markeredgewidth=0.5 if len(rows) <= MANY_POINTS else 0.1,
        rasterized=len(rows) > MANY_POINTS,
        zorder=0.5,
    )
    entries: _Entries = [(arrows, f"censored ({len(x):,})")]
    if column.entry is not None:
        own, other = scales if which == "x" else scales[::-1]
        draw = ax.hlines if which == "x" else ax.vlines
        starts = column.entry[rows]
        spans = draw(other.places, starts, own.places, "0.75", linewidth=0.5, zorder=0)
        entries.append((spans, "at risk, from entry"))
    return entries


def _key(marker: str, face: str, edge: str = "none") -> Any:
    style = {"markerfacecolor": face, "markeredgecolor": edge, "markeredgewidth": 0.5}
    return library("lines").Line2D([], [], linestyle="", marker=marker, **style)


def _summary(problem: Problem, pair: Estimate, n_sets: int, is_matched: bool) -> str:
    statistic, effective = pair.statistic(), pair.n_effective()
    value = "is undefined" if np.isnan(statistic) else f"= {statistic:.2f}"
    if pair.residuals is not None:
        value += " after regression"
    elif n_sets > 1:
        value += f" within {n_sets:,} {'matched sets' if is_matched else 'strata'}"
    sizes = f"n = {len(pair.rows):,}, effective n = {effective:,.0f}"
    if pair.clusters is not None:
        sizes += f"\n{pair.clusters.count(pair.rows):,} clusters"
    if name := common_name(problem):
        return f"{name} {value}\n{sizes}"
    ties = TIE_WORDS[problem.rule.ties].replace(", ", "\n")
    return f"{problem.label} {value}{ties}\n{sizes}"
