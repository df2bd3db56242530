import math

import numpy as np
import oracle
import pytest
import small_samples
from examples import examples
from hypothesis import assume
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skconcord import (
    MisleadingResultWarning,
    UndefinedStatisticWarning,
    censored,
    compare_concordance,
    concordance_index,
    concordance_screen,
    concordance_test,
    datasets,
)

ONE_DRAW = stats.PermutationMethod(1)


def perturb(statistic, n, step=1e-5):
    """Return the derivative of a weighted statistic by each weight."""
    ups, downs = ([statistic(1 + s * row) for row in np.eye(n)] for s in (step, -step))
    return np.subtract(ups, downs) / (2 * step)


def influence(x, y, **options):
    return perturb(lambda w: oracle.index(x, y, sample_weight=w, **options), len(x))


def test_known_standard_error():
    result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(1, 11))
    assert_allclose([result.statistic, result.stderr], [35 / 45, 0.0628539361])


@pytest.mark.usefixtures("each_build")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@examples(200, oracle.cases(st.integers(3, 20)))
def test_stderr_equals_perturbing_weights(case):
    x, y, options = case
    assume(not math.isnan(oracle.index(x, y, **options)))
    result = concordance_test(x, y, method=ONE_DRAW, **options)
    assert_allclose(
        result.stderr, np.linalg.norm(influence(x, y, **options)), atol=1e-8
    )
    low, high = result.confidence_interval()
    if result.n_effective == 0:
        assert np.isnan([low, high]).all()
        return
    assert 0 <= low <= result.statistic + 1e-15
    assert result.statistic - 1e-15 <= high <= 1


@pytest.mark.parametrize("coefficient", ["pearson", "spearman"])
@pytest.mark.parametrize("n_strata", [1, 3])
def test_correlation_stderr_equals_perturbing_weights(coefficient, n_strata, rng):
    x, y = rng.normal(size=(2, 25)).round(1)
    y, strata = (x + y).round(), rng.integers(n_strata, size=25)
    same = np.equal.outer(strata, strata)

    def correlation(w):
        if coefficient == "spearman":
            a, b = ((same * oracle.signed_weights(v)) @ w for v in (x, y))
        else:
            a, b = (v - same @ (w * v) / (same @ w) for v in (x, y))
        return w @ (a * b) / math.sqrt((w @ a**2) * (w @ b**2))

    result = concordance_test(
        x, y, coefficient=coefficient, strata=strata, method=ONE_DRAW
    )
    assert_allclose(result.statistic, correlation(np.ones(25)))
    assert_allclose(result.stderr, np.linalg.norm(perturb(correlation, 25)), rtol=1e-7)


@pytest.mark.parametrize("method", [None, stats.BootstrapMethod(99)])
def test_a_perfect_index_is_not_certain(method):
    def interval(x, y, **options):
        return concordance_test(x, y, **options).confidence_interval(0.9, method)

    x = np.arange(20)
    assert_allclose(interval(x, x), (0.05 ** (1 / 10), 1))
    assert_allclose(interval(x, -x), (0, 1 - 0.05 ** (1 / 10)))
    assert_allclose(interval(x >= 18, x), (0.05 ** (1 / 2), 1))
    assert_allclose(interval(x, x, coefficient="spearman"), (2 * 0.05**0.1 - 1, 1))


@pytest.mark.parametrize("kind", ["percentile", "BCa"])
def test_bootstrap_equals_scipy(kind, rng):
    x, y = np.sort(rng.normal(size=40)), rng.normal(size=40)
    y, observed = x + y, rng.random(40) < 0.8
    strata = np.arange(40) // 20

    def statistic(rows):
        variable = censored(y[rows], observed[rows])
        return oracle.index(x[rows], variable, delta_x=0.3, strata=strata[rows])

    options = {"n_resamples": 200, "method": kind}
    expected = stats.bootstrap((np.arange(40),), statistic, rng=1, **options)
    result = concordance_test(x, censored(y, observed), delta_x=0.3, strata=strata)
    method = stats.BootstrapMethod(rng=np.random.default_rng(1), **options)
    assert_allclose(
        result.confidence_interval(method=method), expected.confidence_interval
    )


def test_a_result_does_not_follow_changes_to_the_data(monkeypatch, rng):
    X, y = rng.normal(size=(30, 2)), rng.normal(size=30)
    expected = concordance_test(X, y).stderr
    copied = concordance_test(X, y)
    monkeypatch.setattr("skconcord._stats.result._MAX_COPIED_VALUES", 10)
    referenced = concordance_test(X, y)
    X[:], y[:] = X[::-1].copy(), 0
    assert_allclose(copied.stderr, expected)
    with pytest.raises(RuntimeError, match="have changed"):
        referenced.confidence_interval()


