"""`volcano`."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._engine.corrections import adjust
from .._estimators.selector import ConcordanceTest
from .._inputs.scalars import check_integer, check_number
from .._stats.screen_result import ConcordanceScreenResult
from ._axes import (
    Axes,
    bend_axis,
    limit_x,
    mark_as_series,
    name_axis,
    new_axes,
    series_legend,
    size_of,
    usual_size,
)
from ._style import DARK, GREY, LOOKS, MANY_POINTS, PALE, group_style, name_index
from ._tests import Tests, read_screen, read_selector
from ._text import font_size, height_of, width_of

_MAX_NAMES = 200
_MAX_RESPONSES = 18  # more cannot be told apart by eye
_MAX_JOINED = 3  # names of one point; more are only counted
# The axis is compressed once it is this high, and this many times its median name.
_HIGH, _SQUASHED = 20, 4
_UNSELECTED = {"color": GREY, "s": 10}
_SIDES = {"two-sided": 0, "greater": 1, "less": -1}  # of chance, that a test looks at
_TINY = 1e-300  # a smaller p-value loses its digits, and then underflows to 0


def volcano(
    selector: ConcordanceTest | ConcordanceScreenResult,
    *,
    n_labels: int = 10,
    names: Iterable[Any] | None = None,
    alpha: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each test's statistic against its p-value, and name the top hits.

    A dashed line marks the p-value at which the adjusted one reaches `alpha`. There is
    none without a hit, or where a screen's responses each have a cut of their own.
    Hits are coloured by their response or class, for the 18 with the strongest hits.
    A one-sided test's axis leaves out the side of chance that it does not look for.
    Where a few hits dwarf the rest, the axis of heights is compressed towards the top.

    Parameters
    ----------
    selector : ConcordanceTest or ConcordanceScreenResult
        A fitted selector, or the result of `concordance_screen`.
    n_labels : int, default 10
        How many of the hits to name, as far as they fit, up to 200. A screen with no
        hit has its strongest pairs named. Classes take turns. Tests that share a point
        share its label, which only counts them if they are more than three.
    names : sequence, optional
        The features to name instead, whether or not they are hits, as ``to_frame``
        calls them. With several responses, each is named at its strongest test.
    alpha : float, optional
        The largest adjusted p-value of a hit: by default the selector's, or 0.05 for a
        screen. A selector with `k` keeps its own hits.
    {ax_returns_ax}

    Examples
    --------
    >>> from skconcord import ConcordanceTest, concordance_screen, datasets, plot
    >>> screen = datasets.make_drug_screen(n_features=100, rng=0)
    >>> ax = plot.volcano(ConcordanceTest().fit(screen.features, screen.response))
    >>> ax = plot.volcano(concordance_screen(screen.features, screen.response))
    >>> ax = plot.volcano(
    ...     concordance_screen(screen.features, screen.response), names=[3, 7]
    ... )
    """
    n_labels = min(check_integer("n_labels", n_labels, 0), _MAX_NAMES)
    if alpha is not None:
        alpha = check_number("alpha", alpha, 0, 1, closed=True)
    size, wanted = font_size(), _read_names(names)
    if isinstance(selector, ConcordanceScreenResult):
        tests = read_screen(selector, alpha, n_labels, wanted)
    elif isinstance(selector, ConcordanceTest):
        tests = read_selector(selector, alpha, n_labels, wanted)
    else:
        raise TypeError(
            "selector must be the result of concordance_screen, or a fitted "
            f"ConcordanceTest; got a {type(selector).__name__}."
        )
    _, color, coefficient = LOOKS[tests.about["coefficient"]]
    points = np.column_stack([tests.statistic, tests.log_pvalue / -np.log(10)])
    texts, places = tests.names, points[tests.named]
    if wanted is None:
        noun = "pairs" if tests.responses else "features"
        texts, places = _label_points(texts, places, n_labels, noun)
    widest = width_of(texts, size)
    tested = np.isfinite(points).all(axis=1)
    side, chance = _SIDES[tests.alternative], coefficient.chance
    shown = tested & (tests.selected | (side * (points[:, 0] - chance) >= 0))
    shown[tests.named] = True
    groups = _group_hits(tests, tested & tests.selected, color)
    groups.insert(0, ("not selected", tested & ~tests.selected, _UNSELECTED))
    labels = [f"{name} ({np.count_nonzero(rows):,})" for name, rows, _ in groups]
    is_beside = len(groups) > 3  # a long legend would leave the names no room
    if ax is None:
        usual = usual_size()[1]
        rows = np.clip(widest / 60, 0.8, 1.9)  # for each name; short ones share a row
        height = np.clip(rows * height_of(texts, size), usual, 3 * usual)
        beside = width_of(labels, size) + 4 * size if is_beside else 0
        ax = new_axes(max(1.5 * widest - 120, 0) + beside, height)

    drawn = [
        ax.scatter(
            points[rows & shown, 0],
            points[rows & shown, 1],
            linewidths=0,
            label=label,
            rasterized=np.count_nonzero(rows) > MANY_POINTS,
            in_layout=False,
            s=style.get("s", 18),
            color=style["color"],
            marker=style.get("marker"),
        )
        for label, (_, rows, style) in zip(labels, groups, strict=True)
    ]
    mark_as_series(drawn)
    ax.axvline(chance, color=PALE, zorder=0)
    if (cut := _cut(tests)) is not None:
        ax.axhline(cut, color=DARK, linestyle="--", linewidth=0.8, label=tests.cut_name)

    spanned = np.r_[chance, points[shown, 0]]
    low, high = spanned.min(), spanned.max()
    # A margin for short names, whose points are often the outermost.
    margin = min(0.04 + widest / size_of(ax)[0], 0.12) * (high - low) or 1
    low = max(low - (margin / 4 if low == chance else margin), coefficient.lowest)
    high = min(high + (margin / 4 if high == chance else margin), 1)
    limit_x(ax, low, high, drawn)
    ax.set_ylim(0, 1.1 * max(points[tested, 1].max(initial=1), cut or 0))
    if (
        len(places)
        and 0 < _SQUASHED * np.median(places[:, 1]) < ax.get_ylim()[1] > _HIGH
    ):
        bend_axis(ax, "y", "asinh", linear_width=3)
        ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    notes = ", one-sided" if side else ""
    if tests.is_combined:
        notes += f", by {tests.about['coefficient']} and Pearson"
    ax.set_ylabel("$-\\log_{10} p$" + notes)
    name_axis(ax, "x", name_index(tests.about))
    # The legend goes above the line at chance, where all points are low.
    corner = ("left", "center", "right")[round(2 * (chance - low) / (high - low))]
    series_legend(ax, None if is_beside else f"upper {corner}")
    _clear_legend(ax, points[shown])
    if texts:
        from ._names import name_points  # which imports matplotlib

        name_points(ax, texts, places, points[shown], cut)
    return ax


