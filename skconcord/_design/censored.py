"""Test censored pairs in risk sets where censoring depends on the other variable.

Permuting rows assumes that follow-up is independent of the tested variable. That is
checked by a test of the variable against the censoring times. If it fails, "auto" takes
the null of `risk_sets.py` where that applies, and otherwise the call warns.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from .._coefficients.margin import Margin, prepare
from .._coefficients.measure import Request
from .._coefficients.pairing import Pairing
from .._inputs.options import Rule
from .._inputs.values.column import Column
from .._nulls.kinds.terms import SignNulls
from .._utils.warnings import Doubt, MisleadingResultWarning
from .base import Design
from .measured import Measured
from .risk_sets import measure_risk_sets

# A variable without ties has the same null under permutation as in risk sets.
_TIED = 0.01  # the share of unordered pairs from which the two may differ
_SWITCH = -ndtri(0.05 / 2)  # the z-score against the censoring that calls for risk sets
_WARNING_LEVEL = 0.001  # for a whole call


def measure_tests(
    design: Design, arranged: Pairing, rule: Rule, request: Request
) -> Iterator[Measured]:
    """Measure pairs. Where censoring follows the other variable, switch or warn."""
    if not arranged.has_censoring():
        yield from design.measure(arranged, rule, request)
        return
    x, y = _describe(arranged.xs, arranged.i), _describe(arranged.ys, arranged.j)
    is_simple = x["is_plain"] & y["is_plain"] & (x["is_censored"] != y["is_censored"])
    is_simple &= rule.kernel_xy is None
    has_entry, can_serve = arranged.has_entry(), is_simple & design.permutes_rows
    if has_entry and design.clusters is not None:
        can_serve = is_simple & _have_one_event(arranged, design.clusters.codes)
    elif has_entry and not can_serve.all():
        raise ValueError(
            "Delayed entry is tested in risk sets, where the other variable can have "
            "no threshold, kernel or censoring. Leave those out, or use "
            "concordance_interval."
        )
    switched = can_serve & has_entry

    zscores = np.zeros(len(arranged))
    if request.censoring != "ignore":
        for side, own, other in ("xs", x, y), ("ys", y, x):
            asked = own["is_censored"] & (other["is_tied"] | has_entry) & ~switched
            _test_censoring(design, arranged, side, np.flatnonzero(asked), zscores)
    if request.censoring == "switch":
        switched |= can_serve & (zscores > _SWITCH)
    limit = -ndtri(_WARNING_LEVEL / request.n_tests / 2)
    is_doubtful = ~switched & (zscores > limit)

    if len(places := np.flatnonzero(~switched)):
        for part in design.measure(arranged.select(places), rule, request):
            own_places, doubts = places[part.places], dict(part.doubts)
            if (marks := is_doubtful[own_places]).any():
                doubts[_doubt(design, is_simple[own_places[marks][0]])] = marks
            yield part._replace(places=own_places, doubts=doubts)
    if len(places := np.flatnonzero(switched)):
        counting = replace(request, solve_all=False)
        for part in design.measure(arranged.select(places), rule, counting):
            own_places = places[part.places]
            for tested in measure_risk_sets(arranged, own_places, part.estimates):
                doubts = {
                    doubt: np.isin(tested.places, own_places[marks])
                    for doubt, marks in part.doubts.items()
                    if design.permutes_rows
                }
                yield tested._replace(doubts=doubts)


def _describe(margins: Sequence[Margin], places: np.ndarray) -> np.ndarray:
    """Say of each pair's variable on one side if it is censored, plain and tied."""
    found = [
        (
            m.ordering.observed is not None,
            m.is_plain,
            m.kernel is not None or m.ordering.n_ordered < (1 - _TIED) * m.n_pairs,
        )
        for m in margins
    ]
    names = "is_censored", "is_plain", "is_tied"
    return np.array(found, [(name, bool) for name in names])[places]


def _test_censoring(
    design: Design,
    arranged: Pairing,
    side: str,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    """Test some pairs' other variable against the follow-up of one `side`.

    Follow-up is the censoring, taken as the event, and any times of entry. `out` keeps
    the largest absolute z-score of each pair.
    """
    if not len(places):
        return
    margins = getattr(arranged, side)
    for change in [_invert] + [_by_entry] * (margins[0].entry is not None):
        pairing = arranged.select(places)
        setattr(pairing, side, list(map(change, margins)))
        parts = design.without_fits().measure(pairing, Rule(), Request(tests=True))
        for part in parts:
            # Random signs stay valid where follow-up differs between clusters.
            if part.nulls is not None and not isinstance(part.nulls, SignNulls):
                own = places[part.places]
                out[own] = np.fmax(out[own], abs(part.nulls.zscores))


def _invert(margin: Margin) -> Margin:
    """Swap events and censorings, as in the reverse Kaplan-Meier estimate."""
    if margin.ordering.observed is None:
        return margin
    column = replace(margin.to_column(), delta=0, kernel=None)
    assert column.observed is not None
    return prepare(replace(column, observed=~column.observed), margin.to_strata())


def _by_entry(margin: Margin) -> Margin:
    assert margin.entry is not None
    return prepare(Column(margin.entry), margin.to_strata())


def _have_one_event(arranged: Pairing, clusters: np.ndarray) -> np.ndarray:
    """Mark the pairs in which a cluster is one subject's follow-up, cut into rows.

    Its rows then do not overlap in time, and only the last can end in an event.
    """

    def is_one_subject(margin: Margin) -> bool:
        order = margin.ordering
        if margin.entry is None or order.observed is None:
            return True
        turns = np.lexsort([order.values, clusters[order.rows]])
        rows, is_open = order.rows[turns], ~order.observed[turns]
        follows = is_open[:-1] & (margin.entry[rows[1:]] >= order.values[turns[:-1]])
        return bool((follows | (np.diff(clusters[rows]) != 0)).all())

    x, y = (np.array(list(map(is_one_subject, s))) for s in (arranged.xs, arranged.ys))
    return x[arranged.i] & y[arranged.j]


def _doubt(design: Design, is_simple: bool) -> Doubt:
    if not design.permutes_rows:
        cause = "Regression and clusters cannot allow for that"
        remedy = "Test independent rows, with any covariates cut into strata"
    elif not is_simple:
        cause = "No null allows for that with thresholds, kernels or two censored sides"
        remedy = (
            "Test without those, or pass the groups whose follow-up differs as strata"
        )
    else:
        cause = "This method permutes the rows as if they did not"
        remedy = "Use method='auto', which compares each event with its risk set"
    return Doubt(
        "Follow-up or detection limits differ with the value of a tested variable. "
        f"{cause}, so p-values may be far too small. {remedy}.",
        MisleadingResultWarning,
    )
