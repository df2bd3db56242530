"""`ConcordanceTest`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri_exp
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from .._engine.combined import choose_designs
from .._engine.corrections import CORRECTIONS, adjust
from .._engine.discovery import discover, rank
from .._inputs.coefficients import reported_coefficient
from .._inputs.containers.convert import as_container, fill_missing, to_array
from .._inputs.features import (
    match_features,
    read_features,
    read_screen,
    suits_sklearn,
    take_columns,
)
from .._inputs.grid import column_labels
from .._inputs.kernels import Kernel
from .._inputs.options import coefficient_label
from .._inputs.scalars import ALTERNATIVES, check_choice, check_integer, check_number
from .._inputs.target import ClassTable
from .._nulls.choose import choose_method
from .._stats.base import name_codes
from .._stats.display import name_index
from .._stats.wording import find_wording, table_attrs
from .._utils.extras import require
from .._utils.old_formats import migrate_selector
from .._utils.version import Stamped
from .._utils.warnings import AmbiguousInputWarning, warn
from .turns import keep_best_class, take_turns


class ConcordanceTest(Stamped, SelectorMixin, BaseEstimator):
    """Select the features that are associated with a response.

    Each column is tested against y, as by `concordance_test`, on the rows that both
    have. A column that cannot be tested is never kept, and does not count as a test.

    With classes, each is tested against the rest. A feature has the results of its best
    class, with the p-value times the number of classes. A few whole numbers in y get a
    warning, unless `target` says whether they are ordered.

    Parameters
    ----------
    {pair_options}
    {target}
    {tested_coefficient}
    {adjustment}
    {alternative}
    {method}
    alpha : float, default 0.05
        Keep the features whose adjusted p-value is at most this.
    {correction}
    k : int or "all", optional
        Keep the k strongest features instead: by p-value, then by absolute z-score.
        Classes take turns to pick theirs. ``"all"`` keeps every feature that can be
        tested.
    random_state : int, Generator or RandomState, optional
        The seed. One seed gives one result. By default it is drawn from NumPy's global
        generator, as in scikit-learn.
    {parallel}

    Attributes
    ----------
    statistics_ : ndarray of shape (n_features,)
        The index or correlation of each feature.
    scores_ : ndarray of shape (n_features,)
        The absolute z-scores. With `kernel_xy`, those of a normal with the p-value.
    pvalues_, log_pvalues_, adjusted_pvalues_ : ndarray of shape (n_features,)
        The p-values, their natural logs and their adjusted values; NaN if untestable.
    log_pvalues_se_ : ndarray of shape (n_features,)
        The standard errors of `log_pvalues_`.
    methods_ : ndarray of shape (n_features,)
        What gave each p-value.
    n_obs_, n_pairs_, n_effective_ : ndarray of shape (n_features,)
        The rows used for each feature, the pairs that count, and the observations
        that carry the statistic.
    best_classes_ : ndarray of shape (n_features,) or None
        The label of each feature's best class, which is None if it is untestable. Of
        two classes in a two-sided test, it is the one with the larger values. None for
        an ordered response.
    pearson_, stronger_ : ndarray of shape (n_features,) or None
        In a combined test: Pearson's coefficient, and the test that gave the score and
        the method, "concordance" or "pearson". `statistics_` has the index.

        .. versionadded:: 0.4.0
    ties_ : str
        The tie rule that was used.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they are all strings.

    Examples
    --------
    >>> import numpy as np
    >>> from skconcord import ConcordanceTest
    >>> X = np.random.default_rng(0).normal(size=(100, 50))
    >>> y = X[:, 7] - X[:, 31]
    >>> selector = ConcordanceTest(delta_y=0.5, alpha=0.001, random_state=0).fit(X, y)
    >>> selector.get_support(indices=True)
    array([ 7, 31])
    """

    _migrate = staticmethod(migrate_selector)

    def __init__(
        self,
        *,
        delta_x: ArrayLike = 0,
        delta_y: ArrayLike = 0,
        kernel_x: Kernel | None = None,
        kernel_y: Kernel | None = None,
        kernel_xy: Kernel | None = None,
        ties: str | None = None,
        target: str = "auto",
        adjustment: str | None = None,
        coefficient: str = "concordance",
        alternative: str = "two-sided",
        method: Any = "auto",
        alpha: float = 0.05,
        correction: str | None = "fdr_bh",
        k: int | str | None = None,
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: bool = False,
    ) -> None:
        self.delta_x = delta_x
        self.delta_y = delta_y
        self.kernel_x = kernel_x
        self.kernel_y = kernel_y
        self.kernel_xy = kernel_xy
        self.ties = ties
        self.target = target
        self.adjustment = adjustment
        self.coefficient = coefficient
        self.alternative = alternative
        self.method = method
        self.alpha = alpha
        self.correction = correction
        self.k = k
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        strata: ArrayLike | None = None,
        covariates: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
    ) -> Self:
        """Test each column of X against y.

        Parameters
        ----------
        {X_features}
        y : array_like of shape (n_samples,)
            The response: continuous, binary (any two labels), ordinal or `censored`; or
            the class of each row.
        strata : array_like of shape (n_samples,), optional
            Compare observations only within these groups, such as tissues.
        {covariates}
        {clusters}

        Returns
        -------
        self
            The fitted selector.
        """
        self._check_selection()
        check_choice("alternative", self.alternative, ALTERNATIVES)
        check_choice("correction", self.correction, CORRECTIONS)
        names = ["delta_x", "delta_y", "kernel_x", "kernel_y", "kernel_xy"]
        names += ["ties", "coefficient"]
        options = {name: getattr(self, name) for name in names}
        X = as_container(X, "X")
        problem = read_screen(X, y, self.target, strata, options)
        match_features(self, X, problem.x.table, reset=True)
        if (rng := self.random_state) is None:
            rng = check_random_state(None)
        method, seed = choose_method(self.method, problem, rng, "random_state")
        found = discover(
            problem,
            choose_designs(problem, covariates, self.adjustment, clusters),
            method,
            self.alternative,
            self.correction,
            seed,
            self.n_jobs,
            self.verbose,
        )

        if self.kernel_xy is not None:
            found["zscore"] = ndtri_exp(found["log_pvalue"] - np.log(2))
        self.ties_, self._wording = problem.rule.ties, find_wording(problem)
        self.best_classes_: np.ndarray | None = None
        self._turns: np.ndarray | None = None
        if isinstance(problem.y.table, ClassTable):
            found = {name: problem.arrange(values) for name, values in found.items()}
            self._turns = take_turns(found["log_pvalue"], found["zscore"])
            found, best = keep_best_class(found, self.alternative)
            self.best_classes_ = column_labels(problem.y.table)[best]
            self.best_classes_[np.isnan(found["pvalue"])] = None
        found, scores = name_codes(found), np.abs(found["zscore"])
        self.statistics_, self.n_obs_ = found["statistic"], found["n_obs"]
        self.n_pairs_, self.n_effective_ = found["n_pairs"], found["n_effective"]
        self.scores_ = np.where(np.isnan(found["pvalue"]), np.nan, scores)
        self.pvalues_, self.log_pvalues_ = found["pvalue"], found["log_pvalue"]
        self.log_pvalues_se_ = found["log_pvalue_se"]
        labels = problem.x.table.names  # unlike feature_names_in_, of any type
        self._column_labels = None if labels is None else list(labels)
        self.methods_ = found["method"]
        self.pearson_, self.stronger_ = found.get("pearson"), found.get("stronger")
        self.adjusted_pvalues_ = adjust(self.pvalues_, self.correction)
        return self

    def transform(self, X: ArrayLike) -> Any:
        """Keep the selected features.

        Parameters
        ----------
        X : array_like, data frame or sparse matrix of shape (n_samples, n_features)
            The features, in the order of `fit`.

        Returns
        -------
        ndarray or sparse matrix of shape (n_samples, n_selected_features)
            The selected columns, with NaN for masked values.
        """
        check_is_fitted(self)
        data = as_container(X, "X")
        if suits_sklearn(data):
            kept = super().transform(data)
            self._check_column_order(getattr(data, "columns", None))
            return kept
        table = read_features(data)
        match_features(self, data, table, reset=False)
        self._check_column_order(table.names)
        columns = self.get_support(indices=True).tolist()
        if not columns:
            warn("No features were selected: no column passed the test.", UserWarning)
        return take_columns(data, table, columns)

    def inverse_transform(self, X: ArrayLike) -> Any:
        """Put columns of zeros in place of the features that were not selected.

        Parameters
        ----------
        X : array_like of shape (n_samples, n_selected_features)
            The selected features, with no missing or masked value.

        Returns
        -------
        ndarray or sparse matrix of shape (n_samples, n_features)
            All the columns.
        """
        data = as_container(X, "X")
        if not suits_sklearn(data):
            data = fill_missing(to_array(data, "X"))
        return super().inverse_transform(data)

    def to_frame(self) -> Any:
        """Return the results as a pandas frame, strongest feature first.

        Returns
        -------
        pandas.DataFrame
            Indexed by feature name, with the columns ``statistic``, ``score``,
            ``pvalue``, ``log_pvalue``, ``adjusted_pvalue``, ``n_obs``, ``selected``,
            ``log_pvalue_se``, ``method``, ``n_pairs`` and ``n_effective``. With
            classes, ``class`` comes first. A combined test adds ``pearson`` and
            ``stronger``. A last column, ``ties``, names any tie rule but ``"ignore"``.
        """
        check_is_fitted(self)
        pandas = require("pandas", "to_frame")
        names = self._column_labels
        if names is None:
            names = [f"x{column}" for column in range(self.n_features_in_)]
        columns = {
            "statistic": self.statistics_,
            "score": self.scores_,
            "pvalue": self.pvalues_,
            "log_pvalue": self.log_pvalues_,
            "adjusted_pvalue": self.adjusted_pvalues_,
            "n_obs": self.n_obs_,
            "selected": self.get_support(),
            "log_pvalue_se": self.log_pvalues_se_,
            "method": self.methods_,
            "n_pairs": self.n_pairs_,
            "n_effective": self.n_effective_,
        }
        if self.stronger_ is not None:
            columns |= {"pearson": self.pearson_, "stronger": self.stronger_}
        if self.best_classes_ is not None:
            columns = {"class": self.best_classes_} | columns
        frame = pandas.DataFrame(columns, index=pandas.Index(names))
        if frame.index.nlevels == 1:
            frame.index.name = "feature"
        about = table_attrs(self._label(), self.ties_, self._wording)
        return name_index(frame, about).iloc[self._ranking()]

    def _label(self) -> str:
        kernels = self.kernel_x, self.kernel_y, self.kernel_xy
        coefficient = reported_coefficient(self.coefficient)
        return coefficient_label(coefficient, self.delta_x, self.delta_y, *kernels)

    def _check_selection(self) -> None:
        check_number("alpha", self.alpha, 0, 1, closed=True)
        if isinstance(self.k, str):
            if self.k != "all":
                raise ValueError(f"k must be an integer or 'all'; got {self.k!r}.")
        elif self.k is not None:
            check_integer("k", self.k, 0)

    def _check_column_order(self, labels: Any) -> None:
        """Check the names that scikit-learn ignores, because they are not text."""
        seen = self._column_labels
        if labels is None or seen is None:
            return
        if list(labels) != seen and set(labels) == set(seen):
            warn(
                "X has the columns seen in fit in another order, but they are selected "
                "by position. Reorder them, or confirm the positions with to_numpy().",
                AmbiguousInputWarning,
            )

    def _ranking(self) -> np.ndarray:
        return rank(self.log_pvalues_, self.scores_)

    def _picks(self) -> np.ndarray:
        """Return the testable features, in the order in which `k` keeps them."""
        if self._turns is not None:
            return self._turns
        return self._ranking()[: np.count_nonzero(~np.isnan(self.pvalues_))]

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        self._check_selection()
        if self.k is None:
            return self.adjusted_pvalues_ <= self.alpha
        mask = np.zeros(len(self.pvalues_), dtype=bool)
        mask[self._picks()[: None if self.k == "all" else int(self.k)]] = True
        return mask

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "adjusted_pvalues_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
