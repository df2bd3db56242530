"""Draws that a response's features share have each pair's own null."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import skconcord as sc
from skconcord._coefficients.batch import PermutationBatch
from skconcord._coefficients.margin import prepare
from skconcord._coefficients.measure import Request
from skconcord._coefficients.pairing import Pairing
from skconcord._engine import tiles
from skconcord._inputs.coefficients import PEARSON
from skconcord._inputs.options import Rule
from skconcord._inputs.rows import Groups
from skconcord._inputs.values.column import Column
from skconcord._nulls import planner
from skconcord._nulls.kinds.columns import ProductDraws
from skconcord._nulls.kinds.pairs import PairNulls
from skconcord._nulls.precision import promised_stderr


def draw(draws, which, count, seed):
    sample = draws.sampler(np.random.default_rng(seed))
    return np.concatenate(list(sample(np.array(which), count)))


@pytest.mark.parametrize(
    "rule", [Rule(), *(Rule(ties=k) for k in ("half_x", "half_y")), Rule(PEARSON)]
)
@pytest.mark.parametrize("features_in_y", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_draws_have_the_law_of_enumeration(rule, features_in_y, seed):
    rng, is_index = np.random.default_rng(seed), rule.coefficient.counts_pairs
    strata = Groups(np.repeat([0, 1, 2, 3], [7, 1, 1, 6]), 4)
    y = rng.integers(6, size=15).astype(float)
    y[[2, 7]] = np.nan
    observed = rng.random(15) < 0.8 if is_index and seed else None
    column = prepare(Column(y, None, observed, delta=seed * is_index), strata)
    X = 3.0 * (rng.permuted(np.tile(np.arange(15), (3, 1)), axis=1) < [[4], [7], [11]])
    sides = [([prepare(Column(x), strata) for x in X], np.arange(3))]
    sides.insert(not features_in_y, ([column], np.zeros(3, int)))
    pairing = Pairing(sides[0][0], sides[1][0], sides[0][1], sides[1][1])
    request = Request(tests=True, features_in_y=features_in_y)
    nulls = PairNulls(PermutationBatch(pairing, rule, request))
    (draws,) = nulls.shared_draws(np.flatnonzero(~np.isnan(nulls.zscores)))
    found = draw(draws, range(len(draws.places)), 2**15, seed)
    assert len(draws.places) > 1
    for own, place in zip(found.T, draws.places, strict=True):
        truth = np.sort(np.concatenate(list(nulls[place].enumerate())))
        levels = np.unique(truth) + draws.tolerance
        shares = [k.searchsorted(levels) / len(k) for k in (truth, np.sort(own))]
        assert abs(np.subtract(*shares)).max() < 0.012
    assert_array_equal(
        draw(draws, [1], 256, seed)[:, 0].round(9), found[:256, 1].round(9)
    )


@pytest.mark.parametrize("kind", ["normal", "rare", "outliers"])
def test_hits_among_recombined_permutations_have_the_binomial_variance(kind, rng):
    x, y = {
        "normal": rng.normal(size=(2, 60, 1)),
        "rare": 1.0 * (np.arange(60)[:, None] < [[[3]], [[8]]]),
        "outliers": rng.normal(size=(2, 60, 1)) + 30 * (np.arange(60) < 2)[:, None],
    }[kind]
    draws = ProductDraws(np.arange(1), np.zeros(1), x, y, np.array([20, 40]))
    found = np.array([draw(draws, [0], 1024, seed)[:, 0] for seed in range(400)])
    for level in np.quantile(found, [0.7, 0.98]) - 1e-9:
        hits = (found >= level).sum(axis=1)
        assert hits.var() < 1.3 * hits.mean() * (1 - hits.mean() / 1024) + 1e-9


def test_an_outlier_in_a_row_that_the_response_lacks_changes_nothing(rng):
    y, *X = (rng.random((101, 90)) < 0.2) * rng.exponential(size=(101, 90)) ** 2
    X = np.transpose(X)
    X[0], y[0] = 1e17, np.nan
    found, truth = (
        sc.concordance_screen(X[k:], y[k:], coefficient="pearson", rng=0)
        for k in (0, 1)
    )
    errors = np.hypot(found.log_pvalue_se, truth.log_pvalue_se)
    assert (abs(found.log_pvalue - truth.log_pvalue) <= 5 * errors + 1e-9).all()


def mutation_options(name, tissues, general):
    adjusted = {"strata": tissues, "covariates": general, "adjustment": "regression"}
    options = {"delta_y": {"delta_y": 0.08}, "Pearson": {"coefficient": "pearson"}}
    return options.get(name.split()[-1], {}) | (adjusted if "adjusted" in name else {})


def errors_in_stated_errors(X, y, options, count, rng):
    """Compare a screen's sampled and approximate tails with long runs of their own."""
    found = sc.concordance_screen(X, y, rng=int(rng.integers(99)), **options)
    logs, errors = found.log_pvalue[:, 0], found.log_pvalue_se[:, 0]
    assert not (errors > promised_stderr(logs)).any()
    candidates = np.flatnonzero((errors > 0) & (logs > -12))
    picks = candidates[np.argsort(logs[candidates])]
    picks = np.append(picks[:2], rng.permutation(picks[2:])[:count])
    truth = np.empty((2, len(picks)))
    for own, method in [
        (logs[picks] > -4, sc.BesagClifford(300)),
        (logs[picks] <= -4, sc.MultilevelSplitting(600)),
    ]:
        if own.any():
            long = sc.concordance_screen(
                X[:, picks[own]], y, method=method, rng=1, **options
            )
            truth[:, own] = long.log_pvalue[:, 0], long.log_pvalue_se[:, 0]
    return (logs[picks] - truth[0]) / np.hypot(errors[picks], truth[1])


