"""Regression holds its level on simulated designs that are drawn at random."""

import numpy as np
import pytest
from random_designs import KINDS, draw_study, null_pvalues


def search(kind, count, seed, **options):
    """Return each design's rate at 0.05, and the pooled one at 0.001."""
    found = []
    for k in range(count):
        rng = np.random.default_rng([seed, k])
        study = draw_study(rng)
        pvalues, warned = null_pvalues(study, kind, rng, **options)
        if len(pvalues) >= 300:  # in a small sample, a rare variable may be constant
            found.append((np.mean(pvalues <= 0.05), warned, study, pvalues))
    found.sort(key=lambda own: own[0])
    rates, pooled = np.array([f[0] for f in found]), np.hstack([f[3] for f in found])
    print(
        f"\n{kind}: of {len(rates)} designs, {np.mean(rates > 0.08):.1%} reject over "
        f"8% and {np.mean(rates > 0.12):.1%} over 12%. Pooled, "
        f"{np.mean(pooled <= 0.05):.2%} at 0.05 and "
        f"{np.mean(pooled <= 0.001):.3%} at 0.001. The worst:"
    )
    for rate, warned, study, _ in found[:-7:-1]:
        print(f"{rate:.1%}, {warned:.0%} of its calls warn: {study}")
    assert len(rates) > 0.95 * count
    return rates, np.mean(pooled <= 0.001)


@pytest.mark.thorough
@pytest.mark.parametrize("kind", KINDS)
def test_a_few_designs(kind):
    # Without link terms, three in ten reject over 8%.
    rates, far = search(kind, 30, 7, n_features=120, method="asymptotic")
    assert np.sum(rates > 0.08) <= 4
    assert 0.04 < np.median(rates) < 0.06
    assert far < 0.005


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "count"), list(zip(KINDS, [300, 100, 100, 100], strict=True))
)
def test_many_designs(kind, count, request):
    rates, far = search(kind, count, 2026)
    assert far <= 0.002
    if kind == "censored":
        reason = "6% of censored designs reject over 8%, and 2% over 12%"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert np.mean(rates > 0.08) <= 0.05
    assert np.mean(rates > 0.12) <= 0.01
