"""Import optional dependencies."""

from importlib import import_module
from types import ModuleType

_EXTRAS = {"pandas": "pandas", "matplotlib": "plot", "tqdm": "progress"}


def require(module: str, purpose: str) -> ModuleType:
    """Import `module`, or name the extra that brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs {package}. Install it with 'pip install {package}', or "
            f"with the extra skconcord[{_EXTRAS[package]}]."
        ) from error
