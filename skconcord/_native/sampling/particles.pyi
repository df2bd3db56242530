import numpy as np

from ..statistic import Statistic

class Particles:
    heights: np.ndarray
    changed: int
    tried: int
    refused: int
    widest: int
    def __init__(
        self,
        statistic: Statistic,
        matches: np.ndarray,
        picks: np.ndarray,
        sign: float,
        tolerance: float,
    ) -> None: ...
    def copy(self, sources: np.ndarray, targets: np.ndarray) -> None: ...
    def mix(
        self,
        level: float,
        share: float,
        swaps: int,
        reach: int,
        rng: np.random.Generator,
    ) -> None: ...
