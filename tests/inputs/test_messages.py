"""Each message names the cause that holds, and its remedy works on that input."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder

import skconcord as sc

RNG = np.random.default_rng(0)
X, Y, Z = RNG.normal(size=(3, 90))
GENES = pd.DataFrame(RNG.poisson(1.0, (90, 3)), columns=list("abc"), dtype="f4")
KINDS = pd.Series(["B", "NK", "T", "nan", "T"] * 18)


def screen(*arguments, **options):
    return sc.concordance_screen(*arguments, method="asymptotic", **options)


@pytest.mark.parametrize("layout", [np.array, sparse.csr_matrix])
@pytest.mark.parametrize("columns", [["c", "b", "a"], ["b", "a"]])
def test_chosen_columns_of_a_backed_raw_are_refused(layout, columns, tmp_path):
    anndata = pytest.importorskip("anndata")
    cells = anndata.AnnData(layout(GENES), var=pd.DataFrame(index=GENES.columns))
    cells.raw = cells
    cells.write_h5ad(tmp_path / "cells.h5ad")
    backed, y = anndata.read_h5ad(tmp_path / "cells.h5ad", "r"), GENES["a"].values > 0
    with pytest.raises(ValueError, match=r"backed \.raw.*whole \.raw.*to_memory"):
        screen(backed.raw[:, columns], y)
    for raw in backed.raw, backed[:].raw, backed.to_memory().raw[:, columns]:
        assert screen(raw, y).to_frame()["feature"][0] == "a"
    backed.file.close()


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
@pytest.mark.parametrize("y", [Y, Y > 0])
def test_sparse_float16_is_read_as_float32(layout, y):
    wide, narrow = (sparse.coo_array(GENES.values).asformat(layout) for _ in "ab")
    narrow.data = narrow.data.astype(np.float16)
    pd.testing.assert_frame_equal(*(screen(M, y).to_frame() for M in (narrow, wide)))
    kept = sc.ConcordanceTest(k=3, method="asymptotic").fit_transform(narrow, y)
    assert_array_equal(kept.toarray(), GENES)
    assert narrow.dtype == np.float16


@pytest.mark.parametrize("labels", [KINDS, KINDS.replace({"NK": "B"})])
def test_the_text_nan_among_labels_is_named(labels):
    with pytest.raises(ValueError, match=r"Y has the text 'nan'.*with None"):
        screen(GENES, labels.tolist())
    assert screen(GENES, labels.replace({"nan": None})).n_obs.max() == 72


@pytest.mark.parametrize(
    "call",
    [
        lambda labels: screen(GENES, labels, target="classes"),
        lambda labels: screen(GENES, labels.astype("category")),
        lambda labels: screen(GENES, Y, strata=labels),
        lambda labels: screen(GENES, Y, covariates=labels),
        lambda labels: screen(
            GENES,
            Y,
            clusters=labels.where(KINDS == "nan", [f"p{k}" for k in range(90)]),
        ),
    ],
)
def test_the_text_nan_is_no_group_without_a_warning(call):
    with pytest.warns(sc.AmbiguousInputWarning, match="the text 'nan'"):
        assert call(KINDS).n_obs.max() == 90
    assert call(KINDS.replace({"nan": None})).n_obs.max() == 72
    assert call(KINDS.replace({"nan": "unknown"})).n_obs.max() == 90


def test_a_text_column_in_x_is_sent_to_the_encoders():
    table = GENES.assign(site=["gut", "lung", "skin"] * 30)
    with pytest.raises(ValueError, match=r"'site' of X.*OneHotEncoder.*OrdinalEncoder"):
        screen(table, Y)
    for encoder in (
        OneHotEncoder(),
        OrdinalEncoder(categories=[["skin", "gut", "lung"]]),
    ):
        assert np.isfinite(
            screen(encoder.fit_transform(table[["site"]]), Y).pvalue
        ).all()
