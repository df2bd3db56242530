"""Sample many features of a response together, each until its p-value is precise."""

import numpy as np

from ..._utils.blas import one_blas_thread
from ..answers import make_answers, pick_tail
from ..null import SharedDraws
from ..precision import is_imprecise
from ..triage import Triage
from .budgeted import FAR_HITS
from .draws import estimate

_FIRST_STAGE = 256  # draws; each further stage doubles them


def settle_by_draws(triage: Triage, among: np.ndarray | bool, budget: float) -> None:
    """Answer the open pairs that shared draws reach, in a `budget` for each.

    That is in nominal nanoseconds. When a pair stops depends on its own hits alone.
    """
    if not len(which := triage.open(among)):
        return
    for draws in triage.nulls.shared_draws(which):
        rng = triage.seed(draws.places[0], int(budget))
        with one_blas_thread():
            _run(triage, draws, budget / draws.costs, rng)


def _run(
    triage: Triage, draws: SharedDraws, limits: np.ndarray, rng: np.random.Generator
) -> None:
    active, done = np.flatnonzero(limits >= _FIRST_STAGE), 0
    sample = draws.sampler(rng)
    tails = np.zeros((2, len(active)), np.int64)
    while len(active):
        stage, observed = max(done, _FIRST_STAGE), draws.observed[active]
        for batch in sample(active, stage):
            tails[0] += (batch <= observed + draws.tolerance).sum(axis=0)
            tails[1] += (batch >= observed - draws.tolerance).sum(axis=0)
        done, hits = done + stage, pick_tail(triage.alternative, *tails)
        answers = make_answers(
            triage.alternative, "permutation", **estimate(hits, done)
        )
        is_precise = ~is_imprecise(answers)
        triage.accept(draws.places[active], answers, is_precise)
        # A pair goes on if an upper bound on its rate gives enough hits by its limit.
        most_hits = (hits + 2 * np.sqrt(hits) + 2) * limits[active] / done
        goes_on = ~is_precise & (most_hits >= FAR_HITS) & (2 * done <= limits[active])
        active, tails = active[goes_on], tails[:, goes_on]
