"""`association`."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._design.choose import choose_design
from .._design.estimate import Estimate
from .._engine.tiles import only_pairing
from .._inputs.containers.table import read_table
from .._inputs.kernels import Kernel
from .._inputs.options import with_tie_rule
from .._inputs.problem import Problem, make_problem
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from ._axes import legend, name_axis, name_ticks, new_axes, usual_size
from ._scales import Scale, make_scale, residual_scale
from ._style import DARK, GREY, LOOKS, MANY_POINTS, MARKERS, PALE
from ._text import font_size, library, width_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Entries = list[tuple[Any, str]]
# An arrow to the right, from the middle of a point. It is one open line.
_ARROW = np.array([[0, 0], [1, 0], [0.8, 0.14], [1, 0], [0.8, -0.14]])


def association(
    x: ArrayLike,
    y: ArrayLike,
    *,
    delta_x: float = 0,
    delta_y: float = 0,
    kernel_x: Kernel | None = None,
    kernel_y: Kernel | None = None,
    ties: str | None = None,
    strata: ArrayLike | None = None,
    covariates: ArrayLike | None = None,
    adjustment: str | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw one hit: its points, the noise, and the observations that carry the index.

    A point's area grows with its concordant less its discordant pairs. It is filled if
    that balance has the sign of the whole, hollow if not, and a grey dot if none of its
    pairs count. So a hit that rests on a few observations has a few large points.

    A grey band holds the values that the noise hides from the median: those within the
    threshold, or where the kernel is under half of its most. An arrow from a censored
    value points to where the true one lies. Labels, and numbers with few values, are
    spread to be seen; times and infinite values are drawn as ranks.

    Under ``adjustment="regression"``, the points are what the covariates and strata
    leave of each variable's pair scores: its centred ranks, allowing for noise and
    censoring, in standard deviations. A point's area grows with their product.

    Parameters
    ----------
    x, y : array_like of shape (n,)
        Paired observations; a Series names its axis. Either may be `censored`.
        Incomplete rows are left out.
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
    ax : matplotlib.axes.Axes, optional
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.

    Examples
    --------
    >>> from skconcord import datasets, plot
    >>> x, y = datasets.make_bivariate_beta(60, 0.6, rng=0)
    >>> ax = plot.association(x, y, delta_y=0.1)
    """
    tables = read_table(x, "x"), read_table(y, "y")
    for table in tables:
        table.check_one_column("Draw one feature against one response.")
    options = {"delta_x": delta_x, "delta_y": delta_y, "ties": ties}
    kernels = {"kernel_x": kernel_x, "kernel_y": kernel_y}
    problem = make_problem(*tables, strata, "omit", options | kernels)
    design = choose_design(problem, covariates, adjustment)
    arranged = only_pairing(problem, design)
    (pair,) = design.estimates(arranged, problem.rule)
    rows, columns = np.asarray(pair.rows), []
    if pair.residuals is not None:
        if not len(rows):
            raise ValueError("Nothing is left of x or y to draw after adjusting.")
        sign = -1 if problem.is_mirrored else 1
        residuals = (sign * own for own in pair.residuals)
        scales = list(map(residual_scale, tables, residuals))
    else:
        if not len(rows):
            raise ValueError("No row is complete, so there is nothing to draw.")
        columns = [own.read([0], problem.rule)[0] for own in (problem.x, problem.y)]
        scales = list(map(make_scale, (x, y), tables, columns, (rows, rows)))
    shapes, names = _shapes(problem.strata, rows)
    if ax is None:
        ticks = (list(scale.ticks.values()) for scale in scales)
        below, left, right = (width_of(k, font_size()) for k in (*ticks, names))
        ax = new_axes(60 + 2 * (left + right), usual_size()[1] + 2 * below)

    entries = _draw_points(ax, scales, pair, shapes, LOOKS[problem.label].color)
    for which, scale, column in zip("xy", scales, columns, strict=False):
        entries += _draw_noise(ax, which, scale)
        entries += _draw_bounds(ax, which, scales, column, rows)
    entries += [(_key(k, GREY), name) for k, name in zip(MARKERS, names, strict=False)]
    n_sets = int(np.sum(arranged.xs[0].restrict(arranged.ys[0]).sizes > 0))
    legend(ax, entries, None, _summary(problem, pair, n_sets, covariates is not None))
    # Long names on y take room from those on x, which are then fitted again.
    for side in (0, 1, 0) if scales[1].ticks else (0,):
        if named := scales[side].ticks:
            name_ticks(ax, "xy"[side], list(named), list(named.values()))
    for which, scale in zip("xy", scales, strict=True):
        name_axis(ax, which, scale.name)
    return ax


