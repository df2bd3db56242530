"""Kernels: the weight of a pair as a function of its difference."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .._utils.version import Stamped
from .containers.convert import as_floats
from .scalars import check_number

Kernel = Callable[..., ArrayLike]


@dataclass(frozen=True)
class SigmoidKernel(Stamped):
    """The kernel ``1 / (1 + exp(-slope * (d - midpoint)))`` of a difference d.

    It is immutable, and runs in compiled code.

    Parameters
    ----------
    slope : float
        Positive; in the inverse unit of the data.
    midpoint : float
        The difference that weighs one half.

    Notes
    -----
    This is the kernel of kCI in [Smirnov2021]_.

    Examples
    --------
    >>> from skconcord import SigmoidKernel
    >>> kernel = SigmoidKernel(slope=27.52, midpoint=0.0646)
    >>> kernel([0.01, 0.0646, 0.3]).round(3)
    array([0.182, 0.5  , 0.998])
    """

    slope: float
    midpoint: float

    def __post_init__(self) -> None:
        slope = check_number("slope", self.slope)
        if slope <= 0:
            raise ValueError(
                f"slope must be positive; got {slope}. The paper prints its slope as "
                "-27.52 because it writes the sigmoid with the opposite sign: here "
                "that kernel has slope=27.52."
            )
        object.__setattr__(self, "slope", slope)
        object.__setattr__(self, "midpoint", check_number("midpoint", self.midpoint))

    def __call__(self, difference: ArrayLike) -> np.ndarray:
        """Return the weight of each absolute difference."""
        with np.errstate(over="ignore"):
            return expit(self.slope * (as_floats(difference) - self.midpoint))


@dataclass(frozen=True, eq=False)
class CheckedKernel:
    """A user's function, whose weights are checked at each call."""

    function: Kernel
    name: str
    bounded: bool

    def __call__(self, *differences: np.ndarray) -> np.ndarray:
        shape = differences[0].shape
        try:
            weights = as_floats(self.function(*differences))
        except (TypeError, ValueError) as error:
            raise type(error)(
                f"{self.name} must take {len(differences)} array(s) of differences and "
                f"return an array of weights, but it failed: {error}"
            ) from error
        if weights.shape != shape:
            raise ValueError(
                f"{self.name} must be vectorised: for differences of shape {shape} it "
                f"returned shape {weights.shape}."
            )
        low, high = weights.min(initial=0), weights.max(initial=0)
        if not (low >= 0 and high < np.inf):
            raise ValueError(
                f"{self.name} must return finite weights of at least 0; got "
                f"{high if low >= 0 else low}."
            )
        if self.bounded and high > 1:
            raise ValueError(
                f"{self.name} returned the weight {high}. Under this tie rule, weights "
                "above 1 would take the index outside [0, 1]. Scale them to at most 1."
            )
        return weights


def read_kernel(kernel: Any, name: str, bounded: bool = False) -> Kernel | None:
    """Check a kernel; `bounded` weights may not exceed 1."""
    if kernel is None or (type(kernel) is SigmoidKernel and name != "kernel_xy"):
        return kernel
    if not callable(kernel) or isinstance(kernel, type):
        raise TypeError(
            f"{name} must be a SigmoidKernel, a vectorised function or None; got "
            f"{kernel!r}."
        )
    return CheckedKernel(kernel, name, bounded)


def unwrap(kernel: Any) -> Any:
    """Return a kernel as the user gave it."""
    return kernel.function if isinstance(kernel, CheckedKernel) else kernel
