"""How well a coefficient finds the same drug in another study."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from .._engine.workers import run_tasks
from .._inputs.scalars import check_integer, check_labelled_options
from .._stats.matrix import concordance_matrix
from .._utils.extras import require
from .._utils.version import Stamped
from .._utils.warnings import UndefinedStatisticWarning


@dataclass(frozen=True, eq=False)
class DrugRecall(Stamped):
    """What `drug_recall` returns.

    Attributes
    ----------
    ranks : pandas.DataFrame
        A row for each ``study``, ``other_study`` and ``drug`` that both have. The
        column ``overlap`` counts the cell lines in which both measured the drug. Each
        coefficient's column ranks the same drug among all of the other study's, from 0
        (the most similar) to 1; NaN where that similarity is undefined.

    Examples
    --------
    >>> import pandas as pd
    >>> from skconcord.evaluation import DrugRecall
    >>> recall = DrugRecall(pd.DataFrame({"overlap": [10, 80], "CI": [0.5, 0.1]}))
    >>> recall.area(min_overlap=50).to_dict()
    {'CI': 0.9}
    """

    ranks: Any

    def area(self, min_overlap: int = 0) -> Any:
        """Return the area under the CDF of the ranks: 1 at best, and 0.5 by chance.

        Parameters
        ----------
        min_overlap : int, default 0
            Use only the drugs with at least this many shared cell lines.

        Returns
        -------
        pandas.Series
            By the coefficients' labels.
        """
        kept = self.ranks["overlap"] >= check_integer("min_overlap", min_overlap, 0)
        return 1 - self.ranks[kept].drop(columns="overlap").mean()


def drug_recall(
    studies: Mapping[Any, Any],
    coefficients: Mapping[Any, Mapping[str, Any]],
    *,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> DrugRecall:
    """Rank each drug's match in another study among all of that study's drugs.

    Every ordered pair of studies is compared, on the cell lines that both have. A
    similarity needs three shared lines; undefined ones are left out, and ties count
    half.

    Parameters
    ----------
    studies : mapping
        From a name to a pandas frame of cell lines by drugs. Studies are aligned by
        their labels.
    coefficients : mapping
        From a label to the keyword options of `concordance_matrix`.
    {parallel}

    Returns
    -------
    DrugRecall
        With the frame ``ranks`` and the method ``area``.

    Notes
    -----
    This is the comparison of coefficients across studies in [Smirnov2021]_.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skconcord.evaluation import drug_recall
    >>> truth = np.random.default_rng(0).random((30, 5))
    >>> studies = {"a": pd.DataFrame(truth), "b": pd.DataFrame(truth**2)[::-1]}
    >>> drug_recall(studies, {"CI": {}}).area().to_dict()
    {'CI': 1.0}
    """
    pandas = require("pandas", "drug_recall")
    check_labelled_options("coefficients", coefficients)
    if "overlap" in coefficients:
        raise ValueError("The label 'overlap' is taken; rename that coefficient.")
    if not isinstance(studies, Mapping) or len(studies) < 2:
        raise ValueError("studies must map at least two names to data frames.")
    for name, frame in studies.items():
        if not isinstance(frame, pandas.DataFrame):
            raise TypeError(f"Study {name!r} must be a pandas DataFrame, with labels.")
        for labels in frame.index, frame.columns:
            if labels.has_duplicates:
                repeated = labels[labels.duplicated()][0]
                raise ValueError(f"Study {name!r} has the label {repeated!r} twice.")

    names = list(permutations(studies, 2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UndefinedStatisticWarning)
        tasks = ((1, (*map(studies.get, two), coefficients, n_jobs)) for two in names)
        progress = "pairs of studies" if verbose else None
        frames = list(run_tasks(_rank_matches, tasks, len(names), progress=progress))
    ranks = pandas.concat(frames, keys=names, names=["study", "other_study", "drug"])
    if not ranks["overlap"].any():
        raise ValueError("No two studies share both a drug and a cell line, by label.")
    return DrugRecall(ranks)


def _rank_matches(
    study: Any, other: Any, coefficients: Mapping[Any, Any], n_jobs: int | None
) -> Any:
    study, other = study.align(other, join="inner", axis=0)
    drugs = study.columns.intersection(other.columns)
    both = study[drugs].notna() & other[drugs].notna()
    out = both.sum().astype(int).to_frame("overlap")
    for label, options in coefficients.items():
        similarity = concordance_matrix(study[drugs], other, n_jobs=n_jobs, **options)
        better = similarity.rank(axis=1, ascending=False) - 1
        others = similarity.count(axis=1) - 1
        scaled = better.div(others.where(others > 0), axis=0).to_numpy(float)
        out[label] = scaled[np.arange(len(drugs)), other.columns.get_indexer(drugs)]
    return out
