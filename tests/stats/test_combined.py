"""The combined test is Simes' rule over the two tests, each called alone."""

import pickle
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import sparse, stats

import skconcord as sc

# A few large values of Y carry its correlations, which the clusters' null warns of.
pytestmark = pytest.mark.filterwarnings("ignore:.*some tests .* clusters")

N = 60
RNG = np.random.default_rng(0)
X, Z = RNG.normal(size=(N, 8)), RNG.normal(size=N)
X[:, 4:6] = X[:, 4:6] > 0.8
Y = np.exp(X[:, [0, 1]] + 2 * X[:, [4, 5]] + RNG.normal(size=(N, 2)) + Z[:, None])
screen = partial(sc.concordance_screen, rng=0)
combined = partial(screen, coefficient="combined")
single = partial(sc.concordance_test, coefficient="combined", rng=0)


def assert_is_simes(both, index, pearson):
    low, high = np.sort([index.pvalue, pearson.pvalue], axis=0)
    assert_allclose(both.pvalue, np.where(2 * low < high, 2 * low, high))
    assert_allclose(np.exp(both.log_pvalue), both.pvalue)
    assert_array_equal(both.pearson, pearson.statistic)
    for name in "statistic", "n_obs", "n_pairs", "n_effective":
        assert_array_equal(getattr(both, name), getattr(index, name))
    wins = pearson.pvalue < index.pvalue * (1 - 1e-9)
    assert_array_equal(both.stronger == "pearson", wins)
    for name in "zscore", "method", "log_pvalue_se":
        expected = np.where(wins, getattr(pearson, name), getattr(index, name))
        assert_array_equal(getattr(both, name), expected)


@pytest.mark.parametrize(
    ("of_index", "shared"),
    [
        ({}, {}),
        ({"delta_y": 0.5, "ties": "half_x"}, {"strata": np.arange(N) % 3}),
        ({"kernel_y": sc.SigmoidKernel(3, 0.5)}, {"alternative": "greater"}),
        ({"kernel_xy": oracle.general_weight}, {"method": stats.PermutationMethod(19)}),
        ({}, {"covariates": Z, "adjustment": "matching", "method": "asymptotic"}),
        ({"delta_y": 0.2}, {"covariates": Z, "adjustment": "regression"}),
        ({}, {"clusters": np.arange(N) // 2, "alternative": "less"}),
        ({}, {"method": sc.BesagClifford(10, 500)}),
        ({}, {"method": sc.MultilevelSplitting(200)}),
    ],
)
@pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
def test_it_is_simes_rule_over_the_two_tests(of_index, shared):
    both, index = (f(X, Y, **of_index, **shared) for f in (combined, screen))
    assert_is_simes(both, index, screen(X, Y, coefficient="pearson", **shared))
    assert set(both.stronger.flat) == {"concordance", "pearson"}
    assert_allclose(
        both.adjusted_pvalue.ravel(), stats.false_discovery_control(both.pvalue.ravel())
    )
    ours, theirs = (
        result.to_frame().set_index(["feature", "response"]).sort_index()
        for result in (both, index)
    )
    assert set(ours) - set(theirs) == {"pearson", "stronger"}
    assert_frame_equal(ours[["low", "high"]], theirs[["low", "high"]])
    stored = pickle.loads(pickle.dumps(both))
    assert_frame_equal(stored.to_frame(), both.to_frame())
    assert repr(stored) == repr(both)


def test_classes_of_a_sparse_table():
    counts, kinds = np.floor(np.exp(X)), np.array(list("abc"))[X[:, :3].argmax(axis=1)]
    table = sparse.csr_array(counts)
    both = combined(table, kinds)
    assert both.ties == "half_x"
    pearson = screen(counts, kinds, coefficient="pearson")
    assert_is_simes(both, screen(table, kinds), pearson)
    selector = sc.ConcordanceTest(coefficient="combined", random_state=0)
    selector.fit(table, kinds)
    best = both.log_pvalue.argmin(axis=1)
    assert_array_equal(selector.best_classes_, both.responses[best])
    assert_allclose(selector.pearson_, both.pearson[range(8), best])


def test_all_pairs():
    both = combined(X)
    assert_array_equal(both.pvalue, both.pvalue.T)
    assert_is_simes(both, screen(X), screen(X, coefficient="pearson"))
    assert len(both.to_frame()) == 28
    assert set(both.stronger.diagonal()) == {""}
    assert both.stronger[4, 5] == "concordance"  # two values each: the tests are one


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"covariates": Z, "adjustment": "matching"},
        {"covariates": Z, "adjustment": "regression"},
        {"clusters": np.arange(N) // 2},
    ],
)
@pytest.mark.parametrize("side", ["right", "left"])
def test_without_a_correlation_the_index_is_tested_alone(design, side):
    infinite, events = X.copy(), np.arange(N) % 4 > 0
    infinite[0, 2] = np.inf
    design = design | {"method": "asymptotic"}
    for x, y, lacking in [
        (infinite, Y, 2),
        (Y, infinite, np.s_[:, 2]),
        (X, sc.censored(Y[:, 0], events, side=side), np.s_[:]),
    ]:
        both, index = combined(x, y, **design), screen(x, y, **design)
        assert_array_equal(both.pvalue[lacking], index.pvalue[lacking])
        assert set(both.stronger[lacking].flat) == {"concordance"}
        assert np.isnan(both.pearson[lacking]).all()
        assert np.isnan(both.pearson).sum() == both.pearson[lacking].size
    assert infinite[0, 2] == np.inf


