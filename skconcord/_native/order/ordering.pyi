import numpy as np

class Ordering:
    starts: np.ndarray
    rows: np.ndarray
    ranks: np.ndarray
    below: np.ndarray
    above: np.ndarray
    values: np.ndarray
    observed: np.ndarray | None
    delta: float
    size: int
    strict: bool
    def __init__(
        self,
        n_rows: int,
        starts: np.ndarray,
        rows: np.ndarray,
        values: np.ndarray,
        observed: np.ndarray | None,
        delta: float,
    ) -> None: ...
    @property
    def n_ordered(self) -> int: ...
    @property
    def checksum(self) -> int: ...
    def restrict(self, other: Ordering) -> Ordering: ...
    def count_beyond(self, delta: float) -> int: ...
    def match(self, other: Ordering) -> np.ndarray: ...
