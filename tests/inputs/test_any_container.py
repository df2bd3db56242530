"""A column gives one answer, in every container and from every entry point."""

import datetime
import re
import warnings
from dataclasses import dataclass
from functools import partial

import dask.array as da
import h5py
import numpy as np
import oracle
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import sparse

import skconcord as sc

N = 60
# The levels of each kind, lowest first. Only those of categories do not sort so.
LEVELS = {
    "floats": [0.0, 0.25, 1.5, 2.0, 1e6],
    "integers": [0, 1, 2, 3, 100],
    "booleans": [False, True],
    "labels": ["case", "control"],
    "categories": ["none", "low", "mid", "high"],
    "dates": [datetime.date(year, 1, 1) for year in (1500, 1970, 2000, 2020, 9999)],
}
NUMPY = {"floats": "f8", "integers": "i8", "booleans": "?", "labels": "U7"}
NUMPY |= {"dates": "M8[D]"}
NULLABLE = {"floats": "Float64", "integers": "Int64", "booleans": "boolean"}
NULLABLE |= {"labels": "string", "dates": "datetime64[s, UTC]"}


@dataclass
class Drawn:
    kind: str
    codes: np.ndarray
    missing: np.ndarray

    def items(self):
        pairs = zip(self.codes, self.missing, strict=True)
        return [None if hole else LEVELS[self.kind][code] for code, hole in pairs]

    def floats(self):
        is_number = self.kind in ("floats", "integers")
        values = np.array(LEVELS[self.kind])[self.codes] if is_number else self.codes
        if self.kind == "dates":  # as covariates, their distances count
            values = np.array([day.toordinal() for day in LEVELS["dates"]])[self.codes]
        return np.where(self.missing, np.nan, values)


def draw(kind, holes, rng):
    codes = rng.permutation(np.r_[0, 0, 1, 1, rng.choice(len(LEVELS[kind]), N - 4)])
    missing = np.zeros(N, dtype=bool)
    missing[rng.choice(N, holes, replace=False)] = True
    return Drawn(kind, codes, missing)


def arrow_containers(array):
    yield "arrow", array
    yield "arrow in chunks", pa.chunked_array([array[:5], array[5:]])
    yield "pandas on arrow", pd.Series(pd.arrays.ArrowExtensionArray(array))


def containers(drawn, file):
    """Yield the column in each container that can hold it."""
    kind, items = drawn.kind, drawn.items()
    if kind == "categories":
        categorical = pd.Categorical(items, LEVELS[kind], ordered=True)
        yield "categorical", categorical
        yield "pandas", pd.Series(categorical)
        yield "pandas index", pd.Index(categorical)
        yield "polars", pl.Series(items, dtype=pl.Enum(LEVELS[kind]))
        yield "xarray", xr.DataArray(pd.Series(categorical))
        yield from arrow_containers(pa.array(categorical))
        return
    masked = np.ma.array(np.array(LEVELS[kind], NUMPY[kind])[drawn.codes])
    masked[drawn.missing] = np.ma.masked
    plain = masked.data
    if drawn.missing.any():
        fill = {"floats": np.nan, "dates": np.datetime64("NaT", "D")}.get(kind)
        plain = np.array(items, object) if fill is None else masked.filled(fill)
    series = pd.Series(plain)
    yield "list", items
    yield "list of masked", list(masked)
    yield "numpy", plain
    yield "masked", masked
    yield "pandas", series
    yield "pandas objects", pd.Series(items, dtype=object)
    if kind == "dates":
        yield "pandas with a zone", series.dt.tz_localize("UTC")
    else:
        yield "pandas nullable", pd.Series(items, dtype=NULLABLE[kind])
        yield "pandas sparse", pd.Series(pd.arrays.SparseArray(plain))
    if len(LEVELS[kind]) == 2:
        yield "pandas unordered", pd.Series(items, dtype="category")
    yield "polars", pl.Series(items)
    yield from arrow_containers(pa.array(items))
    yield "arrow encoded", pa.array(items).dictionary_encode()
    yield "xarray", xr.DataArray(series)
    yield "dask", da.from_array(plain, chunks=40)
    yield "dask masked", da.from_array(masked, chunks=40, asarray=False)
    if plain.dtype.kind in "bifU":
        stored = plain.astype("S") if kind == "labels" else plain
        yield "h5py", file.create_dataset(None, data=stored)


def widen(x):
    """Return a matrix of the same library, which has the column twice."""
    if isinstance(x, list):
        return [[value, value] for value in x]
    if isinstance(x, h5py.Dataset):
        return x.file.create_dataset(None, data=widen(x[:]))
    if isinstance(x, xr.DataArray):
        is_plain = isinstance(x.dtype, np.dtype)
        return xr.concat([x, x], "copy").T if is_plain else xr.Dataset({"a": x, "b": x})
    if isinstance(x, np.ndarray | da.Array):
        return x[:, None].repeat(2, axis=1)
    frame = {pl.Series: pl.DataFrame}.get(type(x), pd.DataFrame)
    frame = pa.table if isinstance(x, pa.Array | pa.ChunkedArray) else frame
    return frame({"a": x, "b": x})


