import numpy as np

from .tables import Tables

class SparseTables(Tables):
    def __init__(
        self,
        starts: np.ndarray,
        rows: np.ndarray,
        values: np.ndarray,
        codes: np.ndarray,
        sizes: np.ndarray,
        has_reference: bool,
        i: np.ndarray,
        j: np.ndarray,
    ) -> None: ...
    def measure(
        self, ties: str, min_rows: int, max_enumerated: float
    ) -> np.ndarray: ...
    def null_keys(self, which: np.ndarray) -> np.ndarray: ...
    def uncertainties(self, indices: np.ndarray, ties: str) -> np.ndarray: ...
