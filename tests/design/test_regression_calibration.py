"""Error rates, power and coverage of regression: the figures of doc/accuracy.md.

The features are simulated. The drugs are GDSC1's, on which nothing was tuned.
"""

from functools import cache

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit
from sklearn.decomposition import PCA

import skconcord as sc

pytestmark = pytest.mark.slow
KINDS = ["straight 0.5", "straight 0.9", "curved", "rare", "skewed"]


def null_features(kind, covariates, count, rng):
    """Draw features that follow the first covariate, and nothing else."""
    z = stats.zscore(covariates[:, :1])
    noise = rng.normal(size=(len(z), count))
    if kind.startswith("straight"):
        r = float(kind.split()[1])
        return r * z + (1 - r * r) ** 0.5 * noise
    if kind == "curved":
        return stats.zscore(z**2) + noise
    if kind == "rare":
        return 1.0 * (rng.random(noise.shape) < expit(z - (3 if len(z) > 99 else 2)))
    return np.exp(0.5 * z + noise)


def null_pvalues(kind, y, covariates, count, rng, **options):
    X = null_features(kind, covariates, count, rng)
    options["coefficient"] = "pearson" if kind == "skewed" else "concordance"
    options |= {"covariates": covariates, "adjustment": "regression", "rng": 0}
    pvalues = sc.concordance_screen(X, y, **options).pvalue
    return pvalues[~np.isnan(pvalues)]


@pytest.fixture(scope="module")
def study(read):
    @cache
    def study(name):
        genes, drugs = read("expression_gdsc").align(read(name), join="inner", axis=0)
        tissue = read("cell_info_gdsc")["tissue"].reindex(genes.index)
        genes, drugs = genes[tissue.notna()], drugs[tissue.notna()]
        general = (drugs - drugs.mean()).mean(axis=1)
        covariates = np.c_[general, PCA(20, random_state=0).fit_transform(genes)]
        return (
            genes.to_numpy(),
            drugs.to_numpy(),
            covariates,
            tissue.dropna().to_numpy(),
        )

    return study


@pytest.mark.parametrize("within_tissues", [False, True])
@pytest.mark.parametrize("count", [1, 6, 21])
@pytest.mark.parametrize("kind", KINDS)
def test_null_features_against_real_drugs(
    kind, count, within_tissues, study, rng, request
):
    _, drugs, covariates, tissue = study("aac_gdsc1")
    options = {"strata": tissue} if within_tissues else {}
    found = [
        null_pvalues(kind, y, covariates[:, :count], 500, rng, **options)
        for y in drugs.T[::9]
    ]
    pooled, worst = np.concatenate(found), max(np.mean(p <= 0.05) for p in found)
    rates = np.mean(pooled <= 0.05), np.mean(pooled <= 0.001)
    print(f"\n{kind}, {count}, {within_tissues}: {np.round(rates, 4)} worst {worst}")
    assert len(found) >= 40
    assert 0.04 <= rates[0] <= 0.065
    assert rates[1] < 0.0025
    if kind == "skewed" and (count == 1 or within_tissues):
        reason = "under Pearson's coefficient, the worst drug rejects up to 16%"
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert worst <= 0.11  # one drug's rate has a standard error of 0.01


@pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
@pytest.mark.filterwarnings("ignore:The covariates and strata explain most")
@pytest.mark.parametrize("n", [40, 100])
@pytest.mark.parametrize("kind", KINDS)
def test_null_features_in_small_samples(kind, n, study, rng):
    _, drugs, covariates, _ = study("aac_gdsc1")
    found = []
    for y in drugs.T[(~np.isnan(drugs)).sum(axis=0) >= n][::3]:
        rows = rng.choice(np.flatnonzero(~np.isnan(y)), n, replace=False)
        found.append(null_pvalues(kind, y[rows], covariates[rows, :3], 100, rng))
    pooled = np.concatenate(found)
    rates = np.mean(pooled <= 0.05), np.mean(pooled <= 0.001)
    print(f"\n{kind}, n = {n}: {rates[0]:.2%} {rates[1]:.3%}")
    assert 0.04 <= rates[0] <= 0.065
    assert rates[1] < 0.0025


def test_two_million_null_tests(study, rng):
    _, drugs, covariates, tissue = study("aac_gdsc1")
    pooled = np.concatenate(
        [
            null_pvalues(
                kind, drugs[:, 1:301:3], covariates[:, :6], 5000, rng, strata=tissue
            )
            for kind in KINDS[:4]
        ]
    )
    assert len(pooled) == 2_000_000
    for level in 1e-3, 1e-4, 1e-5:
        count = np.sum(pooled <= level)
        print(f"\n{count} at {level}")
        assert count <= stats.binom.isf(0.01, len(pooled), 1.5 * level)


@pytest.mark.parametrize(("count", "released"), [(1, 0.816), (6, 0.778), (21, 0.772)])
def test_power_for_real_genes(count, released, study, rng):
    genes, drugs, covariates, tissue = study("aac_gdsc2")
    strata, found = np.unique(tissue, return_inverse=True)[1] * (count < 21), []
    for y in drugs.T[::12]:
        X = stats.zscore(genes[:, rng.choice(genes.shape[1], 200)])
        ranks = stats.rankdata(y, nan_policy="omit")
        signal = np.nan_to_num(stats.zscore(ranks, nan_policy="omit"))
        X = X[rng.permutation(len(X))] + 0.16 * signal[:, None]
        options = {"covariates": covariates[:, :count], "adjustment": "regression"}
        found.append(sc.concordance_screen(X, y, strata=strata, **options).pvalue)
    power = np.mean(np.less_equal(found, 0.001))
    print(f"\n{count} covariates: power {power:.1%}")
    assert power >= released - 0.02  # that of plain blocks, without link terms
