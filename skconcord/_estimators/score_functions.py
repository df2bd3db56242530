"""The selector's tests as score functions, for `SelectKBest` and its kin."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.coefficients import reported_coefficient
from .._inputs.features import check_stripped_order
from .selector import ConcordanceTest


def concordance_regression(
    X: ArrayLike, y: ArrayLike, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Score each feature, for `SelectKBest`, `SelectFdr` and their kin.

    Parameters
    ----------
    {X_features}
    y : array_like of shape (n_samples,)
        The response, whose values are ordered. For classes, use `concordance_classif`.
    **options
        `strata`, `covariates`, `clusters`, and the parameters of `ConcordanceTest`
        that shape its tests; the seed may be `random_state` or `rng`. Bind them with
        `functools.partial`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        The absolute z-scores, so negative markers rank too. 0 if untestable, or if
        against a one-sided alternative.
    pvalues : ndarray of shape (n_features,)
        The unadjusted p-values; 1 if untestable.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skconcord import concordance_regression
    >>> X = np.random.default_rng(0).normal(size=(100, 20))
    >>> SelectKBest(concordance_regression, k=1).fit(X, -X[:, 3]).get_support(True)
    array([3])
    """
    fitted = _fit(X, y, "ordered", options)
    scores = np.nan_to_num(fitted.scores_)
    if fitted.alternative != "two-sided":
        check_stripped_order(y)
        chance = reported_coefficient(fitted.coefficient).chance
        positive = fitted.statistics_ > chance
        if fitted.pearson_ is not None:
            by_values = fitted.stronger_ == "pearson"
            positive[by_values] = fitted.pearson_[by_values] > 0
        scores[positive != (fitted.alternative == "greater")] = 0
    return scores, np.nan_to_num(fitted.pvalues_, nan=1)


def concordance_classif(
    X: ArrayLike, y: ArrayLike, **options: Any
) -> tuple[np.ndarray, np.ndarray]:
    """Score each feature for classes, for `SelectKBest`, `SelectFdr` and their kin.

    Each class is tested against all the others, by the ROC AUC.

    Parameters
    ----------
    {X_features}
    y : array_like of shape (n_samples,)
        The class of each row, as labels of any kind.
    **options
        As in `concordance_regression`.

    Returns
    -------
    scores : ndarray of shape (n_features,)
        Ranks, from 1 for the last feature that is picked when the classes take turns.
        So `SelectKBest` keeps what `ConcordanceTest` would. 0 if untestable.
    pvalues : ndarray of shape (n_features,)
        The p-value of each feature's best class, times the number of classes; not
        adjusted for the number of features. 1 if untestable.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.feature_selection import SelectKBest
    >>> from skconcord import concordance_classif
    >>> X = np.random.default_rng(0).normal(size=(100, 20))
    >>> y = X[:, [3, 7, 11]].argmax(axis=1)
    >>> SelectKBest(concordance_classif, k=3).fit(X, y).get_support(True)
    array([ 3,  7, 11])
    """
    fitted = _fit(X, y, "classes", options)
    picks, scores = fitted._picks(), np.zeros(fitted.n_features_in_)
    scores[picks] = np.arange(len(picks), 0, -1)
    return scores, np.nan_to_num(fitted.pvalues_, nan=1)


def _fit(X: Any, y: Any, target: str, options: dict[str, Any]) -> ConcordanceTest:
    if unused := sorted(options.keys() & {"alpha", "correction", "k", "target"}):
        raise TypeError(
            f"{unused[0]} belongs to the selector, not to its score function."
        )
    of_rows = [options.pop(name, None) for name in ("strata", "covariates", "clusters")]
    if "rng" in options and "random_state" not in options:
        options["random_state"] = options.pop("rng")
    selector = ConcordanceTest(target=target, correction=None, **options)
    return selector.fit(X, y, *of_rows)
