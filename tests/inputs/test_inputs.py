"""Inputs on which similar libraries fail, and the errors for bad ones."""

import math
import pickle
from decimal import Decimal
from functools import partial

import numpy as np
import oracle
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.metrics import roc_auc_score

import skconcord as sc
from skconcord import (
    UndefinedStatisticWarning,
    censored,
    concordance_index,
    concordance_test,
)

nan, inf = math.nan, math.inf


def as_matrix(x):
    if isinstance(x, pd.Series | pl.Series):
        return x.to_frame()
    return x[:, None] if isinstance(x, np.ndarray) else [[value] for value in x]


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
    "compare": lambda x, y: 1 + sc.compare_concordance(x, y, y, nan_policy="omit")[0],
}
each_entry_point = pytest.mark.parametrize(
    "entry", ENTRY_POINTS.values(), ids=ENTRY_POINTS
)


def counts(x, y, **options):
    return concordance_test(x, y, method="asymptotic", **options).counts[:2]


def test_counts_past_32_bits():
    assert counts(np.arange(100_000), np.arange(100_000)) == (4_999_950_000, 0)


def test_variance_past_64_bits():
    cells = [1_001_000, 999_000, 999_000, 1_001_000]
    x, y = np.repeat([[0, 0, 1, 1], [0, 1, 0, 1]], cells, axis=1)
    pvalue = concordance_test(x, y, method="asymptotic").pvalue
    assert_allclose(pvalue, 0.0455002908918501, rtol=1e-9)


@pytest.mark.parametrize(
    ("x", "y", "pvalue"),
    [
        ([1, 2, 3, 4], [2, 4, 1, 3], 1),
        (np.arange(200), np.roll(np.arange(200), 20), 6.481588938644379e-50),
        (range(1, 7), range(1, 7), 2 / 720),
        ([0, 0, 0, 0, 0, 1, 2], [0, 0, 0, 0, 0, 1, 1], 2 / 21),
        ([1, 2, nan, 4, 5, 6], [2, 1, 3, nan, 6, 5], 0.75),
    ],
    ids=["centre", "past 170", "perfect order", "ties in both", "missing"],
)
def test_exact_pvalues(x, y, pvalue):
    result = concordance_test(x, y, nan_policy="omit")
    assert_allclose(result.pvalue, pvalue, rtol=1e-11)
    assert result.method == "exact"


def test_pvalue_underflows():
    result = concordance_test(np.arange(200), np.arange(200))
    assert tuple(result) == (1, 0)
    assert_allclose(result.log_pvalue, -862.5388400118455, rtol=1e-13)


@pytest.mark.parametrize(
    ("ties", "index"),
    [("ignore", 1), ("half_x", 8 / 9), ("half_y", 15 / 16), ("half", 0.85)],
)
def test_tie_rules(ties, index):
    assert_allclose(
        concordance_index([1, 1, 2, 2, 3], [1, 2, 2, 3, 4], ties=ties), index
    )


def test_thresholds():
    assert counts([0, 0.75, 1.5], [1, 2, 3], delta_x=1) == (1, 0)
    assert counts([0.1, 0.2, 0.3, 0.4], [1, 2, 4, 3], delta_x=0.1) == (3, 1)


def test_permutations_without_a_valid_pair():
    x = [0, 2, 2, 2, 4]
    result = concordance_test(x, x, delta_x=3, delta_y=3, alternative="greater")
    assert result.pvalue == 6 / 120


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        2**53 + np.arange(5),
        np.uint64(2**64 - 5) + np.arange(5, dtype=np.uint64),
        np.array([-(2**63), 2**62, 2**62 + 1, 2**62 + 2, 2**63 - 1]),
        np.array([-128, -1, 0, 1, 127], np.int8),
        np.arange(5, dtype=">f4"),
        [2**70 + k for k in range(5)],
        [-1, 2**63, 2**63 + 1, 2**63 + 2, 2**63 + 3],
        pd.Series(2**60 + np.arange(5), dtype="Int64"),
        pl.Series(2**60 + np.arange(5)),
        np.datetime64("2021-04-01", "ns") + np.arange(5),
        pd.Series(pd.date_range("2021", periods=5, freq="ns", tz="UTC")),
        [Decimal(k) for k in range(5)],
        ["2", "9", "10", "11", "1e2"],
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_values_that_a_cast_would_merge_or_wrap(entry, x):
    assert_allclose(entry(x, [2, 1, 3, 5, 4]), 0.8)


