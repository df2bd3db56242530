"""Reference figures on the public drug screens; skipped where those are absent."""

import numpy as np
import oracle
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skconcord as sc
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls.approximate.normal import noether_stderr

COEFFICIENTS = {
    "Pearson": {"coefficient": "pearson"},
    "Spearman": {"coefficient": "spearman"},
    "CI": {},
    "rCI": {"delta_x": 0.12, "delta_y": 0.12},
    "kCI": {"kernel_x": oracle.PAPER_KERNEL, "kernel_y": oracle.PAPER_KERNEL},
}


@pytest.fixture(scope="module")
def columns(read):
    """Read "table/column" or "table" twice, on the cell lines that both have."""

    def one(name):
        table, _, column = name.partition("/")
        return read(table)[column].dropna() if column else read(table)

    return lambda x, y: one(x).align(one(y), join="inner", axis=0)


def fit_replicates(read, study):
    rows = read("replicates").query(f"study == '{study}'").reset_index()
    groups = rows["drug"] + "/" + rows["cell_line"]
    return sc.ReplicateKernelFitter().fit(rows["value"], groups=groups)


# Output of the authors' R package wCI 0.1.0: C, D, the index and Noether's error.
STATISTICS = {
    ("aac_gdsc1/PLX-4720", "aac_gdsc2/PLX-4720"): {
        "CI": (268287, 150777, 0.640205314701334, 0.0113333568846881),
        "rCI": (28791, 404, 0.986162014043501, 0.00483675432866612),
        "kCI": (67996.4426261331, 14769.3346740738, 0.821552637384137),
    },
    ("aac_ctrpv2/Lapatinib", "aac_gcsi/Lapatinib"): {
        "CI": (23335, 11633, 0.667324410889957, 0.0189738331053168),
        "rCI": (5665, 326, 0.945585044233016, 0.020265283437767),
        "kCI": (10826.7670876919, 2826.51007170198, 0.79297936761232),
    },
    ("aac_fimm/Afatinib", "aac_fimm/Erlotinib"): {
        "CI": (815, 403, 0.669129720853859, 0.0381559066796504),
        "rCI": (133, 15, 0.898648648648649, 0.064295595996695),
        "kCI": (354.590115001302, 113.006551804394, 0.758324727641071),
    },
    ("aac_gray/Bortezomib", "aac_gdsc2/Paclitaxel"): {
        "CI": (368, 193, 0.655971479500891, 0.0477747360535379),
        "rCI": (83, 5, 0.943181818181818, 0.0313797798786598),
        "kCI": (180.960732510944, 57.7310218414056, 0.758135667492791),
    },
}


@pytest.mark.usefixtures("each_build")
@pytest.mark.parametrize("names", STATISTICS)
def test_statistics(names, columns):
    x, y = columns(*names)
    for name, expected in STATISTICS[names].items():
        result = sc.concordance_test(x, y, method="asymptotic", **COEFFICIENTS[name])
        actual = [*result.counts[:2], result.statistic]
        if name != "kCI":
            actual.append(
                noether_stderr(only_pair(read_problem(x, y, **COEFFICIENTS[name])))
            )
        assert_allclose(actual, expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("study", "pairs", "thresholds", "kernel", "scale"),
    [
        ("CTRPv2", 7429, (0.074, 0.084), (12.2, 0.0985), 0.0692),
        ("GRAY", 6384, (0.058, 0.076), (19.9, 0.0628), 0.0619),
    ],
)
def test_replicate_fits(study, pairs, thresholds, kernel, scale, read):
    fitter = fit_replicates(read, study)
    assert fitter.n_replicate_pairs_ == pairs
    assert thresholds[0] < fitter.threshold_ < thresholds[1]
    # The reference does not state its grid, whose choice moves the slope by 5%.
    assert_allclose([fitter.kernel_.slope, fitter.kernel_.midpoint], kernel, rtol=0.02)
    assert round(fitter.noise_scale_, 4) == scale


def test_shifted_duplicates_get_a_warning(read):
    with pytest.warns(sc.ReplicateFitWarning, match="Poor sigmoid fit"):
        fit_replicates(read, "GDSC2")


