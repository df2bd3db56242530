"""Choose between the baseline and AVX2 builds of the hot modules."""

import os
from importlib import import_module
from importlib.util import find_spec

from . import counter, saddlepoint, sigmoid
from .cpu import has_avx2

__all__ = ["counter", "saddlepoint", "sigmoid", "use"]

HOT = [name for name in __all__ if name != "use"]
_AVX2_IS_BUILT = all(find_spec(f".{name}_avx2", __package__) for name in HOT)
AVAILABLE = ("baseline", "avx2") if _AVX2_IS_BUILT and has_avx2() else ("baseline",)


def use(build: str) -> None:
    """Bind the hot modules to one build."""
    if build not in AVAILABLE:
        raise ValueError(f"SKCONCORD_SIMD must be one of {AVAILABLE}, not {build!r}.")
    suffix = "" if build == "baseline" else f"_{build}"
    for name in HOT:
        globals()[name] = import_module(f".{name}{suffix}", __package__)


use(os.environ.get("SKCONCORD_SIMD") or AVAILABLE[-1])
