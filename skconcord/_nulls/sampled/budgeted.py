"""Permutation and splitting as `method="auto"` runs them, within a budget of work.

Each takes the `best` answers so far, and returns them improved where it can.
"""

import math

import numpy as np

from ..answers import is_from_method
from ..base import Question
from ..kinds.pairs import PairNull
from ..null import Null
from ..precision import is_imprecise, promised_stderr
from .draws import Draws, table_sampler
from .permutation import SequentialRun
from .population import effective_size, needed_changes
from .splitting import MAX_ENTRIES, split

# Nominal nanoseconds for one test. A shared null gets that for each of its pairs, up to
# _MAX_BUDGETS times.
_BUDGET, _KERNEL_BUDGET = 3e9, 15e9
_MAX_BUDGETS = 8

# With h hits, the standard error of log p is about 1 / sqrt(h).
_HITS, FAR_HITS = 80, 18  # for 0.11 and 0.24
_MAX_HITS = 1000 * _HITS  # of a shared null
_DRAWS = 16_000  # for _HITS in a tail of 0.005
_PILOT_DRAWS, _PILOT_HITS = 2000, 6  # with fewer hits, splitting is the cheaper

_UNREACHED_TAIL = 1e-8  # the guess of a tail for which only an upper bound is known
_MIN_PARTICLES, _SHARED_PARTICLES = 100, 1000
_SPARE_PARTICLES = 1.3  # times those that perfect mixing would need
_MAX_GROWTH = 8  # of the number of particles, from one run to the next
_OVERRUN = 1.5  # times the budget, which a run that has begun may take


def total_budget(question: Question) -> float:
    """Return the nominal nanoseconds that sampling a null may take."""
    null = question.null
    has_kernel = isinstance(null, PairNull) and null.pair.is_weighted
    each = _KERNEL_BUDGET if has_kernel else _BUDGET
    return each * min(len(question), _MAX_BUDGETS)


def expected_draws(pvalues: np.ndarray) -> np.ndarray:
    """Guess the work for each p-value, in permutations."""
    return np.minimum(2 * _HITS / pvalues, _DRAWS)


def permute_only(question: Question, budget: float) -> np.ndarray:
    """Permute until each tail has enough hits, or the budget is spent."""
    run = SequentialRun(question, _HITS)
    run.extend(max(1, int(budget / question.null.costs()[0])))
    return run.answer()


def permute(
    question: Question, best: np.ndarray, budget: float
) -> tuple[np.ndarray, float]:
    """Permute for as long as that is cheaper than splitting; also return the cost."""
    row_cost, swap_cost = question.null.costs()
    draws = Draws(question, table_sampler(question.null))
    affordable, sharers = int(budget / draws.cost), len(question)
    if affordable <= FAR_HITS or are_below(best, 1 / affordable):
        return best, 0
    # The errors of a shared null are shared too, so it is drawn more finely.
    run = SequentialRun(question, min(_HITS * sharers, _MAX_HITS), draws)
    finer = min(_DRAWS * min(sharers, _MAX_BUDGETS), int(_BUDGET / draws.cost))
    if sharers == 1 and not math.isinf(swap_cost):
        run.extend(min(_PILOT_DRAWS, affordable))
    if draws.count < _PILOT_DRAWS or run.hits.max() >= _PILOT_HITS:
        run.extend(min(max(_DRAWS, finer), affordable))
    best = _better_of(run, best)
    # Splitting always moves rows. So tables, which cost less, are drawn for longer.
    longest = min(_DRAWS * row_cost / draws.cost, affordable / 2)
    while draws.are_tables and 2 * draws.count < longest:
        if run.stops.all() or not is_imprecise(run.answer()).any():
            break
        run.extend(2 * draws.count)
        best = _better_of(run, best)
    return best, draws.count * draws.cost


