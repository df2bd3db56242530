"""Hand a problem's column pairs to workers, a block of columns at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from .._coefficients import Pair, pair_up
from .._coefficients.margin import Margin, prepare
from .._inputs.column import Column
from .._inputs.options import Rule, Variable
from .._inputs.problem import Problem
from .._inputs.rows import Groups
from .._native.interrupt import checkpoint
from .workers import chunks, run_chunks

T = TypeVar("T")


@dataclass(slots=True)
class Batch:
    """Some of a problem's pairs, with only the columns that they need.

    A variable with one column comes prepared, once for the whole problem.
    """

    numbers: Sequence[int]
    x: Margin | list[Column]
    y: Margin | list[Column]
    rule: Rule
    strata: Groups | None

    def __iter__(self) -> Iterator[Pair]:
        for x, y in zip(self._margins(self.x), self._margins(self.y), strict=True):
            checkpoint()
            yield pair_up(x, y, self.rule)

    def _margins(self, side: Margin | list[Column]) -> Iterator[Margin]:
        if isinstance(side, Margin):
            yield from [side] * len(self.numbers)
            return
        previous = None
        for column in side:
            if column is not previous:
                previous, margin = column, prepare(column, self.strata)
            yield margin


def only_pair(problem: Problem) -> Pair:
    """Return the pair of a problem that has just one."""
    x, y = _prepare_single(problem, problem.x), _prepare_single(problem, problem.y)
    return pair_up(x, y, problem.rule)


def _prepare_single(problem: Problem, variable: Variable) -> Margin:
    return prepare(problem.read(variable, [0])[0], problem.strata)


class Batcher:
    """Reads the batches of a problem."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.x, self.y = (
            _prepare_single(problem, side) if side.table.n_columns == 1 else None
            for side in (problem.x, problem.y)
        )

    def batch(self, numbers: Sequence[int]) -> Batch:
        """Read the pairs with these numbers."""
        problem = self.problem
        x = self.x or self._read(problem.x, [problem.x_columns[k] for k in numbers])
        y = self.y or self._read(problem.y, [problem.y_columns[k] for k in numbers])
        return Batch(numbers, x, y, problem.rule, problem.strata)

    def _read(self, variable: Variable, indices: list[int]) -> list[Column]:
        distinct = sorted(set(indices))
        columns = dict(
            zip(distinct, self.problem.read(variable, distinct), strict=True)
        )
        return [columns[index] for index in indices]

    def map(
        self,
        function: Callable[..., T],
        *arguments: Any,
        n_jobs: int | None = 1,
        progress: str | None = None,
    ) -> list[T]:
        """Return `function(batch, *arguments)` for batches that cover the problem."""
        problem = self.problem
        size = problem.x.table.block_size
        if problem.is_weighted:
            size = max(1, size // 8)  # these pairs are slow, so spread them finely
        return run_chunks(
            function,
            chunks(len(problem), size),
            lambda numbers: (self.batch(numbers), *arguments),
            n_jobs,
            progress,
        )
