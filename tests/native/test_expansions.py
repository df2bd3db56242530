"""kCI in large strata, where expansions stand in for the sum over all pairs."""

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import PermutationMethod

import skconcord as sc
from skconcord import SigmoidKernel
from skconcord._coefficients import sums
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._native import dispatch
from skconcord._native.kernel import zolotarev

PAPER = dict.fromkeys(["kernel_x", "kernel_y"], oracle.PAPER_KERNEL)
KERNELS = [
    oracle.PAPER_KERNEL,
    SigmoidKernel(3, 0.5),
    SigmoidKernel(0.01, -2),
    SigmoidKernel(400, 0.05),
    SigmoidKernel(300, 1),
    SigmoidKernel(1e7, 1e-7),
    SigmoidKernel(5, 20),  # all weights are tiny
]
DRAWS = {
    "uniform": lambda rng, n: rng.random(n),
    "beta": lambda rng, n: rng.beta(1.2, 4.5, n),
    "rounded": lambda rng, n: rng.beta(1.2, 4.5, n).round(2),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
}


def expanding_from(size, function, *args, **options):
    """Call a function with expansions in the strata of at least this size."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(dispatch.sigmoid, "LARGE", {1: size, 2: size})
        return function(*args, **options)


def pairwise(function, *args, **options):
    return expanding_from(2**31, function, *args, **options)


def pair_of(x, y, **options):
    return only_pair(read_problem(x, y, **options))


@st.composite
def kernel_cases(draw, sizes):
    x, y, options = draw(oracle.cases(st.sampled_from(sizes), kernels=KERNELS))
    if plain := draw(st.sampled_from([None, None, "kernel_x", "kernel_y"])):
        options[plain] = None
    return x, y, options


@pytest.mark.parametrize("error", [1e-6, 1e-12])
def test_nodes_reach_their_error_and_no_less(error):
    spreads, places = zolotarev.tabulate(32, error)
    s = np.linspace(0, 1, 2001)[:, None] ** 2
    for terms, (h, row) in enumerate(zip(spreads, places, strict=True), 1):
        factors = h**0.5 * (s - row[:terms]) / (1 + h * s * row[:terms])
        assert_allclose(np.abs(factors.prod(axis=1)).max() ** 2, error, rtol=1e-3)


@pytest.mark.parametrize("slope", [1, 10, 100, 1e3, 1e4])
@pytest.mark.parametrize("kind", DRAWS)
@pytest.mark.parametrize("n", [4000, pytest.param(30_000, marks=pytest.mark.slow)])
def test_index_equals_the_pairwise_sum(n, kind, slope, rng):
    x, noise = DRAWS[kind](rng, n), DRAWS[kind](rng, n)
    y = np.where(rng.random(n) < 0.5, x, noise)
    span, worst = max(np.ptp(x), np.ptp(y)), 0
    for midpoint in 2 / slope, 0.1:
        kernel = SigmoidKernel(slope / span, midpoint * span)
        kernels = {"kernel_x": kernel, "kernel_y": kernel}
        expected = pairwise(sc.concordance_index, x, y, **kernels)
        worst = max(worst, abs(sc.concordance_index(x, y, **kernels) - expected))
    print(f"{kind}, n = {n}, slope {slope:g}: error {worst:.1e}")
    assert worst < 1e-12


@pytest.mark.usefixtures("each_build")
@settings(max_examples=60)
@given(kernel_cases([1, 2, 33, 700, 2500]))
def test_every_partner_sum_keeps_its_relative_error(case):
    x, y, options = case
    pair = pair_of(x, y, **options)
    weights = np.random.default_rng(0).choice([0, 1e-8, 1, 7.25], pair.size)
    actual = expanding_from(1, sums.partners, pair.x, pair.y, None, weights)
    expected = pairwise(sums.partners, pair.x, pair.y, None, weights)
    assert_allclose(actual, expected, rtol=2.1e-12, atol=1e-250)


@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@settings(max_examples=25)
@given(kernel_cases([900]))
def test_index_equals_the_definition(case):
    x, y, options = case
    actual = expanding_from(1, sc.concordance_index, x, y, **options)
    assert_allclose(actual, oracle.index(x, y, **options), rtol=0, atol=1e-12)


@pytest.mark.usefixtures("each_build")
@settings(max_examples=30)
@given(
    st.sampled_from(oracle.KINDS),
    st.sampled_from(KERNELS),
    st.sampled_from([0, 0.5]),
    st.sampled_from([401, 1000]),
)
def test_own_sums_give_the_zscore_of_the_definition(kind, kernel, delta, n):
    rng = np.random.default_rng(n)
    x, y = oracle.draw_variable(rng, n, kind), rng.normal(size=n)
    a, b = oracle.signed_weights(x, delta, kernel), oracle.signed_weights(y)
    squares = [(m**2).sum() for m in (a, b)]
    rows = [(m.sum(axis=1) ** 2).sum() - (m**2).sum() for m in (a, b)]
    variance = (np.prod(rows) / (n - 2) + np.prod(squares) / 2) / (n * (n - 1))
    measured = pair_of(x, y, kernel_x=kernel, delta_x=delta, ties="half_y").measured
    assert_allclose(measured["total"], np.abs(a).sum() / 2, rtol=1e-13)
    if variance > 0:
        expected = (a * b).sum() / 2 / variance**0.5
        assert_allclose(measured["zscore"], expected, rtol=0, atol=1e-12)


@pytest.mark.filterwarnings("ignore:.*Follow-up or detection limits differ")
@pytest.mark.thorough
@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("slope", [5, 27, 2000])
@pytest.mark.parametrize("kind", DRAWS)
def test_binned_sums_give_the_saddlepoint_of_a_plain_function(kind, slope, rng):
    x, y = DRAWS[kind](rng, 1400), DRAWS[kind](rng, 1400)
    y = np.where(rng.random(1400) < 0.2, x, y)
    options = {"method": "saddlepoint"}
    if slope != 27:
        y = sc.censored(y, rng.random(1400) < 0.7)
        options |= {"strata": rng.integers(2, size=1400), "delta_x": 0.015}
    kernel = SigmoidKernel(slope, 0.1)
    actual, expected = (
        sc.concordance_test(x, y, kernel_x=k, kernel_y=k, **options)
        for k in (kernel, kernel.__call__)
    )
    assert expected.pvalue < 0.05
    assert_allclose(np.log(actual.pvalue), np.log(expected.pvalue), rtol=1e-7)
    assert_allclose(actual.log_pvalue_se, expected.log_pvalue_se, rtol=1e-5)


def test_a_grid_of_many_ties_at_large_n(rng):
    # All pairs can be summed cell by cell.
    x, y = rng.binomial(14, 0.4, size=(2, 200_000)) / 50
    cells, sizes = np.unique([x, x + y], axis=1, return_counts=True)
    expected = oracle.sums(*cells, sample_weight=sizes, delta_y=0.03, **PAPER)[:2]
    counted = pair_of(x, x + y, delta_y=0.03, **PAPER).counted
    assert_allclose([counted["concordant"], counted["discordant"]], expected, 3e-12)


def test_large_and_small_strata_with_outliers_and_missing_values(rng):
    x, y = rng.beta(1.2, 4.5, size=(2, 9000))
    x[:50] = [np.inf, -np.inf, 1e300, -1e10, np.nan] * 10
    y[30:80] = [np.inf, -1e300, 77, np.nan, -np.inf] * 10
    strata = rng.choice(4, 9000, p=[0.04, 0.45, 0.01, 0.5])
    options = {"strata": strata, "method": "asymptotic", **PAPER}

    def summarise():
        result = sc.concordance_test(x, y, **options)
        return result.statistic, result.zscore, result.stderr

    assert_allclose(summarise(), pairwise(summarise), rtol=1e-10)


def test_perfect_orders_are_exact(rng):
    x = rng.normal(size=5000)
    assert sc.concordance_index(x, 2 * x, **PAPER) == 1
    assert sc.concordance_index(x, -x, **PAPER) == 0


def test_builds_give_the_same_bits(rng, monkeypatch):
    x, y = rng.standard_t(3, size=(2, 5000)) / 5
    results = []
    for name in dispatch.HOT:
        monkeypatch.setattr(dispatch, name, getattr(dispatch, name))
    for build in "baseline", dispatch.AVAILABLE[-1]:
        dispatch.use(build)
        pair = pair_of(x, y, **PAPER)
        results.append(
            [*structured_to_unstructured(pair.measured[None])[0], *pair.influence()]
        )
    assert_array_equal(*results)


@pytest.mark.parametrize("ties", ["ignore", "half"])
def test_permutations_keep_the_ties_of_their_null(ties, rng):
    # The index takes few values, but each is reached through different blocks.
    x = rng.permutation(np.repeat([0, 0.05, 0.1], [15, 570, 15]))
    y = rng.permutation(np.repeat([0, 0.05, 0.1], [15, 570, 15]))
    for alternative in "less", "greater":
        options = {"alternative": alternative, "ties": ties, "rng": 0, **PAPER}
        options["method"] = PermutationMethod(300)
        actual = expanding_from(1, sc.concordance_test, x, y, **options)
        assert actual.pvalue == pairwise(sc.concordance_test, x, y, **options).pvalue


def test_nominal_cost_is_nearly_linear(rng):
    costs = [pair_of(*rng.random((2, n)), **PAPER).costs()[0] for n in (10**4, 10**5)]
    assert 10 < costs[1] / costs[0] < 20


def test_a_sharp_kernel_costs_more_only_where_it_is_expanded(rng):
    sharp = dict.fromkeys(PAPER, SigmoidKernel(1e3, 0.1))
    for n, low, high in (1000, 1, 1), (10**4, 3, 6):
        x, y = rng.random((2, n))
        ratio = pair_of(x, y, **sharp).costs()[0] / pair_of(x, y, **PAPER).costs()[0]
        assert low <= ratio <= high
