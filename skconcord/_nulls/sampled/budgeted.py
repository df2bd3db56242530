"""Spend a budget of work on permutations and splitting, for the promised precision."""

import math

import numpy as np

from ..._coefficients import Pair
from ..answers import NORMAL_TAIL_UNSAFE, is_from_method
from ..approximate import normal
from ..base import Question
from ..precision import is_imprecise, promised_stderr
from .besag_clifford import SequentialRun
from .population import effective_size, needed_changes
from .splitting import MAX_ENTRIES, split

# Nominal nanoseconds for one test. A shared null gets up to _MAX_SHARERS times that.
_BUDGET = 3e9
_KERNEL_BUDGET = 15e9
_MAX_SHARERS = 8

_HITS = 80  # for a standard error of 0.11
_FAR_HITS = 18  # for 0.24
_DRAWS = 16_000  # for _HITS in a tail of 0.005
_PILOT_DRAWS, _PILOT_HITS = 2000, 6  # with fewer hits, splitting is the cheaper
_FAR = math.log(1e-4)  # no pilot is needed past this normal tail
_DOUBTED_DEPTH = math.log(1e-8)  # a doubtful normal tail is priced as at most this deep
_MIN_PARTICLES, _SHARED_PARTICLES = 100, 1000


def sample(question: Question) -> np.ndarray:
    """Answer by sampling where the budget allows, and elsewhere by the normal tail."""
    pair = question.pair
    each = _KERNEL_BUDGET if pair.is_weighted else _BUDGET
    budget = each * min(len(question), _MAX_SHARERS)
    if pair.rule.kernel_xy is None:
        return _improve_normal_tail(question, budget)
    run = SequentialRun(question, _HITS)
    run.extend(max(1, int(budget / 3 / pair.costs()[0])))
    return run.answer()


def _improve_normal_tail(question: Question, budget: float) -> np.ndarray:
    """Start from the normal tail, and replace it wherever sampling can."""
    pair, zscores = question.pair, question.zscores
    guess = np.nan_to_num(normal.log_tail(question.alternative, zscores))
    guess = np.maximum(guess, -min(pair.log_arrangements()))
    out = question.answer("asymptotic", log_tail=guess)
    doubtful = normal.excess_log_tail(pair, zscores) > 2 * promised_stderr(guess)
    doubtful &= guess < math.log(0.25)
    out["caveat"] = NORMAL_TAIL_UNSAFE * doubtful
    guess[doubtful] = np.maximum(guess[doubtful], _DOUBTED_DEPTH)

    budget -= _permute(question, guess, doubtful, budget, out)
    _split(question, guess, budget, out)
    if (left := out["caveat"] == NORMAL_TAIL_UNSAFE).any():
        bound = normal.chernoff_log_tail(pair, zscores[left])
        safer = question.select(left).answer("asymptotic", log_tail=bound)
        for field in "pvalue", "log_pvalue":
            out[field][left] = np.maximum(out[field][left], safer[field])
    return out


def _permute(
    question: Question,
    guess: np.ndarray,
    doubtful: np.ndarray,
    budget: float,
    out: np.ndarray,
) -> float:
    """Fill in what plain permutations answer, improve `guess`, and return the cost."""
    cost, swap_cost = question.pair.costs()
    affordable, sharers = int(budget / cost), len(question)
    nearest = guess.max()
    hits = _HITS if nearest > math.log(0.01 / question.n_tails) else _FAR_HITS
    in_reach = nearest > _FAR and affordable * math.exp(nearest) > 1.2 * hits
    if not (in_reach or (doubtful.any() and affordable > _FAR_HITS)):
        return 0
    # The errors of a shared null are shared too, so it is drawn more finely.
    run = SequentialRun(question, _HITS * min(sharers, 1000))
    finer = min(_DRAWS * min(sharers, _MAX_SHARERS), int(_BUDGET / cost))
    if sharers == 1 and not math.isinf(swap_cost):
        run.extend(min(_PILOT_DRAWS, affordable))
    if run.draws.count < _PILOT_DRAWS or run.hits.max() >= _PILOT_HITS:
        run.extend(min(max(_DRAWS, finer), affordable))
    answers = run.answer()
    # Even one hit says more than a doubtful normal tail.
    better = ~is_imprecise(answers) | (doubtful & (run.hits > 0))
    out[better] = answers[better]
    seen = answers["log_pvalue"] - math.log(question.n_tails)
    np.copyto(guess, np.where(run.hits > 0, seen, np.minimum(guess, seen)))
    return run.draws.count * cost


def _split(
    question: Question, guess: np.ndarray, budget: float, out: np.ndarray
) -> None:
    """Fill in what splitting can afford, and repeat it until it is precise."""
    pair = question.pair
    todo = np.flatnonzero(is_from_method(out, "asymptotic") | is_imprecise(out))
    if not len(todo) or math.isinf(pair.costs()[1]):
        return
    log_tail = guess[todo]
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
    mergeable = is_from_method(old, "splitting") & np.isfinite(new["log_pvalue_se"])
    a, b = old[mergeable], new[mergeable]
    total = a["n_resamples"] + b["n_resamples"]
    u, v = a["n_resamples"] / total, b["n_resamples"] / total
    b["log_pvalue"] = u * a["log_pvalue"] + v * b["log_pvalue"]
    b["log_pvalue_se"] = np.hypot(u * a["log_pvalue_se"], v * b["log_pvalue_se"])
    b["pvalue"] = np.maximum(np.exp(b["log_pvalue"]), math.ulp(0))
    b["n_resamples"] = total
    new[mergeable] = b
    return new
