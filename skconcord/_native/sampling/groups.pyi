import numpy as np

from ..order.ordering import Ordering

def sample_groups(
    ordering: Ordering,
    lower: np.ndarray,
    higher: np.ndarray,
    sizes: np.ndarray,
    seeds: np.ndarray,
) -> np.ndarray: ...
