"""Choose between the baseline and AVX2 builds of the hot modules."""

import os
from importlib import import_module
from importlib.util import find_spec

from . import linear, masked, permuted
from .count import bitsets, counter
from .kernel import sigmoid
from .saddlepoint import solver as saddlepoint
from .support.cpu import has_avx2

__all__ = [
    "bitsets",
    "counter",
    "linear",
    "masked",
    "permuted",
    "saddlepoint",
    "sigmoid",
    "use",
]

HOT = {name: globals()[name].__name__ for name in __all__ if name != "use"}
_AVX2_IS_BUILT = all(find_spec(f"{path}_avx2") for path in HOT.values())
AVAILABLE = ("baseline", "avx2") if _AVX2_IS_BUILT and has_avx2() else ("baseline",)


def use(build: str) -> None:
    """Bind the hot modules to one build."""
    if build not in AVAILABLE:
        raise ValueError(f"SKCONCORD_SIMD must be one of {AVAILABLE}, not {build!r}.")
    suffix = "" if build == "baseline" else f"_{build}"
    for name, path in HOT.items():
        globals()[name] = import_module(path + suffix)


use(os.environ.get("SKCONCORD_SIMD") or AVAILABLE[-1])
