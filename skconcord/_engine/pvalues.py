"""Test every pair of a problem, working out each distinct null only once."""

from collections.abc import Collection, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from .._coefficients import pair_each
from .._coefficients.measure import Request
from .._design.base import Design
from .._design.censored import measure_tests
from .._design.measured import Doubts, Measured
from .._inputs.problem import Overlap, Problem
from .._native.tile import RECORD
from .._nulls.answers import ANSWER, CAVEATS, blank_answers, make_answers
from .._nulls.base import Method, Question
from .._nulls.kinds.pairs import PairNull, PairNulls, pair_of
from .._nulls.null import Null
from .._nulls.shared import add_tie_errors, with_plain_ranks
from .._nulls.triage import Triage
from .._utils.blas import one_blas_thread
from .._utils.warnings import PValueAccuracyWarning, warn
from .copies import find_copies
from .doubts import Doubtful
from .tiles import Tile, map_tiles, pick_tile
from .waiting import (
    Queue,
    Sharers,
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
_COUNTS = {"n_pairs", "concordant", "discordant", "tied_x", "tied_y", "tied_xy"}
_WAITING_BYTES = 20
_NULLS_PER_TASK = 8
_PATIENCE = 30  # seconds of sampling, beyond which a call says so first


@dataclass(frozen=True)
class _Job:
    """What every worker needs to know. Seeds belong to pairs, not to workers."""

    method: Method
    alternative: str
    seed: int
    request: Request
    features: int  # that each response meets
    asks_at_once: bool  # no null can be shared, so nothing waits beyond its tile
    fields: tuple[str, ...]
    overlap: Overlap | None

    def ask(self, null: Null, number: int, observed: np.ndarray) -> np.ndarray:
        """Answer for the statistics that share one null, that of the pair `number`."""
        rng = np.random.default_rng([self.seed, number])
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
    if method._needs_rows and not design.permutes_rows:
        raise _no_null_error(method)
    job = _make_job(problem, method, alternative, seed, fields)
    types = {n: (ANSWER if n in _ANSWERED else RECORD)[n] for n in job.fields}
    if not problem.is_weighted:
        types |= {name: np.dtype(np.int64) for name in types.keys() & _COUNTS}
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


def _no_null_error(method: Method) -> ValueError:
    return ValueError(
        f"method={method._label!r} has no null for regression or clusters, nor for "
        "delayed entry: it permutes single rows. Use method='auto'."
    )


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


def _test_tile(tile: Tile, job: _Job) -> list[_Tested]:
    """Measure each pair, and answer it too unless its null may be shared."""
    arranged, out = tile.arrange(), []
    copies = np.zeros(len(arranged), bool)
    if job.overlap is not None:
        copies = find_copies(job.overlap, tile.numbers, arranged)
    # Setting the limit takes as long as a small test, which needs no BLAS.
    with nullcontext() if tile.design.permutes_rows else one_blas_thread():
        for part in measure_tests(tile.design, arranged, tile.rule, job.request):
            out.append(_test_part(tile, part, copies[part.places], job))
    return out


def _test_part(tile: Tile, part: Measured, copies: np.ndarray, job: _Job) -> _Tested:
    numbers, estimates, nulls = tile.numbers[part.places], part.estimates, part.nulls
    queues: list[Queue] = []
    if nulls is None:
        is_defined = ~np.isnan(estimates["statistic"])
        answers, zscores = blank_answers(len(numbers)), np.where(is_defined, 0, np.nan)
        answers[is_defined] = make_answers(job.alternative, "exact", tail=np.ones(1))
    elif job.method._needs_rows and not isinstance(nulls, PairNulls):
        raise _no_null_error(job.method)
    else:
        tested = ~np.isnan(estimates["statistic"]) & ~copies

        def seed(place: int, stream: int) -> np.random.Generator:
            response = tile.columns(part.places[place])[1 - job.request.features_in_y]
            return np.random.default_rng([job.seed, int(response), stream])

        features = 0 if job.asks_at_once else job.features
        triage = Triage(nulls, tested, job.alternative, features, seed)
        job.method._settle(triage)
        if not job.asks_at_once:
            queues = _queue_up(tile, part.places, triage, job)
        elif len(left := triage.open()):
            for k, observed in zip(left, nulls.observed(left)[:, None], strict=True):
                triage.answers[k : k + 1] = job.ask(nulls[k], numbers[k], observed)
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
    if (seconds := costs.sum() / count_workers(n_jobs)) > _PATIENCE:
        warn(
            f"Sampling {np.count_nonzero(costs):,} null distributions will take "
            f"roughly {seconds / 60:.1f} minutes. To avoid it, pass "
            "method='saddlepoint', and test again just the hits whose log_pvalue_se is "
            "large. Or use more n_jobs, or leave out the columns that few rows carry.",
            UserWarning,
        )
    size = min(_NULLS_PER_TASK, problem.x.table.block_size, 1 + len(costs) // 64)

    def tasks() -> Iterator[tuple[int, tuple]]:
        while some := list(islice(nulls, size)):
            tile = pick_tile(problem, design, np.array([null.first for null in some]))
            yield len(some), (tile, job, some)

    progress = "null distributions" if verbose else None
    for part in run_tasks(_ask, tasks(), len(costs), n_jobs, progress):
        yield from part


def _find_nulls(tile: Tile, job: _Job) -> Iterator[Null]:
    """Yield the null of each of some pairs that are known to have one."""
    arranged, request = tile.arrange(), replace(job.request, solve_all=False)
    if tile.design.permutes_rows and not arranged.has_censoring():
        yield from map(PairNull, pair_each(arranged, tile.rule))  # without measuring
        return
    # One at a time, so that their rounding does not depend on the others.
    for k in range(len(arranged)):
        with one_blas_thread():
            parts = list(
                measure_tests(tile.design, arranged.only(k), tile.rule, request)
            )
        yield next(part.nulls for part in parts if part.nulls is not None)[0]


def _ask(
    tile: Tile, job: _Job, groups: list[Sharers]
) -> list[tuple[np.ndarray, np.ndarray]]:
    out = []
    for null, sharers in zip(_find_nulls(tile, job), groups, strict=True):
        if sharers.plain_ranks:
            null = PairNull(with_plain_ranks(pair_of(null), job.request.features_in_y))
        answers = job.ask(null, sharers.first, sharers.observed)
        add_tie_errors(answers, sharers.errors, job.alternative)
        out.append((sharers.numbers, answers))
    return out
