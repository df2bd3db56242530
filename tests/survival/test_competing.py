"""Competing events, against the definition and against the hazardous package."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import skconcord as sc


def simulate(n, rng, late=False):
    """Return risks, and an outcome with either competing events or late entries."""
    risk = rng.normal(size=5 * n)
    own, other, end = rng.exponential([np.exp(-risk), 2 + 0 * risk, 2.5 + 0 * risk])
    time = np.minimum(own, end if late else np.minimum(other, end))
    if not late:
        return risk[:n], sc.censored(time, time == own, competing=time == other)[:n]
    entry = rng.exponential(0.4, len(time))
    kept = np.flatnonzero(entry < time)[:n]
    return risk[kept], sc.censored(time[kept], (time == own)[kept], entry=entry[kept])


def by_definition(y, risk, weights, tau, ipcw, delta=0):
    time, event, competing = y["time"], y["event"], y["competing"]
    is_censored = ~event & ~competing

    def uncensored(t):
        stay = 1
        for s in np.unique(time[is_censored & (time <= t)]):
            leaving = weights[is_censored & (time == s)].sum()
            stay *= 1 - leaving / (leaving + weights[time > s].sum())
        return stay if ipcw else 1

    concordant = total = 0
    for i in np.flatnonzero(event & (time < tau)):
        for j in range(len(time)):
            gap = time[j] - time[i]
            is_later = gap > delta or (gap == delta == 0 and not event[j])
            if is_later or competing[j]:
                seen = uncensored(time[i]) * uncensored(min(time[j], time[i] + delta))
                weight = weights[i] * weights[j] / seen
                concordant += weight * (1 + np.sign(risk[i] - risk[j])) / 2
                total += weight
    return concordant / total


@pytest.mark.parametrize("delta", [0, 1])
@pytest.mark.parametrize("ipcw", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
def test_the_index_and_its_error_equal_their_definitions(weighted, ipcw, delta, rng):
    time, status, risk = rng.integers([[12], [3], [6]], size=(3, 30))
    y = sc.censored(time, status == 1, competing=status == 2)
    weights = 0.5 + rng.random(30) if weighted else np.ones(30)
    options = {"predicts": "risk", "tau": 8, "ipcw": ipcw, "delta": delta}
    options["sample_weight"] = weights if weighted else None
    found = sc.concordance_interval(y, risk, **options)
    assert_allclose(found.statistic, by_definition(y, risk, weights, 8, ipcw, delta))
    assert found.statistic == sc.concordance_score(y, risk, **options)
    moved = [
        sc.concordance_score(y, risk, **options | {"sample_weight": weights * step})
        for step in 1 + 1e-7 * np.eye(30)
    ]
    stderr = np.linalg.norm(np.subtract(moved, found.statistic)) / 1e-7
    assert_allclose(found.stderr, stderr, rtol=1e-5)


# hazardous 0.2.0: metrics.concordance_index_incidence, at tau = 1.
@pytest.mark.parametrize(
    ("ipcw", "expected"), [(False, 0.739473864963253), (True, 0.736301024455031)]
)
def test_against_hazardous(ipcw, expected):
    risk, y = simulate(300, np.random.default_rng(0))
    found = sc.concordance_score(y, risk, predicts="risk", tau=1, ipcw=ipcw)
    assert_allclose(found, expected, rtol=1e-12)


def test_the_comparison_has_each_interval(rng):
    (risk, y), other = simulate(200, rng), rng.normal(size=200)
    options = {"predicts": "risk", "tau": 1.5, "ipcw": True}
    both = sc.compare_concordance(risk, other, y, alternative="greater", **options)
    assert_allclose(both.first, sc.concordance_interval(y, risk, **options))
    assert_allclose(both.second, sc.concordance_interval(y, other, **options))
    assert_allclose(both.statistic, both.first.statistic - both.second.statistic)
    assert both.pvalue < 1e-4


def test_what_does_not_take_competing_events_says_so(rng):
    risk, y = simulate(50, rng)
    for function in sc.concordance_test, sc.concordance_index, sc.concordance_screen:
        with pytest.raises(ValueError, match="Leave out competing"):
            function(risk, y)
    assert sc.concordance_test(risk, sc.censored(y["time"], y["event"])).statistic < 0.5
    with pytest.raises(ValueError, match="both observed and competing"):
        sc.censored([1, 2], [1, 0], competing=[1, 1])


@pytest.mark.thorough
@pytest.mark.parametrize("kind", ["entry", "competing", "weighted competing"])
def test_intervals_cover(kind, rng):
    options = {"predicts": "risk", "tau": 2, "ipcw": "weighted" in kind}
    risk, y = simulate(200_000, rng, kind == "entry")
    truth, covered = sc.concordance_score(y, risk, **options), []
    for rows in np.split(np.arange(len(y)), 1000):
        found = sc.concordance_interval(y[rows], risk[rows], **options)
        covered.append(found.low <= truth <= found.high)
    print(f"\n{kind}: {np.mean(covered):.1%}")
    assert 0.93 <= np.mean(covered) <= 0.97
