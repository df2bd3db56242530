"""What a call says about its clusters."""

import numpy as np
import pytest
from scipy import stats

import skconcord as sc

ROWS = np.arange(900)


@pytest.mark.parametrize(
    "other",
    [ROWS % 30, ROWS % 3, ROWS // 10],
    ids=["crossed plates", "numbered visits", "nested visits"],
)
def test_several_columns_are_one_label_and_name_the_unit(other, rng):
    x, y = rng.normal(size=(2, 900))
    with pytest.warns(sc.MisleadingResultWarning, match="one label.*unit is.*'donor'"):
        result = sc.concordance_test(x, y, clusters={"donor": ROWS // 30, "b": other})
    joined = sc.concordance_test(x, y, clusters=ROWS // 30 * 900 + other)
    assert result.pvalue == pytest.approx(joined.pvalue)


def test_columns_that_say_the_same_are_quiet(rng):
    x, y = rng.normal(size=(2, 900))
    columns = {"donor": ROWS // 30, "code": ROWS // 30 + 100, "study": 0 * ROWS}
    alone = sc.concordance_test(x, y, clusters=ROWS // 30)
    assert sc.concordance_test(x, y, clusters=columns).pvalue == alone.pvalue


def test_ten_matched_pairs_are_exact_and_quiet():
    pair, after = np.divmod(np.arange(20), 2)
    changes = np.array([1.3, 0.4, -0.2, 2.1, 0.9, 1.1, -0.6, 0.7, 1.8, 0.3])
    y = pair + after * changes[pair]
    options = {"strata": pair, "clusters": pair, "rng": 0}
    signs = sc.concordance_test(after, y, **options)
    assert signs.pvalue == pytest.approx(stats.binomtest(8, 10).pvalue)
    sizes = sc.concordance_test(after, y, coefficient="pearson", **options)
    fisher = stats.permutation_test((changes,), np.sum, permutation_type="samples")
    assert sizes.pvalue == pytest.approx(fisher.pvalue)


def test_a_handful_of_donors_get_advice_that_can_work(rng):
    donor, x = np.arange(6).repeat(50), rng.normal(size=300)
    with pytest.warns(sc.MisleadingResultWarning, match="If both.*each one's mean"):
        result = sc.concordance_test(x + 9 * (donor < 3), donor < 3, clusters=donor)
    assert result.pvalue == pytest.approx(0.1)
    with pytest.warns(sc.UndefinedStatisticWarning, match="clusters"):
        sc.concordance_test(x, donor < 3, strata=donor)
