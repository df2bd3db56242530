"""Make Axes, and give them ticks and legends that stay inside the figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._style import series_styles
from ._text import LEADING, fit, font_size, height_of, library, literal, width_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
else:  # matplotlib is optional
    Axes = Any

_LARGEST = 1300, 4000  # points; no name makes a new figure wider or higher
_SHORT_LEGEND = 6  # entries; a longer legend would hide the data
_KEY = 3.5  # the width of a legend less its text, over the size of its font
_MARGIN = 50  # points; what numbers and a label take beside any Axes
# Attributes that we set: on a line of `add_series`, and on Axes before they shrink.
_IS_SERIES, _HOME = "_skconcord_series", "_skconcord_home"


def usual_size() -> np.ndarray:
    """Return the width and the height of a default figure, in points."""
    return 72 * np.array(library("pyplot").rcParams["figure.figsize"])


def new_axes(wider: float = 0, height: float | None = None, **grid: Any) -> Any:
    """Make Axes in a figure of the usual size, made `wider` or given a `height`."""
    size = np.minimum([usual_size()[0] + wider, height or usual_size()[1]], _LARGEST)
    _, axes = library("pyplot").subplots(
        figsize=size / 72, layout="constrained", **grid
    )
    return axes


def axes_for_legend(
    ax: Axes | None, names: Sequence[str], ticks: Sequence[str] = ()
) -> Axes:
    """Return `ax`, or new Axes with room for a legend's names, and `ticks` below."""
    if ax is not None:
        return ax
    size, usual = font_size(), usual_size()[1]
    height = max(usual + 1.5 * width_of(ticks, size), 1.7 * height_of(names, size))
    if _fits_inside(names, usual):
        return new_axes(0, height)
    return new_axes(1.5 * width_of(names, size), height)


def size_of(ax: Axes) -> np.ndarray:
    """Return the width and the height of the Axes, in points."""
    return np.array(ax.bbox.size) * 72 / ax.figure.dpi


def limit_x(ax: Axes, low: float, high: float, points: Sequence[Any]) -> None:
    """Set the limits of x, without cutting in half the `points` that lie on them."""
    transforms = library("transforms")
    ax.set_xlim(low, high)
    roomy = transforms.Bbox.unit().padded(0.015)
    for artist in points:
        artist.set_clip_box(transforms.TransformedBbox(roomy, ax.transAxes))


def bend_axis(ax: Axes, which: str, scale: str, **options: Any) -> None:
    """Give the x or the y axis a "log" or an "asinh" scale, with plain numbers."""
    axis, ticker = ax.xaxis if which == "x" else ax.yaxis, library("ticker")
    getattr(ax, f"set_{which}scale")(scale, **options)
    low, high = axis.get_view_interval()
    powers = np.arange(np.floor(np.log10(low if low > 0 else 1)), np.log10(high))
    steps = [1, 2, 5] if len(powers) <= 4 else [1]
    places = np.outer(10**powers, steps).ravel()
    axis.set_major_locator(ticker.FixedLocator(places if low > 0 else [0, *places], 12))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def name_axis(ax: Axes, which: str, name: str) -> None:
    """Label the x or the y axis with a user's text."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    _write(ax, axis.label, name, "xy".index(which))


def add_title(ax: Axes, title: str) -> None:
    """Give the Axes a title with a user's text."""
    _write(ax, ax.set_title("", fontsize="medium"), title, 0)


def _write(ax: Axes, text: Any, name: str, side: int) -> None:
    """Set a Text that must fit along the width (0) or the height (1) of the Axes."""
    size = float(text.get_fontsize())
    if width_of([name], size) > 0.6 * size_of(ax)[side]:
        _settle(ax)
    (name,), size = fit([name], 0.9 * size_of(ax)[side], np.inf, size)
    text.set(text=name, fontsize=size, **literal(name))
    make_room(ax)


def name_ticks(ax: Axes, which: str, places: ArrayLike, names: Sequence[str]) -> None:
    """Name even ticks with users' text, which may take half of the Axes."""
    axis = ax.xaxis if which == "x" else ax.yaxis
    axis.set_ticks([])
    _settle(ax)
    along, across = size_of(ax) if which == "x" else size_of(ax)[::-1]
    low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
    step = along * np.diff(np.sort(places)).min(initial=abs(high - low))
    step *= 0.8 / abs(high - low)  # the Axes may yet shrink
    size, turn = font_size(), 0
    if which == "y" or width_of(names, size) > 0.7 * step:
        names, size = fit(names, across / 2, step * len(names), size)
        turn = 90 if which == "x" else 0
    axis.set_ticks(places, names, fontsize=size, rotation=turn, **literal(*names))
    make_room(ax)


