"""Censoring that follows the tested variable."""

import itertools
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord._coefficients.margin import prepare
from skconcord._design.risk_sets import _find_terms, _split_periods
from skconcord._inputs.rows import Groups
from skconcord._inputs.values.column import Column
from skconcord._nulls.answers import read_answers
from skconcord._nulls.kinds.terms import TermNull
from skconcord._nulls.precision import is_imprecise


def short_follow_up(count, rng):
    x, times = np.arange(150) < 50, rng.exponential(size=(150, count))
    ends = rng.exponential(np.where(x, 0.1, 3)[:, None], times.shape)
    return x, sc.censored(np.minimum(times, ends), times <= ends)


@pytest.mark.parametrize("order", [1, -1])
def test_one_group_is_followed_for_less_long(order):
    result = sc.concordance_screen(
        *short_follow_up(300, np.random.default_rng(0))[::order], rng=0
    )
    assert (result.method == "risk_sets").all()
    assert 0.02 < np.mean(result.pvalue < 0.05) < 0.08
    assert result.adjusted_pvalue.min() > 0.05


def test_one_group_has_a_higher_detection_limit():
    old, values = (
        np.arange(150) < 100,
        np.exp(np.random.default_rng(0).normal(size=(150, 200))),
    )
    limits = np.where(old, 5, 0.2)[:, None]
    X = sc.censored(np.maximum(values, limits), values >= limits, side="left")
    result = sc.concordance_screen(X, old, rng=0)
    assert 0.02 < np.mean(result.pvalue < 0.05) < 0.08
    assert result.adjusted_pvalue.min() > 0.05


@pytest.mark.parametrize("alternative", ["less", "greater"])
@pytest.mark.parametrize("seed", range(5))
def test_a_small_sample_has_the_law_of_its_risk_sets(alternative, seed):
    rng = np.random.default_rng(seed)
    x, strata = rng.integers(3, size=11), np.arange(11) < 6
    entry, event = rng.random(11), rng.random(11) < 0.7
    time, terms, observed = entry + 2 * rng.random(11), [], 0
    for i in np.flatnonzero(event):
        rivals = x[(time >= time[i]) & (entry < time[i]) & (strata == strata[i])]
        terms.append(np.sign(rivals - rivals[:, None]).sum(axis=1))
        observed += np.sign(rivals - x[i]).sum()
    sums = np.sum(list(itertools.product(*terms)), axis=1)
    y = sc.censored(time, event, entry=entry)
    result = sc.concordance_test(x, y, strata=strata, alternative=alternative)
    assert result.counts.concordant - result.counts.discordant == observed
    assert_allclose(result.zscore, observed / sums.std())
    truth = np.mean(sums <= observed if alternative == "less" else sums >= observed)
    assert abs(result.log_pvalue - np.log(truth)) <= 3 * result.log_pvalue_se + 1e-9


@pytest.mark.parametrize("span", [1, 10, 100])
def test_a_feature_that_drifts_with_time_keeps_its_power(span, rng):
    entry, own = rng.uniform(0, span, 1000), rng.normal(size=1000)
    time = entry + rng.exponential(np.exp(-own / 2))
    y = sc.censored(time, np.ones(1000), entry=entry)
    result = sc.concordance_test(entry + own, y)
    at_risk = ((entry < time[:, None]) & (time >= time[:, None])).sum(axis=1)
    net = result.counts.concordant - result.counts.discordant
    assert_allclose(result.zscore, net / np.sqrt(np.sum(at_risk**2 - 1) / 3), rtol=0.03)


def test_periods_change_no_risk_set(rng):
    for n, span, stay in itertools.product([12, 60], [1, 5, 40], [1, 3, 30] * 3):
        x, entry = 1.0 * rng.integers([[4], [span]], size=(2, n))
        time, event = entry + 1 + rng.integers(stay, size=n), rng.random(n) < 0.6
        strata = Groups(rng.choice([-1, 0, 2, 2], n), 4)
        columns = Column(x), Column(time, None, event, entry=entry)
        pair = [prepare(column, strata) for column in columns]
        whole, split = _find_terms(*pair), _find_terms(*_split_periods(*pair))
        assert (whole is None) == (split is None)
        if whole is not None:
            assert_array_equal(split[1].sum(axis=0), whole[1].sum(axis=0))
            assert_allclose(split[2], whole[2])


def test_tied_events_have_the_variance_of_drawing_them_together(rng):
    x, event = rng.integers(3, size=40), np.arange(40) < 25
    at_once = sc.concordance_test(
        x, sc.censored(np.ones(40), event, entry=np.zeros(40))
    )
    assert_allclose(at_once.zscore, sc.concordance_test(x, ~event).zscore)


