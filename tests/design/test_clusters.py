"""Rows that belong together."""

import itertools
import pickle
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skconcord as sc
from skconcord._nulls.answers import read_answers
from skconcord._nulls.approximate.tilted import term_tails
from skconcord._nulls.precision import is_imprecise

FEW = pytest.mark.filterwarnings("ignore:There are only")


def centred_ranks(values):
    return stats.rankdata(values) - (len(values) + 1) / 2


def test_features_of_patients_against_their_visits():
    rng = np.random.default_rng(0)
    clusters = np.repeat(np.arange(300), 6)
    X = rng.normal(size=(300, 500))[clusters]
    y = rng.normal(size=300)[clusters] + 0.5 * rng.normal(size=1800)
    result = sc.concordance_screen(X, y, clusters=clusters)
    assert 0.03 < np.mean(result.pvalue < 0.05) < 0.07
    assert result.adjusted_pvalue.min() > 0.05
    assert_allclose(result.statistic[:, 0], sc.concordance_index(X, y))
    assert (result.n_effective < 300).all()


@pytest.mark.parametrize("labels", [["a", "b", "b"], [7, 8, 8]])
def test_repeated_labels_ask_for_clusters(labels):
    index = pd.Index(
        [*labels, *range(100, 130)]
        if labels[0] == 7
        else [*labels, *map(str, range(30))],
        name="id",
    )
    x = pd.Series(np.arange(33), index)
    with pytest.warns(sc.MisleadingResultWarning, match="clusters="):
        sc.concordance_test(x, x**2)
    assert sc.concordance_test(x, x**2, clusters=x.index).statistic == 1


def weigh_slowly(own, other, clusters, strata):
    """Return the two vectors that are permuted, by matrices."""
    members, groups = np.eye(len(own))[clusters], np.eye(strata.max() + 1)[strata]
    sizes, cells = members.sum(axis=0), strata[clusters]
    scores = np.empty((2, len(clusters)))
    for rows in groups[clusters].T > 0:
        scores[:, rows] = [centred_ranks(v[rows]) for v in (own[clusters], other)]
    scores /= np.bincount(cells)[cells]
    means = scores @ members / sizes
    within = np.sum((scores[1] - means[1, clusters]) ** 2) / (sizes - 1).sum()

    def hat(w):
        return groups @ np.linalg.solve(groups.T * w @ groups, groups.T * w)

    w = np.ones(len(own))
    for _ in range(2):
        left, free = means[1] - hat(w) @ means[1], 1 - np.diag(hat(w))
        between = w**2 @ (left**2 - free * within / sizes) / (w**2 @ free)
        w = 1 / (max(between, 0) + within / sizes)
    vectors = np.sqrt(w) * (means - means @ hat(w).T)
    for flat in groups.T:
        root = flat * np.sqrt(w)
        mirror = root / np.linalg.norm(root) + flat / np.linalg.norm(flat)
        vectors -= 2 * np.outer(vectors @ mirror, mirror) / (mirror @ mirror)
    return vectors


@FEW
@pytest.mark.parametrize("strata", [[0] * 7, [0, 1, 0, 1, 0, 0, 1]], ids=str)
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("order", [1, -1])
def test_weighted_means_are_permuted(order, spread, strata, rng):
    clusters, strata = np.arange(7).repeat([1, 9, 2, 3, 2, 20, 1]), np.array(strata)
    own = rng.normal(size=7)
    other = rng.normal(size=38) + spread * rng.normal(size=7)[clusters]
    a, b = weigh_slowly(own, other, clusters, strata)
    orders = np.array(list(itertools.permutations(range(7))))
    null = a[orders[(strata[orders] == strata).all(axis=1)]] @ b
    result = sc.concordance_test(
        *(own[clusters], other)[::order],
        strata=strata[clusters],
        clusters=clusters,
        alternative="greater",
        method=stats.PermutationMethod(10_000),
    )
    assert_allclose(result.pvalue, np.mean(null >= a @ b - 1e-9))
    assert_allclose(result.zscore, a @ b / null.std())


def test_a_group_with_larger_donors_keeps_its_power(rng):
    donor = np.arange(30).repeat([200] * 15 + [20] * 15)
    X = 0.5 * rng.normal(size=(30, 100))[donor] + rng.normal(size=(len(donor), 100))
    is_case = donor < 15
    result = sc.concordance_screen(
        X + is_case[:, None], is_case, clusters=donor, method="asymptotic"
    )
    assert np.sum(result.adjusted_pvalue < 0.05) >= 95


