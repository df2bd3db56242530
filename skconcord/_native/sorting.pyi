import numpy as np

def sort_rows(
    values: np.ndarray, missing: np.ndarray | None, observed: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]: ...
