"""Lay any variable along an axis: numbers, labels, times, and its noise."""

from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from .._design.regression.basis import remove
from .._design.regression.terms import Terms
from .._inputs.containers.table import SourceTable
from .._inputs.kernels import SigmoidKernel
from .._inputs.rows import face_values
from .._inputs.values.column import TIMES, Column
from .._stats.wording import column_name, label_order
from ._text import show_label

_FEW_VALUES = 5  # points that share so few values are spread, to be seen
_LARGEST = 1e300  # beyond it, the arithmetic of an axis overflows
# A log axis helps if the median lies under the first of these shares of a linear axis,
# and would not lie over the second.
_CROWDED, _CROWDED_IN_LOGS = 0.1, 0.75
_JITTER = 0.3  # of the smallest gap


@dataclass
class Scale:
    """Where a variable's observations go, and what its axis says."""

    name: str
    places: np.ndarray
    ticks: dict[float, str] = field(default_factory=dict)
    order: str = ""  # of labels, in words
    noise: float = 0  # the largest difference that it hides
    spread: float = 0  # how far a point may be drawn from its value
    has_unit: bool = False  # the places are the values themselves
    groups: np.ndarray | None = None  # each row's value, if it is one of the `ticks`


def make_scale(table: SourceTable, column: Column, rows: np.ndarray) -> Scale:
    """Lay out these rows of a table's only column."""
    name, values = column_name(table), column.floats()[rows]
    if column.stands_for == TIMES or np.abs(values).max() > _LARGEST:
        return Scale(f"{name} (rank)", stats.rankdata(column.values[rows]))

    scale = Scale(name, values, noise=_noise(column, np.ptp(values)))
    distinct, firsts = np.unique(values, return_index=True)
    is_few = len(distinct) <= min(_FEW_VALUES, len(values) / 3)
    has_labels = bool(label_order(table))
    if has_labels or (is_few and column.observed is None):
        faces = face_values(table, [0])[0][rows[firsts]].tolist()
        labels = list(map(show_label, faces))
        scale.ticks, scale.groups = dict(zip(distinct, labels, strict=True)), values
        if has_labels:
            order = " < ".join(labels) if len(labels) == 2 else "in increasing order"
            scale.order = f" ({order})"
    if (is_few or has_labels) and len(distinct) > 1:
        scale.spread = _JITTER * np.diff(distinct).min()
        rng = np.random.default_rng(list(table.name.encode()))  # x's is not y's
        scale.places = values + scale.spread * rng.uniform(-1, 1, len(values))
    scale.has_unit = scale.groups is None and not is_few
    return scale


def partial_residuals(
    values: np.ndarray, groups: np.ndarray, terms: Terms, rows: np.ndarray
) -> np.ndarray:
    """Fit the groups and the terms by least squares, and take out the terms' part.

    That keeps the values' unit and mean, and the adjusted difference between groups.
    """
    dummies = groups[:, None] == np.unique(groups)[1:]
    order, sizes, basis = terms.span(rows)
    left = remove(np.c_[values, dummies][order], sizes, basis)
    effects = np.linalg.lstsq(left[:, 1:], left[:, 0], rcond=1e-8)[0]
    adjusted = values.mean() + (dummies - dummies.mean(axis=0)) @ effects
    adjusted[order] += left[:, 0] - left[:, 1:] @ effects
    return adjusted


def suits_logs(scale: Scale) -> bool:
    """Test for positive, skewed values that a log axis would spread out."""
    low, median, high = np.quantile(scale.places, [0, 0.5, 1])
    if not scale.has_unit or scale.noise or not 0 < low < median:
        return False
    share, log_share = (median - low) / (high - low), np.log(median / low)
    return share < _CROWDED and log_share < _CROWDED_IN_LOGS * np.log(high / low)


def _noise(column: Column, span: float) -> float:
    """Return the difference up to which a pair is dropped, or weighs under half."""
    kernel = column.kernel
    if kernel is None:
        return column.delta
    if isinstance(kernel, SigmoidKernel):
        return max(column.delta, kernel.midpoint)
    grid = np.linspace(0, span, 1001)
    weights = kernel(grid[1:])
    return max(column.delta, grid[np.argmax(weights >= weights.max() / 2)])