@pytest.mark.parametrize("spread", [0, 0.5])
@pytest.mark.parametrize("sizes", [(100, 50), (100, 3), (3, 100)], ids=str)
def test_a_group_with_other_sizes_keeps_its_level(sizes, spread, rng):
    donor = np.arange(30).repeat(np.repeat(sizes, [6, 24]))
    X = (
        rng.normal(size=(len(donor), 1000))
        + spread * rng.normal(size=(30, 1000))[donor]
    )
    result = sc.concordance_screen(X, donor < 6, clusters=donor, method="asymptotic")
    assert 0.03 < np.mean(result.pvalue < 0.05) < 0.07


@pytest.mark.parametrize("coefficient", ["concordance", "pearson", "spearman"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize("design", ["mirrored doses", "factorial"])
def test_a_balanced_design_has_no_evidence(design, alternative, coefficient, rng):
    patient, dose = np.divmod(np.arange(320), 8)
    x, y = np.where(patient % 2, 7 - dose, dose), patient % 2
    if design == "factorial":
        x, y = dose % 4, dose // 4
    options = {"alternative": alternative, "coefficient": coefficient}
    for rows in np.arange(320), *(rng.permutation(320) for _ in range(3)):
        test = partial(sc.concordance_test, clusters=patient[rows], **options)
        for result in test(x[rows] / 10, y[rows]), test(y[rows], x[rows] / 10):
            assert_allclose(
                result.statistic, (coefficient == "concordance") / 2, 0, 1e-9
            )
            assert (result.pvalue, result.zscore) == (1, 0)


def test_a_balanced_feature_leaves_its_neighbours_alone(rng):
    patient, dose = np.divmod(np.arange(320), 8)
    X, Y = np.c_[dose % 4, rng.normal(size=320)], np.c_[patient % 2, dose // 4]
    screen = partial(sc.concordance_screen, clusters=patient, method="asymptotic")
    assert_allclose(screen(X, Y).pvalue, [[1, 1], screen(X[:, 1], Y).pvalue[0]])


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("size", [14, 200])
def test_rounding_does_not_decide_what_is_constant(size, adjusted, rng):
    donor = np.arange(30).repeat(size)
    y = 3.0 * (np.arange(30) < 4) + 0.1 * rng.normal(size=30)
    x = (0.5 * rng.normal(size=30) + y)[donor] + rng.normal(size=len(donor))
    options = {"covariates": np.cos(donor), "adjustment": "regression"}
    zscores = sc.concordance_screen(
        x,
        y[donor, None] + [0, 1, 10, -7.3],
        kernel_y=sc.SigmoidKernel(3, 0.2),
        clusters=donor,
        method="asymptotic",
        **options if adjusted else {},
    ).zscore
    assert_allclose(zscores, zscores[0, 0], rtol=1e-6)
    assert zscores.min() > 3  # four random signs could give at most 2


def test_two_eyes_with_one_time_have_their_own_events(rng):
    patient, side = np.divmod(np.arange(400), 2)
    x, time = rng.normal(size=400), rng.exponential(size=200)[patient]
    event = x + rng.normal(size=400) > 0
    test = partial(sc.concordance_test, strata=side, clusters=patient, rng=0)
    moved = test(x, sc.censored(time + 1e-9 * (np.arange(400) == 0), event))
    assert_allclose([*test(x, sc.censored(time, event))], [*moved], equal_nan=False)


def test_many_strata_in_few_clusters_take_linear_memory(rng):
    pair, (x, y) = np.arange(50_000) // 2, rng.normal(size=(2, 50_000))
    tracemalloc.start()
    try:
        result = sc.concordance_test(x, y, strata=pair, clusters=pair % 25, rng=0)
        assert np.isfinite(result.confidence_interval()).all()
        assert tracemalloc.get_traced_memory()[1] < 1000 * len(x)
    finally:
        tracemalloc.stop()


def test_covariates_of_cells_leave_the_donors_their_freedom(rng):
    donor = np.arange(20).repeat(100)
    x = rng.normal(size=2000) + (rng.normal(size=20) + 2 * (np.arange(20) < 10))[donor]
    test = partial(sc.concordance_test, x, donor < 10, clusters=donor, rng=0)
    adjusted = test(covariates=rng.normal(size=(2000, 25)), adjustment="regression")
    assert_allclose(adjusted.zscore, test().zscore, rtol=0.1)


def test_varying_clusters_get_random_signs(rng):
    clusters = np.arange(60).repeat(4)
    x, y = rng.normal(size=(2, 240))
    terms = np.bincount(clusters, centred_ranks(x + 0.15 * y) * centred_ranks(y))
    null = rng.choice([-1, 1], (100_000, 60)) @ terms
    result = sc.concordance_test(x + 0.15 * y, y, clusters=clusters)
    # Centring takes one degree of freedom, which raises the p-value a little.
    assert 1 < result.pvalue / np.mean(abs(null) >= abs(terms.sum())) < 1.2


@pytest.mark.parametrize("kind", ["normal", "heavy", "whole", "even"])
def test_the_saddlepoint_of_signs_is_within_its_error(kind, rng):
    scores = []
    for _ in range(30):
        # Sizes in steps of 0.01 have a null that convolution gives exactly.
        normal = abs(rng.normal(size=rng.integers(15, 60)))
        sizes = {
            "normal": normal,
            "heavy": normal**3,
            "whole": np.ceil(normal),
            "even": 1 + normal / 10,
        }[kind]
        steps, law = np.ceil(100 * sizes).astype(int), np.ones(1)
        for step in steps:
            law = (np.pad(law, (0, step)) + np.pad(law, (step, 0))) / 2
        tails = np.cumsum(law[::-1])[::-1]
        places = np.flatnonzero((law > 0) & (tails < 0.6))
        places = places[np.linspace(0, len(places) - 1, 12).astype(int)]
        length = np.linalg.norm(steps)
        found = term_tails(
            np.multiply.outer([-1, 1], np.tile(steps / length, (12, 1))),
            np.ones((2, 1, 1)),
            (2 * places - steps.sum()) / length,
        )
        answers = read_answers(found, "greater")
        kept = ~is_imprecise(answers)
        scores += list(
            (
                (answers["log_pvalue"] - np.log(tails[places]))
                / answers["log_pvalue_se"]
            )[kept]
        )
    assert len(scores) > 0 or kind == "whole"
    assert np.max(np.abs(scores), initial=0) < 3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"ties": "half_x", "delta_y": 0.3},
        {"coefficient": "pearson"},
        {"coefficient": "spearman", "strata": np.arange(200) % 3},
        {"covariates": np.sin(np.arange(200)), "adjustment": "regression"},
    ],
    ids=", ".join,
)
def test_copies_of_rows_add_nothing(options, rng):
    x, y = rng.normal(size=(2, 200))
    once = sc.concordance_test(x + y / 3, y, **options)
    rows = np.arange(200).repeat(3)
    options = {k: v[rows] if np.ndim(v) else v for k, v in options.items()}
    thrice = sc.concordance_test((x + y / 3)[rows], y[rows], clusters=rows, **options)
    thrice = pickle.loads(pickle.dumps(thrice))
    assert_allclose(thrice.stderr, once.stderr, rtol=0.01)
    assert_allclose(thrice.zscore, once.zscore, rtol=0.03)
    assert_allclose(
        thrice.confidence_interval(), once.confidence_interval(), atol=0.003
    )
    assert_allclose(thrice.by_stratum()["low"], once.by_stratum()["low"], atol=0.005)


