"""A stored regression result does not depend on how a later release fits.

stored/format_3_regression.pickle is `pickle.dumps(make_sample(), protocol=4)` as of
format 3. Never regenerate it.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skconcord as sc
from skconcord._design.regression import fit, terms


def make_results():
    """Adjust 240 rows, so that each of two strata has several blocks."""
    rng = np.random.default_rng(3)
    Z, site = rng.normal(size=(240, 2)), np.array(["a", "b", "c"] * 80)
    y = (Z[:, 0] + rng.normal(size=240)).round(2)
    X = (Z[:, :1] + np.outer(y, [0, 0.3, 5, 1]) + rng.normal(size=(240, 4))).round(2)
    X[:, 3], X[::7, 1] = X[:, 3] > 3, np.nan
    features = pd.DataFrame(X, columns=["null", "gaps", "strong", "rare"])
    options = {
        "covariates": {"age": Z[:, 0], "dose": Z[:, 1], "site": site},
        "strata": np.repeat(["lung", "skin"], 120),
        "adjustment": "regression",
        "rng": 0,
    }
    Y = np.c_[y, np.where(np.arange(240) % 5, -y, np.nan)]
    options_of_tests = options | {"nan_policy": "omit"}
    return {
        "screen": sc.concordance_screen(features, Y, delta_y=0.2, **options),
        "tests": sc.concordance_test(features, y, **options_of_tests),
        "pearson": sc.concordance_test(
            X[:, 1], y, coefficient="pearson", **options_of_tests
        ),
        "censored": sc.concordance_test(
            X[:, 2], sc.censored(y, Z[:, 1] < 1), ties="half_x", **options
        ),
        "clustered": sc.concordance_test(
            X[:, 2], y, clusters=np.arange(240) // 3, **options
        ),
    }


def make_sample():
    """Keep each result's table beside it."""
    return {
        name: (result, result.to_frame().to_dict("list"))
        for name, result in make_results().items()
    }


@pytest.mark.parametrize(
    "name", ["screen", "tests", "pearson", "censored", "clustered"]
)
def test_format_3_keeps_its_numbers_and_gives_tables(name):
    path = Path(__file__).parent / "stored" / "format_3_regression.pickle"
    result, released = pickle.loads(path.read_bytes())[name]
    for own in result, pickle.loads(pickle.dumps(result)):
        table = own.to_frame()
        for column in "statistic", "pvalue", "zscore", "n_pairs", "n_effective":
            assert_array_equal(table[column], released[column])
        assert table["statistic"].between(table["low"], table["high"]).all()
        # An interval reaches to today's index, which is higher for the rare feature.
        is_weak = (abs(table["zscore"]) < 5) & (table["n_effective"] > 30)
        for end in "low", "high":
            assert_allclose(
                table[end][is_weak], np.array(released[end])[is_weak], atol=0.03
            )
        if name != "screen":
            assert own.by_stratum()["n_obs"].sum() == np.sum(own.n_obs)
            assert np.all(own.stderr > 0)


@pytest.mark.thorough
def test_a_result_opens_the_same_after_the_fit_is_tuned(monkeypatch):
    results = make_results()
    tables = {name: result.to_frame() for name, result in results.items()}
    strata, stored = results["tests"].by_stratum(), pickle.dumps(results)
    monkeypatch.setattr(fit, "BLOCK", 32)
    monkeypatch.setattr(fit, "_ROOM_FOR_LINKS", 1000)
    monkeypatch.setattr(terms, "ROWS_PER_TERM", 40)
    assert make_results()["pearson"].statistic != results["pearson"].statistic
    opened = pickle.loads(pickle.dumps(pickle.loads(stored)))
    for name, result in opened.items():
        pd.testing.assert_frame_equal(result.to_frame(), tables[name], rtol=1e-9)
    pd.testing.assert_frame_equal(opened["tests"].by_stratum(), strata, rtol=1e-9)
