"""A grid summed as a product equals its pairs summed one by one."""

import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import oracle
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from threadpoolctl import threadpool_info, threadpool_limits

import skconcord as sc
from skconcord._coefficients import products
from skconcord._utils import blas

KINDS = ["distinct", "tied", "binary", "extreme", "crowded"]
FIELDS = "statistic", "zscore", "n_obs", "n_pairs", "n_effective"


def draw_table(rng, n, count, holes, is_censored):
    table = np.array(
        [oracle.draw_variable(rng, n, rng.choice(KINDS)) for _ in range(count)]
    )
    table[rng.random(table.shape) < holes * rng.integers(2, size=(count, 1))] = np.nan
    return (
        sc.censored(table.T, rng.random((n, count)) < 0.7) if is_censored else table.T
    )


@pytest.mark.usefixtures("each_build")
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.filterwarnings("ignore::skconcord.AmbiguousInputWarning")
@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(st.integers(0, 2**32), st.sampled_from([2, 5, 64, 65, 130, 290]))
def test_products_equal_the_sweep(seed, n):
    rng = np.random.default_rng(seed)
    options = {"coefficient": rng.choice(["concordance"] * 3 + ["pearson", "spearman"])}
    is_index = options["coefficient"] == "concordance"
    X, Y = (
        draw_table(rng, n, count, rng.choice([0, 0.2]), is_index and rng.random() < 0.2)
        for count in rng.choice([6, 9, 70 if n < 99 else 13], 2)
    )
    if is_index:
        options["ties"] = rng.choice(oracle.TIES)
        for name in "xy":
            options[f"delta_{name}"] = rng.choice([0, 0, 0.6])
            options[f"kernel_{name}"] = rng.choice([None] * 5 + oracle.KERNELS)
    else:
        X, Y = np.clip(X, -1e300, 1e300), np.clip(Y, -1e300, 1e300)
    if rng.random() < 0.4:
        options["strata"] = rng.choice([0, 1, 1, 2, np.nan], n)
    options["method"] = "asymptotic" if is_index else "saddlepoint"

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(products, "_MARGIN", 1e-9)  # whatever they cost
        patch.setattr(products, "_PACKED_BYTES", 5000)
        grid = sc.concordance_screen(X, Y, **options)
        patch.setattr(products, "MIN_COLUMNS", 1000)
        swept = sc.concordance_screen(X, Y, **options)
    for name in FIELDS:
        assert_allclose(
            getattr(grid, name), getattr(swept, name), 1e-9, 1e-9, err_msg=name
        )
    assert_allclose(grid.log_pvalue, swept.log_pvalue, 1e-5, 1e-5)
    if n > 5:  # the error of so coarse a null jumps with the rounding
        assert_allclose(grid.log_pvalue_se, swept.log_pvalue_se, 1e-4, 1e-5)


@pytest.mark.parametrize("kernel", [None, sc.SigmoidKernel(3, 0.5)])
def test_a_large_grid_is_a_product_and_equals_the_definition(kernel, monkeypatch, rng):
    X, Y = rng.normal(size=(2, 400, 60)).round(2)
    Y[rng.random(Y.shape) < 0.1], X[:, 3] = np.nan, Y[:, 3]
    found, plan = [], products.sums_by_product
    monkeypatch.setattr(
        "skconcord._coefficients.measure.sums_by_product",
        lambda *given: found.append(plan(*given)) or found[-1],
    )
    matrix = sc.concordance_matrix(X, Y, kernel_y=kernel, delta_y=0.1)
    assert np.isfinite(found[0]).mean() > 0.99
    for i, j in itertools.product([0, 3, 59], repeat=2):
        rows = ~np.isnan(X[:, i] + Y[:, j])
        expected = oracle.index(X[rows, i], Y[rows, j], kernel_y=kernel, delta_y=0.1)
        assert_allclose(matrix[i, j], expected, rtol=1e-12)


def test_blas_has_one_thread_in_a_product_and_its_own_afterwards(rng):
    def threads():
        return {
            own["num_threads"] for own in threadpool_info() if own["user_api"] == "blas"
        }

    def kernel(difference):
        if not seen:
            seen.append(threads())
        return np.tanh(difference)

    seen, (X, Y) = [], rng.normal(size=(2, 300, 30))
    with threadpool_limits(2, "blas"):
        before = threads()
        sc.concordance_matrix(X, Y, kernel_y=kernel, n_jobs=2)
        assert threads() == before
    assert seen[0] <= {1}


def test_calls_from_many_threads_leave_blas_as_it_was(rng, monkeypatch):
    def set_slowly(library, count):
        limits[library] = count
        time.sleep(0.002)  # so that other threads arrive between two libraries

    # Stand-ins for limits that hold for the whole process, and that any thread may set.
    limits = dict.fromkeys(blas._libraries().lib_controllers, 2)
    for library in limits:
        monkeypatch.setattr(library, "get_num_threads", partial(limits.get, library))
        monkeypatch.setattr(library, "set_num_threads", partial(set_slowly, library))
    correlate = partial(sc.concordance_matrix, coefficient="pearson")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(correlate, rng.normal(size=(60, 100, 30))))
    assert all(count == 2 for count in limits.values())