def test_missing_values():
    infinite, holed = np.r_[np.inf, X[1:, 0]], np.r_[np.nan, X[1:, 0]]
    assert single(infinite, Y[:, 0], nan_policy="raise").stronger == "concordance"
    with pytest.raises(ValueError, match="missing values"):
        single(holed, Y[:, 0], nan_policy="raise")
    result = single(holed, Y[:, 0])
    assert np.isnan([result.pvalue, result.pearson]).all()
    assert result.stronger == ""


def test_without_an_index_there_is_no_test():
    with pytest.warns(sc.UndefinedStatisticWarning) as caught:
        both = combined(np.c_[X, np.ones(N)], Y, delta_y=[0, 1e9])
    assert len(caught) == 1
    assert_array_equal(np.isnan(both.pvalue), np.isnan(both.statistic))
    assert_array_equal(both.stronger == "", np.isnan(both.statistic))


def test_an_exact_test_has_the_results_of_its_index():
    x, y, strata = [1, 3, 2, 9, 4, 6, 5, 30], [2, 1, 3, 7, 6, 4, 5, 20], [0, 1] * 4
    call = partial(sc.concordance_test, x, y, strata=strata, method="exact")
    both, index = call(coefficient="combined"), call()
    assert_is_simes(both, index, call(coefficient="pearson"))
    assert both.counts == index.counts
    assert both.confidence_interval() == index.confidence_interval()
    assert_frame_equal(both.by_stratum(), index.by_stratum())
    assert set(both.to_frame()) - set(index.to_frame()) == {"pearson", "stronger"}
    assert f"stronger='{both.stronger}'" in repr(pickle.loads(pickle.dumps(both)))
    assert index.pearson is index.stronger is None


def test_a_one_sided_score_follows_the_stronger_test():
    x, y = np.r_[1:31, 200, 300, 400.0], np.r_[np.arange(30) * -7 % 30, 200, 300, 400]
    y[:30] = y[:30] / 10 - x[:30]
    score = partial(sc.concordance_regression, x[:, None], y, coefficient="combined")
    assert sc.concordance_index(x, y) < 0.5
    for alternative in "greater", "less":
        scores, pvalues = score(alternative=alternative, rng=0)
        assert scores[0] > 3
        assert pvalues[0] < 0.001


def test_the_selector_and_the_plots():
    selector = sc.ConcordanceTest(coefficient="combined", random_state=0)
    selector = pickle.loads(pickle.dumps(selector.fit(X, Y[:, 0])))
    both, table = combined(X, Y[:, 0]), selector.to_frame().sort_index()
    assert_allclose(table["pearson"], both.pearson[:, 0])
    assert_array_equal(table["stronger"], both.stronger[:, 0])
    assert "CI and Pearson of 8 x 1" in repr(both)
    for result in selector, both:
        assert sc.plot.volcano(result).get_ylabel().endswith("by CI and Pearson")
    assert "CI and Pearson" in sc.plot.pvalue_qq(both).get_legend_handles_labels()[1][1]
    assert "(CI)" in sc.plot.forest(both.to_frame()).get_xlabel()
    plt.close("all")


def test_refusals_say_what_to_use():
    with pytest.raises(ValueError, match=r"needs two p-values.*BesagClifford"):
        combined(X, Y, method=sc.QuickStop(0.01))
    with pytest.raises(ValueError, match=r"CI and rCI.*'asymptotic'"):
        combined(X, Y, method="noether")
    with pytest.raises(ValueError, match=r"no statistic of its own.*screen"):
        sc.concordance_matrix(X, coefficient="combined")


@pytest.mark.thorough
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("kind", ["normal", "skewed", "rare"])
def test_false_positives(kind, alternative, rng):
    noise, y = rng.normal(size=(100, 10_000)), rng.beta(1.2, 4.5, 100)
    features = {"normal": noise, "skewed": np.exp(noise), "rare": noise > 1.2}[kind]
    pvalues = combined(features, y, alternative=alternative).pvalue
    for alpha in 0.05, 0.005:
        expected, found = alpha * pvalues.size, np.sum(pvalues <= alpha)
        assert 0.5 * expected < found < expected + 2 * np.sqrt(expected)


def noisy_beta(n, correlation, *, size, rng):
    x, y = sc.datasets.make_bivariate_beta(n, correlation, size=size, rng=rng)
    return sc.datasets.add_laplace_noise(x, 0.0528, rng=rng), y


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "delta"),
    [
        (sc.datasets.make_bivariate_normal, 1),
        (sc.datasets.make_bivariate_beta, 0.1),
        (noisy_beta, 0.1),
    ],
)
@pytest.mark.parametrize(
    ("n", "correlation"), [(100, 0.2), (100, 0.3), (100, 0.4), (50, 0.45), (200, 0.23)]
)
def test_power_is_near_that_of_the_better_test(make, delta, n, correlation):
    """The simulations of doc/examples/power.py, where power is neither 0 nor 1."""
    robust = {"delta_x": delta, "delta_y": delta}
    tests = {"Pearson": {"coefficient": "pearson"}, "CI": {}, "rCI": robust}
    tests |= {f"{k}+": tests[k] | {"coefficient": "combined"} for k in ("CI", "rCI")}
    power = sc.evaluation.rejection_rate(
        partial(make, n, correlation), tests, alpha=0.001, n_simulations=2000, rng=0
    ).set_index("test")["rate"]
    print(make.__name__, n, correlation, power.to_dict())
    for index in "CI", "rCI":
        assert power[f"{index}+"] > power[[index, "Pearson"]].max() - 0.07
