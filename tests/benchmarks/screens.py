"""Whole screens, on the public data in ../shared/data and on a simulated memory map."""

import tempfile
from functools import cache, partial

import numpy as np
from harness import main, peak_bytes, race, read, report, seconds
from scipy import stats

import skconcord as sc

CTRP_KERNEL = sc.SigmoidKernel(12.2, 0.0985)


@cache
def against_tanespimycin(features):
    y = read("aac_gdsc2")["Tanespimycin"].dropna()
    X, y = read(features).align(y, join="inner", axis=0)
    return X.to_numpy(float), y.to_numpy()


def fit_seconds(X, y, n_jobs=2, **options):
    selector = sc.ConcordanceTest(n_jobs=n_jobs, random_state=0, **options)
    return seconds(partial(selector.fit, X, y), 2)


def expression():
    X, y = against_tanespimycin("expression_gdsc")
    peer = seconds(partial(stats.kendalltau, X, y[:, None], axis=0), 4)
    report("T: scipy's kendalltau on 918 x 4,201", peer, "s")
    for work, elapsed, limit in [
        ("concordance_index", seconds(partial(sc.concordance_index, X, y)), 0.1),
        ("ConcordanceTest, CI", fit_seconds(X, y), 0.5),
        ("ConcordanceTest, delta_y", fit_seconds(X, y, delta_y=0.08), 8),
        ("ConcordanceTest, kernel_y", fit_seconds(X, y, kernel_y=CTRP_KERNEL), 30),
    ]:
        report(work, elapsed / peer, "T", at_most=limit, time=elapsed)


def hard_cases():
    X, y = against_tanespimycin("expression_gdsc")
    mutations = against_tanespimycin("mutations_cna_gdsc")
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.05, np.nan, X)
    for work, data, options in [
        ("mutations, CI", mutations, {}),
        ("mutations, delta_y", mutations, {"delta_y": 0.08}),
        ("5% missing, CI", (holed, y), {}),
        ("5% missing, delta_y", (holed, y), {"delta_y": 0.08}),
        ("both thresholds", (X, y), {"delta_x": 0.2, "delta_y": 0.08}),
        ("Pearson", (X, y), {"coefficient": "pearson"}),
    ]:
        report(work, fit_seconds(*data, **options), "s", at_most=300)


def threads():
    X, y = against_tanespimycin("expression_gdsc")
    fit = partial(fit_seconds, X[:, :300], y, delta_x=0.2, delta_y=0.08)
    report(
        "two threads against one, no shared null", fit(1) / fit(2), "x", at_least=1.7
    )


def matrix():
    drugs = read("aac_gdsc2").iloc[:, :80]
    peer = seconds(partial(drugs.corr, "kendall"), 4)
    ours = partial(sc.concordance_matrix, drugs)
    race("80 drugs, against DataFrame.corr", ours, peer, 30)


def memory_map():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryFile() as file:
        X = np.memmap(file, np.float32, "w+", shape=(1000, 200_000))
        for row in X:
            row[:] = rng.standard_normal(len(row), np.float32)
        y = rng.normal(size=len(X))
        whole, tenth = fit_seconds(X, y), fit_seconds(X[:, :20_000], y)
        peak = peak_bytes(partial(sc.ConcordanceTest(n_jobs=2).fit, X, y))
    report(
        "1,000 x 200,000 against a tenth", whole / tenth, "x", at_most=12, time=whole
    )
    report("memory beyond the map", peak / 1e6, "MB", at_most=500)


if __name__ == "__main__":
    main(expression, matrix, threads, memory_map, hard_cases)
