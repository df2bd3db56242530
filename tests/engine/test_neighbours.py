"""A pair's result depends on no other column, and on nothing about the workers."""

import inspect
from functools import partial

import joblib
import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.stats import PermutationMethod

import skconcord as sc
from skconcord._engine import tiles
from skconcord._inputs.containers import table
from skconcord._nulls import planner


def saturating(difference):
    return difference / (1 + difference)


@pytest.mark.parametrize("kernel", [saturating, sc.SigmoidKernel(1e6, 0.5)])
def test_a_pair_does_not_take_the_bins_of_the_one_before(kernel):
    rng = np.random.default_rng(0)
    y, strata, X = rng.normal(size=300), np.arange(300) % 3, rng.normal(size=(300, 9))
    first = np.where(strata == 0, rng.normal(size=300), 0)
    options = {"kernel_y": kernel, "strata": strata, "ties": "half_x", "rng": 0}
    after = sc.concordance_screen(np.c_[first, X], y, **options)
    alone = [sc.concordance_test(x, y, **options).log_pvalue for x in X.T]
    assert_allclose(after.log_pvalue[1:, 0], alone)


def test_responses_with_different_numbers_of_blocks():
    rng = np.random.default_rng(0)
    z, x, noise = rng.normal(size=(3, 300))
    Y = np.c_[noise, z + 0.1 * noise]
    options = {
        "kernel_y": saturating,
        "covariates": z,
        "adjustment": "matching",
        "rng": 0,
    }
    together = sc.concordance_screen(x, Y, **options)
    alone = [sc.concordance_test(x, y, **options).log_pvalue for y in Y.T]
    assert_allclose(together.log_pvalue[0], alone)


def labels(rng, n):
    return rng.integers(3, size=n)


