"""Axes say which index they hold, and forests what it rests on."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import skconcord as sc
from skconcord import plot

X, Z, NOISE = np.random.default_rng(0).normal(size=(3, 180))
Y, SEEN = X + NOISE + 9, Z < 0.5
ARM, PATIENT = np.repeat(["b", "a"], [60, 120]), np.arange(180) // 3
STAGE = pd.Categorical.from_codes(np.digitize(Y, [8, 10]), ["low", "mid", "high"], True)
CI = "concordance index (CI)"
HARRELL = "Harrell's C\nabove 0.5: higher values go with later events"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def notes(ax):
    names = (k.get_text() for k in ax.get_yticklabels())
    return dict(zip(names, (k.get_text() for k in ax.texts), strict=True))


@pytest.mark.parametrize(
    ("x", "y", "options", "label"),
    [
        (X, Y > 9, {"ties": "half_x"}, "AUC"),
        (X > 0, Y, {"ties": "half_y"}, "AUC"),
        (X > 0, Y, {"ties": "half_x"}, f"{CI}, tied features count half"),
        (
            X,
            Y > 9,
            {"ties": "half_x", "delta_x": 1},
            f"robust {CI[:-3]}rCI), tied features count half",
        ),
        (X, sc.censored(Y, SEEN), {"ties": "half_x"}, HARRELL),
        (X, sc.censored(Y, SEEN), {}, CI),
        (X, np.where(Y > 9, "NK", "B"), {"ties": "half_x"}, "AUC\norder: B < NK"),
        (X, STAGE, {}, f"{CI}\norder: low < mid < high"),
    ],
)
def test_every_axis_names_the_index_and_the_order(x, y, options, label):
    options = options | {"method": "asymptotic"}
    test = pickle.loads(pickle.dumps(sc.concordance_test(x, y, strata=ARM, **options)))
    screen = sc.concordance_screen(x[:, None], y, **options)
    selector = sc.ConcordanceTest(**options).fit(x[:, None], y)
    for table in test, test.by_stratum(), screen.to_frame():
        assert plot.forest(table).get_xlabel() == label
    for tests in screen, selector:
        assert plot.volcano(tests, n_labels=0).get_xlabel() == label


@pytest.mark.parametrize("container", [np.array, sparse.csr_array])
def test_one_feature_with_three_values_makes_no_auc(container):
    for last, name in (Z > 0, "AUC"), (np.sign(Z.round()), None):
        table = container(np.c_[X > 0, last].astype(float))
        screen = sc.concordance_screen(table, Y, ties="half_y", method="asymptotic")
        assert screen.to_frame().attrs.get("common_name") == name


@pytest.mark.parametrize(
    ("follow_up", "design"),
    [
        ({}, {}),
        ({"entry": Y - 2}, {}),
        ({}, {"covariates": Z, "adjustment": "regression"}),
    ],
)
def test_forests_count_clusters_and_events(follow_up, design):
    x, y = np.r_[np.full(3, np.nan), X[3:]], sc.censored(Y, SEEN, **follow_up)
    options = {"strata": ARM, "clusters": PATIENT, "nan_policy": "omit", **design}
    result = sc.concordance_test(x, y, ties="half_x", method="asymptotic", **options)
    for drawn in result.by_stratum().sort_values("n_obs")[::-1], result:
        found = notes(plot.forest(drawn))
        assert f"n = 57, 19 clusters, {SEEN[3:60].sum()} events" in found["b"]
        assert f"n = 120, 40 clusters, {SEEN[60:].sum()} events" in found["a"]
    assert f"n = 177, 59 clusters, {SEEN[3:].sum()} events" in found["overall"]


def test_a_result_shows_the_whole_and_its_heterogeneity():
    strata = np.r_[["x", "y"], ARM[2:]]
    result = sc.concordance_test(X, Y, strata=strata, method="asymptotic")
    ax = plot.forest(result)
    found, (low, high) = notes(ax), result.confidence_interval()
    assert list(found) == ["a", "b", "2 other strata", "overall", "heterogeneity"]
    assert found["2 other strata"] == "no pairs, n = 2"
    assert found["overall"].endswith(f"{high:.2f}), n = 180, p = {result.pvalue:.3g}")
    assert_allclose(
        ax.patches[0].get_xy()[:3], [[low, 3], [result.statistic, 3.3], [high, 3]]
    )
    q, _, pvalue, _ = result.heterogeneity()
    assert found["heterogeneity"].startswith(f"Q = {q:.1f}, df = 1, p = {pvalue:.2g}")


def test_strata_too_small_for_heterogeneity():
    result = sc.concordance_test(X[:6], Y[:6], strata=[0, 1] * 3)
    with pytest.warns(sc.UndefinedStatisticWarning):
        assert notes(plot.forest(result))["heterogeneity"] == "too few rows to test"


def test_results_that_cannot_be_drawn_and_their_remedies():
    many = sc.concordance_test(np.c_[X, Z], Y[:, None], method="asymptotic")
    with pytest.raises(ValueError, match=r"2 tests. Draw its to_frame"):
        plot.forest(many)
    assert len(notes(plot.forest(many.to_frame()))) == 2
    x = np.r_[np.nan, X[1:]]
    with pytest.raises(ValueError, match="nan_policy='omit'"):
        plot.forest(sc.concordance_test(x, Y))
    assert "overall" in notes(plot.forest(sc.concordance_test(x, Y, nan_policy="omit")))
    pairs = sc.concordance_test(
        np.arange(402), np.arange(402) % 5, strata=np.arange(402) // 2
    )
    with pytest.raises(ValueError, match="201 strata"):
        plot.forest(pairs)
    rows = np.arange(401)  # the last stratum has no pair
    with pytest.raises(ValueError, match="201 strata"):
        plot.forest(sc.concordance_test(rows, rows % 5, strata=rows // 2))
    assert len(notes(plot.forest(pairs.by_stratum().head(5)))) == 5


def test_a_result_names_its_variables_and_marks_strata_outside_q():
    strata = np.r_[["tiny"] * 4, ARM[4:]]
    x, y = pd.Series(X, name="cost_$_per_$"), pd.Series(Y, name="drug")
    result = sc.concordance_test(x, y, strata=strata, method="asymptotic")
    ax, table = plot.forest(result), result.by_stratum()
    found = notes(ax)
    assert list(found) == ["a", "b", "tiny", "overall", "heterogeneity"]
    drawn = ax.collections[1].get_offsets()[:, 0]
    assert_allclose(drawn, table["statistic"][["a", "b", "tiny"]])
    assert [k for k, note in found.items() if note.endswith("not in Q")] == ["tiny"]
    assert "df = 1" in found["heterogeneity"]
    assert ax.get_title() == "cost_$_per_$ and drug"
    assert not ax.title.get_parse_math()
    own = plt.figure().add_subplot(title="Panel A")
    assert plot.forest(result, ax=own).get_title() == "Panel A"
    own = plt.figure().add_subplot()
    own.set_title("B", loc="left")
    assert not plot.forest(result, ax=own).get_title()


def test_tests_of_several_variables_keep_their_axis_when_joined():
    data = pd.DataFrame({"x": X, "z": Z, "y": Y})
    tests = {k: sc.concordance_test(data[k], data["y"]).to_frame() for k in "xz"}
    assert plot.forest(pd.concat(tests)).get_xlabel() == CI
    fits = [sc.ConcordanceTest().fit(data[[k]], data["y"]).to_frame() for k in "xz"]
    assert plot.forest(pd.concat(fits)).get_xlabel() == CI


def test_a_threshold_set_after_fitting_does_not_rename_a_correlation():
    selector = sc.ConcordanceTest(coefficient="pearson").fit(np.c_[X, Z], Y)
    assert selector.set_params(delta_x=0.1).to_frame().attrs["coefficient"] == "Pearson"
