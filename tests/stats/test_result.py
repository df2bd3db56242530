"""What a test's result says about itself."""

import math
import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from examples import examples
from hypothesis import assume
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord._stats.display import show_pvalue


@examples(
    150,
    oracle.cases(st.integers(4, 30), [None, sc.SigmoidKernel(3, 0.5), oracle.concave]),
)
def test_what_a_number_rests_on_follows_its_definition(case):
    x, y, options = case
    assume(
        sum(oracle.sums(x, y, **{k: options[k] for k in options.keys() - {"ties"}})[:2])
    )
    result = sc.concordance_test(x, y, method="asymptotic", **options)
    assert_allclose(result.n_pairs, sum(result.counts[:2]))
    strata = options.get("strata", np.zeros(len(x)))
    together = strata[:, None] == strata
    u, v = (
        (
            together
            * oracle.signed_weights(w, options[f"delta_{k}"], options[f"kernel_{k}"])
        ).sum(1)
        ** 2
        for k, w in (("x", x), ("y", y))
    )
    n = together.sum(1)
    shares = (
        a * (together @ b) / (n**2 * np.maximum(n - 1, 1)) for a, b in ((u, v), (v, u))
    )
    assert_allclose(result.n_effective, min(s.sum() ** 2 / (s @ s) for s in shares))


def test_effective_size_counts_carriers_and_responders(rng):
    x, y = rng.random((2, 700))
    assert 0.5 < sc.concordance_test(x, y).n_effective / 700 < 0.6
    assert_allclose(sc.concordance_test(np.arange(700) < 6, y).n_effective, 6, 0.03)
    y[:3] = 5
    assert_allclose(sc.concordance_test(x, y, delta_y=1).n_effective, 3, 0.03)
    pearson = sc.concordance_test(
        x, y, coefficient="pearson", strata=np.arange(700) % 2
    )
    assert pearson.n_pairs == 2 * math.comb(350, 2)


def test_an_interval_from_few_observations_is_wide(read):
    x, y = read("mutations_cna_gdsc")["BNC2_mut"], read("aac_gdsc2")["Nilotinib"]
    data = pd.concat([x, y, read("cell_info_gdsc")["tissue"]], axis=1).dropna()
    x, y, tissue = (column for _, column in data.items())
    result = sc.concordance_test(x, y, strata=tissue, delta_y=0.081, rng=0)
    screen = sc.concordance_screen(np.c_[x, x], y, strata=tissue, delta_y=0.081, rng=0)
    assert result.n_effective < 10
    for table in result.to_frame(), screen.to_frame():
        assert (table["high"] - table["low"] > 0.4).all()


def test_a_nan_says_why():
    result = sc.concordance_test(range(6), range(6), strata=[*"aab", None, *"bb"])
    assert (math.isnan(result.pvalue), result.method) == (True, "")
    assert "nan_policy='omit'" in repr(result)
    assert "nan_policy" in result._repr_html_()
    with pytest.warns(sc.UndefinedStatisticWarning):
        result = sc.concordance_test([1, 1, 1], range(3))
    assert "no pair" in repr(result)
    assert "nan_policy" not in repr(result)


def test_results_print_plain_numbers(rng):
    assert repr(sc.concordance_test(range(200), range(200))) == (
        "ConcordanceTestResult(statistic=1, pvalue=2.54e-375, n_obs=200, "
        "n_pairs=19900, n_effective=111, method='exact')"
    )
    assert show_pvalue(math.log(10) * -400 - 1e-9) == "1.00e-400"
    X = pd.DataFrame(rng.normal(size=(20, 500))).add_prefix("<i>")
    result = sc.concordance_test(X, range(20))
    assert "CI of 500 pairs; p-values: 500 exact" in repr(result)
    assert len(repr(result).splitlines()) < 15
    assert "&lt;i&gt;9<" in result._repr_html_()
    assert list(result.to_frame(None).index) == list(X)


def test_a_frame_of_any_shape(rng):
    X = rng.normal(size=(20, 3))
    result = sc.concordance_test(X[:, :, None], X[:, None, :2] ** 2)
    frame = result.to_frame(0.9)
    assert frame.loc[(2, 1), "pvalue"] == result.pvalue[2, 1]
    assert frame.loc[(2, 0), "high"] == result.confidence_interval(0.9).high[2, 0]


@pytest.mark.parametrize("options", [{"delta_y": 0.2}, {"coefficient": "pearson"}])
def test_each_stratum_is_a_test_of_its_own(options, rng):
    x, y = rng.normal(size=(2, 91))
    tissue = np.array([*"abc" * 30, "alone"])
    x[:4] = np.nan
    result = sc.concordance_test(x, y, strata=tissue, nan_policy="omit", **options)
    table = pickle.loads(pickle.dumps(result)).by_stratum(0.9)
    assert list(table.index) == ["a", "b", "c", "alone"]
    assert (table["n_obs"].sum(), table["n_pairs"].sum()) == (87, result.n_pairs)
    assert table.loc["alone", ["statistic", "low"]].isna().all()
    for label in "abc":
        rows = tissue == label
        alone = sc.concordance_test(x[rows], y[rows], nan_policy="omit", **options)
        expected = alone.statistic, *alone.confidence_interval(0.9)
        assert_allclose(table.loc[label, ["statistic", "low", "high"]], expected)


def test_strata_of_several_tests_and_of_none(rng):
    X, y = pd.DataFrame(rng.normal(size=(120, 2)), columns=["p", "q"]), np.arange(120)
    X["q"] = np.where(y < 60, y % 30 == 9, X["q"])
    table = sc.concordance_test(X, y, strata=y // 60).by_stratum()
    assert list(table.index) == [("p", 0), ("p", 1), ("q", 0), ("q", 1)]
    widths = table["high"] - table["low"]
    assert list(widths > 0.8) == [False, False, True, False]  # two carriers
    assert list(sc.concordance_test(X["p"], y).by_stratum()["n_obs"]) == [120]


def test_labels_of_several_parts_go_to_parquet(rng, tmp_path):
    pytest.importorskip("pyarrow")
    columns = pd.MultiIndex.from_tuples([("p", 1), ("q", 2)])
    X, y = pd.DataFrame(rng.normal(size=(40, 2)), columns=columns), rng.normal(size=40)
    strata = pd.DataFrame({"tissue": [*"ab"] * 20, "batch": np.arange(40) // 20})
    one, both = (sc.concordance_test(x, y, strata=strata) for x in (X["p", 1], X))
    assert one.by_stratum().index.names == ["stratum_0", "stratum_1"]
    assert both.by_stratum().loc[("q", 2, "b", 1), "n_obs"] == 10
    for table in one.by_stratum(), both.by_stratum(), both.to_frame():
        table.to_parquet(tmp_path / "table.parquet")
        stored = pd.read_parquet(tmp_path / "table.parquet")
        assert stored.index.tolist() == table.index.tolist()
        assert_allclose(stored["low"], table["low"])
