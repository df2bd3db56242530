import numpy as np

from .tables import Tables

class TableSampler:
    cost: float
    has_table: bool
    def __init__(self, tables: Tables, total: float | None) -> None: ...
    def sample(self, count: int, rng: np.random.Generator) -> np.ndarray: ...