def _label_points(
    names: list[str], places: np.ndarray, most: int, noun: str
) -> tuple[list[str], np.ndarray]:
    """Give each distinct point one label. Of equally high points, name all or none."""
    sharers: dict[tuple[float, ...], list[int]] = {}
    for k, place in enumerate(places.round(9).tolist()):
        sharers.setdefault(tuple(place), []).append(k)
    left_out = {height for _, height in list(sharers)[most:]}
    kept = [own for (_, height), own in sharers.items() if height not in left_out]
    labels = [
        "\n".join(names[k] for k in own)
        if len(own) <= _MAX_JOINED
        else f"{len(own):,} {noun}"
        for own in kept
    ]
    return labels, places[[own[0] for own in kept]]


def _read_names(names: Any) -> list[Any] | None:
    if names is None:
        return None
    is_one = isinstance(names, str) or not isinstance(names, Iterable)
    wanted = [names] if is_one else list(names)
    if len(wanted) > _MAX_NAMES:
        raise ValueError(
            f"names has {len(wanted)} features, and at most {_MAX_NAMES} fit. Pass "
            "fewer, or leave it out to name the top hits."
        )
    return wanted


def _group_hits(
    tests: Tests, hits: np.ndarray, color: str
) -> list[tuple[str, np.ndarray, dict[str, Any]]]:
    """Return the name, the tests and the style of each response that has hits."""
    if not (tests.responses and hits.any()):
        return [("selected", hits, {"color": color})]
    strongest = np.full(len(tests.responses), np.inf)
    np.minimum.at(strongest, tests.response[hits], tests.log_pvalue[hits])
    order = np.argsort(strongest, kind="stable")[: np.isfinite(strongest).sum()]
    shown = np.sort(order[:_MAX_RESPONSES])
    names = [k if isinstance(k, str) else f"response {k}" for k in tests.responses]
    groups = [
        (names[k], hits & (tests.response == k), group_style(place))
        for place, k in enumerate(shown)
    ]
    others = hits & ~np.isin(tests.response, shown)
    if others.any():  # first, to lie beneath the rest
        groups.insert(0, ("other responses", others, {"color": DARK, "marker": "."}))
    return groups


def _clear_legend(ax: Axes, points: np.ndarray) -> None:
    """Raise the top of the Axes until the legend is above the points that it spans."""
    legend: Any = ax.get_legend()
    box = legend.get_window_extent().transformed(ax.transAxes.inverted()).padded(0.03)
    x, y = (ax.transData - ax.transAxes).transform(points).T
    if box.y0 > 0.4:  # or else the Axes are too small for both
        highest = y[(box.x0 < x) & (x < box.x1)].max(initial=box.y0)
        top = (ax.transAxes - ax.transData).transform((0, highest / box.y0))[1]
        ax.set_ylim(0, top)


def _cut(tests: Tests) -> float | None:
    """Return the height that separates significant tests from the rest, if any does."""
    logs, passes = tests.log_pvalue, tests.adjusted <= tests.alpha
    if not passes.any() or tests.alpha == 0:
        return None
    weakest = np.flatnonzero(passes)[logs[passes].argmax()]
    rest = np.nanmin(logs[~passes], initial=np.inf)
    if rest < logs[weakest]:
        return None
    # Up to the next test's, the weakest hit's p-value is adjusted by a fixed factor.
    if logs[weakest] > np.log(_TINY):
        factor = tests.adjusted[weakest] / np.exp(logs[weakest])
    elif np.isnan(factor := _underflowed_factor(tests, weakest)):
        return None
    return np.clip(np.log(tests.alpha / factor), logs[weakest], rest) / -np.log(10)


def _underflowed_factor(tests: Tests, weakest: int) -> float:
    """Return what the correction multiplies the weakest hit's p-value by, or NaN.

    That p-value is too small to divide by, so a stand-in of the same rank is adjusted.
    """
    pvalues = np.exp(tests.log_pvalue)
    stand_ins = np.where(tests.adjusted <= tests.alpha, 0, pvalues)
    stand_ins[weakest] = _TINY
    for correction in tests.corrections:
        adjusted = adjust(pvalues, correction)
        if np.allclose(adjusted, tests.adjusted, atol=_TINY, equal_nan=True):
            return adjust(stand_ins, correction)[weakest] / _TINY
    return np.nan  # each response was corrected apart
