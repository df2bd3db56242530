"""The exact null where one row is in every ordered pair."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls.base import Question
from skconcord._nulls.exact.enumeration import enumerate_null
from skconcord._nulls.exact.one_carrier import one_carrier_null
from skconcord._nulls.kinds.pairs import PairNull


@pytest.mark.parametrize("ties", ["ignore", "half_x", "half_y", "half"])
@pytest.mark.parametrize("partners", [1, 3, 7, 10])
@pytest.mark.parametrize("delta_x", [0, 1.5])
def test_it_equals_enumeration(ties, partners, delta_x, rng):
    x = np.array([0, 0, 0, 1, 2, 3, 3, 4, 5, 6, 7.0])
    y = np.repeat([2, 0, 1], [1, partners, 10 - partners])
    for sign, alternative in (1, "less"), (-1, "greater"), (1, "two-sided"):
        options = {"ties": ties, "delta_x": delta_x, "delta_y": 1.5}
        pairs = [
            only_pair(read_problem(rng.permutation(x), sign * y, **options))
            for _ in range(12)
        ]
        observed = np.nan_to_num([pair.statistic() for pair in pairs], nan=0.5)
        for pair in pairs[0], pairs[0].swapped():
            question = Question(PairNull(pair), observed, alternative, rng)
            assert_allclose(
                one_carrier_null(question)["pvalue"], enumerate_null(question)["pvalue"]
            )


def test_a_sole_responder_at_the_top_needs_no_sampling():
    x, y = np.arange(700) // 2, np.repeat([0, 0.05, 0.1], [600, 99, 1])
    x[-1] += 1
    result = sc.concordance_test(x, y, delta_y=0.08, alternative="greater")
    assert result.method == "exact"
    # The responder must not lie below any of its 600 partners; a tie is left out.
    assert 1 / 601 < result.pvalue < 2 / 601


def test_two_responders_are_declined(rng):
    y = np.repeat([0, 0.05, 0.1], [50, 48, 2])
    pair = only_pair(read_problem(rng.normal(size=100), y, delta_y=0.08))
    assert (
        one_carrier_null(Question(PairNull(pair), np.array([0.9]), "greater", rng))
        is None
    )
