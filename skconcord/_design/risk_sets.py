"""The null of risk sets: each event is a random one of the rows at risk at its time.

C - D is the sum over events of the rows at risk with a higher x, less those with a
lower x. As in the log-rank test, these terms are taken as independent. Unlike
permutation, that does not assume that all values of x are followed equally long, or
enter at the same times.
"""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from .._coefficients.margin import Margin, prepare
from .._coefficients.pairing import Pairing
from .._inputs.rows import Groups
from .._inputs.values.column import Column
from .._native.support.interrupt import checkpoint
from .._nulls.kinds.terms import TermNulls
from .measured import Measured

_MAX_LEVELS = 16  # of a feature; cutting ranks so finely loses 0.4% of their variance
_HELD_VALUES = 2**18


class RiskSetNulls(TermNulls):
    """A term for each event: the rows at risk that are higher, less those lower."""

    label = "risk_sets"


def measure_risk_sets(
    pairing: Pairing, places: np.ndarray, estimates: np.ndarray
) -> Iterator[Measured]:
    """Give nulls to some pairs, each of a plain variable and a censored one."""
    lost, held = [], 0
    alike: dict[tuple[int, ...], list[tuple]] = defaultdict(list)
    for k, place in enumerate(places.tolist()):
        checkpoint()
        x, y = pairing[place]
        x, y = (y, x) if y.ordering.observed is None else (x, y)
        terms = None
        if not np.isnan(estimates["statistic"][k]):
            terms = _find_terms(x.restrict(y), y.restrict(x))
        if terms is None:
            lost.append(k)
        else:
            alike[terms[0].shape].append((k, *terms))
            held += terms[0].size
        if held > _HELD_VALUES or k == len(places) - 1:
            for group in alike.values():
                own, values, counts, zscores = map(np.array, zip(*group, strict=True))
                values, counts = values.swapaxes(0, 1), counts.swapaxes(0, 1)
                nulls = RiskSetNulls(values, counts, zscores)
                yield Measured(places[own], estimates[own], nulls)
            alike, held = defaultdict(list), 0
    if lost:  # where no risk set holds two values, there is nothing to test
        estimates["n_effective"][lost] = 0
        yield Measured(places[lost], estimates[lost])


def _find_terms(x: Margin, y: Margin) -> tuple[np.ndarray, np.ndarray, float] | None:
    """Return the null's terms, and the z-score; or None if they have no variance.

    By [level of x, event], `values` has the term that an event at that level would add,
    over the sum's standard deviation, and `counts` has the rows at risk there.
    """
    if y.entry is not None and _number_values(x).max() >= _MAX_LEVELS:
        x, y = _split_periods(x, y)
    order = y.ordering
    assert order.observed is not None
    levels = _cut_levels(x)[x.ordering.ranks[order.rows]]  # by the ranks of y
    members = levels == np.arange(levels.max() + 1)[:, None]
    events = np.flatnonzero(order.observed)
    # Events precede the censorings at their time, so a risk set is a run of ranks.
    firsts, ends = order.below[events], y.spread(order.starts[1:])[events]
    counts = _count_runs(members, firsts, ends)
    if y.entry is not None:
        by_entry, waiting = y.not_yet_entered()
        counts -= _count_runs(members[:, by_entry], waiting[events], ends)
    sizes, up_to = counts.sum(axis=0), counts.cumsum(axis=0)
    scores = (sizes - up_to) - (up_to - counts)
    total = scores[levels[events], np.arange(len(events))].sum()
    # Tied events are drawn without replacement, which narrows their sum by this factor.
    tied = np.bincount(firsts)[firsts]
    values = scores * np.sqrt((sizes - tied) / np.maximum(sizes - 1, 1))
    deviation = np.sqrt((counts * values**2).sum(axis=0) @ (1 / sizes))
    return (values / deviation, counts, total / deviation) if deviation > 0 else None


def _split_periods(x: Margin, y: Margin) -> tuple[Margin, Margin]:
    """Stratify by periods, each with about as many exits as a risk set has rows.

    A row is copied into each period in which it is at risk, so no risk set changes.
    But x can then be cut finely where it drifts with time, as age at entry does.
    """
    order, ranks = y.ordering, np.arange(y.ordering.size)
    assert order.observed is not None
    assert y.entry is not None
    by_entry, waiting = y.not_yet_entered()
    lengths = y.spread(y.sum_strata(waiting - ranks)) // y.spread(y.sizes)
    begins = (ranks - y.spread(order.starts[:-1])) % lengths == 0
    edges = np.union1d(order.starts, order.below[begins])  # never among tied events
    periods = edges.searchsorted(ranks, "right") - 1
    firsts = np.empty_like(periods)
    firsts[by_entry] = periods[waiting.searchsorted(ranks, "right")]
    spans = periods - firsts + 1
    copies = ranks.repeat(spans)
    to_go = spans.cumsum()[copies] - 1 - np.arange(len(copies))
    rows, strata = order.rows[copies], Groups(periods[copies] - to_go, len(edges))
    events = order.observed[copies] & (to_go == 0)
    times = Column(order.values[copies], None, events, entry=y.entry[rows])
    values = Column(x.ordering.values[x.ordering.ranks[rows]])
    return prepare(values, strata), prepare(times, strata)


def _count_runs(
    members: np.ndarray, firsts: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Count each level's members in the ranges of ranks from `firsts` to `ends`."""
    before = np.zeros((len(members), members.shape[1] + 1), np.intp)
    np.cumsum(members, axis=1, out=before[:, 1:])
    return before[:, ends] - before[:, firsts]


def _number_values(x: Margin) -> np.ndarray:
    """Count the distinct values below each rank's, within its stratum."""
    numbers = np.cumsum(x.ordering.below == np.arange(x.ordering.size))
    return numbers - numbers[x.spread(x.ordering.starts[:-1])]


def _cut_levels(x: Margin) -> np.ndarray:
    """Code each rank's value within its stratum. Too many are cut at quantiles."""
    order, numbers = x.ordering, _number_values(x)
    if numbers.max() < _MAX_LEVELS:
        return numbers
    middles = (order.below + order.above) / 2 - x.spread(order.starts[:-1])
    return (middles * _MAX_LEVELS / x.spread(x.sizes)).astype(np.intp)
