import numpy as np

from .order.ordering import Ordering
from .side import Side

def pair_scores(
    side: Side, orderings: list[Ordering], shared: Ordering
) -> tuple[np.ndarray, ...]: ...
def subtract_fit(
    scores: np.ndarray, order: np.ndarray, sizes: np.ndarray, fitted: np.ndarray
) -> None: ...
def correlate(
    x: np.ndarray, y: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def series_tails(
    cumulants: np.ndarray, totals: np.ndarray, steps: np.ndarray, sizes: np.ndarray
) -> np.ndarray: ...
