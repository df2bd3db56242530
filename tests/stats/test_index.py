import numpy as np
import oracle
import pandas as pd
import pytest
from benchmarks.harness import peak_bytes
from examples import examples
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skconcord import SigmoidKernel, censored, concordance_index, concordance_test
from skconcord._native import dispatch

ignore_undefined = pytest.mark.filterwarnings(
    "ignore::skconcord.UndefinedStatisticWarning"
)


@ignore_undefined
@pytest.mark.usefixtures("each_build")
@examples(
    500, oracle.cases(st.integers(0, 70) | st.sampled_from([128, 255, 256, 257, 520]))
)
def test_index_equals_all_pairs(case):
    x, y, options = case
    expected = oracle.index(x, y, **options)
    assert_allclose(concordance_index(x, y, **options), expected, atol=1e-12)


@ignore_undefined
@pytest.mark.usefixtures("each_build")
@examples(300, oracle.cases(st.integers(0, 40) | st.just(300)))
def test_weighted_index_equals_all_pairs(case):
    x, y, options = case
    weights = np.random.default_rng(len(x)).choice([0, 0.5, 1, 7.25], len(x))
    options = options | {"sample_weight": weights}
    expected = oracle.index(x, y, **options)
    assert_allclose(concordance_index(x, y, **options), expected, atol=1e-12)


@pytest.mark.usefixtures("each_build")
@examples(
    40, oracle.cases(st.sampled_from([63, 64, 65, 1023, 1024, 1025]), kernels=[None])
)
def test_counts_at_word_and_first_level_boundaries(case):
    x, y, options = case
    options.pop("ties")
    counts = concordance_test(x, y, method="asymptotic", ties="half", **options).counts
    c, d, totals = oracle.sums(x, y, **options)
    tied = totals["half_x"] - c - d, totals["half_y"] - c - d
    assert counts == (c, d, *tied, totals["half"] - c - d - sum(tied))


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("n_strata", [1, 7])
@pytest.mark.parametrize("deltas", [(0.3, 0.1), (0.1, 0.3), (0.3, 0)])
def test_long_columns_with_thresholds_are_swept_in_batches(deltas, n_strata, rng):
    x, y = rng.normal(size=(2, 400))
    x[:20], y[10:40], strata = np.nan, np.nan, rng.integers(n_strata, size=400)
    options = dict(zip(["delta_x", "delta_y"], deltas, strict=True))
    expected = oracle.index(x[40:], y[40:], strata=strata[40:], **options)
    found = concordance_index(x, y, strata=strata, nan_policy="omit", **options)
    assert_allclose(found, expected, atol=1e-12)


@pytest.mark.thorough
@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("n", [2**k + d for k in (14, 16, 18) for d in (-1, 0, 1)])
def test_counts_at_higher_level_boundaries(n, rng):
    # On a small grid, all pairs can be summed cell by cell.
    x, y = rng.integers(12, size=(2, n))
    observed = rng.random(n) < 0.7
    for delta, flags in (0, True), (2, True), (1, observed):
        variable = censored(y, np.broadcast_to(flags, n))
        cells, sizes = np.unique([x, y, variable["event"]], axis=1, return_counts=True)
        options = {"delta_x": delta, "delta_y": delta}
        cell_y = censored(cells[1], cells[2])
        c, d, _ = oracle.sums(cells[0], cell_y, sample_weight=sizes, **options)
        variable = y if flags is True else variable
        result = concordance_test(x, variable, method="asymptotic", **options)
        assert result.counts[:2] == (c, d)
    x, y = rng.normal(size=(2, n))
    tau = stats.kendalltau(x, x + y).statistic
    assert_allclose(concordance_index(x, x + y), (1 + tau) / 2, rtol=1e-13)


@pytest.mark.parametrize(
    ("scale", "slope", "midpoint"),
    [(1e3, 27.52, 0.0646), (1, 1e4, 0.5), (1, 1e9, 0.5), (1, 2, -1), (1e-9, 1e9, 1e-9)],
)
@pytest.mark.usefixtures("each_build")
def test_sigmoid_does_not_overflow(scale, slope, midpoint, rng):
    x, y = scale * (rng.random((2, 600)) + 1e3)
    kernels = dict.fromkeys(["kernel_x", "kernel_y"], SigmoidKernel(slope, midpoint))
    actual = concordance_test(x, x + y, method="asymptotic", **kernels).counts[:2]
    assert_allclose(actual, oracle.sums(x, x + y, **kernels)[:2], rtol=1e-11)


