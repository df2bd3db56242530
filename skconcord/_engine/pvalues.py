"""Test every pair of a problem, working out each distinct null only once.

A first pass over the tiles measures each pair, and answers it if that is quick. The
other pairs wait, grouped by their null. A second pass works out each of those nulls.
"""

from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._coefficients.measure import Request
from .._coefficients.pairing import Pairing
from .._design.base import Design
from .._design.censored import measure_tests
from .._design.measured import Doubts, Measured
from .._inputs.problem import Overlap, Problem
from .._native.tile import RECORD
from .._nulls.answers import ANSWER, CAVEATS, blank_answers, make_answers
from .._nulls.base import Method, Question
from .._nulls.kinds.pairs import PairNull, pair_of
from .._nulls.null import Null, Nulls
from .._nulls.shared import add_tie_errors, with_plain_ranks
from .._nulls.triage import Triage
from .._utils.blas import one_blas_thread
from .._utils.warnings import PValueAccuracyWarning, warn
from .copies import find_copies
from .doubts import Doubtful
from .tiles import Tile, map_tiles, pick_tile
from .waiting import (
    NullGroup,
    Queue,
    WaitingRoom,
    count_features,
    find_sections,
    make_queue,
)
from .workers import count_workers, run_tasks

Columns = dict[str, np.ndarray]  # each with a value for each pair

_FIELDS = (
    *("statistic", "zscore", "n_obs", "n_pairs", "n_effective"),
    *("pvalue", "log_pvalue", "log_pvalue_se", "method"),
)
_ANSWERED = set(ANSWER.names or ())
_TYPES = {name: kind[name] for kind in (RECORD, ANSWER) for name in kind.names or ()}
_COUNTS = {"n_pairs", "concordant", "discordant", "tied_x", "tied_y", "tied_xy"}
_WAITING_BYTES = 20  # for each pair, in a `WaitingRoom`
_NULLS_PER_TASK = 8  # or fewer, until there are _FEWEST_TASKS to spread over workers
_FEWEST_TASKS = 64
_WARNING_SECONDS = 30  # of sampling, beyond which a call warns before it starts


@dataclass(frozen=True)
class _Job:
    """What every worker needs to know.

    Each generator is seeded by the call's `seed` and a hash of the null or the columns
    that it serves. So no sample depends on the workers, or on a column's place, unless
    that decides who shares a null: see "Shared nulls" in doc/methods.md.
    """

    method: Method
    alternative: str
    seed: int
    request: Request
    features: int  # that each response meets
    asks_at_once: bool  # no null can be shared, so nothing waits beyond its tile
    fields: tuple[str, ...]
    overlap: Overlap | None

    def ask(self, null: Null, observed: np.ndarray, *hashes: int) -> np.ndarray:
        """Answer for the statistics that share one null."""
        rng = np.random.default_rng([self.seed, *hashes])
        return self.method._run(Question(null, observed, self.alternative, rng))


class _Tested(NamedTuple):
    """What was found for some pairs of a tile."""

    numbers: np.ndarray
    columns: Columns
    caveats: np.ndarray  # a count of each
    queues: list[Queue]
    doubts: Doubts