KINDS = ["delta_y", "Pearson", "adjusted CI", "adjusted delta_y", "adjusted Pearson"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_simulated_screen_is_within_its_stated_errors(kind, monkeypatch, rng):
    monkeypatch.setattr(planner, "_FEATURES_FOR_DRAWS", 50)
    X = 1.0 * (rng.random((150, 60)) < rng.uniform(0.02, 0.1, 60))
    general = rng.normal(size=150)
    y = 0.03 * rng.lognormal(size=150) + 0.01 * general + 0.1 * X[:, 0]
    options = mutation_options(kind, np.arange(150) % 3, general)
    X = X[:, X.sum(axis=0) > 1]
    scores = errors_in_stated_errors(X, y, options, 60, rng)
    assert len(scores) > 30
    assert np.sqrt(np.mean(scores**2)) <= 1.2
    assert abs(scores).max() < 4


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.parametrize("kind", [*KINDS, "genes Pearson"])
def test_real_screens_are_within_their_stated_errors(kind, read, rng):
    table = read("expression_gdsc" if "genes" in kind else "mutations_cna_gdsc")
    X, Y = table.iloc[:, :700].align(read("aac_gdsc1"), join="inner", axis=0)
    tissues = read("cell_info_gdsc")["tissue"].reindex(X.index).to_numpy()
    options = mutation_options(kind, tissues, (Y - Y.mean()).mean(axis=1).to_numpy())
    drugs = rng.permutation(Y.loc[:, Y.count() > 100].to_numpy().T)[:22]
    each = (
        errors_in_stated_errors(X.to_numpy(float), y, options, 40, rng) for y in drugs
    )
    scores = np.concatenate(list(each))
    rms, beyond = np.sqrt(np.mean(scores**2)), np.sum(abs(scores) > 4)
    print(f"\n{kind}: {len(scores)} tests, rms {rms:.2f}, {beyond} beyond 4")
    assert len(scores) > 800
    assert rms <= 1.2
    assert beyond < len(scores) / 300


def skewed_screen(design, widths, order=slice(None), **options):
    """Screen a few rows so skewed that many pairs are sampled."""
    rng = np.random.default_rng(0)
    X, Y = (np.exp(2 * rng.normal(size=(60, width))) for width in widths)
    labels = np.arange(20).repeat(3)
    if "regression" in design:
        options |= {"covariates": rng.normal(size=60), "adjustment": "regression"}
    if "clusters" in design:
        options["clusters"] = labels
    X = X[labels] if "constant x" in design else X
    Y = Y[labels] if "constant y" in design else Y
    return sc.concordance_screen(
        X[:, order], Y, coefficient="pearson", rng=0, **options
    )


@pytest.mark.parametrize("widths", [(8, 5), (5, 8)])
@pytest.mark.parametrize(
    "design",
    [
        "plain",
        "regression",
        "clusters, constant x",
        "clusters, constant y",
        "clusters, constant y, regression",
    ],
)
@pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
def test_draws_do_not_depend_on_the_tiles(design, widths, monkeypatch):
    whole = skewed_screen(design, widths, n_jobs=1)
    assert (whole.method == "permutation").any()
    monkeypatch.setattr(tiles._Grid, "steps", lambda _: (1, 1, 1))
    single = skewed_screen(design, widths, n_jobs=2)
    assert_allclose(single.log_pvalue, whole.log_pvalue, atol=1e-6)


def test_draws_do_not_depend_on_the_order_of_the_columns():
    forwards, backwards = (
        skewed_screen("clusters, constant y", (5, 3), slice(None, None, step))
        for step in (1, -1)
    )
    assert_allclose(backwards.log_pvalue[::-1], forwards.log_pvalue, atol=1e-6)
