"""Strata and other labels of rows."""

import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from entry_points import counts

from skconcord import (
    concordance_index,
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
