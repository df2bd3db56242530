"""`ReplicateKernelFitter`."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ..._inputs.containers.convert import as_container
from ..._inputs.features import match_features, read_features
from ..._inputs.replicates import (
    as_matrix,
    read_measurements,
    read_population,
    read_replicates,
)
from ..._utils.old_formats import migrate_fitter
from ..._utils.version import Stamped
from ..._utils.warnings import ReplicateFitWarning, warn
from .curves import best_threshold, fit_sigmoid, kernel_curve, mcc
from .differences import Differences

_GRID_POINTS = 200
_GRID_SHARE = 0.99  # of the population differences
_GRID_THRESHOLDS = 12  # so that very precise replicates are resolved too
_FEW_REPLICATES = 30
_POOR_FIT = 0.1  # a root-mean-square error
# The two kinds of difference are alike if their Kolmogorov distance is under its 1%
# point, which is this over the root of the number of repeats, or under a floor.
_KOLMOGOROV_POINT, _LEAST_DISTANCE = 1.5, 0.05


class ReplicateKernelFitter(Stamped, TransformerMixin, BaseEstimator):
    """Learn the threshold of rCI and the kernel of kCI from replicate measurements.

    Both compare the differences between replicates of one condition with those
    between conditions. They are in the unit of the data. A weak basis for them gets a
    `ReplicateFitWarning`.

    Attributes
    ----------
    threshold_ : float
        The difference that best tells the two kinds apart, by Matthews' correlation.
        It lies midway between two observed differences.
    kernel_ : SigmoidKernel
        The least-squares sigmoid through `kernel_curve_`.
    noise_scale_ : float
        The maximum-likelihood Laplace scale of the replicate differences.
    n_replicate_pairs_ : int
        The number of replicate differences.
    differences_ : ndarray
        An even grid of differences, on which the next four curves lie.
    replicate_cdf_, population_cdf_ : ndarray
        The share of each kind of difference that is at most this large.
    mcc_ : ndarray
        Matthews' correlation, up to a constant factor.
    kernel_curve_ : ndarray
        ``1 - (1 - replicate_cdf_) / (1 - population_cdf_)``.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray
        Their names, if they are all strings.

    Notes
    -----
    The fit follows [Smirnov2021]_. The manual's page on methods lists the departures.

    Examples
    --------
    >>> from skconcord import ReplicateKernelFitter, datasets
    >>> screen = datasets.make_drug_screen(n_features=10, rng=0)
    >>> fitter = ReplicateKernelFitter().fit(screen.replicates)
    >>> print(0.03 < fitter.threshold_ < 0.15)
    True
    >>> fitter.transform(screen.replicates).shape
    (300, 1)
    """

    _migrate = staticmethod(migrate_fitter)

    def fit(
        self,
        X: ArrayLike,
        y: Any = None,
        groups: ArrayLike | None = None,
        population: ArrayLike | None = None,
    ) -> Self:
        """Fit the threshold, the kernel and the noise scale.

        Parameters
        ----------
        X : array_like of shape (n_conditions, n_replicates), or (n_values,)
            A row for each condition, padded with NaN; or one column, with `groups`.
        y : None
            Ignored.
        groups : array_like, optional
            The condition of each row of X, in one column or several.
        population : array_like, optional
            Values whose differences stand in for those between conditions.

        Returns
        -------
        self
            The fitted estimator.
        """
        X = as_container(X, "X")
        values, conditions = read_replicates(X, groups)
        others = read_population(population, values, conditions)
        differences = Differences(values, conditions, others)
        matrix = as_matrix(X)
        match_features(self, matrix, read_features(matrix), reset=True)

        self.n_replicate_pairs_ = differences.n_replicate
        self.noise_scale_ = differences.mean_replicate_difference()
        self._noise_by_level = differences.noise_by_level()  # for the plot
        self.threshold_ = best_threshold(differences, self.noise_scale_)
        end = min(
            differences.population_quantile(_GRID_SHARE),
            _GRID_THRESHOLDS * max(self.threshold_, self.noise_scale_),
        )
        self.differences_ = np.linspace(0, end, _GRID_POINTS)
        cdfs = differences.cdfs(self.differences_)
        self.replicate_cdf_, self.population_cdf_ = cdfs
        self.mcc_, self.kernel_curve_ = mcc(*cdfs), kernel_curve(*cdfs)
        self.kernel_, error = fit_sigmoid(self.differences_, self.kernel_curve_)

        repeats = np.maximum(differences.within.sizes - 1, 0).sum()
        for doubt in self._doubts(repeats, error):
            warn(f"{doubt} See skconcord.plot.replicate_fit.", ReplicateFitWarning)
        return self

    def _doubts(self, repeats: int, error: float) -> list[str]:
        doubts = []
        if repeats < _FEW_REPLICATES:
            doubts.append(
                f"Few replicates: only {repeats} values repeat an earlier measurement, "
                "so the threshold and the kernel are noisy. Pass at least "
                f"{_FEW_REPLICATES}, such as those of more drugs."
            )
        if self.noise_scale_ == 0:
            doubts.append("The replicates are identical, so they show no noise.")
        distance = (self.replicate_cdf_ - self.population_cdf_).max()
        if distance < max(_LEAST_DISTANCE, _KOLMOGOROV_POINT / np.sqrt(repeats)):
            doubts.append(
                "The replicates are no closer than strangers (values of different "
                "conditions), so the threshold and the kernel mean little. Check that "
                "each row, or each label of groups, is one condition."
            )
        if error > _POOR_FIT:
            how = "does not converge" if np.isinf(error) else f"is off by {error:.2f}"
            doubts.append(
                f"Poor sigmoid fit: it {how}, so kernel_ is unreliable. Replicates "
                "that are shifted against each other can cause this."
            )
        return doubts

    def transform(self, X: ArrayLike) -> np.ndarray:
        """Average the replicates in each row.

        Parameters
        ----------
        X : array_like of shape (n_conditions, n_replicates)
            Padded with NaN.

        Returns
        -------
        ndarray of shape (n_conditions, 1)
            The means; NaN for a row with no value.
        """
        check_is_fitted(self)
        X = as_container(X, "X")
        matrix = as_matrix(X) if self.n_features_in_ == 1 else X
        table = read_features(matrix)
        match_features(self, matrix, table, reset=False)
        values = read_measurements(table)
        counts = np.count_nonzero(~np.isnan(values), axis=1)
        return (np.nansum(values, axis=1) / np.where(counts, counts, np.nan))[:, None]

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Name the one output column.

        Parameters
        ----------
        input_features : array_like of str, optional
            If given, the names of the columns seen in `fit`.

        Returns
        -------
        ndarray of str
            ``["mean"]``.
        """
        check_is_fitted(self)
        if input_features is not None:
            seen = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(seen, input_features):
                raise ValueError("input_features is not equal to feature_names_in_.")
            if len(input_features) != self.n_features_in_:
                raise ValueError(
                    f"input_features should have length equal to {self.n_features_in_}."
                )
        return np.array(["mean"], dtype=object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.sparse = True
        return tags