@pytest.mark.thorough
@ignore_undefined
@pytest.mark.usefixtures("each_build")
@examples(
    40, oracle.cases(st.sampled_from([513, 1100]), kernels=[SigmoidKernel(3, 0.5)])
)
def test_sigmoid_across_tiles(case):
    x, y, options = case
    weights = np.random.default_rng(0).random(len(x))
    for more in {}, {"sample_weight": weights}:
        expected = oracle.index(x, y, **options, **more)
        assert_allclose(
            concordance_index(x, y, **options, **more), expected, rtol=1e-12
        )


@pytest.mark.usefixtures("each_build")
def test_builds_give_the_same_bits(rng):
    x, y = rng.random((2, 700))
    kernels = dict.fromkeys(["kernel_x", "kernel_y"], oracle.PAPER_KERNEL)
    first = concordance_index(x, y, **kernels)
    dispatch.use("baseline")
    assert dispatch.sigmoid.__name__ == "skconcord._native.kernel.sigmoid"
    assert concordance_index(x, y, **kernels) == first


@pytest.mark.parametrize(
    ("x_shape", "y_shape", "axis", "shape"),
    [
        ((9, 3), (9,), 0, (3,)),
        ((9,), (3, 9), -1, (3,)),
        ((9, 3, 1), (9, 1, 2), 0, (3, 2)),
        ((2, 9, 3), (9, 3), 1, (2, 3)),
        ((2, 9, 3), (9,), -2, (2, 3)),
        ((9, 0), (9,), 0, (0,)),
    ],
)
def test_broadcasting(x_shape, y_shape, axis, shape, rng):
    x, y = rng.normal(size=x_shape), rng.normal(size=y_shape)
    ndim = max(x.ndim, y.ndim)
    rows = [
        v if v.ndim == 1 else np.moveaxis(np.array(v, ndmin=ndim), axis, -1)
        for v in (x, y)
    ]
    each = np.vectorize(oracle.index, signature="(n),(n)->()", otypes=[float])
    assert concordance_index(x, y, axis=axis).shape == shape
    assert_allclose(concordance_index(x, y, axis=axis), each(*rows))
    kept = concordance_test(x, y, axis=axis, keepdims=True)
    assert_allclose(kept.statistic, np.expand_dims(each(*rows), axis))
    assert kept.pvalue.shape == kept.stderr.shape == kept.statistic.shape


def test_axis_none_ravels(rng):
    x, y = rng.normal(size=(2, 4, 5))
    assert concordance_index(x, y, axis=None) == concordance_index(x.ravel(), y.ravel())
    assert concordance_index(x, y, axis=None, keepdims=True).shape == (1, 1)


def test_a_threshold_for_each_column(rng):
    X, y, deltas = rng.normal(size=(30, 3)), rng.normal(size=30), [0, 0.5, 1]
    expected = [oracle.index(x, y, delta_x=d) for x, d in zip(X.T, deltas, strict=True)]
    assert_allclose(concordance_index(X, y, delta_x=deltas), expected)


def test_is_a_statistic_for_bootstrap_and_pandas(rng):
    x, noise = rng.normal(size=(2, 60))
    y = x + noise
    arguments = {"paired": True, "n_resamples": 99, "method": "percentile", "rng": 0}
    ours = stats.bootstrap((x, y), concordance_index, **arguments)
    slow = stats.bootstrap((x, y), lambda x, y: oracle.index(x, y), **arguments)
    assert_allclose(ours.bootstrap_distribution, slow.bootstrap_distribution)
    frame = pd.DataFrame({"x": x, "y": y})
    assert_allclose(frame.corr(concordance_index), (1 + frame.corr("kendall")) / 2)
    assert isinstance(concordance_index(x, y), np.float64)


def test_force_finite():
    X = np.array([[1, 1, 1], [1, 2, 3], [1, np.nan, 3]]).T
    actual = concordance_index(X, [1, 2, 3], force_finite=True)
    assert_array_equal(actual, [0.5, 1, np.nan])


@pytest.mark.parametrize(
    ("n", "options", "limit"),
    [
        (10**6, {}, 100),
        (10**6, {"delta_x": 0.1, "delta_y": 0.1, "ties": "half_x"}, 100),
        (
            20_000,
            {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
            200,
        ),
    ],
)
def test_memory_is_linear(n, options, limit, rng):
    x, y = rng.random((2, n))
    assert peak_bytes(lambda: concordance_index(x, y, **options)) < limit * n