index = partial(sc.concordance_index, nan_policy="omit")
# The asymptotic null is quick, and like any other depends only on the order read.
QUICK = {"method": "asymptotic"}


def fit_replicates(X, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sc.ReplicateFitWarning)
        return sc.ReplicateKernelFitter().fit(X, **options)


def holes_kept(X, y):
    kept = sc.ConcordanceTest(k="all", **QUICK).fit_transform(X, y)
    return pd.isna(kept.toarray() if sparse.issparse(kept) else kept)


# Each takes the column, a matrix of it, and plain numbers.
BY_ORDER = {
    "index": lambda x, X, y: [index(x, y), index(y, x), *index(X, y)],
    "index of all": lambda x, X, y: index(X, np.c_[y, y], axis=None),
    "index in 3-D": lambda x, X, y: index(X, y[None, :, None], axis=1),
    "index of a list": lambda x, X, y: index([x, x], y, axis=1),
    "test": lambda x, X, y: [*sc.concordance_test(X, y, nan_policy="omit", **QUICK)],
    "matrix": lambda x, X, y: sc.concordance_matrix(X, y),
    "screen": lambda x, X, y: [
        sc.concordance_screen(*two, **QUICK).pvalue.ravel() for two in [(X, y), (y, X)]
    ],
    "compare": lambda x, X, y: [*sc.compare_concordance(y, -y, x, nan_policy="omit")],
    "selector": lambda x, X, y: sc.ConcordanceTest(**QUICK).fit(X, y).statistics_,
    "transform": lambda x, X, y: holes_kept(X, y),
    "regression": lambda x, X, y: sc.concordance_regression(y[:, None], x, **QUICK),
    "strata": lambda x, X, y: [index(y, range(N), strata=s) for s in (x, X)],
    "covariates": lambda x, X, y: [
        sc.concordance_screen(y, range(N), covariates=c, **QUICK).pvalue for c in (x, X)
    ],
}
COMPLETE = {
    "score": lambda x, X, y: sc.concordance_score(y, x),
    "truth": lambda x, X, y: sc.concordance_score(x, y),
}
BY_VALUE = {
    "threshold": lambda x, X, y: index(x, y, delta_x=0.5),
    "censored": lambda x, X, y: sc.censored(x, y > 0)["time"],
    "weights": lambda x, X, y: index(y, range(N), sample_weight=x),
    "fitter": lambda x, X, y: fit_replicates(x, groups=y > 0).noise_scale_,
}


def summary_drawn(x, X, y):
    ax = sc.plot.association(x, y, ax=Figure().subplots())
    summary = ax.get_legend().get_title().get_text()
    return [float(number) for number in re.findall(r"\d[\d.]*", summary)]


def refusal(entry, drawn):
    """Return the cause that an entry point must name, if it cannot take the column."""
    if entry in COMPLETE and drawn.missing.any():
        return "missing values"
    if entry in BY_VALUE and drawn.kind == "dates":
        return "needs a unit"
    if entry == "weights" and drawn.kind == "categories":
        return "unordered labels|text labels"
    if entry in ("censored", "fitter", "weights") and drawn.kind == "labels":
        return "text labels, but must be numbers"
    if entry == "weights" and drawn.missing.any():
        return "must be finite"
    return None


@pytest.mark.thorough
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 4))]
)
@pytest.mark.parametrize("holes", [0, 2])
@pytest.mark.parametrize("kind", LEVELS)
def test_every_container_gives_one_answer(kind, holes, seed, tmp_path):
    rng = np.random.default_rng([seed, holes, len(kind)])
    drawn, y = draw(kind, holes, rng), rng.permutation(N) - 5.5
    plain, kept = drawn.floats(), ~drawn.missing
    assert_allclose(index(plain, y), oracle.index(plain[kept], y[kept]))
    with h5py.File(tmp_path / "columns.h5", "w") as file:
        held = [(name, x, widen(x)) for name, x in containers(drawn, file)]
        plots = {"plot": summary_drawn} if seed == 1 else {}  # too slow for each run
        for entry, call in (BY_ORDER | COMPLETE | BY_VALUE | plots).items():
            cause = refusal(entry, drawn)
            expected = None if cause else call(plain, widen(plain), y)
            for name, x, X in held:
                try:
                    if cause:
                        with pytest.raises(ValueError, match=cause):
                            call(x, X, y)
                    else:
                        assert_allclose(np.asarray(call(x, X, y)), expected)
                except BaseException as error:
                    error.add_note(f"{entry}, from {name}")
                    raise
