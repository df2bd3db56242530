"""Whole screens, on the public data in ../shared/data and on simulated data."""

import tempfile
import warnings
from functools import cache, partial

import numpy as np
from harness import main, peak_bytes, race, read, report, seconds
from scipy import stats
from threadpoolctl import threadpool_limits

import skconcord as sc

CTRP_KERNEL = sc.SigmoidKernel(12.2, 0.0985)
DRUG = "Tanespimycin"


@cache
def gdsc(features="expression_gdsc"):
    """Return the features, every drug and the tissues, on the lines that have all."""
    X, Y = read(features).align(read("aac_gdsc2"), join="inner", axis=0)
    return X, Y, read("cell_info_gdsc")["tissue"].reindex(X.index)


@cache
def one_drug(features="expression_gdsc"):
    X, Y, _ = gdsc(features)
    tested = Y[DRUG].notna().to_numpy()
    return X.to_numpy(float)[tested], Y[DRUG].to_numpy()[tested], tested


@cache
def peer():
    X, y, _ = one_drug()
    elapsed = seconds(partial(stats.kendalltau, X, y[:, None], axis=0), 4)
    report(f"T: scipy's kendalltau on {len(X)} x {X.shape[1]:,}", elapsed, "s")
    return elapsed


def screen_seconds(X, Y, n_jobs=2, **options):
    screen = partial(sc.concordance_screen, X, Y, n_jobs=n_jobs, rng=0, **options)
    return seconds(screen, 2)


def in_peers(work, elapsed, limit=None):
    report(work, elapsed / peer(), "T", at_most=limit, time=elapsed)


def expression():
    (X, y, tested), (_, Y, tissues) = one_drug(), gdsc()
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
    one, both = {"delta_y": 0.08}, {"delta_x": 0.2, "delta_y": 0.08}
    kernels = {"kernel_x": sc.SigmoidKernel(5, 0.2), "kernel_y": CTRP_KERNEL}
    by_tissue = {"strata": tissues.to_numpy()[tested]}
    general = {"covariates": Y.drop(columns=DRUG).mean(axis=1).to_numpy()[tested]}
    in_peers("concordance_index", seconds(partial(sc.concordance_index, X, y)), 0.1)
    for work, features, options, limit in [
        ("plain CI", X, {}, 0.25),
        ("delta_y", X, one, 0.5),
        ("both thresholds", X, both, 1),
        ("5% missing, CI", holed, {}, None),
        ("5% missing, delta_y", holed, one, 1),
        ("Pearson", X, {"coefficient": "pearson"}, 1),
        ("both thresholds, within tissues", X, both | by_tissue, 2),
        ("kernel_y", X, {"kernel_y": CTRP_KERNEL}, 2),
        ("kernels on both sides", X, kernels, 5),
        ("a covariate, CI", X, general, 3),
        ("a covariate, delta_y", X, one | general, 3),
        ("a covariate, CI, within tissues", X, general | by_tissue, 3),
        ("a covariate, delta_y, within tissues", X, one | general | by_tissue, 3),
    ]:
        in_peers(work, screen_seconds(features, y, **options), limit)
    untied = y + np.random.default_rng(0).normal(0, 1e-9, len(y))
    in_peers("plain CI, a response without ties", screen_seconds(X, untied))


def mutations():
    X, y, _ = one_drug("mutations_cna_gdsc")
    in_peers("677 mutations, CI", screen_seconds(X, y))
    in_peers("677 mutations, delta_y", screen_seconds(X, y, delta_y=0.08))


def spearman_by_products(X, Y):
    """Screen as most users do: Spearman's correlation with a t tail, adjusted."""
    present = ~np.isnan(Y)
    n, a = present.sum(axis=0), stats.rankdata(X, axis=0)
    b = stats.rankdata(Y, axis=0, nan_policy="omit")
    b, present = np.where(present, b - np.nanmean(b, axis=0), 0), present.astype(float)
    squares = (a * a).T @ present - (a.T @ present) ** 2 / n
    squares = np.where(squares > 1e-3, squares, np.inf)  # a mutation with no carrier
    r = a.T @ b / np.sqrt(squares * (b * b).sum(axis=0))
    pvalues = 2 * stats.t.sf(abs(r) * np.sqrt((n - 2) / (1 - r * r)), n - 2)
    return stats.false_discovery_control(pvalues.ravel())