def subjects(rng, n):
    return rng.integers(n // 3, size=n)


def numbers(rng, n):
    return rng.normal(size=(n, rng.integers(1, 3)))


KERNELS = [None, None, None, sc.SigmoidKernel(3, 0.5), sc.SigmoidKernel(1e6, 0.5)]
KERNELS += [saturating]
# An early stop biases p: see test_quickstop_states_its_error_after_an_early_stop.
LATE_STOP = sc.QuickStop(0.1, error=1e-30)
# The values of each option. Those of a function in ROWS are drawn from it.
OPTIONS = {
    "delta_x": [0, 0, 0, 0.5],
    "delta_y": [0, 0, 0.5, 1.5],
    "kernel_x": KERNELS,
    "kernel_y": KERNELS,
    "kernel_xy": [None] * 15 + [oracle.general_weight],
    "ties": ["ignore", *oracle.TIES],
    "strata": [None, labels],
    "covariates": [None, numbers],
    "adjustment": [None, "matching", "regression", "regression"],
    "clusters": [None, None, None, subjects],
    "coefficient": ["concordance"] * 4 + ["combined"] * 2 + ["pearson", "spearman"],
    "alternative": ["two-sided", "less", "greater"],
    "method": ["auto"] * 8
    + ["saddlepoint", "asymptotic", "exact", "noether", sc.BesagClifford(30, 999)]
    + [PermutationMethod(499), LATE_STOP, sc.MultilevelSplitting(400)],
    "correction": ["fdr_bh", "fdr_by", "holm", "bonferroni", None],
    "family": ["all", "response"],
    "min_periods": [3, 10],
    "target": ["auto", "auto", "ordered", "classes"],
    "verbose": [False, True],
    "reference": [None, 2],
}
ROWS = labels, numbers, subjects
OF_SCREENS = "correction", "family", "min_periods", "target", "reference"
KINDS = ["distinct", "distinct", "rounded", "tied", "binary", "holed"]
PAIR_OPTIONS = "delta_x", "delta_y", "kernel_x", "kernel_y", "ties"


def test_every_option_is_drawn():
    varied = {*OPTIONS, "X", "Y", "n_jobs", "rng"}
    assert varied == set(inspect.signature(sc.concordance_screen).parameters)
    of_arrays = {"x", "y", "axis", "keepdims", "nan_policy"}
    assert varied | of_arrays >= set(inspect.signature(sc.concordance_test).parameters)
    drawn = [draw_grid(seed)[2] for seed in SEEDS]
    for name, values in OPTIONS.items():
        for value in values:
            if value in ROWS:
                assert any(options.get(name) is not None for options in drawn), name
            else:
                assert any(options.get(name) is value for options in drawn), value


def draw_table(rng, signal, count):
    columns = rng.normal(size=(count, len(signal))) + rng.random((count, 1)) * signal
    for column in columns:
        match rng.choice(KINDS):
            case "rounded":
                column[:] = column.round(2)
            case "tied":
                column[:] = column.round()
            case "binary":
                column[:] = column > 0.8
            case "holed":
                column[rng.random(len(column)) < 0.15] = np.nan
    return columns.T


def draw_grid(seed):
    rng = np.random.default_rng(seed)
    n = rng.choice([9, 40, 90])
    options = {name: own[rng.integers(len(own))] for name, own in OPTIONS.items()}
    if options["target"] != "classes":
        options["reference"] = None
    options |= {k: v(rng, n) for k, v in options.items() if v in ROWS}
    if options["method"] == "noether":
        options["coefficient"], left_out = "concordance", (*PAIR_OPTIONS, "kernel_xy")
    elif options["coefficient"] in ("pearson", "spearman"):
        left_out = *PAIR_OPTIONS, "kernel_xy"
    elif options["kernel_xy"]:
        options["method"], left_out = PermutationMethod(49), PAIR_OPTIONS
    else:
        left_out = ()
    options = {name: own for name, own in options.items() if name not in left_out}
    if options["coefficient"] == "combined" and type(options["method"]) is sc.QuickStop:
        options["method"] = "auto"
    if options["method"] == "exact":
        n = 7
        options |= {k: v[:n] for k, v in options.items() if np.ndim(v)}
    if options["method"] in ("exact", "noether") or options.get("kernel_xy"):
        options |= {"adjustment": "matching", "clusters": None}
    elif options["clusters"] is not None:
        options["adjustment"] = "regression"
    signal = rng.normal(size=n)
    X, Y = draw_table(rng, signal, 6), draw_table(rng, signal, 4)
    if options["target"] == "classes":
        options = {k: v for k, v in options.items() if k not in ("delta_y", "kernel_y")}
        options.setdefault("ties", "ignore")
        Y = stats.rankdata(signal, "ordinal") * 4 // (n + 1)
    elif options["coefficient"] not in ("pearson", "spearman") and rng.random() < 0.25:
        Y = sc.censored(Y, rng.random(Y.shape) < 0.7)
    return X, Y, options


def assert_same_tests(one, other, slack, same_nulls=True):
    """Require equal statistics, and p-values that agree within their errors."""
    for name in "statistic", "n_obs", "n_pairs", "n_effective":
        assert_allclose(one(name), other(name), 1e-9, 1e-9, err_msg=name)
    # Two p-values within their errors of each other may trade places as the stronger.
    kept = np.full(slack.shape, one("stronger") == other("stronger"))
    assert_allclose(one("zscore")[kept], other("zscore")[kept], 1e-9, 1e-9)
    gaps = abs(one("log_pvalue") - other("log_pvalue"))
    errors = np.hypot(one("log_pvalue_se"), other("log_pvalue_se"))
    sampled = np.isin([one("method"), other("method")], SAMPLED).any(axis=0)
    # Sampling has tails, but the same approximation of one null must not move.
    same = (one("method") == other("method")) & ~sampled & same_nulls
    assert not (gaps > np.where(same, 1e-6, 4 * errors + 1e-9) + slack).any()


def slack_of_simes(X, Y, options):
    """Simes' p-value may be the weaker test's, whose error is not the one stated."""
    plain = {k: v for k, v in options.items() if k not in (*PAIR_OPTIONS, "kernel_xy")}
    parts = [options | {"coefficient": "concordance"}]
    if not Y.dtype.names:  # censored
        parts.append(plain | {"coefficient": "pearson"})
    errors = [sc.concordance_screen(X, Y, rng=0, **k).log_pvalue_se for k in parts]
    return 4 * np.sqrt(2) * np.nan_to_num(errors).max(axis=0)


SAMPLED = ["permutation", "splitting", "quickstop"]
SEEDS = range(120)


@pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.filterwarnings("ignore::skconcord.AmbiguousInputWarning")
@pytest.mark.parametrize(
    "seed",
    [k if k < 20 else pytest.param(k, marks=pytest.mark.thorough) for k in SEEDS],
)
def test_a_pair_is_the_same_in_any_company(seed, monkeypatch):
    X, Y, options = draw_grid(seed)
    monkeypatch.setattr(planner, "_MANY_FEATURES", 500 if seed % 2 else 5)
    screen = partial(sc.concordance_screen, rng=0, **options)
    grid = screen(X, Y)
    slack = np.zeros(grid.pvalue.shape)
    if options["coefficient"] == "combined":
        slack = slack_of_simes(X, Y, options)

    backend = "loky" if seed % 10 == 9 and seed > 20 else "threading"
    with monkeypatch.context() as patch, joblib.parallel_config(backend=backend):
        patch.setattr(tiles, "_MAX_PAIRS", 1 + seed % 5)
        patch.setattr(tiles, "_MAX_PRODUCT", 1 + seed % 5)
        patch.setattr(table, "_BLOCK_COLUMNS", 1 + seed % 3)
        tiled = screen(X, Y, n_jobs=2)
    for name in "statistic", "log_pvalue", "log_pvalue_se", "adjusted_pvalue":
        assert_allclose(getattr(tiled, name), getattr(grid, name), 1e-9, 1e-12)

    turned = screen(X[:, ::-1], Y[:, ::-1] if Y.ndim > 1 else Y).log_pvalue
    assert_allclose(np.flip(turned, (0, 1)[: Y.ndim]), grid.log_pvalue, 1e-8, 1e-8)

    reference = options["reference"]
    backwards = screen(
        X[:, ::-1],
        Y[:, ::-1] if Y.ndim > 1 else -Y,
        reference=reference and -reference,
    )
    assert_same_tests(
        partial(getattr, grid),
        lambda name: np.flip(getattr(backwards, name)),
        slack=slack,
    )
    assert_array_equal(np.isnan(grid.pvalue), np.isnan(backwards.pvalue[::-1, ::-1]))

    options = {name: own for name, own in options.items() if name not in OF_SCREENS}
    if Y.ndim == 1:
        rest = np.where((reference is None) | (reference == Y), 0, np.nan)
        Y = np.where(Y[:, None] == grid.responses.astype(int), 1, rest[:, None])
    tested = np.argwhere(grid.method != "")
    alone = [
        sc.concordance_test(X[:, i], Y[:, j], nan_policy="omit", rng=1, **options)
        for i, j in tested
    ]
    assert_same_tests(
        lambda name: np.broadcast_to(getattr(grid, name), slack.shape)[*tested.T],
        lambda name: np.array([getattr(result, name) for result in alone]),
        same_nulls=X.shape[1] < planner._MANY_FEATURES,
        slack=slack[*tested.T],
    )
