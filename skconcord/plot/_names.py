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
from ._style import DARK, GREY
from ._text import LEADING, fit, font_size, literal, width_of

_CELLS_A_LINE = 3
_SMALLEST = 5  # points; rather than go below, leave the last names out
# Costs, in cells of distance from the named point: to cover or touch a cell that holds
# a point; to lie just above a point that has no name yet; and a fault, which is to
# stray far, or to cross a leader, a name or the cut.
_COVERING, _BLOCKING, _FAULT = 6, 30, 1000
_EFFORT = 2400  # the orders to try at most, times the square of the number of names
_CHEAP = 50  # if no name costs more, no other order is tried
_CANDIDATES = 1500
_MOST_HEIGHT, _MOST_WIDTH = 0.7, 0.75  # shares of the Axes: for all names, and for one


def name_points(
    ax: Axes,
    names: Sequence[str],
    places: np.ndarray,
    others: np.ndarray,
    cut: float | None,
) -> None:
    """Ring and name the points at `places`, sparing the `others` where there is room.

    A name keeps to its point's side of a line at the height `cut`, if it can.
    """
    (width, height), size = size_of(ax), font_size()
    columns = max(1, width // (2 * width_of(names, size) + size))
    lines = sum(1 + name.count("\n") for name in names)
    size = min(
        size, max(_MOST_HEIGHT * height * columns / (lines * LEADING), _SMALLEST)
    )
    names, size = fit(names, _MOST_WIDTH * width, np.inf, size)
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
    # In a crowd, a short leader alone would not say which point is meant.
    ax.plot(
        *places.T, "o", mfc="none", mec=DARK, mew=0.6, markersize=6, in_layout=False
    )
    ax.add_artist(_Arranger(ax, texts, others, cut))


class _Arranger(Artist):
    """Moves the names just before they are drawn, and draws their leaders."""

    zorder = 2.5

    def __init__(
        self, ax: Axes, texts: list[Annotation], others: np.ndarray, cut: float | None
    ) -> None:
        super().__init__()
        self.ax, self.others, self.cut = ax, others, cut
        self.left_as = {text: _state(text) for text in texts}
        self.leaders = LineCollection(
            [], colors=GREY, linewidths=0.6, transform=IdentityTransform()
        )
        self.leaders.set_figure(ax.figure)
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        self.arrange(renderer)
        self.leaders.draw(renderer)

    def arrange(self, renderer: Any) -> None:
        """Place each name that the user has not moved, hidden or removed."""
        texts = [k for k, was in self.left_as.items() if k.axes and _state(k) == was]
        self.leaders.set_segments([])
        if texts:
            self._place_in_best_order(texts, renderer)
        if not all(text.get_visible() for text in texts):
            # Whole rows of text look stiffer, but waste no room.
            self._place_all(texts, _CELLS_A_LINE, renderer)
        self.left_as = {text: _state(text) for text in texts}

    def _place_in_best_order(self, texts: list[Annotation], renderer: Any) -> None:
        """Try the names by importance and from each side, and shuffle on any fault."""
        across, rng = sorted(texts, key=lambda k: k.xy[0]), np.random.default_rng(0)
        orders, totals = [texts, across[::-1], across], []
        for attempt in range(1 + _EFFORT // max(len(texts), 10) ** 2):
            costs = self._place_all(orders[attempt], 1, renderer)
            totals.append(sum(costs))
            if max(costs, default=0) < _CHEAP or (attempt > 1 and min(totals) < _FAULT):
                break
            orders.append([texts[k] for k in rng.permutation(len(texts))])
        if (best := int(np.argmin(totals))) < attempt:
            self._place_all(orders[best], 1, renderer)

    def _place_all(
        self, texts: list[Annotation], stride: int, renderer: Any
    ) -> list[float]:
        """Place the names in this order, and return the cost of each."""
        ax, point = self.ax, self.ax.figure.dpi / 72
        line = LEADING * point * max(float(text.get_fontsize()) for text in texts)
        grid = _Grid(ax.bbox, line / _CELLS_A_LINE, ax.transData.transform(self.others))
        if (legend := ax.get_legend()) is not None:
            grid.block(*legend.get_window_extent(renderer).get_points())
        if self.cut is not None:
            grid.cut = (
                ax.transData.transform((0, self.cut))[1] - grid.origin[1]
            ) / grid.cell
        anchors = ax.transData.transform([text.xy for text in texts])
        for anchor in anchors:
            grid.block(anchor - 3 * point, anchor + 3 * point)

        leaders, costs = [], []
        for k, (text, anchor) in enumerate(zip(texts, anchors, strict=True)):
            if not ax.bbox.padded(1).contains(*anchor):
                continue  # out of view, so matplotlib does not draw it
            text.set_visible(True)
            width = Text.get_window_extent(text, renderer).width + 4 * point
            size = np.array([width, line * (1 + text.get_text().count("\n"))])
            box, cost = grid.claim(anchor, size, stride, anchors[k + 1 :])
            costs.append(cost)
            if box is None:
                text.set_visible(False)
                continue
            text.xyann = tuple((box.mean(axis=0) - anchor) / point)
            leaders.append([anchor, np.clip(anchor, *box)])
        self.leaders.set_segments(leaders)
        return costs


def _state(text: Annotation) -> tuple[Any, bool]:
    return tuple(text.xyann), text.get_visible()


class _Grid:
    """The Axes as square cells, indexed by x and y. Arguments are in pixels."""

    def __init__(self, box: Bbox, cell: float, points: np.ndarray) -> None:
        self.origin, self.cell = box.min, cell
        self.shape = np.maximum(np.array(box.size) // cell, 1).astype(int)
        self.taken, self.named, self.busy, self.led = np.zeros((4, *self.shape), bool)
        self.leaders: list[tuple[np.ndarray, np.ndarray]] = []  # a start, and a step
        self.cut = np.nan  # the height of a line that no name should cross
        cells = (points - self.origin) / cell
        inside = ((cells >= 0) & (cells < self.shape + 1)).all(axis=1)
        self.busy[self._cells(cells[inside])] = True

    def block(self, low: np.ndarray, high: np.ndarray) -> None:
        """Keep every name off a rectangle."""
        ends = (np.array([low, high]) - self.origin) / self.cell
        (x0, y0), (x1, y1) = np.nan_to_num(ends).clip(-1, self.shape).astype(int)
        self.taken[max(x0, 0) : x1 + 1, max(y0, 0) : y1 + 1] = True

    def claim(
        self, anchor: np.ndarray, size: np.ndarray, stride: int, waiting: np.ndarray
    ) -> Any:
        """Take the best free rectangle for a name, before those of `waiting` points.

        Return its corners, or None, and its cost.
        """
        span = np.ceil(size / self.cell - 1e-9).astype(int)
        if (span > self.shape).any():
            return None, 10 * _FAULT
        free = _window_sums(self.taken, span) == 0
        free[:, np.arange(free.shape[1]) % stride > 0] = False
        corners, at = np.argwhere(free), (anchor - self.origin) / self.cell
        if not len(corners):
            return None, 10 * _FAULT
        reach = np.clip(at, corners, corners + span) - at
        covered = _window_sums(np.pad(self.busy, 1), span + 2)[free]
        aside = np.abs(corners[:, 1] + span[1] / 2 - at[1])  # level reads best
        cost = np.hypot(*reach.T) + aside / 4 + _COVERING * covered
        for x, y in (waiting - self.origin) / self.cell:  # leave their way up open
            ahead = corners - [x, y]
            is_over = (ahead[:, 0] < 0) & (ahead[:, 0] > -span[0]) & (ahead[:, 1] > 0)
            cost += _BLOCKING * (is_over & (ahead[:, 1] < 8 * _CELLS_A_LINE))
        faults = (_window_sums(self.led, span)[free] > 0).astype(int)
        faults += np.hypot(*reach.T) > self.shape[0] / 4
        low = corners[:, 1]
        faults += low < self.cut if at[1] >= self.cut else low + span[1] > self.cut
        for start, step in self.leaders:
            faults += _intersect(at, reach, start, step)
        near = np.argsort(cost + _FAULT * faults, kind="stable")[:_CANDIDATES]
        paths = at + reach[near, None] * np.linspace(0, 1, 60)[:, None]
        faults = faults[near] + self.named[self._cells(paths[:, :-1])].any(axis=1)
        # A leader that runs over other points may be taken for theirs.
        passed = self.busy[self._cells(paths)].mean(axis=1) * np.hypot(*reach[near].T)
        cost = cost[near] + _COVERING * passed + _FAULT * faults
        best = np.argmin(cost)
        (x, y), (width, height) = corners[near[best]], span
        self.named[x : x + width, y : y + height] = True
        self.taken |= self.named
        self.led[self._cells(paths[best])] = True
        self.leaders.append((at, reach[near[best]]))
        box = self.origin + self.cell * np.array([[x, y], [x + width, y + height]])
        return box, cost[best]

    def _cells(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        cells = places.astype(int).clip(0, self.shape - 1)
        return cells[..., 0], cells[..., 1]


def _intersect(
    start: np.ndarray, steps: np.ndarray, other: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """Test which segments from `start` cross the one from `other`.

    Two cross if the ends of each lie on opposite sides of the other.
    """

    def turn(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]

    gap = other - start
    parts_other = turn(steps, gap) * turn(steps, gap + step) < 0
    return parts_other & (turn(step, -gap) * turn(step, steps - gap) < 0)


def _window_sums(cells: np.ndarray, span: np.ndarray) -> np.ndarray:
    """Sum the cells of a rectangle of this span, at each place that it can take."""
    sums = np.pad(cells.cumsum(axis=0).cumsum(axis=1), (1, 0))
    x, y = span
    return sums[x:, y:] - sums[:-x, y:] - sums[x:, :-y] + sums[:-x, :-y]
