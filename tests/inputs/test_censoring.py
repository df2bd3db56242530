"""Censored variables."""

from functools import partial

import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skconcord as sc
from skconcord import (
    censored,
    concordance_index,
    concordance_test,
)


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


def test_scipy_censored_data_is_refused():
    data = stats.CensoredData.right_censored([1, 2, 3], [True, False, False])
    for function in concordance_index, concordance_test, sc.ConcordanceTest().fit:
        with pytest.raises((TypeError, ValueError), match=r"skconcord\.censored"):
            function([[1], [2], [3]], data)