def compute_pvalues(
    problem: Problem,
    design: Design,
    method: Method,
    alternative: str,
    seed: int,
    *,
    fields: Collection[str] = (),
    triangle: bool = False,
    n_jobs: int | None,
    verbose: bool,
) -> Columns:
    """Return the usual fields of each pair's record and answer, and more `fields`.

    With `triangle`, the pairs below the diagonal are copied from those above.
    """
    job = _make_job(problem, method, alternative, seed, fields)
    types = {name: _TYPES[name] for name in job.fields}
    if not problem.is_weighted:
        types |= dict.fromkeys(types.keys() & _COUNTS, np.dtype(np.int64))
    problem.check_room(sum(kind.itemsize for kind in types.values()) + _WAITING_BYTES)
    out = {name: np.zeros(len(problem), kind) for name, kind in types.items()}
    caveats, room = np.zeros(len(CAVEATS), int), WaitingRoom(len(problem))
    doubtful = Doubtful(problem)

    progress = "statistics" if verbose else None
    tiles = map_tiles(
        problem,
        design,
        _test_tile,
        job,
        triangle=triangle,
        n_jobs=n_jobs,
        progress=progress,
    )
    for numbers, part, counts, queues, doubts in chain.from_iterable(tiles):
        for name, values in part.items():
            out[name][numbers] = values
        for queue in queues:
            room.add(queue)
        caveats += counts
        doubtful.add(numbers, part["statistic"], part["n_obs"], doubts)
    if room.count:
        for numbers, answers in _answer_waiting(
            problem, design, job, room, n_jobs, verbose
        ):
            for name in out.keys() & _ANSWERED:
                out[name][numbers] = answers[name]
            caveats += _count_caveats(answers)
    for values in out.values() if triangle else ():
        square = values.reshape(problem.shape)
        for i in range(len(square)):
            square[i, :i] = square[:i, i]

    doubtful.warn()
    for caveat, count in zip(CAVEATS[1:], caveats[1:].tolist(), strict=True):
        if count:
            message = f"For {count} of {len(problem)} tests, {caveat}."
            warn(message, PValueAccuracyWarning)
    return out


def _make_job(
    problem: Problem,
    method: Method,
    alternative: str,
    seed: int,
    fields: Collection[str],
) -> _Job:
    features, in_y = count_features(problem)
    feature = problem.y if in_y else problem.x
    is_plain = feature.kernel is None and not np.count_nonzero(feature.delta)
    is_separable = problem.is_weighted and problem.rule.kernel_xy is None
    return _Job(
        method=method,
        alternative=alternative,
        seed=seed,
        request=Request(
            min_rows=problem.min_rows,
            tests=True,
            features_in_y=in_y,
            max_enumerated=method._max_enumerated,
            solve_all=is_separable and method._solves_most(features, is_plain),
            censoring=method._censoring,
            n_tests=len(problem),
        ),
        features=features,
        asks_at_once=len(problem) == 1 or not method._has_null,
        fields=(*_FIELDS, *fields),
        overlap=problem.overlap,
    )


def _limit_blas(design: Design) -> AbstractContextManager:
    # Setting the limit takes as long as a small test, so only the users of BLAS do.
    return nullcontext() if design.permutes_rows else one_blas_thread()


def _test_tile(tile: Tile, job: _Job) -> list[_Tested]:
    """Measure each pair, and answer it too unless its null may be shared."""
    arranged, out = tile.arrange(), []
    permutes_rows = tile.design.permutes_rows and not arranged.has_entry()
    if job.method._needs_rows and not permutes_rows:
        raise ValueError(
            f"method={job.method._label!r} has no null for regression or clusters, nor "
            "for delayed entry: it permutes single rows. Use method='auto'."
        )
    copies = np.zeros(len(arranged), bool)
    if job.overlap is not None:
        copies = find_copies(job.overlap, tile.numbers, arranged)
    with _limit_blas(tile.design):
        for part in measure_tests(tile.design, arranged, tile.rule, job.request):
            out.append(_test_part(tile, arranged, part, copies[part.places], job))
    return out


def _test_part(
    tile: Tile, arranged: Pairing, part: Measured, copies: np.ndarray, job: _Job
) -> _Tested:
    """Answer what the method can at once, and queue the other pairs."""
    numbers, estimates, nulls = tile.numbers[part.places], part.estimates, part.nulls
    queues: list[Queue] = []
    if nulls is None:
        is_defined = ~np.isnan(estimates["statistic"])
        answers, zscores = blank_answers(len(numbers)), np.where(is_defined, 0, np.nan)
        answers[is_defined] = make_answers(job.alternative, "exact", tail=np.ones(1))
    else:
        tested = ~np.isnan(estimates["statistic"]) & ~copies

        def seed(place: int, stream: int) -> np.random.Generator:
            # Under regression or clusters the response is y, even if y is the wider.
            in_x = job.request.features_in_y and tile.design.permutes_rows
            response = arranged[part.places[place]][0 if in_x else 1]
            return np.random.default_rng([job.seed, response.digest(), stream])

        features = 0 if job.asks_at_once else job.features
        triage = Triage(nulls, tested, job.alternative, features, seed)
        job.method._settle(triage)
        if not job.asks_at_once:
            queues = _queue_up(tile, part.places, triage, job)
        elif len(left := triage.open()):
            for k, observed in zip(left, nulls.observed(left)[:, None], strict=True):
                triage.answers[k : k + 1] = job.ask(nulls[k], observed)
        answers, zscores = triage.answers, nulls.zscores
    columns = {
        name: (answers if name in _ANSWERED else estimates)[name].copy()
        for name in job.fields
        if name != "zscore"
    }
    columns["zscore"] = zscores.copy()
    return _Tested(numbers, columns, _count_caveats(answers), queues, part.doubts)


