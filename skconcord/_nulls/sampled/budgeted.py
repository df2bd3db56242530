"""Spend a budget of work on permutations and splitting, for the promised precision."""

import math

import numpy as np

from ..answers import BOUND, IMPRECISE, is_from_method
from ..approximate import saddlepoint
from ..base import Question
from ..kinds.pairs import PairNull
from ..null import Null
from ..precision import is_imprecise, promised_stderr
from .besag_clifford import SequentialRun
from .draws import Draws, table_sampler
from .population import effective_size, needed_changes
from .splitting import MAX_ENTRIES, split

# Nominal nanoseconds for one test. A shared null gets up to _MAX_SHARERS times that.
_BUDGET = 3e9
_KERNEL_BUDGET = 15e9
_MAX_SHARERS = 8

_HITS = 80  # for a standard error of 0.11
FAR_HITS = 18  # for 0.24
_DRAWS = 16_000  # for _HITS in a tail of 0.005
_PILOT_DRAWS, _PILOT_HITS = 2000, 6  # with fewer hits, splitting is the cheaper
_FAR = 2e-4  # no pilot is needed past this p-value
_BEYOND_A_BOUND = 1e-8  # a tail that no draw reached is priced as this deep
_MIN_PARTICLES, _SHARED_PARTICLES = 100, 1000


def refine(question: Question, out: np.ndarray) -> np.ndarray:
    """Improve on the saddlepoint's answers, which are the guide and the reserve."""
    budget = _budget(question)
    budget -= _permute(question, budget, out)
    if is_imprecise(out).any():
        _bound(question, out)
        _split(question, budget, out)
    return _add_caveats(out)


def permute(question: Question) -> np.ndarray:
    """Answer where there is neither a saddlepoint nor splitting."""
    run = SequentialRun(question, _HITS)
    run.extend(max(1, int(_budget(question) / 3 / question.null.costs()[0])))
    return _add_caveats(run.answer())


def expected_draws(pvalues: np.ndarray) -> np.ndarray:
    """Guess the work for each p-value, in permutations."""
    return np.minimum(2 * _HITS / pvalues, _DRAWS)


def _budget(question: Question) -> float:
    null = question.null
    has_kernel = isinstance(null, PairNull) and null.pair.is_weighted
    each = _KERNEL_BUDGET if has_kernel else _BUDGET
    return each * min(len(question), _MAX_SHARERS)


def _add_caveats(out: np.ndarray) -> np.ndarray:
    out["caveat"] = IMPRECISE * is_imprecise(out)
    out["caveat"][np.isinf(out["log_pvalue_se"])] = BOUND
    return out


def _permute(question: Question, budget: float, out: np.ndarray) -> float:
    """Fill in what plain permutations answer better, and return their cost."""
    cost, swap_cost = question.null.costs()
    if (sampler := table_sampler(question.null)) is not None:
        cost = sampler.cost
    affordable, sharers = int(budget / cost), len(question)
    if affordable <= FAR_HITS or _are_below(out, max(_FAR, 1 / affordable)):
        return 0
    # The errors of a shared null are shared too, so it is drawn more finely.
    run = SequentialRun(question, _HITS * min(sharers, 1000), Draws(question, sampler))
    finer = min(_DRAWS * min(sharers, _MAX_SHARERS), int(_BUDGET / cost))
    if sharers == 1 and not math.isinf(swap_cost):
        run.extend(min(_PILOT_DRAWS, affordable))
    if run.draws.count < _PILOT_DRAWS or run.hits.max() >= _PILOT_HITS:
        run.extend(min(max(_DRAWS, finer), affordable))
    if sampler is not None:  # splitting moves rows, so tables are drawn for longer
        longest = min(_DRAWS * question.null.costs()[0] / cost, affordable / 2)
        while 2 * run.draws.count < longest and not _keep_better(run, out):
            if run.stops.all():
                break
            run.extend(2 * run.draws.count)
    _keep_better(run, out)
    return run.draws.count * cost


def _are_below(answers: np.ndarray, pvalue: float) -> bool:
    highest = answers["log_pvalue"] + 2 * answers["log_pvalue_se"]
    return bool((highest < math.log(pvalue)).all())


def _keep_better(run: SequentialRun, out: np.ndarray) -> bool:
    """Take the run's answers where they are better. Return whether all are precise."""
    answers = run.answer()
    answers["log_pvalue_se"][run.hits == 0] = math.inf
    # A precise sample stands even against a smaller error, which is only an estimate.
    precise = ~is_imprecise(answers)
    better = precise | ~(out["log_pvalue_se"] <= answers["log_pvalue_se"])
    out[better] = answers[better]
    return bool(precise.all())


def _bound(question: Question, out: np.ndarray) -> None:
    """Tighten the answers that are missing, or are only bounds."""
    beyond = np.flatnonzero(~np.isfinite(out["log_pvalue_se"]))
    if len(beyond):
        bounds = saddlepoint.upper_bounds(question.select(beyond))
        tighter = ~(out["log_pvalue"][beyond] <= bounds["log_pvalue"])
        out[beyond[tighter]] = bounds[tighter]


def _split(question: Question, budget: float, out: np.ndarray) -> None:
    """Fill in what splitting can afford, and repeat it until it is precise."""
    null, todo = question.null, np.flatnonzero(is_imprecise(out))
    if not len(todo) or math.isinf(null.costs()[1]):
        return
    log_tail = out["log_pvalue"][todo] - math.log(question.n_tails)
    bounded = np.isinf(out["log_pvalue_se"][todo])
    log_tail[bounded] = np.minimum(log_tail[bounded], math.log(_BEYOND_A_BOUND))
    log_tail = np.maximum(log_tail, -null.log_arrangements())
    levels = 1 - log_tail / math.log(2)
    # Aim below the promise: the depth is a guess, and mixing is imperfect.
    aim = promised_stderr(log_tail + math.log(question.n_tails) + 0.5)
    particles = np.maximum(1.3 * levels / aim**2, _MIN_PARTICLES)
    if len(question) >= _MAX_SHARERS:
        particles = np.maximum(particles, _SHARED_PARTICLES)
    size = effective_size(null)
    fits = _splitting_cost(null, size, levels, particles) <= budget
    todo, particles = todo[fits], particles[fits]
    while len(todo) and budget > 0:
        count = 2 * math.ceil(particles.max() / 2)
        if count * null.size > MAX_ENTRIES:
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
    null: Null, size: float, levels: np.ndarray, particles: np.ndarray
) -> np.ndarray:
    # A particle forgets its height in about size / z^2 swaps, and z^2 grows by level.
    permutation, swap = null.costs()
    swaps = 1.5 * levels * needed_changes(size) + 0.5 * size * np.log1p(levels)
    return particles * (permutation + swaps * swap + 2 * levels * null.size)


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
