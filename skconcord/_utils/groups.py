"""Rows in groups that lie side by side."""

from collections.abc import Iterator

import numpy as np


def arrange(labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return an order that puts equal labels together, and the size of each group."""
    return np.argsort(labels, kind="stable"), np.unique(labels, return_counts=True)[1]


def group_means(
    values: np.ndarray, sizes: np.ndarray, weights: np.ndarray | None = None
) -> np.ndarray:
    """Give each row of a matrix the mean of its group."""
    starts = np.cumsum(sizes) - sizes
    if weights is None:
        means = np.add.reduceat(values, starts) / sizes[:, None]
    else:
        means = np.add.reduceat(values * weights, starts)
        means /= np.add.reduceat(weights, starts)
    return means.repeat(sizes, axis=0)


def split_by_code(codes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Yield each distinct code with its places."""
    order = np.argsort(codes, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        if len(places):
            yield int(codes[places[0]]), places
