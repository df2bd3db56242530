"""The simulated data, the evaluation tools and the plots."""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord import datasets, evaluation, plot

SAMPLER = partial(datasets.make_bivariate_normal, 30, 0.4)


@pytest.fixture
def ax():
    figure, ax = plt.subplots()
    yield ax
    plt.close(figure)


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


def test_replicate_plot(ax):
    replicates = datasets.make_drug_screen(n_features=10, rng=0).replicates
    fitter = sc.ReplicateKernelFitter().fit(replicates)
    assert plot.replicate_fit(fitter, ax=ax) is ax
    assert_array_equal(ax.lines[0].get_ydata(), fitter.replicate_cdf_)
    assert ax.lines[-1].get_xdata()[0] == fitter.threshold_


def test_volcano_names_the_top_hits(ax):
    screen = datasets.make_drug_screen(n_features=50, rng=0)
    selector = sc.ConcordanceTest().fit(screen.features, screen.response)
    plot.volcano(selector, n_labels=3, ax=ax)
    top = selector.to_frame().head(3)
    assert [text.get_text() for text in ax.texts] == list(top.index)
    expected = np.column_stack([top["statistic"], -np.log10(top["pvalue"])])
    assert_allclose([text.xy for text in ax.texts], expected)


@pytest.mark.parametrize(
    "names", [[7157, 672], pd.MultiIndex.from_product([["rna"], ["a", "b"]])]
)
def test_features_keep_labels_of_any_type(names, ax):
    X = pd.DataFrame(np.column_stack([range(9), range(9, 0, -1)]), columns=names)
    selector = sc.ConcordanceTest(alternative="less").fit(X, range(9))
    assert list(selector.to_frame().index) == list(names)[::-1]
    assert plot.volcano(selector, ax=ax).texts[0].get_text() == str(names[1])
    with pytest.raises(TypeError, match="fitted ConcordanceTest; got a DataFrame"):
        plot.volcano(selector.to_frame())


def test_qq_plot(ax):
    plot.pvalue_qq([0.1, np.nan, 0.001, 1], ax=ax)
    expected = [[np.log10(4), 3], [np.log10(2), 1], [np.log10(4 / 3), 0]]
    assert_allclose(ax.lines[-1].get_xydata(), expected)
    with pytest.raises(ValueError, match="between 0 and 1"):
        plot.pvalue_qq([-3.0])


def test_power_and_recall_curves(ax):
    rates = pd.DataFrame(
        {"test": "CI", "n": [50, 20], "rate": [0.8, 0.3], "low": 0, "high": 1}
    )
    plot.power_curves(rates, "n", ax=ax)
    assert_array_equal(ax.lines[0].get_xydata(), [[20, 0.3], [50, 0.8]])
    ranks = pd.DataFrame({"overlap": [5, 60, 70], "CI": [1, 0.5, 0.1]})
    plot.recall_curves(evaluation.DrugRecall(ranks), min_overlap=50, ax=ax)
    assert_array_equal(ax.lines[1].get_xydata(), [[0, 0], [0.1, 0.5], [0.5, 1], [1, 1]])
    assert ax.lines[1].get_label() == "CI (0.700)"
