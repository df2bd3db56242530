"""Keep the caller's `numpy.errstate` out of the library."""

import inspect
from typing import Any, TypeVar

import numpy as np

from .lazy import lazy

T = TypeVar("T")

# A decorator that applies NumPy's defaults. Tail probabilities underflow by design.
with_default_errstate = np.errstate(all="warn", under="ignore")
WRAPPER_CODE = with_default_errstate(print).__code__  # warnings must point past it


def methods_with_default_errstate(cls: type[T]) -> type[T]:
    """Decorate a class's public and special methods, and its lazy attributes."""
    member: Any
    for name, member in list(vars(cls).items()):
        is_private = name.startswith("_") and not name.endswith("_")
        if isinstance(member, lazy):
            member.function = with_default_errstate(member.function)
        elif inspect.isfunction(member) and not is_private:
            setattr(cls, name, with_default_errstate(member))
    return cls
