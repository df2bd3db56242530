"""Test every pair of a problem, working out each distinct null only once."""

import math
from dataclasses import dataclass

import numpy as np

from .._coefficients import Pair
from .._inputs.problem import Problem
from .._nulls.base import ANSWER, CAVEATS, Method, Question
from .._nulls.sampled.sharing import break_light_ties
from .._utils.warnings import PValueAccuracyWarning, warn, warn_undefined
from .batches import Batch, Batcher
from .workers import chunks, run_chunks

_NULLS_PER_TASK = 8


def _measurement(count_type: type) -> np.dtype:
    return np.dtype(
        [
            ("statistic", float),
            ("zscore", float),
            ("n_obs", np.int64),
            ("counts", count_type, 5),
            ("undefined", bool),  # for want of pairs, rather than by nan_policy
            ("observed", float),  # the statistic with light ties broken
            ("tie_noise", float),
            ("null_key", "S32"),
        ]
    )


@dataclass(frozen=True)
class _Plan:
    """What every worker needs to know. Seeds belong to pairs, not to workers."""

    method: Method
    alternative: str
    seed: int
    propagate: bool
    shares: bool
    features_in_y: bool
    dtype: np.dtype

    def for_null(self, pair: Pair, number: int) -> tuple[Pair, float]:
        """Return the pair whose null is used, and the noise that this adds to log p."""
        if not (self.shares and self.method._may_break_ties):
            return pair, 0.0
        pair = pair.swapped() if self.features_in_y else pair
        return break_light_ties(pair, self.seed, number)

    def ask(self, pair: Pair, number: int, measured: np.ndarray) -> np.ndarray:
        observed, zscores = measured["observed"], measured["zscore"]
        rng = np.random.default_rng([self.seed, number])
        return self.method._run(
            Question(pair, observed, zscores, self.alternative, rng)
        )


def screen(
    problem: Problem,
    method: Method,
    alternative: str,
    seed: int,
    n_jobs: int | None,
    verbose: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Return a measurement and an answer for each pair."""
    x, y = problem.x, problem.y
    plan = _Plan(
        method,
        alternative,
        seed,
        propagate=problem.nan_policy == "propagate",
        shares=method._has_null and len(problem) > 1,
        features_in_y=y.table.n_columns > x.table.n_columns,
        dtype=_measurement(float if problem.is_weighted else np.int64),
    )
    batcher = Batcher(problem)
    progress = "statistics" if verbose else None
    parts = batcher.map(_measure, plan, n_jobs=n_jobs, progress=progress)
    measured = np.concatenate([np.empty(0, plan.dtype), *(part[0] for part in parts)])
    answers = np.concatenate([np.empty(0, ANSWER), *(part[1] for part in parts)])
    if plan.shares:
        _answer_shared(batcher, plan, measured, answers, n_jobs, verbose)

    warn_undefined(measured["undefined"].sum(), len(problem))
    if answers["caveat"].any():
        for caveat, count in enumerate(np.bincount(answers["caveat"])):
            if caveat and count:
                message = f"For {count} of {len(problem)} tests, {CAVEATS[caveat]}."
                warn(message, PValueAccuracyWarning)
    return measured, answers


def _measure(batch: Batch, plan: _Plan) -> tuple[np.ndarray, np.ndarray]:
    """Compute each pair's statistic, and its p-value too if no null is shared."""
    measured = np.zeros(len(batch.numbers), plan.dtype)
    answers = np.zeros(len(measured), ANSWER)
    answers[["pvalue", "log_pvalue", "log_pvalue_se"]] = math.nan
    answers["method"] = plan.method._label
    for row, (number, pair) in enumerate(zip(batch.numbers, batch, strict=True)):
        if plan.propagate and not pair.is_complete:
            nan = math.nan
            measured[row] = nan, nan, pair.size, 0, pair.size == 0, nan, 0, b""
            continue
        statistic = observed = pair.statistic()
        undefined, key, noise = math.isnan(statistic), b"", 0.0
        if plan.shares and not undefined:
            untied, noise = plan.for_null(pair, number)
            observed = untied.statistic() if noise else statistic
            key = untied.null_key()
        zscore = math.nan if undefined else pair.zscore()
        counts = pair.counts() or 0
        measured[row] = (
            statistic,
            zscore,
            pair.size,
            counts,
            undefined,
            observed,
            noise,
            key,
        )
        if not plan.shares and not undefined:
            answers[row : row + 1] = plan.ask(pair, number, measured[row : row + 1])
    return measured, answers


def _answer_shared(
    batcher: Batcher,
    plan: _Plan,
    measured: np.ndarray,
    answers: np.ndarray,
    n_jobs: int | None,
    verbose: bool,
) -> None:
    """Fill in `answers`, by asking the first pair of each null about all of them."""
    sharers: dict[bytes, list[int]] = {}
    for number, key in enumerate(measured["null_key"].tolist()):
        if key:
            sharers.setdefault(key, []).append(number)
    groups = list(sharers.values())

    def arguments(piece: range) -> tuple:
        batch = batcher.batch([groups[k][0] for k in piece])
        return batch, plan, [measured[groups[k]] for k in piece]

    block_size = batcher.problem.x.table.block_size
    size = min(_NULLS_PER_TASK, block_size, 1 + len(groups) // 64)
    progress = "null distributions" if verbose else None
    parts = run_chunks(_answer, chunks(len(groups), size), arguments, n_jobs, progress)
    found = (answer for part in parts for answer in part)
    for group, answer in zip(groups, found, strict=True):
        answers[group] = answer
    answers["log_pvalue_se"] = np.hypot(answers["log_pvalue_se"], measured["tie_noise"])


def _answer(batch: Batch, plan: _Plan, groups: list[np.ndarray]) -> list[np.ndarray]:
    return [
        plan.ask(plan.for_null(pair, number)[0], number, measured)
        for number, pair, measured in zip(batch.numbers, batch, groups, strict=True)
    ]
