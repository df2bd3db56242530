"""The saddlepoint of a correlation from its power sums, and interpolated tails."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skconcord as sc
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._native import dispatch
from skconcord._nulls.answers import read_answers
from skconcord._nulls.approximate.saddlepoint import approximate
from skconcord._nulls.base import Question
from skconcord._nulls.kinds.pairs import PairNull
from skconcord._nulls.precision import is_imprecise


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 8])
def test_cumulants_equal_those_of_all_permutations(n, rng):
    a, b = stats.zscore(rng.exponential(size=(2, n)), axis=1)
    sums = np.array(list(itertools.permutations(a))) @ b
    m2, m3, m4, m5, m6 = (np.mean(sums**k) for k in range(2, 7))
    sixth = m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3
    expected = [m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, sixth]
    assert_allclose(dispatch.linear.cumulants(a, b), expected, 1e-9, 1e-9)


@pytest.mark.parametrize("strata", [None, np.arange(150) % 5])
@pytest.mark.parametrize("kind", ["normal", "exponential", "poisson", "binary"])
def test_the_series_is_within_its_error_of_sampling(kind, strata, rng):
    draw = getattr(rng, kind, lambda size: rng.random(size) < 0.3)
    x, y = draw(size=150), draw(size=150) + 0.0
    orders = np.argsort(rng.random((100_000, 150)) + (0 if strata is None else strata))
    null = y[orders] @ x[orders[0]]
    scores = []
    for k in np.argsort(null)[[100, 2000, 30_000, -10_000, -1000, -100]]:
        shuffled = np.empty(150)
        shuffled[orders[0]] = y[orders[k]]
        pair = only_pair(
            read_problem(x, shuffled, coefficient="pearson", strata=strata)
        )
        (found,) = read_answers(pair.measured["tail"][None], "two-sided")
        hits = min(np.sum(null <= null[k] + 1e-9), np.sum(null >= null[k] - 1e-9))
        error = np.hypot(found["log_pvalue_se"], hits**-0.5)
        scores.append((found["log_pvalue"] - np.log(2 * hits / len(null))) / error)
    assert np.isfinite(scores).sum() >= 3  # it declines in the tails of skewed data
    assert np.nanmax(np.abs(scores)) < 3


@pytest.mark.parametrize("coefficient", ["pearson", "spearman"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_nodes_are_within_their_error_of_splitting(coefficient, sign, rng):
    x, noise = rng.normal(size=(2, 200))
    y = (5 + noise + 0.8 * sign * x) ** 2
    pair = only_pair(read_problem(np.exp(x / 4), y, coefficient=coefficient))
    # The series is not used this far out.
    assert 2 * pair.measured["zscore"] ** 2 > pair.measured["n_effective"]
    (found,) = read_answers(pair.measured["tail"][None], "two-sided")
    question = Question(PairNull(pair), np.array([pair.statistic()]), "two-sided", rng)
    (truth,) = sc.MultilevelSplitting(2000)._run(question)
    error = np.hypot(found["log_pvalue_se"], truth["log_pvalue_se"])
    assert abs(found["log_pvalue"] - truth["log_pvalue"]) < 3 * error
    assert found["log_pvalue_se"] < -0.02 * truth["log_pvalue"]


@pytest.mark.slow
def test_power_sums_are_within_their_error_on_hard_cases(rng):
    shapes = [
        rng.standard_normal,
        rng.standard_exponential,
        lambda n: rng.lognormal(size=n),
        lambda n: rng.standard_t(3, n),
        lambda n: rng.poisson(rng.choice([0.5, 3]), n),
        lambda n: rng.random(n) < rng.choice([0.15, 0.5]),
        lambda n: rng.exponential(size=n) * (rng.random(n) < 0.4),
        lambda n: rng.normal(size=n) + 8 * (rng.random(n) < 0.3),
    ]
    scores = []
    for _ in range(400):
        n = rng.choice([25, 50, 100, 200])
        x, y = (shapes[k](n) + 0.0 for k in rng.integers(len(shapes), size=2))
        shuffles = rng.permuted(np.tile(y, (40_000, 1)), axis=1)
        null = shuffles @ x
        for k in np.argsort(null)[[30, 300, 3000, 15_000, -4000, -400, -30]]:
            pair = only_pair(read_problem(x, shuffles[k], coefficient="pearson"))
            found = read_answers(pair.measured["tail"][None], "two-sided")
            if not is_imprecise(found)[0]:
                tails = null <= null[k] + 1e-9, null >= null[k] - 1e-9
                hits = min(*map(np.sum, tails), len(null) / 2)
                miss = found["log_pvalue"][0] - np.log(2 * hits / len(null))
                scores.append(miss / np.hypot(found["log_pvalue_se"][0], hits**-0.5))
    rms, beyond = np.sqrt(np.mean(np.square(scores))), np.sum(np.abs(scores) > 4)
    print(f"\n{len(scores):,} tests: rms {rms:.2f}, {beyond} beyond 4")
    assert rms <= 1.2
    assert beyond < len(scores) / 300


def test_the_nodes_decline_a_variable_with_few_values(rng):
    x = rng.normal(size=200)
    y = np.digitize(x + rng.normal(size=200) / 2, [-1, 0, 1])
    pair = only_pair(read_problem(x, y, coefficient="pearson"))
    assert np.isnan(pair.measured["tail"]["deviate"])


def test_the_series_declines_where_one_row_carries_the_correlation(rng):
    x, y = rng.normal(size=(2, 500))
    y[0] = 1000
    pair = only_pair(read_problem(x, y, coefficient="pearson"))
    assert np.isnan(pair.measured["tail"]["deviate"])


@pytest.mark.parametrize(
    "options", [{"delta_y": 0.5}, {"delta_y": 4}, {"kernel_y": sc.SigmoidKernel(3, 1)}]
)
def test_an_interpolated_tail_equals_its_own_saddlepoint(options, rng):
    pair = only_pair(read_problem(*rng.normal(size=(2, 300)), **options))
    question = Question(PairNull(pair), rng.uniform(0.1, 0.9, 1000), "two-sided", rng)
    curve, own = approximate(question)[:60], approximate(question.select(slice(60)))
    assert (curve["log_pvalue"] != own["log_pvalue"]).mean() > 0.5
    assert (
        abs(curve["log_pvalue"] - own["log_pvalue"]) < own["log_pvalue_se"] / 2
    ).all()
    assert (curve["log_pvalue_se"] > 0.9 * own["log_pvalue_se"]).all()
