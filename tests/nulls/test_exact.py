import math
import pickle

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skconcord import censored, concordance_test, exact_null

ALTERNATIVES = ["two-sided", "less", "greater"]


@pytest.mark.parametrize(
    ("n", "ties", "discordant", "log_cdf"),
    [
        (100, [], 1500, -20.620754870326266),
        (100, [], 2200, -2.9744380782889834),
        (200, [], 0, -863.2319871924054),
        (200, [], 3600, -113.95343614337526),
        (200, [], 8000, -10.990498142444153),
        (400, [], 20000, -127.92368189222088),
        (400, [], 36000, -6.357128522276298),
        (300, [150, 150], 3000, -73.52682661603623),
        (300, [150, 150], 10000, -3.033376161105025),
        (300, [3, 297], 5, -12.536971343084454),
        (300, [3, 297], 300, -1.746983675282591),
        (250, [10] * 25, 5000, -145.30389057213893),
        (250, [10] * 25, 13000, -6.725063354091276),
        (250, [120], 4000, -102.66448499160072),
        (250, [120], 10000, -7.311758989049622),
    ],
)
def test_reference_values(n, ties, discordant, log_cdf):
    assert abs(exact_null(n, ties).logcdf(discordant) - log_cdf) < 1e-10


def assert_matches_integers(n, ties):
    counts, null = oracle.inversion_counts(n, ties), exact_null(n, ties)
    log_total, k = math.log(counts.sum()), np.arange(len(counts))
    log_pmf = np.array([math.log(count) for count in counts]) - log_total
    log_cdf = np.array([math.log(count) for count in counts.cumsum()]) - log_total
    assert null.support() == (0, k[-1])
    assert_allclose(null.logpmf(k), log_pmf, atol=1e-9, rtol=0)
    assert_allclose(null.logcdf(k), log_cdf, atol=1e-9, rtol=0)
    assert_allclose(null.logsf(k[::-1] - 1), log_cdf, atol=1e-9, rtol=0)
    # Asked alone, a count gets a contour of its own.
    for one in np.unique(np.geomspace(1, len(k), 12).astype(int) // 2):
        assert abs(null.logcdf(one) - log_cdf[one]) < 1e-9
    assert_allclose(null.mean(), np.exp(log_pmf) @ k)
    assert_allclose(null.var(), np.exp(log_pmf) @ (k - null.mean()) ** 2, atol=1e-12)


@pytest.mark.thorough
@settings(max_examples=60)
@given(st.lists(st.integers(1, 4) | st.integers(1, 60), max_size=5), st.integers(0, 60))
def test_random_tie_patterns_match_integer_arithmetic(ties, distinct):
    assert_matches_integers(sum(ties) + distinct, ties)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("n", "ties"),
    [(250, []), (400, [200, 200]), (3000, [2999]), (4000, [3, 3997]), (2000, [8, 1992]),
     (1500, [1460]), (900, [30, 870]), (1001, [2, 2, 997])],
)  # fmt: skip
def test_large_groups_match_integer_arithmetic(n, ties):
    assert_matches_integers(n, ties)


def test_distribution_methods():
    null = exact_null(12, [3, 2])
    k = np.arange(null.support()[1] + 1)
    assert_array_equal(null.ppf(null.cdf(k[:45])), k[:45])
    assert_array_equal(null.ppf([0, 1, 2, np.nan]), [-1, k[-1], np.nan, np.nan])
    assert_array_equal(null.pmf([-1, 2.5, 1000, np.nan]), [0, 0, 0, np.nan])
    assert_array_equal(null.cdf([-np.inf, -1, k[-1], np.inf]), [0, 0, 1, 1])
    assert_allclose(null.cdf(k + 0.5) + null.sf(k + 0.5), 1)
    assert null.cdf([[1, 2]]).shape == (1, 2)
    assert pickle.loads(pickle.dumps(null)).cdf(9) == null.cdf(9)


@pytest.mark.parametrize("alternative", ALTERNATIVES)
@pytest.mark.parametrize("n", [5, 30, 160])
@pytest.mark.parametrize("effect", [-0.3, 0, 2])
def test_equals_scipy(alternative, n, effect, rng):
    x, noise = rng.normal(size=(2, n))
    y, group = effect * x + noise, np.arange(n) % 3 == 0
    options = {"method": "exact", "alternative": alternative}
    expected = stats.kendalltau(x, y, **options).pvalue
    assert_allclose(concordance_test(x, y, **options).pvalue, expected, rtol=1e-9)
    y = effect * group + noise
    expected = stats.mannwhitneyu(y[group], y[~group], **options).pvalue
    assert_allclose(concordance_test(group, y, **options).pvalue, expected, rtol=1e-9)


