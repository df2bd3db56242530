import numpy as np

from .tables import Tables

class EdgeworthNull:
    def __init__(self, tables: Tables, is_ratio: bool) -> None: ...
    def tails(self, which: np.ndarray, side: int) -> np.ndarray: ...
