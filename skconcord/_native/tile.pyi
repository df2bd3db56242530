import numpy as np

from .ordering import Ordering
from .side import Side
from .statistic import Statistic

RECORD: np.dtype

class Measurer:
    def __init__(
        self,
        statistic: Statistic | None,
        x: Side,
        y: Side,
        ties: str,
        tests: bool,
        min_rows: int,
    ) -> None: ...
    def measure(self, xs: list[Ordering], ys: list[Ordering]) -> np.ndarray: ...
