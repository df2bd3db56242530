"""Check single-valued arguments."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any, cast

import numpy as np

ALTERNATIVES = ("two-sided", "less", "greater")
MAX_EXACT = 2**53  # up to here, float64 holds integers


def check_choice(name: str, value: Any, choices: Collection[str | None]) -> None:
    """Require one of some strings."""
    if not (value is None or isinstance(value, str)) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")


def check_integer(name: str, value: Any, minimum: float = -math.inf) -> int:
    """Require a whole number; 1e6 will do."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be an integer; got {value!r}.")
    if not isinstance(value, Integral) and not float(value).is_integer():
        raise ValueError(f"{name} must be an integer; got {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}; got {value!r}.")
    return int(cast(int, value))


def check_number(
    name: str,
    value: Any,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    closed: bool = False,
) -> float:
    """Require a finite number between two bounds, which count only if `closed`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not math.isfinite(number):
        raise ValueError(f"{name} must be finite; got {value!r}.")
    if not (low <= number <= high if closed else low < number < high):
        bounds = [f"{'at least' if closed else 'above'} {low}"]
        if high < math.inf:
            bounds.append(f"{'at most' if closed else 'below'} {high}")
        raise ValueError(f"{name} must be {' and '.join(bounds)}; got {value!r}.")
    return number


def check_n_jobs(n_jobs: Any) -> None:
    """Require what joblib takes."""
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise ValueError(f"n_jobs must be None or a non-zero integer; got {n_jobs!r}.")


def make_rng(rng: Any, name: str = "rng") -> np.random.Generator:
    """Accept a seed, a Generator or a RandomState."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**32, size=4, dtype=np.uint32)
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"{name} must be None, a non-negative integer or a NumPy generator; "
            f"got {rng!r}."
        ) from error


def draw_seed(rng: Any, name: str = "rng") -> int:
    """Draw the one number from which each work item derives its own generator."""
    return int(make_rng(rng, name).integers(2**63))


def method_rng(method: Any, default: Any = None) -> Any:
    """Return the seed of one of scipy's resampling methods, under either name."""
    seeds = (getattr(method, name, None) for name in ("rng", "random_state"))
    return next((seed for seed in seeds if seed is not None), default)


def check_labelled_options(name: str, labelled: Any) -> None:
    """Require a mapping from labels to keyword options."""
    if not (
        isinstance(labelled, Mapping)
        and labelled
        and all(isinstance(options, Mapping) for options in labelled.values())
    ):
        raise TypeError(
            f"{name} must map labels to keyword options, as in "
            f"{{'CI': {{}}, 'rCI': {{'delta_y': 0.1}}}}; got {labelled!r}."
        )
