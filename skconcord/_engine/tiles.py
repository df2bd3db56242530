"""Cut a problem into tiles of column pairs, and hand them to workers."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._coefficients import Pair, pair_up
from .._coefficients.margin import Margin, prepare
from .._coefficients.pairing import Pairing
from .._coefficients.products import MIN_COLUMNS
from .._coefficients.sparse import TwoGroups
from .._design.base import Design
from .._inputs.kernels import CheckedKernel
from .._inputs.options import Rule, Variable
from .._inputs.problem import Problem
from .._utils.groups import split_by_code
from .sparse import read_binary_responses, sparse_pairings
from .workers import count_workers, run_tasks

T = TypeVar("T")

_MAX_PAIRS = 2**13  # in a tile, unless it is summed as a product
_MAX_PRODUCT = 2**18
_PAIRS_PER_ROW = 160  # in a product's tile: short columns gain little from a large one
_MAX_HELD = 512  # columns of the narrower side in a tile
_MAX_VALUES = 2**20  # on each side of a product
_TILE_COST, _MIN_TILE_COST = 1e8, 2e5  # nominal nanoseconds
_TILES_PER_WORKER = 4
_PAIR_COST, _ROW_COST = 1000, 15  # nominal nanoseconds, to measure a pair and each row
_SIGMOID_COST = 3000  # the most that a row adds, since large strata are expanded
_PRODUCT_BLOCKS = 4  # of columns, on the wide side of a product
_FEW_RESPONSES = 16  # with fewer, scores at half the width are as quick in less memory
_LEAST_WIDTH = 32  # columns; a narrower product is made square instead


@dataclass(slots=True)
class Tile:
    """Some of a problem's pairs, by their `numbers`, with only what they need.

    `x_columns` and `y_columns` place the variables of `pairing` in their tables.
    A variable that other tiles need too comes prepared; the worker prepares the rest.
    """

    numbers: np.ndarray
    pairing: Pairing
    x_columns: np.ndarray
    y_columns: np.ndarray
    rule: Rule
    design: Design

    def columns(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the column of x, and of y, of the pairs at some places."""
        i, j = self.pairing.i[places], self.pairing.j[places]
        return self.x_columns[i], self.y_columns[j]

    def arrange(self) -> Pairing:
        """Sort the variables, as the design compares their rows."""
        return self.design.arrange(self.pairing)


class _Block(NamedTuple):
    """Some columns of one table, and their variables."""

    columns: np.ndarray
    variables: list[Any]

    def part(self, span: slice) -> "_Block":
        return _Block(self.columns[span], self.variables[span])


def _make_tile(
    problem: Problem,
    design: Design,
    numbers: np.ndarray,
    x: _Block,
    y: _Block,
    i: np.ndarray,
    j: np.ndarray,
) -> Tile:
    return Tile(
        numbers=numbers,
        pairing=Pairing(x.variables, y.variables, i, j),
        x_columns=x.columns,
        y_columns=y.columns,
        rule=problem.rule,
        design=design.for_responses(y.columns),
    )


def only_margins(problem: Problem) -> tuple[Margin, Margin]:
    """Sort the variables of a problem that has just one pair."""
    (x,), (y,) = problem.read(problem.x, [0]), problem.read(problem.y, [0])
    return prepare(x, problem.strata), prepare(y, problem.strata)


def only_pair(problem: Problem) -> Pair:
    """Return the pair of a problem that has just one."""
    return pair_up(*only_margins(problem), problem.rule)


def map_tiles(
    problem: Problem,
    design: Design,
    function: Callable[..., T],
    *arguments: Any,
    triangle: bool = False,
    n_jobs: int | None = 1,
    progress: str | None = None,
) -> Iterator[T]:
    """Yield `function(tile, *arguments)` for each tile.

    `triangle` is for a table against itself: it skips the pairs below the diagonal.
    """
    tiles: Iterable[Tile]
    if (size := len(problem)) == 1:
        first = np.zeros(1, np.intp)
        x, y = (_Block(first, problem.read(v, [0])) for v in (problem.x, problem.y))
        tiles = [_make_tile(problem, design, first, x, y, first, first)]
    elif (responses := read_binary_responses(problem, design)) is not None:
        tiles = _sparse_tiles(problem, design, responses)
    else:
        grid = _Grid(problem, design, triangle, count_workers(n_jobs))
        tiles, size = grid.tiles(), grid.size
    tasks = ((len(tile.numbers), (tile, *arguments)) for tile in tiles)
    return run_tasks(function, tasks, size, n_jobs, progress)