@pytest.mark.parametrize(
    ("x", "y", "delta_x", "index", "pvalue"),
    [
        ("mutations_cna_gdsc/BCR-ABL_mut", "aac_ccle/Nilotinib", 0, 0.99672, 3.696e-6),
        ("mutations_cna_gdsc/EGFR_mut", "aac_ccle/Erlotinib", 0, 0.91328, 1.7e-4),
        ("aac_fimm/Afatinib", "aac_fimm/Erlotinib", 0.12, 0.89865, 2.5e-3),
    ],
)
@pytest.mark.parametrize("method", ["auto", sc.MultilevelSplitting()])
def test_pvalues(x, y, delta_x, index, pvalue, method, columns):
    options = {"delta_x": delta_x, "delta_y": 0.12, "method": method, "rng": 0}
    result = sc.concordance_test(*columns(x, y), **options)
    print(f"{x}: {result.pvalue:.3g} +- {result.log_pvalue_se:.2f}, reference {pvalue}")
    assert round(result.statistic, 5) == index
    assert abs(result.log_pvalue - np.log(pvalue)) < 3 * result.log_pvalue_se


@pytest.mark.parametrize(
    ("drug", "n", "gene", "hits"),
    [("Topotecan", 714, "SLFN11", 2722), ("Tanespimycin", 918, "NQO1", 2442)],
)
def test_screens(drug, n, gene, hits, columns):
    X, y = columns("expression_gdsc", f"aac_gdsc2/{drug}")
    normal = sc.ConcordanceTest(method="asymptotic").fit(X, y)
    assert (len(y), normal.get_support().sum()) == (n, hits)
    table = sc.ConcordanceTest(random_state=0).fit(X, y).to_frame()
    assert table.index[0] == gene
    assert abs(table["selected"].sum() - hits) < 10


def test_most_of_topotecans_hits_are_tissue(read, columns):
    X, y = columns("expression_gdsc", "aac_gdsc2/Topotecan")
    tissue = read("cell_info_gdsc")["tissue"].reindex(y.index)
    table = sc.ConcordanceTest(random_state=0).fit(X, y, strata=tissue).to_frame()
    print(table["selected"].sum(), "hits within tissue")
    assert (table.index[0], table["n_obs"].max()) == ("SLFN11", 710)
    assert 5 <= table["selected"].sum() <= 15


@pytest.mark.slow
@pytest.mark.parametrize("features", ["expression_gdsc", "mutations_cna_gdsc"])
@pytest.mark.parametrize(
    "options",
    [{}, {"delta_y": 0.08}, {"kernel_y": sc.SigmoidKernel(12.2, 0.0985)}],
    ids=str,
)
def test_real_screens_agree_with_single_tests(features, options, columns, rng):
    X, y = columns(features, "aac_gdsc2/Tanespimycin")
    X = X.loc[:, X.nunique() > 1].sample(25, axis=1, random_state=0)
    screen = sc.concordance_test(X, y, rng=0, n_jobs=2, **options)
    singles = [sc.concordance_test(X[name], y, rng=rng, **options) for name in X]
    log_p, se = np.array([(one.log_pvalue, one.log_pvalue_se) for one in singles]).T
    errors = (screen.log_pvalue - log_p) / (np.hypot(se, screen.log_pvalue_se) + 1e-9)
    print(f"root-mean-square error {np.sqrt(np.mean(errors**2)):.2f} standard errors")
    assert np.abs(errors).max() < 4


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"delta_y": 0.08}], ids=str)
def test_pvalues_are_uniform_with_y_shuffled(options, columns, rng):
    # Genes are correlated, so each shuffle is asked about a few of them.
    X, y = columns("expression_gdsc", "aac_gdsc2/Tanespimycin")
    samples = (X.sample(20, axis=1, random_state=seed) for seed in range(100))
    pvalues = pd.concat(
        sc.ConcordanceTest(random_state=rng, **options)
        .fit(part, rng.permutation(y))
        .to_frame()
        for part in samples
    )["pvalue"]
    print(f"Kolmogorov-Smirnov p = {stats.kstest(pvalues, 'uniform').pvalue:.2f}")
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.thorough
@pytest.mark.parametrize(
    "labels", [["CI", "rCI"], pytest.param(list(COEFFICIENTS), marks=pytest.mark.slow)]
)
def test_drug_recall(labels, read):
    names = "gdsc1", "gdsc2", "ctrpv2", "gcsi", "fimm", "gray"
    studies = {name: read(f"aac_{name}") for name in names}
    coefficients = {label: COEFFICIENTS[label] for label in labels}
    recall = sc.evaluation.drug_recall(studies, coefficients, n_jobs=2)
    assert (len(recall.ranks), (recall.ranks["overlap"] >= 50).sum()) == (1254, 702)
    for overlap, areas in [
        (0, [0.9036, 0.8882, 0.8880, 0.8727, 0.9026]),
        (50, [0.9596, 0.9418, 0.9416, 0.9158, 0.9577]),
    ]:
        print(recall.area(overlap).round(4).to_dict())
        assert_allclose(
            recall.area(overlap), pd.Series(areas, COEFFICIENTS)[labels], atol=0.002
        )