@pytest.mark.thorough
@settings(max_examples=60)
@given(
    st.integers(0, 2**32),
    st.integers(3, 6),
    st.sampled_from(oracle.TIES),
    st.sampled_from(ALTERNATIVES),
    st.booleans(),
    st.booleans(),
)
def test_censored_null_equals_enumeration(seed, n, ties, alternative, stratify, swap):
    rng = np.random.default_rng(seed)
    x, y = rng.permutation(n), censored(rng.integers(4, size=n), rng.random(n) < 0.7)
    x, y = (y, x) if swap else (x, y)
    options = {"ties": ties, "strata": rng.integers(2, size=n) if stratify else None}
    assume(sum(oracle.sums(x, y, strata=options["strata"])[:2]))
    result = concordance_test(x, y, alternative=alternative, **options)
    assert result.method == "exact"
    assert_allclose(result.pvalue, oracle.pvalue(x, y, alternative, **options))


def test_each_stratum_may_have_its_ties_in_either_variable():
    x, y = [1, 1, 2, 3, 1, 2, 3], [1, 2, 4, 3, 1, 1, 2]
    strata = [0, 0, 0, 0, 1, 1, 1]
    expected = oracle.pvalue(x, y, strata=strata)
    assert_allclose(concordance_test(x, y, strata=strata).pvalue, expected)
    many = [np.tile(v, 40) for v in (x, y)]
    labels = np.repeat(np.arange(80), np.tile([4, 3], 40))
    assert concordance_test(*many, strata=labels).method == "exact"


@pytest.mark.parametrize(("n", "censor"), [(3000, True), (100_000, False)])
def test_auto_is_exact_at_large_n(n, censor, rng):
    x, y = rng.normal(size=(2, n))
    y = y + 3 * x / math.sqrt(n)
    y = censored(y.round(1), rng.random(n) < 0.6) if censor else y
    result = concordance_test(x, y)
    assert (result.method, result.log_pvalue_se) == ("exact", 0)
    normal = concordance_test(x, y, method="asymptotic")
    assert abs(result.log_pvalue - normal.log_pvalue) < 50 / n


def test_rare_feature_among_many_rows():
    n = 200_000
    result = concordance_test(np.arange(n) >= n - 4, np.arange(n))
    assert result.method == "exact"
    assert_allclose(result.pvalue, 2 / math.comb(n, 4), rtol=1e-9)


@pytest.mark.parametrize("alternative", ["less", "greater"])
@pytest.mark.parametrize("ties", oracle.TIES)
@pytest.mark.parametrize(
    "cells",
    [
        (4, 6, 6, 2984),
        (1, 99, 99, 99_801),
        (30, 0, 0, 970),
        (0, 9, 7, 0),
        (20, 9, 30, 2),
    ],
)
def test_two_binary_variables_equal_fisher(cells, ties, alternative):
    x, y = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], cells, axis=1)
    result = concordance_test(x, y, ties=ties, alternative=alternative)
    expected = stats.fisher_exact(np.reshape(cells, (2, 2)), alternative).pvalue
    assert result.method == "exact"
    assert_allclose(result.pvalue, expected, rtol=1e-9)


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize("alternative", ["less", "greater"])
@pytest.mark.parametrize("cells", [(4, 6, 6, 2984), (900, 100, 300, 700), (0, 9, 7, 0)])
def test_two_groups_beyond_thresholds_equal_fisher(cells, alternative, method, rng):
    x, y = np.repeat([[1, 1, 0, 0], [1, 0, 1, 0]], cells, axis=1)
    x, y = (k + rng.random(len(k)) / 4 for k in (x, y))
    options = {"alternative": alternative, "method": method}
    result = concordance_test(x, y, delta_x=0.5, delta_y=0.5, **options)
    expected = stats.fisher_exact(np.reshape(cells, (2, 2)), alternative).pvalue
    assert result.method == "exact"
    assert_allclose(result.pvalue, expected, rtol=1e-9)


def test_refusals_state_the_limit(rng):
    with pytest.raises(ValueError, match="limited to 10,000,000"):
        exact_null(10**9)
    with pytest.raises(ValueError, match="more than n"):
        exact_null(5, [3, 3])
    x, y = rng.integers(5, size=(2, 60))
    for options, reason in [
        ({}, "both variables have ties"),
        ({"delta_x": 1}, "threshold"),
        ({"kernel_x": oracle.PAPER_KERNEL}, "kernel"),
        ({"coefficient": "pearson"}, "pearson"),
    ]:
        with pytest.raises(ValueError, match=f"{reason}.*the limit"):
            concordance_test(x, y, method="exact", **options)
