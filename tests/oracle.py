"""The definitions, written slowly and plainly, and awkward inputs to try them on."""

import itertools
import math
from collections import Counter

import numpy as np
from hypothesis import strategies as st

from skconcord import SigmoidKernel, censored

PAPER_KERNEL = SigmoidKernel(27.52, 0.0646)
TIES = ["ignore", "half_x", "half_y", "half"]


def differences(variable):
    values = variable["time"] if variable.dtype.names else variable
    with np.errstate(invalid="ignore", over="ignore"):
        return np.where(values[:, None] == values, 0, values[:, None] - values)


def signed_weights(variable, delta=0, kernel=None):
    """Entry [i, j] is the pair's weight, positive where i is above j."""
    difference = differences(variable)
    above = difference > delta
    if variable.dtype.names:
        event = variable["event"]
        if delta == 0:
            above |= (difference == 0) & ~event[:, None]
        above &= event
    weight = np.where(above, 1 if kernel is None else kernel(np.abs(difference)), 0)
    return weight - weight.T


def sums(x, y, delta_x=0, delta_y=0, kernel_x=None, kernel_y=None, kernel_xy=None,
         strata=None, sample_weight=None):  # fmt: skip
    """Return C, D and the denominator of each tie rule."""
    x, y = np.asarray(x), np.asarray(y)
    a, b = signed_weights(x, delta_x, kernel_x), signed_weights(y, delta_y, kernel_y)
    pairs = np.triu(np.ones(a.shape), 1)
    if strata is not None:
        pairs *= np.equal.outer(strata, strata)
    if sample_weight is not None:
        pairs *= np.outer(sample_weight, sample_weight)
    product = pairs * a * b
    if kernel_xy is not None:
        product *= kernel_xy(np.abs(differences(x)), np.abs(differences(y)))
    c, d = product[product > 0].sum(), -product[product < 0].sum()
    totals = c + d, (pairs * abs(b)).sum(), (pairs * abs(a)).sum(), pairs.sum()
    return c, d, dict(zip(TIES, totals, strict=True))


def index(x, y, ties="ignore", **options):
    c, d, totals = sums(x, y, **options)
    return 0.5 + (c - d) / (2 * totals[ties]) if totals[ties] else math.nan


def permutations(n, strata=None):
    """Yield every permutation of range(n) that keeps each row in its stratum."""
    strata = np.zeros(n) if strata is None else np.asarray(strata)
    for order in map(np.array, itertools.permutations(range(n))):
        if (strata[order] == strata).all():
            yield order


def pvalue(x, y, alternative="two-sided", **options):
    """Return the permutation p-value of the index, by full enumeration."""
    y, observed = np.asarray(y), index(x, y, **options)
    orders = permutations(len(y), options.get("strata"))
    null = np.nan_to_num([index(x, y[order], **options) for order in orders], nan=0.5)
    tails = {
        "less": np.mean(null <= observed + 1e-14),
        "greater": np.mean(null >= observed - 1e-14),
    }
    return tails.get(alternative, min(1, 2 * min(tails.values())))


def inversion_counts(n, ties=()):
    """Return how many arrangements have each number of inversions, in integers."""
    exponents = Counter(range(1, n + 1))
    for size in [*ties, *[1] * (n - sum(ties))]:
        exponents.subtract(range(1, size + 1))
    top = sum(k * c for k, c in exponents.items())
    series = np.array([1] + [0] * top, dtype=object)
    for k, c in exponents.items():
        for _ in range(c):
            series[k:] = series[k:] - series[:-k]
        for _ in range(-c):
            for start in range(k):
                series[start::k] = np.cumsum(series[start::k])
    return series


def concave(difference):
    return 1 - 0.8 / (1 + difference)


def general_weight(dx, dy):
    return 1 - 0.9 / (1 + dx + 3 * dy)


def draw_variable(rng, n, kind):
    values = rng.normal(size=n)
    if "tied" in kind:
        values = np.round(2 * values) / 2
    if kind == "binary":
        values = 1.0 * (values > 0.5)
    if kind == "extreme":
        values[rng.random(n) < 0.3] = rng.choice([np.inf, -np.inf, 1e300, -0.0, 0.0])
    if kind == "crowded":  # many values that share their leading bits
        values = np.where(
            rng.random(n) < 0.1, values, 1 + 1e-15 * rng.integers(50, size=n)
        )
    return censored(values, rng.random(n) < 0.6) if "censored" in kind else values


KINDS = [
    "distinct",
    "tied",
    "binary",
    "extreme",
    "crowded",
    "censored",
    "censored tied",
]
KERNELS = [None, None, SigmoidKernel(3, 0.5), SigmoidKernel(400, 0.05), concave]


@st.composite
def cases(draw, sizes, kernels=KERNELS):
    """Draw x, y and pair options."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n = draw(sizes)
    x, y = (draw_variable(rng, n, draw(st.sampled_from(KINDS))) for _ in "xy")
    options = {"ties": draw(st.sampled_from(["ignore", *TIES]))}
    for name in "xy":
        options[f"delta_{name}"] = draw(st.sampled_from([0, 0, 0.5, 0.8]))
        options[f"kernel_{name}"] = draw(st.sampled_from(kernels))
    if kernels is KERNELS and draw(st.integers(0, 9)) == 9:
        options = {"kernel_xy": general_weight}
    if n_strata := draw(st.sampled_from([0, 0, 2, 5])):
        options["strata"] = rng.integers(n_strata, size=n)
    return x, y, options