def in_products(X, Y, screens, features=None):
    """Time screens on one thread in units of M, and on two threads against one.

    Other `features` may take the place of X in the screens.
    """
    with threadpool_limits(1, "blas"):
        unit = seconds(partial(spearman_by_products, X, Y), 4)
    report(f"M: Spearman by products, {X.shape[1]:,} by {Y.shape[1]}", unit, "s")
    X = X if features is None else features
    for work, options, limit in screens:
        one, two = (screen_seconds(X, Y, n_jobs, **options) for n_jobs in (1, 2))
        report(work, one / unit, "M", at_most=limit, time=one)
        report("    two threads against one", one / two, "x", at_least=1.7, time=two)


def grid():
    X, Y, tissues = gdsc()
    screens = [
        ("CI", {}, 8),
        ("CI, asymptotic", {"method": "asymptotic"}, 5),
        ("delta_y", {"delta_y": 0.08}, 20),
        ("CI within tissues", {"strata": tissues.to_numpy()}, 15),
        ("Spearman", {"coefficient": "spearman"}, 5),
        ("Pearson", {"coefficient": "pearson"}, 10),
        ("kernel_y", {"kernel_y": CTRP_KERNEL}, 60),
    ]
    in_products(X.to_numpy(float), Y.to_numpy(), screens)


def mutation_grid():
    X, Y, tissues = gdsc("mutations_cna_gdsc")
    within = {"strata": tissues.to_numpy()}
    general = (Y - Y.mean()).mean(axis=1).to_numpy()
    adjusted = within | {"covariates": general, "adjustment": "regression"}
    threshold, pearson = {"delta_y": 0.08}, {"coefficient": "pearson"}
    screens = [
        ("alterations: CI", {}, 60),
        ("within tissues", within, 150),
        ("delta_y", threshold, 150),
        ("Pearson", pearson, 150),
        ("adjusted: CI", adjusted, 150),
        ("adjusted: delta_y", adjusted | threshold, 150),
        ("adjusted: Pearson", adjusted | pearson, 150),
    ]
    in_products(X.to_numpy(float), Y.to_numpy(), screens)


def simulated_grid():
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(100, 10_000)), rng.normal(size=(100, 200))
    in_products(X, Y, [("CI, simulated, n = 100", {}, 2)])


def threads():
    X, y, _ = one_drug()
    time = partial(screen_seconds, X, y, delta_x=0.2, delta_y=0.08)
    report("two threads against one, auto", time(1) / time(2), "x", at_least=1.7)


def matrix():
    drugs = read("aac_gdsc2").iloc[:, :80]
    by_pandas = partial(drugs.corr, "kendall")
    ours = partial(sc.concordance_matrix, drugs)
    race("80 drugs, against DataFrame.corr", ours, by_pandas, 30)


def report_memory(work, peak, count):
    report(work, peak / 1e6, "MB", at_most=500 + 100 * count / 1e6)
    report("    for each test", peak / count, "B")


def grid_memory():
    X, Y, _ = gdsc()
    peak = peak_bytes(partial(sc.concordance_screen, X, Y, n_jobs=2))
    report_memory("memory of all genes by all drugs", peak, X.shape[1] * Y.shape[1])


def many_tests():
    rng, times = np.random.default_rng(0), []
    Y = rng.normal(size=(100, 300))
    for p in 4000, 40_000:
        X, count = rng.normal(size=(100, p)), 300 * p
        times.append(screen_seconds(X, Y))
        peak = peak_bytes(partial(sc.concordance_screen, X, Y, n_jobs=2))
        report_memory(f"memory of {count:,} tests", peak, count)
    ratio = times[1] / times[0]
    report("time of ten times the tests", ratio, "x", at_most=12, time=times[1])


def memory_map():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryFile() as file:
        X = np.memmap(file, np.float32, "w+", shape=(1000, 200_000))
        for row in X:
            row[:] = rng.standard_normal(len(row), np.float32)
        y = rng.normal(size=len(X))
        whole, tenth = screen_seconds(X, y), screen_seconds(X[:, :20_000], y)
        peak = peak_bytes(partial(sc.concordance_screen, X, y, n_jobs=2))
    report(
        "1,000 x 200,000 against a tenth", whole / tenth, "x", at_most=12, time=whole
    )
    report("memory beyond the map", peak / 1e6, "MB", at_most=500)


if __name__ == "__main__":
    # Some drugs have no pair beyond the threshold.
    warnings.simplefilter("ignore", sc.UndefinedStatisticWarning)
    main(
        *(expression, mutations, threads, matrix, grid, mutation_grid, simulated_grid),
        *(grid_memory, many_tests, memory_map),
    )