@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
def test_correlation_intervals_cover_in_matched_pairs(rng):
    x, y = datasets.make_bivariate_normal(200, 0.5, size=1000, rng=rng)
    options = {"coefficient": "pearson", "method": "asymptotic"}
    result = concordance_test(x, y, strata=np.arange(200) // 2, **options)
    low, high = result.confidence_interval()
    assert 0.92 < np.mean((low < 0.5) & (high > 0.5)) < 0.97


def test_four_rows_do_not_exclude_chance():
    result = concordance_test([0, 1, 1, 2], [1, 2, 3, 4], ties="half_x")
    low, high = result.confidence_interval()
    assert result.pvalue > 0.05
    assert low < 0.5 < result.statistic < high


def test_a_large_sample_has_students_interval(rng):
    result = concordance_test(*datasets.make_bivariate_normal(200, 0.5, rng=rng))
    index = result.statistic
    scale = result.stderr / (index * (1 - index))
    ends = stats.t.interval(0.95, result.n_effective - 1, special.logit(index), scale)
    assert_allclose(result.confidence_interval(), special.expit(ends))


@pytest.mark.parametrize("ties", small_samples.TIE_RULES)
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
def test_every_table_has_the_same_intervals(ties, rng):
    X, y = (np.arange(28)[:, None] < [0, 1, 2, 14]) * 1.0, rng.normal(size=28)
    result = concordance_test(X, y, ties=ties)
    expected = np.transpose(result.confidence_interval())
    assert np.isnan(expected[:, 0]).tolist() == [True, False, False, False]
    screen = concordance_screen(X, y, ties=ties).to_frame().sort_values("feature")
    for table in result.to_frame(), screen:
        assert_allclose(table[["low", "high"]], expected)
    strata = np.repeat(range(4), 28)
    result = concordance_test(X.T.ravel(), np.tile(y, 4), ties=ties, strata=strata)
    assert_allclose(result.by_stratum()[["low", "high"]], expected)


def test_a_bootstrap_of_few_observations_warns():
    result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(10))
    with pytest.warns(MisleadingResultWarning, match="n_effective") as caught:
        result.confidence_interval(method=stats.BootstrapMethod(99, method="basic"))
    assert [warning.filename for warning in caught] == [__file__]


def coverages(design, correlations, sizes, count, rng):
    """Yield each cell's coverage among the intervals that are given."""
    for correlation in correlations:
        truth = small_samples.population_value(design, correlation, rng)
        for n in sizes:
            result = small_samples.simulate(design, correlation, n, count, rng)
            low, high = result.confidence_interval()
            given = ~np.isnan(low)
            assert_array_equal(given, result.n_effective > 0)
            covers = (low <= truth) & (truth <= high)
            yield covers[given].mean(), correlation, n


@pytest.mark.parametrize(
    "design", ["tied, half_x", "censored, ignore", "rare x, half", "binary y, pearson"]
)
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
def test_small_samples_cover(design, rng):
    assert min(coverages(design, [0.6], [4, 12], 150, rng))[0] >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize("design", small_samples.DESIGNS)
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
def test_all_small_samples_cover(design, rng):
    grid = small_samples.CORRELATIONS, small_samples.SIZES
    cells = list(coverages(design, *grid, 500, rng))
    for coverage, correlation, n in cells:
        print(f"{design}; r = {correlation}; n = {n}; coverage {coverage:.3f}")
    assert min(cells)[0] >= 0.9


def test_two_perfect_predictors_cannot_be_compared():
    x = np.arange(9)
    with pytest.warns(UndefinedStatisticWarning, match="standard error of 0"):
        assert math.isnan(compare_concordance(x, -x, x).pvalue)


def test_bad_interval_arguments():
    result = concordance_test([1, 2, 3], [1, 3, 2])
    with pytest.raises(ValueError, match="confidence_level"):
        result.confidence_interval(95)
    with pytest.raises(TypeError, match="BootstrapMethod"):
        result.confidence_interval(method="bca")


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ties": "half_x", "delta_y": 0.3},
        {"kernel_x": oracle.concave, "strata": [0, 1] * 15},
    ],
)
def test_comparison_uses_the_difference_of_influences(options, rng):
    y, x1, x2 = rng.normal(size=(3, 30))
    x1, y = (x1 + y).round(), censored(y, rng.random(30) < 0.7)
    difference = concordance_index(x1, y, **options) - concordance_index(
        x2, y, **options
    )
    stderr = np.linalg.norm(influence(x1, y, **options) - influence(x2, y, **options))
    result = compare_concordance(x1, x2, y, **options)
    assert_allclose([result.statistic, result.stderr], [difference, stderr], rtol=1e-7)
    assert_allclose(
        result.pvalue, 2 * stats.norm.sf(abs(difference), 0, stderr), rtol=1e-6
    )
    greater = compare_concordance(x1, x2, y, alternative="greater", **options)
    assert_allclose(greater.pvalue, stats.norm.sf(difference, 0, stderr), rtol=1e-6)
    assert_allclose(
        result.confidence_interval(0.8),
        stats.norm.interval(0.8, difference, stderr),
        rtol=1e-6,
    )


def test_comparison_uses_the_rows_that_all_three_have(rng):
    data = rng.normal(size=(3, 30))
    complete = compare_concordance(*data[:, 3:])
    np.fill_diagonal(data, np.nan)
    omitted = compare_concordance(*data, nan_policy="omit")
    assert_allclose([*omitted, omitted.n_obs], [*complete, 27])


def test_a_predictor_is_no_different_from_itself(rng):
    x, y = rng.normal(size=(2, 30))
    assert tuple(compare_concordance(x, np.exp(x), y)) == (0, 1)
