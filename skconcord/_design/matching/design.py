"""Adjust for covariates: cut the rows into blocks of near neighbours, as strata."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._coefficients.margin import Margin, prepare
from ..._coefficients.measure import Request
from ..._coefficients.pairing import Pairing
from ..._inputs.covariates import Covariates
from ..._inputs.options import Rule
from ..._inputs.problem import Problem
from ..._inputs.rows import Groups
from ..._inputs.values.column import Column
from ..._native.support.interrupt import checkpoint
from ..._utils.memory import check_room
from ..._utils.ranges import pieces
from ..base import Design, sort_column
from ..determined import DETERMINED, Determined
from ..measured import Measured
from .blocks import Matcher
from .cells import Cells, make_cells
from .fit import predict


class Matching(Design):
    """Compare and permute rows within blocks, which differ from response to response.

    Each response has a row in `blocks`, with a code for each observation, or -1.
    """

    is_plain = pairs_share_work = False
    row_cost = 100  # to sort x anew for each response

    def __init__(
        self,
        strata: Groups | None,
        blocks: np.ndarray,
        determined: Determined | None = None,
    ) -> None:
        super().__init__(strata)
        self.blocks, self.determined = blocks, determined

    def mark_rows(self, n_rows: int) -> np.ndarray:
        return self.blocks.max(axis=0, initial=-1) >= 0

    def prepare(self, column: Column | Margin) -> Column | Margin:
        return column

    def for_responses(self, columns: np.ndarray) -> Design:
        return Matching(None, self.blocks[columns], self.determined)

    def arrange(self, pairing: Pairing) -> Pairing:
        groups = [
            Groups(k.astype(np.intp), int(k.max(initial=0)) + 1) for k in self.blocks
        ]
        pairs = zip(pairing.i.tolist(), pairing.j.tolist(), strict=True)
        xs = [sort_column(pairing.xs[i], groups[j]) for i, j in pairs]
        ys = list(map(sort_column, pairing.ys, groups))
        return Pairing(xs, ys, np.arange(len(xs)), pairing.j, one_layout=False)

    def measure(
        self, arranged: Pairing, rule: Rule, request: Request
    ) -> Iterator[Measured]:
        (part,) = super().measure(arranged, rule, request)
        if self.determined and (found := self.determined.find(arranged)).any():
            part.estimates["statistic"][found] = np.nan
            part.estimates["zscore"][found] = np.nan
            part = part._replace(doubts={DETERMINED: found})
        yield part

    def to_plain(self, problem: Problem) -> dict[str, Any]:
        return {"kind": "matching", "blocks": self.blocks}


def match(problem: Problem, covariates: Covariates) -> Matching:
    """Make the blocks of each response."""
    table, cells = problem.y.table, make_cells(covariates, problem.strata)
    check_room(
        4 * table.n_columns * table.n_rows,
        f"Matching {table.n_rows:,} rows for each of {table.n_columns:,} responses",
        "Work on a part of the responses at a time.",
    )
    by_value = problem.rule.coefficient.uses_values
    blocks = np.empty((table.n_columns, table.n_rows), np.int32)
    for piece in pieces(table.n_columns, table.block_size):
        for index, column in zip(piece, problem.read(problem.y, piece), strict=True):
            checkpoint()
            blocks[index] = _match(column, cells, by_value)
    return Matching(problem.strata, blocks, Determined(cells.numbers))


def _match(response: Column, covariates: Cells, by_value: bool) -> np.ndarray:
    """Return the block of each row, or -1 for the rows that miss anything."""
    if not len(covariates.numbers):
        return covariates.cells
    missing = np.isnan(response.floats()) | (covariates.cells < 0)
    values = response.values
    values = np.where(missing, np.nan, values) if values.dtype.kind == "f" else values
    margin = prepare(Column(values, missing, response.observed), None)
    rows, blocks = margin.ordering.rows, np.full(len(missing), -1)
    if len(rows):
        # Gehan's scores are centred ranks where nothing is censored.
        scores = _standardise(
            values[rows] if by_value else np.subtract(*margin.sides())
        )
        cells = np.unique(covariates.cells[rows], return_inverse=True)[1]
        numbers = [_standardise(own[rows]) for own in covariates.numbers]
        index, curved = numbers[0], []
        if len(numbers) > 1:
            index, parts = predict(scores, numbers, cells)
            index = _standardise(index)
            curved = [pair for pair in zip(parts, numbers, strict=True) if pair[0]]
        blocks[rows] = Matcher(cells, index, curved, scores, by_value).best_blocks()
    return blocks


def _standardise(values: np.ndarray) -> np.ndarray:
    values = values / (abs(values).max() or 1)  # so that squares stay in range
    values = values - np.median(values)
    return values / (values.std() or 1)
