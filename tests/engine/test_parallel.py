"""Engines, threads, forks and interrupts."""

import multiprocessing
import pickle
import subprocess
import sys
import textwrap
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import skconcord as sc
from skconcord._coefficients import pair_each
from skconcord._design.base import Design
from skconcord._engine import pvalues, tiles, workers
from skconcord._inputs.containers import table
from skconcord._inputs.problem import read_problem


def run_screen(n_jobs=None):
    screen = sc.datasets.make_drug_screen(
        80, 300, n_biomarkers=5, correlation=0.6, rng=0
    )
    X = screen.features.round(2)
    X[0, ::25] = np.nan
    selector = sc.ConcordanceTest(delta_y=0.08, n_jobs=n_jobs, random_state=7)
    selector.fit(X, screen.response)
    matrix = sc.concordance_matrix(X[:, :70], n_jobs=n_jobs)
    return np.concatenate(
        [selector.log_pvalues_, selector.log_pvalues_se_, matrix.ravel()]
    )


@pytest.fixture(scope="module")
def expected():
    return run_screen(1)


@pytest.mark.thorough
@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_one_seed_gives_one_result(backend, expected):
    with joblib.parallel_config(backend=backend):
        assert_array_equal(run_screen(2), expected)


def test_chunking_changes_nothing(expected, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_COLUMNS", 7)
    monkeypatch.setattr(pvalues, "_NULLS_PER_TASK", 1)
    assert_array_equal(run_screen(2), expected)


@pytest.mark.thorough
def test_dask_cluster(expected):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        assert_array_equal(run_screen(), expected)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 2


def test_tasks_arrive_whole_from_unaligned_buffers(rng):
    # Dask sends arrays out of band. The sanitizer build checks the alignment.
    x, buffers = rng.normal(size=50), []
    sent = tiles.pick_tile(read_problem(np.c_[x, -x], x), Design(None), np.arange(2))
    sent.pairing.ys = sent.arrange().ys
    message = pickle.dumps(sent, protocol=5, buffer_callback=buffers.append)
    shifted = [memoryview(b"." + bytes(buffer))[1:] for buffer in buffers]
    tile = pickle.loads(message, buffers=shifted)
    pairs = list(pair_each(tile.arrange(), tile.rule))
    assert [pair.statistic() for pair in pairs] == [1, 0]
    assert pairs[0].y.ordering.rows.flags.aligned


def test_each_task_carries_only_its_own_columns(monkeypatch, rng):
    X, sizes, run = rng.normal(size=(100, 4000)), [], workers._run

    def measure(*arguments):
        sizes.append(len(pickle.dumps(arguments)))
        return run(*arguments)

    monkeypatch.setattr(workers, "_run", measure)
    sc.ConcordanceTest(n_jobs=2).fit(X, X[:, 0])
    assert X.nbytes < sum(sizes) < 1.2 * X.nbytes
    assert max(sizes) < X.nbytes / 10


def test_concurrent_calls(expected):
    with ThreadPoolExecutor(3) as pool:
        for actual in pool.map(run_screen, [1, 2, 2]):
            assert_array_equal(actual, expected)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_call_after_a_fork(expected):
    run_screen(2)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_array_equal(pool.apply_async(run_screen, [2]).get(120), expected)


def count_threads():
    names = set()

    def kernel(difference):
        names.add(threading.current_thread().name)
        time.sleep(0.01)
        return np.tanh(difference)

    X = np.random.default_rng(0).normal(size=(300, 8))
    with warnings.catch_warnings(action="error"):
        sc.concordance_matrix(X, X[:, 0], kernel_y=kernel, n_jobs=2)
    return len(names)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_work_quietly_inside_a_pool():
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_threads).get(60) == 2


