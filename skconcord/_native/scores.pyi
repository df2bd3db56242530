import numpy as np

from .order.ordering import Ordering
from .side import Side

def pair_scores(
    side: Side, orderings: list[Ordering], shared: Ordering
) -> tuple[np.ndarray, ...]: ...