def test_clusters_may_cross_strata(rng):
    line, study = np.tile(np.arange(150), 2), np.repeat([0, 1], 150)
    X = rng.normal(size=(150, 1000))[line]
    y = rng.normal(size=150)[line] + 0.3 * rng.normal(size=300) + 5 * study
    kept = rng.random(300) < 0.8
    result = sc.concordance_screen(
        X[kept], y[kept], strata=study[kept], clusters=line[kept]
    )
    assert 0.03 < np.mean(result.pvalue < 0.05) < 0.07


@pytest.mark.parametrize("adjusted", [False, True])
@pytest.mark.parametrize("order", [1, -1])
def test_a_crossover_trial_varies_within_its_clusters(order, adjusted, rng):
    patient, period = np.arange(40).repeat(6), np.tile([0, 0, 0, 1, 1, 1], 40)
    treated = (patient + period) % 2
    y = 0.5 * treated + rng.normal(size=240) + rng.normal(size=40)[patient]
    options = {"covariates": rng.normal(size=240), "adjustment": "regression"}
    test = partial(sc.concordance_test, clusters=patient, **options if adjusted else {})
    # The periods are balanced and have no effect, so they should change little.
    within = test(*(treated, y)[::order], strata=period)
    assert within.zscore > 2
    assert_allclose(within.zscore, test(*(treated, y)[::order]).zscore, rtol=0.15)


def test_one_crossing_cluster_does_not_merge_two_strata(rng):
    clusters = np.arange(300).repeat(2)
    chances, strata = np.repeat([0.03, 0.5], 150), clusters // 150
    X = (rng.random((300, 1000)) < chances[:, None])[clusters]
    y, strata[0] = rng.random(600) < chances[clusters], 1
    result = sc.concordance_screen(
        X, y, strata=strata, clusters=clusters, method="asymptotic"
    )
    assert 0.03 < np.mean(result.pvalue < 0.05) < 0.075