def _queue_up(tile: Tile, places: np.ndarray, triage: Triage, job: _Job) -> list[Queue]:
    """Queue the pairs that wait, with a guess of the seconds to sample their nulls."""
    if not (parts := triage.waiting()):
        return []
    nulls, queues = triage.nulls, []
    sides = tile.columns(places)[:: -1 if job.request.features_in_y else 1]
    sections = find_sections(sides[0], sides[1], job.features)
    for waiting in parts:
        queue, firsts = make_queue(waiting, tile.numbers[places], sections)
        pvalues = 2 * ndtr(-abs(np.nan_to_num(nulls.zscores[firsts])))
        draws = job.method._expected_draws(nulls, firsts, np.maximum(pvalues, 1e-300))
        queue.runs["cost"] = draws * nulls.draw_costs(firsts) / 1e9
        queues.append(queue)
    return queues


def _count_caveats(answers: np.ndarray) -> np.ndarray:
    return np.bincount(answers["caveat"], minlength=len(CAVEATS))


def _answer_waiting(
    problem: Problem,
    design: Design,
    job: _Job,
    room: WaitingRoom,
    n_jobs: int | None,
    verbose: bool,
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the numbers of the pairs that share each null, and their answers."""
    costs, nulls = room.gather()
    if (seconds := costs.sum() / count_workers(n_jobs)) > _WARNING_SECONDS:
        warn(
            f"Sampling {np.count_nonzero(costs):,} null distributions will take "
            f"roughly {seconds / 60:.1f} minutes. To avoid it, pass "
            "method='saddlepoint', and test again just the hits whose log_pvalue_se is "
            "large. Or use more n_jobs, or leave out the columns that few rows carry.",
            UserWarning,
        )
    size = min(
        _NULLS_PER_TASK, problem.x.table.block_size, 1 + len(costs) // _FEWEST_TASKS
    )

    def tasks() -> Iterator[tuple[int, tuple]]:
        while some := list(islice(nulls, size)):
            tile = pick_tile(problem, design, np.array([null.first for null in some]))
            yield len(some), (tile, job, some)

    progress = "null distributions" if verbose else None
    for part in run_tasks(_ask, tasks(), len(costs), n_jobs, progress):
        yield from part


def _measure_alone(tile: Tile, alone: Pairing, job: _Job) -> Nulls:
    """Measure a waiting pair again, alone, so that no other affects its rounding."""
    request = replace(job.request, solve_all=False)
    with _limit_blas(tile.design):
        parts = list(measure_tests(tile.design, alone, tile.rule, request))
    return next(part.nulls for part in parts if part.nulls is not None)


def _ask(
    tile: Tile, job: _Job, groups: list[NullGroup]
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Work out the null of each group, whose first pairs make up the tile."""
    arranged, out = tile.arrange(), []
    for k, group in enumerate(groups):
        nulls = _measure_alone(tile, arranged.only(k), job)
        null, key = nulls[0], int(nulls.keys(np.arange(1), group.plain_ranks)[0])
        hashes = [key] if key else [column.digest() for column in arranged[k]]
        if group.plain_ranks:
            null = PairNull(with_plain_ranks(pair_of(null), job.request.features_in_y))
        answers = job.ask(null, group.observed, *hashes)
        add_tie_errors(answers, group.errors, job.alternative)
        out.append((group.numbers, answers))
    return out
