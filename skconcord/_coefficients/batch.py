"""The pairs of a tile, measured, with the ways to ask about their nulls."""

from typing import Protocol

import numpy as np

from .._inputs.options import Rule
from .._native import dispatch
from .._native.tile import DEVIATE
from .._native.two_groups.null import TABULATED
from .._native.two_groups.tables import SortedTables, Tables
from .._utils.lazy import lazy
from .margin import Margin
from .measure import Measurement, Request, make_measurer, measure
from .pairing import Pairing


class Batch(Protocol):
    """Measured pairs, however their columns are stored.

    Each `which` holds places in `records`.
    """

    pairing: Pairing
    rule: Rule
    request: Request
    is_weighted: bool  # by a kernel
    records: np.ndarray

    def observed(self, which: np.ndarray) -> np.ndarray:
        """Return the values to look up in the pairs' own nulls."""

    def exact_tails(self, which: np.ndarray) -> np.ndarray:
        """Return the logs of the lower and upper tails where they are quick, or NaN."""

    def tables(self) -> Tables | None:
        """Return the pairs' tables of two groups by values, or None if none has one."""

    def saddlepoints(self, which: np.ndarray) -> np.ndarray:
        """Return each tail as a normal deviate, with its error."""

    def null_keys(self, which: np.ndarray) -> np.ndarray:
        """Return keys that are equal for the pairs of one call that share a null.

        A key of 0 shares with none.
        """

    def against_ranks(self, which: np.ndarray) -> tuple[np.ndarray, ...]:
        """Return the statistics, errors and keys for the shared tail, or NaN."""


class PermutationBatch:
    """Pairs whose own statistic is permuted within their own strata."""

    def __init__(self, pairing: Pairing, rule: Rule, request: Request) -> None:
        self.pairing, self.rule, self.request = pairing, rule, request
        self.is_weighted = rule.weighs(pairing.xs[0], pairing.ys[0])
        self.measured = Measurement(
            pairing, rule, request, self.tail if request.solve_all else None
        )
        self.records = self.measured.records

    @lazy
    def tail(self) -> "dispatch.saddlepoint.Saddlepoint":
        return dispatch.saddlepoint.Saddlepoint()

    def observed(self, which: np.ndarray) -> np.ndarray:
        if not (self.measured.is_rounded and len(which)):
            return self.records["statistic"][which]
        # Ties with a permutation are judged to the rounding of the permutation's sums.
        alone = (Pairing([x], [y]) for x, y in map(self.pairing.__getitem__, which))
        return np.concatenate(
            [measure(p, self.rule, Request())["statistic"] for p in alone]
        )

    def exact_tails(self, which: np.ndarray) -> np.ndarray:
        return self.measured.measurer.exact_tails(self.records, which)

    def tables(self) -> Tables | None:
        if self.is_weighted or self.rule.coefficient.name not in TABULATED:
            return None
        pairing = self.pairing
        xs, ys = ([m.ordering for m in side] for side in (pairing.xs, pairing.ys))
        tables = SortedTables(xs, ys, pairing.i, pairing.j)
        return tables if tables.has_any() else None

    def saddlepoints(self, which: np.ndarray) -> np.ndarray:
        if self.request.solve_all:
            return self.records["tail"][which]
        return self.solve(which, self.records["statistic"][which])

    def solve(self, which: np.ndarray, statistics: np.ndarray) -> np.ndarray:
        """Return the saddlepoints that some pairs would have at these statistics."""
        tail, records = self.tail, self.records
        if not self.measured.calls_back:
            return self.measured.measurer.approximate(tail, records, which, statistics)
        out = np.empty(len(which), DEVIATE)
        for k in np.unique(which):
            (x, y), own = self.pairing[k], which == k
            pairing = Pairing([x.restrict(y)], [y.restrict(x)])
            out[own] = make_measurer(pairing, self.rule, self.request).approximate(
                tail, records[k : k + 1], which[own] - k, statistics[own]
            )
        return out

    def null_keys(self, which: np.ndarray) -> np.ndarray:
        return self.measured.measurer.null_keys(self.records, which)

    def against_ranks(self, which: np.ndarray) -> tuple[np.ndarray, ...]:
        records = self.records
        if self.rule.coefficient.uses_midranks and len(which):
            # Ties move its sum of products as they move the index's C - D.
            index = measure(self.pairing.select(which), Rule(), self.request)
            step = -1 if self.request.features_in_y else 1
            lengths = [_tied_length(*self.pairing[k][::step]) for k in which]
            return (
                records["statistic"][which] * lengths,
                index["shared_error"],
                index["shared_key"],
            )
        return tuple(
            records[f"shared_{k}"][which] for k in ("statistic", "error", "key")
        )


def _tied_length(feature: Margin, response: Margin) -> float:
    """Return the length of a feature's centred midranks, over that of untied ranks."""
    feature = feature.restrict(response)
    if feature.ordering.strict:
        return 1
    scores, sizes = np.subtract(*feature.sides()), feature.sizes.astype(float)
    return np.sqrt((scores**2).sum() / ((sizes**3 - sizes).sum() / 3))
