"""A screen's table by response, with its groups, and for scanpy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import skconcord as sc
from skconcord._inputs.containers import table

pytestmark = pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")
NAMES = [f"{a}_{b}" for a in ("n", "mean", "nonzero") for b in ("with", "without")]


def describe(x, y, used):
    """Do it for one pair, slowly."""
    for groups, other in (y, x), (x, y):
        if len(levels := np.unique(groups[used & ~np.isnan(groups)])) == 2:
            both = [
                other[used & (groups == k) & ~np.isnan(other)] for k in levels[::-1]
            ]
            sums = np.array([[len(v), v.sum(), np.count_nonzero(v)] for v in both]).T
            with np.errstate(invalid="ignore"):
                return np.r_[sums[0], (sums[1:] / sums[0]).ravel()]
    return np.full(6, np.nan)


def draw_columns(rng):
    kinds = [[0, 1], [-2, 0], [3, 5], [-1, 2], [-1, 0, 1], [0, 0, 1, 2.5], [4], [0]]
    columns = np.array([rng.choice(kind, 40) for kind in kinds * 2], float).T
    columns[:, 8:][rng.random((40, 8)) < 0.15] = np.nan
    return columns


@pytest.mark.filterwarnings("ignore::skconcord.MisleadingResultWarning")
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_array])
@pytest.mark.parametrize("design", ["none", "strata", "regression", "matching"])
def test_groups_equal_their_definition(container, design, monkeypatch, rng):
    monkeypatch.setattr(table, "_BLOCK_COLUMNS", 5)
    X, Y, z = (
        draw_columns(rng),
        draw_columns(rng),
        rng.integers(2, size=40).astype(float),
    )
    z[:3] = np.nan
    options = {"none": {}, "strata": {"strata": z}}.get(
        design, {"covariates": z, "adjustment": design}
    )
    used = ~np.isnan(z) | (design == "none")
    result = sc.concordance_screen(container(X), Y, method="asymptotic", **options)
    for top in None, 7:
        found = result.to_frame(top=top, confidence_level=None, groups=True)
        pairs = zip(found["feature"], found["response"], strict=True)
        expected = [describe(X[:, i], Y[:, j], used) for i, j in pairs]
        assert_allclose(found[NAMES], expected, atol=1e-12)
    assert result.to_frame(top=0, groups=True).empty


@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("reference", [None, "b"])
def test_groups_of_classes(container, reference, rng):
    X, labels = draw_columns(rng), rng.choice(["a", "b", "c", None], 40)
    result = sc.concordance_screen(container(X), labels, reference=reference, rng=0)
    found = pickle.loads(pickle.dumps(result)).to_frame(groups=True)
    is_compared = labels == reference if reference else ~pd.isna(labels)
    for row in found.itertuples():
        y = np.where(labels == row.response, 1, np.where(is_compared, 0, np.nan))
        expected = describe(X[:, row.feature], y, np.ones(40, bool))
        assert_allclose([getattr(row, name) for name in NAMES], expected, atol=1e-12)


def test_a_censored_variable_has_groups_but_no_mean(rng):
    x, y = np.arange(30) < 10, sc.censored(rng.random(30), rng.random(30) < 0.8)
    (row,) = sc.concordance_screen(x, y, rng=0).to_frame(groups=True)[NAMES].to_numpy()
    assert_allclose(row, [10, 20, *[np.nan] * 4])


@pytest.mark.parametrize("large", [1e20, np.inf, -np.inf])
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array])
def test_a_large_value_leaves_the_other_groups_mean_alone(large, container, rng):
    x, y = rng.random((30, 1)), (np.arange(30.0) < 10)[:, None] * 1.0
    x[:2], y[1] = large, np.nan
    for pair, target in ((x, y), "auto"), ((y, x), "auto"), ((x, y), "classes"):
        result = sc.concordance_screen(container(pair[0]), pair[1], target=target)
        found = result.to_frame(groups=True, per_response=True).iloc[-1]
        assert_allclose(found["mean_with"], large / 9)
        assert_allclose(found["mean_without"], x[10:].mean())


@pytest.mark.parametrize(("dtype", "mean"), [("i8", 2.0**60), ("M8[ns]", np.nan)])
def test_groups_of_large_integers_and_of_dates_survive_a_pickle(dtype, mean):
    x = (2**60 + np.arange(30)).astype(dtype)
    result = sc.concordance_screen(x, np.arange(30) % 2)
    for each in result, pickle.loads(pickle.dumps(result)):
        assert_allclose(each.to_frame(groups=True)["mean_with"], mean)


def test_each_column_of_one_table_lists_its_own_partners(rng):
    X = rng.normal(size=(40, 4)) + rng.normal(size=(40, 1))
    result = sc.concordance_screen(X)
    found = result.to_frame(top=1, per_response=True)
    assert found["response"].tolist() == [0, 1, 2, 3]
    assert_allclose(found["pvalue"], np.nanmin(result.pvalue, axis=0))
    assert (found["low"] < found["statistic"]).all()


@pytest.mark.parametrize(
    ("labels", "cause"), [([1, "1", 2], "shared"), (["", "a", "b"], "empty")]
)
def test_scanpy_needs_a_text_for_each_class(labels, cause, rng):
    labels = np.array(labels * 10, object)
    result = sc.concordance_screen(rng.random(30), labels, target="classes")
    with pytest.raises(ValueError, match=f"{cause}.*Rename"):
        result.to_scanpy()


def test_a_response_may_be_called_name(rng):
    Y = pd.DataFrame({"name": rng.random(30)})
    assert sc.concordance_screen(rng.random(30), Y).responses.tolist() == ["name"]


def test_top_within_each_response(rng):
    X = rng.normal(size=(60, 12))
    Y = pd.DataFrame(
        {"weak": X[:, 0] + 3 * rng.normal(size=60), "strong": X[:, :5].sum(1)}
    )
    result = sc.concordance_screen(X, Y)
    for alpha in None, 0.05, 0:
        whole = result.to_frame(alpha)
        expected = pd.concat([whole[whole["response"] == name].head(3) for name in Y])
        found = result.to_frame(alpha, 3, per_response=True)
        pd.testing.assert_frame_equal(found, expected.reset_index(drop=True))


def test_only_classes_go_to_scanpy(rng):
    X, labels = rng.random((20, 3)), ["B", "NK"] * 10
    with pytest.raises(ValueError, match="target='classes'"):
        sc.concordance_screen(X, np.arange(20)).to_scanpy()
    found = sc.concordance_screen(X, labels, target="classes").to_scanpy()
    assert found["names"].dtype.names == ("B", "NK")


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore")  # scanpy's own
@pytest.mark.parametrize("reference", [None, "Dendritic"])
def test_scanpy_draws_and_lists_what_it_would_have_found(reference, tmp_path):
    scanpy = pytest.importorskip("scanpy")
    cells = scanpy.datasets.pbmc68k_reduced()
    options = {"reference": reference or "rest", "tie_correct": True, "pts": True}
    scanpy.tl.rank_genes_groups(cells, "bulk_labels", method="wilcoxon", **options)
    theirs = scanpy.get.rank_genes_groups_df(cells, None)
    result = sc.concordance_screen(
        cells.raw,
        cells.obs["bulk_labels"],
        target="classes",
        reference=reference,
        rng=0,
    )
    cells.uns["rank_genes_groups"] = result.to_scanpy()
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = scanpy.read_h5ad(tmp_path / "cells.h5ad")
    ours = scanpy.get.rank_genes_groups_df(cells, None)
    both = theirs.merge(ours, on=["group", "names"], suffixes=["", " ours"])
    assert len(both) == len(ours) == len(theirs)
    for name in theirs.columns.drop(["group", "names", "pvals", "pvals_adj"]):
        assert_allclose(both[f"{name} ours"], both[name], atol=1e-5, rtol=1e-5)
    plot = scanpy.pl.rank_genes_groups_dotplot(
        cells, n_genes=2, dendrogram=False, return_fig=True
    )
    plot.make_figure()
    assert "CD79A" in plot.var_names
    scanpy.pl.rank_genes_groups(cells, n_genes=3, show=False)
    scanpy.pl.rank_genes_groups_violin(cells, groups="CD19+ B", n_genes=2, show=False)
