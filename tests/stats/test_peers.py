"""Each Python row of doc/equivalents.md, and work with other libraries' models."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import Ridge
from sklearn.metrics import make_scorer, roc_auc_score
from sklearn.model_selection import GridSearchCV, KFold, cross_val_score

from skconcord import censored, concordance_index, concordance_score, concordance_test

TRIALS = {
    "load_veterans_lung_cancer": "Karnofsky_score",
    "load_whas500": "age",
    "load_gbsg2": "pnodes",
    "load_aids": "cd4",
    "load_flchain": "kappa",
    "load_breast_cancer": "size",
}


@pytest.fixture
def tied(rng):
    x, noise = rng.integers(6, size=(2, 80))
    return x, x + noise


def test_kendalltau(tied, rng):
    x, y = rng.normal(size=(2, 30))
    result, peer = concordance_test(x, y), stats.kendalltau(x, y, method="exact")
    assert_allclose([2 * result.statistic - 1, result.pvalue], tuple(peer))

    result, peer = concordance_test(*tied, method="asymptotic"), stats.kendalltau(*tied)
    c, d, tied_x, tied_y, _ = result.counts
    tau_b = (c - d) / np.sqrt((c + d + tied_x) * (c + d + tied_y))
    assert_allclose([tau_b, result.pvalue], tuple(peer))


def test_somersd(tied):
    peer = stats.somersd(*tied).statistic
    assert_allclose(2 * concordance_index(*tied, ties="half_y") - 1, peer)


def test_roc_auc_score(tied, rng):
    score, label = tied[0], tied[1] > 5
    for weights in None, rng.random(80):
        peer = roc_auc_score(label, score, sample_weight=weights)
        assert_allclose(concordance_score(label, score, sample_weight=weights), peer)


@pytest.mark.parametrize("trial", TRIALS)
def test_harrells_c_on_real_trials(trial):
    lifelines = pytest.importorskip("lifelines.utils")
    metrics = pytest.importorskip("sksurv.metrics")
    X, y = getattr(pytest.importorskip("sksurv.datasets"), trial)()
    risk, (event, time) = X[TRIALS[trial]], (y[name] for name in y.dtype.names)
    peer = metrics.concordance_index_censored(event, time, risk)
    assert_allclose(concordance_score(y, risk, predicts="risk"), peer[0], rtol=1e-13)
    assert concordance_test(-risk, y, method="asymptotic").counts[:3] == peer[1:4]
    ours = concordance_score(censored(time, event), risk, predicts="time")
    assert_allclose(ours, lifelines.concordance_index(time, risk, event), rtol=1e-13)


@pytest.mark.parametrize("trial", TRIALS)
@pytest.mark.thorough
def test_unos_c_on_real_trials(trial):
    peer = pytest.importorskip("sksurv.metrics").concordance_index_ipcw
    X, y = getattr(pytest.importorskip("sksurv.datasets"), trial)()
    risk, times = X[TRIALS[trial]].to_numpy(), y[y.dtype.names[1]]
    train, test, risk = y[::2], y[1::2], risk[1::2]
    for source, ipcw in (test, True), (train, train):
        for tau in None, *np.quantile(times, [0.4, 0.9], method="lower"):
            ours = partial(
                concordance_score, test, risk, predicts="risk", tau=tau, ipcw=ipcw
            )
            # The peer also weighs a last event, which is the earlier one of no pair.
            before_last, last = np.sort(times[1::2])[-2:]
            limit = last if tau is None and before_last < last else tau
            try:
                expected = peer(source, test, risk, limit)[0]
            except ValueError:
                with pytest.raises(ValueError, match="tau"):
                    ours()
            else:
                assert_allclose(ours(), expected, rtol=1e-12)


def test_scorer_of_unos_c():
    X, y = pytest.importorskip("sksurv.datasets").load_whas500()
    model = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis()
    peer = pytest.importorskip("sksurv.metrics").as_concordance_index_ipcw_scorer
    X = X[["age", "hr", "bmi"]]
    train, test = (X[:300], y[:300]), (X[300:], y[300:])
    scorer = make_scorer(concordance_score, predicts="risk", tau=400, ipcw=train[1])
    expected = peer(model, tau=400).fit(*train).score(*test)
    assert_allclose(scorer(model.fit(*train), *test), expected, rtol=1e-12)


def test_output_of_r_survival():
    i = np.arange(1, 41)
    x = i * 7 % 11
    y = censored(i * 5 % 13 + x, i % 3 > 0)
    for sign, strata, expected in [
        (1, None, [0.773148148148148, 0.040528690333979]),
        (1, i % 2, [0.784090909090909, 0.045042166404442]),
        (-1, i % 2, [0.215909090909091, 0.045042166404442]),  # reverse=TRUE
    ]:
        result = concordance_test(sign * x, y, ties="half_x", strata=strata)
        assert_allclose([result.statistic, result.stderr], expected, rtol=1e-12)


def test_scorer_with_a_regressor(rng):
    X = rng.normal(size=(90, 3))
    y = X[:, 0] + rng.normal(size=90)
    tau = make_scorer(lambda a, b: (1 + stats.kendalltau(a, b).statistic) / 2)
    ours = cross_val_score(Ridge(), X, y, scoring=make_scorer(concordance_score))
    assert_allclose(ours, cross_val_score(Ridge(), X, y, scoring=tau))
    robust = make_scorer(concordance_score, delta=1)
    search = GridSearchCV(Ridge(), {"alpha": [0.1, 10]}, scoring=robust).fit(X, y)
    assert search.best_score_ > ours.mean()


@pytest.mark.thorough
def test_scorer_with_a_cox_model():
    X, y = pytest.importorskip("sksurv.datasets").load_whas500()
    model = pytest.importorskip("sksurv.linear_model").CoxPHSurvivalAnalysis()
    X, grid = X[["age", "hr", "bmi"]], {"alpha": [0.1, 1000]}
    ours, own = (
        GridSearchCV(model, grid, scoring=scoring, cv=KFold(3)).fit(X, y).cv_results_
        for scoring in (make_scorer(concordance_score, predicts="risk"), None)
    )
    assert_allclose(ours["mean_test_score"], own["mean_test_score"])
