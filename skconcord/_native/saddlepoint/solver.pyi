from collections.abc import Iterable

import numpy as np

from ..tile import Tail

class Saddlepoint(Tail): ...

def r_stars(r: np.ndarray, u: np.ndarray) -> np.ndarray: ...
def _swap_error_factors(factors: Iterable[float]) -> list[float]: ...
