import numpy as np

from .tables import Tables

TABULATED: dict[str, int]

class TableNull:
    def __init__(
        self,
        tables: Tables,
        coefficient: str,
        is_ratio: bool,
        max_enumerated: float,
        exact_work: float,
        work: float,
    ) -> None: ...
    def tails(self, which: np.ndarray, side: int) -> np.ndarray: ...
