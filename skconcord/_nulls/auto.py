"""`method="auto"`: the one place that chooses among the other methods."""

import math
from contextlib import suppress

import numpy as np

from .._coefficients import ConcordancePair, Pair
from .._inputs.scalars import draw_seed
from . import normal
from .base import NORMAL_TAIL_UNSAFE, TOO_FEW_HITS, Method, Question
from .besag_clifford import SequentialRun
from .enumeration import enumerate_null, enumeration_cost
from .exact import invert_null, obstacle, pair_exponents
from .inversions import Inversions, TooLargeError
from .population import effective_size, needed_changes
from .sharing import break_light_ties, tie_noise
from .splitting import MAX_ENTRIES, split

# Nominal nanoseconds for one test. A shared null gets up to _MAX_SHARERS times that.
_BUDGET = 3e9
_KERNEL_BUDGET = 15e9
_MAX_SHARERS = 8
_ENUMERATION_BUDGET = 1e8
_EXACT_WORK = 4e8

_HITS = 80  # for a standard error of 0.11
_FAR_HITS = 18  # for 0.24
_DRAWS = 16_000  # for _HITS in a tail of 0.005
_PILOT_DRAWS, _PILOT_HITS = 2000, 6  # with fewer hits, splitting is the cheaper
_FAR = math.log(1e-4)  # no pilot is needed past this normal tail
_MIN_PARTICLES, _SHARED_PARTICLES = 100, 1000


class Auto(Method):
    """Exact where possible; else permutations, then splitting; else the normal tail."""

    _label = "exact"

    def _run(self, question: Question) -> np.ndarray:
        pair = question.pair
        if (out := _try_exact(question)) is not None:
            return out
        if enumeration_cost(pair) <= _ENUMERATION_BUDGET:
            return enumerate_null(question)

        weighted = isinstance(pair, ConcordancePair) and pair.is_weighted
        budget = (_KERNEL_BUDGET if weighted else _BUDGET) * min(
            len(question), _MAX_SHARERS
        )
        if pair.rule.kernel_xy is not None:
            return _only_permute(question, budget)
        guess = np.nan_to_num(normal.log_tail(question, question.zscores))
        out = question.answer("asymptotic", log_tail=guess)
        budget -= _permute(question, guess, budget, out)
        _split(question, guess, budget, out)
        if (left := out["method"] == "asymptotic").any():
            out[left] = _last_resort(question.select(left), out[left])
        return out


def promised_stderr(log_pvalue: np.ndarray) -> np.ndarray:
    """Return the largest standard error of log p that the contract allows."""
    far = np.maximum(0.25, -0.0105 * log_pvalue)
    return np.where(log_pvalue >= math.log(0.01), 0.12, far)


def _try_exact(question: Question) -> np.ndarray | None:
    if obstacle(question.pair) is None:
        with suppress(TooLargeError):
            law = Inversions(pair_exponents(question.pair), _EXACT_WORK)
            return invert_null(question, law)
    return None


def _only_permute(question: Question, budget: float) -> np.ndarray:
    run = SequentialRun(question, _HITS)
    run.extend(max(1, int(budget / 3 / question.pair.costs()[0])))
    out = run.answer()
    out["caveat"] = TOO_FEW_HITS * (run.hits < _FAR_HITS)
    return out


def _permute(
    question: Question, guess: np.ndarray, budget: float, out: np.ndarray
) -> float:
    """Fill in what plain permutations can answer precisely, and return their cost."""
    cost, swap_cost = question.pair.costs()
    affordable, sharers = int(budget / cost), len(question)
    nearest = guess.max()
    hits = _HITS if nearest > math.log(0.01 / question.n_tails) else _FAR_HITS
    if nearest < _FAR or affordable * math.exp(nearest) < 1.2 * hits:
        return 0
    # The errors of a shared null are shared too, so it is drawn more finely.
    run = SequentialRun(question, _HITS * min(sharers, 1000))
    finer = min(_DRAWS * min(sharers, _MAX_SHARERS), int(_BUDGET / cost))
    if sharers == 1 and not math.isinf(swap_cost):
        run.extend(min(_PILOT_DRAWS, affordable))
    if run.draws.count < _PILOT_DRAWS or run.hits.max() >= _PILOT_HITS:
        run.extend(min(max(_DRAWS, finer), affordable))
    answers = run.answer()
    precise = answers["log_pvalue_se"] <= promised_stderr(answers["log_pvalue"])
    out[precise] = answers[precise]
    # Where they fell short, the draws are still a better guide than the normal tail.
    seen = answers["log_pvalue"] - math.log(question.n_tails)
    np.copyto(guess, np.where(run.hits > 0, seen, np.minimum(guess, seen)))
    return run.draws.count * cost


