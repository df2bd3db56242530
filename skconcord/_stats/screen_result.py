"""The result of `concordance_screen`."""

from collections import Counter
from typing import Any

import numpy as np

from .._design.base import Design
from .._engine.discovery import rank
from .._engine.pvalues import Columns
from .._inputs.grid import column_labels
from .._inputs.problem import Problem
from .._inputs.scalars import check_integer, check_number
from .._inputs.target import ClassTable
from .._utils.extras import require
from .._utils.groups import split_by_code
from .._utils.old_formats import migrate_screen
from . import display
from .base import KeepsData, name_codes
from .groups import describe_groups
from .scanpy import to_rank_genes_groups

USUAL_ALPHA = 0.05  # what counts as a hit where the user names no level
_PVALUES = "pvalue", "adjusted_pvalue", "log_pvalue", "log_pvalue_se", "zscore"
_MAX_COPIED_VALUES = 2**20  # a larger copy would rival the result itself


class ConcordanceScreenResult(KeepsData):
    """What `concordance_screen` returns.

    Each array has a row for each feature and a column for each response. The result
    keeps the data for the intervals of `to_frame`, and pickles with them. For a table
    against itself the diagonal is NaN, and a symmetric rule gives symmetric arrays.

    Attributes
    ----------
    statistic, pvalue, log_pvalue, log_pvalue_se, zscore : ndarray of shape (p, q)
        As in `ConcordanceTestResult`.
    n_obs, n_pairs, n_effective, method : ndarray of shape (p, q)
        Likewise. The method of a pair that cannot be tested is empty.
    adjusted_pvalue : ndarray of shape (p, q)
        The p-values after the correction.
    pearson, stronger : ndarray of shape (p, q), or None
        In a combined test, as in `ConcordanceTestResult`.

        .. versionadded:: 0.4.0
    features, responses : ndarray of shape (p,) and (q,)
        The names of the columns, or their numbers; or the labels of the classes.
    coefficient : str
        What `statistic` holds: "CI", "rCI", "kCI", "Pearson" or "Spearman".
    ties : str
        The tie rule that was used.

    Examples
    --------
    >>> import pandas as pd
    >>> from skconcord import concordance_screen
    >>> X = pd.DataFrame({"TP53": [3, 1, 2, 5, 4, 6], "MDM2": [6, 5, 4, 3, 2, 1]})
    >>> result = concordance_screen(X, pd.Series(range(6), name="Nutlin"))
    >>> print(result.features[result.pvalue.argmin()], result.responses)
    MDM2 ['Nutlin']
    """

    statistic: np.ndarray
    pvalue: np.ndarray
    log_pvalue: np.ndarray
    log_pvalue_se: np.ndarray
    adjusted_pvalue: np.ndarray
    zscore: np.ndarray
    n_obs: np.ndarray
    n_pairs: np.ndarray
    n_effective: np.ndarray
    method: np.ndarray
    features: np.ndarray
    responses: np.ndarray
    coefficient: str
    pearson: np.ndarray | None
    stronger: np.ndarray | None
    _alternative: str
    # A "grid"; or a table against itself, which lists no diagonal ("square"), and for a
    # symmetric test only one of each two mirrored pairs ("triangle").
    _layout: str
    _source: dict[str, Any]  # what scanpy is told of the call
    _migrate = staticmethod(migrate_screen)

    @property
    def ties(self) -> str:
        return self._problem.rule.ties

    def to_frame(
        self,
        alpha: float | None = None,
        top: int | None = None,
        confidence_level: float | None = 0.95,
        *,
        per_response: bool = False,
        groups: bool = False,
    ) -> Any:
        """Return a long table with a row for each pair, strongest first.

        Parameters
        ----------
        alpha : float, optional
            Keep the rows whose adjusted p-value is at most this.
        top : int, optional
            Keep at most this many of the strongest.
        confidence_level : float or None, default 0.95
            The coverage of the intervals. They take far longer than the tests, and are
            computed for the kept rows only. None leaves them out.
        per_response : bool, default False
            Apply `top` within each response, and list the responses in their order.
            A table against itself then lists a pair under both of its columns.

            .. versionadded:: 0.4.0
        groups : bool, default False
            Describe each pair in which a variable has two values, such as a mutation or
            a class; if both have, the response. ``n_with`` counts the rows with its
            larger value, and ``n_without`` those that they are compared to.
            ``mean_with``, ``mean_without``, ``nonzero_with`` and ``nonzero_without``
            are the other variable's unadjusted mean and share of non-zeros in each,
            unless it is censored, or dates or durations. Other pairs have NaN.

            .. versionadded:: 0.4.0

        Returns
        -------
        pandas.DataFrame
            With the columns ``feature``, ``response``, ``statistic``, ``low``,
            ``high``, ``pvalue``, ``adjusted_pvalue`` and one for each other array.
            A last column, ``ties``, names any tie rule but ``"ignore"``.

        Examples
        --------
        >>> from skconcord import concordance_screen, datasets
        >>> screen = datasets.make_drug_screen(rng=0)  # simulated
        >>> result = concordance_screen(screen.features, screen.response)
        >>> hits = result.to_frame(alpha=0.01, top=5)
        >>> print(len(hits), hits["feature"].isin(screen.biomarkers).all())
        5 True
        """
        pandas = require("pandas", "to_frame")
        if alpha is not None:
            alpha = check_number("alpha", alpha, 0, 1, closed=True)
        top = None if top is None else check_integer("top", top, 0)
        numbers = self._strongest(alpha, top, per_response)
        columns = self._identify(numbers) | self._take(["statistic"], numbers)
        if confidence_level is not None:
            tested = np.where(self.method.flat[numbers], columns["statistic"], np.nan)
            ends = self._intervals(numbers, tested, confidence_level)
            columns["low"], columns["high"] = ends
        columns |= self._take([*_PVALUES, *self._basis()], numbers)
        frame = pandas.DataFrame(columns).infer_objects()
        if groups:
            for name, values in self._describe_groups(numbers).items():
                frame[name] = values
        return display.name_index(frame, self._about())

    def to_scanpy(self) -> dict[str, Any]:
        """Return, for classes, what scanpy keeps in ``adata.uns["rank_genes_groups"]``.

        Store it there, and scanpy's ``get.rank_genes_groups_df`` and
        ``pl.rank_genes_groups_*`` work. They look for the labels in ``adata.obs``,
        under the name of the Series that was screened.

        .. versionadded:: 0.4.0

        Returns
        -------
        dict
            The scores are the z-scores, and the adjusted p-values are this screen's.
            As in scanpy, the log fold changes take the values as natural ``log1p``.

        Examples
        --------
        >>> import numpy as np
        >>> from skconcord import concordance_screen
        >>> X = np.random.default_rng(0).random((90, 3))
        >>> kind = np.array(["B", "NK", "T"])[X.argmax(axis=1)]
        >>> concordance_screen(X, kind).to_scanpy()["names"]["NK"][0]
        '1'
        """
        classes = self._problem.y.table
        if not isinstance(classes, ClassTable):
            raise ValueError(
                "to_scanpy needs a screen of classes. Pass one column of labels as Y, "
                "with target='classes'."
            )
        groups = self._describe_groups(np.arange(self.statistic.size))
        groups = {name: self._problem.arrange(own) for name, own in groups.items()}
        reference = "rest" if classes.reference is None else str(classes.reference)
        params = {"reference": reference, "method": "concordance", "layer": None}
        return to_rank_genes_groups(self, groups, {**self._source, **params})

    def _describe_groups(self, numbers: np.ndarray) -> Columns:
        used = self._design.mark_rows(self._problem.x.table.n_rows)
        return describe_groups(self._problem, used, numbers)

    def _listed(self, mirrors: bool = False) -> np.ndarray:
        """Mark the entries of the flat arrays that stand for a pair of their own."""
        p, q = self.statistic.shape
        if self._layout == "grid":
            return np.ones(p * q, bool)
        left_out = np.tri if self._layout == "triangle" and not mirrors else np.eye
        return ~left_out(p, dtype=bool).ravel()

    def _strongest(
        self, alpha: float | None, top: int | None, per_response: bool = False
    ) -> np.ndarray:
        logs = self.log_pvalue.ravel()
        kept = self._listed(mirrors=per_response)
        if alpha is not None:
            kept &= self.adjusted_pvalue.ravel() <= alpha
        if top and not per_response and top < np.count_nonzero(kept):
            # Spare the sort of the rest.
            cut = np.partition(logs[kept], top - 1)[top - 1]
            kept &= np.isnan(cut) | (logs <= cut)
        numbers = np.flatnonzero(kept)
        numbers = numbers[rank(logs[numbers], self.zscore.flat[numbers])]
        if not (per_response and len(numbers)):
            return numbers[:top]
        each = split_by_code(numbers % len(self.responses))
        return np.concatenate([numbers[places[:top]] for _, places in each])

    def _identify(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        i, j = np.divmod(numbers, max(len(self.responses), 1))
        return {"feature": self.features[i], "response": self.responses[j]}

    def _take(self, names: list[str], numbers: np.ndarray) -> Columns:
        return {name: getattr(self, name).flat[numbers] for name in names}

    def _summary(self) -> tuple[list[str], dict[str, list[str]]]:
        numbers, (p, q) = self._strongest(None, display.MAX_ROWS), self.statistic.shape
        listed = self._listed()
        hits = np.count_nonzero(listed & (self.adjusted_pvalue.ravel() <= USUAL_ALPHA))
        size = f" of {p:,} x {q:,} pairs (features x responses)"
        if self._layout != "grid":
            size = f" of {listed.sum():,} pairs among {p:,} columns"
        heading = self._heading(size, f"; {hits:,} with adjusted p <= {USUAL_ALPHA}")
        methods = display.show_counts(Counter(self.method.ravel()[listed]))
        heading.insert(1, f"p-values: {methods}")
        shown = {k: list(map(str, own)) for k, own in self._identify(numbers).items()}
        columns = self._take(["statistic", "adjusted_pvalue", *self._basis()], numbers)
        shown |= display.show_tests(columns, self.log_pvalue.flat[numbers])
        return heading, shown


def make_screen_result(
    problem: Problem, design: Design, found: Columns, layout: str
) -> ConcordanceScreenResult:
    """Arrange what the engine has found as a grid."""
    result = ConcordanceScreenResult()
    # Objects take a word each, where NumPy's text would take 44 bytes.
    result._keep(problem, design, name_codes(found, object), _MAX_COPIED_VALUES)
    if layout != "grid":
        for name in found.keys() & {"statistic", "zscore", "n_effective", "pearson"}:
            np.fill_diagonal(getattr(result, name), np.nan)
    result.features = column_labels(problem.x.table)
    result.responses = column_labels(problem.y.table)
    result.coefficient, result._layout = problem.label, layout
    return result
