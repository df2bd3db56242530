import pickle

import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord._design.counted import CountedEstimate
from skconcord._engine import tiles

N = 70
STRATA = np.arange(N) % 3
FIELDS = ["statistic", "zscore", "n_obs", "n_pairs", "n_effective"]


@pytest.fixture
def data(rng):
    X = pd.DataFrame(rng.normal(size=(N, 5)), columns=list("abcde"))
    Y = pd.DataFrame(rng.normal(size=(N, 3)), columns=list("uvw"))
    Y["v"] += X["c"]
    X["b"], X["d"], Y["w"] = X["b"].round(1), 1.0 * (X["d"] > 0), Y["w"].round()
    X.iloc[:9, 4] = Y.iloc[5:12, 0] = np.nan
    return X, Y


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"strata": STRATA, "ties": "half_x", "alternative": "less"},
        {"delta_x": np.arange(5) / 9, "delta_y": [0, 0.3, 0.6], "strata": STRATA},
        {"kernel_x": sc.SigmoidKernel(3, 0.5), "delta_y": 0.2, "ties": "half_y"},
        {"kernel_y": oracle.concave, "method": "asymptotic"},
        {"coefficient": "pearson", "strata": STRATA},
        {"coefficient": "spearman", "method": "asymptotic"},
        {"delta_y": 0.3, "method": "noether"},
        {"censored": True, "delta_x": 0.2},
    ],
    ids=lambda options: " ".join(options),
)
@pytest.mark.parametrize("tile_size", [4, 1000])
def test_a_screen_equals_its_single_tests(options, tile_size, data, monkeypatch):
    monkeypatch.setattr(tiles, "_MAX_PAIRS", tile_size)
    monkeypatch.setattr(tiles, "_MAX_PRODUCT", tile_size)
    options, (X, Y) = dict(options), (frame.to_numpy() for frame in data)
    Y = sc.censored(Y, Y < 0.5) if options.pop("censored", False) else Y
    result = sc.concordance_screen(X, Y, n_jobs=2, rng=0, **options)
    for i, j in np.ndindex(5, 3):
        own = options | {
            name: np.broadcast_to(options.get(name, 0), size)[k]
            for name, size, k in (("delta_x", 5, i), ("delta_y", 3, j))
        }
        alone = sc.concordance_test(X[:, i], Y[:, j], nan_policy="omit", rng=1, **own)
        for name in FIELDS:
            assert getattr(result, name)[i, j] == getattr(alone, name)
        noise = 0
        if {result.method[i, j], alone.method} & {"permutation", "splitting"}:
            noise = np.hypot(result.log_pvalue_se[i, j], alone.log_pvalue_se)
        assert abs(result.log_pvalue[i, j] - alone.log_pvalue) <= 4 * noise + 1e-9
    expected = stats.false_discovery_control(result.pvalue, axis=None)
    assert_allclose(result.adjusted_pvalue.ravel(), expected)


@pytest.mark.parametrize("ties", ["ignore", "half_x"])
@pytest.mark.parametrize("family", ["all", "response"])
def test_untestable_pairs_are_no_tests(family, ties, data):
    X, Y = data
    expected = sc.concordance_screen(X, Y, family=family, ties=ties, rng=0)
    X["constant"], X["empty"], X["two"] = 1, np.nan, X["a"].iloc[20:22]
    delta = 0 * X.std()  # NaN for the empty column
    with pytest.warns(sc.UndefinedStatisticWarning, match="min_periods=3"):
        result = sc.concordance_screen(
            X, Y, family=family, ties=ties, delta_x=delta, rng=0
        )
    assert np.isnan(result.adjusted_pvalue[5:]).all()
    assert set(result.method[5:].flat) == {""}
    assert_allclose(result.adjusted_pvalue[:5], expected.adjusted_pvalue)
    axis = {"all": None, "response": 0}[family]
    adjusted = stats.false_discovery_control(expected.pvalue, axis=axis)
    assert_allclose(expected.adjusted_pvalue, adjusted.reshape(5, 3))
    assert result.to_frame()["low"].tail(9).isna().all()
    assert len(result.to_frame(top=20)) == 20


def test_thresholds_are_matched_by_label(data):
    X, Y = data
    delta = pd.Series({"w": 0.9, "other": 5, "u": 0.1, "v": 0.4})
    expected = sc.concordance_matrix(X, Y, delta_y=[0.1, 0.4, 0.9])
    assert_array_equal(sc.concordance_screen(X, Y, delta_y=delta).statistic, expected)
    one = sc.concordance_screen(X, Y["v"], delta_y=delta)
    assert_array_equal(one.statistic, expected[["v"]])
    with pytest.raises(ValueError, match="no threshold for column 'u' of Y"):
        sc.concordance_screen(X, Y, delta_y=delta.drop("u"))
    with pytest.raises(ValueError, match=r"column 'v' of Y must be finite"):
        sc.concordance_screen(X, Y, delta_y=delta.replace(0.4, np.nan))


def test_the_long_table(data, monkeypatch):
    X, Y = data
    result = sc.concordance_screen(X, Y, delta_y=0.1)
    table = result.to_frame()
    first = ["feature", "response", "statistic", "low", "high", "pvalue"]
    assert list(table)[:7] == [*first, "adjusted_pvalue"]
    assert table["log_pvalue"].is_monotonic_increasing
    assert table.attrs["coefficient"] == "rCI"
    for row in table.itertuples():
        x, y = X[row.feature], Y[row.response]
        alone = sc.concordance_test(x, y, delta_y=0.1, nan_policy="omit")
        assert (row.statistic, row.n_obs) == (alone.statistic, alone.n_obs)
        assert_allclose((row.low, row.high), alone.confidence_interval())
    assert "low" not in result.to_frame(confidence_level=None)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(result)).to_frame(), table)
    pd.testing.assert_frame_equal(result.to_frame(top=4), table.head(4))
    assert result.to_frame(top=0).empty

    asked, measure = [], CountedEstimate.uncertainty
    monkeypatch.setattr(
        CountedEstimate, "uncertainty", lambda own: asked.append(own) or measure(own)
    )
    hits = result.to_frame(alpha=0.001)
    assert hits[["feature", "response"]].to_numpy().tolist() == [["c", "v"]]
    assert len(asked) == 1


def test_names_may_repeat_and_be_of_any_type(data):
    X, Y = data
    X.columns = ["<b>", "<b>", ("a", 1), 7157, None]
    result = sc.concordance_screen(X, Y.to_numpy())
    assert list(result.features) == list(X.columns)
    assert list(result.responses) == [0, 1, 2]
    assert result.to_frame(top=1)["feature"][0] == ("a", 1)
    assert "<b>" in repr(result)
    assert "CI of 5 x 3 pairs" in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()
    assert "<b>" not in result._repr_html_()


def test_a_wide_response_points_to_the_screen(data):
    with pytest.raises(ValueError, match="concordance_screen"):
        sc.concordance_test(*data)


@pytest.mark.parametrize(
    "bad", [{"family": "drug"}, {"correction": "bh"}, {"min_periods": -1}]
)
def test_bad_options(bad, data):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        sc.concordance_screen(*data, **bad)


def test_an_empty_grid():
    result = sc.concordance_screen(np.ones((5, 0)), np.eye(5))
    assert result.pvalue.shape == (0, 5)
    assert result.to_frame().empty
    assert "0 x 5" in repr(result)
