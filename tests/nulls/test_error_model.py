"""The saddlepoint's stated error against the true one, and the script that fits it."""

import numpy as np
import pytest
from fit_error_model import (
    TERMS,
    Errors,
    as_deviate,
    fit,
    measure_terms,
    todays_factors,
)
from hard_cases import draw_strata, draw_threshold, draw_values
from numpy.testing import assert_allclose
from scipy import stats

import skconcord as sc
from skconcord._nulls.precision import promised_stderr

pytestmark = pytest.mark.filterwarnings(
    "ignore::skconcord.PValueAccuracyWarning",
    "ignore::skconcord.UndefinedStatisticWarning",
)


def draw_features(rng, y, farthest):
    """Return six features, with z-scores of up to about `farthest`."""
    signal = stats.rankdata(y) - (len(y) + 1) / 2
    effects = rng.uniform(-farthest, farthest, 6) / (np.linalg.norm(signal) or 1)
    return rng.normal(size=(len(y), 6)) + np.outer(signal, effects)


def exact_case(rng):
    """Features without ties have an exact null, whatever the response."""
    n = int(np.exp(rng.uniform(np.log(25), np.log(400))))
    y = rng.permutation(draw_values(rng, n))
    X = draw_features(rng, y, 9)
    if rng.random() < 0.25:
        y = sc.censored(y, rng.random(n) < rng.uniform(0.2, 0.9))
    return X, y, {"strata": draw_strata(rng, n)}, "exact"


def sampled_case(rng):
    """Small samples under a threshold have errors that sampling can show."""
    n = rng.integers(25, 60)
    x, y = np.sort(draw_values(rng, n)), rng.permutation(draw_values(rng, n))
    X = x[draw_features(rng, y, 2.5).argsort(axis=0).argsort(axis=0)]
    options = {"delta_y": draw_threshold(rng, y), "strata": draw_strata(rng, n)}
    return X, y, options, stats.PermutationMethod(20_000)


# The lower limits catch an inflated error, which would make "auto" sample for nothing.
# Without ties the model overstates the error about four times.
@pytest.mark.parametrize(
    ("draw", "count", "least_kept", "limits"),
    [
        (exact_case, 100, 0.7, (0.15, 0.5)),
        pytest.param(sampled_case, 50, 0.4, (0.5, 1.2), marks=pytest.mark.thorough),
    ],
    ids=["exact", "sampled"],
)
def test_stated_errors_cover_the_true_ones(draw, count, least_kept, limits, rng):
    found = []
    for _ in range(count):
        X, y, options, method = draw(rng)
        ours = sc.concordance_test(X, y, method="saddlepoint", **options)
        true = sc.concordance_test(X, y, method=method, rng=0, **options)
        found.append(
            [ours.log_pvalue, ours.log_pvalue_se, true.log_pvalue, true.log_pvalue_se]
        )
    ours, stated, truth, noise = np.hstack(found)
    kept = (stated <= promised_stderr(ours)) & (stated > 0)
    sizes = (ours - truth)[kept] / np.hypot(stated, noise)[kept]
    rms = np.sqrt(np.mean(sizes**2))
    print(f"kept {kept.mean():.0%}: rms {rms:.2f}, at most {abs(sizes).max():.2f}")
    assert kept.mean() > least_kept
    assert limits[0] < rms < limits[1]
    assert np.mean(abs(sizes) > 4) < 1 / 300


def test_the_terms_add_up_to_the_stated_error(rng):
    X, y = rng.normal(size=(120, 5)).round(1), rng.beta(1, 5, 120)
    options = {"delta_y": 0.1, "strata": np.arange(120) % 3}
    _, terms = measure_terms(X + 2 * y[:, None], y, options)
    result = sc.concordance_test(X + 2 * y[:, None], y, method="saddlepoint", **options)
    _, stated = as_deviate(result.log_pvalue, result.log_pvalue_se)
    ratios = np.linalg.norm(terms * todays_factors(), axis=1) / stated
    assert_allclose(np.median(ratios), 1)
    # Where coarse and fine bins are blended, a sum of norms exceeds the sum's norm.
    assert ((ratios > 0.85) & (ratios < 1 + 1e-9)).all()


def test_the_fit_finds_the_factors_of_simulated_errors(rng):
    n, start = 4000, todays_factors()
    true = start * rng.uniform(0.5, 2, len(TERMS))
    terms = rng.lognormal(0, 2, (n, len(TERMS))) / start
    noise = rng.uniform(0, 10, n)
    error = rng.normal(0, np.hypot(np.linalg.norm(terms * true, axis=1), noise))
    errors = Errors(np.arange(n), np.zeros(n), error, noise, terms)
    assert_allclose(fit(errors, start), true, rtol=0.25)
