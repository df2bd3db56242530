import numpy as np

def sum_clusters(
    rows: np.ndarray, y: np.ndarray, order: np.ndarray, sizes: np.ndarray
) -> tuple[np.ndarray, ...]: ...
def are_constant(
    rows: np.ndarray, firsts: np.ndarray, tolerance: float
) -> np.ndarray: ...
def find_roots(
    means: np.ndarray,
    within: np.ndarray,
    sizes: np.ndarray,
    groups: np.ndarray,
    least: float,
) -> np.ndarray: ...
def reflect_residuals(
    means: np.ndarray, roots: np.ndarray, groups: np.ndarray
) -> np.ndarray: ...
