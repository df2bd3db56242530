import numpy as np

def cumulants(
    k: np.ndarray, c: np.ndarray, tilt: float
) -> tuple[float, float, float]: ...
def log_characteristic(
    k: np.ndarray, c: np.ndarray, tilt: float, points: np.ndarray, period: int
) -> tuple[np.ndarray, np.ndarray]: ...