def add_series(ax: Axes, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """Draw a line that `series_legend` shows, whatever its name."""
    (line,) = ax.plot(x, y, **style)
    line.set_label(name)
    mark_as_series([line])


def mark_as_series(artists: Sequence[Any]) -> None:
    """Have `series_legend` show these lines or points, whatever their names."""
    for artist in artists:
        setattr(artist, _IS_SERIES, True)


def next_styles(ax: Axes, names: Sequence[str]) -> list[dict[str, Any]]:
    """Return styles for new series, which differ from those already drawn."""
    drawn = [str(line.get_label()) for line in ax.lines if hasattr(line, _IS_SERIES)]
    return series_styles([*drawn, *names])[len(drawn) :]


def series_legend(ax: Axes, loc: str | None, title: str = "") -> None:
    """Show all that is labelled. Matplotlib would skip a name such as "_a"."""
    usual = ax.get_legend_handles_labels()[0]
    drawn = [*ax.lines, *ax.collections]
    skipped = [k for k in drawn if hasattr(k, _IS_SERIES) and k not in usual]
    order = {id(artist): place for place, artist in enumerate(ax.get_children())}
    handles = sorted([*usual, *skipped], key=lambda k: order.get(id(k), len(order)))
    legend(ax, [(k, str(k.get_label())) for k in handles], loc, title)


def legend(
    ax: Axes, entries: Sequence[tuple[Any, str]], loc: str | None, title: str = ""
) -> None:
    """Put a legend at `loc`, or beside the Axes if it is large or `loc` is None."""
    handles, names = zip(*entries, strict=True)
    (width, height), size = size_of(ax), font_size()
    rows = [*names, *title.splitlines()]
    inside = loc is not None and _fits_inside(rows, width)
    room = (0.9 if inside else 0.6) * width
    rows, size = fit(rows, max(room - _KEY * size, room / 2), 0.8 * height, size)
    where: dict[str, Any] = {"loc": loc}
    if not inside:
        where = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}
    made = ax.legend(
        handles,
        ["?"] * len(handles),  # see `series_legend`
        title="\n".join(rows[len(names) :]),
        fontsize=size,
        title_fontsize=size,
        labelspacing=LEADING - 1,
        alignment="left",
        **where,
    )
    for text, name in zip(made.get_texts(), rows, strict=False):
        text.set(text=name, **literal(name))
    if not inside:
        make_room(ax)


def make_room(ax: Axes) -> None:
    """Shrink the Axes until the text around them fits the figure and spares others."""
    figure: Any = ax.figure
    if _engine_of(ax) is not None:
        return
    box, point = ax.bbox.frozen(), figure.dpi / 72
    whole: Any = ax.get_tightbbox()
    home = vars(ax).setdefault(_HOME, ax.get_position())
    home = home.transformed(figure.transSubfigure)
    low = np.maximum(home.min - _MARGIN * point, figure.bbox.min)
    right = figure.bbox.x1 if len(figure.axes) == 1 else home.x1 + _MARGIN / 5 * point
    # At another resolution, small text may come out a good deal wider.
    before, after = 1.15 * (box.min - whole.min), 1.15 * (whole.x1 - box.x1)
    end = min(box.x1, min(right, figure.bbox.x1) - after)
    corners = np.array([np.maximum(box.min, low + before), [end, box.y1]])
    if (corners[0] < corners[1]).all() and not np.allclose(corners, box.get_points()):
        in_layout, to_figure = ax.get_in_layout(), figure.transSubfigure.inverted()
        ax.set_position(library("transforms").Bbox(to_figure.transform(corners)))
        ax.set_in_layout(in_layout)


def _engine_of(ax: Axes) -> Any:
    """Return the layout engine that will place the Axes, if any."""
    engine = ax.figure.figure.get_layout_engine()
    is_spent = isinstance(engine, library("layout_engine").PlaceHolderLayoutEngine)
    return None if is_spent or ax.get_subplotspec() is None else engine


def _settle(ax: Axes) -> None:
    """Lay the figure out now, which is slow, so that the Axes have their size."""
    if (engine := _engine_of(ax)) is not None:
        engine.execute(ax.figure.figure)


def _fits_inside(names: Sequence[str], width: float) -> bool:
    return len(names) <= _SHORT_LEGEND and width_of(names, font_size()) < 0.65 * width
