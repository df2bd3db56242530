"""Measure many pairs of prepared variables: the Python face of a native tile."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.linear import ScoreSide
from .._native.side import CallbackSide, Side
from .._native.statistic import CallbackStatistic, Statistic
from .._native.tile import Measurer
from . import blocks, sums
from .margin import Margin


def measure(
    xs: Sequence[Margin],
    ys: Sequence[Margin],
    rule: Rule,
    *,
    tests: bool = False,
    min_rows: int = 0,
) -> np.ndarray:
    """Return a native record for each of `xs` against its fellow in `ys`.

    The margins of a side share their kernel. `tests` asks for all that a test needs.
    """
    x, y, options = xs[0], ys[0], (rule.ties, tests, min_rows)
    statistic: Statistic | None
    sides: tuple[Side, Side]
    if rule.coefficient != "concordance":
        ranked = rule.coefficient == "spearman"
        statistic, sides = None, (ScoreSide(ranked), ScoreSide(ranked))
    elif not rule.weighs(x, y):
        statistic, sides = dispatch.counter.RankStatistic(), (Side(), Side())
    elif sums.is_compiled(x, y, rule.kernel_xy):
        statistic = dispatch.sigmoid.SigmoidStatistic(x.kernel, y.kernel)
        sides = _side(x), _side(y)
    else:
        pairs = zip(xs, ys, strict=True)
        return np.concatenate([_call_back(*pair, rule, options) for pair in pairs])
    measurer = Measurer(statistic, sides[0], sides[1], *options)
    return measurer.measure([x.ordering for x in xs], [y.ordering for y in ys])


def _side(margin: Margin) -> Side:
    if margin.kernel is None:
        return Side()
    if margin.is_compiled:
        return dispatch.sigmoid.SigmoidSide(margin.kernel)
    return CallbackSide(partial(sums.own_sums, margin))


def _call_back(x: Margin, y: Margin, rule: Rule, options: tuple) -> np.ndarray:
    """Measure one pair whose weights come from Python."""
    x, y = x.restrict(y), y.restrict(x)
    statistic = CallbackStatistic(partial(blocks.sums, x, y, rule.kernel_xy))
    orderings = [x.ordering], [y.ordering]
    if rule.kernel_xy is None:
        return Measurer(statistic, _side(x), _side(y), *options).measure(*orderings)
    out = Measurer(statistic, Side(True), Side(True), *options).measure(*orderings)
    out["zscore"] = np.nan  # the variance needs weights that factor into x and y
    # Only pairs that both variables order have a weight; ties are counted.
    counter, ties = dispatch.counter.RankStatistic(), ["tied_x", "tied_y", "tied_xy"]
    out[ties] = Measurer(counter, Side(), Side(), *options).measure(*orderings)[ties]
    return out
