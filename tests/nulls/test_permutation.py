import math

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skconcord import (
    BesagClifford,
    QuickStop,
    SigmoidKernel,
    concordance_index,
    concordance_test,
)
from skconcord._coefficients import ConcordancePair
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._native.sampling.permutation import shuffled
from skconcord._nulls.sampled.quickstop import Walk

ALTERNATIVES = ["two-sided", "less", "greater"]
OPTIONS = {
    "CI": {},
    "rCI": {"delta_x": 0.12, "delta_y": 0.12},
    "kCI": {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
}


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("name", OPTIONS)
@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("decimals", [1, 6])
def test_small_n_equals_scipy_permutation_test(name, alternative, decimals, rng):
    x, y = rng.beta(1.2, 4.5, (2, 6)).round(decimals)
    options = OPTIONS[name]
    expected = stats.permutation_test(
        (x,),
        lambda x, axis: concordance_index(
            x, y, axis=axis, force_finite=True, **options
        ),
        permutation_type="pairings",
        alternative=alternative,
    )
    for method in "auto", "exact", stats.PermutationMethod():
        result = concordance_test(
            x, y, method=method, alternative=alternative, **options
        )
        assert_allclose(tuple(result), (expected.statistic, expected.pvalue))
        assert (result.method, result.log_pvalue_se) == ("exact", 0)


@pytest.mark.thorough
@settings(max_examples=150)
@given(
    oracle.cases(
        st.integers(2, 5), [None, None, SigmoidKernel(1, 0.5), oracle.concave]
    ),
    st.sampled_from(ALTERNATIVES),
)
def test_enumeration_equals_all_permutations(case, alternative):
    x, y, options = case
    assume(not math.isnan(oracle.index(x, y, **options)))
    # Weights that differ only by rounding would make the tails ambiguous.
    assume(
        not any(0 < abs(d) < 1e-9 for v in (x, y) for d in oracle.differences(v).flat)
    )
    result = concordance_test(x, y, alternative=alternative, **options)
    assert_allclose(result.pvalue, oracle.pvalue(x, y, alternative, **options))


def test_general_weight_is_permuted(rng):
    x, y = rng.normal(size=(2, 6))
    x[:3] = 0  # fewer arrangements of x than of y
    options = {"kernel_xy": oracle.general_weight}
    expected = oracle.pvalue(x, y, **options)
    assert_allclose(concordance_test(x, y, method="exact", **options).pvalue, expected)
    result = concordance_test(x, y, method=BesagClifford(), rng=0, **options)
    assert abs(result.log_pvalue - math.log(expected)) < 4 * result.log_pvalue_se


@pytest.mark.parametrize("coefficient", ["pearson", "spearman"])
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_correlations_equal_scipy(coefficient, alternative, rng):
    x, y = rng.normal(size=(2, 7)).round(1)
    transform = stats.rankdata if coefficient == "spearman" else np.asarray
    expected = stats.pearsonr(
        transform(x),
        transform(y),
        alternative=alternative,
        method=stats.PermutationMethod(),
    )
    result = concordance_test(x, y, coefficient=coefficient, alternative=alternative)
    assert_allclose(tuple(result), (expected.statistic, expected.pvalue))
    assert_allclose(result.zscore, expected.statistic * math.sqrt(6))


@pytest.mark.parametrize("scale", [1e-300, 1, 1e300])
def test_stratified_pearson_is_the_partial_correlation(scale, rng):
    strata = rng.integers(3, size=40)
    x, y = rng.normal(size=(2, 40)) + strata
    centred = [v - np.array([v[strata == s].mean() for s in strata]) for v in (x, y)]
    result = concordance_test(scale * x, y, strata=strata, coefficient="pearson")
    assert_allclose(result.statistic, np.corrcoef(*centred)[0, 1])


@pytest.mark.thorough
@settings(max_examples=100)
@given(oracle.cases(st.integers(2, 5)))
def test_zscore_uses_the_exact_permutation_variance(case):
    x, y, options = case
    options.pop("ties", None)
    assume("kernel_xy" not in options)
    orders = oracle.permutations(len(x), options.get("strata"))
    null = [np.subtract(*oracle.sums(x, y[order], **options)[:2]) for order in orders]
    assume(np.std(null) > 1e-6 and sum(oracle.sums(x, y, **options)[:2]))
    result = concordance_test(x, y, method="asymptotic", **options)
    assert_allclose(result.zscore, null[0] / np.std(null), atol=1e-9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_asymptotic_equals_kendalltau(alternative, rng):
    x, y = rng.integers(6, size=(2, 200))
    options = {"method": "asymptotic", "alternative": alternative}
    expected = stats.kendalltau(x, x + 5 * y, **options).pvalue
    assert_allclose(concordance_test(x, x + 5 * y, **options).pvalue, expected)


def test_noether_follows_its_formula(rng):
    x, y = rng.normal(size=(2, 50))
    product = oracle.signed_weights(x, 0.5) * oracle.signed_weights(x + y, 0.5)
    c, d = (product > 0).sum(axis=1), (product < 0).sum(axis=1)
    C, D, CC, DD, CD = c.sum(), d.sum(), c @ (c - 1), d @ (d - 1), c @ d
    variance = 4 * (D**2 * CC - 2 * C * D * CD + C**2 * DD) / (C + D) ** 4 * 49 / 48
    result = concordance_test(x, x + y, delta_x=0.5, delta_y=0.5, method="noether")
    expected = 2 * stats.norm.sf(C / (C + D), 0.5, math.sqrt(variance))
    assert_allclose(result.pvalue, expected)
    with pytest.raises(ValueError, match="CI and rCI"):
        concordance_test(x, y, kernel_x=oracle.PAPER_KERNEL, method="noether")
    with pytest.raises(ValueError, match="CI and rCI"):
        concordance_test(x, y, coefficient="pearson", method="noether")
    with pytest.warns(RuntimeWarning, match="Noether's variance is not positive"):
        assert math.isnan(concordance_test(x, x, method="noether").pvalue)


@pytest.mark.parametrize("n", [2, 5, 6, 2**14 + 3])
def test_shuffles_are_uniform(n, rng):
    pair = only_pair(read_problem(range(n), range(n)))
    assert isinstance(pair, ConcordancePair)
    draws = shuffled(pair.x.ordering.starts, 20_000 if n < 10 else 500, rng)
    assert_array_equal(np.sort(draws), np.tile(np.arange(n), (len(draws), 1)))
    if n < 10:
        counts = np.unique(draws, axis=0, return_counts=True)[1]
        assert len(counts) == math.factorial(n)
    else:
        counts = np.histogram(draws[:, -4:], 10, (0, n))[0]
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.parametrize(
    "method", [stats.PermutationMethod(20_000), BesagClifford(1000)]
)
@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_sampling_agrees_with_the_stratified_exact_null(method, alternative, rng):
    strata = rng.integers(4, size=60)
    x, y = rng.normal(size=(2, 60)) + 3 * strata
    options = {"strata": strata, "alternative": alternative}
    y = (y + 0.3 * x).round()
    exact = concordance_test(x, y, method="exact", **options)
    result = concordance_test(x, y, method=method, rng=0, **options)
    assert result.method == "permutation"
    assert abs(result.log_pvalue - exact.log_pvalue) < 4 * result.log_pvalue_se


def test_permutation_method_counts_and_seeds(rng):
    x, y = rng.normal(size=(2, 30))
    result = concordance_test(
        x, x, method=stats.PermutationMethod(999), alternative="greater"
    )
    assert (result.pvalue, result.n_resamples) == (0.001, 999)
    own = [
        concordance_test(
            x, y, method=stats.PermutationMethod(rng=seed), rng=other
        ).pvalue
        for seed, other in [(1, 5), (1, 6), (2, 5)]
    ]
    assert own[0] == own[1] != own[2]


def test_besag_clifford_stops_at_the_hit_and_is_valid(rng):
    x, y = rng.normal(size=(2, 25, 2000))
    options = {"delta_x": 0.5, "alternative": "greater", "rng": 0}
    result = concordance_test(x, y, method=BesagClifford(3, 199), **options)
    stopped = result.n_resamples < 199
    assert_allclose(result.pvalue[stopped], 3 / result.n_resamples[stopped])
    assert result.pvalue.min() == 1 / 200
    for alpha in 0.01, 0.1, 0.5:
        assert (
            stats.binomtest((result.pvalue <= alpha).sum(), 2000, alpha).pvalue > 1e-3
        )


def test_quickstop_meets_its_authors_check(rng):
    draws = []
    for _ in range(5000):
        walk = Walk(0.01, 0.04, 1e-10)
        while walk.verdict is None:
            walk.advance(rng.random(150) < 0.1)
        assert walk.verdict is False
        draws.append(walk.draws)
    assert abs(np.mean(draws) - 181.8) < 3 * stats.sem(draws)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
def test_quickstop_verdicts_follow_the_exact_pvalue(alternative, rng):
    x, noise = rng.normal(size=(2, 40, 150))
    y = noise + np.linspace(-1, 1, 150) * x
    exact = concordance_test(x, y, alternative=alternative).pvalue
    result = concordance_test(
        x, y, alternative=alternative, method=QuickStop(0.01), rng=0
    )
    decided = result.decided
    assert_array_equal(result.significant[decided], exact[decided] <= 0.01)
    assert decided[(exact < 0.001) | (exact > 0.04)].all()
    assert_array_equal(result.n_resamples[~decided], 10_000)
    assert result.n_resamples[exact > 0.5].max() < 100


@pytest.mark.xfail(strict=True, reason="stopping on a run of hits inflates p")
def test_quickstop_states_its_error_after_an_early_stop():
    x, y = range(9), [2, 0, 5, 7, 1, 4, 8, 3, 6]
    exact = concordance_test(x, y).log_pvalue
    found = [concordance_test(x, y, method=QuickStop(0.1), rng=k) for k in range(200)]
    errors = [(one.log_pvalue - exact) / one.log_pvalue_se for one in found]
    assert abs(np.mean(errors)) < 3 / len(errors) ** 0.5


def test_quickstop_is_undecided_at_the_cap():
    result = concordance_test(
        range(20), range(20), method=QuickStop(1e-3, max_resamples=50)
    )
    assert (result.decided, result.significant, result.n_resamples) == (
        False,
        False,
        50,
    )
    assert "decided=False" in repr(result)
    assert concordance_test(range(5), range(5)).decided is None
