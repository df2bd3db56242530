"""The simulated data and the evaluation tools."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord import datasets, evaluation

SAMPLER = partial(datasets.make_bivariate_normal, 30, 0.4)


@pytest.mark.parametrize("correlation", [-0.26, 0, 0.3, 1])
@pytest.mark.parametrize(
    ("make", "marginal"),
    [
        (datasets.make_bivariate_normal, stats.norm()),
        (datasets.make_bivariate_beta, stats.beta(1.2, 4.5)),
        (partial(datasets.make_bivariate_beta, a=3, b=2), stats.beta(3, 2)),
    ],
)
def test_marginals_and_correlation(make, marginal, correlation):
    x, y = make(10_000, correlation, size=4, rng=0)
    assert x.shape == y.shape == (10_000, 4)
    assert abs(np.corrcoef(x.ravel(), y.ravel())[0, 1] - correlation) < 0.02
    assert min(stats.kstest(v.ravel(), marginal.cdf).pvalue for v in (x, y)) > 1e-3


def test_uncorrelated_beta_is_independent():
    def pvalue(correlation):
        x, y = datasets.make_bivariate_beta(100_000, correlation, rng=0)
        return stats.kendalltau(abs(x - 0.2), abs(y - 0.2)).pvalue

    assert pvalue(1e-9) < 1e-6 < 0.01 < pvalue(0)


def test_unreachable_correlation_states_the_range():
    with pytest.raises(ValueError, match=r"from -0\.2667 to 1"):
        datasets.make_bivariate_beta(10, -0.5)


def test_laplace_noise():
    x = np.full(20_000, 0.95)
    noise = datasets.add_laplace_noise(x, 0.05, clip=None, rng=0) - x
    assert stats.kstest(noise, stats.laplace(0, 0.05).cdf).pvalue > 1e-3
    assert_allclose(
        datasets.add_laplace_noise(x, 0.05, rng=0), np.minimum(x + noise, 1)
    )
    assert (x == 0.95).all()


def test_simulated_tissues_confound():
    screen = datasets.make_drug_screen(
        n_features=300, n_biomarkers=2, tissue_effect=1, rng=0
    )
    fit = partial(sc.ConcordanceTest(alpha=0.01).fit, screen.features, screen.response)
    assert fit().get_support().sum() > 50
    assert_array_equal(fit(screen.tissues).get_support(indices=True), screen.biomarkers)


def test_a_screen_without_mutations_is_that_of_the_last_release():
    rng = np.random.default_rng(3)
    screen = datasets.make_drug_screen(5, 7, n_biomarkers=2, tissue_effect=1, rng=rng)
    assert screen.features[-1, -1] == -3.7027871160993975
    # The last bit of a Beta quantile is scipy's.
    assert_allclose(screen.response[-1], 0.29941026155049494, 1e-14)
    assert (screen.biomarkers[-1], screen.tissues[-1]) == (5, "tissue_2")
    assert rng.random() == 0.909454579769297


def test_half_the_carriers_of_a_driver_respond():
    screen = datasets.make_drug_screen(
        n_features=10, n_mutations=20, n_drivers=2, n_carriers=6, noise_scale=0, rng=0
    )
    assert_array_equal(screen.mutations.sum(axis=0), [6] * 20)
    responders = screen.mutations[np.isclose(screen.response, 0.9)].sum(axis=0)
    assert_array_equal(np.flatnonzero(responders >= 3), screen.drivers)
    with pytest.raises(ValueError, match="n_drivers must be at most n_mutations"):
        datasets.make_drug_screen(n_drivers=1)
    with pytest.raises(ValueError, match="n_carriers must be at most n_samples"):
        datasets.make_drug_screen(5, n_mutations=1)


def test_rejection_rate_gives_every_test_the_same_data():
    drawn = []

    def sampler(size, rng):
        drawn.append(SAMPLER(size=size, rng=rng))
        return drawn[-1]

    tests = {"two-sided": {}, "greater": {"alternative": "greater"}}
    options = {"alpha": [0.05, 0.01], "n_simulations": 100, "rng": 0}
    rates = evaluation.rejection_rate(sampler, tests, **options)
    x, y = np.concatenate(drawn, axis=2)
    assert x.shape == (30, 100)
    for row in rates.itertuples():
        peer = [
            stats.kendalltau(a, b, alternative=row.test).pvalue
            for a, b in zip(x.T, y.T, strict=True)
        ]
        count = np.sum(np.array(peer) <= row.alpha)
        assert row.rate == count / 100
        assert (row.low, row.high) == stats.binomtest(count, 100).proportion_ci()
    again = evaluation.rejection_rate(SAMPLER, tests, n_jobs=2, **options)
    pd.testing.assert_frame_equal(again, rates)


def test_rejection_rate_under_quickstop():
    tests = {"exact": {}, "quick": {"method": sc.QuickStop(0.05)}}
    run = partial(evaluation.rejection_rate, SAMPLER, tests, n_simulations=200, rng=0)
    assert np.ptp(run(alpha=0.05)["rate"]) < 0.03
    with pytest.raises(ValueError, match="only its own alpha"):
        run(alpha=[0.05, 0.01])


def test_recall_aligns_by_label_and_counts_ties_half():
    up, mixed = [1, 2, 3, 4], [2, 1, 4, 3]
    one = pd.DataFrame({"a": up, "b": mixed, "c": up}, index=list("wxyz"))
    two = pd.DataFrame({"d": up, "b": up[::-1], "a": up, "c": 1}, index=list("wxyz"))
    recall = evaluation.drug_recall({"one": one, "two": two[::-1]}, {"CI": {}})
    assert_allclose(recall.ranks.loc["one", "CI"], [0.25, 1, np.nan])
    assert_allclose(recall.ranks.loc["two", "CI"], [0, 0.25, np.nan])
    assert recall.area().to_dict() == {"CI": 0.625}
    assert recall.area(min_overlap=5).isna().all()
    with pytest.raises(ValueError, match="label 'w' twice"):
        evaluation.drug_recall({"one": one, "two": pd.concat([two, two])}, {"CI": {}})
    with pytest.raises(ValueError, match="share both a drug and a cell line"):
        evaluation.drug_recall(
            {"one": one, "two": two.reset_index(drop=True)}, {"CI": {}}
        )
