"""One index, by way of each entry point."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import skconcord as sc
from skconcord import (
    concordance_index,
    concordance_test,
)


def as_matrix(x):
    if isinstance(x, pd.Series | pl.Series):
        return x.to_frame()
    if isinstance(x, xr.DataArray):
        return x.expand_dims("column", -1)
    return x[:, None] if isinstance(x, np.ndarray) else [[value] for value in x]


def by_comparison(x, y):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.MisleadingResultWarning)  # tiny inputs
        return 1 + sc.compare_concordance(x, y, y, nan_policy="omit")[0]


# Each gives the index of one column against y, on the rows that both have.
ENTRY_POINTS = {
    "index": partial(concordance_index, nan_policy="omit"),
    "index of a matrix": lambda x, y: concordance_index(
        as_matrix(x), y, nan_policy="omit"
    ),
    "test": lambda x, y: concordance_test(x, y, nan_policy="omit").statistic,
    "matrix": lambda x, y: np.asarray(sc.concordance_matrix(as_matrix(x), y)),
    "selector": lambda x, y: sc.ConcordanceTest().fit(as_matrix(x), y).statistics_,
    "selector's y": lambda x, y: sc.ConcordanceTest().fit(as_matrix(y), x).statistics_,
    "compare": by_comparison,
}
each_entry_point = pytest.mark.parametrize(
    "entry", ENTRY_POINTS.values(), ids=ENTRY_POINTS
)


def counts(x, y, **options):
    return concordance_test(x, y, method="asymptotic", **options).counts[:2]
