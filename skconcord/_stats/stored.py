"""Pickle a result together with its data."""

from typing import Any

from .._design.base import Design
from .._design.choose import restore_design
from .._inputs import storage
from .._inputs.problem import Problem
from .._utils.errstate import methods_with_default_errstate

FORMAT = 4


@methods_with_default_errstate
class KeepsData:
    """A result whose state is plain values, a format number its problem and design."""

    _problem: Problem
    _design: Design
    _wording: dict[str, Any] | None = None  # formats 1 to 3 have none

    def _about(self) -> dict[str, Any]:
        """Return the `attrs` of its tables, from which a picture names its axis."""
        about = {"coefficient": self._problem.label, "ties": self._problem.rule.ties}
        return about | (self._wording or {})

    def __getstate__(self) -> dict[str, Any]:
        state: dict[str, Any] = dict(vars(self), format=FORMAT)
        state["data"] = storage.to_plain(state.pop("_problem"))
        state["design"] = state.pop("_design").to_plain(self._problem)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("format") > FORMAT:
            raise ValueError("This result was stored by a later skconcord; upgrade.")
        data = state.pop("data")
        self._problem = storage.from_plain(data)
        # Format 2 kept the blocks of matching with y.
        design = state.pop("design", {"blocks": data["y"].get("blocks")})
        self._design = restore_design(self._problem, design)
        vars(self).update(state)
