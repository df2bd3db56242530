"""A table of bad calls, their messages, and the calls that their advice leads to."""

from collections import namedtuple
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import skconcord as sc

RNG = np.random.default_rng(1)
N = 120
X, Y, Z = RNG.normal(size=(3, N))
WIDE = RNG.normal(size=(N, 60))
ROWS = np.arange(N)
TIMES, EVENTS, STATUS = np.exp(Y), Z > -0.5, ROWS % 3
GRADES = np.array(["low", "mid", "high"])[STATUS]
PATIENTS, BATCHES = ROWS // 4, ROWS % 10
GAPS = np.where(ROWS % 9, X, np.nan)
SURVIVAL = sc.censored(TIMES, EVENTS)
LATE = sc.censored(TIMES, EVENTS, entry=TIMES / 2)
LEFT = sc.censored(X, Z < 1, side="left")
DAYS = pd.to_timedelta(TIMES, "D")
NAMED = pd.Series(X, [f"r{k}" for k in ROWS])
SIGMOID = sc.SigmoidKernel(3, 0.2)
REGRESS = {"adjustment": "regression"}
REPLICATES = X[:, None] + 0.2 * WIDE[:, :2]

check = partial(sc.concordance_test, x=X, y=Y, rng=0)
screen = partial(sc.concordance_screen, X=WIDE[:, :3], Y=Y, rng=0)
score = partial(sc.concordance_score, y_true=SURVIVAL, y_pred=X, predicts="time")
fit = partial(sc.ReplicateKernelFitter().fit, X=REPLICATES)


def joint(dx, dy):
    return SIGMOID(dx) * SIGMOID(dy)


# `mended` is laid over `bad`.
Case = namedtuple("Case", "call bad message mended")

ERRORS = [
    Case(check, {"y": GRADES}, "y has 3 unordered.*an ordered categorical",
         {"y": pd.Categorical(GRADES, ["low", "mid", "high"], ordered=True)}),
    Case(screen, {"Y": GRADES, "target": "ordered"}, "target='classes'",
         {"target": "classes"}),
    Case(screen, {"Y": ["n.d.", *Y[1:]]}, "'n.d.' among numbers.*to NaN",
         {"Y": [np.nan, *Y[1:]]}),
    Case(screen, {"Y": ["Ctrl", "Inf"] * 60}, "such as 'Inf'.*target='classes'",
         {"target": "classes"}),
    Case(check, {"y": ["<0.1", *TIMES[1:]]}, 'censored.*side="left"',
         {"y": sc.censored([0.1, *TIMES[1:]], ROWS > 0, side="left")}),
    Case(screen, {"Y": pd.Categorical(Y)}, "occur once.*as plain numbers", {"Y": Y}),
    Case(screen, {"Y": GRADES, "delta_y": 0.5}, "use delta_x",
         {"delta_y": 0, "delta_x": 0.5}),
    Case(screen, {"Y": GRADES, "reference": "none"}, "whose labels are 'high'",
         {"reference": "high"}),
    Case(check, {"y": DAYS, "delta_y": 1}, "np.timedelta64",
         {"y": DAYS / np.timedelta64(1, "D")}),
    Case(check, {"y": stats.CensoredData.right_censored(TIMES, ~EVENTS)},
         "Use skconcord.censored", {"y": SURVIVAL}),
    Case(check, {"x": NAMED, "y": NAMED[::-1] ** 2}, "different row labels.*align",
         dict(zip("xy", NAMED.align(NAMED[::-1] ** 2, "inner", 0), strict=True))),
    Case(check, {"x": NAMED, "y": NAMED[::-1]}, "to_numpy",
         {"y": NAMED[::-1].to_numpy()}),
    Case(screen, {"X": WIDE[:, :3].T}, "need transposing", {"X": WIDE[:, :3]}),
    Case(check, {"strata": "batch"}, "not its name", {"strata": BATCHES}),
    Case(check, {"x": GAPS, "nan_policy": "raise"}, "x has missing.*'omit'",
         {"nan_policy": "omit"}),
    Case(check, {"x": [np.inf, *X[1:]], "coefficient": "pearson"},
         "other coefficients order them", {"coefficient": "spearman"}),
    Case(check, {"y": SURVIVAL, "coefficient": "pearson"}, "'concordance'",
         {"coefficient": "concordance"}),
    Case(check, {"kernel_y": lambda d: 1.0 + abs(d), "ties": "half_y"}, "at most 1",
         {"kernel_y": lambda d: abs(d) / (1 + abs(d))}),
    Case(check, {"covariates": [np.inf, *Z[1:]]}, "infinite values.*Pass its ranks",
         {"covariates": stats.rankdata([np.inf, *Z[1:]]), **REGRESS}),
    Case(screen, {"covariates": [np.inf, *Z[1:]]}, "make them NaN",
         {"covariates": [np.nan, *Z[1:]], **REGRESS}),
    Case(check, {"covariates": ["1", "2", "3", "X"] * 30}, "pandas.Categorical",
         {"covariates": pd.Categorical(["1", "2", "3", "X"] * 30)}),
    Case(check, {"covariates": Z, "clusters": PATIENTS}, '"regression"', REGRESS),
    Case(check, {"clusters": PATIENTS, "kernel_xy": joint}, "kernel_x and kernel_y",
         {"kernel_xy": None, "kernel_x": SIGMOID, "kernel_y": SIGMOID}),
    Case(check, {"clusters": PATIENTS, "method": "exact"}, "'auto'",
         {"method": "auto"}),
    Case(check, {"x": STATUS, "y": BATCHES, "method": "exact"}, "No exact null.*'auto'",
         {"method": "auto"}),
    Case(check, {"ties": "half_x", "method": "noether"}, "'asymptotic'",
         {"method": "asymptotic"}),
    Case(check, {"kernel_xy": joint, "method": "asymptotic"}, "a permutation method",
         {"method": stats.PermutationMethod(99)}),
    Case(check, {"kernel_xy": joint, "method": sc.MultilevelSplitting()},
         "Use BesagClifford", {"method": sc.BesagClifford()}),
    Case(check, {"coefficient": "combined", "method": sc.QuickStop(0.05)},
         "BesagClifford", {"method": sc.BesagClifford()}),
    Case(check, {"x": LEFT, "y": SURVIVAL}, r"censored\(-values",
         {"x": sc.censored(-X, Z < 1)}),
    Case(check, {"y": sc.censored(TIMES, STATUS == 2, competing=STATUS == 1)},
         "Leave out competing", {"y": sc.censored(TIMES, STATUS == 2)}),
    Case(check, {"y": LATE, "ties": "half_y"}, "ties='half_x'", {"ties": "half_x"}),
    Case(check, {"y": LATE, "delta_y": 1}, "no threshold", {"delta_y": 0}),
    Case(check, {"y": LATE, "delta_x": 1}, "Leave those out", {"delta_x": 0}),
    Case(check, {"x": sc.censored(X + 9, EVENTS, entry=X), "y": LATE},
         "Leave (those )?out", {"x": X + 9}),
    Case(check, {"y": LATE, "covariates": Z, **REGRESS}, '"matching"',
         {"adjustment": "matching"}),
    Case(score, {"predicts": None}, "predicts='risk'", {"predicts": "risk"}),
    Case(score, {"y_true": X, "y_pred": SURVIVAL}, r"\(y_true, y_pred\)",
         {"y_true": SURVIVAL, "y_pred": X}),
    Case(score, {"y_true": TIMES, "ipcw": True}, "censored", {"y_true": SURVIVAL}),
    Case(score, {"y_true": LATE, "ipcw": True}, "Leave out ipcw", {"ipcw": False}),
    Case(score, {"y_true": GRADES, "pos_label": "low"}, "y_true == label",
         {"y_true": GRADES == "low", "pos_label": None}),
    Case(fit, {"X": REPLICATES.ravel()}, "groups=", {"groups": ROWS.repeat(2)}),
]  # fmt: skip

