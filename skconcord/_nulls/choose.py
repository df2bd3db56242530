"""Turn the `method` argument into a `Method`."""

import math
from typing import Any

from scipy.stats import PermutationMethod

from .._inputs.problem import Problem
from .._inputs.scalars import draw_seed, method_rng
from .approximate.normal import Asymptotic, Noether
from .approximate.saddlepoint import Saddlepoint
from .base import Method
from .exact.generating import Exact
from .planner import Auto
from .sampled.permutation import FixedPermutations

_NAMED: dict[str, Method] = {
    "auto": Auto(),
    "exact": Exact(),
    "saddlepoint": Saddlepoint(),
    "asymptotic": Asymptotic(),
    "noether": Noether(),
}


def choose_method(
    method: Any, problem: Problem, rng: Any, rng_name: str
) -> tuple[Method, int]:
    """Return the method, and the seed of the whole call."""
    if isinstance(method, PermutationMethod):
        rng = method_rng(method, rng)
        count = method.n_resamples
        method = Exact() if count == math.inf else FixedPermutations(count)
    elif isinstance(method, str) and method in _NAMED:
        method = _NAMED[method]
    elif not isinstance(method, Method):
        raise ValueError(
            f"method must be one of {', '.join(map(repr, _NAMED))}, or an instance of "
            "scipy.stats.PermutationMethod, BesagClifford, QuickStop or "
            f"MultilevelSplitting; got {method!r}."
        )
    method._check(problem)
    return method, draw_seed(rng, rng_name)
