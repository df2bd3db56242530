"""Random studies in which x and y are independent, given the covariates and strata."""

import warnings
from typing import NamedTuple

import numpy as np

import skconcord as sc

# Each turns a normal variable into what is measured.
SHAPES = {
    "normal": np.positive,
    "skewed": np.exp,
    "floor": lambda latent: latent.clip(0),
    "graded": lambda latent: np.searchsorted([-0.5, 0.3, 1.2], latent),
    "binary": lambda latent: latent > 0,
    "rare": lambda latent: latent > 1.4,
}
KINDS = ["CI", "threshold", "censored", "Pearson"]


class Study(NamedTuple):
    n: int
    n_covariates: int
    covariates: str
    explained: float  # the share of both latent variables' variance
    x: str
    y: str
    n_strata: int
    missing: str


def draw_study(rng):
    def pick(*choices):
        return choices[rng.integers(len(choices))]

    n = pick(30, 50, 80, 150, 300, 600)
    return Study(
        n=n,
        n_covariates=pick(*(k for k in (1, 2, 3, 5, 10, 20, 40) if 8 * k <= n)),
        covariates=pick("normal", "uniform", "skewed", "mixed"),
        explained=pick(0.2, 0.5, 0.8, 0.9),
        x=pick(*SHAPES),
        y=pick(*SHAPES),
        n_strata=pick(1, 1, max(2, n // 25)),
        missing=pick("", "", "x", "y", "xy"),
    )


def draw_covariates(study, rng):
    shape = study.n, study.n_covariates
    if study.covariates == "uniform":
        return rng.random(shape)
    values = rng.normal(size=shape)
    if study.covariates == "mixed":
        return np.where(np.arange(shape[1]) % 2, values > 0, values)
    return np.exp(0.6 * values) if study.covariates == "skewed" else values


def draw_data(study, kind, n_features, rng):
    """Return X, y and the options of a screen."""
    Z, strata = draw_covariates(study, rng), np.arange(study.n) % study.n_strata
    slopes = rng.normal(size=Z.shape[1]) / Z.std(axis=0) / Z.shape[1] ** 0.5
    common = Z @ slopes + rng.normal(0, 0.5, study.n_strata)[strata]
    common = (common - common.mean()) * (study.explained / common.var()) ** 0.5
    noise = rng.normal(0, (1 - study.explained) ** 0.5, (study.n, 1 + n_features))
    latent = common[:, None] + noise
    X = SHAPES[study.x](latent[:, 1:]).astype(float)
    y = SHAPES[study.y](latent[:, 0]).astype(float)
    options = {"covariates": Z, "strata": strata, "adjustment": "regression"}
    if kind == "threshold":
        options["delta_y"] = min(rng.uniform(0.3, 1.5) * y.std(), 0.9 * np.ptp(y))
    if kind == "Pearson":
        options["coefficient"] = "pearson"
    if "x" in study.missing:  # most often where it is low
        X[rng.normal(latent[:, 1:]) < -1.2] = np.nan
    if "y" in study.missing:
        y[rng.random(study.n) < 0.25] = np.nan
    if kind == "censored":  # follow-up may depend on the covariates too
        end = SHAPES[study.y](rng.normal(0.5 + rng.integers(2) * common / 2))
        y = sc.censored(np.minimum(y, end), ~(y > end))
    return X, y, options


def null_pvalues(study, kind, rng, n_samples=5, n_features=200, method="auto"):
    """Pool several samples. Also return the share of them that got a warning."""
    found, warned = [], 0
    for _ in range(n_samples):
        X, y, options = draw_data(study, kind, n_features, rng)
        with warnings.catch_warnings(record=True, action="always") as caught:
            found.append(sc.concordance_screen(X, y, method=method, rng=0, **options))
        warned += any(w.category is sc.MisleadingResultWarning for w in caught)
    pvalues = np.concatenate([screen.pvalue for screen in found])
    return pvalues[~np.isnan(pvalues)], warned / n_samples
