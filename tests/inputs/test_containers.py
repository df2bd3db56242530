"""Containers keep their meaning however they are laid out, nested or stored."""

import math
import pickle
from collections import deque
from math import nan

import dask.array as da
import h5py
import numpy as np
import oracle
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from entry_points import counts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import skconcord as sc
from skconcord import (
    concordance_index,
)
from skconcord._inputs.containers.convert import as_container
from skconcord._inputs.containers.table import make_table


@pytest.mark.parametrize(
    "layout", ["read-only", "strided", "fortran", "map", "unaligned"]
)
def test_buffers(layout, rng, tmp_path):
    values = rng.normal(size=(30, 4))
    np.save(tmp_path / "x.npy", values)
    X = {
        "read-only": values.copy(),
        "strided": np.repeat(values[::-1], 2, axis=1)[::-1, ::2],
        "fortran": np.asfortranarray(values),
        "map": np.load(tmp_path / "x.npy", mmap_mode="r"),
        "unaligned": np.frombuffer(b"." + values.tobytes(), offset=1).reshape(30, 4),
    }[layout]
    X.flags.writeable = False
    expected = [oracle.index(x, values[:, 0]) for x in values.T]
    assert_allclose(concordance_index(X, X[:, 0]), expected)
    assert_allclose(sc.ConcordanceTest().fit(X, X[:, 0]).statistics_, expected)
    assert_allclose(sc.concordance_matrix(X)[0], expected)
    assert_allclose(concordance_index(X.ravel(), values.ravel()), 1)
    assert_array_equal(X, values)


@pytest.mark.parametrize(
    "kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array]
)
def test_sparse_zeros_are_values(kind):
    x, y = kind(np.array([[0, -2, 0, 3, 0, 1]]).T), [1, 0, 2, 5, 4, 3]
    assert counts(x, y) == (11, 1)
    assert counts(x.T, y, axis=1) == (11, 1)
    assert (
        sc.ConcordanceTest().fit(x, y).statistics_
        == sc.concordance_matrix(x, y)
        == 11 / 12
    )


def test_masks_inside_other_containers():
    m, y = np.ma.masked_equal([1.0, 2, 3, -999], -999), [1, 2, 3, 4]

    class Wrapper:
        def __array__(self, dtype=None, copy=None):
            return np.ma.array([m, m])

    lazy = da.from_array(np.ma.array([m, m]), chunks=2, asarray=False)
    for X in (
        [m, m],
        deque([m, m]),
        (m, [1, 2, 3, None]),
        [[m, m]],
        [list(m)] * 2,
        Wrapper(),
        lazy,
    ):
        found = concordance_index(X, y, axis=-1, nan_policy="omit")
        assert found.ravel().tolist() == [1, 1]


def test_masked_weights_of_a_kernel_are_refused():
    with pytest.raises(ValueError, match="kernel_x must return finite weights"):
        concordance_index([1, 2, 4], [1, 2, 3], kernel_x=lambda d: np.ma.sqrt(d - 2))


def to_polars(frame):
    enums = {name: pl.Enum(list(frame[name].cat.categories)) for name in frame}
    return pl.DataFrame(pa.table(frame).to_pydict(), schema=enums)


@pytest.mark.parametrize("convert", [pd.DataFrame, to_polars, pa.table])
def test_ordered_categories_across_a_frame(convert):
    levels = ["low", "mid", "high"]
    frame = pd.DataFrame([levels, ["mid", None, "high"]], columns=list("abc"))
    frame = frame.astype(pd.CategoricalDtype(levels, ordered=True))
    found = concordance_index(convert(frame), [1, 2, 3], axis=1, nan_policy="omit")
    assert found.tolist() == [1, 1]
    frame["c"] = frame["c"].cat.reorder_categories(levels[::-1])
    with pytest.raises(ValueError, match="do not share their ordered categories"):
        concordance_index(convert(frame), [1, 2, 3], axis=1)


def test_a_lazy_frame_is_to_be_collected():
    with pytest.raises(TypeError, match=r"lazy LazyFrame.*collect\(\)"):
        sc.ConcordanceTest().fit(pl.LazyFrame({"a": [1, 2, 3]}), [1, 2, 3])


def test_containers_of_unknown_libraries():
    g = pd.Series(pd.Categorical(["low", "low", "high"], ["low", "high"], ordered=True))

    class Exporter:
        def __init__(self, data):
            self.data = data

        def __arrow_c_stream__(self, requested_schema=None):
            return self.data.__arrow_c_stream__(requested_schema)

    class Convertible:
        def to_pandas(self):
            return g

    column = pa.chunked_array([pa.array(g)])
    for x in Exporter(column), Exporter(pa.table({"g": column})), Convertible():
        assert concordance_index(x, [1, 2, 3]) == 1


def test_dask_frames_are_computed():
    dd = pytest.importorskip("dask.dataframe")
    g = pd.Categorical(["low", "low", "high"], ["low", "high"], ordered=True)
    frame = dd.from_pandas(pd.DataFrame({"g": g}), npartitions=2)
    assert (
        concordance_index(frame, [1, 2, 3])
        == concordance_index(frame["g"], [1, 2, 3])
        == 1
    )


class Watched:
    """An array on disk that remembers the most values it gave at once."""

    def __init__(self, source):
        self.source, self.most = source, 0

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.source, name)

    def __getitem__(self, key):
        part = self.source[key]
        self.most = max(self.most, math.prod(part.shape))
        return part


