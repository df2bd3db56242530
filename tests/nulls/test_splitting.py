import math
from functools import partial

import numpy as np
import oracle
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import Parallel, delayed
from numpy.testing import assert_allclose
from scipy import stats

from skconcord import (
    BesagClifford,
    MultilevelSplitting,
    PValueAccuracyWarning,
    SigmoidKernel,
    censored,
    concordance_test,
    exact_null,
)
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._native.sampling.particles import Particles
from skconcord._native.sampling.permutation import shuffled
from skconcord._nulls.sampled.population import Population


def with_inversions(n, count, rng):
    slots = np.repeat(np.arange(n), np.arange(n)[::-1])
    code = np.bincount(rng.choice(slots, count, replace=False), minlength=n)
    left = list(range(n))
    return np.array([left.pop(skip) for skip in code])


def assert_honest(x, y, truth, n_particles, seeds, truth_se=0, **options):
    """Errors centre on zero, and spread as far as the reported standard error."""
    test, method = delayed(concordance_test), MultilevelSplitting(n_particles)
    results = Parallel(2, prefer="threads")(
        test(x, y, method=method, rng=seed, **options) for seed in range(seeds)
    )
    errors = np.array([result.log_pvalue for result in results]) - truth
    reported = np.mean([result.log_pvalue_se for result in results])
    ratio = errors.std(ddof=1) / reported
    print(f"log p {truth:.1f}: mean error {errors.mean():+.3f}, se {reported:.3f}, "
          f"spread / se {ratio:.2f}")  # fmt: skip
    assert abs(errors.mean()) < 3.5 * math.hypot(stats.sem(errors), truth_se)
    assert 1 / 1.5 < ratio < 1.5


@pytest.mark.usefixtures("each_build")
@settings(max_examples=200)
@given(
    oracle.cases(
        st.integers(2, 40), [None, None, SigmoidKernel(3, 0.5), oracle.concave]
    ),
    st.integers(1, 20),
)
def test_swaps_keep_the_statistic_right(case, reach):
    x, y, options = case
    pair, rng = only_pair(read_problem(x, y, **options)), np.random.default_rng(0)
    statistic = pair.compile(swaps=True)
    matches = shuffled(pair.x.ordering.starts, 3, rng)
    picks = np.arange(len(x), dtype=np.int32)
    particles = Particles(statistic, matches, picks, 1, pair.drift)
    particles.mix(-math.inf, 1, 200, reach, rng)
    for match, height in zip(matches, particles.heights, strict=True):
        permuted = y.copy()
        permuted[pair.x.ordering.rows] = y[pair.y.ordering.rows[match]]
        expected = np.nan_to_num(oracle.index(x, permuted, **options), nan=0.5)
        assert_allclose(height, expected, atol=1e-11)


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("n", [100, 2**15 + 1, 2**16 - 1, 2**16])
@pytest.mark.parametrize("delta_x", [0, 0.5])
def test_swaps_equal_a_recount_at_any_width_of_rank(n, delta_x, rng):
    x, y = rng.normal(size=(2, n))
    pair = only_pair(read_problem(x, y, delta_x=delta_x, delta_y=0.5))
    statistic = pair.compile(swaps=True)
    matches = shuffled(pair.x.ordering.starts, 2, rng)
    picks = np.arange(n, dtype=np.int32)
    particles = Particles(statistic, matches, picks, 1, 0)
    particles.mix(-math.inf, 1, 1000, n, rng)
    concordant, discordant = np.transpose([statistic.sums(m) for m in matches])
    assert list(particles.heights) == list(concordant / (concordant + discordant))


