"""Error rates in simulation. Run the slow ones with -s to see their figures."""

from functools import partial

import numpy as np
import oracle
import pytest
from scipy import stats

from skconcord import (
    ConcordanceTest,
    QuickStop,
    censored,
    compare_concordance,
    concordance_index,
    concordance_test,
    datasets,
)
from skconcord.evaluation import rejection_rate

slow = pytest.mark.slow
KCI = {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL}
NORMAL = partial(datasets.make_bivariate_normal, 100)
BETA = partial(datasets.make_bivariate_beta, 100)


def rci(delta):
    return {"delta_x": delta, "delta_y": delta}


def rates(sampler, options, alpha, count):
    frame = rejection_rate(
        sampler, {"": options}, alpha=alpha, n_simulations=count, rng=0, n_jobs=2
    )
    return frame["rate"].to_numpy()


def noisy_beta(correlation, *, size, rng):
    x, y = BETA(correlation, size=size, rng=rng)
    return datasets.add_laplace_noise(x, 0.0528, rng=rng), y


NULLS = {
    "normal CI": (NORMAL, {}),
    "normal rCI": (NORMAL, rci(1)),
    "beta CI": (BETA, {}),
    "beta rCI": (BETA, rci(0.2)),
    "normal kCI": (NORMAL, KCI),
    "beta kCI": (BETA, KCI),
}


@pytest.mark.parametrize(
    ("name", "count", "alphas"),
    [("normal CI", 10_000, [1e-2, 1e-3]), ("beta rCI", 4000, [0.05, 1e-2, 1e-3])]
    + [
        pytest.param(name, 200_000, [1e-3, 1e-4], marks=slow)
        for name in list(NULLS)[:4]
    ]
    + [pytest.param(name, 40_000, [1e-3], marks=slow) for name in list(NULLS)[4:]],
)
def test_auto_rejects_at_the_nominal_rate(name, count, alphas):
    sampler, options = NULLS[name]
    found = rates(partial(sampler, 0), options, alphas, count)
    print(f"{name}: {(found * count).round()} of {count} at {alphas}")
    for rate, alpha in zip(found, alphas, strict=True):
        assert stats.binomtest(round(rate * count), count, alpha).pvalue > 0.005


@slow
@pytest.mark.parametrize("n", [100, 500])
def test_two_million_null_tests_reject_at_the_nominal_rate(n):
    alphas, count = np.array([1e-3, 1e-4, 1e-5]), 2_000_000
    sampler = partial(datasets.make_bivariate_beta, n, 0)
    found = count * rates(sampler, rci(0.1), alphas, count)
    print(f"n = {n}: {found.round()} of {count} at {alphas}")
    expected = count * alphas
    assert (abs(found - expected) <= 2.58 * np.sqrt(expected) + 0.05 * expected).all()


@pytest.mark.parametrize(
    ("name", "count", "inflation"),
    [
        pytest.param("beta rCI", 4000, [15, 69], marks=pytest.mark.thorough),
        pytest.param("normal CI", 200_000, [3.0, 6], marks=slow),
        pytest.param("normal rCI", 200_000, [7.4, 25], marks=slow),
        pytest.param("beta rCI", 200_000, [15, 69], marks=slow),
    ],
)
@pytest.mark.filterwarnings("ignore:.*Noether's variance")
def test_noether_is_as_inflated_as_the_reference(name, count, inflation):
    sampler, options = NULLS[name]
    alphas = np.array([1e-3, 1e-4])
    found = rates(partial(sampler, 0), options | {"method": "noether"}, alphas, count)
    print(f"Noether, {name}: {found / alphas} times alpha")
    expected = alphas * inflation
    assert (
        abs(found - expected) < 3.5 * np.sqrt(expected * (1 / count + 1 / 2e5))
    ).all()


@slow
@pytest.mark.parametrize(
    ("sampler", "expected"),
    [
        (
            partial(NORMAL, 0.3),
            {"pearson": 0.42, "spearman": 0.36, 0: 0.35, 1: 0.39, 2: 0.25},
        ),
        (partial(BETA, 0.3), {"pearson": 0.41, "spearman": 0.38, 0: 0.41, 0.1: 0.38}),
        (
            partial(noisy_beta, 0.4),
            {"pearson": 0.67, "spearman": 0.61, 0: 0.63, 0.1: 0.62},
        ),
    ],
    ids=["normal", "beta", "noisy beta"],
)
def test_power_matches_the_reference(sampler, expected):
    for test, power in expected.items():
        options = {"coefficient": test} if isinstance(test, str) else rci(test)
        (found,) = rates(sampler, options | {"method": QuickStop(1e-3)}, 1e-3, 2000)
        print(f"{test}: {found:.3f} by permutation, reference {power}")
        if isinstance(test, str):
            # The reference gave the correlations the t test, not permutations.
            data = sampler(size=20_000, rng=0)
            r = concordance_test(*data, method="asymptotic", **options).statistic
            found = np.mean(
                2 * stats.t.sf(abs(r) * np.sqrt(98 / (1 - r**2)), 98) <= 1e-3
            )
            print(f"{test}: {found:.3f} by the t test")
        assert abs(found - power) < 3 * np.sqrt(2) * 0.011