def store(kind, values, file):
    if kind == "zarr":
        return pytest.importorskip("zarr").array(values, chunks=(100, 100))
    if kind in ("csr", "csc"):
        io = pytest.importorskip("anndata.io")
        io.write_elem(file, "X", sparse.csr_matrix(values).asformat(kind))
        return io.sparse_dataset(file["X"])
    if kind == "dask":
        return da.from_array(values, chunks=500)
    return file.create_dataset(
        "X", data=values, chunks=(7, 7) if kind == "chunks" else None
    )


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(
    "kind",
    [
        "h5py",
        "chunks",
        "zarr",
        "dask",
        *(pytest.param(k, marks=pytest.mark.thorough) for k in ("csr", "csc")),
    ],
)
def test_arrays_on_disk_are_read_in_blocks(kind, axis, rng, tmp_path):
    X, y = rng.poisson(1, (32, 1500)).astype("f4"), rng.normal(size=32)
    with h5py.File(tmp_path / "X.h5", "w") as file:
        stored = store(kind, X.T if axis else X, file)
        watched = Watched(stored)
        expected = concordance_index(X, y)
        assert_array_equal(concordance_index(watched, y, axis=axis), expected)
        assert watched.most <= X.size / 3
        scattered = [3, 700, 701, 1499]
        table = make_table(as_container(stored, "X"), "X", axis)
        assert_array_equal([c.values for c in table.read(scattered)], X.T[scattered])
        if axis == 0:
            selector = sc.ConcordanceTest(method="asymptotic").fit(stored, y)
            assert_array_equal(selector.statistics_, expected)
            kept = selector.set_params(k=3).transform(stored)
            assert sparse.issparse(kept) == (kind in ("csr", "csc"))
            assert_array_equal(sparse.csr_array(kept).toarray(), selector.transform(X))


def test_a_lazy_xarray_is_read_in_blocks(rng):
    X, y = rng.normal(size=(8, 900)), rng.normal(size=8)
    watched = Watched(X)
    lazy = xr.DataArray(da.from_array(watched, chunks=300, name=False))
    assert_array_equal(concordance_index(lazy, y), concordance_index(X, y))
    watched.source = None  # so reading fails, unless it waits to be asked
    assert make_table(as_container(lazy, "X"), "X").n_columns == 900


def test_an_anndata_without_a_matrix_is_refused_by_name():
    data = pytest.importorskip("anndata").AnnData(shape=(3, 3))
    with pytest.raises(ValueError, match=r"AnnData without \.X"):
        concordance_index(data, [1, 2, 3])


def test_hidden_values_never_come_out():
    m = np.ma.masked_equal([1.0, -999], -999)
    assert_array_equal(sc.datasets.add_laplace_noise(m, 0, clip=None), [1, nan])
    assert_array_equal(sc.SigmoidKernel(1, 1)(m), [0.5, nan])


def test_the_matrix_is_a_frame_only_for_pandas_and_polars():
    X = pd.DataFrame({"a": [1, 2, 3], "b": [3, 2, 1]})
    for other in pa.table(X), xr.DataArray(X):
        assert type(sc.concordance_matrix(other)) is np.ndarray
        assert list(sc.concordance_matrix(other, X).index) == ["a", "b"]


@pytest.mark.parametrize("test", [sc.concordance_test, sc.concordance_screen])
def test_a_closed_file_is_named(rng, tmp_path, monkeypatch, test):
    monkeypatch.setattr("skconcord._stats.result._MAX_COPIED_VALUES", 100)
    monkeypatch.setattr("skconcord._stats.screen_result._MAX_COPIED_VALUES", 100)
    with h5py.File(tmp_path / "X.h5", "w") as file:
        X = file.create_dataset("X", data=rng.normal(size=(20, 600)))
        result = test(X, range(20))
    for use in type(result).to_frame, pickle.dumps:
        with pytest.raises(RuntimeError) as caught:
            use(result)
        assert "keep that open" in str(caught.value)
        assert str(caught.value.__cause__) in str(caught.value)
    assert len(result.to_frame(confidence_level=None)) == 600
    with pytest.raises(RuntimeError, match="its HDF5 file is closed"):
        test(X, range(20))


def test_a_result_keeps_its_own_mask(rng):
    x = np.ma.MaskedArray(rng.integers(2**62, size=40), np.arange(40) == 0)
    y = rng.normal(size=40)
    result, twin = (sc.concordance_test(v, y, nan_policy="omit") for v in (x, x.copy()))
    x[1:10] = np.ma.masked
    assert result.confidence_interval() == twin.confidence_interval()


def test_a_result_keeps_its_own_thresholds(rng):
    X, y, delta = rng.normal(size=(40, 2)), rng.normal(size=40), np.array([0.1, 0.2])
    result, twin = (sc.concordance_test(X, y, delta_x=d) for d in (delta, [0.1, 0.2]))
    delta += 1
    assert result.stderr.tolist() == twin.stderr.tolist()


@pytest.mark.parametrize(
    "container",
    [
        lambda times: times,
        lambda times: pa.chunked_array([times[:2], times[2:]]),
        lambda times: times.dictionary_encode(),
        lambda times: pd.Series(pd.arrays.ArrowExtensionArray(times)),
        pl.Series,
    ],
)
def test_times_of_day_keep_their_nanoseconds(container):
    times = container(pa.array([1, 2, None, 4, 3], pa.time64("ns")))
    assert sc.concordance_index(times, range(5), nan_policy="omit") == 5 / 6
