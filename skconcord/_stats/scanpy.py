"""Write a screen of classes as scanpy's `rank_genes_groups` writes its results."""

from typing import Any

import numpy as np

from .._utils.extras import require

_PSEUDOCOUNT = 1e-9  # scanpy's, which keeps a fold change finite


def to_rank_genes_groups(
    result: Any, groups: dict[str, np.ndarray], params: dict[str, Any]
) -> dict[str, Any]:
    """Return its dictionary. `groups` has the table's columns, by [feature, class]."""
    pandas = require("pandas", "to_scanpy")
    genes, classes = list(map(str, result.features)), list(map(str, result.responses))
    for label, text in zip(result.responses, classes, strict=True):
        if not text or classes.count(text) > 1:
            raise ValueError(
                f"scanpy names each class by its label as text, but that of {label!r} "
                f"is {'shared by another' if text else 'empty'}. Rename that class."
            )
    with np.errstate(all="ignore"):  # values that are no logs may be negative or huge
        sizes = [
            np.expm1(groups[k]) + _PSEUDOCOUNT for k in ("mean_with", "mean_without")
        ]
        changes = np.log2(sizes[0] / sizes[1])
    # Like scanpy, give a gene that cannot be tested the score 0 and the p-value 1.
    scores = np.nan_to_num(result.zscore)
    fields = {
        "names": np.array(genes, object)[:, None].repeat(len(classes), axis=1),
        "scores": scores.astype(np.float32),
        "pvals": np.nan_to_num(result.pvalue, nan=1),
        "pvals_adj": np.nan_to_num(result.adjusted_pvalue, nan=1),
        "logfoldchanges": changes.astype(np.float32),
    }
    order = np.argsort(-scores, axis=0, kind="stable")
    out: dict[str, Any] = {"params": params}
    for name, values in fields.items():
        columns = np.take_along_axis(values, order, axis=0).T
        out[name] = np.rec.fromarrays(columns, [(k, values.dtype) for k in classes])
    for name, shares in ("pts", "nonzero_with"), ("pts_rest", "nonzero_without"):
        out[name] = pandas.DataFrame(groups[shares], genes, classes)
    return out
