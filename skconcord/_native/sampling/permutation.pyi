import numpy as np

from ..statistic import Statistic

def sample(
    statistic: Statistic, match: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray: ...
def enumerate_next(
    statistic: Statistic, groups: np.ndarray, count: int
) -> np.ndarray: ...
def shuffled(
    starts: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray: ...
