"""What the selector takes, as scikit-learn's own selectors and tools pass it."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import permutation_test_score
from sklearn.pipeline import make_pipeline

import skconcord as sc
from skconcord import AmbiguousInputWarning, ConcordanceTest, concordance_regression

nan = np.nan
y = np.arange(6.0)
X = np.column_stack([[2, 5, 0, 3, 1, 4], y, [1, 0, 3, 2, 5, 4]])


def test_k_all_keeps_every_testable_feature():
    with pytest.warns(sc.UndefinedStatisticWarning):
        selector = ConcordanceTest(k="all").fit(np.c_[X, np.ones(6)], y)
    assert selector.get_support().tolist() == [True, True, True, False]
    with pytest.raises(ValueError, match="k must be an integer or 'all'"):
        ConcordanceTest(k="best").fit(X, y)


def test_permutation_test_score_shuffles_y(rng):
    frame = pd.DataFrame(rng.normal(size=(30, 3)))
    pipeline = make_pipeline(ConcordanceTest(k=1), LinearRegression())
    run = partial(permutation_test_score, pipeline, cv=2, n_permutations=3)
    with pytest.warns(AmbiguousInputWarning, match="by position"):
        found = run(frame, frame[1])
    assert_array_equal(found[1], run(frame.to_numpy(), frame[1].to_numpy())[1])


@pytest.mark.parametrize("names", [["TP53", "TP53", "KRAS"], ["TP53", 7157, ("a", 1)]])
def test_column_names_may_repeat_or_mix(names):
    frame = pd.DataFrame(X, columns=names)
    scores = partial(concordance_regression, y=y, rng=0)
    assert_array_equal(scores(frame), scores(X))
    selector = ConcordanceTest(k=1).fit(frame, y)
    assert list(selector.to_frame().index) == [names[1], names[2], names[0]]
    assert_array_equal(selector.transform(frame), X[:, [1]])
    with pytest.raises((ValueError, AmbiguousInputWarning), match="order"):
        selector.transform(frame.iloc[:, ::-1])


def test_numbered_columns_in_another_order_get_a_warning():
    frame = pd.DataFrame(X, columns=[7157, 3845, 672])
    with pytest.warns(AmbiguousInputWarning, match="another order"):
        ConcordanceTest(k=1).fit(frame, y).transform(frame[[3845, 7157, 672]])


@pytest.mark.parametrize("convert", [pa.table, pl.from_pandas, xr.DataArray])
def test_names_of_any_table(convert):
    frame = pd.DataFrame(X, columns=["KRAS", "TP53", "MYC"])
    selector = ConcordanceTest(k=1).fit(convert(frame), y)
    assert list(selector.to_frame().index) == ["TP53", "MYC", "KRAS"]
    kept = selector.set_output(transform="pandas").transform(convert(frame))
    assert kept.to_dict("list") == {"TP53": list(y)}
    with pytest.raises(ValueError, match="feature names should match"):
        selector.transform(convert(frame[["TP53", "KRAS", "MYC"]]))
    with pytest.warns(UserWarning, match="No features were selected"):
        assert selector.set_params(k=0).transform(convert(frame)).shape == (6, 0)


@pytest.mark.parametrize(
    "convert",
    [
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, nan)),
        lambda X: pd.DataFrame(X).astype(pd.SparseDtype(float, 3)),
        lambda X: np.ma.masked_equal(np.nan_to_num(X, nan=-999), -999),
        lambda X: list(np.ma.masked_equal(np.nan_to_num(X, nan=9).astype(int), 9)),
        lambda X: pl.DataFrame(X, nan_to_null=True).cast(pl.Int128),
    ],
    ids=["NaN fill", "other fill", "masked", "masked rows", "Int128"],
)
def test_transform_gives_the_column_with_its_holes(convert):
    holed = np.where(y[:, None] == 0, nan, X)
    kept = ConcordanceTest(k=1).fit_transform(convert(holed), y)
    assert type(kept) is np.ndarray
    assert_array_equal(kept.astype(float), holed[:, [1]])


def test_inverse_transform_keeps_values_hidden():
    hidden = np.ma.masked_equal([[1], [-999]], -999)
    selector = ConcordanceTest(k=1).fit(X, y)
    assert_array_equal(selector.inverse_transform(hidden[:1]), [[0, 1, 0]])
    with pytest.raises(ValueError, match="contains NaN"):
        selector.inverse_transform(hidden)


def test_scikit_learn_strips_the_order_of_a_response():
    g = pd.Series(pd.Categorical.from_codes(y.astype(int) // 3, ["low", "high"], True))
    greater = partial(concordance_regression, alternative="greater")
    with pytest.warns(AmbiguousInputWarning, match="'low' is taken as larger"):
        SelectKBest(greater, k=1).fit(X, g)
    pvalues = SelectKBest(greater, k=1).fit(X, g.cat.codes).pvalues_
    assert pvalues[1] == greater(X, g)[1][1] == pytest.approx(1 / 20)
    assert SelectKBest(concordance_regression, k=1).fit(X, g).get_support()[1]


def test_the_global_seed_repeats(rng):
    data = rng.normal(size=(40, 5)), rng.normal(size=40)
    selector = ConcordanceTest(delta_y=0.5, method=sc.BesagClifford(10, 500))

    def pvalues(seed):
        np.random.seed(seed)  # noqa: NPY002
        return selector.fit(*data).pvalues_.tolist()

    assert pvalues(0) == pvalues(0) != pvalues(1)
