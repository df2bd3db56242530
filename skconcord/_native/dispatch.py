"""Choose between the baseline and AVX2 builds of the hot modules."""

import os
from importlib import import_module

from . import counter, sigmoid
from .cpu import has_avx2

__all__ = ["counter", "sigmoid", "use"]

AVAILABLE = ("baseline", "avx2") if has_avx2() else ("baseline",)


def use(build: str) -> None:
    """Bind `counter` and `sigmoid` to one build."""
    if build not in AVAILABLE:
        raise ValueError(f"SKCONCORD_SIMD must be one of {AVAILABLE}, not {build!r}.")
    suffix = "" if build == "baseline" else f"_{build}"
    for name in ("counter", "sigmoid"):
        globals()[name] = import_module(f".{name}{suffix}", __package__)


use(os.environ.get("SKCONCORD_SIMD") or AVAILABLE[-1])