def are_below(answers: np.ndarray, pvalue: float) -> bool:
    """Test whether all answers are below a p-value by two standard errors."""
    highest = answers["log_pvalue"] + 2 * answers["log_pvalue_se"]
    return bool((highest < math.log(pvalue)).all())


def _better_of(run: SequentialRun, best: np.ndarray) -> np.ndarray:
    new = run.answer()
    new["log_pvalue_se"][run.hits == 0] = math.inf
    # A precise sample stands even against a smaller error, which is only an estimate.
    is_better = ~is_imprecise(new) | ~(best["log_pvalue_se"] <= new["log_pvalue_se"])
    return np.where(is_better, new, best)


def split_until_precise(
    question: Question, best: np.ndarray, budget: float
) -> np.ndarray:
    """Run splitting for the imprecise answers that it can afford, and repeat it."""
    null, todo, out = question.null, np.flatnonzero(is_imprecise(best)), best.copy()
    if not len(todo) or math.isinf(null.costs()[1]):
        return out
    log_tail = out["log_pvalue"][todo] - math.log(question.n_tails)
    bounded = np.isinf(out["log_pvalue_se"][todo])
    log_tail[bounded] = np.minimum(log_tail[bounded], math.log(_UNREACHED_TAIL))
    log_tail = np.maximum(log_tail, -null.log_arrangements())
    # Each level halves the tail, and adds 1 / particles to the variance of log p. The
    # tail is a guess, so the aim is the promise for a somewhat larger one.
    levels = 1 - log_tail / math.log(2)
    aim = promised_stderr(log_tail + math.log(question.n_tails) + 0.5)
    fewest = _SHARED_PARTICLES if len(question) >= _MAX_BUDGETS else _MIN_PARTICLES
    particles = np.maximum(_SPARE_PARTICLES * levels / aim**2, fewest)
    fits = particles * _particle_cost(null, levels) <= budget
    todo, particles = todo[fits], particles[fits]
    while len(todo) and budget > 0:
        count = 2 * math.ceil(particles.max() / 2)
        if count * null.size > MAX_ENTRIES:
            break
        answers, cost = split(question.select(todo), count, _OVERRUN * budget)
        budget -= cost
        reached = ~np.isnan(answers["log_pvalue"])
        todo = todo[reached]
        out[todo] = answers = _pool(out[todo], answers[reached])
        excess = answers["log_pvalue_se"] / promised_stderr(answers["log_pvalue"])
        again = (excess > 1) & np.isfinite(excess)
        todo, more = todo[again], _SPARE_PARTICLES * excess[again] ** 2 - 1
        particles = np.clip(count * more, _MIN_PARTICLES, _MAX_GROWTH * count)
    return out


def _particle_cost(null: Null, levels: np.ndarray) -> np.ndarray:
    """Guess the nominal nanoseconds of taking one particle through so many levels."""
    size, (permutation, swap) = effective_size(null), null.costs()
    # Its statistic decorrelates in about size / z^2 swaps, and z^2 grows by level.
    swaps = 1.5 * levels * needed_changes(size) + 0.5 * size * np.log1p(levels)
    return permutation + swaps * swap + 2 * levels * null.size


def _pool(old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """Average two runs of splitting, weighted by their numbers of particles."""
    mergeable = is_from_method(old, "splitting") & np.isfinite(new["log_pvalue_se"])
    a, b, out = old[mergeable], new[mergeable], new.copy()
    total = a["n_resamples"] + b["n_resamples"]
    u, v = a["n_resamples"] / total, b["n_resamples"] / total
    b["log_pvalue"] = u * a["log_pvalue"] + v * b["log_pvalue"]
    b["log_pvalue_se"] = np.hypot(u * a["log_pvalue_se"], v * b["log_pvalue_se"])
    b["pvalue"] = np.maximum(np.exp(b["log_pvalue"]), math.ulp(0))
    b["n_resamples"] = total
    out[mergeable] = b
    return out