def outcome(name, y, rng):
    if name != "censored CI":
        return y
    limit = rng.normal(0.1, 0.2, y.shape)
    return censored(np.minimum(y, limit), y <= limit)


ESTIMANDS = {
    "CI": {},
    "rCI": rci(0.12),
    "kCI": KCI,
    "censored CI": {"ties": "half_x"},
    "pearson": {"coefficient": "pearson"},
    "spearman": {"coefficient": "spearman"},
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", ESTIMANDS)
@pytest.mark.parametrize(
    ("correlation", "count"),
    [(0.5, 2500), *(pytest.param(r, 10_000, marks=slow) for r in (0, 0.5, 0.8))],
)
def test_intervals_cover(name, correlation, count, rng):
    def sample(n, size):
        x, y = datasets.make_bivariate_normal(n, correlation, size=size, rng=rng)
        return 0.2 * x, outcome(name, 0.2 * y, rng)

    options = ESTIMANDS[name]
    if name == "pearson":
        truth = correlation
    elif name == "spearman":
        truth = 6 / np.pi * np.arcsin(correlation / 2)
    else:
        truth = concordance_index(*sample(2000, 100), **options).mean()
    result = concordance_test(*sample(100, count), method="asymptotic", **options)
    low, high = result.confidence_interval()
    coverage = np.mean((low <= truth) & (truth <= high))
    print(f"{name}, r = {correlation}: coverage {coverage:.3f}")
    assert 0.93 <= coverage <= 0.97


@pytest.mark.thorough
@pytest.mark.parametrize("name", list(ESTIMANDS)[:4])
@pytest.mark.parametrize("count", [1000, pytest.param(10_000, marks=slow)])
def test_comparison_holds_its_level(name, count, rng):
    rejected = 0
    for y, one, two in rng.normal(0, 0.15, (count, 3, 100)):
        truth = outcome(name, y, rng)
        result = compare_concordance(y + 2 * one, y + 2 * two, truth, **ESTIMANDS[name])
        rejected += result.pvalue <= 0.05
    print(f"{name}: level {rejected / count:.4f}")
    assert stats.binomtest(rejected, count, 0.05).pvalue > 0.002


@slow
@pytest.mark.parametrize(("n_cases", "reliable"), [(2, False), (5, False), (20, True)])
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
def test_few_cases_spoil_comparisons_but_not_intervals(n_cases, reliable, rng):
    y, (one, two) = np.arange(200) < n_cases, rng.normal(size=(2, 200, 4000))
    low, high = concordance_test(one, y).confidence_interval()
    coverage = np.mean((low <= 0.5) & (high >= 0.5))
    pairs = zip(one.T, two.T, strict=True)
    level = np.mean([compare_concordance(a, b, y).pvalue <= 0.05 for a, b in pairs])
    print(f"{n_cases} cases: coverage {coverage:.2f}, level {level:.2f}")
    assert coverage > 0.92
    assert (level < 0.1) == reliable


@pytest.mark.thorough
@pytest.mark.parametrize("options", [{}, {"delta_y": 0.08}], ids=["CI", "rCI"])
@pytest.mark.parametrize("count", [12, pytest.param(200, marks=slow)])
def test_false_discovery_rate_holds(options, count):
    shares, found = [], 0
    for seed in range(count):
        screen = datasets.make_drug_screen(120, 500, n_biomarkers=50, rng=seed)
        selector = ConcordanceTest(alpha=0.1, random_state=seed, **options)
        selector.fit(screen.features.round(2), screen.response)
        true = np.isin(selector.get_support(indices=True), screen.biomarkers)
        shares.append(1 - true.mean())
        found += true.sum()
    print(f"false discovery rate {np.mean(shares):.3f} +- {stats.sem(shares):.3f}")
    assert abs(np.mean(shares) - 0.09) < 3 * stats.sem(
        shares
    )  # alpha times the null share
    assert found > 0.8 * 50 * count
