"""`replicate_fit`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._estimators.replicates.fitter import ReplicateKernelFitter
from ._axes import Axes, new_axes, series_legend
from ._style import DARK, GREY, LOOKS, PALE

# The threshold belongs to rCI, and the kernel to kCI.
_THRESHOLD: dict[str, Any] = {"color": LOOKS["rCI"].color, "linestyle": "--"}
_KERNEL = LOOKS["kCI"].color


def replicate_fit(
    fitter: ReplicateKernelFitter, *, ax: Axes | Sequence[Axes] | None = None
) -> Axes:
    """Draw, in four panels, how the threshold and the kernel come from the replicates.

    The first has the differences between replicates and between conditions. The second
    has Matthews' correlation (MCC), which peaks at the threshold that best tells the
    two apart. The third has the kernel. The last has the noise against the level of the
    response: one threshold suits the data if that curve is about flat.

    Parameters
    ----------
    fitter : ReplicateKernelFitter
        Fitted. One that was stored before it kept the noise by level must be fitted
        again for the last panel.
    ax : matplotlib.axes.Axes, or four of them, optional
        Where to draw. One Axes gets the first three panels' curves together.

    Returns
    -------
    matplotlib.axes.Axes
        The first of the axes drawn on. Its ``figure`` has them all.

    Examples
    --------
    >>> from skconcord import ReplicateKernelFitter, datasets, plot
    >>> replicates = datasets.make_drug_screen(n_features=10, rng=0).replicates
    >>> ax = plot.replicate_fit(ReplicateKernelFitter().fit(replicates))
    >>> len(ax.figure.axes)
    4
    """
    if not isinstance(fitter, ReplicateKernelFitter):
        kind = type(fitter).__name__
        raise TypeError(f"fitter must be a fitted ReplicateKernelFitter; got a {kind}.")
    check_is_fitted(fitter)
    given: Any = new_axes(150, 440, nrows=2, ncols=2) if ax is None else ax
    panels = np.ravel(given).tolist()
    if len(panels) not in (1, 4):
        raise ValueError(f"ax must be one Axes or four; got {len(panels)}.")

    if len(panels) == 1:
        for draw in _draw_differences, _draw_mcc, _draw_kernel:
            draw(fitter, panels[0])
        _finish(fitter, panels[0], "share or weight", None)
        return panels[0]
    _draw_differences(fitter, panels[0])
    _finish(fitter, panels[0], "cumulative share of pairs", "lower right")
    _draw_mcc(fitter, panels[1])
    _finish(fitter, panels[1], "MCC, relative to its peak", "best")
    _draw_kernel(fitter, panels[2])
    _finish(fitter, panels[2], "weight of a pair", "best")
    _draw_noise(fitter, panels[3])
    return panels[0]


def _draw_differences(fitter: ReplicateKernelFitter, ax: Axes) -> None:
    grid = fitter.differences_
    ax.plot(grid, fitter.replicate_cdf_, color=DARK, label="replicates")
    ax.plot(grid, fitter.population_cdf_, color=GREY, label="population")


def _draw_mcc(fitter: ReplicateKernelFitter, ax: Axes) -> None:
    relative = fitter.mcc_ / (np.nanmax(np.abs(fitter.mcc_), initial=0) or 1)
    ax.plot(fitter.differences_, relative, color=_THRESHOLD["color"], label="MCC")


def _draw_kernel(fitter: ReplicateKernelFitter, ax: Axes) -> None:
    grid, observed = fitter.differences_, fitter.kernel_curve_
    ax.plot(grid, observed, ".", color=_KERNEL, markersize=2, label="kernel, observed")
    ax.plot(grid, fitter.kernel_(grid), color=_KERNEL, label="kernel, fitted")


def _finish(
    fitter: ReplicateKernelFitter, ax: Axes, ylabel: str, loc: str | None
) -> None:
    threshold = fitter.threshold_
    ax.axvline(threshold, label=f"threshold {threshold:.3g}", **_THRESHOLD)
    ax.update_datalim([(0, 0), (0, 1)])
    ax.autoscale_view()
    ax.set(xlabel="absolute difference", ylabel=ylabel)
    ax.set_xlim(0, max(fitter.differences_[-1], 1.05 * threshold))
    series_legend(ax, loc)


def _draw_noise(fitter: ReplicateKernelFitter, ax: Axes) -> None:
    level, low, median, high = fitter._noise_by_level.T
    if not len(level):
        ax.set_axis_off()
        advice = "Fit again to see the noise\nagainst the response's level."
        ax.text(0.5, 0.5, advice, ha="center", va="center", transform=ax.transAxes)
        return
    ax.plot(level, median, "o-", color=DARK, markersize=3, label="median")
    ax.fill_between(level, low, high, color=PALE, label="middle half")
    ax.axhline(fitter.threshold_, label="threshold", **_THRESHOLD)
    ax.set(xlabel="mean of the replicates", ylabel="difference between replicates")
    ax.set_ylim(0, 1.45 * max(high.max(), fitter.threshold_))
    series_legend(ax, "upper left")
