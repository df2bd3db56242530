import numpy as np

from ..order.ordering import Ordering
from ..statistic import Statistic

class TableStatistic(Statistic):
    def __init__(
        self,
        x: Ordering,
        y: Ordering,
        fixed_total: float | None,
        a: np.ndarray,
        b: np.ndarray,
        x_has_kernel: bool,
    ) -> None: ...