WARNINGS = [
    Case(check, {"covariates": WIDE[:, :2]}, 'several numeric.*"regression"', REGRESS),
    Case(check, {"covariates": BATCHES}, "codes of batches.*as strata",
         {"covariates": None, "strata": BATCHES}),
    Case(check, {"covariates": WIDE, "adjustment": "matching"}, "too many.*Pass a few",
         {"covariates": WIDE[:, :2]}),
    Case(check, {"strata": Z.round(2)}, "too fine.*as covariates",
         {"strata": None, "covariates": Z.round(2), **REGRESS}),
    Case(check, {"clusters": ROWS // 20}, "only 6 clusters.*as strata",
         {"clusters": None, "strata": ROWS // 20}),
    Case(check, {"clusters": {"patient": PATIENTS, "eye": ROWS % 2}},
         "'patient'.*that column alone", {"clusters": PATIENTS}),
    Case(check, {"x": pd.Series(X, [f"p{k}" for k in PATIENTS])}, "as clusters=",
         {"clusters": PATIENTS}),
    Case(check, {"y": PATIENTS, "strata": PATIENTS}, r"strata \(y\).*as clusters",
         {"strata": None, "clusters": PATIENTS}),
    Case(check, {"x": X[:6], "y": Y[:6], "strata": ROWS[:6]}, "Merge strata",
         {"strata": ROWS[:6] // 3}),
    Case(check, {"delta_y": 50}, r"its threshold \(y\). Lower", {"delta_y": 0.5}),
    Case(check, {"y": sc.censored(TIMES, ROWS < 0)}, r"is censored \(y\)",
         {"y": SURVIVAL}),
    Case(screen, {"min_periods": 200}, "min_periods=200", {"min_periods": 100}),
    Case(check, {"x": STATUS, "covariates": GRADES, **REGRESS},
         "constant within their categories.*leave out", {"covariates": None}),
    Case(score, {"tau": 1e-9}, "a later tau", {"tau": 2}),
    Case(check, {"y": ["day 7", "day 14"] * 60}, "ordered categorical",
         {"y": pd.Categorical(["day 7", "day 14"] * 60, ["day 7", "day 14"], True)}),
    Case(screen, {"Y": STATUS.astype(str)}, "target='classes'", {"target": "classes"}),
    Case(screen, {"method": sc.QuickStop(0.05)}, "correction=None",
         {"correction": None}),
    Case(check, {"y": X, "method": "saddlepoint"}, "method='auto'", {"method": "auto"}),
    Case(fit, {"X": REPLICATES[:12]}, "Few replicates.*at least", {"X": REPLICATES}),
]  # fmt: skip


def follow(case):
    found = case.call(**case.bad | case.mended)
    found = getattr(found, "threshold_", getattr(found, "pvalue", found))
    assert np.isfinite(found).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ERRORS, ids=lambda case: case.message)
def test_the_remedy_of_an_error_works(case):
    with pytest.raises((ValueError, TypeError), match=case.message):
        case.call(**case.bad)
    follow(case)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", WARNINGS, ids=lambda case: case.message)
def test_the_remedy_of_a_warning_works(case):
    with pytest.warns(Warning, match=case.message):
        case.call(**case.bad)
    follow(case)
