"""Containers keep their meaning however they are laid out, nested or stored."""

import numpy as np
import oracle
import pytest
from entry_points import counts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import skconcord as sc
from skconcord import (
    concordance_index,
)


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
