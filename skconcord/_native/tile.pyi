import numpy as np

from .order.ordering import Ordering
from .side import Side
from .statistic import Statistic

DEVIATE: np.dtype
RECORD: np.dtype

def make_record(
    ties: str,
    concordant: float,
    discordant: float,
    by_x: float,
    by_y: float,
    pairs: float,
) -> np.void: ...

class Tail: ...
class MaskedMoments: ...

class Measurer:
    def __init__(
        self,
        statistic: Statistic | None,
        x: Side,
        y: Side,
        ties: str,
        xs: list[Ordering],
        ys: list[Ordering],
        i: np.ndarray,
        j: np.ndarray,
    ) -> None: ...
    def set_tests(self, features_in_y: bool, max_enumerated: float) -> None: ...
    def set_masks(self, masks: MaskedMoments, order: np.ndarray) -> None: ...
    def measure(
        self, min_rows: int, sums: np.ndarray | None = None, tail: Tail | None = None
    ) -> np.ndarray: ...
    def exact_tails(self, measured: np.ndarray, which: np.ndarray) -> np.ndarray: ...
    def approximate(
        self,
        tail: Tail,
        measured: np.ndarray,
        which: np.ndarray,
        statistics: np.ndarray,
    ) -> np.ndarray: ...
    def null_keys(self, measured: np.ndarray, which: np.ndarray) -> np.ndarray: ...
