from collections.abc import Callable

import numpy as np

class Side:
    def __init__(self, by_value: bool = False) -> None: ...

class CallbackSide(Side):
    def __init__(
        self,
        weigh_ranks: Callable[[], tuple[np.ndarray, ...]],
        weigh_cut: Callable[[int, bytes, int], np.ndarray],
    ) -> None: ...
