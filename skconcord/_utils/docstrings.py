"""Parameter descriptions and references that several public names share."""

import re
from textwrap import dedent, indent

from .references import REFERENCES

_SHARED = {
    "x_y": """
        x, y : array_like
            Paired observations along `axis`. The other axes broadcast, and a 1-D
            argument lies along `axis`. Either may be `censored`.""",
    "pair_options": """
        delta_x, delta_y : float or array_like, default 0
            A variable orders a pair only when ``abs(a - b) > delta``, evaluated in
            float64 (exactly for integers). A number, or one for each column. A Series
            is matched to named columns by label.
        kernel_x, kernel_y : SigmoidKernel or callable, optional
            The weight of an ordered pair, as a vectorised function of ``abs(a - b)``.
        kernel_xy : callable, optional
            A general weight ``f(abs(dx), abs(dy))``. It excludes the other thresholds
            and kernels, and needs ``ties="ignore"``.
        ties : {"ignore", "half_x", "half_y", "half"}, optional
            The pairs in the denominator: those that both variables order; that y
            orders (Harrell's C, ROC AUC); that x orders; or all (Kendall's tau-a). The
            default is ``"ignore"``, except for classes, where it is ``"half_x"``.""",
    "target": """
        target : {"auto", "ordered", "classes"}, default "auto"
            With ``"classes"``, each label of the response is tested against all the
            others. ``"auto"`` does so for three or more words or unordered categories.
            It takes numbers and numerals as ordered.""",
    "strata": """
        strata : array_like, optional
            A label for each observation, in one column, or in a frame, list or dict of
            several. Pairs are formed, and permutations drawn, only within a stratum. A
            missing label counts as a missing value.""",
    "covariates": """
        covariates : array_like or data frame, optional
            Columns to adjust for, also in a list or a dict: numbers, dates, categories
            or text. A missing covariate counts as a missing value.""",
    "adjustment": """
        adjustment : {"regression", "matching"}, optional
            How to adjust for `covariates`. Prefer ``"regression"``: it takes them out
            of both variables' pair scores, and permutes what is left. The statistic is
            then a partial correlation, on the index's scale for an index, and the null
            is approximate. ``"matching"`` compares each row only with others that have
            nearly the same covariates. It counts real pairs and assumes no curve, so it
            suits one covariate in many rows; but it loses power, and can be far off
            with several. None is matching, with a warning where that serves poorly.""",
    "clusters": """
        clusters : array_like, optional
            A label for the rows that belong together, such as a patient's visits or a
            donor's cells. The statistic is unchanged; its p-value, standard error and
            interval take the clusters as the independent units. If a variable is
            constant in each, the p-value weighs their means by their precision, so
            their sizes may differ between groups. Several columns are read as one
            label, and a missing label counts as a missing value.""",
    "tau_ipcw": """
        tau : float, optional
            With a censored outcome, count only the pairs whose earlier event is before
            this time.
        ipcw : bool or censored array, default False
            Weigh each pair by the inverse of its chance of escaping censoring, as
            Uno's C does. True estimates one censoring curve from the outcome; a
            censored outcome, such as the training set's, supplies it instead. Choose
            a `tau` at which many are still followed. It excludes a kernel on time.""",
    "coefficient": """
        coefficient : {"concordance", "pearson", "spearman"}, default "concordance"
            The correlations take no threshold, kernel, tie rule or censoring.""",
    "tested_coefficient": """
        coefficient : str, default "concordance"
            ``"concordance"``, ``"pearson"``, ``"spearman"`` or ``"combined"``. The
            correlations take no threshold, kernel, tie rule or censoring.
            ``"combined"`` tests by the index, which finds a broad shift, and by
            Pearson's coefficient, which finds a few strong responders. Its p-value is
            Simes': the larger of the two, or twice the smaller if that is less. A
            column with censored or infinite values is tested by the index alone.

            .. versionadded:: 0.4.0
                ``"combined"``.""",
    "alternative": """
        alternative : {"two-sided", "less", "greater"}, default "two-sided"
            Two-sided is twice the smaller tail, capped at 1.""",
    "method": """
        method : str or method object, default "auto"
            ``"auto"``, ``"exact"``, ``"saddlepoint"``, ``"asymptotic"``, ``"noether"``,
            or an instance of `scipy.stats.PermutationMethod`, `BesagClifford`,
            `QuickStop` or `MultilevelSplitting`. ``"auto"`` is exact where it can be,
            else takes the saddlepoint where that is precise, and else samples.""",
    "correction": """
        correction : str or None, default "fdr_bh"
            The adjustment for multiple tests: ``"fdr_bh"``, ``"fdr_by"``, ``"holm"``,
            ``"bonferroni"`` or None.""",
    "axis": """
        axis : int or None, default 0
            The axis of the observations. None ravels the arguments.
        keepdims : bool, default False
            Keep `axis` in the result, with length 1.""",
    "nan_policy": """
        nan_policy : {"propagate", "omit", "raise"}, default "propagate"
            With a missing value: return NaN, use the complete rows, or raise.""",
    "rng": """
        rng : int or numpy.random.Generator, optional
            The seed of the p-values that are sampled. One seed gives one result.""",
    "parallel": """
        n_jobs : int, optional
            The number of joblib workers, which are threads by default. It bounds
            BLAS's threads too, and changes no result beyond rounding.
        verbose : bool, default False
            Show a progress bar, which needs tqdm.""",
    "confidence_level": """
        confidence_level : float, default 0.95
            The coverage to aim for.""",
    "X_features": """
        X : array_like, data frame or sparse matrix of shape (n_samples, n_features)
            The features, or an AnnData that holds them. They may be on disk.""",
    "size_rng_returns_x_y": """
        size : int, optional
            Draw this many independent data sets, as columns.
        rng : int or numpy.random.Generator, optional
            The seed.

        Returns
        -------
        x, y : ndarray of shape (n,) or (n, size)
            The paired values.""",
    "ax_returns_ax": """
        ax : matplotlib.axes.Axes, optional
            Where to draw.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.""",
}


def expand_docstring(text: str | None) -> str | None:
    """Fill in each line that is a `{name}` alone, and list the works that are cited."""
    if text is None:
        return None

    def expand(match: re.Match[str]) -> str:
        return indent(dedent(_SHARED[match[2]]).strip(), match[1])

    text = re.sub(r"^( *)\{(\w+)\}$", expand, text, flags=re.M)
    if cited := dict.fromkeys(re.findall(r"\[(\w+)\]_", text)):
        section = "References\n----------\n"
        for label in cited:
            entry = indent(dedent(REFERENCES[label]), "   ").strip()
            section += f".. [{label}] {entry}\n"
        last = r"^( *)Examples$"
        text = re.sub(
            last, lambda m: f"{indent(section, m[1])}\n{m[0]}", text, flags=re.M
        )
    return text
