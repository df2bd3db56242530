"""`forest`."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._inputs.containers.series import is_from
from .._stats.display import show_pvalue
from .._stats.result import ConcordanceTestResult
from .._stats.strata import count_units, on_logit_scale, split_strata
from ._axes import (
    Axes,
    add_title,
    limit_x,
    make_room,
    name_axis,
    name_ticks,
    new_axes,
    size_of,
)
from ._style import DARK, GREY, LOOKS, name_index
from ._text import font_size, height_of, join_names, width_of

_MAX_ROWS = 200
_MARGINS = 90  # points above and below the rows
_OVERALL = "overall"
_LEFT_OUT = "left out of Q"  # a column that is added to the strata of a result
_LABELS = "feature", "response", "stratum"


def forest(frame: Any, *, ax: Axes | None = None) -> Axes:
    """Draw each row's statistic with its interval: the strata of a hit, or many hits.

    A square's area grows with the pairs that count, so the large squares are the strata
    that drive a stratified statistic. A hollow square has no interval: none was asked
    for, or no observation carries the statistic.

    Parameters
    ----------
    frame : ConcordanceTestResult or pandas.DataFrame
        The result of one test is drawn as its strata, a diamond for the whole, and its
        `~ConcordanceTestResult.heterogeneity`; strata that take no part in that are
        marked "not in Q". Named variables give a title to Axes that have none.
        A frame is from ``by_stratum`` or ``to_frame``, and only its rows, at most 200,
        are drawn, from the top in their order.
        The axis and the line at chance come from ``frame.attrs["coefficient"]``, such
        as "rCI", which a CSV file does not keep. The index, unless it only numbers the
        rows, and the columns ``feature``, ``response`` and ``stratum`` label the rows.
    {ax_returns_ax}

    Examples
    --------
    >>> from skconcord import concordance_test, datasets, plot
    >>> screen = datasets.make_drug_screen(n_features=20, rng=0)
    >>> x = screen.features[:, screen.biomarkers[0]]
    >>> result = concordance_test(x, screen.response, strata=screen.tissues, rng=0)
    >>> ax = plot.forest(result)
    >>> ax = plot.forest(result.by_stratum().head(3))
    """
    result, summary = frame, dict[str, str]()
    if isinstance(result, ConcordanceTestResult):
        frame, summary = _summarise(result)
    _check_frame(frame)
    statistic, low, high = (_numbers(frame, k) for k in ("statistic", "low", "high"))
    names, partner = _row_names(frame)
    pairs, units = _numbers(frame, "n_pairs"), frame.attrs.get("units", {})
    counts = [units.get(str(label), {}) for label in frame.index.tolist()]
    sizes = _numbers(frame, "n_obs")
    notes = list(map(_note, statistic, low, high, sizes, pairs, counts))
    for place in np.flatnonzero((_numbers(frame, _LEFT_OUT) == 1) & (pairs > 0)):
        notes[place] += ", not in Q"
    names, notes = [*names, *summary], [*notes, *summary.values()]
    if ax is None:
        size = font_size()
        wider = max(1.6 * width_of(names, size) + 2 * width_of(notes, size) - 320, 0)
        ax = new_axes(wider, _MARGINS + 1.65 * height_of(names, size))

    look = LOOKS.get(frame.attrs.get("coefficient"))
    color, rows = look.color if look else DARK, np.arange(len(frame))
    ax.set_ylim(len(names) - 0.4, -0.6)
    largest = min(9, 0.8 * size_of(ax)[1] / len(names)) ** 2
    pairs = np.nan_to_num(pairs)
    areas = largest * (0.12 + 0.88 * pairs / pairs.max() if pairs.any() else 0.5)
    ax.hlines(rows, low, high, color=color, linewidth=1.2)
    faces = np.where(np.isnan(low + high), "white", color).tolist()
    squares = ax.scatter(
        statistic, rows, areas, marker="s", facecolor=faces, edgecolor=color, zorder=3
    )
    if summary:
        row, middle = len(frame) + [*summary].index(_OVERALL), result.statistic.item()
        start, end = np.ravel(result.confidence_interval())
        diamond = [start, middle, end, middle], row + np.array([0, 0.3, 0, -0.3])
        ax.fill(*diamond, color=DARK, linewidth=0.5, zorder=3)
        ax.axvline(middle, color=DARK, linestyle=":", linewidth=0.8, zorder=0)
        ax.axhline(row - 0.5, color=GREY, linewidth=0.5)
    if look:
        ax.axvline(look.coefficient.chance, color=GREY, linewidth=0.8, zorder=0)
        start, end = ax.get_xlim()
        limit_x(ax, max(start, look.coefficient.lowest), min(end, 1), [squares])

    ax.tick_params(axis="y", length=0)
    name_ticks(ax, "y", range(len(names)), names)
    size = float(ax.get_yticklabels()[0].get_fontsize())
    size *= min(1, 0.45 * size_of(ax)[0] / width_of(notes, size))
    for row, note in enumerate(notes):
        coordinates = ax.get_yaxis_transform(), "offset points"
        ax.annotate(note, (1, row), (8, 0), *coordinates, va="center", fontsize=size)
    make_room(ax)
    about = dict(frame.attrs)
    if "ties" in frame:  # which a file keeps
        rules = set(frame["ties"].fillna("ignore"))
        about["ties"] = rules.pop() if len(rules) == 1 else "several"
    name_axis(ax, "x", name_index(about, partner))
    has_title = ax.get_title("left") or ax.get_title() or ax.get_title("right")
    if summary and "variables" in result._wording and not has_title:
        add_title(ax, " and ".join(result._wording["variables"]))
    return ax


def _summarise(result: ConcordanceTestResult) -> tuple[Any, dict[str, str]]:
    """Return a test's strata that have pairs, and the note of each row below them."""
    if np.size(result.statistic) != 1:
        raise ValueError(
            f"This result has {np.size(result.statistic):,} tests. Draw its "
            "to_frame(), or test one feature to see its strata."
        )
    (whole,) = result.to_frame().itertuples()
    if np.isnan(whole.statistic):
        raise ValueError(
            "The statistic is NaN, so there is nothing to draw. Print the result to "
            "see why; if values are missing, test with nan_policy='omit'."
        )
    strata, summary = result.by_stratum(), {}
    count = strata["statistic"].count()
    if count + (len(strata) == count + 1) > _MAX_ROWS:  # a lone empty one gets a row
        raise ValueError(
            f"The test has {len(strata):,} strata, and at most {_MAX_ROWS} fit. Draw "
            "some rows of its by_stratum(), or its to_frame() for the whole."
        )
    ((_, estimate),) = result._estimates()
    test = ""
    if count > 1:
        q, df, pvalue, i2 = np.ravel(result.heterogeneity())
        test = "too few rows to test"
        if not np.isnan(q):
            test = f"Q = {q:.1f}, df = {df:.0f}, p = {pvalue:.2g}, I\u00b2 = {i2:.0%}"
            each = split_strata(estimate, result._problem.strata)
            strata[_LEFT_OUT] = [on_logit_scale(own) is None for _, own in each]
    with suppress(TypeError):
        strata = strata.sort_index()
    is_empty = strata["statistic"].isna()
    if is_empty.sum() > 1:
        n_obs, strata = strata["n_obs"][is_empty].sum(), strata[~is_empty]
        summary[f"{is_empty.sum():,} other strata"] = f"no pairs, n = {n_obs:,}"
    numbers = whole.statistic, whole.low, whole.high, whole.n_obs, 0
    note = _note(*numbers, count_units(estimate, result._problem))
    summary[_OVERALL] = f"{note}, p = {show_pvalue(whole.log_pvalue)}"
    return strata, summary | ({"heterogeneity": test} if test else {})