def test_integer_thresholds_are_exact():
    x = np.array([-(2**62), 2**62, 2**62 + 1, 2**62 + 3])
    assert counts(x, range(4), delta_x=1) == (5, 0)
    assert counts(x, range(4), delta_x=2.5) == (4, 0)
    assert counts(censored(x, [1, 1, 1, 1]), range(4)) == (6, 0)


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        [1, 2, None, 4, 3],
        [1, 2, pd.NA, 4, 3],
        [2**53, 2**53 + 1, nan, 2**53 + 3, 2**53 + 2],
        np.array([1, 2, nan, 4, 3], np.float32),
        np.ma.masked_equal([1, 2, 9, 4, 3], 9),
        np.array([1, 2, "NaT", 4, 3], "m8[s]"),
        pd.Series([1, 2, None, 4, 3], dtype="Int64"),
        pd.Series([1, 2, None, 4, 3], dtype="Float32"),
        pd.Series([1, 2, None, 4, 3], dtype=object),
        pd.Series([1, 2, nan, 4, 3], dtype="Sparse[float]"),
        pd.Series(
            pd.Categorical(["z", "y", None, "a", "b"], list("zyba"), ordered=True)
        ),
        pl.Series([1, 2, None, 4, 3]),
        pl.Series([1, 2, nan, 4, 3], dtype=pl.Float32, strict=False),
        pl.Series(["z", "y", None, "a", "b"], dtype=pl.Enum(list("zyba"))),
        censored([1, 2, 0, 4, 3], [1, 1, None, 1, 1]),
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_missing_values_in_any_container(entry, x):
    assert_allclose(entry(x, [1, 2, 3, 4, 5]), 5 / 6)


def test_nan_policies():
    x, y = [1, 2, nan, 4, 5, 6], [2, 1, 3, nan, 6, 5]
    result = concordance_test(x, y, nan_policy="omit")
    assert (result.n_obs, *result.counts[:2]) == (4, 4, 2)
    result = concordance_test(x, y)
    assert np.isnan([*result, result.stderr, concordance_index(x, y)]).all()
    assert np.isnan(tuple(sc.compare_concordance(x, range(6), range(6)))).all()
    with pytest.raises(ValueError, match="x has missing values"):
        concordance_index(x, range(6), nan_policy="raise")


@pytest.mark.parametrize("delta", [0, 0.5])
def test_infinities_are_ordered_and_equal_ones_tie(delta):
    assert counts([-inf, 1, 2, inf, inf], [5, 1, 2, 3, 4], delta_x=delta) == (5, 4)


@each_entry_point
@pytest.mark.parametrize(
    "x",
    [
        pd.Series(pd.Categorical(["low", "mid", "high"], ["low", "mid", "high"], True)),
        pd.Series(["no", "yes", "yes"], dtype="category"),
        pd.Series(pd.Categorical(["no", "yes", "yes"], ["yes", "unused", "no"])),
        pd.Series(["no", "yes", "yes"], dtype="string"),
        pd.Series([False, True, True], dtype="boolean"),
        pl.Series(["no", "yes", "yes"], dtype=pl.Categorical),
        np.array(["no", "yes", "yes"]),
        [False, True, True],
    ],
    ids=lambda x: str(getattr(x, "dtype", "list")),
)
def test_category_order(entry, x):
    assert_allclose(entry(x, [1, 2, 3]), 1)


@each_entry_point
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (["a", "b", "c"], "3 unordered labels"),
        (pd.Series([1, 2, 3], dtype="category"), "3 unordered labels"),
        ([0.1, "0,35", 2], "'0,35' among numbers"),
        (pd.Series(["1", ">10", "2"]), "'>10' among numbers"),
        (pl.Series(["1", "n.d.", "1"]), "'n.d.' among numbers"),
        (np.array([1j, 2, 3]), "Complex"),
        ([1, 2], "same length"),
    ],
)
def test_values_without_an_order_are_refused(entry, x, message):
    with pytest.raises(ValueError, match=message):
        entry(x, [1, 2, 3])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_text_errors_name_the_column(frame):
    X = frame({"TP53": [1.0, 2.0, 3.0], "KRAS": ["1", "n.d.", "3"]})
    for function in (
        sc.ConcordanceTest().fit,
        sc.ReplicateKernelFitter().fit,
        concordance_index,
    ):
        with pytest.raises(
            ValueError, match=r"column 'KRAS' of [Xx] has the text 'n\.d\.'"
        ):
            function(X, [1, 2, 3])