@pytest.mark.parametrize("kind", ["binary", "rare", "graded"])
def test_the_saddlepoint_is_within_its_error_of_convolution(kind, rng):
    scores = []
    for n in rng.integers(20, 160, 25):
        x = np.digitize(
            rng.random(n),
            {"binary": [0.5], "rare": [0.92], "graded": [0.4, 0.7, 0.9]}[kind],
        )
        y = Column(
            rng.exponential(1 / (1 + x)), None, rng.random(n) < rng.uniform(0.2, 1)
        )
        if (
            terms := _find_terms(prepare(Column(1.0 * x), None), prepare(y, None))
        ) is None:
            continue
        values, counts, _ = terms
        whole = (counts.sum(axis=0) - 2 * counts.cumsum(axis=0) + counts) * (counts > 0)
        law = np.ones(1)
        for own, frequencies in zip(whole.T, counts.T, strict=True):
            law = np.convolve(
                law, np.bincount(own - own.min(), frequencies / frequencies.sum())
            )
        sums = (
            (np.arange(len(law)) + whole.min(axis=0).sum())
            * abs(values[counts > 0]).max()
            / abs(whole).max()
        )
        for alternative, tails in (
            ("less", law.cumsum()),
            ("greater", law[::-1].cumsum()[::-1]),
        ):
            places = np.flatnonzero((law > 0) & (tails < 0.5) & (tails > 1e-12))
            places = places[:: len(places) // 8 + 1]
            found = read_answers(
                TermNull(values, counts).deviates(sums[places]), alternative
            )
            errors = (found["log_pvalue"] - np.log(tails[places])) / found[
                "log_pvalue_se"
            ]
            scores += list(errors[~is_imprecise(found)])
    assert len(scores) > 100
    assert np.sqrt(np.mean(np.square(scores))) < 1.2
    assert np.abs(scores).max() < 4


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": stats.PermutationMethod(99)}, "Use method='auto'"),
        ({"method": "asymptotic"}, "Use method='auto'"),
        ({"delta_y": 0.05}, "with thresholds"),
        ({"clusters": np.arange(150) // 2}, "Regression and clusters"),
        (
            {"covariates": np.sin(np.arange(150)), "adjustment": "regression"},
            "Regression and",
        ),
    ],
)
def test_where_risk_sets_do_not_serve_the_call_warns(options, cause, rng):
    x, y = short_follow_up(1, rng)
    with pytest.warns(sc.MisleadingResultWarning, match=f"Follow-up.*{cause}"):
        assert sc.concordance_test(x, y[:, 0], rng=0, **options).method != "risk_sets"


def test_independent_censoring_keeps_most_permutations(rng):
    times, ends = rng.exponential(size=(2, 120))
    X, y = (
        rng.random((120, 300)) < 0.3,
        sc.censored(np.minimum(times, ends), times < ends),
    )
    X = np.c_[X, ends]  # without ties, its exact null is that of the risk sets
    screen = partial(sc.concordance_screen, X, y, rng=0)
    found, permuted = screen(), screen(method="saddlepoint")
    kept = found.method == "saddlepoint"
    assert 0.92 < kept.mean() < 0.98
    assert_array_equal(found.pvalue[kept], permuted.pvalue[kept])
    assert found.method[-1] == "exact"


def null_pvalues(late, n_samples, rng):
    """Draw a design in which follow-up, or entry, follows the feature."""
    n, n_strata = rng.choice([40, 80, 150, 400]), rng.choice([1, 1, 4])
    kind = str(rng.choice(["binary", "graded", "rare"]))
    ratio, side = rng.choice([1, 3, 10, 30]) ** rng.choice([-1.0, 1]), "right"
    side = side if late else str(rng.choice(["right", "left"]))
    cuts = {
        "binary": [rng.uniform(0.3, 0.7)],
        "graded": [0.3, 0.6, 0.85],
        "rare": [0.9],
    }
    x = np.digitize(rng.permutation(n) / n, cuts[kind])
    strata, scales = np.arange(n) % n_strata, ratio ** (x / x.max() - 0.5)
    hazards = 1.5 ** strata[:, None]
    entry = rng.exponential(0.5 * scales[:, None] * late, (n, n_samples))
    # A Weibull time, given that it is beyond the entry.
    times = (entry**1.5 + rng.exponential(1 / hazards, entry.shape)) ** (1 / 1.5)
    ends = entry + rng.exponential(2 if late else scales[:, None], entry.shape)
    values = np.minimum(times, ends) * (1 if side == "right" else -1)
    y = sc.censored(values, times <= ends, side=side, entry=entry if late else None)
    pvalues = sc.concordance_screen(y, x, strata=strata, rng=0).pvalue
    return pvalues[~np.isnan(pvalues)], (
        int(n),
        int(n_strata),
        kind,
        round(float(ratio), 2),
        side,
    )


@pytest.mark.filterwarnings("ignore:There are too few rows")
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.parametrize("late", [False, True])
@pytest.mark.parametrize(
    ("count", "n_samples"),
    [
        pytest.param(10, 600, marks=pytest.mark.thorough),
        pytest.param(100, 600, marks=pytest.mark.slow),
    ],
)
def test_random_designs(count, n_samples, late):
    found = [
        null_pvalues(late, n_samples, np.random.default_rng([count, k]))
        for k in range(count)
    ]
    rates = np.array([np.mean(pvalues <= 0.05) for pvalues, _ in found])
    far = np.mean(np.concatenate([pvalues for pvalues, _ in found]) <= 0.001)
    print(
        f"\nmean {rates.mean():.2%}, {np.sum(rates > 0.08)} of {count} over 8%, "
        f"{far:.3%} at 0.001;"
        f" the worst has {rates.max():.1%}: {found[rates.argmax()][1]}"
    )
    assert np.mean(rates > 0.08) <= 0.05
    assert rates.mean() > 0.03
    assert far <= 0.0025
