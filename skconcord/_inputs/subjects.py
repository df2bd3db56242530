"""Read which rows belong together, or warn where their labels say that some do."""

from typing import Any

import numpy as np

from .._utils.warnings import MisleadingResultWarning, warn
from .containers.indexes import is_default, subject_names
from .containers.table import Table, warn_once
from .problem import Problem, missing_error
from .rows import Groups, cross, number_labels, read_factor, split_columns

_FEW_CLUSTERS = 20


def read_clusters(clusters: Any, problem: Problem, *others: Table) -> np.ndarray | None:
    """Return the cluster of each row, or -1; None if every row is independent."""
    tables = problem.x.table, *others, problem.y.table
    if clusters is None:
        _check_subjects(problem.strata, *tables)
        return None
    columns = split_columns(clusters, "clusters", *tables)
    factors = [read_factor(*column) for column in columns]
    groups = cross(factors)
    if problem.nan_policy == "raise" and (groups.codes < 0).any():
        raise missing_error("clusters")
    _check_columns(groups, factors, [name for _, name in columns])
    if groups.count == len(groups.codes):
        return None
    if groups.count < 2:
        raise ValueError(
            f"clusters has {groups.count} label(s), which leaves no independent units "
            "to compare. It should name the subject of each row, such as a patient."
        )
    if groups.count < _FEW_CLUSTERS and not _are_matched_pairs(groups, problem.strata):
        warn(
            f"There are only {groups.count} clusters. P-values cannot then be very "
            "small, and they and the intervals may be somewhat too confident. If both "
            "variables vary within a cluster, pass the labels as strata instead, to "
            "test within these subjects alone. To compare a handful of subjects with "
            "each other, give each one's mean or total to a parametric test, such as "
            "a t-test, limma or DESeq2.",
            MisleadingResultWarning,
        )
    return groups.codes


def _are_matched_pairs(clusters: Groups, strata: Groups | None) -> bool:
    """Test whether each cluster is one stratum, of at most two rows.

    A random sign then swaps the two rows, which is exact however few the pairs are.
    """
    if strata is None or np.bincount(clusters.codes[clusters.codes >= 0]).max() > 2:
        return False
    cells = cross([clusters, strata])
    return _count_on(cells, clusters) == _count_on(cells, strata) == cells.count


def _check_columns(groups: Groups, factors: list[Groups], names: list[str]) -> None:
    """Warn if several columns together separate rows that one of them joins."""
    counts = [_count_on(groups, factor) for factor in factors]
    if coarser := [count for count in counts if 1 < count < groups.count]:
        warn(
            f"The {len(factors)} columns of clusters are read as one label, so rows "
            f"are independent unless they agree in all: that makes {groups.count} "
            f"clusters. The likely unit is {names[counts.index(max(coarser))]}, with "
            f"{max(coarser)} labels. If rows that share one are related, p-values are "
            "too small: pass that column alone, and a batch as strata. If only all "
            "the columns together name a subject, join them into one.",
            MisleadingResultWarning,
        )


def _count_on(cells: Groups, factor: Groups) -> int:
    """Count the labels that a factor has on the rows of some `cells`."""
    return len(np.unique(factor.codes[cells.codes >= 0]))


def _check_subjects(strata: Groups | None, *tables: Table) -> None:
    """Warn if row labels repeat, where a p-value takes the rows as independent."""
    table = next((t for t in tables if _has_labels(t)), None)
    names = None if table is None else subject_names(table.labels)
    if table is None or names is None:
        return
    subjects = number_labels(names, table.name)
    if strata is not None and cross([strata, subjects]).count <= strata.count:
        return  # each subject is compared only with itself
    message = (
        f"The row labels of {table.name} repeat, such as "
        f"{names[names.duplicated()].dropna().tolist()[0]!r}. If they name one "
        "subject, its rows are not independent, so p-values are too small and "
        "intervals too narrow, even with the study as stratum. Pass the labels as "
        "clusters=. If they do not, drop them with reset_index(drop=True)."
    )
    warn_once(tables, "subjects", message, MisleadingResultWarning)


def _has_labels(table: Table) -> bool:
    return table.labels is not None and not is_default(table.labels)
