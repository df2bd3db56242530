import numpy as np

SUMS: np.dtype

def correlate(
    table: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    sizes: np.ndarray,
    links: np.ndarray,
    factors: np.ndarray,
    y: np.ndarray,
) -> np.ndarray: ...
def series_tails(
    cumulants: np.ndarray, totals: np.ndarray, steps: np.ndarray, sizes: np.ndarray
) -> np.ndarray: ...
