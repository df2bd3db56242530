"""`concordance_score`."""

from typing import Any

from numpy.typing import ArrayLike

from .._inputs.kernels import Kernel
from .._inputs.scoring import read_scoring_problem
from .index import compute_indices


def concordance_score(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    delta: float = 0,
    kernel: Kernel | None = None,
    predicts: str | None = None,
    sample_weight: ArrayLike | None = None,
) -> float:
    """Score predictions by their concordance with the truth; higher is better.

    Tied predictions earn half, so this is Harrell's C for a censored truth and the ROC
    AUC for a binary one. Wrap it in `sklearn.metrics.make_scorer` for model selection.

    Parameters
    ----------
    y_true : array_like
        The outcome: continuous, binary, ordinal or `censored`.
    y_pred : array_like
        The predictions. Missing values are refused in both. Of two unordered labels,
        the one that sorts last is the larger; that is the one whose probability
        scikit-learn's scorers pass, whatever order a categorical declares.
    delta : float, default 0
        Only pairs whose true values differ by more than this count.
    kernel : SigmoidKernel or callable, optional
        The weight of a pair, as a function of its difference in `y_true`.
    predicts : {"time", "risk"}, optional
        Whether a larger prediction means a larger outcome (``"time"``) or a smaller
        one (``"risk"``, as in scikit-survival's Cox models). A censored `y_true`
        requires it; otherwise the default is ``"time"``.
    sample_weight : array_like, optional
        A weight for each observation. A pair weighs the product of its two.

    Returns
    -------
    float
        Between 0 and 1, where 0.5 is chance. NaN if `y_true` orders no pair.

    Examples
    --------
    >>> from skconcord import censored, concordance_score
    >>> survival = censored([2, 4, 6, 8], observed=[1, 1, 0, 1])
    >>> concordance_score(survival, [4, 2, 3, 1], predicts="risk")
    0.8
    """
    problem = read_scoring_problem(y_true, y_pred, delta, kernel, predicts)
    score: Any = compute_indices(problem, sample_weight, force_finite=False)
    return float(1 - score if predicts == "risk" else score)
