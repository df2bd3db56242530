"""Turn the `method` argument into a `Method`."""

from typing import Any

from scipy.stats import PermutationMethod

from .._inputs.options import Rule
from .._inputs.scalars import draw_seed, own_rng
from .approximate.noether import Noether
from .approximate.normal import Asymptotic
from .auto import Auto
from .base import Method
from .exact.generating import Exact
from .sampled.permutation import FixedPermutations

_NAMED: dict[str, Method] = {
    "auto": Auto(),
    "exact": Exact(),
    "asymptotic": Asymptotic(),
    "noether": Noether(),
}


def choose_method(
    method: Any, rule: Rule, rng: Any, rng_name: str
) -> tuple[Method, int]:
    """Return the method, and the seed of the whole call."""
    if isinstance(method, PermutationMethod):
        rng = own_rng(method, rng)
        method = FixedPermutations(method.n_resamples)
    elif isinstance(method, str) and method in _NAMED:
        if method == "asymptotic" and rule.kernel_xy is not None:
            raise ValueError(
                "method='asymptotic' needs weights that factor into kernel_x and "
                "kernel_y. With kernel_xy, use a permutation method."
            )
        method = _NAMED[method]
    elif not isinstance(method, Method):
        raise ValueError(
            f"method must be one of {', '.join(map(repr, _NAMED))}, or an instance of "
            "scipy.stats.PermutationMethod, BesagClifford, QuickStop or "
            f"MultilevelSplitting; got {method!r}."
        )
    return method, draw_seed(rng, rng_name)
