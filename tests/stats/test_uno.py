"""A time limit, strata and weights for censoring, in scores and in comparisons."""

import math
from functools import partial

import numpy as np
import oracle
import pytest
from examples import examples
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skconcord import (
    SigmoidKernel,
    UndefinedStatisticWarning,
    censored,
    compare_concordance,
    concordance_score,
)

TIMES = [3, 3, 3, 5, 7, 8, 8, 10, 12, 13, 15, 15]
OUTCOME = censored(TIMES, [1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 1, 0])
RISKS = np.array([5, 2, 3, 2, 1, 4, 0.5, 2.5, 3, 0, 1.5, -1])
score = partial(concordance_score, predicts="risk")


def uncensored(source, weights, time, delta):
    """Return Kaplan and Meier's chance of no censoring up to `delta` after `time`."""
    times, chance = source["time"], 1.0
    for step in np.unique(times[times - time <= delta]):
        lost = weights[(times == step) & ~source["event"]].sum()
        if lost:
            chance *= 1 - lost / (lost + weights[times > step].sum())
    return chance


def slow_index(x, y, weights, *, tau, ipcw, ties="half_x", strata=None, delta_x=0,
               delta_y=0, kernel_x=None, kernel_y=None):  # fmt: skip
    later = np.maximum(oracle.signed_weights(y, delta_y, kernel_y), 0)  # [later, event]
    later = 1.0 * later * np.outer(weights, weights) * (y["time"] < tau)
    if strata is not None:
        later *= np.equal.outer(strata, strata)
    if ipcw is not False:
        source = (y, weights) if ipcw is True else (ipcw, np.ones(len(ipcw)))
        for k in np.flatnonzero(later.any(axis=0)):
            for gap in 0, delta_y:
                later[:, k] /= uncensored(*source, y["time"][k], gap)
    signs = later * oracle.signed_weights(x, delta_x, kernel_x)
    total = (abs(signs) if ties == "ignore" else later).sum()
    return 0.5 + signs.sum() / (2 * total) if total else math.nan


@st.composite
def studies(draw, sizes):
    """Draw predictions, an outcome with tied times, and options."""
    rng, n = np.random.default_rng(draw(st.integers(0, 2**32))), draw(sizes)
    y, other = (
        censored([*rng.integers(12, size=n - 1) / 10, 3], rng.random(n) < 0.6)
        for _ in range(2)
    )
    options = {
        "tau": draw(st.sampled_from([0.5, 0.75, 2])),
        "ipcw": [True, other, False][draw(st.integers(0, 2))],
        "delta_y": draw(st.sampled_from([0, 0, 0.1, 0.3])),
        "strata": rng.integers(2, size=n) if draw(st.booleans()) else None,
    }
    if options["ipcw"] is False:
        options["kernel_y"] = draw(st.sampled_from(oracle.KERNELS))
    return rng.normal(size=(2, n)).round(1), y, options, rng


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"tau": 9}, 0.723684210526),  # R survival 3.5.3
        ({"strata": [0, 1] * 6}, 0.675),
        ({"tau": 9, "ipcw": True}, 0.7219184890656064),  # scikit-survival 0.28
        ({"tau": 14, "ipcw": True}, 0.7580017301038062),
        ({"tau": 14, "ipcw": OUTCOME}, 0.7580017301038062),
    ],
)
def test_known_values(options, expected):
    assert_allclose(score(OUTCOME, RISKS, **options), expected, rtol=1e-12)


@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@examples(200, studies(st.integers(2, 30)), st.booleans())
def test_score_equals_the_definition(study, is_weighted):
    (x, _), y, options, rng = study
    weights = np.append(rng.integers(4, size=len(x) - 1), 1) if is_weighted else None
    expected = slow_index(x, y, weights if is_weighted else np.ones(len(x)), **options)
    options = {name.removesuffix("_y"): value for name, value in options.items()}
    ours = concordance_score(y, x, predicts="time", sample_weight=weights, **options)
    assert_allclose(ours, expected, atol=1e-12)


