"""How numbers, dates, categories and text are ordered."""

from decimal import Decimal
from math import inf, nan

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from entry_points import counts, each_entry_point
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord import (
    censored,
    concordance_index,
)


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        2**53 + np.arange(5),
        np.uint64(2**64 - 5) + np.arange(5, dtype=np.uint64),
        np.array([-(2**63), 2**62, 2**62 + 1, 2**62 + 2, 2**63 - 1]),
        np.array([-128, -1, 0, 1, 127], np.int8),
        np.arange(5, dtype=">f4"),
        [2**70 + k for k in range(5)],
        [-1, 2**63, 2**63 + 1, 2**63 + 2, 2**63 + 3],
        pd.Series(2**60 + np.arange(5), dtype="Int64"),
        pl.Series(2**60 + np.arange(5)),
        np.datetime64("2021-04-01", "ns") + np.arange(5),
        pd.Series(pd.date_range("2021", periods=5, freq="ns", tz="UTC")),
        [Decimal(k) for k in range(5)],
        ["2", "9", "10", "11", "1e2"],
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_values_that_a_cast_would_merge_or_wrap(entry, x):
    assert_allclose(entry(x, [2, 1, 3, 5, 4]), 0.8)


def test_integer_thresholds_are_exact():
    x = np.array([-(2**62), 2**62, 2**62 + 1, 2**62 + 3])
    assert counts(x, range(4), delta_x=1) == (5, 0)
    assert counts(x, range(4), delta_x=2.5) == (4, 0)
    assert counts(censored(x, [1, 1, 1, 1]), range(4)) == (6, 0)


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        [1, 2, None, 4, 3],
        [1, 2, pd.NA, 4, 3],
        [2**53, 2**53 + 1, nan, 2**53 + 3, 2**53 + 2],
        np.array([1, 2, nan, 4, 3], np.float32),
        np.ma.masked_equal([1, 2, 9, 4, 3], 9),
        np.array([1, 2, "NaT", 4, 3], "m8[s]"),
        pd.Series([1, 2, None, 4, 3], dtype="Int64"),
        pd.Series([1, 2, None, 4, 3], dtype="Float32"),
        pd.Series([1, 2, None, 4, 3], dtype=object),
        pd.Series([1, 2, nan, 4, 3], dtype="Sparse[float]"),
        pd.Series(
            pd.Categorical(["z", "y", None, "a", "b"], list("zyba"), ordered=True)
        ),
        pl.Series([1, 2, None, 4, 3]),
        pl.Series([1, 2, nan, 4, 3], dtype=pl.Float32, strict=False),
        pl.Series(["z", "y", None, "a", "b"], dtype=pl.Enum(list("zyba"))),
        censored([1, 2, 0, 4, 3], [1, 1, None, 1, 1]),
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_missing_values_in_any_container(entry, x):
    assert_allclose(entry(x, [1, 2, 3, 4, 5]), 5 / 6)


@pytest.mark.parametrize("delta", [0, 0.5])
def test_infinities_are_ordered_and_equal_ones_tie(delta):
    assert counts([-inf, 1, 2, inf, inf], [5, 1, 2, 3, 4], delta_x=delta) == (5, 4)


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        pd.Series(pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"], True)),
        pd.Series(["no", "yes", "yes"], dtype="category"),
        pd.Series(pd.Categorical(["no", "yes", "yes"], ["yes", "unused", "no"])),
        pd.Series(["no", "yes", "yes"], dtype="string"),
        pd.Series([False, True, True], dtype="boolean"),
        pl.Series(["no", "yes", "yes"], dtype=pl.Categorical),
        np.array(["no", "yes", "yes"]),
        [False, True, True],
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_category_order(entry, x):
    assert_allclose(entry(x, [1, 2, 3]), 1)


@each_entry_point
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (["a", "b", "c"], "3 unordered labels"),
        (pd.Series([1, 2, 3], dtype="category"), "3 unordered labels"),
        ([0.1, "0,35", 2], "'0,35' among numbers"),
        (pd.Series(["1", ">10", "2"]), "'>10' among numbers"),
        (pl.Series(["1", "n.d.", "1"]), "'n.d.' among numbers"),
        (np.array([1j, 2, 3]), "Complex"),
        ([1, 2], "same length"),
    ],
)
def test_values_without_an_order_are_refused(entry, x, message):
    with pytest.raises(ValueError, match=message):
        entry(x, [1, 2, 3])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_text_errors_name_the_column(frame):
    X = frame({"TP53": [1.0, 2.0, 3.0], "KRAS": ["1", "n.d.", "3"]})
    for function in (
        sc.ConcordanceTest().fit,
        sc.ReplicateKernelFitter().fit,
        concordance_index,
    ):
        with pytest.raises(
            ValueError, match=r"column 'KRAS' of [Xx] has the text 'n\.d\.'"
        ):
            function(X, [1, 2, 3])


@pytest.mark.parametrize(
    "days",
    [pd.to_timedelta([1, 2, 40], unit="D"), pl.Series(np.array([1, 2, 40], "m8[ms]"))],
    ids=["pandas", "polars"],
)
def test_durations_have_an_order_but_no_unit(days):
    x = [1, 2, 3]
    assert concordance_index(x, days) == 1
    for call in [
        lambda: concordance_index(x, days, delta_y=30),
        lambda: concordance_index(x, days, kernel_y=oracle.PAPER_KERNEL),
        lambda: concordance_index(x, days, kernel_xy=np.add),
        lambda: concordance_index(x, x, sample_weight=days),
        lambda: sc.concordance_score(days, x, delta=30),
        lambda: sc.ReplicateKernelFitter().fit(days, groups=[0, 0, 1]),
        lambda: censored(days, [1, 1, 0]),
    ]:
        with pytest.raises(ValueError, match="needs a unit"):
            call()


def test_labels_are_no_quantities():
    x, text = [1, 2, 3], [">10", "<1", ">10"]
    for call in [
        lambda: censored(text, [0, 1, 0]),
        lambda: concordance_index(x, x, sample_weight=text),
        lambda: sc.ReplicateKernelFitter().fit(text, groups=[0, 0, 1]),
    ]:
        with pytest.raises(ValueError, match="text labels, but must be numbers"):
            call()


@pytest.mark.parametrize("ordered", [False, True])
def test_categories_of_numbers_keep_their_values(ordered):
    flags = pd.Categorical([0, 1, 1], categories=[1, 0], ordered=ordered)
    assert list(censored([1, 2, 3], flags)["event"]) == [False, True, True]
    with pytest.raises(ValueError, match="observed must be"):
        censored([1, 2, 3], pd.Categorical([1, 2, 2], ordered=ordered))
    weights = pd.Categorical([1, 2, 3], ordered=ordered)
    assert_allclose(
        concordance_index([1, 2, 3], [2, 1, 3], sample_weight=weights), 9 / 11
    )
    doses = pd.Categorical([1, 2, 1000], ordered=True)
    assert counts(doses, [1, 2, 3], delta_x=5) == (2, 0)
