from itertools import combinations

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from benchmarks.harness import peak_bytes
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skconcord import ReplicateFitWarning, ReplicateKernelFitter


@pytest.fixture
def wide(rng):
    values = rng.random((150, 1)) + rng.laplace(0, 0.04, (150, 3))
    values[::4, 2] = np.nan
    return values


def summary(fitter):
    kernel = fitter.kernel_
    return np.array(
        [fitter.threshold_, fitter.noise_scale_, kernel.midpoint, 1 / kernel.slope]
    )


def all_differences(wide):
    cells = [(row, v) for (row, _), v in np.ndenumerate(wide) if not np.isnan(v)]
    pairs = np.array(
        [(a == b, abs(u - v)) for (a, u), (b, v) in combinations(cells, 2)]
    )
    return np.sort(pairs[pairs[:, 0] == 1, 1]), np.sort(pairs[pairs[:, 0] == 0, 1])


def ecdf(sample, points):
    return np.searchsorted(sample, points, "right") / len(sample)


def test_fit_equals_all_pairs(wide):
    fitter = ReplicateKernelFitter().fit(wide)
    within, between = all_differences(wide)
    assert fitter.n_replicate_pairs_ == len(within)
    assert_allclose(fitter.noise_scale_, within.mean())
    assert_allclose(fitter.replicate_cdf_, ecdf(within, fitter.differences_))
    assert_allclose(fitter.population_cdf_, ecdf(between, fitter.differences_))

    def mcc(threshold, null_share=0.3):
        f0, f = ecdf(within, threshold), ecdf(between, threshold)
        tn, fp = null_share * f0, null_share * (1 - f0)
        fn, tp = f - tn, 1 - f - fp
        return (tp * tn - fp * fn) / np.sqrt(
            (tp + fp) * (tp + fn) * (tn + fp) * (tn + fn)
        )

    assert mcc(fitter.threshold_) > 0.995 * mcc(within[10:]).max()
    residuals = fitter.kernel_(fitter.differences_) - fitter.kernel_curve_
    assert np.abs(residuals[1:]).mean() < 0.03


def test_long_form_equals_wide(wide, rng):
    order = rng.permutation(wide.size)
    values = wide.ravel()[order]
    groups = np.repeat([f"line {k}" for k in range(150)], 3)[order]
    expected = summary(ReplicateKernelFitter().fit(wide))
    for X in (
        values,
        values[:, None],
        list(values),
        pd.Series(values),
        pl.Series(values),
    ):
        fitter = ReplicateKernelFitter().fit(X, groups=groups)
        assert_allclose(summary(fitter), expected)
        assert_array_equal(fitter.transform(X), values[:, None])


@pytest.mark.parametrize("unit", [1e-9, 100, 1e12])
def test_any_unit(unit, wide):
    expected = unit * summary(ReplicateKernelFitter().fit(wide))
    assert_allclose(
        summary(ReplicateKernelFitter().fit(unit * (wide + 5))), expected, rtol=1e-3
    )


def test_very_precise_replicates(rng):
    fitter = ReplicateKernelFitter().fit(
        rng.random((3000, 1)) + rng.laplace(0, 1e-5, (3000, 2))
    )
    assert 1e-5 < fitter.threshold_ < 5e-5
    assert 0.5e-5 < fitter.kernel_.midpoint < 2e-5


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_threshold_avoids_rounded_differences(dtype, wide):
    threshold = ReplicateKernelFitter().fit(wide.round(2).astype(dtype)).threshold_
    assert_allclose(100 * threshold % 1, 0.5, atol=1e-3)


def test_population(wide, rng):
    population = 3 * rng.random(300)
    fitter = ReplicateKernelFitter().fit(wide, population=[*population, np.nan])
    between = all_differences(population[:, None])[1]
    assert_allclose(fitter.population_cdf_, ecdf(between, fitter.differences_))


def test_pairs_are_not_stored(rng):
    X = rng.random((50, 1)) + rng.laplace(0, 0.04, (50, 2000))
    fitter = ReplicateKernelFitter()
    assert peak_bytes(lambda: fitter.fit(X)) < 300 * X.size
    assert fitter.n_replicate_pairs_ == 50 * 1000 * 1999


def test_transform_in_a_pipeline(wide):
    X, means = pd.DataFrame(wide, columns=list("abc")), np.nanmean(wide, axis=1)
    fitter = ReplicateKernelFitter().set_output(transform="pandas")
    assert_allclose(fitter.fit_transform(X)["mean"], means)
    with sklearn.config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            fitter.set_fit_request(population=True), LinearRegression()
        )
        search = GridSearchCV(
            pipeline, {"linearregression__fit_intercept": [True, False]}
        )
        search.fit(X, means + 1, population=3 * means)
    assert_allclose(search.predict(X), means + 1)
    direct = ReplicateKernelFitter().fit(wide, population=3 * means)
    assert search.best_estimator_[0].threshold_ == direct.threshold_


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X: X[:8], "Few replicates"),
        (lambda X: np.column_stack([X[:, 0], X[::-1, 1]]), "no closer than strangers"),
        (lambda X: np.column_stack([X[:, 0], X[:, 1] + 0.4]), "Poor sigmoid fit"),
        (lambda X: X[:, [0, 0]], "identical"),
    ],
)
def test_weak_fits_say_so(change, message, wide):
    with pytest.warns(ReplicateFitWarning) as caught:
        ReplicateKernelFitter().fit(change(wide))
    assert any(message in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("X", "message"),
    [
        ([[1], [2], [3]], "no pair of replicates"),
        ([[1, np.nan], [np.nan, 2]], "no pair of replicates"),
        ([[1, 2, 3]], "no population differences"),
        ([[1, 1], [1, 1]], "no population differences"),
        ([[1, np.inf], [1, 2]], "infinite"),
    ],
)
def test_refusals(X, message):
    with pytest.raises(ValueError, match=message):
        ReplicateKernelFitter().fit(X)
