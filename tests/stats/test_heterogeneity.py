"""Cochran's Q between strata."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import skconcord as sc


def draw_test(kind, design, n_strata, rng):
    """Simulate uneven strata with one true index, but their own levels and shares."""
    sizes = np.clip(rng.lognormal(3.7, 0.8, n_strata), 4, 200).astype(int)
    sizes[:2] += 60
    strata, n = np.arange(n_strata).repeat(sizes), sizes.sum()
    noise, options = rng.normal(size=(3, n)), {"strata": strata, "method": "asymptotic"}
    if "clusters" in design:  # of three rows on average, within strata or across them
        options["clusters"] = (
            rng.permutation(n) // 3 if "crossing" in design else np.arange(n) // 3
        )
        noise = (noise + rng.normal(size=(3, n))[:, options["clusters"]]) / 2**0.5
    x, y, z = noise
    if kind == "binary":
        x = 1.5 * (x > rng.uniform(0, 0.8, n_strata)[strata])
    y = y + rng.choice([0, 0.4, 0.9]) * x
    if "regression" in design:
        x, y = x + 0.4 * z * (kind != "binary"), y + 0.5 * z
        options |= {"covariates": z, "adjustment": "regression"}
    levels = rng.normal(0, 0.3, n_strata)[strata]
    if kind == "censored":
        end = rng.normal(0.7, 1, n)
        return sc.concordance_test(
            x, sc.censored(np.minimum(y, end) + levels, y < end), **options
        )
    return sc.concordance_test(x, y + levels, **options)


@pytest.mark.parametrize("coefficient", ["concordance", "pearson"])
def test_q_is_the_weighted_sum_of_squares_of_the_strata(coefficient, rng):
    (x, y), strata = rng.normal(size=(2, 153)), np.repeat([0, 1, 2, 3], [70, 50, 30, 3])
    y += x * strata
    each = [
        sc.concordance_test(x[strata == k], y[strata == k], coefficient=coefficient)
        for k in range(3)
    ]
    value, stderr, size = np.array(
        [(r.statistic, r.stderr, r.n_effective) for r in each]
    ).T
    if coefficient == "pearson":
        value, stderr = (1 + value) / 2, stderr / 2
    logits, weights = (
        special.logit(value),
        (value * (1 - value) / stderr) ** 2 * (1 - 2 / size),
    )
    q = weights @ (logits - np.average(logits, weights=weights)) ** 2
    result = sc.concordance_test(
        np.c_[x, -x], y, strata=strata, coefficient=coefficient
    )
    found = pickle.loads(pickle.dumps(result)).heterogeneity()
    assert_allclose(np.transpose(found), [[q, 2, stats.chi2.sf(q, 2), 1 - 2 / q]] * 2)


def test_patients_in_both_strata_make_the_comparison_paired(rng):
    x, y = rng.normal(size=(2, 150))
    x, y = np.tile(x, 2), np.r_[y, y + 0.15 * x + 0.1 * rng.normal(size=150)]
    visit, patient = np.divmod(np.arange(300), 150)
    assert sc.concordance_test(x, y, strata=visit).heterogeneity().pvalue > 0.1
    paired = sc.concordance_test(x, y, strata=visit, clusters=patient)
    assert paired.heterogeneity().pvalue < 1e-4


def test_a_stratum_without_a_standard_error_takes_no_part(rng):
    (x, y), strata = rng.normal(size=(2, 120)), np.arange(120) // 40
    x[:40], y[:40] = np.arange(40), np.arange(40) ^ 1  # all rows have one influence
    found = sc.concordance_test(x, y, strata=strata).heterogeneity()
    rest = sc.concordance_test(x[40:], y[40:], strata=strata[40:]).heterogeneity()
    assert_allclose(found, rest)


def test_strata_that_mirror_or_copy_each_other(rng):
    x, y = rng.normal(size=(2, 60))
    y += x

    def compare(*ys):
        visit, patient = np.divmod(np.arange(60 * len(ys)), 60)
        return sc.concordance_test(
            x[patient], np.ravel(ys), strata=visit, clusters=patient, rng=0
        ).heterogeneity()

    assert compare(y, -y).pvalue < 1e-4
    assert_allclose(compare(y, -y, y), compare(y, -y))
    with pytest.warns(sc.UndefinedStatisticWarning, match="Heterogeneity is NaN"):
        assert np.isnan(compare(y, y)).all()


def test_too_few_rows_give_nan_and_say_why(rng):
    x, y = rng.normal(size=(2, 48))
    with pytest.warns(sc.UndefinedStatisticWarning, match="Merge small strata"):
        found = sc.concordance_test(x, y, strata=np.arange(48) % 8).heterogeneity()
    assert np.isnan(found).all()
    assert sc.concordance_test(x, y, strata=np.arange(48) % 2).heterogeneity().df == 1
    with pytest.raises(ValueError, match="Pass strata="):
        sc.concordance_test(x, y).heterogeneity()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.filterwarnings("ignore:Heterogeneity is NaN")
@pytest.mark.parametrize(
    "design", ["plain", "regression", "clusters", "crossing clusters regression"]
)
@pytest.mark.parametrize("kind", ["continuous", "binary", "censored"])
def test_one_true_index_is_seldom_rejected(kind, design, rng, request):
    counts = rng.choice([2, 4, 10, 25], 800)
    pvalues = np.array(
        [draw_test(kind, design, k, rng).heterogeneity().pvalue for k in counts]
    )
    rate = np.mean(pvalues[~np.isnan(pvalues)] < 0.05)
    many = np.mean(pvalues[counts == 25] < 0.05)
    print(f"\n{kind}, {design}: {rate:.1%}; with 25 strata {many:.1%}")
    assert rate <= 0.075
    if (kind, design) == ("binary", "plain"):
        reason = "it rejects 2.4%, since small strata have inflated variances"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert rate >= 0.03
