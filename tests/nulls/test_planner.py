"""How `method="auto"` chooses, and what it does when nothing is precise."""

import math
from functools import partial

import numpy as np
import oracle
import pytest
from scipy import stats

from skconcord import (
    MultilevelSplitting,
    PValueAccuracyWarning,
    censored,
    concordance_test,
    datasets,
)
from skconcord._nulls import planner
from skconcord._nulls.sampled import budgeted

OPTIONS = {
    "CI": {},
    "rCI": {"delta_x": 0.12, "delta_y": 0.12},
    "kCI": {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
    "pearson": {"coefficient": "pearson"},
    "callable": {"kernel_y": oracle.concave},
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", OPTIONS)
def test_auto_keeps_its_stated_precision(name):
    methods, sizes = set(), []
    for seed, correlation in enumerate(np.linspace(0, 0.98, 14)):
        x, y = datasets.make_bivariate_beta(50, correlation, rng=seed)
        test = partial(concordance_test, x.round(2), y.round(2), **OPTIONS[name])
        result = test(rng=seed)
        limit = (
            0.12 if result.pvalue >= 0.01 else max(0.25, -0.0105 * result.log_pvalue)
        )
        assert 0 < result.log_pvalue_se <= limit
        methods.add(result.method)
        # Where plain sampling cannot reach, splitting stands in, with other draws. It
        # is checked against exact nulls in test_splitting.py.
        is_near = result.pvalue > 0.003
        method = stats.PermutationMethod(30_000) if is_near else MultilevelSplitting()
        truth = test(method=method, rng=100 + seed)
        noise = math.hypot(result.log_pvalue_se, truth.log_pvalue_se)
        sizes.append((result.log_pvalue - truth.log_pvalue) / noise)
    assert np.max(np.abs(sizes)) < 4
    assert np.sqrt(np.mean(np.square(sizes))) < 1.6  # the 99.9% point for 14 normals
    assert methods >= {"saddlepoint", "splitting"}


def test_auto_needs_no_sample_at_a_large_n(rng):
    x, y = rng.normal(size=(2, 100_000))
    arguments = {"x": x, "y": y + 0.02 * x, "delta_x": 0.5}
    result = concordance_test(**arguments)
    assert (result.method, result.n_resamples) == ("saddlepoint", 0)
    normal = concordance_test(**arguments, method="asymptotic")
    assert abs(result.log_pvalue - normal.log_pvalue) < 0.05


def test_an_exact_null_that_is_too_much_work_gives_way(monkeypatch, rng):
    x, y = rng.normal(size=(2, 200))
    exact = concordance_test(x, y)
    monkeypatch.setattr(planner, "_EXACT_WORK", 1)
    result = concordance_test(x, y)
    assert (exact.method, result.method) == ("exact", "saddlepoint")
    assert abs(result.log_pvalue - exact.log_pvalue) < result.log_pvalue_se


def test_auto_warns_where_nothing_is_precise_in_time(monkeypatch):
    monkeypatch.setattr(budgeted, "_BUDGET", 1e5)
    monkeypatch.setattr(planner, "_settle_by_tables", lambda *_: None)  # it is exact
    monkeypatch.setattr(budgeted, "table_sampler", lambda _: None)  # and this is cheap
    x, y = np.zeros((2, 3000))
    x[:6], y[4:12], y[20] = 1, 1, 2
    truth = math.log(2 * stats.hypergeom.sf(1, 3000, 9, 6))
    for sign in 1, -1:
        with pytest.warns(PValueAccuracyWarning, match="before its usual precision"):
            result = concordance_test(sign * x, y)
        assert result.method == "saddlepoint"
        assert stats.norm.logsf(abs(result.zscore)) < -80
        assert abs(result.log_pvalue - truth) < min(2 * result.log_pvalue_se, 2.5)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_a_statistic_beyond_reach_gets_an_upper_bound(alternative, monkeypatch):
    monkeypatch.setattr(budgeted, "_BUDGET", 1e4)
    x = np.arange(2000)
    with pytest.warns(PValueAccuracyWarning, match="upper bound"):
        result = concordance_test(x, x // 2, delta_x=1.5, alternative=alternative)
    assert result.log_pvalue_se == math.inf
    if alternative == "less":
        assert result.pvalue == 1
    else:
        assert -math.lgamma(2001) < result.log_pvalue < -2000


def test_auto_warns_where_a_general_weight_needs_more_draws(monkeypatch):
    monkeypatch.setattr(budgeted, "_KERNEL_BUDGET", 1e8)
    with pytest.warns(PValueAccuracyWarning, match="before its usual precision"):
        result = concordance_test(range(30), range(30), kernel_xy=oracle.general_weight)
    assert result.pvalue == 2 / (result.n_resamples + 1)


@pytest.mark.thorough
def test_auto_samples_where_the_zscore_misleads():
    # With few valid pairs, or one outlier, z can be huge where p is not small.
    x, noise = np.random.default_rng(0).normal(size=(2, 10_000))
    y = x + 0.3 * noise
    options = {"delta_x": 0.8 * np.ptp(x), "delta_y": 0.5 * np.ptp(y), "rng": 0}
    result = concordance_test(x, y, **options)
    assert result.zscore > 50
    assert (result.method, result.pvalue > 0.2) == ("permutation", True)
    x[0] = noise[0] = 500
    result = concordance_test(x, noise, coefficient="pearson", rng=0)
    assert math.log(1e-6) < result.log_pvalue < math.log(3e-4)


@pytest.mark.parametrize("ties", ["ignore", "half_x"])
@pytest.mark.parametrize("kernel", [None, oracle.PAPER_KERNEL])
@pytest.mark.parametrize("carriers", [3, 12])
def test_idle_strata_leave_the_null_as_it_is(carriers, kernel, ties, rng):
    strata, x = np.arange(200) // 4, np.zeros(200)
    x[rng.choice(200, carriers, replace=False)] = 1
    y = censored(rng.random(200).round(1) + x / 4, rng.random(200) < 0.8)
    options = {"delta_y": 0.25, "kernel_y": kernel, "ties": ties, "strata": strata}
    test = partial(concordance_test, x, y, alternative="greater", rng=0, **options)
    found, truth = test(), test(method=stats.PermutationMethod(20_000))
    noise = math.hypot(found.log_pvalue_se, truth.log_pvalue_se)
    assert abs(found.log_pvalue - truth.log_pvalue) <= 3 * noise
    assert found.n_obs == 200