def _sparse_tiles(
    problem: Problem,
    design: Design,
    responses: TwoGroups,
    numbers: np.ndarray | None = None,
) -> Iterator[Tile]:
    y_columns = np.arange(len(responses))
    for own, x_columns, pairing in sparse_pairings(problem, responses, numbers):
        yield Tile(own, pairing, x_columns, y_columns, problem.rule, design)


def pick_tiles(problem: Problem, design: Design, numbers: np.ndarray) -> Iterator[Tile]:
    """Yield the tiles of any pairs, given in increasing order."""
    if (responses := read_binary_responses(problem, design)) is not None:
        return _sparse_tiles(problem, design, responses, numbers)
    # Sides are as wide as in a product, and a response's pairs lie together.
    x, y = (np.unique(own, return_inverse=True)[1] for own in problem.columns(numbers))
    size, order = problem.x.table.block_size, np.argsort(y, kind="stable")
    width = _PRODUCT_BLOCKS * size
    tiles = split_by_code((x // width * len(numbers) + y // (width // 2))[order])
    return (pick_tile(problem, design, numbers[order[own]]) for _, own in tiles)


def pick_tile(problem: Problem, design: Design, numbers: np.ndarray) -> Tile:
    """Return the tile of any few pairs."""
    (x_columns, i), (y_columns, j) = (
        np.unique(columns, return_inverse=True) for columns in problem.columns(numbers)
    )
    x, y = _read(problem, problem.x, x_columns), _read(problem, problem.y, y_columns)
    return _make_tile(problem, design, numbers, x, y, i, j)


def _read(
    problem: Problem,
    variable: Variable,
    columns: np.ndarray,
    design: Design | None = None,
) -> _Block:
    """Read distinct columns, given in any order, and have a `design` prepare them."""
    out: list[Any] = [None] * len(columns)
    order, step = np.argsort(columns), variable.table.block_size
    for start in range(0, len(columns), step):
        places = order[start : start + step]
        block = problem.read(variable, columns[places].tolist())
        for place, column in zip(places.tolist(), block, strict=True):
            out[place] = column if design is None else design.prepare(column)
    return _Block(columns, out)


class _Grid:
    """A problem as a stack of layers, each a grid of many by few columns.

    Layers run along the axes that x and y share; a screen has one. The side with fewer
    columns, the narrow one, is held in memory. The wide one is read a block at a time.
    `layers`, `wide` and `narrow` hold offsets, and one of each adds up to a pair's
    number.
    """

    def __init__(
        self, problem: Problem, design: Design, triangle: bool, workers: int
    ) -> None:
        self.design = design
        self.problem, self.triangle, self.workers = problem, triangle, workers
        x, y = np.array(problem.x_shape, int), np.array(problem.y_shape, int)
        full = np.where(x == 1, y, x)
        self.layers, x_only, y_only = (
            _offsets(full, axes)
            for axes in (x == y, (x != y) & (y == 1), (x != y) & (x == 1))
        )
        self.wide_is_x = len(x_only) >= len(y_only)
        self.wide, self.narrow = (
            (x_only, y_only) if self.wide_is_x else (y_only, x_only)
        )
        self.size = len(problem)
        if triangle:
            self.size = (self.size + len(self.wide)) // 2

    def steps(self) -> tuple[int, int, int]:
        """Return a tile's number of layers, of wide columns and of narrow columns."""
        table, n_narrow = self.problem.x.table, len(self.narrow)
        n = table.n_rows
        row_cost = _ROW_COST + _weighing_cost(self.problem, n) + self.design.row_cost
        cost = _PAIR_COST + n * row_cost
        pairs = min(_TILE_COST / cost, _MAX_PAIRS)
        held, block = _MAX_HELD, table.block_size
        most = _MAX_VALUES // max(n, 1)
        is_product = self.design.pairs_share_work and min(n_narrow, most) >= MIN_COLUMNS
        if is_product:
            # Scores are tested a response at a time, which wide tiles spread better.
            per_row = _PAIRS_PER_ROW * (1 if self.design.permutes_rows else 2)
            pairs = min(max(per_row * n, _MAX_PAIRS), _MAX_PRODUCT)
            held, block = min(held, most), min(_PRODUCT_BLOCKS * block, most)
            if not self.design.permutes_rows and n_narrow < _FEW_RESPONSES:
                block = (block + 1) // 2
        if self.workers > 1:  # pairs differ in cost, so each worker needs a few tiles
            share = self.size / (_TILES_PER_WORKER * self.workers)
            pairs = min(pairs, max(share, _MIN_TILE_COST / cost))
            # Each tile draws a response's permuted scores again, so it stays wide.
            has_scores = self.problem.rule.coefficient.uses_values
            has_scores |= not self.design.permutes_rows
            if is_product and has_scores and not self.triangle:
                width = min(len(self.wide), block)
                held = min(held, max(math.ceil(share / width), _LEAST_WIDTH))
        pairs = int(max(pairs, 1))
        narrow = min(n_narrow, held, pairs)
        # Of all tiles with so many pairs, a square one has the fewest columns to sort.
        if narrow < n_narrow or (is_product and pairs < _LEAST_WIDTH * narrow):
            narrow = min(narrow, math.isqrt(pairs))
        wide = min(pairs // narrow, block)
        whole_layers = wide // len(self.wide) if narrow == n_narrow else 0
        return max(whole_layers, 1), wide, narrow

    def tiles(self) -> Iterator[Tile]:
        if not self.size:
            return
        depth, width, height = self.steps()
        n_wide, n_narrow = len(self.wide), len(self.narrow)
        for first in range(0, len(self.layers), depth):
            layers = self.layers[first : first + depth, None]
            held = self.read(
                layers + self.narrow,
                not self.wide_is_x,
                width < n_wide or self.triangle,
            )
            for start in range(0, n_wide, width):
                wide = np.arange(start, min(start + width, n_wide))
                if self.triangle:
                    block = held.part(slice(start, start + width))
                else:
                    numbers = layers + self.wide[wide]
                    block = self.read(numbers, self.wide_is_x, height < n_narrow)
                for top in range(start if self.triangle else 0, n_narrow, height):
                    narrow = np.arange(top, min(top + height, n_narrow))
                    part = (
                        held if len(layers) > 1 else held.part(slice(top, top + height))
                    )
                    yield self.tile(layers[:, 0], wide, narrow, block, part)

    def read(self, numbers: np.ndarray, is_x: bool, prepared: bool) -> _Block:
        """Read one variable of each of these pairs."""
        problem = self.problem
        columns = problem.columns(numbers.ravel())[0 if is_x else 1]
        variable = problem.x if is_x else problem.y
        return _read(problem, variable, columns, self.design if prepared else None)

    def tile(
        self,
        layers: np.ndarray,
        wide: np.ndarray,
        narrow: np.ndarray,
        block: _Block,
        held: _Block,
    ) -> Tile:
        # The narrow column changes slowest, so that its sums serve a run of pairs.
        shape = len(layers), len(narrow), len(wide)
        layer, j, i = np.indices(shape, sparse=True)
        kept = wide[i] <= narrow[j] if self.triangle else None
        numbers = layers[layer] + self.narrow[narrow[j]] + self.wide[wide[i]]
        numbers, i, j = (
            np.broadcast_to(k, shape).ravel()
            if kept is None
            else np.broadcast_to(k, shape)[kept]
            for k in (numbers, i + layer * len(wide), j + layer * len(narrow))
        )
        if not self.wide_is_x:
            i, j, block, held = j, i, held, block
        return _make_tile(self.problem, self.design, numbers, block, held, i, j)


def _weighing_cost(problem: Problem, n: int) -> int:
    """Return what kernels add to the cost of each of n rows."""
    kernels = problem.x.kernel, problem.y.kernel
    if problem.rule.kernel_xy or any(isinstance(k, CheckedKernel) for k in kernels):
        return n
    return min(n, _SIGMOID_COST) if problem.is_weighted else 0


def _offsets(shape: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Return the flat indices of an array that vary along `axes` alone."""
    offsets = np.zeros(1, np.intp)
    for size, varies in zip(shape, axes, strict=True):
        offsets = (size * offsets[:, None] + np.arange(size if varies else 1)).ravel()
    return offsets
