"""Measure many pairs of sorted variables: the Python face of a native tile."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.side import CallbackSide, Side
from .._native.statistic import CallbackStatistic, Statistic
from .._native.tile import Measurer, Tail
from . import callables, sums
from .margin import Margin
from .pairing import Pairing
from .products import make_masks, sums_by_product


@dataclass(frozen=True, slots=True)
class Request:
    """What to find out about each pair. One with fewer than `min_rows` is NaN.

    `tests` asks for all that a test needs. `max_enumerated` is the most rows, over all
    its permutations, that a pair may have if it is to be enumerated. If most pairs
    will need a saddlepoint, `solve_all` spares weighing their pairs twice. Where
    censoring follows the other variable, `censoring` says whether to "switch" to risk
    sets, or to "warn" once among `n_tests`, or to "ignore" it.
    """

    min_rows: int = 0
    tests: bool = False
    features_in_y: bool = False
    max_enumerated: float = 0
    solve_all: bool = False
    censoring: str = "ignore"
    n_tests: int = 1


class Measurement:
    """The native record of each pair, and the scratch space that made them.

    With a `tail`, each record gets its saddlepoint while its sums are at hand.
    """

    def __init__(
        self, pairing: Pairing, rule: Rule, request: Request, tail: Tail | None = None
    ) -> None:
        x, y = pairing.xs[0], pairing.ys[0]
        known = sums_by_product(pairing, rule)
        self.is_rounded = known is not None and rule.weighs(x, y)
        self.calls_back = not sums.is_compiled(x, y, rule.kernel_xy)
        self.measurer = make_measurer(pairing, rule, request)
        if not self.calls_back:
            # The masks give moments alone, and only those of the features.
            borrows = request.tests and tail is None and not request.features_in_y
            if borrows and (masks := make_masks(pairing, rule, known is not None)):
                self.measurer.set_masks(*masks)
            self.records = self.measurer.measure(request.min_rows, known, tail)
            return
        each = [None] * len(pairing) if known is None else known[:, None]
        self.records = np.concatenate(
            [
                _call_back(*pairing[k], rule, request, own, tail)
                for k, own in enumerate(each)
            ]
        )


def measure(pairing: Pairing, rule: Rule, request: Request) -> np.ndarray:
    """Return the native record of each pair."""
    return Measurement(pairing, rule, request).records


def make_measurer(pairing: Pairing, rule: Rule, request: Request) -> Measurer:
    """Choose the native parts. Those that call Python can weigh the first pair only."""
    x, y = pairing.xs[0], pairing.ys[0]
    statistic: Statistic | None
    if not rule.coefficient.counts_pairs:
        statistic = None
    elif not rule.weighs(x, y):
        statistic = dispatch.counter.RankStatistic()
    elif sums.is_compiled(x, y, rule.kernel_xy):
        statistic = dispatch.sigmoid.SigmoidStatistic(x.kernel, y.kernel)
    else:
        statistic = CallbackStatistic(partial(callables.sums, x, y, rule.kernel_xy))
    sides = make_side(x, rule), make_side(y, rule)
    xs, ys = [x.ordering for x in pairing.xs], [y.ordering for y in pairing.ys]
    measurer = Measurer(statistic, *sides, rule.ties, xs, ys, pairing.i, pairing.j)
    if request.tests:
        measurer.set_tests(request.features_in_y, request.max_enumerated)
    return measurer


def make_side(margin: Margin, rule: Rule) -> Side:
    """Return the scratch space that weighs the pairs of variables like this one."""
    if not rule.coefficient.counts_pairs:
        return dispatch.linear.ScoreSide(rule.coefficient.scores)
    if margin.kernel is None:
        return Side(by_value=rule.kernel_xy is not None)
    if margin.is_compiled:
        return dispatch.sigmoid.SigmoidSide(margin.kernel)
    return CallbackSide(
        partial(sums.marginal_sums, margin), partial(callables.bin_sums, margin)
    )


def _call_back(
    x: Margin,
    y: Margin,
    rule: Rule,
    request: Request,
    known: np.ndarray | None,
    tail: Tail | None,
) -> np.ndarray:
    """Measure one pair whose weights come from Python."""
    pairing = Pairing([x.restrict(y)], [y.restrict(x)])
    out = make_measurer(pairing, rule, request).measure(request.min_rows, known, tail)
    response = x if request.features_in_y else y
    out["keeps_response"] &= out["n_obs"] == response.ordering.size
    if rule.kernel_xy is not None:
        out["zscore"] = np.nan  # the variance needs weights that factor into x and y
        # Only pairs that both variables order have a weight; ties are counted.
        ties = ["tied_x", "tied_y", "tied_xy"]
        out[ties] = measure(pairing, Rule(), Request(tests=True))[ties]
    return out