def test_the_selector_and_classes_take_clusters(rng):
    donor = np.arange(60).repeat(5)
    X, kind = rng.normal(size=(60, 300))[donor], np.array(list("abc"))[donor % 3]
    assert sc.ConcordanceTest().fit(X, kind).get_support().sum() > 50
    assert not sc.ConcordanceTest().fit(X, kind, clusters=donor).get_support().any()
    assert np.mean(sc.concordance_classif(X, kind, clusters=donor)[1] < 0.05) < 0.08


def test_doubtful_tests_say_so(rng):
    clusters, (x, y) = np.arange(40).repeat(5), rng.normal(size=(2, 200))
    test = partial(sc.concordance_test, clusters=clusters, rng=0)
    with pytest.warns(sc.MisleadingResultWarning, match="only 8 clusters"):
        test(x, y[clusters // 5], clusters=clusters // 5)
    with pytest.warns(sc.MisleadingResultWarning, match="both variables are skewed"):
        test(x > 1.3, y > 1.3)
    with pytest.warns(sc.MisleadingResultWarning, match="fewer than 5 clusters"):
        test(np.where(clusters < 3, x, 0), y)


def test_missing_labels_and_what_does_not_combine(rng):
    clusters, (x, y) = np.arange(40.0).repeat(3), rng.normal(size=(2, 120))
    test = partial(sc.concordance_test, x, y, clusters=clusters)
    clusters[:3] = np.nan
    assert np.isnan(test().pvalue)
    assert [*test(nan_policy="omit")] == [
        *sc.concordance_test(x[3:], y[3:], clusters=clusters[3:])
    ]
    for options, message in [
        ({"nan_policy": "raise"}, "clusters has missing"),
        ({"covariates": x * y}, 'pass adjustment="regression"'),
        ({"clusters": np.zeros(120)}, "no independent units"),
        ({"method": "exact"}, "no null for regression or clusters"),
    ]:
        with pytest.raises(ValueError, match=message):
            test(**options)


@pytest.mark.parametrize("option", ["clusters", "covariates"])
def test_a_propagated_gap_leaves_no_zscore(option, rng):
    x, y = rng.normal(size=(2, 120))
    x[0], options = np.nan, {option: np.arange(120) // 3}
    result = sc.concordance_test(x, y, adjustment="regression", **options)
    assert np.isnan([result.statistic, result.zscore, result.pvalue]).all()
    assert result.n_effective == result.n_pairs == 0


def test_a_stratum_inside_a_cluster_costs_no_degree_of_freedom(rng):
    donor = np.arange(24).repeat(20)
    x, noise = rng.normal(size=(2, 480))
    y = x + 2 * noise
    result = sc.concordance_test(x, y, strata=donor, clusters=donor)
    terms = np.array(
        [centred_ranks(x[donor == d]) @ centred_ranks(y[donor == d]) for d in range(24)]
    )
    assert result.zscore == pytest.approx(terms.sum() / np.linalg.norm(terms))
    assert result.pvalue < 1e-5


@pytest.mark.parametrize("coefficient", ["concordance", "pearson", "spearman"])
def test_clusters_of_one_row_leave_an_interval_as_it_is(coefficient, rng):
    x, y = rng.normal(size=(2, 25))
    screen = partial(sc.concordance_screen, x, y > 0.5, coefficient=coefficient)
    alone, plain = (
        screen(clusters=labels).to_frame() for labels in (np.arange(25), None)
    )
    ends = ["low", "high"]
    assert_allclose(alone[ends], plain[ends])


@FEW
def test_a_rare_class_in_every_cluster_is_carried_by_all(rng):
    donor = np.arange(12).repeat(200)
    is_rare = np.arange(2400) % 200 < 5
    x = rng.normal(size=2400) + 2 * is_rare
    low, high = sc.concordance_test(x, is_rare, clusters=donor).confidence_interval()
    assert 0.65 < low < stats.norm.cdf(2**0.5) < high


def test_each_response_has_its_own_terms(rng):
    donor, age = np.arange(24).repeat(rng.integers(1, 30, 24)), rng.normal(size=(24, 2))
    X = rng.normal(size=(len(donor), 3)) + age[donor, :1]
    Y = (2 * age + rng.normal(size=(24, 2)))[donor]
    options = {"covariates": age[donor], "adjustment": "regression", "clusters": donor}
    screen = partial(sc.concordance_screen, X, method="asymptotic", **options)
    assert_allclose(screen(Y).zscore[:, 1], screen(Y[:, 1]).zscore[:, 0])
