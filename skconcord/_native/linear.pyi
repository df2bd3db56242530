import numpy as np

from .order.ordering import Ordering
from .side import Side
from .statistic import Statistic

def cumulants(a: np.ndarray, b: np.ndarray) -> tuple[float, ...]: ...
def unit_scores(ordering: Ordering, scores: str) -> np.ndarray: ...

class ScoreSide(Side):
    def __init__(self, scores: str) -> None: ...

class LinearStatistic(Statistic):
    def __init__(
        self, x: Ordering, y: Ordering, a: np.ndarray, b: np.ndarray
    ) -> None: ...