def _split(
    question: Question, guess: np.ndarray, budget: float, out: np.ndarray
) -> None:
    """Fill in what splitting can afford, and repeat it until it is precise."""
    pair, todo = question.pair, np.flatnonzero(out["method"] == "asymptotic")
    if not len(todo) or math.isinf(pair.costs()[1]):
        return
    log_tail = np.maximum(guess[todo], -min(pair.log_arrangements()))
    levels = 1 - log_tail / math.log(2)
    # Aim below the promise: the depth is a guess, and mixing is imperfect.
    aim = promised_stderr(log_tail + math.log(question.n_tails) + 0.5)
    particles = np.maximum(1.3 * levels / aim**2, _MIN_PARTICLES)
    if len(question) >= _MAX_SHARERS:
        particles = np.maximum(particles, _SHARED_PARTICLES)
    size = effective_size(pair)
    fits = _splitting_cost(pair, size, levels, particles) <= budget
    todo, particles = todo[fits], particles[fits]
    while len(todo) and budget > 0:
        count = 2 * math.ceil(particles.max() / 2)
        if count * pair.size > MAX_ENTRIES:
            return
        answers, cost = split(question.select(todo), count, 1.5 * budget)
        budget -= cost
        reached = ~np.isnan(answers["log_pvalue"])
        todo = todo[reached]
        out[todo] = answers = _pool(out[todo], answers[reached])
        shortfall = (
            answers["log_pvalue_se"] / promised_stderr(answers["log_pvalue"])
        ) ** 2
        again = (shortfall > 1) & np.isfinite(shortfall)
        todo = todo[again]
        particles = np.clip(
            count * (1.3 * shortfall[again] - 1), _MIN_PARTICLES, 8 * count
        )


def _splitting_cost(
    pair: Pair, size: float, levels: np.ndarray, particles: np.ndarray
) -> np.ndarray:
    # A particle forgets its height in about size / z^2 swaps, and z^2 grows by level.
    permutation, swap = pair.costs()
    swaps = 1.5 * levels * needed_changes(size) + 0.5 * size * np.log1p(levels)
    return particles * (permutation + swaps * swap + 2 * levels * pair.size)


def _pool(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Average two runs of splitting, by their numbers of particles."""
    mergeable = (old["method"] == "splitting") & np.isfinite(new["log_pvalue_se"])
    a, b = old[mergeable], new[mergeable]
    total = a["n_resamples"] + b["n_resamples"]
    u, v = a["n_resamples"] / total, b["n_resamples"] / total
    b["log_pvalue"] = u * a["log_pvalue"] + v * b["log_pvalue"]
    b["log_pvalue_se"] = np.hypot(u * a["log_pvalue_se"], v * b["log_pvalue_se"])
    b["pvalue"] = np.maximum(np.exp(b["log_pvalue"]), math.ulp(0))
    b["n_resamples"] = total
    new[mergeable] = b
    return new


def _last_resort(question: Question, out: np.ndarray) -> np.ndarray:
    """Improve on normal tails by breaking light ties, or else flag the unsafe ones."""
    pair = question.pair
    if isinstance(pair, ConcordancePair) and pair.statistic() == question.observed[0]:
        broken, share = break_light_ties(pair, draw_seed(question.rng), 0)
        if share and len(question) == 1:
            observed = np.array([broken.statistic()])
            untied = Question(
                broken, observed, question.zscores, question.alternative, question.rng
            )
            if (exact := _try_exact(untied)) is not None:
                exact["log_pvalue_se"] = tie_noise(share, question.zscores)
                return exact
    excess = normal.excess_log_tail(pair, question.zscores)
    unsafe = (excess > 2 * promised_stderr(out["log_pvalue"])) & (out["pvalue"] < 0.5)
    out["caveat"] = NORMAL_TAIL_UNSAFE * unsafe
    return out