def test_whole_weights_repeat_rows(rng):
    counts = rng.integers(1, 4, size=12)
    counts[[2, -1]] = 0  # without its last censoring, the curve does not reach 0
    repeated = score(OUTCOME.repeat(counts), RISKS.repeat(counts), ipcw=True)
    assert_allclose(score(OUTCOME, RISKS, ipcw=True, sample_weight=counts), repeated)


def simulate(rng, n, n_predictors=2):
    """Return equally good predictions of a time that is often censored."""
    signal = rng.normal(size=n)
    time, end = rng.exponential(np.exp(signal)), rng.exponential(1.5, size=n)
    predictions = signal + rng.normal(size=(n_predictors, n))
    return predictions, censored(np.minimum(time, end), time <= end), time


@pytest.mark.parametrize("delta", [0, 1])
def test_weights_undo_the_censoring(delta, rng):
    (x,), y, time = simulate(rng, 200_000, 1)
    options = {"predicts": "time", "tau": 2, "delta": delta}
    truth = concordance_score(censored(time, np.ones(len(x))), x, **options)
    assert abs(concordance_score(y, x, ipcw=True, **options) - truth) < 0.004
    assert abs(concordance_score(y, x, **options) - truth) > 0.008


@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@examples(
    50,
    studies(st.integers(8, 14)),
    st.sampled_from(["ignore", "half_x"]),
    st.sampled_from([{}, {"delta_x": 0.3}, {"kernel_x": SigmoidKernel(3, 0.5)}]),
)
def test_stderr_equals_perturbing_weights(study, ties, of_x):
    (x1, x2), y, options, _ = study
    options |= {"ties": ties, **of_x}

    def difference(weights):
        one, two = (slow_index(x, y, weights, **options) for x in (x1, x2))
        return one - two

    steps = 1e-5 * np.eye(len(y))
    slopes = [(difference(1 + step) - difference(1 - step)) / 2e-5 for step in steps]
    result = compare_concordance(x1, x2, y, **options)
    expected = difference(np.ones(len(y))), np.linalg.norm(slopes)
    assert_allclose([result.statistic, result.stderr], expected, atol=1e-8)


def test_the_curve_comes_from_the_rows_that_are_compared(rng):
    (x1, x2), y, _ = simulate(rng, 200)
    options = {"ties": "half_x", "tau": 1, "ipcw": True}
    complete = compare_concordance(x1[3:], x2[3:], y[3:], **options)
    x1[0] = x2[1] = y["time"][2] = np.nan
    assert math.isnan(compare_concordance(x1, x2, y, **options).pvalue)
    omitted = compare_concordance(x1, x2, y, nan_policy="omit", **options)
    assert_allclose(tuple(omitted), tuple(complete))


@pytest.mark.slow
@pytest.mark.parametrize("curve", ["own", "other"])
@pytest.mark.parametrize(("n", "tau"), [(100, 1), (300, 1), (300, 2.5)])
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
def test_comparison_holds_its_level(n, tau, curve, rng):
    pvalues = []
    for _ in range(4000):
        (x1, x2), y, _ = simulate(rng, n)
        ipcw = curve == "own" or simulate(rng, n)[1]
        result = compare_concordance(x1, x2, y, ties="half_x", tau=tau, ipcw=ipcw)
        pvalues.append(result.pvalue)
    level = np.mean(np.array(pvalues) <= 0.05)
    print(f"n = {n}, tau = {tau}, {curve} curve: {level:.3f}")
    assert 0.04 < level < 0.065


