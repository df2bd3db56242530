import numpy as np

from .order.ordering import Ordering
from .side import Side

def pair_scores(
    side: Side, orderings: list[Ordering], shared: Ordering
) -> tuple[np.ndarray, ...]: ...
def adjust(
    table: np.ndarray,
    rows: np.ndarray,
    sizes: np.ndarray,
    basis: np.ndarray,
    factors: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]: ...
def correlate(
    x: np.ndarray, y: np.ndarray, starts: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]: ...
def series_tails(
    cumulants: np.ndarray, totals: np.ndarray, steps: np.ndarray, sizes: np.ndarray
) -> np.ndarray: ...