def _shapes(strata: Groups | None, rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Return the number of each row's marker, and the stratum that each stands for."""
    if strata is not None and strata.labels is not None:
        codes, shapes = np.unique(strata.codes[rows], return_inverse=True)
        if len(codes) <= len(MARKERS):
            return shapes, [str(strata.labels[code]) for code in codes]
    return np.zeros(len(rows), int), []


def _largest_area(n_points: int) -> float:
    return np.clip(1200 / np.sqrt(n_points), 6, 110)


def _draw_points(
    ax: "Axes",
    scales: list[Scale],
    pair: Estimate,
    shapes: np.ndarray,
    color: str,
) -> _Entries:
    net, counts = pair.parts()
    words = ["mostly concordant", "mostly discordant"]
    if pair.residuals is not None:
        words = ["same sign", "opposite signs"]
    if net.sum() < 0:
        net, words = -net, words[::-1]
    largest = _largest_area(len(net))
    areas = largest * (0.12 + 0.88 * np.abs(net) / (np.abs(net).max() or 1))
    x, y, entries = scales[0].places, scales[1].places, []
    for members, face, edge, name in [
        (net > 0, color, "white", words[0]),
        (counts & (net <= 0), "none", DARK, f"{words[1]}, or even"),
        (~counts, GREY, GREY, "in no pair that counts"),
    ]:
        for shape in np.unique(shapes[members]):
            own = members & (shapes == shape)
            ax.scatter(
                x[own],
                y[own],
                areas[own],
                marker=MARKERS[shape],
                facecolor=face,
                edgecolor=edge,
                linewidths=0.4 if len(net) <= MANY_POINTS else 0.1,
                rasterized=len(net) > MANY_POINTS,
                label=name,
                in_layout=False,
            )
        if members.any():
            entries.append((_key("o", face, edge), f"{name} ({members.sum():,})"))
    return entries


def _draw_noise(ax: "Axes", which: str, scale: Scale) -> _Entries:
    if scale.noise is None:
        return []
    median, reach = scale.noise
    # Beyond the data, the band would only stretch the axis.
    low = max(median - reach, scale.places.min())
    high = min(median + reach, scale.places.max())
    span = ax.axvspan if which == "x" else ax.axhspan
    band = span(low, high, color=PALE, alpha=0.7, linewidth=0, zorder=0)
    return [(band, f"noise in {which}: median \u00b1 {reach:.3g}")]


def _draw_bounds(
    ax: "Axes", which: str, scales: list[Scale], column: Column, rows: np.ndarray
) -> _Entries:
    """Draw an arrow behind each censored point, long enough to clear the largest."""
    if column.observed is None:
        return []
    arrow = (-1 if column.is_left else 1) * (
        _ARROW if which == "x" else _ARROW[:, ::-1]
    )
    x, y = (scale.places[~column.observed[rows]] for scale in scales)
    (arrows,) = ax.plot(
        x,
        y,
        linestyle="",
        marker=library("path").Path(arrow),
        markersize=2 * np.sqrt(_largest_area(len(rows))),
        markerfacecolor="none",
        markeredgecolor="0.45",
        markeredgewidth=0.5 if len(rows) <= MANY_POINTS else 0.1,
        rasterized=len(rows) > MANY_POINTS,
        zorder=0.5,
    )
    return [(arrows, f"{which} is censored ({len(x):,})")]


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
    return f"{with_tie_rule(f'{problem.label} {value}', problem.rule.ties)}\n{sizes}"