SHORT = censored([1, 4, 6], [0, 1, 1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ipcw": True}, r"reaches 0 at time 15.0.*a tau of at most 15.0"),
        ({"ipcw": OUTCOME[:5]}, r"reaches 0 at time 7.0.*a tau of at most 8.0"),
        ({"ipcw": SHORT}, r"ends at time 6.0.*a tau of at most 8.0"),
        ({"ipcw": SHORT, "tau": 6, "delta": 2}, r"a tau of at most 5.0"),
        ({"ipcw": SHORT[:0]}, "ipcw has no observations"),
        ({"ipcw": censored([1, np.nan], [1, 0])}, "ipcw has missing values"),
        ({"ipcw": TIMES}, "ipcw must be True, False or a censored outcome"),
        ({"ipcw": True, "kernel": np.tanh}, "ipcw cannot be combined with kernel"),
        ({"tau": np.nan}, "tau must be finite"),
        ({"tau": "9"}, "tau must be a number"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        score(OUTCOME, RISKS, **options)
    options = {
        f"{name}_y" if name in ("delta", "kernel") else name: value
        for name, value in options.items()
    }
    with pytest.raises((ValueError, TypeError), match=message):
        compare_concordance(RISKS, TIMES, OUTCOME, **options)


@pytest.mark.parametrize(
    "options", [{"ties": "half_y"}, {"ties": "half"}, {"kernel_xy": np.add}]
)
def test_weights_need_pairs_that_begin_with_an_event(options):
    with pytest.raises(ValueError, match=f"combined with {next(iter(options))}"):
        compare_concordance(RISKS, TIMES, OUTCOME, tau=9, ipcw=True, **options)


@pytest.mark.parametrize("name", ["tau", "ipcw"])
def test_the_outcome_must_be_censored_and_have_a_unit(name):
    options = {"tau": 9} if name == "tau" else {"ipcw": OUTCOME}
    with pytest.raises(ValueError, match=f"{name} needs a censored y_true"):
        score(TIMES, RISKS, **options)
    with pytest.raises(ValueError, match="needs a unit"):
        score(OUTCOME.astype([("event", bool), ("time", "m8[D]")]), RISKS, **options)


@pytest.mark.parametrize("ipcw", [False, True])
def test_no_event_before_tau(ipcw):
    with pytest.warns(UndefinedStatisticWarning, match="no event before tau=3"):
        assert math.isnan(score(OUTCOME, RISKS, tau=3, ipcw=ipcw))
    with pytest.warns(UndefinedStatisticWarning, match="no event before tau=3"):
        compare_concordance(RISKS, TIMES, OUTCOME, tau=3, ipcw=ipcw)
    with pytest.warns(UndefinedStatisticWarning, match="no pair to compare"):
        assert math.isnan(score(OUTCOME[:0], RISKS[:0], ipcw=ipcw))


def test_tau_leaves_the_outcome_unchanged():
    outcome = OUTCOME.copy()
    score(outcome, RISKS, tau=6, ipcw=True)
    assert (outcome == OUTCOME).all()
    assert score(outcome, RISKS, tau=np.inf) == score(outcome, RISKS)


TRAINING = censored([1, 2, 3, 4, 5, 6], [1, 0, 1, 0, 1, 0])


@pytest.mark.parametrize(
    ("late", "options"),
    [
        ([9], {}),
        ([9], {"delta": 0.01}),
        ([9, 10], {"sample_weight": [1, 1, 1, 1, 1, 0]}),
        ([9, 10], {"strata": [0, 0, 0, 0, 0, 1]}),
    ],
)
def test_a_weight_that_no_pair_uses_may_be_unknown(late, options):
    y = censored([1, 2.5, 3.5, 4.5, *late], [1, 1, 0, 1] + [1] * len(late))
    risk = [5, 3, 4, 1, 2, 0][: len(y)]
    found = concordance_score(y, risk, predicts="risk", ipcw=TRAINING, **options)
    assert found == pytest.approx(0.5838668374, abs=1e-10)


@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
def test_a_weight_that_only_ignored_ties_use_may_be_unknown():
    y = censored([1, 2.5, 3.5, 4.5, 9, 10], [1, 1, 0, 1, 1, 1])
    x = [1, 3, 2, 5, 4, 4], [2, 1, 5, 3, 4, 4]
    found = compare_concordance(*x, y, ipcw=TRAINING)
    assert [*found] == pytest.approx(
        [*compare_concordance(*x, y, ipcw=TRAINING, tau=6)]
    )
    with pytest.raises(ValueError, match="cannot weigh the event at 9"):
        compare_concordance(*x, y, ties="half_x", ipcw=TRAINING)
