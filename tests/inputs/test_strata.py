"""Strata and other labels of rows."""

import math
from math import inf

import numpy as np
import pandas as pd
import polars as pl
import pytest
from entry_points import counts

import skconcord as sc
from skconcord import (
    MisleadingResultWarning,
    concordance_index,
    concordance_test,
)
from skconcord._inputs.rows import read_groups

COLUMNS = {
    "tissue": ["lung", "lung", "skin", "lung", None, "skin", "lung", "lung"],
    "batch": [1, 2, 1, 1, 2, 1, 2, None],
}
ROWS = list(zip(*COLUMNS.values(), strict=True))


@pytest.mark.parametrize(
    "strata",
    [pd.DataFrame(COLUMNS), pl.DataFrame(COLUMNS), ROWS, np.array(ROWS)],
    ids=["pandas", "polars", "tuples", "array"],
)
def test_strata_of_several_columns(strata):
    groups = read_groups(strata, "strata")
    assert groups.codes.tolist() == [0, 1, 2, 0, -1, 2, 1, -1]
    assert groups.labels == [("lung", 1), ("lung", 2), ("skin", 1)]
    x = [7, 5, 3, 8, 0, 2, 6, 0]
    assert concordance_index(x, range(8), strata=strata, nan_policy="omit") == 2 / 3


def test_one_column_has_plain_labels():
    for labels in [7, 3, 7], ["b", "a", "b"]:
        for strata in np.array(labels), pd.DataFrame({"only": labels}):
            groups = read_groups(strata, "strata")
            found = [groups.labels[code] for code in groups.codes]
            assert found == labels
            assert type(found[0]) is type(labels[0])


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical, pl.Series])
@pytest.mark.parametrize("labels", [[0, 1], ["lung", "skin"]])
def test_strata(kind, labels):
    x, y, strata = [4, 5, 6, 1, 2, 3], range(1, 7), np.repeat(labels, 3).tolist()
    assert concordance_index(x, y) == 0.4
    assert concordance_index(x, y, strata=kind(strata)) == 1
    holed = kind([None, *strata[1:]])
    assert counts(x, y, strata=holed, nan_policy="omit") == (4, 0)
    assert math.isnan(concordance_index(x, y, strata=holed))


def stratified_calls(X, y, strata=None):
    options = {"strata": strata, "method": "asymptotic"}
    return [
        lambda: concordance_test(X, y, **options),
        lambda: sc.concordance_screen(X, y, **options),
        lambda: sc.concordance_regression(X, y, **options),
        lambda: sc.ConcordanceTest(method="asymptotic").fit(X, y, strata=strata),
        lambda: sc.compare_concordance(X[0], X[1], y, strata=strata),
    ]


def test_a_continuous_variable_makes_strata_too_fine(rng):
    X, y = pd.DataFrame(rng.normal(size=(714, 2))), rng.normal(size=714)
    age = rng.normal(60, 3, 714).round(2)
    sizes = np.unique(age, return_counts=True)[1]
    found = f"{len(sizes)} strata leave {sum(math.comb(k, 2) for k in sizes)} pairs"
    for call in [
        *stratified_calls(X, y, age),
        lambda: concordance_index(X, y, strata=age),
        lambda: sc.concordance_matrix(X, y, strata=age),
        lambda: sc.concordance_score(y, X[0], strata=age),
    ]:
        with pytest.warns(MisleadingResultWarning, match=f"{found}.*covariates") as got:
            call()
        assert [warning.filename for warning in got] == [__file__]


def test_matched_pairs_and_a_few_rare_strata_are_quiet():
    for strata in np.arange(200) // 2, np.r_[range(15), [15] * 185]:
        assert concordance_index(range(200), range(200), strata=strata) == 1


@pytest.mark.parametrize("keys", [None, ["one", "two"]])
def test_stacked_studies_repeat_their_subjects(keys, rng):
    study = pd.DataFrame(rng.normal(size=(30, 3))).rename("line {}".format)
    stacked = pd.concat([study, study + rng.normal(size=(30, 3))], keys=keys)
    X, y = stacked[[0, 1]], stacked[2]
    for call in stratified_calls(X, y, np.repeat([0, 1], 30)):
        with pytest.warns(MisleadingResultWarning, match="repeat.*'line 0'") as caught:
            call()
        assert [warning.filename for warning in caught] == [__file__]


def test_repeated_labels_are_quiet_where_they_do_no_harm(rng):
    names = np.repeat([f"line {k}" for k in range(20)], 3)
    y = pd.Series(np.repeat(range(20), 3) + rng.random(60) / 9, names)
    assert concordance_index(y, y) == 1
    assert concordance_test(y, y, strata=names).statistic == 1
    for index in np.arange(60) // 3, pd.MultiIndex.from_arrays([range(60), names]):
        assert concordance_test(y.set_axis(index), y.to_numpy()).statistic == 1
    assert sc.ReplicateKernelFitter().fit(y, groups=names).n_replicate_pairs_ == 60


def test_infinity_is_a_label_like_any_other():
    assert counts(range(4), range(4), strata=np.array([0, 0, inf, inf])) == (2, 0)
