"""Keep track of which pairs of a tile have a p-value, and which still need one."""

from collections.abc import Callable

import numpy as np

from .answers import blank_answers
from .null import Nulls, Waiting
from .precision import is_imprecise


class Triage:
    """The answers so far for some `nulls`, which a method fills in step by step.

    A pair is open until it is answered, or assigned to the shared tail. One that stays
    open waits for `Method._run`.

    `features` counts the features that each response meets in the whole call. It is
    0 where no other pair could share a null. `seed(place, stream)` gives a generator
    that belongs to a pair's response.
    """

    def __init__(
        self,
        nulls: Nulls,
        tested: np.ndarray,
        alternative: str,
        features: int,
        seed: Callable[[int, int], np.random.Generator],
    ) -> None:
        self.nulls, self.alternative, self.features = nulls, alternative, features
        self.seed = seed
        self.answers, self._is_open = blank_answers(len(tested)), tested.copy()
        self._shared: list[Waiting] = []

    def open(self, among: np.ndarray | bool = True) -> np.ndarray:
        """Return the places of the open pairs, of those that a mask marks."""
        return (self._is_open & among).nonzero()[0]

    def accept(
        self, which: np.ndarray, answers: np.ndarray, good: np.ndarray | None = None
    ) -> None:
        """Close some pairs with their answers, or just those that are `good`."""
        if good is not None and not good.all():
            which, answers = which[good], answers[good]
        if len(which) == len(self.answers):
            self.answers = answers
        else:
            self.answers[which] = answers
        self._is_open[which] = False

    def accept_precise(
        self,
        ask: Callable[[np.ndarray, str], np.ndarray],
        among: np.ndarray | bool = True,
    ) -> None:
        """Close the open pairs that get an answer as precise as "auto" promises."""
        if len(which := self.open(among)):
            answers = ask(which, self.alternative)
            self.accept(which, answers, ~is_imprecise(answers))

    def share(self, among: np.ndarray | bool, tolerance: float) -> None:
        """Have open pairs wait for the shared tail, if their ties move it little.

        `tolerance` is a share of the error that `method="auto"` promises.
        """
        if not (self.features and len(which := self.open(among))):
            return
        if (waiting := self.nulls.share(which, tolerance)) is not None:
            self._shared.append(waiting)
            self._is_open[waiting.places] = False

    def waiting(self) -> list[Waiting]:
        """Return the pairs without an answer, and the nulls that they wait for."""
        parts, nulls = [*self._shared], self.nulls
        if len(left := self.open()):
            keys, observed = nulls.keys(left), nulls.observed(left)
            parts.append(Waiting(left, keys, observed, np.zeros(len(left)), False))
        return [part for part in parts if len(part.places)]
