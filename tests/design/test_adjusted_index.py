"""The index under regression: its value, its interval and its strata.

The data are simulated, but for GDSC's hits. The figures are in doc/accuracy.md.
"""

from functools import partial
from itertools import product

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import logit

import skconcord as sc
from skconcord._native.adjusted import Curve

regress = partial(sc.concordance_test, adjustment="regression", method="asymptotic")
plain = partial(sc.concordance_test, method="asymptotic")

KINDS = {
    "continuous": lambda x, y, rng: (x, y, {}),
    "tied": lambda x, y, rng: (x.round(), y.round(), {}),
    "binary x": lambda x, y, rng: (x > 0, y, {}),
    "rare x": lambda x, y, rng: (x > 1.5, y, {}),
    "both binary": lambda x, y, rng: (x > 0.5, y > 0, {}),
    "threshold on x": lambda x, y, rng: (x, y, {"delta_x": 1}),
    "threshold on y": lambda x, y, rng: (x > 1, np.exp(y), {"delta_y": 1}),
    "both thresholds": lambda x, y, rng: (x, y, {"delta_x": 1, "delta_y": 1.5}),
    "sigmoid": lambda x, y, rng: (x, y, {"kernel_y": sc.SigmoidKernel(3, 1)}),
    "callable": lambda x, y, rng: (x, y, {"kernel_x": oracle.concave}),
    "censored": lambda x, y, rng: (x, censor(y, rng), {}),
    "left-censored": lambda x, y, rng: (
        x,
        sc.censored(y.clip(0), y > 0, side="left"),
        {},
    ),
    "missing": lambda x, y, rng: (drop(x, rng), drop(y, rng), {"nan_policy": "omit"}),
    "clusters": lambda x, y, rng: (x, y, {"clusters": np.arange(len(x)) // 3}),
}


def censor(times, rng):
    ends = times.std() * rng.normal(size=len(times))
    return sc.censored(np.minimum(times, ends), times < ends)


def drop(values, rng):
    return np.where(rng.random(values.shape) < 0.1, np.nan, values)


def normal_pair(index, n, rng, count=None):
    """Draw normal x and y that have this index; x may have `count` columns."""
    r, y = np.sin(np.pi * (index - 0.5)), rng.normal(size=n)
    noise = rng.normal(size=(count, n) if count else n)
    return (r * y + (1 - r * r) ** 0.5 * noise).T, y


@pytest.mark.parametrize(
    "ties",
    ["ignore", "half"]
    + [pytest.param(k, marks=pytest.mark.thorough) for k in ("half_x", "half_y")],
)
@pytest.mark.parametrize("kind", KINDS)
def test_a_random_covariate_leaves_the_index(kind, ties, rng):
    for index, n_strata in (0.3, 1), (0.8, 4), (0.01, 4), (0.99, 1):
        x, y, options = KINDS[kind](*normal_pair(index, 600, rng), rng)
        options["ties"] = ties
        if n_strata > 1:
            options["strata"] = np.arange(600) // 150
        found = regress(x, y, covariates=rng.normal(size=600), **options)
        assert abs(found.statistic - plain(x, y, **options).statistic) < 0.02


@pytest.mark.parametrize("n", [100, 3000])
@pytest.mark.parametrize("index", [0.9, 0.95, 0.99])
def test_a_strong_index_keeps_its_value_and_its_narrow_interval(index, n, rng):
    x, y = normal_pair(index, n, rng)
    found, own = regress(x, y, covariates=rng.normal(size=n)), plain(x, y)
    assert abs(found.statistic - own.statistic) < 0.01
    low, high = found.confidence_interval()
    assert low < own.statistic < high
    assert high - low < 2 * np.ptp(own.confidence_interval())


@pytest.mark.parametrize("coefficient", ["concordance", "pearson"])
@pytest.mark.parametrize("n_strata", [1, 30])
@pytest.mark.parametrize("kept", [(0.15, 1), (1, 0.15), (0.4, 0.4)])
def test_a_variable_that_lacks_most_rows_keeps_its_statistic(
    kept, n_strata, coefficient, rng
):
    options = {"strata": rng.integers(n_strata, size=800), "nan_policy": "omit"}
    options["coefficient"] = coefficient
    for index in 0.85, 0.99:
        X, y = normal_pair(index, 800, rng, 10)
        X[rng.random(X.shape) > kept[0]], y[rng.random(800) > kept[1]] = np.nan, np.nan
        found = regress(X, y, covariates=rng.normal(size=800), **options)
        own = plain(X, y, **options)
        assert abs(np.mean(found.statistic - own.statistic)) < 0.02
        widths = (np.ptp(k.confidence_interval(), axis=0).mean() for k in (found, own))
        assert index > 0.9 or 0.6 < np.divide(*widths) < 1.4


def test_intervals_narrow_as_the_index_nears_one(rng):
    z, widths = rng.normal(size=400), []
    for index in 0.6, 0.8, 0.9, 0.95, 0.99:
        x, y = normal_pair(index, 400, rng)
        widths.append(np.ptp(regress(x + z, y + z, covariates=z).confidence_interval()))
    assert (np.diff(widths) < 0).all()
    assert widths[-1] < widths[0] / 5


@pytest.mark.parametrize("slopes", [(1, 1), (1, -1), (0, 1), (2, 2)])
@pytest.mark.parametrize("index", [0.2, 0.65, 0.9])
def test_the_index_is_that_among_rows_with_the_same_covariates(index, slopes, rng):
    (x, y), z = normal_pair(index, 5000, rng), rng.normal(size=5000)
    found = regress(x + slopes[0] * z, y + slopes[1] * z, covariates=z)
    assert abs(found.statistic - plain(x, y).statistic) < 0.008


def test_a_mutation_that_a_covariate_predicts_keeps_its_effect(rng):
    z, noise = rng.integers(2, size=4000), rng.normal(size=4000)
    x = rng.random(4000) < np.where(z, 0.85, 0.15)
    found = regress(x, noise + 0.7 * x + 0.3 * z, covariates=z)
    assert abs(found.statistic - plain(x, noise + 0.7 * x).statistic) < 0.015


@pytest.mark.parametrize("ties", ["ignore", "half"])
def test_the_index_is_continuous_in_the_data(ties, rng):
    # Strong pairs are counted and weak ones are not, which must leave no step.
    z, x, y = rng.normal(size=(3, 1500))
    X, strata = x[:, None] + np.linspace(-0.6, 0.6, 300) * y[:, None], z > 1
    options = {"covariates": z, "strata": strata, "delta_x": 1.5, "ties": ties}
    found = regress(X, np.exp(y), delta_y=2, **options)
    steps = np.diff(found.statistic)
    assert 0 < steps.min() < steps.max() < 2 * np.median(steps)
    assert (np.sign(found.statistic - 0.5) == np.sign(found.zscore)).all()


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.sampled_from(oracle.TIES), st.booleans())
def test_the_curve_rises_from_chance_and_stays_in_range(seed, ties, has_strata):
    rng = np.random.default_rng(seed)
    x, y = ((w, w * rng.uniform(0.6, 1.5)) for w in rng.uniform(0.01, 1, 2))
    spreads, left = rng.uniform(0.01, 1.2, (2, 2))
    plain = rng.uniform(-1, 1) * np.sqrt(spreads.prod()), *spreads
    counts = rng.integers(2, size=2) * rng.integers(1000, size=2)
    counts = np.r_[counts, counts.sum() / rng.uniform(0.01, 1)]
    r = np.arange(-1000, 1001) / 1000
    facts = np.tile([np.sqrt(left.prod()), *left, *plain, *counts, *x, *y], (len(r), 1))
    facts[:, 0] *= r
    index = Curve(ties, 0.1 if has_strata else 0.25).evaluate(facts)
    assert (np.sign(index - 0.5) == np.sign(r)).all()
    assert (np.diff(np.r_[0, index, 1]) > -1e-12).all()


@pytest.mark.filterwarnings("ignore:.*both variables are so rare")
def test_few_carriers_among_few_responders_keep_their_index(rng):
    y, z = np.r_[1:7, np.zeros(794)], rng.normal(size=800)
    x = np.isin(np.arange(800), [2, 100, 200])
    own = plain(x, y).statistic
    assert own < 0.99
    assert abs(regress(x, y, covariates=z).statistic - own) < 0.005


def test_a_perfect_rare_feature_claims_no_more_than_its_carriers_can(rng):
    y, z = rng.normal(size=(2, 500))
    x = y >= np.sort(y)[-4]
    found = regress(x, y, covariates=z)
    assert 0.98 < found.statistic < 1
    assert 0.2 < found.confidence_interval().low < 0.5


@pytest.mark.parametrize("delta", [0, 0.08])
@pytest.mark.parametrize("within_tissues", [False, True])
@pytest.mark.parametrize(
    "features",
    [
        "mutations_cna_gdsc",
        pytest.param("expression_gdsc", marks=pytest.mark.thorough),
        pytest.param("aac_gdsc1", marks=pytest.mark.thorough),
    ],
)
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
def test_a_random_covariate_leaves_real_hits(
    features, within_tissues, delta, read, rng
):
    X, drugs = read(features).align(read("aac_gdsc2"), join="inner", axis=0)
    drugs = drugs[["Dabrafenib", "Nilotinib", "Nutlin-3", "Trametinib", "Afatinib"]]
    options = {"delta_y": delta, "method": "asymptotic"}
    if within_tissues:
        options["strata"] = read("cell_info_gdsc")["tissue"].reindex(X.index)
    own = sc.concordance_screen(X, drugs, **options)
    options |= {"covariates": rng.normal(size=len(X)), "adjustment": "regression"}
    found = sc.concordance_screen(X, drugs, **options)
    hits = np.argsort(own.pvalue, axis=None)[:10]
    assert abs(found.statistic - own.statistic).ravel()[hits].max() < 0.02


@pytest.mark.parametrize(
    ("coefficient", "ties"),
    [("concordance", ties) for ties in oracle.TIES]
    + [("pearson", "ignore"), ("spearman", "ignore")],
)
@pytest.mark.parametrize("swapped", [False, True])
def test_a_stratum_without_a_carrier_has_no_statistic(swapped, coefficient, ties):
    rng = np.random.default_rng(0)
    (z, noise), strata = rng.normal(size=(2, 200)), np.repeat([0, 1], 100)
    x = (rng.random(200) < 0.3) * (strata == 0)
    pair = (x, z + noise + 3 * x)[:: -1 if swapped else 1]
    test = partial(regress, ties=ties, coefficient=coefficient)
    table = test(*pair, strata=strata, covariates=z).by_stratum()
    assert table.loc[1, ["statistic", "low", "high"]].isna().all()
    assert table.loc[1, ["n_obs", "n_pairs", "n_effective"]].tolist() == [100, 0, 0]
    alone = test(pair[0][:100], pair[1][:100], covariates=z[:100])
    width = 1 if coefficient == "concordance" else 2
    assert abs(table.loc[0, "statistic"] - alone.statistic) < 0.02 * width
    assert table.loc[0, "low"] < alone.statistic < table.loc[0, "high"] < 1


@pytest.mark.parametrize("kind", KINDS)
def test_each_stratum_shows_its_own_index_and_pairs(kind, rng):
    sizes, parts = [500, 300, 200], []
    for index, size, shift in zip([0.9, 0.5, 0.25], sizes, [0, 0.5, 1], strict=True):
        parts.append(np.add(normal_pair(index, size, rng), shift))
    x, y, options = KINDS[kind](*np.hstack(parts), rng)
    options["strata"] = np.repeat(list("abc"), sizes)
    found = regress(x, y, covariates=rng.normal(size=1000), **options).by_stratum()
    own = plain(x, y, **options).by_stratum()
    assert_allclose(found[["n_obs", "n_pairs"]], own[["n_obs", "n_pairs"]])
    width = own["high"] - own["low"]
    assert (abs(found["statistic"] - own["statistic"]) < width / 3).all()
    assert_allclose(found["high"] - found["low"], width, rtol=0.35)


@pytest.mark.thorough
@pytest.mark.parametrize("index", [pytest.param(0.5, marks=pytest.mark.slow), 0.75])
@pytest.mark.parametrize("kind", ["continuous", "binary x", "censored", "clusters"])
def test_strata_with_one_index_agree_within_their_errors(kind, index, rng):
    strata, squares = np.repeat(range(4), [60, 90, 150, 300]), []
    for _ in range(150):
        (x, y), z = normal_pair(index, 600, rng), rng.normal(size=600)
        x, y, options = KINDS[kind](x + z / 2, y + z / 2, rng)
        table = regress(x, y, covariates=z, strata=strata, **options).by_stratum()
        value, low, high = (logit(table[k]) for k in ("statistic", "low", "high"))
        weights = (2 * stats.t.isf(0.025, table["n_effective"] - 1) / (high - low)) ** 2
        squares.append(weights @ (value - np.average(value, weights=weights)) ** 2)
    # Cochran's Q has three degrees of freedom, so this mean has an error of 0.2.
    assert 2.4 < np.mean(squares) < 3.6


@pytest.mark.slow
@pytest.mark.parametrize("slopes", [(0.5, 0.5), (1, 1), (1, -1)])
@pytest.mark.parametrize("kind", ["binary x", "threshold on x", "censored"])
def test_the_bias_of_other_variables(kind, slopes, rng):
    (x, y), z = normal_pair(0.75, 40_000, rng), rng.normal(size=40_000)
    # The rows of a stratum share their covariate.
    z, strata = z[:4000].repeat(10), np.arange(4000).repeat(10)
    x, y, options = KINDS[kind](x + slopes[0] * z, y + slopes[1] * z, rng)
    truth = plain(x, y, strata=strata, **options).statistic
    found = regress(x, y, covariates=z, **options).statistic
    print(f"\n{kind}, {slopes}: {found:.3f} for {truth:.3f}")
    assert abs(found - truth) < (0.015 if slopes[0] < 1 else 0.04)


def coverage_cases():
    miss = pytest.mark.xfail(strict=True, reason="opposed confounding: too narrow")
    indices, slopes = [0.5, 0.6, 0.7, 0.8, 0.95], [(0.5, 0.5), (1, 1), (1, -1)]
    for index, own, n in product(indices, slopes, [100, 400]):
        if index < 0.95 or (n == 400 and own[0] == 1):
            marks = [
                pytest.mark.thorough if own[0] < 1 and n == 100 else pytest.mark.slow
            ]
            marks += [miss] * (own[1] < 0 and n == 400 and index >= 0.8)
            yield pytest.param(index, own, n, marks=marks)


@pytest.mark.parametrize(("index", "slopes", "n"), list(coverage_cases()))
def test_coverage(index, slopes, n, rng):
    covered, found = [], []
    for _ in range(400):
        (X, y), Z = normal_pair(index, n, rng, 5), rng.normal(size=(n, 3))
        X, y = X + slopes[0] * Z[:, :1], y + slopes[1] * Z[:, 0]
        result = regress(X, y, covariates=Z)
        low, high = result.confidence_interval()
        covered.append((low <= index) & (index <= high))
        found.append(result.statistic)
    print(f"\n{index}, {slopes}, {n}: {np.mean(found):.3f}, {np.mean(covered):.1%}")
    assert 0.93 <= np.mean(covered) <= 0.97
    assert abs(np.mean(found) - index) < 0.005
