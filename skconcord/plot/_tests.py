"""See a fitted selector or a screen as one list of tests, and choose which to name."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._engine.corrections import CORRECTIONS
from .._engine.discovery import rank
from .._estimators.selector import ConcordanceTest
from .._inputs.target import ClassTable
from .._stats.screen_result import USUAL_ALPHA, ConcordanceScreenResult
from .._utils.warnings import UndefinedStatisticWarning, warn
from ._text import join_names

_Names = list[Any] | None


class Tests(NamedTuple):
    """What a selector and a screen have in common, in flat arrays."""

    about: dict[Any, Any]  # the `attrs` of their table
    is_combined: bool
    alternative: str
    statistic: np.ndarray
    log_pvalue: np.ndarray
    adjusted: np.ndarray
    selected: np.ndarray
    alpha: float
    corrections: tuple[str | None, ...]  # those that may have been applied
    cut_name: str
    responses: list[Any]  # empty if there are none to tell apart
    response: np.ndarray  # each test's place in those
    named: np.ndarray  # the places of the tests to name, the most important first
    names: list[str]


def read_selector(
    selector: ConcordanceTest, alpha: float | None, top: int, wanted: _Names
) -> Tests:
    """List a selector's features, and name the `wanted` or else the `top` hits."""
    check_is_fitted(selector)
    alpha, table = selector.alpha if alpha is None else alpha, selector.to_frame()
    adjusted, logs = table["adjusted_pvalue"].to_numpy(), table["log_pvalue"].to_numpy()
    selected = adjusted <= alpha if selector.k is None else table["selected"].to_numpy()
    response, classes = np.zeros(len(table), int), []
    if "class" in table:
        response, classes = table["class"].factorize(sort=True)
    if wanted is None:
        named = _first(_in_turns(np.flatnonzero(selected), response), logs, top)
    else:
        named = _strongest_of(wanted, _find(wanted, table.index), logs)
    cut_name = f"{'adjusted ' if selector.correction else ''}p = {alpha:g}"
    if selector.correction in ("fdr_bh", "fdr_by"):
        cut_name = f"FDR {100 * alpha:g}%"
    return Tests(
        about=table.attrs,
        is_combined="stronger" in table,
        alternative=selector.alternative,
        statistic=table["statistic"].to_numpy(),
        log_pvalue=logs,
        adjusted=adjusted,
        selected=selected,
        alpha=alpha,
        corrections=(selector.correction,),
        cut_name=cut_name,
        responses=list(classes),
        response=response,
        named=named,
        names=list(map(str, table.index[named])),
    )


def read_screen(
    screen: ConcordanceScreenResult, alpha: float | None, top: int, wanted: _Names
) -> Tests:
    """List a screen's pairs, and name the `wanted` features or else the `top` hits."""
    alpha = USUAL_ALPHA if alpha is None else alpha
    logs, adjusted = (
        np.where(screen._listed(), values.ravel(), np.nan)
        for values in (screen.log_pvalue, screen.adjusted_pvalue)
    )
    selected, (p, q) = adjusted <= alpha, screen.statistic.shape
    is_grid, response = screen._layout == "grid", np.tile(np.arange(q), p)
    has_classes = isinstance(screen._problem.y.table, ClassTable)
    if wanted is None:
        named = np.flatnonzero(selected if selected.any() else np.isfinite(logs))
        named = named[rank(logs[named], screen.zscore.flat[named])]
        if has_classes:
            named = _in_turns(named, response)
        named = _first(named, logs, top)
    else:
        pairs = np.arange(p * q).reshape(p, q)
        places = [
            pairs[rows].ravel() if is_grid else np.append(pairs[rows], pairs[:, rows])
            for rows in _find(wanted, screen.features)
        ]
        named = _strongest_of(wanted, places, logs)
    i, j = np.divmod(named, max(q, 1))
    features, responses = screen.features[i], screen.responses[j]
    parts = [features] if q == 1 else [responses] if p == 1 else [features, responses]
    if has_classes and p > 1:  # which the legend tells apart
        parts = [features]
    return Tests(
        about=screen._about(),
        is_combined=screen.stronger is not None,
        alternative=screen._alternative,
        statistic=screen.statistic.ravel(),
        log_pvalue=logs,
        adjusted=adjusted,
        selected=selected,
        alpha=alpha,
        corrections=CORRECTIONS,
        cut_name=f"adjusted p = {alpha:g}",
        responses=list(screen.responses) if is_grid and min(p, q) > 1 else [],
        response=response,
        named=named,
        names=join_names(*parts),
    )


def _first(tests: np.ndarray, logs: np.ndarray, top: int) -> np.ndarray:
    """Keep the first tests, and those whose p-values tie with the last of them."""
    kept = np.arange(len(tests)) < top
    if 0 < top < len(tests):
        kept |= np.isclose(logs[tests], logs[tests[top - 1]], rtol=1e-9, atol=0)
    return tests[kept]


def _in_turns(tests: np.ndarray, response: np.ndarray) -> np.ndarray:
    """Put the first test of every response before the second of any, and so on."""
    own, turns = response[tests], np.zeros(len(tests), int)
    for k in np.unique(own):
        turns[own == k] = np.arange(np.count_nonzero(own == k))
    return tests[np.argsort(turns, kind="stable")]


def _find(wanted: list[Any], features: Any) -> list[list[int]]:
    """Return the places of each name among the features."""
    places: dict[Any, list[int]] = {}
    for place, name in enumerate(features.tolist()):
        places.setdefault(name, []).append(place)
    if unknown := [name for name in wanted if name not in places]:
        example = "".join(f", such as {name!r}" for name in list(places)[:1])
        raise ValueError(f"names must be features{example}; got {unknown[0]!r}.")
    return [places[name] for name in wanted]


def _strongest_of(wanted: list[Any], places: list[Any], logs: np.ndarray) -> np.ndarray:
    """Return the strongest of each name's tests, which are at `places`."""
    named = []
    for name, own in zip(wanted, places, strict=True):
        if np.isfinite(logs[own]).any():
            named.append(own[np.nanargmin(logs[own])])
        else:
            warn(
                f"{name!r} could not be tested, so it has no point to name. Leave it "
                "out of names.",
                UndefinedStatisticWarning,
            )
    return np.array(list(dict.fromkeys(named)), np.intp)
