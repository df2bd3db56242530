"""Read the time limit of a censored outcome, and the source of its censoring curve."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._utils.warnings import NO_PAIR, warn_undefined
from .containers.table import StoredTable, Table, read_vector
from .scalars import check_number
from .values.column import Column


@dataclass(frozen=True, slots=True)
class FollowUp:
    """How long each row was followed, and whether any kind of event ended that."""

    times: np.ndarray
    events: np.ndarray


@dataclass(frozen=True, slots=True)
class Censoring:
    """The outcome's follow-up, and any `other` that supplies the censoring curve.

    `competing` marks the rows whose event was of another kind.
    """

    outcome: FollowUp
    other: FollowUp | None
    competing: np.ndarray | None


def read_follow_up(
    outcome: Table, tau: Any, ipcw: Any, clashes: dict[str, Any]
) -> tuple[Table, Censoring | None]:
    """Return the outcome without its events from `tau` on, and what `ipcw` names.

    A row with a competing event is known to be free of this one for ever, so it becomes
    censored at infinity. `clashes` says which options were given that go with neither
    competing events nor `ipcw`.
    """
    is_flag = isinstance(ipcw, bool | np.bool_)
    weighs = not is_flag or bool(ipcw)
    column = outcome.read([0])[0]
    if tau is None and not weighs and column.competing is None:
        return outcome, None
    if column.observed is None:
        raise ValueError(
            f"{'ipcw' if weighs else 'tau'} needs a censored {outcome.name}. Pass "
            "skconcord.censored(times, observed)."
        )
    _check_right(column, outcome.name)
    if tau is not None or not is_flag:
        column.check_numbers(outcome.name)

    censoring, competing, events = None, column.competing, column.observed
    given = ", ".join(name for name, value in clashes.items() if value)
    if weighs:
        if given:
            raise ValueError(
                f"ipcw cannot be combined with {given}: its weights hold only for "
                "pairs that are ordered by the earlier event alone. Leave one out."
            )
        other = None if is_flag else _read_other(ipcw)
        censoring = Censoring(_follow(column, outcome.name), other, competing)
    if competing is not None:
        if given:
            raise ValueError(
                f"Competing events cannot be combined with {given}: their rows never "
                "have this event, and so have no time to measure from. Leave that out."
            )
        times = column.floats()
        times[competing & ~np.isnan(times)] = math.inf
        events = events & ~competing
        column = Column(times, None, events, entry=column.entry)
    if not (tau is None or (isinstance(tau, float) and tau == math.inf)):
        is_early = column.floats() < check_number("tau", tau)
        column = replace(column, observed=is_early & events)
    return stand_in(outcome, column), censoring


def _follow(column: Column, name: str) -> FollowUp:
    assert column.observed is not None
    if column.entry is not None:
        raise ValueError(
            f"{name} has entry times, but the censoring curve of ipcw follows everyone "
            "from the start. Leave out ipcw, for Harrell's C."
        )
    others = False if column.competing is None else column.competing
    return FollowUp(column.floats(), column.observed | others)


def warn_no_pairs(events: np.ndarray | None, tau: float | None) -> None:
    """Say why a statistic is NaN, given the events that `tau` has left."""
    if tau is None or events is None or events.any():
        finding = NO_PAIR.finding.format("the outcome and a prediction")
        if events is not None and not events.any():
            finding = "Every usable value of the outcome is censored."
        warn_undefined(1, 1, NO_PAIR.message, finding)
    else:
        warn_undefined(1, 1, f"there is no event before tau={tau}", "Pass a later tau.")


def stand_in(table: Table, column: Column) -> Table:
    """Return a table of one column, which takes the place of another."""
    stored = StoredTable(table.name, table.n_rows, [column])
    stored.shape, stored.labels, stored.warned = (), table.labels, table.warned
    return stored


def is_censored(data: Any) -> bool:
    """Test for a structured array, or a list of its rows, without reading it."""
    if isinstance(data, list | tuple) and data:
        data = data[0]
    return bool(getattr(getattr(data, "dtype", None), "names", None))


def _check_right(column: Column, name: str) -> None:
    if column.is_left:
        raise ValueError(
            f"{name} is left-censored, but tau and ipcw are about the end of "
            "follow-up, and so need right-censored times."
        )


def _read_other(ipcw: Any) -> FollowUp:
    if not is_censored(ipcw):
        raise TypeError(
            "ipcw must be True, False or a censored outcome, as from "
            f"skconcord.censored(times, observed); got {type(ipcw).__name__}."
        )
    column = read_vector(ipcw, "ipcw").read([0])[0]
    _check_right(column, "ipcw")
    column.check_numbers("ipcw")
    times = column.floats()
    if not len(times):
        raise ValueError("ipcw has no observations to estimate the censoring from.")
    if np.isnan(times).any():
        raise ValueError("ipcw has missing values (NaN); drop those rows.")
    return _follow(column, "ipcw")