@pytest.mark.parametrize(
    ("n", "pvalue", "n_particles"),
    [(60, 1e-6, 201), pytest.param(60, 1e-20, 100, marks=pytest.mark.thorough)]
    + [
        pytest.param(n, pvalue, 1000, marks=pytest.mark.slow)
        for n in (100, 500)
        for pvalue in (1e-6, 1e-10, 1e-30)
    ],
)
def test_against_the_exact_null(n, pvalue, n_particles, rng):
    x, y = np.arange(n), -with_inversions(n, int(exact_null(n).ppf(pvalue / 2)), rng)
    assert_honest(x, y, concordance_test(x, y).log_pvalue, n_particles, 50)


@pytest.mark.parametrize("case", ["rare", "strata", "censored", "perfect"])
def test_against_other_exact_nulls(case, rng):
    x, noise = rng.normal(size=(2, 90))
    x, y, options = {
        "rare": (np.arange(300) % 292 < 4, np.arange(300), {"alternative": "less"}),
        "strata": (x, (x + noise).round(), {"strata": np.arange(90) % 5}),
        "censored": (x, censored(x + noise, np.arange(90) % 3 > 0), {}),
        "perfect": (x[:15], x[:15], {"alternative": "greater"}),
    }[case]
    truth = concordance_test(x, y, method="exact", **options).log_pvalue
    if case == "perfect":
        # No estimate goes below the chance of a single arrangement.
        result = concordance_test(x, y, method=MultilevelSplitting(), rng=0, **options)
        assert -1e-9 <= result.log_pvalue - truth < 4 * result.log_pvalue_se
    else:
        assert_honest(x, y, truth, 100, 40, **options)


def test_two_rare_features_against_fisher():
    x, y = np.arange(120) < 8, np.abs(np.arange(120) - 7) < 5
    truth = math.log(2 * stats.fisher_exact([[5, 3], [4, 108]], "greater").pvalue)
    assert_honest(x, y, truth, 100, 40)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"delta_x": 0.2, "delta_y": 0.2},
        {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
        {"coefficient": "pearson"},
        {"coefficient": "spearman"},
    ],
    ids=["few valid pairs", "kCI", "pearson", "spearman"],
)
def test_against_plain_permutations(options):
    rng = np.random.default_rng(3)
    x, y = rng.exponential(0.03, (2, 40))
    x[:6] += 0.4
    y[:4] += 0.4
    y += 0.1 * x
    plain = concordance_test(x, y, method=BesagClifford(200), rng=0, **options)
    assert plain.pvalue < 0.02
    assert_honest(x, y, plain.log_pvalue, 200, 40, plain.log_pvalue_se, **options)


def test_poor_mixing_shows_in_the_standard_error(monkeypatch, rng):
    x, y = rng.normal(size=(2, 60))

    def stderr():
        test = partial(concordance_test, x, x + y / 2, method=MultilevelSplitting(400))
        return np.mean([test(rng=seed).log_pvalue_se for seed in range(5)])

    def barely_mix(self):
        self.particles.mix(self.level, self.share, 1, self.reach, self.rng)

    mixed = stderr()
    monkeypatch.setattr(Population, "mix", barely_mix)
    assert stderr() > 1.5 * mixed


def test_a_stall_gives_a_bound_and_a_warning(monkeypatch):
    monkeypatch.setattr(Population, "mix", lambda self: None)
    with pytest.warns(PValueAccuracyWarning, match="upper bound"):
        frozen = concordance_test(
            range(60), range(60), method=MultilevelSplitting(), rng=0
        )
    assert frozen.log_pvalue_se == math.inf
    assert 0 < frozen.pvalue < 0.1


def test_refusals(rng):
    x, y = rng.normal(size=(2, 3001))
    with pytest.raises(ValueError, match="3,000 observations"):
        concordance_test(
            x, y, kernel_x=oracle.PAPER_KERNEL, method=MultilevelSplitting()
        )
    with pytest.raises(ValueError, match="limited to"):
        concordance_test(x, y, method=MultilevelSplitting(10**6))
    with pytest.raises(ValueError, match="n_particles is limited to 4,000,000"):
        concordance_test(x[:10], y[:10], method=MultilevelSplitting(3 * 10**7))
