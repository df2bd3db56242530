"""Each message names the cause that holds, and its remedy works on that input."""

import pickle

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


HALVES = np.arange(90) % 2
REGRESSION = {"adjustment": "regression"}


def only_warning(category, call):
    with pytest.warns(category) as caught:
        call()
    (warning,) = caught
    return str(warning.message)


def test_six_rows_with_a_covariate_get_one_warning():
    six = GENES[:6], Y[:6]
    message = only_warning(
        sc.UndefinedStatisticWarning,
        lambda: screen(*six, covariates=Z[:6], **REGRESSION),
    )
    assert "3 of 3 statistics are NaN: there are too few rows" in message
    assert "6 complete rows are too few (column 'a' of X against Y, " in message
    assert "min_periods" not in message
    assert np.isfinite(screen(*six, correction=None).pvalue).all()


@pytest.mark.parametrize("adjustment", ["regression", "matching"])
def test_mutations_that_follow_the_strata_are_named(adjustment):
    table = GENES.assign(EWS=HALVES, BCR=1 - HALVES)
    options = {"covariates": Z, "adjustment": adjustment}
    message = only_warning(
        sc.UndefinedStatisticWarning, lambda: screen(table, Y, strata=HALVES, **options)
    )
    assert message.startswith("2 of 5 statistics are NaN")
    assert "constant within strata (column 'EWS' of X, column 'BCR' of X)" in message
    assert "out the covariates" not in message


@pytest.mark.parametrize("adjustment", ["regression", "matching"])
@pytest.mark.parametrize("y", [Y, sc.censored(np.exp(Y), X > -1, entry=0 * Y)])
def test_each_nan_is_counted_under_its_own_cause(adjustment, y):
    y = Y if adjustment == "regression" else y
    table = GENES.assign(flat=1, twin=np.exp(Z))
    with pytest.warns(sc.UndefinedStatisticWarning) as caught:
        sc.concordance_screen(table, y, covariates=Z, adjustment=adjustment, rng=0)
    determined, constant = (str(warning.message) for warning in caught)
    assert determined.startswith("1 of 5 statistics are NaN: the covariates or strata")
    assert "(column 'twin' of X against Y) is a function of the" in determined
    assert constant.startswith("1 of 5 statistics are NaN: there is no pair to compare")
    assert "constant on the usable rows (column 'flat' of X)" in constant


@pytest.mark.parametrize("function", [sc.concordance_matrix, screen])
@pytest.mark.parametrize("layout", [np.array, sparse.csr_array])
def test_a_few_of_many_nans_are_named(function, layout):
    table = layout(np.c_[X, np.zeros((90, 600))])
    message = only_warning(
        sc.UndefinedStatisticWarning,
        lambda: function(table, np.c_[HALVES, Y > 0], n_jobs=2),
    )
    assert message.startswith("1200 of 1202")
    names = ", ".join(f"column {k} of X" for k in range(1, 6))
    assert message.endswith(f"constant on the usable rows (such as {names}).")


def test_a_doubtful_test_is_named():
    table = GENES.assign(rare=np.arange(90) % 30 == 0)
    y = pd.DataFrame({"drug": Y, "cured": np.arange(90) % 18 == 1})
    message = only_warning(
        sc.MisleadingResultWarning, lambda: screen(table, y, covariates=Z, **REGRESSION)
    )
    assert "both variables are so rare" in message
    assert message.endswith(
        "of 8 tests (column 'rare' of X against column 'cured' of Y)."
    )
    assert np.isfinite(screen(table, y, strata=pd.qcut(Z, 3)).pvalue).all()


@pytest.mark.parametrize(
    ("n", "width", "options", "least"),
    [
        (3, 1, {}, "0.1"),
        (3, 20, {"correction": None}, "0.1"),
        (6, 1500, {}, "0.0022"),
        (6, 1500, {"alternative": "greater"}, "0.0011"),
        (6, 20, {"correction": "fdr_by"}, "0.0022"),
        (6, 20, {"strata": np.arange(12) % 6}, "0.031"),
    ],
)
def test_a_screen_that_could_find_nothing_says_so(n, width, options, least, rng):
    def shifted(n, **options):
        table, group = rng.normal(size=(2 * n, width)), np.arange(2 * n) >= n
        table[:, 0] += 50 * group
        return sc.concordance_screen(table, group, rng=0, **options)

    with pytest.warns(sc.MisleadingResultWarning, match=f"be below {least}, but"):
        assert f"{shifted(n, **options).pvalue[0, 0]:.2g}" == least
    assert shifted(20, **options | {"strata": None}).adjusted_pvalue[0, 0] < 0.05


@pytest.mark.parametrize(
    ("n", "y", "options"),
    [
        (90, Y, {}),
        (12, HALVES, {}),
        (12, Y, {"correction": "holm"}),
        (12, np.c_[np.arange(90) == 0, Y], {}),
        (8, np.tile(HALVES[:, None], 9), {"correction": None}),
        (12, np.tile(HALVES[:, None], 9), {"family": "response"}),
    ],
)
def test_a_screen_without_hits_is_quiet_if_it_could_have_had_one(n, y, options):
    result = sc.concordance_screen(np.c_[X, Z][:n], y[:n], rng=0, **options)
    assert result.adjusted_pvalue.min() > 0.05


@pytest.mark.parametrize("function", [sc.concordance_test, screen])
@pytest.mark.parametrize(
    ("y", "order"),
    [
        (["NK", "B"] * 45, "B < NK."),
        (pd.Categorical(["B", "NK", "T"] * 30, ["T", "B", "NK"], True), "T < B < NK."),
        (pd.Categorical(range(90), range(89, -1, -1), True), "81 < 80 < ... < 0."),
    ],
)
def test_a_printed_result_shows_the_order_of_labels(function, y, order):
    result = function(GENES, y)
    assert order in repr(result)
    assert order.replace("<", "&lt;") in result._repr_html_()
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "ordered as" not in repr(function(GENES, Y))
