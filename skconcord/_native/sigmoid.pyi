from typing import Any

import numpy as np

from .ordering import Ordering
from .statistic import Statistic

class SigmoidStatistic(Statistic):
    def __init__(
        self, x: Ordering, y: Ordering, total: float, kernel_x: Any, kernel_y: Any
    ) -> None: ...
    def partners(
        self, match: np.ndarray, weights: np.ndarray, above: bool
    ) -> np.ndarray: ...
