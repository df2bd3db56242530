"""Cyclic shifts stand in for independent permutations of a correlation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls.base import Question
from skconcord._nulls.kinds.pairs import PairNull
from skconcord._nulls.sampled.draws import Draws
from skconcord._nulls.sampled.shifts import Shifts


def draw(stream, x, y, count, rng):
    pair = only_pair(read_problem(x, y, coefficient="pearson"))
    return np.concatenate(
        list(stream(Question(PairNull(pair), x[:0], "less", rng)).until(count))
    )


def test_a_shuffle_pairs_every_two_rows_once(rng):
    x, y = rng.normal(size=101), np.arange(101) == 0
    found = draw(Shifts, x, y, 1, rng)[:101]
    expected = [np.corrcoef(x, np.roll(y, k))[0, 1] for k in range(101)]
    assert_allclose(np.sort(found), np.sort(expected), atol=1e-14)


@pytest.mark.parametrize("kind", ["normal", "lognormal", "rare", "outliers"])
def test_hits_are_as_many_as_among_permutations_and_vary_no_more(kind, rng):
    n, shuffles = 120, 1000
    x, y = {
        "normal": rng.normal(size=(2, n)),
        "lognormal": rng.lognormal(size=(2, n)),
        "rare": np.arange(n) < [[8], [20]],
        "outliers": rng.normal(size=(2, n)) + 30 * (np.arange(n) < 3),
    }[kind]
    plain, shifted = (draw(s, x, y, n * shuffles, rng) for s in (Draws, Shifts))
    for level in np.quantile(plain, [0.5, 0.9, 0.99, 0.999]) - 1e-12:
        hits = (shifted[: n * shuffles] >= level).reshape(shuffles, n).sum(axis=1)
        expected = np.sum(plain >= level)
        assert abs(hits.sum() - expected) < 4 * np.sqrt(2 * expected)
        assert hits.var() < 1.3 * hits.mean() * (1 - hits.mean() / n)


def test_auto_reaches_far_by_shifts(rng):
    x, y = rng.normal(size=(2, 200))
    x[:2], y[:2] = 1000, 1000  # both outliers of x meet those of y
    x[2:], y[2:] = np.sort(x[2:]), -np.sort(y[2:])
    result = sc.concordance_test(x, y, coefficient="pearson", rng=0)
    assert result.method == "permutation"
    truth = np.log(2 / (200 * 199 / 2))
    assert abs(result.log_pvalue - truth) < 4 * result.log_pvalue_se <= 1
