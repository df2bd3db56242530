"""Grids of any shape, in tiles of any size and in bounded memory."""

import math
import warnings
from functools import partial

import joblib
import numpy as np
import pytest
from benchmarks.harness import peak_bytes
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import mutually_broadcastable_shapes
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord._engine import corrections, tiles, workers
from skconcord._inputs.containers import table
from skconcord._utils import memory


@settings(max_examples=150)
@given(
    mutually_broadcastable_shapes(num_shapes=2, max_dims=3, min_side=0, max_side=5),
    st.sampled_from([1, 2, 5, 9, 1000]),
    st.sampled_from([1, 3, 256]),
    st.sampled_from([2, 512]),
)
def test_every_pair_of_a_broadcast_is_in_its_place(shapes, pairs, block, held):
    rng = np.random.default_rng(0)
    x, y = (rng.normal(size=(*shape, 12)) for shape in shapes.input_shapes)
    signs = (np.sign(v[..., None] - v[..., None, :]) for v in (x, y))
    expected = 0.5 + np.multiply(*signs).sum(axis=(-1, -2)) / (2 * 12 * 11)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tiles, "_MAX_PAIRS", pairs)
        patch.setattr(tiles, "_MAX_PRODUCT", pairs)
        patch.setattr(tiles, "_MAX_HELD", held)
        patch.setattr(table, "_BLOCK_COLUMNS", block)
        assert_allclose(sc.concordance_index(x, y, axis=-1), expected)


def test_a_broadcast_needs_no_list_of_its_pairs(rng):
    X = rng.normal(size=(4, 1400))  # so many that a tile's own 4 MB add little
    work = partial(sc.concordance_index, X[:, :, None], X[:, None, :])
    assert peak_bytes(work) < 12 * 1400**2


@pytest.mark.thorough
@pytest.mark.parametrize("method", ["asymptotic", "auto"])
def test_a_screen_takes_under_100_bytes_a_test(method, rng):
    X, Y = rng.normal(size=(12, 3000)), rng.normal(size=(12, 300))
    work = partial(sc.concordance_screen, X, Y, method=method)
    assert peak_bytes(work) < 100 * 3000 * 300


@pytest.mark.parametrize(
    "function",
    [
        sc.concordance_matrix,
        lambda X: sc.concordance_screen(X, X),
        lambda X: sc.concordance_index(X[:, :, None], X[:, None, :]),
        lambda X: sc.concordance_test(X[:, :, None], X[:, None, :]),
    ],
)
def test_a_result_that_cannot_fit_is_refused_at_once(function, monkeypatch):
    assert memory._memory_limit() > 2**28
    monkeypatch.setattr(memory, "_memory_limit", lambda: 6 * 2**30)
    monkeypatch.setattr("skconcord._design.base.prepare", None)
    with pytest.raises(MemoryError, match=r"200,000 x 200,000 pairs.* GiB.* 6\.0 GiB"):
        function(np.zeros((5, 200_000)))


def test_endless_simulations_start_in_bounded_memory():
    def sampler(size, rng):
        raise InterruptedError

    def start():
        with pytest.raises(InterruptedError):
            sc.evaluation.rejection_rate(
                sampler, {"CI": {}}, alpha=0.05, n_simulations=10**12, n_jobs=2
            )

    assert peak_bytes(start) < 1e7


def test_no_more_workers_start_than_there_are_tasks(monkeypatch, rng):
    counts, start = [], workers._in_parallel

    def count(calls, n_workers, request):
        counts.append(n_workers)
        return start(calls, n_workers, request)

    monkeypatch.setattr(workers, "_in_parallel", count)
    X = rng.normal(size=(20, 400))
    assert sc.concordance_matrix(X, X[:, 0], n_jobs=10**5)[0, 0] == 1
    assert counts == [3]


def constant_data(size, rng):
    warnings.warn("from the sampler", FutureWarning, stacklevel=1)
    return np.ones((10, size)), rng.normal(size=(10, size))


@pytest.mark.parametrize(
    "backend", ["threading", pytest.param("loky", marks=pytest.mark.thorough)]
)
def test_warnings_in_workers_reach_the_caller_once(backend):
    with (
        joblib.parallel_config(backend=backend),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        sc.evaluation.rejection_rate(
            constant_data, {"CI": {}}, alpha=0.05, n_simulations=50, n_jobs=2
        )
    ours = [w for w in caught if w.category is sc.UndefinedStatisticWarning]
    assert [w.filename for w in ours] == [__file__]
    assert any(w.category is FutureWarning for w in caught)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_general_weight_reaches_other_processes(monkeypatch, rng):
    monkeypatch.setattr(tiles, "_MAX_PAIRS", 2)
    monkeypatch.setattr(tiles, "_MAX_PRODUCT", 2)
    X, Y = rng.normal(size=(9, 1)), rng.normal(size=(9, 5))
    with joblib.parallel_config(backend="multiprocessing"):
        actual = sc.concordance_matrix(X, Y, kernel_xy=np.hypot, n_jobs=2)
    assert_array_equal(actual[0], sc.concordance_index(X, Y, kernel_xy=np.hypot))


@pytest.mark.parametrize("block", [1, 7, 2**16])
def test_corrections_do_not_depend_on_their_blocks(block, monkeypatch, rng):
    monkeypatch.setattr(corrections, "_BLOCK", block)
    pvalues = (rng.random(100) ** 4).round(3)
    holed = np.insert(pvalues, [3, 50], math.nan)
    tested = ~np.isnan(holed)
    for name in "bh", "by":
        expected = stats.false_discovery_control(pvalues, method=name)
        assert_allclose(corrections.adjust(holed, f"fdr_{name}")[tested], expected)
    ordered = np.sort(pvalues)
    holm = [((100 - np.arange(100)) * ordered)[ordered <= p].max() for p in pvalues]
    assert_allclose(corrections.adjust(holed, "holm")[tested], np.minimum(holm, 1))
