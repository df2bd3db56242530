"""A table against itself."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc


@pytest.fixture
def X(rng):
    return rng.normal(size=(40, 7)) + rng.normal(size=(40, 1))


@pytest.mark.parametrize(
    "options",
    [{}, {"coefficient": "pearson"}, {"kernel_x": np.tanh, "kernel_y": np.tanh}],
)
def test_each_pair_is_one_test(X, options):
    result, above = sc.concordance_screen(X, rng=0, **options), np.triu_indices(7, 1)
    alone = sc.concordance_test(X[:, above[0]], X[:, above[1]], rng=0, **options)
    assert_allclose(result.statistic[above], alone.statistic)
    errors = np.hypot(result.log_pvalue_se[above], alone.log_pvalue_se)
    assert (abs(result.log_pvalue[above] - alone.log_pvalue) <= errors + 1e-9).all()
    expected = stats.false_discovery_control(result.pvalue[above])
    assert_allclose(result.adjusted_pvalue[above], expected)
    for values in result.statistic, result.pvalue, result.adjusted_pvalue:
        assert_array_equal(values, values.T)
        assert_array_equal(np.isnan(values), np.eye(7))
    table = pickle.loads(pickle.dumps(result)).to_frame()
    listed = sorted(zip(table["feature"], table["response"], strict=True))
    assert listed == list(zip(*above, strict=True))
    assert "21 pairs among 7 columns" in repr(result)
    assert len(sc.plot.pvalue_qq(result).lines[-1].get_xdata()) == 21


@pytest.mark.parametrize(
    "options",
    [
        {"delta_y": 0.5},
        {"ties": "half_x"},
        {"family": "response"},
        {"covariates": np.arange(40)},
    ],
)
def test_both_directions_are_tested_where_they_differ(X, options):
    result = sc.concordance_screen(X.round(1), rng=0, **options)
    grid = sc.concordance_screen(X.round(1), X.round(1), rng=0, **options)
    # A mirrored pair has the saddlepoint of the other, to the tolerance of its solver.
    assert_allclose(result.adjusted_pvalue, grid.adjusted_pvalue, rtol=1e-5)
    assert_array_equal(np.isnan(grid.pvalue), np.eye(7))
    assert len(result.to_frame(confidence_level=None)) == 42


@pytest.mark.parametrize("coefficient", ["concordance", "pearson", "spearman"])
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame])
def test_a_column_of_both_tables_is_no_test(X, container, coefficient):
    X[3, 5] = np.nan
    Y = np.take(container(X), [5, 2], axis=1)
    result = sc.concordance_screen(container(X), Y, coefficient=coefficient)
    tested = ~np.isnan(result.pvalue)
    assert np.argwhere(~tested).tolist() == [[2, 1], [5, 0]]
    expected = stats.false_discovery_control(result.pvalue[tested])
    assert_allclose(result.adjusted_pvalue[tested], expected)


def test_a_name_alone_or_values_alone_make_no_copy(X):
    features = pd.DataFrame(X[:, :2], columns=["a", "b"])
    responses = pd.DataFrame({"a": 2 * X[:, 0], "c": X[:, 1]})
    assert (sc.concordance_screen(features, responses).pvalue.diagonal() < 1e-40).all()


def test_a_perfect_binary_marker_is_kept(X):
    with pytest.warns(sc.AmbiguousInputWarning, match="perfect marker"):
        assert sc.concordance_screen(X > 0, X[:, 0] > 0).pvalue[0, 0] < 1e-9


@pytest.mark.parametrize("count", [100, pytest.param(1000, marks=pytest.mark.slow)])
@pytest.mark.parametrize("given", [False, True])
@pytest.mark.thorough
def test_noise_has_a_hit_in_one_table_of_twenty(count, given):
    rng, hits = np.random.default_rng(0), 0
    for X in rng.normal(size=(count, 100, 20)):
        result = sc.concordance_screen(*[X, X.copy()][: 1 + given])
        hits += (result.adjusted_pvalue <= 0.05).any()
    print(f"{hits} of {count} tables have a hit")
    assert 30 <= hits <= 70 if count == 1000 else hits <= 10


@pytest.mark.parametrize("coefficient", ["concordance", "pearson", "spearman"])
@pytest.mark.parametrize("adjustment", [None, "regression"])
@pytest.mark.parametrize("size", [1, 10])
def test_a_column_never_meets_itself_whatever_its_statistic(
    size, adjustment, coefficient, rng
):
    X, z = rng.normal(size=(300, 4)), rng.normal(size=300)
    X[:, 1] = np.exp(X[:, 0])  # in the same order, but another column
    options = {"covariates": z, "adjustment": adjustment} if adjustment else {}
    options |= {"clusters": np.arange(300) // size, "coefficient": coefficient}
    result = sc.concordance_screen(X, X[:, :1], method="asymptotic", **options)
    assert np.isnan(result.pvalue[:, 0]).tolist() == [True, False, False, False]
