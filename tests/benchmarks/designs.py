"""Screens that are adjusted by regression, or whose rows come in clusters."""

from functools import partial

import numpy as np
from harness import in_turns, main, peak_bytes, report
from screens import gdsc, in_products
from sklearn.decomposition import PCA

import skconcord as sc


def adjusting(n_components):
    X, Y, tissues = gdsc()
    general = (Y - Y.mean()).mean(axis=1)
    covariates = np.c_[general, PCA(n_components, random_state=0).fit_transform(X)]
    return {
        "strata": tissues.to_numpy(),
        "covariates": covariates,
        "adjustment": "regression",
    }


def regression():
    X, Y, _ = gdsc()
    screens = [
        ("tissue, general sensitivity, 5 components", adjusting(5), 8),
        ("the same, combined", adjusting(5) | {"coefficient": "combined"}, 25),
    ]
    X, Y = X.to_numpy(float), Y.to_numpy()
    in_products(X, Y, screens)
    holed = np.where(np.random.default_rng(0).random(X.shape) < 0.1, np.nan, X)
    in_products(X, Y, [("CI, with 10% missing", adjusting(5), 15)], holed)


def regression_memory():
    X, Y, _ = gdsc()
    for n_features, n_components in (1000, 5), (4000, 5), (4000, 100):
        screen = partial(sc.concordance_screen, X.iloc[:, :n_features], Y.iloc[:, :8])
        peak = peak_bytes(partial(screen, **adjusting(n_components)))
        report(f"{n_features} genes, {n_components} components", peak / 1e6, "MB")


def clusters():
    rng = np.random.default_rng(0)
    labels = np.arange(300).repeat(1 + rng.negative_binomial(2, 0.3, 300))

    def draw(count, varies):
        size = len(labels) if varies else 300
        return rng.normal(size=(size, count))[slice(None) if varies else labels]

    for n_responses in 1, 30:
        for kind, x_varies, y_varies in [
            ("constant features", False, True),
            ("constant responses", True, False),
            ("both vary", True, True),
        ]:
            X, Y = draw(2000, x_varies), draw(n_responses, y_varies)
            plain = partial(sc.concordance_screen, X, Y, n_jobs=1)
            ours, theirs = in_turns(partial(plain, clusters=labels), plain, rounds=2)
            work = f"clusters against none: {kind}, {n_responses} responses"
            report(work, ours / theirs, "x", at_most=2, time=ours)


def survival():
    rng = np.random.default_rng(0)
    times, ends = rng.exponential([[1], [1.5]], (2, 400))
    y, X = sc.censored(np.minimum(times, ends), times < ends), rng.random((400, 2000))
    for kind, features in [
        ("binary", X < 0.3),
        ("graded", np.digitize(X, [0.3, 0.6, 0.85])),
        ("sparse", np.maximum(X, 0.8)),
    ]:
        screen = partial(sc.concordance_screen, features, y, n_jobs=1, rng=0)
        ours, theirs = in_turns(screen, partial(screen, method="saddlepoint"), rounds=2)
        work = f"survival, auto against saddlepoint: {kind} features"
        report(work, ours / theirs, "x", at_most=2, time=ours)


if __name__ == "__main__":
    main(regression, regression_memory, clusters, survival)
