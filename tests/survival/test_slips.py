"""Common slips with censored data get advice that works."""

import numpy as np
import pytest

import skconcord as sc


def test_three_codes_of_status_name_competing_events():
    time, status = np.arange(1, 10), np.arange(9) % 3
    with pytest.raises(ValueError, match=r"status == 2.*competing="):
        sc.censored(time, status)
    y = sc.censored(time, status == 2, competing=status == 1)
    assert sc.concordance_score(y, status == 2, predicts="risk") > 0.5


def test_risks_that_were_not_negated_name_predicts(rng):
    first, noise = rng.normal(size=(2, 300))
    y = sc.censored(rng.exponential(np.exp(-first)), rng.random(300) < 0.8)
    with pytest.warns(sc.MisleadingResultWarning, match='predicts="risk"'):
        plain = sc.compare_concordance(first, first + noise, y)
    mended = sc.compare_concordance(first, first + noise, y, predicts="risk")
    assert mended.statistic == pytest.approx(-plain.statistic)
    assert mended.pvalue == pytest.approx(plain.pvalue)
    assert sc.compare_concordance(first, noise, y, predicts="time").statistic < 0


@pytest.mark.parametrize("limits", [0.5, np.tile([0.4, 0.8], 30)])
def test_non_detects(limits, rng):
    values = rng.lognormal(size=60)
    seen, bounded = values > limits, np.maximum(values, limits)
    with pytest.warns(sc.MisleadingResultWarning, match="such as the detection limit"):
        sc.censored(np.where(seen, values, np.nan), seen, side="left")
    with pytest.warns(sc.MisleadingResultWarning, match="flag may be inverted"):
        sc.censored(bounded, ~seen, side="left")
    assert sc.concordance_index(values, sc.censored(bounded, seen, side="left")) == 1
