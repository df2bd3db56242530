"""`pvalue_qq`."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtri, ndtri_exp

from .._inputs.scalars import check_number
from .._stats.result import ConcordanceTestResult
from .._stats.screen_result import ConcordanceScreenResult
from ._axes import Axes, add_series, axes_for_legend, next_styles, series_legend
from ._style import GREY, MANY_POINTS, PALE


def pvalue_qq(
    pvalues: Any, *, confidence_level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """Draw p-values against uniform quantiles. Points above the band are too small.

    The legend gives each set's inflation factor, lambda: the chi-squared of its median
    p-value, over that of 0.5. It is near 1 if most tests are null and calibrated. A
    confounder raises it, as do many true effects; discrete p-values lower it.

    Parameters
    ----------
    pvalues : array_like, result, or mapping from labels to them
        The p-values, or the result of `concordance_screen` or `concordance_test`. NaN
        is left out.
    confidence_level : float, default 0.95
        The pointwise coverage of the band, for the largest set. It takes the tests as
        independent.
    {ax_returns_ax}

    Examples
    --------
    >>> from skconcord import concordance_test, datasets, plot
    >>> x, y = datasets.make_bivariate_normal(50, 0, size=500, rng=0)
    >>> ax = plot.pvalue_qq({"exact": concordance_test(x, y).pvalue})
    """
    level = check_number("confidence_level", confidence_level, 0, 1)
    if not isinstance(pvalues, Mapping):
        is_screen = isinstance(pvalues, ConcordanceScreenResult)
        pvalues = {pvalues._test_name() if is_screen else "p-values": pvalues}
    sets = [_sorted_logs(own) for own in pvalues.values()]
    if not sets or not all(len(logs) and logs[-1] <= 0 for logs in sets):
        raise ValueError(
            "Each set of pvalues must have a number between 0 and 1, and no others "
            "but NaN. For log p-values, pass the result that holds them."
        )
    names = [
        f"{label} (\u03bb = {_inflation(logs):.2f})"
        for label, logs in zip(pvalues, sets, strict=True)
    ]
    band_name = f"{100 * level:g}% band"
    ax, n = axes_for_legend(ax, [band_name, *names]), max(map(len, sets))
    ranks = np.geomspace(1, n, 200)
    expected = -np.log10(ranks / (n + 1))
    band = -np.log10(stats.beta.interval(level, ranks, n + 1 - ranks))
    ax.fill_between(expected, *band, color=PALE, label=band_name)
    ax.plot(expected, expected, color=GREY, linewidth=1)
    for name, logs, style in zip(names, sets, next_styles(ax, names), strict=True):
        expected = -np.log10(np.arange(1, len(logs) + 1) / (len(logs) + 1))
        style |= {"linestyle": "", "rasterized": len(logs) > MANY_POINTS}
        if style["marker"] != "o":
            style["markerfacecolor"] = "white"
        observed = logs / -np.log(10)
        add_series(ax, name, expected, observed, markersize=3, mew=0.6, **style)
    ax.set(xlabel="expected $-\\log_{10} p$", ylabel="observed $-\\log_{10} p$")
    series_legend(ax, "upper left")
    return ax


def _sorted_logs(pvalues: Any) -> np.ndarray:
    """Return the natural logs of the p-values; infinite for one that is negative."""
    if isinstance(pvalues, ConcordanceScreenResult):
        logs = pvalues.log_pvalue.ravel()[pvalues._listed()]
    elif isinstance(pvalues, ConcordanceTestResult):
        logs = np.ravel(pvalues.log_pvalue)
    else:
        p: np.ndarray = np.ma.asarray(pvalues, float).compressed()
        logs = np.where(p < 0, np.inf, np.log(np.maximum(p, 1e-320)))
    return np.sort(logs[~np.isnan(logs)])


def _inflation(logs: np.ndarray) -> float:
    middle = logs[[(len(logs) - 1) // 2, len(logs) // 2]]
    return float(np.mean(ndtri_exp(middle - np.log(2)) ** 2) / ndtri(0.25) ** 2)
