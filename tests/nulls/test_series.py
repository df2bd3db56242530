"""The exact tails that a tile finds by a series, against the contour integral."""

import numpy as np
import oracle
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord._coefficients.batch import PermutationBatch
from skconcord._coefficients.measure import Request
from skconcord._coefficients.pairing import Pairing
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls.base import Question
from skconcord._nulls.exact import generating
from skconcord._nulls.kinds.pairs import PairNull


def both_ways(x, y, **options):
    """Return the lower and upper log tails by the series, and a way to the truth."""
    pair = only_pair(read_problem(x, y, **options))
    batch = PermutationBatch(
        Pairing([pair.x], [pair.y]), pair.rule, Request(tests=True)
    )

    def truth(alternative):
        question = Question(
            PairNull(pair), np.array([pair.statistic()]), alternative, None
        )
        return generating.invert_null(question, generating.pair_law(pair))["log_pvalue"]

    return list(batch.exact_tails(np.arange(1))[:, 0]), truth


@settings(max_examples=150)
@given(
    st.sampled_from([300, 500, 1000, 4000]),
    st.sampled_from(["distinct", "tied", "binary", "censored", "censored tied"]),
    st.sampled_from([1, 2, 10, 100, 200]),
    st.sampled_from(["ignore", "half_x", "half"]),
    st.integers(0, 2**32),
)
def test_the_series_equals_the_contour_integral(n, kind, n_strata, ties, seed):
    rng = np.random.default_rng(seed)
    y, strata = oracle.draw_variable(rng, n, kind), rng.integers(n_strata, size=n)
    signal = y["time"] if y.dtype.names else y
    x = rng.normal(size=n) + signal * rng.uniform(-0.3, 0.3)
    x, y = (x, y) if seed % 2 else (y, x)
    found, truth = both_ways(x, y, strata=strata, ties=ties)
    assume(not np.isnan(found[0]))
    expected = [truth("less")[0], truth("greater")[0]]
    assert_allclose(found, expected, rtol=1e-10, atol=1e-11)


@pytest.mark.parametrize("carriers", [1, 5, 30, 60, 100, 200])
def test_the_series_declines_for_rare_carriers(carriers, rng):
    found, truth = both_ways(np.arange(5000) < carriers, rng.normal(size=5000))
    assert np.isnan(found[0]) == (carriers < 100)
    if carriers >= 100:
        assert_allclose(found[0], truth("less"), atol=1e-11)


@pytest.mark.parametrize("n", [1002, 1004])
def test_p_is_one_at_the_centre(n):
    # Two groups whose values alternate, with every other one of the first moved up.
    half = n // 2
    y = np.r_[np.arange(0, n, 2), np.arange(1, n, 2)].astype(float)
    x = np.r_[np.zeros(half), np.ones(half)]
    y[:half:2] += 1.5
    result = sc.concordance_test(x, y)
    assert abs(result.counts.concordant - result.counts.discordant) <= 1
    assert result.pvalue == 1


def test_ties_in_different_places_share_one_exact_null(monkeypatch, rng):
    X, y = rng.normal(size=(40, 200)), rng.normal(size=40)
    X[0] = X[1]
    expected = [sc.concordance_test(x, y).log_pvalue for x in X.T]
    laws, build = [], generating.Inversions
    monkeypatch.setattr(
        generating, "Inversions", lambda *a: laws.append(a) or build(*a)
    )
    assert_allclose(sc.concordance_test(X, y).log_pvalue, expected, atol=1e-10)
    assert len(laws) == 1