def _check_frame(frame: Any) -> None:
    if not is_from("pandas", frame, "DataFrame"):
        raise TypeError(
            "frame must be the result of one concordance_test, or a pandas DataFrame "
            f"from a result's by_stratum() or to_frame(); got a {type(frame).__name__}."
        )
    if "statistic" not in frame:
        raise ValueError(
            "frame has no column 'statistic'. Rename the one to draw, and any ends of "
            "its intervals to 'low' and 'high'."
        )
    if not len(frame):
        raise ValueError(
            "frame has 0 rows. If a screen has no hit, to_frame(top=20) without alpha "
            "gives its strongest pairs."
        )
    if len(frame) > _MAX_ROWS:
        raise ValueError(
            f"frame has {len(frame):,} rows, and at most {_MAX_ROWS} fit. Choose some, "
            "as with frame.head(20)."
        )


def _numbers(frame: Any, column: str) -> np.ndarray:
    if column not in frame:
        return np.full(len(frame), np.nan)
    return frame[column].to_numpy(float, na_value=np.nan)


def _row_names(frame: Any) -> tuple[list[str], str]:
    """Return each row's name, and words for the variable that all rows share."""
    index = frame.index
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    columns = [frame[k] for k in _LABELS if k in frame and k not in index.names]
    # Beside columns of labels, an unnamed last level of integers is only row numbers.
    is_labelled = columns or any(k in _LABELS for k in index.names)
    if is_labelled and levels[-1].name is None and levels[-1].dtype.kind in "iu":
        levels.pop()
    parts, partner = levels + columns, ""
    variables = [part for part in parts if part.name in _LABELS]
    variables.sort(key=lambda part: _LABELS.index(part.name), reverse=True)
    for shared in variables if len(variables) == 2 and len(frame) > 1 else []:
        if len(set(map(str, shared))) == 1:
            parts, label = [k for k in parts if k is not shared], shared.tolist()[0]
            partner = "" if isinstance(label, int) else f" with {label}"
            break
    return join_names(*(part.tolist() for part in parts)), partner


def _note(
    statistic: float,
    low: float,
    high: float,
    n_obs: float,
    pairs: float,
    units: dict[str, int],
) -> str:
    parts = ["no pairs" if np.isnan(statistic) else f"{statistic:.2f}"]
    if not np.isnan(low + high):
        parts[0] += f" ({low:.2f} to {high:.2f})"
    if not np.isnan(n_obs):
        parts.append(f"n = {n_obs:,.0f}")
    parts += [f"{n:,} {name[:-1] if n == 1 else name}" for name, n in units.items()]
    if pairs > 0:
        count = f"{pairs:,.0f}" if pairs >= 1 else f"{pairs:.1g}"  # a kernel's weight
        parts.append("1 pair" if count == "1" else f"{count} pairs")
    return ", ".join(parts)