@each_entry_point
def test_labels_that_disagree(entry):
    x, y = pd.Series(range(4), list("abcd")), pd.Series(range(4), list("dcba"))
    with pytest.raises(ValueError, match="align"):
        entry(x, y)
    assert_allclose(entry(x, y.reset_index(drop=True)), 1)


def test_labels_of_every_other_argument_are_checked():
    x, other = pd.Series(range(4), list("abcd")), pd.Series(1, list("dcba"))
    for call in [
        lambda: concordance_index(x, x, strata=other),
        lambda: concordance_index(x, x, sample_weight=other),
        lambda: censored(x, other),
        lambda: sc.concordance_score(x, other),
        lambda: sc.ReplicateKernelFitter().fit(x, groups=other),
    ]:
        with pytest.raises(ValueError, match="align"):
            call()
    with pytest.raises(ValueError, match="reindex"):
        concordance_index(
            pd.DataFrame(np.eye(4), columns=x.index), range(4), delta_x=other
        )


@pytest.mark.parametrize("name", ["index", "test", "matrix", "selector", "compare"])
def test_censored_values_keep_their_labels(name):
    entry, x = ENTRY_POINTS[name], pd.Series(range(4), list("abcd"))
    assert_allclose(entry(x, censored(x, [1, 1, 1, 0])), 1)
    with pytest.raises(ValueError, match="align"):
        entry(x, censored(x[::-1], [0, 1, 1, 1]))


def test_parts_of_censored_values_pair_by_position():
    x = pd.Series(range(4), list("abcd"))
    y = censored(x[::-1], [1, 1, 1, 1])
    assert concordance_index(x, y[::-1]) == 1
    assert concordance_index(x, y.copy()) == 0
    assert type(y["time"]) is type(pickle.loads(pickle.dumps(y, 5))) is np.ndarray
    assert repr(y).startswith("array(")


@each_entry_point
def test_a_shuffled_default_index_gets_a_warning(entry):
    x = pd.Series([2, 0, 1, 3])
    with pytest.warns(UserWarning, match="in another order.*align"):
        assert_allclose(entry(x, x.sort_values()), 4 / 6)


@pytest.mark.filterwarnings("error")
def test_columns_that_change_places_get_a_warning():
    X = pd.DataFrame({"a": [1, 2, 3], "b": [3, 2, 1]})
    with pytest.warns(UserWarning, match="'a' of x meets 'b' of y"):
        assert_array_equal(concordance_index(X, X[["b", "a"]]), [0, 0])
    assert_array_equal(concordance_index(X, X), [1, 1])
    assert_array_equal(concordance_index(X, X.add_prefix("other ")), [1, 1])


def test_errors_of_shape_suggest_the_cure():
    X = pd.DataFrame(np.eye(4, 2), list("abcd"))
    y, fit = X[0], sc.ConcordanceTest().fit
    for call, cure in [
        (lambda: fit(X, y[:3]), "align"),
        (lambda: fit(X.T, y), "X need transposing"),
        (lambda: fit(X, X), r"censored\(times"),
        (lambda: sc.ReplicateKernelFitter().fit(y, list("aabb")), "groups="),
    ]:
        with pytest.raises(ValueError, match=cure):
            call()


@pytest.mark.parametrize(
    "days",
    [pd.to_timedelta([1, 2, 40], unit="D"), pl.Series(np.array([1, 2, 40], "m8[ms]"))],
    ids=["pandas", "polars"],
)
def test_durations_have_an_order_but_no_unit(days):
    x = [1, 2, 3]
    assert concordance_index(x, days) == 1
    for call in [
        lambda: concordance_index(x, days, delta_y=30),
        lambda: concordance_index(x, days, kernel_y=oracle.PAPER_KERNEL),
        lambda: concordance_index(x, days, kernel_xy=np.add),
        lambda: concordance_index(x, x, sample_weight=days),
        lambda: sc.concordance_score(days, x, delta=30),
        lambda: sc.ReplicateKernelFitter().fit(days, groups=[0, 0, 1]),
        lambda: censored(days, [1, 1, 0]),
    ]:
        with pytest.raises(ValueError, match="needs a unit"):
            call()


