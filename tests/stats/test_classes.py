"""A screen of each class against the rest."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.metrics import roc_auc_score

import skconcord as sc
from skconcord import AmbiguousInputWarning, concordance_screen

NAMES = ["B", "NK", "T"]
CODES = np.random.default_rng(0).choice(3, 90, p=[0.2, 0.3, 0.5])
LABELS = np.array(NAMES)[CODES]
COUNTS = np.random.default_rng(1).poisson(0.5 + 2 * np.eye(3, 5)[CODES]).astype(float)


def screen(X, Y, **options):
    return concordance_screen(X, Y, method="asymptotic", **options)


def test_statistics_are_aucs_and_zscores_are_wilcoxons():
    result = screen(COUNTS, LABELS)
    assert result.responses.tolist() == NAMES
    for (i, j), statistic in np.ndenumerate(result.statistic):
        x, inside = COUNTS[:, i], j == CODES
        assert_allclose(statistic, roc_auc_score(inside, x))
        peer = stats.mannwhitneyu(
            x[inside], x[~inside], use_continuity=False, alternative="greater"
        )
        assert_allclose(stats.norm.sf(result.zscore[i, j]), peer.pvalue)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": np.arange(90) % 2},
        {"covariates": np.sin(np.arange(90))},
        {"ties": "ignore", "delta_x": 1},
        {"ties": "half", "family": "response", "alternative": "greater"},
        {"coefficient": "spearman"},
    ],
    ids=lambda options: "-".join(options),
)
def test_classes_are_their_indicator_columns(options):
    X, labels = COUNTS.copy(), LABELS.astype(object)
    X[::7, 0], labels[::11] = np.nan, None
    indicators = np.eye(3)[CODES]
    indicators[::11] = np.nan
    rule = {} if "coefficient" in options else {"ties": "half_x"}
    expected = screen(X, indicators, **rule | options).to_frame()
    expected["response"] = np.array(NAMES)[expected["response"]]
    result = screen(X, labels, **options)
    for each in result, pickle.loads(pickle.dumps(result)):
        pd.testing.assert_frame_equal(each.to_frame(), expected)


@pytest.mark.parametrize(
    "convert",
    [
        list,
        pd.Series,
        pd.Categorical,
        pl.Series,
        pa.array,
        lambda y: pd.DataFrame({"kind": y}),
        lambda y: pl.Series(y, dtype=pl.Categorical),
        lambda y: pa.array(y).dictionary_encode(),
        lambda y: pd.Categorical(y, ["B", "unused", "NK", "T"]),
        lambda y: y.astype("S"),
        lambda y: [label + " " * (k % 2) for k, label in enumerate(y)],
    ],
)
def test_labels_in_any_container(convert):
    result = screen(COUNTS, convert(LABELS))
    assert result.responses.tolist() == NAMES
    assert_array_equal(result.statistic, screen(COUNTS, LABELS).statistic)


@pytest.mark.parametrize(
    ("labels", "target", "names"),
    [
        (CODES * 5, "classes", [0, 5, 10]),
        ((CODES * 5).astype(str), "classes", ["0", "5", "10"]),
        (pd.Categorical(CODES.astype(str)), "auto", ["0", "1", "2"]),
        (pd.Categorical.from_codes(CODES, list("zyx"), True), "classes", list("zyx")),
        (np.array(["1", "2a", "other"])[CODES], "classes", ["1", "2a", "other"]),
    ],
)
def test_responses_are_named_by_their_labels(labels, target, names):
    result = screen(COUNTS, labels, target=target)
    assert result.responses.tolist() == names
    assert_array_equal(result.statistic, screen(COUNTS, LABELS).statistic)


@pytest.mark.parametrize(
    "y",
    [
        CODES,
        CODES > 0,
        np.where(CODES > 0, "b", "a"),
        pd.Categorical.from_codes(CODES, NAMES, ordered=True),
    ],
)
def test_what_has_an_order_keeps_it(y):
    expected = sc.concordance_index(COUNTS, y, ties="ignore")
    assert_array_equal(screen(COUNTS, y).statistic, expected[:, None])


@pytest.mark.parametrize(
    "convert", [np.asarray, pd.Series, lambda y: pl.Series(y, dtype=pl.Categorical)]
)
def test_numerals_stay_ordered_with_a_warning(convert):
    numerals, expected = convert(CODES.astype(str)), screen(COUNTS, CODES).statistic
    with pytest.warns(AmbiguousInputWarning, match="as ordered.*target='classes'"):
        assert_array_equal(screen(COUNTS, numerals).statistic, expected)
    assert_array_equal(screen(COUNTS, numerals, target="ordered").statistic, expected)


def test_a_feature_that_equals_a_class_is_a_perfect_marker():
    result = screen(pd.DataFrame({"B": CODES == 0}), LABELS)
    assert result.statistic[0, 0] == 1
    assert result.pvalue[0, 0] < 1e-10


def test_rows_pair_by_label():
    X = pd.DataFrame(COUNTS, index=[f"cell {k}" for k in range(90)])
    for fit in screen, sc.ConcordanceTest().fit:
        with pytest.raises(ValueError, match="different row labels"):
            fit(X, pd.Series(LABELS, X.index)[::-1])


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (LABELS, {"target": "class"}, "target must be"),
        (None, {"target": "classes"}, "needs Y"),
        (np.c_[CODES, CODES], {"target": "classes"}, "must be one column"),
        (sc.censored(CODES, CODES > 0), {"target": "classes"}, "censored"),
        (["T"] * 90, {"target": "classes"}, "has 1 class,"),
        ([None] * 90, {"target": "classes"}, "has 0 classes"),
        (np.sin(np.arange(90)), {"target": "classes"}, "many occur once"),
        ([f"cell {k}" for k in range(90)], {}, "many occur once"),
        (LABELS, {"delta_y": 0.5}, "no distances"),
        (LABELS, {"kernel_y": np.tanh}, "no distances"),
    ],
)
def test_what_cannot_be_classes(y, options, message):
    with pytest.raises(ValueError, match=message):
        screen(COUNTS, y, **options)


@pytest.mark.parametrize(
    "call",
    [
        lambda: screen(COUNTS, LABELS, target="ordered"),
        lambda: screen(COUNTS, np.c_[LABELS, LABELS]),
        lambda: screen(COUNTS, np.array(["1", "2", "other"])[CODES]),
        lambda: screen(COUNTS, np.array(["1st", "2nd", "3rd"])[CODES]),
        lambda: sc.concordance_test(COUNTS, LABELS),
        lambda: sc.concordance_regression(COUNTS, LABELS),
    ],
)
def test_errors_about_labels_point_to_classes(call):
    with pytest.raises(ValueError, match="target='classes'") as caught:
        call()
    assert "codes" not in str(caught.value)
    assert "text to numbers" not in str(caught.value)


def test_a_result_holds_one_byte_a_row_for_its_classes(rng):
    x, y = rng.normal(size=5000), rng.integers(100, size=5000)
    result = screen(x, y, target="classes")
    assert result._problem.y.table.codes.nbytes == len(y)
    arrays = 100 * result.statistic.size
    assert len(pickle.dumps(result)) < x.nbytes + len(y) + arrays + 3000


@pytest.mark.parametrize("count", [127, 128, 129, 257])
def test_codes_do_not_wrap(count):
    y = np.arange(2 * count) // 2
    result = screen(y, y, target="classes")
    assert_allclose(result.statistic[0], np.linspace(0, 1, count))


def test_the_default_index_of_a_rare_value_is_not_its_auc():
    x, y = [0] * 9 + [1], [0] * 5 + [1] * 5
    assert sc.concordance_index(x, y) == sc.concordance_index(x, y, ties=None) == 1
    assert sc.concordance_index(x, y, ties="half_x") == roc_auc_score(y, x) == 0.6
    assert screen(x, y, target="classes").statistic.tolist() == [[0.4, 0.6]]


@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("design", ["", "strata", "clusters", "matching", "regression"])
def test_a_reference_leaves_out_the_third_classes(design, container, rng):
    X, labels = rng.poisson(0.8, (400, 5)), rng.choice([*"abcd", None], 400)
    options = {"rng": 0}
    if design in ("strata", "clusters"):
        options[design] = rng.integers(3 if design == "strata" else 80, size=400)
    elif design:
        options |= {"covariates": rng.normal(size=400), "adjustment": design}
    found = sc.concordance_screen(container(X), labels, reference="b", **options)
    rest = np.where(labels == "b", 0, np.nan)
    Y = pd.DataFrame({k: np.where(labels == k, 1, rest) for k in "acd"})
    expected = sc.concordance_screen(X, Y, ties="half_x", **options).to_frame()
    for result in found, pickle.loads(pickle.dumps(found)):
        pd.testing.assert_frame_equal(result.to_frame(), expected)


@pytest.mark.parametrize("count", [2, 128, 129])
def test_a_reference_gives_the_auc_for_any_number_of_labels(count, rng):
    x, labels = rng.poisson(2, 10 * count), np.arange(10 * count) % count
    found = sc.concordance_screen(x, labels, reference=1)
    assert found.responses.tolist() == [0, *range(2, count)]
    for label, statistic in zip(found.responses, found.statistic[0], strict=True):
        u = stats.mannwhitneyu(x[labels == label], x[labels == 1]).statistic
        assert statistic == pytest.approx(u / 100)


def test_a_reference_that_cannot_be():
    X, labels = np.eye(40), np.arange(40) % 10
    with pytest.raises(ValueError, match=r"'0' does not occur .* 6, 7 and 2 more"):
        sc.concordance_screen(X, labels, reference="0")
    with pytest.raises(TypeError, match="one label"):
        sc.concordance_screen(X, labels, reference=[0, 1])
    with pytest.raises(ValueError, match="target='ordered'"):
        sc.concordance_screen(X, labels, reference=0, target="ordered")
    with pytest.raises(ValueError, match="needs Y"):
        sc.concordance_screen(X, reference=0)
