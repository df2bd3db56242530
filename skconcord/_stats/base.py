"""What the results share: intervals, unpacking, printing, and the data they keep."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._design.base import Design
from .._design.choose import restore_design
from .._design.estimate import Estimates
from .._engine.combined import STRONGER
from .._engine.pvalues import Columns
from .._engine.tiles import pick_tiles
from .._inputs import storage
from .._inputs.options import with_pearson, with_tie_rule
from .._inputs.problem import Problem
from .._inputs.scalars import check_number
from .._nulls.answers import METHODS
from .._utils.errstate import methods_with_default_errstate
from .._utils.version import Stamped, State
from .._utils.warnings import MisleadingResultWarning, warn
from . import display
from .wording import find_wording, table_attrs


class ConfidenceInterval(NamedTuple):
    """The ends of an interval, as the results' `confidence_interval` returns them.

    Examples
    --------
    >>> from skconcord import concordance_test
    >>> interval = concordance_test([1, 3, 2, 5, 4], range(5)).confidence_interval()
    >>> print(interval.low < 0.8 < interval.high)
    True
    """

    low: Any
    high: Any


def tail_probability(confidence_level: Any) -> float:
    """Return the probability beyond each end of an interval."""
    return (1 - check_number("confidence_level", confidence_level, 0, 1)) / 2


def warn_few_observations(few: Any, what: str, enough: int) -> None:
    """Say once that the results marked in `few` rest on too few observations."""
    few = np.ravel(few)
    if few.any():
        subject = f"{few.sum()} of {len(few)} {what}s rest"
        warn(
            f"{subject if len(few) > 1 else f'This {what} rests'} on fewer than "
            f"{enough} observations (see n_effective), and so may be far too "
            "confident. Rely on a permutation p-value, as from concordance_test or "
            "concordance_screen, or get more cases.",
            MisleadingResultWarning,
        )


class Unpacks:
    """A result that unpacks as ``(statistic, pvalue)``, as scipy's do."""

    statistic: Any
    pvalue: Any

    def __iter__(self) -> Iterator[Any]:
        return iter((self.statistic, self.pvalue))

    def __getitem__(self, index: int | slice) -> Any:
        return tuple(self)[index]

    def __len__(self) -> int:
        return 2


@methods_with_default_errstate
class KeepsData(Stamped):
    """A result that keeps its data and design, for what is computed on demand."""

    n_effective: Any
    _format_key = "format"  # where earlier releases look for it

    def _keep(
        self, problem: Problem, design: Design, found: Columns, max_copied: int
    ) -> None:
        """Take each column of `found` as an attribute, in the problem's shape."""
        vars(self).update(pearson=None, stronger=None)
        vars(self).update({name: problem.arrange(own) for name, own in found.items()})
        self._problem = storage.detach(problem, max_copied)
        self._design, self._wording = design, find_wording(problem)

    def _revisit(
        self, numbers: np.ndarray, statistics: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Estimates]]:
        """Yield the places in `numbers` that have a statistic, and their estimates."""
        places = np.flatnonzero(~np.isnan(statistics))
        places = places[np.argsort(numbers[places])]
        wanted = numbers[places]
        for tile in pick_tiles(self._problem, self._design, wanted):
            own = places[wanted.searchsorted(tile.numbers)]
            yield own, tile.design.estimates(tile.arrange(), tile.rule, statistics[own])

    def _intervals(
        self, numbers: np.ndarray, statistics: np.ndarray, level: float
    ) -> np.ndarray:
        """Return the ends of each pair's interval, or NaN, in two rows."""
        tail, sizes = tail_probability(level), np.ravel(self.n_effective)[numbers]
        out = np.full((2, len(numbers)), math.nan)
        for places, estimates in self._revisit(numbers, statistics):
            out[:, places] = estimates.intervals(tail, sizes[places])
        return out

    def _about(self) -> dict[str, Any]:
        return table_attrs(self._problem.label, self._problem.rule.ties, self._wording)

    def _test_name(self) -> str:
        return with_pearson(self._problem.label, self._problem.rule.is_combined)

    def _basis(self) -> list[str]:
        """Name the attributes that say what each test rests on."""
        optional = "significant", "decided", "pearson", "stronger"
        present = [name for name in optional if getattr(self, name, None) is not None]
        return ["n_obs", "n_pairs", "n_effective", "method", *present]

    def _heading(self, size: str, tally: str) -> list[str]:
        """Return the lines above the printed table."""
        about = self._about()
        index = with_tie_rule(self._test_name() + size, about["ties"])
        return [f"{type(self).__name__}: {index}{tally}", *display.show_orders(about)]

    def _summary(self) -> tuple[list[str], dict[str, list[str]]]:
        """Return the lines of the heading, and the columns of the printed table."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return display.as_text(*self._summary())

    def _repr_html_(self) -> str:
        return display.as_html(*self._summary())

    def _to_plain(self) -> State:
        state = dict(vars(self))
        state["data"] = storage.to_plain(state.pop("_problem"))
        state["design"] = state.pop("_design").to_plain(self._problem)
        return state

    def _from_plain(self, state: State) -> State:
        problem = storage.from_plain(state.pop("data"))
        design = restore_design(problem, state.pop("design"))
        return state | {"_problem": problem, "_design": design}


def name_codes(found: Columns, dtype: Any = None) -> Columns:
    """Return the columns with names in place of the codes of methods and of tests."""
    names = {"method": METHODS, "stronger": STRONGER}
    coded = names.keys() & found.keys()
    return found | {key: np.array(names[key], dtype)[found[key]] for key in coded}
