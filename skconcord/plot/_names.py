"""Put names beside their points, clear of each other, each time a figure is drawn.

Only then are the size and the scales of the Axes known. This module needs matplotlib.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.text import Annotation, Text
from matplotlib.transforms import Bbox, IdentityTransform

from ._axes import size_of
from ._style import GREY
from ._text import LEADING, fit, font_size, literal, width_of

_CELLS_A_LINE = 3
_SMALLEST = 5  # points; rather than go below, leave the last names out
# Costs, in cells of distance from the named point: to cover or touch a cell that holds
# a point or a leader, to lead through a cell of another name, and to change sides.
_COVERING, _CROSSING, _STRAYING = 4, 20, 25
_CANDIDATES = 3000


def name_points(
    ax: Axes, names: Sequence[str], places: np.ndarray, others: np.ndarray
) -> None:
    """Name the points at `places`, sparing the `others` where there is room.

    A name keeps to its point's half of the Axes, if it can.
    """
    (width, height), size = size_of(ax), font_size()
    columns = max(1, width // (2 * width_of(names, size) + size))
    height = max(0.7 * height * columns, len(names) * _SMALLEST * LEADING)
    names, size = fit(names, 0.75 * width, height, size)
    texts = [
        ax.annotate(
            name,
            place,
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=size,
            in_layout=False,
            **literal(name),
        )
        for name, place in zip(names, places, strict=True)
    ]
    ax.add_artist(_Arranger(ax, texts, others))


class _Arranger(Artist):
    """Moves the names just before they are drawn, and draws their leaders."""

    zorder = 2.5

    def __init__(self, ax: Axes, texts: list[Annotation], others: np.ndarray) -> None:
        super().__init__()
        self.ax, self.others = ax, others
        self.left_as = {text: _state(text) for text in texts}
        self.leaders = LineCollection(
            [], colors=GREY, linewidths=0.6, transform=IdentityTransform()
        )
        self.leaders.set_figure(ax.figure)
        self.set_in_layout(False)
        self.arrange(None)

    def draw(self, renderer: Any) -> None:
        self.arrange(renderer)
        self.leaders.draw(renderer)

    def arrange(self, renderer: Any) -> None:
        """Place each name that the user has not moved, hidden or removed."""
        texts = [k for k, was in self.left_as.items() if k.axes and _state(k) == was]
        self.leaders.set_segments([])
        # Whole rows of text look stiffer, but waste no room.
        for stride in (1, _CELLS_A_LINE) if texts else ():
            if self._place_all(texts, stride, renderer):
                break
        self.left_as = {text: _state(text) for text in texts}

    def _place_all(self, texts: list[Annotation], stride: int, renderer: Any) -> bool:
        ax, point = self.ax, self.ax.figure.dpi / 72
        line = LEADING * point * max(float(text.get_fontsize()) for text in texts)
        grid = _Grid(ax.bbox, line / _CELLS_A_LINE, ax.transData.transform(self.others))
        if (legend := ax.get_legend()) is not None:
            grid.block(*legend.get_window_extent(renderer).get_points())
        anchors = ax.transData.transform([text.xy for text in texts])
        for anchor in anchors:
            grid.block(anchor - 2 * point, anchor + 2 * point)

        leaders, complete = [], True
        for text, anchor in zip(texts, anchors, strict=True):
            if not ax.bbox.padded(1).contains(*anchor):
                continue  # out of view, so matplotlib does not draw it
            text.set_visible(True)
            width = Text.get_window_extent(text, renderer).width + 4 * point
            size = np.array([width, line * (1 + text.get_text().count("\n"))])
            box = grid.claim(anchor, size, stride)
            if box is None:
                text.set_visible(complete := False)
                continue
            text.xyann = tuple((box.mean(axis=0) - anchor) / point)
            leaders.append([anchor, np.clip(anchor, *box)])
        self.leaders.set_segments(leaders)
        return complete


def _state(text: Annotation) -> tuple[Any, bool]:
    return tuple(text.xyann), text.get_visible()


class _Grid:
    """The Axes as square cells, indexed by x and y. Arguments are in pixels."""

    def __init__(self, box: Bbox, cell: float, points: np.ndarray) -> None:
        self.origin, self.cell = box.min, cell
        self.shape = np.maximum(np.array(box.size) // cell, 1).astype(int)
        self.taken, self.named, self.busy = np.zeros((3, *self.shape), bool)
        cells = (points - self.origin) / cell
        self._touch(cells[((cells >= 0) & (cells < self.shape + 1)).all(axis=1)])

    def block(self, low: np.ndarray, high: np.ndarray) -> None:
        """Keep every name off a rectangle."""
        ends = (np.array([low, high]) - self.origin) / self.cell
        (x0, y0), (x1, y1) = np.nan_to_num(ends).clip(-1, self.shape).astype(int)
        self.taken[max(x0, 0) : x1 + 1, max(y0, 0) : y1 + 1] = True

    def claim(self, anchor: np.ndarray, size: np.ndarray, stride: int) -> Any:
        """Take the best free rectangle for a name, and return its corners, or None."""
        span = np.ceil(size / self.cell - 1e-9).astype(int)
        if (span > self.shape).any():
            return None
        free = _window_sums(self.taken, span) == 0
        free[:, np.arange(free.shape[1]) % stride > 0] = False
        corners, at = np.argwhere(free), (anchor - self.origin) / self.cell
        if not len(corners):
            return None
        reach = np.clip(at, corners, corners + span) - at
        covered = _window_sums(np.pad(self.busy, 1), span + 2)[free]
        aside = np.abs(corners[:, 1] + span[1] / 2 - at[1])  # level reads best
        cost = np.hypot(*reach.T) + aside / 4 + _COVERING * covered
        middle = self.shape[0] / 2
        cost += _STRAYING * ((corners[:, 0] + span[0] / 2 > middle) != (at[0] > middle))
        near = np.argsort(cost, kind="stable")[:_CANDIDATES]
        paths = at + reach[near, None] * np.linspace(0, 1, 40)[:, None]
        crossed = self.named[self._cells(paths[:, :-1])].mean(axis=1) * np.hypot(
            *reach[near].T
        )
        best = np.argmin(cost[near] + _CROSSING * crossed)
        (x, y), (width, height) = corners[near[best]], span
        self.named[x : x + width, y : y + height] = True
        self.taken |= self.named
        self._touch(paths[best])
        return self.origin + self.cell * np.array([[x, y], [x + width, y + height]])

    def _touch(self, places: np.ndarray) -> None:
        self.busy[self._cells(places)] = True

    def _cells(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells = places.astype(int).clip(0, self.shape - 1)
        return cells[..., 0], cells[..., 1]


def _window_sums(cells: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Sum the cells of a rectangle of this span, at each place that it can take."""
    sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), (1, 0))
    x, y = span
    return sums[x:, y:] - sums[:-x, y:] - sums[x:, :-y] + sums[:-x, :-y]