def test_labels_are_no_quantities():
    x, text = [1, 2, 3], [">10", "<1", ">10"]
    for call in [
        lambda: censored(text, [0, 1, 0]),
        lambda: concordance_index(x, x, sample_weight=text),
        lambda: sc.ReplicateKernelFitter().fit(text, groups=[0, 0, 1]),
    ]:
        with pytest.raises(ValueError, match="text labels, but must be numbers"):
            call()


def test_scores_of_classifiers_follow_the_truth():
    labels = np.array(["control", "case", "control", "case"])
    truth = pd.Categorical(labels, ["control", "case"])
    assert sc.concordance_score(truth, labels) == 1
    chances = [0.9, 0.6, 0.5, 0.1]
    assert sc.concordance_score(truth, chances) == roc_auc_score(truth, chances) == 0.75
    levels = ["low", "mid", "high"]
    for truth in (
        pd.Categorical(levels, levels, ordered=True),
        pl.Series(levels, dtype=pl.Enum(levels)),
    ):
        assert sc.concordance_score(truth, ["low", "high", "high"]) == 5 / 6


def test_the_undefined_warning_names_the_cause():
    with pytest.warns(UndefinedStatisticWarning, match="min_periods=9"):
        sc.concordance_matrix(np.eye(4), min_periods=9)
    with pytest.warns(UndefinedStatisticWarning, match="no two share a stratum"):
        concordance_index(range(3), range(3), strata=range(3))


@pytest.mark.parametrize("x", [[2, 2, 2], [], [1], [nan, nan, nan]], ids=str)
@pytest.mark.parametrize("coefficient", ["concordance", "pearson", "spearman"])
def test_nothing_to_compare(x, coefficient):
    y = range(len(x))
    with pytest.warns(UndefinedStatisticWarning):
        assert math.isnan(concordance_index(x, y))
    with pytest.warns(UndefinedStatisticWarning):
        result = concordance_test(x, y, coefficient=coefficient, nan_policy="omit")
    assert np.isnan([*result, result.stderr, *result.confidence_interval()]).all()


def test_one_warning_for_a_call_from_the_callers_line():
    with pytest.warns(UndefinedStatisticWarning, match="600 of 600") as caught:
        concordance_test(np.zeros((4, 600)), range(4), n_jobs=2)
    assert [warning.filename for warning in caught] == [__file__]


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


@pytest.mark.parametrize("kind", [list, np.array, pd.Series, pd.Categorical, pl.Series])
@pytest.mark.parametrize("labels", [[0, 1], ["lung", "skin"]])
def test_strata(kind, labels):
    x, y, strata = [4, 5, 6, 1, 2, 3], range(1, 7), np.repeat(labels, 3).tolist()
    assert concordance_index(x, y) == 0.4
    assert concordance_index(x, y, strata=kind(strata)) == 1
    holed = kind([None, *strata[1:]])
    assert counts(x, y, strata=holed, nan_policy="omit") == (4, 0)
    assert math.isnan(concordance_index(x, y, strata=holed))


def test_risk_or_time():
    y, prediction = censored([2, 4, 6, 8], [1, 1, 0, 1]), [4, 2, 3, 1]
    score = partial(sc.concordance_score, y, prediction)
    assert_allclose([score(predicts="risk"), score(predicts="time")], [0.8, 0.2])
    assert_allclose(score(predicts="risk", sample_weight=[1, 3, 2, 1]), 0.6)
    with pytest.raises(ValueError, match="predicts='time'"):
        score()


def test_event_and_censoring_at_one_time():
    y = censored([3, 3, 3, 5, 7], [1, 1, 0, 1, 0])
    assert_allclose(sc.concordance_score(y, [5, 2, 3, 2, 1], predicts="risk"), 11 / 14)


@pytest.mark.parametrize(
    "observed", [[1, 2, 2], ["dead", "alive", "dead"], [0.5, 1, 0]]
)
def test_event_codes_are_refused(observed):
    with pytest.raises(ValueError, match="observed must be True or 1"):
        censored([1, 2, 3], observed)