@pytest.mark.thorough
def test_lazy_arrays_and_files_work_on_every_backend(tmp_path):
    pytest.importorskip("distributed")
    script = """
        import dask.array, distributed, h5py, joblib, numpy as np, xarray
        import skconcord as sc

        def screen(X):
            return sc.concordance_screen(X, y, delta_y=0.1, n_jobs=2, rng=0).pvalue

        if __name__ == "__main__":
            rng = np.random.default_rng(0)
            X, y = rng.normal(size=(100, 4000)), rng.normal(size=100)
            np.save("X.npy", X)
            file, lazy = h5py.File("X.h5", "w"), dask.array.from_array(X, (100, 500))
            arrays = [lazy, xarray.DataArray(lazy), np.load("X.npy", mmap_mode="r")]
            arrays.append(file.create_dataset("X", data=X))
            expected = screen(X)
            with distributed.Client(
                n_workers=2, host="127.0.0.1", dashboard_address=None
            ):
                for backend in "threading", "loky", "dask":
                    with joblib.parallel_config(backend=backend):
                        print(*(np.array_equal(screen(a), expected) for a in arrays))
    """
    (tmp_path / "lazy.py").write_text(textwrap.dedent(script))
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 240}
    done = subprocess.run([sys.executable, "lazy.py"], **options)
    assert done.stdout.split() == ["True"] * 12, done.stderr


def test_progress_bar(capsys, rng):
    X = rng.normal(size=(20, 300))
    sc.ConcordanceTest().fit(X, X[:, 0])
    assert capsys.readouterr().err == ""
    sc.ConcordanceTest(verbose=True, n_jobs=2).fit(X, X[:, 0])
    assert "300/300" in capsys.readouterr().err


@pytest.mark.thorough
def test_ctrl_c_stops_the_work_and_the_workers():
    # Each call would run for many seconds. CPU time, unlike the clock, does not
    # depend on what else the machine is doing.
    script = """
        import os, signal, threading, time
        import numpy as np
        from scipy.stats import PermutationMethod
        import skconcord as sc

        signal.signal(signal.SIGINT, signal.default_int_handler)
        x, y = np.random.default_rng(0).normal(size=(2, 500_000))
        X, kernel = x.reshape(100, -1), sc.SigmoidKernel(3, 0.5)
        steep = sc.SigmoidKernel(300, 0.5)
        tall, splitting = x.reshape(-1, 20), sc.MultilevelSplitting()
        endless = {"method": PermutationMethod(10**9), "delta_x": 0.1}
        calls = [
            lambda: sc.concordance_test(x[:100], y[:100], **endless),
            lambda: sc.concordance_test(X[:, :8], y[:100], n_jobs=2, **endless),
            lambda: sc.concordance_index(x, y, kernel_x=steep, kernel_y=steep),
            lambda: sc.concordance_index(x, y, kernel_x=np.tanh),
            lambda: sc.concordance_matrix(tall, kernel_x=kernel, n_jobs=2),
            lambda: sc.concordance_test(x[:9999], x[:9999], method=splitting),
            lambda: sc.exact_null(10**6).logcdf(np.arange(0, 10**11, 10**7)),
        ]

        def interrupt():
            global sent
            sent = time.process_time()
            os.kill(os.getpid(), signal.SIGINT)

        # This one is interrupted once it has set up, and is swapping.
        long_x, times = np.random.default_rng(0).normal(size=(2, 2_000_000))
        survival, few = sc.censored(times, times < 0.5), sc.MultilevelSplitting(20)
        calls.append(lambda: sc.concordance_test(long_x + times, survival, method=few))

        for call in calls:
            threading.Timer(4 if call is calls[-1] else 0.4, interrupt).start()
            try:
                call()
            except KeyboardInterrupt:
                time.sleep(1 if threading.active_count() > 1 else 0)
                print(time.process_time() - sent)
    """
    command = [sys.executable, "-P", "-c", textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    after_signal = [float(line) for line in done.stdout.split()]
    assert len(after_signal) == 8, done.stderr
    assert max(after_signal) < 1
