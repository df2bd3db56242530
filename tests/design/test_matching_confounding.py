"""Error rates and power of `covariates`, for simulated features."""

import numpy as np
import pytest
from scipy.stats import zscore

import skconcord as sc

DRUGS = ["Topotecan", "Tanespimycin", "Lapatinib", "Palbociclib", "Trametinib"]
DRUGS += ["Cisplatin", "Navitoclax", "Dasatinib"]


@pytest.fixture(scope="module")
def lines(read):
    """Return a drug's response, five covariates and the tissues, by the drug's name.

    The covariates are the mean of the other drugs, and four components of expression.
    """
    drugs, genes = read("aac_gdsc2").align(read("expression_gdsc"), "inner", axis=0)
    components = np.linalg.svd(zscore(genes), full_matrices=False)[0][:, :4]
    tissues = read("cell_info_gdsc")["tissue"].reindex(drugs.index).to_numpy()

    def lines(drug):
        general = drugs.drop(columns=drug).mean(axis=1)
        return drugs[drug].to_numpy(), zscore(np.c_[general, components]), tissues

    return lines


def null_features(cause, kind, count, rng):
    cause = zscore(cause**2 if kind == "curved" else cause)[:, None]
    correlation = {"weak": 0.5, "strong": 0.9}.get(kind, 0.7)
    noise = np.sqrt(1 - correlation**2) * rng.normal(size=(len(cause), count))
    features = correlation * cause + noise
    return features > 0.5 if kind == "binary" else features


def rejections(lines, drugs, kind, n_covariates, by_tissue, count, rng):
    pvalues = []
    for y, Z, tissues in map(lines, drugs):
        X = null_features(Z[:, 0], kind, count, rng)
        strata = tissues if by_tissue else None
        options = {"covariates": Z[:, :n_covariates], "strata": strata, "rng": 0}
        pvalues.append(sc.concordance_screen(X, y, n_jobs=2, **options).pvalue)
    rates = [np.mean(np.less_equal(pvalues, alpha)) for alpha in (0.05, 0.001)]
    print(f"{kind}, {n_covariates=}, {by_tissue=}: {rates[0]:.2%} and {rates[1]:.3%}")
    return rates


@pytest.mark.thorough
def test_the_strongest_confounding_is_removed(lines, rng):
    rate, _ = rejections(lines, DRUGS[:1], "strong", 1, True, 4000, rng)
    assert 0.04 <= rate <= 0.06


@pytest.mark.slow
@pytest.mark.parametrize("by_tissue", [False, True])
@pytest.mark.parametrize("n_covariates", [1, 5])
@pytest.mark.parametrize("kind", ["weak", "strong", "curved", "binary"])
def test_null_features_are_rejected_at_most_at_the_nominal_rate(
    kind, n_covariates, by_tissue, lines, rng
):
    rate, far = rejections(lines, DRUGS, kind, n_covariates, by_tissue, 2000, rng)
    # The fit of several leaves no chance association with a line in them, so the tests
    # of features that are mostly such a line are conservative.
    assert (0.04 if n_covariates == 1 else 0.005) <= rate <= 0.06
    assert far < 0.002


@pytest.mark.slow
def test_other_drugs_and_functions_of_five_covariates(lines, read, rng):
    counts, rates = read("aac_gdsc2").count(), []
    for drug in counts.index[counts > 600].difference(DRUGS)[3::6]:
        y, Z, _ = lines(drug)
        causes = [*Z.T, *Z.T**2, Z[:, 0] * Z[:, 1], Z[:, 1] * Z[:, 2]]
        X = np.hstack([null_features(cause, "other", 300, rng) for cause in causes])
        screen = sc.concordance_screen(X, y, covariates=Z, method="asymptotic")
        rates.append(np.mean(screen.pvalue.reshape(-1, 300) <= 0.05, axis=1))
    print(f"{len(rates)} drugs: {np.mean(rates):.2%}, and at most {np.max(rates):.0%}")
    print("for each function:", np.mean(rates, axis=0).round(3))
    assert np.mean(rates) <= 0.06
    assert np.mean(rates, axis=0).max() <= 0.07
    # Matching does NOT hold 5% for each drug and function: the features that depend on
    # one function are rejected together. These limits only keep the known excess, which
    # doc/accuracy.md states, from growing. The worst rate is 50%, and 6% pass 10%.
    assert np.max(rates) <= 0.56
    assert np.mean(np.greater(rates, 0.1)) <= 0.08


@pytest.mark.parametrize(
    "effect",
    [
        pytest.param(lambda a, b, tissue, batch: np.sin(3 * a), id="wave"),
        pytest.param(lambda a, b, tissue, batch: a * b, id="product"),
        pytest.param(lambda a, b, tissue, batch: np.maximum(a + b, 0), id="floor"),
        pytest.param(lambda a, b, tissue, batch: (tissue - 1) * a, id="own slopes"),
        pytest.param(lambda a, b, tissue, batch: batch * 5 % 12, id="batch number"),
    ],
)
def test_effects_that_are_no_line_are_removed(effect, rng):
    zscores = []
    for _ in range(8):
        a, b, noise = rng.normal(size=(3, 600))
        tissue, batch = rng.integers(3, size=600), rng.integers(12, size=600)
        cause = zscore(effect(a, b, tissue, batch))
        X, y = null_features(cause, "other", 50, rng), cause + b / 2 + noise
        options = {"covariates": np.c_[a, b, batch], "strata": tissue}
        zscores.append(sc.concordance_test(X, y, method="asymptotic", **options).zscore)
    assert abs(np.mean(zscores)) < 0.4  # it is about 10 without the covariates


def test_pearson_is_matched_in_a_heavy_tail(rng):
    zscores = []
    for cause, noise in rng.standard_t(3, size=(8, 2, 600)):
        X, y = null_features(cause, "other", 50, rng), cause + noise
        options = {"coefficient": "pearson", "method": "asymptotic"}
        zscores.append(sc.concordance_test(X, y, covariates=cause, **options).zscore)
    assert abs(np.mean(zscores)) < 0.3


@pytest.mark.thorough
@pytest.mark.parametrize("n_covariates", [1, 5])
def test_power_beats_blocks_of_ten(n_covariates, lines, rng):
    y, Z, _ = lines("Topotecan")
    y, Z = y[~np.isnan(y)], Z[~np.isnan(y), :n_covariates]
    fitted = Z @ np.linalg.lstsq(Z, y - y.mean())[0]
    effects = np.tile([-0.1, 0.1], 1000)  # of both signs, so that bias is not power
    X = null_features(Z[:, 0], "weak", 2000, rng)
    X += np.outer(zscore(y - fitted), effects)
    tens = fitted.argsort().argsort() // 10
    ours, theirs = (
        np.mean(sc.concordance_screen(X, y, method="asymptotic", **how).pvalue < 0.001)
        for how in ({"covariates": Z}, {"strata": tens})
    )
    print(f"power at 0.001: {ours:.2f}, and {theirs:.2f} in blocks of 10")
    assert ours > theirs > 0.15
