"""The saddlepoint against exact and sampled truths. None of these cases tuned it."""

import gzip
import json
import math

import numpy as np
import oracle
import pytest
from hard_cases import draw_case, true_log_pvalues
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import Parallel, delayed
from numpy.testing import assert_allclose, assert_array_equal

import skconcord as sc
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._native import dispatch
from skconcord._nulls.approximate.saddlepoint import approximate
from skconcord._nulls.base import Question
from skconcord._nulls.kinds.pairs import PairNull
from skconcord._nulls.precision import promised_stderr

rough = pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
undefined = pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
# The hard cases censor a response at its own value, so their follow-up follows x.
follow_up = pytest.mark.filterwarnings("ignore:.*Follow-up or detection limits differ")
KERNEL = sc.SigmoidKernel(3, 0.5)


def saddlepoint(x, y, **options):
    return sc.concordance_test(x, y, method="saddlepoint", **options)


def curve(x, y, statistics, alternative="greater", **options):
    pair = only_pair(read_problem(x, y, **options))
    return approximate(Question(PairNull(pair), statistics, alternative, None))


@pytest.mark.parametrize(
    "n", [100, 1000, pytest.param(100_000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize(
    "kind", ["distinct", "tied", "binary", "censored", "censored tied"]
)
@pytest.mark.parametrize("n_strata", [1, 5])
@rough
def test_against_the_exact_null(n, kind, n_strata, rng):
    y, strata = oracle.draw_variable(rng, n, kind), rng.integers(n_strata, size=n)
    signal = y["time"] if y.dtype.names else y
    effects = np.linspace(-10, 10, 21) / signal.std() / n**0.5
    X = rng.normal(size=(n, 21)) + np.outer(signal, effects)
    worst = 0
    for alternative in "two-sided", "less":
        options = {"strata": strata, "alternative": alternative}
        exact = sc.concordance_test(X, y, method="exact", **options).log_pvalue
        result = saddlepoint(X, y, **options)
        errors = abs(result.log_pvalue - exact)
        assert (errors <= 2 * result.log_pvalue_se + 1e-6).all()
        assert exact.min() < -10
        worst = max(worst, *(errors / (result.log_pvalue_se + 1e-6))[exact < -0.01])
    print(f"at most {worst:.2f} stated errors")


@pytest.mark.parametrize("n", [100, 1000, 100_000])
def test_the_error_at_1e_10_without_ties(n):
    null = sc.exact_null(n)
    discordant = (
        null.ppf(5e-11) if n < 10**4 else round(null.mean() - 6.47 * null.var() ** 0.5)
    )
    index = 1 - discordant / null.support()[1]
    (answer,) = curve(np.arange(n), np.arange(n), np.array([index]))
    error = answer["log_pvalue"] - null.logcdf(discordant)
    print(f"n = {n}: error {error:.4f}, stated {answer['log_pvalue_se']:.4f}")
    assert abs(error) < min(0.05, 2 * answer["log_pvalue_se"])


def assert_honest(found, least_kept):
    """Take rows of log p, its error, the truth and the truth's error."""
    ours, stated, truth, noise = found[:, np.isfinite(found[2] + found[3])]
    kept = stated <= promised_stderr(ours)
    errors = (ours - truth)[kept]
    sizes = errors / np.hypot(stated, noise)[kept]
    rms, beyond = np.sqrt(np.mean(sizes**2)), np.sum(abs(sizes) > 4)
    print(f"kept {kept.sum()} of {len(kept)}")
    print(f"median error {np.median(abs(errors)):.3f}")
    print(f"in stated errors: rms {rms:.2f}, {beyond} beyond 4")
    assert kept.mean() >= least_kept
    assert rms <= 1.2
    assert beyond < kept.sum() / 300


@rough
@follow_up
def test_against_the_reference_tails(data_folder):
    with gzip.open(data_folder.parent / "reference/tails.json.gz") as file:
        cases = json.load(file)
    found = []
    for case in cases:
        options = {
            name: sc.SigmoidKernel(*value) if name.startswith("kernel") else value
            for name, value in case["options"].items()
        }
        options |= {"coefficient": "pearson"} if case["kind"] == "pearson" else {}
        y = sc.censored(case["y"], case["observed"]) if case["observed"] else case["y"]
        result = saddlepoint(case["x"], y, strata=case["strata"] or None, **options)
        truth = case["log_pvalue"], case["log_pvalue_se"]
        found.append((result.log_pvalue, result.log_pvalue_se, *truth))
    assert_honest(np.transpose(found), 0.55)


def try_hard_case(seed):
    X, y, options = draw_case(seed, 3)
    result = saddlepoint(X, y, **options)
    truth = true_log_pvalues(X, y, options, seed)
    return np.where(
        result.n_effective, [result.log_pvalue, result.log_pvalue_se, *truth], math.nan
    )


@rough
@undefined
@follow_up
@pytest.mark.parametrize(
    "count",
    [
        pytest.param(12, marks=pytest.mark.thorough),
        pytest.param(1000, marks=pytest.mark.slow),
    ],
)
def test_against_sampling_on_hard_cases(count):
    # The seeds below 1,500 were used to fit the error estimate.
    tasks = map(delayed(try_hard_case), range(100_000, 100_000 + count))
    assert_honest(np.hstack(Parallel(2, prefer="threads")(tasks)), 0.55)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"delta_x": 0.1, "delta_y": 0.3},
        {"delta_y": 0.3, "ties": "half_x", "strata": np.arange(300) % 7},
        {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
        {"coefficient": "pearson"},
        {"coefficient": "spearman", "strata": np.arange(300) // 4},
    ],
    ids=lambda options: " ".join(options),
)
def test_p_falls_smoothly_from_the_centre_to_the_far_tail(options, rng):
    x, y = rng.beta(1.2, 4.5, (2, 300))
    statistics = np.linspace(-0.1, 0.65, 1501)
    statistics = statistics if "coefficient" in options else 0.5 + statistics / 2
    logs = curve(x, y, statistics, **options)["log_pvalue"]
    steps = np.diff(logs)
    assert logs[0] > -0.3
    assert logs[-1] < -15
    assert (steps < 0).all()
    assert abs(np.diff(steps) / steps[1:]).max() < 0.2


def test_the_smaller_tail_of_a_lopsided_null_is_found(rng):
    x, y = rng.lognormal(0, 0.7, (2, 200))
    statistics = np.linspace(-0.03, 0.03, 121)
    less, greater, both = (
        curve(x, y, statistics, alternative, coefficient="pearson")["pvalue"]
        for alternative in ("less", "greater", "two-sided")
    )
    assert_allclose(less + greater, 1)
    assert_allclose(both, 2 * np.minimum(less, greater))
    assert greater[60] < 0.49


@rough
@undefined
def test_every_path_to_the_bins_agrees():
    kernels, compared = [None, None, KERNEL, sc.SigmoidKernel(400, 0.05)], []

    @settings(max_examples=150)
    @given(oracle.cases(st.integers(2, 60), kernels))
    def check(case):
        result, expected = by_both_paths(*case)
        # Where both decline there is nothing to compare; one alone must not.
        if result.log_pvalue_se < 0.25 or expected.log_pvalue_se < 0.25:
            error = abs(result.log_pvalue - expected.log_pvalue)
            assert error <= 0.3 * expected.log_pvalue_se + 1e-12
            assert result.log_pvalue <= 0
            compared.append(case)

    check()
    assert len(compared) >= 30


def by_both_paths(x, y, options):
    # A callable takes the sums over bins pair by pair, and so is the slow oracle.
    slow = {name: options[name] or np.ones_like for name in ("kernel_x", "kernel_y")}
    slow = {name: lambda d, k=kernel: k(d) for name, kernel in slow.items()}
    if options["kernel_x"] is options["kernel_y"] is None:
        options["kernel_x"] = sc.SigmoidKernel(1, -50)  # no lattice, as for a callable
    return saddlepoint(x, y, **options), saddlepoint(x, y, **options | slow)


@pytest.mark.skipif("avx2" not in dispatch.AVAILABLE, reason="there is one build")
@pytest.mark.parametrize("each_build", ["avx2"], indirect=True)
def test_both_builds_give_the_same_bits(each_build, rng):
    X, y = rng.normal(size=(300, 40)), rng.beta(1, 5, 300)
    X += np.outer(y, np.linspace(0, 9, 40))
    options = {"delta_x": 0.3, "kernel_y": KERNEL, "strata": np.arange(300) % 2}
    result = saddlepoint(X, y, **options)
    assert np.isfinite(result.log_pvalue).all()
    dispatch.use("baseline")
    assert_array_equal(result.log_pvalue, saddlepoint(X, y, **options).log_pvalue)


def test_missing_rows_and_the_order_of_the_variables_change_nothing(rng):
    x, y = rng.normal(size=(2, 200))
    y, strata = y + x / 2, rng.integers(3, size=200)
    expected = saddlepoint(x[20:], y[20:], delta_x=0.5, strata=strata[20:])
    x[:10] = y[10:20] = np.nan
    result = saddlepoint(y, -x, delta_y=0.5, strata=strata, nan_policy="omit")
    assert abs(result.log_pvalue - expected.log_pvalue) <= expected.log_pvalue_se
    result = saddlepoint(x, y, delta_x=0.5, strata=strata, nan_policy="omit")
    assert result.log_pvalue == expected.log_pvalue


def test_it_says_when_it_cannot_be_trusted():
    x = np.arange(50)
    with pytest.warns(sc.PValueAccuracyWarning, match="no saddlepoint"):
        assert math.isnan(saddlepoint(x, x).pvalue)
    with pytest.warns(sc.PValueAccuracyWarning, match="beyond the precision"):
        assert saddlepoint(x < 6, x % 4 == 0).log_pvalue_se > 0.12
    with pytest.raises(ValueError, match="kernel_xy"):
        saddlepoint(x, x, kernel_xy=oracle.general_weight)
