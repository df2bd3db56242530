from collections.abc import Callable
from typing import Any

import numpy as np

from .order.ordering import Ordering

def find_index(concordant: float, discordant: float, total: float) -> float: ...

class Statistic:
    def __init__(
        self,
        x: Ordering | None = None,
        y: Ordering | None = None,
        fixed_total: float | None = None,
    ) -> None: ...
    def sums(self, match: np.ndarray) -> tuple[float, float]: ...

class CallbackStatistic(Statistic):
    def __init__(
        self, function: Callable[[Any], tuple[float, float]], *variables: Any
    ) -> None: ...