@pytest.mark.parametrize("ordered", [False, True])
def test_categories_of_numbers_keep_their_values(ordered):
    flags = pd.Categorical([0, 1, 1], categories=[1, 0], ordered=ordered)
    assert list(censored([1, 2, 3], flags)["event"]) == [False, True, True]
    with pytest.raises(ValueError, match="observed must be"):
        censored([1, 2, 3], pd.Categorical([1, 2, 2], ordered=ordered))
    weights = pd.Categorical([1, 2, 3], ordered=ordered)
    assert_allclose(
        concordance_index([1, 2, 3], [2, 1, 3], sample_weight=weights), 9 / 11
    )
    doses = pd.Categorical([1, 2, 1000], ordered=True)
    assert counts(doses, [1, 2, 3], delta_x=5) == (2, 0)


def test_scipy_censored_data_is_refused():
    data = stats.CensoredData.right_censored([1, 2, 3], [True, False, False])
    for function in concordance_index, concordance_test, sc.ConcordanceTest().fit:
        with pytest.raises((TypeError, ValueError), match=r"skconcord\.censored"):
            function([[1], [2], [3]], data)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delta_x": -1}, "delta_x must be finite and at least 0"),
        ({"delta_y": nan}, "delta_y must be finite"),
        ({"delta_x": "0.1"}, "delta_x must be a number"),
        ({"delta_x": [1, 2]}, "one per column"),
        ({"kernel_x": 3}, "kernel_x must be a SigmoidKernel"),
        ({"kernel_x": lambda d: -d}, "kernel_x must return finite weights"),
        ({"kernel_y": lambda d: d * nan}, "kernel_y must return finite weights"),
        ({"kernel_y": lambda d: 1}, "kernel_y must be vectorised"),
        ({"kernel_y": math.tanh}, "kernel_y must take 1 array"),
        ({"kernel_x": lambda d: d, "ties": "half_x"}, "outside"),
        (
            {"kernel_xy": np.add, "delta_x": 1},
            "kernel_xy cannot be combined with delta_x",
        ),
        ({"kernel_xy": np.add, "ties": "half"}, "ties='half'"),
        ({"kernel_xy": np.add, "method": "asymptotic"}, "permutation method"),
        ({"coefficient": "pearson", "delta_y": 1}, "cannot be combined with delta_y"),
        ({"coefficient": "pearson", "x": [1, 2, inf]}, "x has infinite values"),
        (
            {"coefficient": "spearman", "y": censored([1, 2, 3], [1, 0, 1])},
            "y is censored",
        ),
        ({"coefficient": "pearson", "method": "noether"}, "noether"),
        ({"coefficient": "kendall"}, "coefficient must be one of"),
        ({"ties": "drop"}, "ties must be one of"),
        ({"alternative": "two_sided"}, "alternative must be one of"),
        ({"method": sc.BesagClifford}, "method must be one of"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
        ({"strata": [0, 1]}, "x and strata must have the same length"),
        ({"strata": np.ones((3, 1, 1))}, "strata must be 1-D or 2-D"),
        ({"strata": np.ones((3, 0))}, "strata has no columns"),
        ({"axis": 1}, "axis 1 is out of bounds"),
        ({"rng": "seed"}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"x": 1}, "x must be a sequence"),
        ({"x": [[1], [2, 3], [4]]}, "x must be rectangular"),
        ({"x": np.eye(3), "y": np.ones((3, 2))}, "concordance_matrix"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        concordance_test(**{"x": [1, 2, 3], "y": [1, 3, 2]} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.SigmoidKernel(-27.52, 0.0646), "slope=27.52"),
        (lambda: sc.SigmoidKernel(1, nan), "midpoint must be finite"),
        (lambda: sc.BesagClifford(0), "n_exceedances must be at least 1"),
        (lambda: sc.BesagClifford(1.5), "n_exceedances must be an integer"),
        (lambda: sc.QuickStop(5), "alpha must be above 0 and below 1"),
        (lambda: sc.MultilevelSplitting(2), "n_particles must be at least 20"),
        (
            lambda: concordance_index([1, 2], [1, 2], sample_weight=[1, -1]),
            "sample_weight",
        ),
        (lambda: sc.concordance_score([1, 2], [1, nan]), "y_pred has missing values"),
        (lambda: censored([1, 2], [1]), "same shape"),
    ],
)
def test_other_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_kernels_are_immutable_values():
    kernel = sc.SigmoidKernel(2, 1)
    assert {kernel} == {sc.SigmoidKernel(2.0, 1.0)}
    with pytest.raises(AttributeError):
        kernel.slope = 3
