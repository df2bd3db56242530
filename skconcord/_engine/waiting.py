"""The pairs of a whole call that wait for a null, gathered by that null."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._inputs.problem import Problem
from .._nulls.null import Waiting

_MAX_GROUP = 2**16  # pairs of one null, which bounds the memory of its answers
# Pairs that follow each other and share a null. The cost is that of sampling it.
RUN = np.dtype(
    [
        ("key", "u8"),
        ("first", "i8"),
        ("length", "i4"),
        ("cost", "f4"),
        ("plain_ranks", "?"),
    ]
)


@dataclass(slots=True)
class Queue:
    """Waiting pairs by their numbers, in runs that share a null."""

    numbers: np.ndarray
    observed: np.ndarray
    errors: np.ndarray
    runs: np.ndarray


class NullGroup(NamedTuple):
    """The pairs, by their `numbers`, that share the null of pair `first`.

    With `plain_ranks`, it is that pair's null with untied ranks as its feature.
    `observed` has the values to look up in it, and `errors` what that adds to the error
    of log p.
    """

    first: int
    plain_ranks: bool
    numbers: np.ndarray
    observed: np.ndarray
    errors: np.ndarray


def count_features(problem: Problem) -> tuple[int, bool]:
    """Return the features that each response meets, and whether they are in y."""
    p, q = problem.x.table.n_columns, problem.y.table.n_columns
    return len(problem) // max(min(p, q), 1), q > p


def make_queue(
    waiting: Waiting, numbers: np.ndarray, sections: np.ndarray
) -> tuple[Queue, np.ndarray]:
    """Order a tile's waiting pairs by null; also return the place of each run's first.

    Pairs in different `sections` never share a null. Nor does one whose key is 0.
    """
    alone = ~numbers[waiting.places].astype(np.uint64)
    keys = np.where(waiting.keys, waiting.keys + sections[waiting.places], alone)
    order = np.argsort(keys, kind="stable")
    keys, places = keys[order], waiting.places[order]
    numbers = numbers[places]
    starts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    runs = np.zeros(len(starts), RUN)
    runs["key"], runs["first"] = keys[starts], np.minimum.reduceat(numbers, starts)
    runs["length"] = np.diff(starts, append=len(keys))
    runs["plain_ranks"] = waiting.plain_ranks
    errors = waiting.errors[order].astype(np.float32)
    return Queue(numbers, waiting.observed[order], errors, runs), places[starts]


def find_sections(
    features: np.ndarray, responses: np.ndarray, count: int
) -> np.ndarray:
    """Return a section for each pair, given by its two columns.

    A section has at most `_MAX_GROUP` pairs, if each response meets `count` features.
    """
    group = responses // max(1, _MAX_GROUP // count)
    return ((group << 24) + features // _MAX_GROUP).astype(np.uint64)


class WaitingRoom:
    """The queues of all tiles, in arrays that have room for `size` pairs."""

    def __init__(self, size: int) -> None:
        self.numbers, self.observed = np.empty(size, np.intp), np.empty(size)
        self.errors, self.count = np.empty(size, np.float32), 0
        self.runs: list[np.ndarray] = []

    def add(self, queue: Queue) -> None:
        """Take in one tile's pairs."""
        span = slice(self.count, self.count + len(queue.numbers))
        self.numbers[span], self.observed[span] = queue.numbers, queue.observed
        self.errors[span], self.count = queue.errors, span.stop
        self.runs.append(queue.runs)

    def gather(self) -> tuple[np.ndarray, Iterator[NullGroup]]:
        """Return the cost of each null, and the nulls in the order of their pairs."""
        runs = np.concatenate(self.runs)
        stops = np.cumsum(runs["length"], dtype=np.intp)
        order = np.lexsort([runs["first"], runs["key"]])
        keys = runs["key"][order]
        edges = np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1], [True]]))

        def nulls() -> Iterator[NullGroup]:
            for k in np.argsort(runs["first"][order[edges[:-1]]]):
                own = order[edges[k] : edges[k + 1]]
                spans = list(map(slice, stops[own] - runs["length"][own], stops[own]))
                numbers, observed, errors = (
                    np.concatenate([array[span] for span in spans])
                    for array in (self.numbers, self.observed, self.errors)
                )
                first, plain_ranks = runs[["first", "plain_ranks"]][own[0]].tolist()
                yield NullGroup(first, plain_ranks, numbers, observed, errors)

        return np.maximum.reduceat(runs["cost"][order], edges[:-1]), nulls()
