"""The index with delayed entry: a row meets an event at t only if it entered before t.

The rows at risk at t are those that leave later, less those that enter later. So each
entry becomes a row of its own, censored then, with the opposite weight. The usual
weighted sweep over twice the rows does the rest.
"""

from dataclasses import replace

import numpy as np

from .._inputs.options import Rule
from .._inputs.rows import Groups
from .._native.support.interrupt import checkpoint
from .._native.tile import RECORD, make_record
from .._utils.lazy import lazy
from . import sums
from .concordance import ConcordancePair
from .margin import Margin, prepare
from .measure import Request, measure
from .pairing import Pairing


class EntryPair(ConcordancePair):
    """A pair in which one variable has entries."""

    def __init__(self, x: Margin, y: Margin, rule: Rule) -> None:
        if x.entry is not None and y.entry is not None:
            raise ValueError(
                "Only one variable of a pair can have entry times. Leave out one entry."
            )
        super().__init__(x, y, rule)

    @lazy
    def _doubled(self) -> ConcordancePair:
        x, y = _double(self.x), _double(self.y)
        return ConcordancePair(x, y, self.rule)

    def partners(self, row_weights: np.ndarray | None = None) -> tuple[np.ndarray, ...]:
        n_rows, doubled = len(self.x.ordering.ranks), self._doubled
        weights = np.ones(n_rows) if row_weights is None else row_weights
        ranks = doubled.x.ordering.ranks
        leaves, enters = ranks[self.rows], ranks[self.rows + n_rows]
        parts = doubled.partners(np.append(weights, -weights))
        # With weights other than 1, a difference of equal sums need not be 0.
        rounding = 1e-13 * max(abs(parts[2]).max(initial=0), weights.max(initial=0))
        return tuple(
            np.where(net > rounding, net, 0)
            for net in (part[leaves] - part[enters] for part in parts)
        )

    @lazy
    def measured(self) -> np.void:
        concordant, discordant, _ = (part.sum() / 2 for part in self.partners())
        by_x, by_y = (sums.marginal_partners(m)[0].sum() for m in (self.x, self.y))
        ties, n_pairs = self.rule.ties, self.x.n_pairs
        out = make_record(ties, concordant, discordant, by_x, by_y, n_pairs)
        out["n_obs"] = self.size
        if out["n_pairs"] > 0:
            scores = [self.scores(margin) for margin in (self.x, self.y)]
            out["n_effective"] = min(
                sums.effective_size(k) if k.any() else 1 for k in scores
            )
        return out

    @property
    def counted(self) -> np.void:
        return self.measured


def count_pairs(pairing: Pairing, rule: Rule, request: Request) -> np.ndarray:
    """Return each pair's record, as `measure` does, with or without entries."""
    if not pairing.has_entry():
        return measure(pairing, rule, request)
    out = np.zeros(len(pairing), RECORD)
    for k in range(len(pairing)):
        checkpoint()
        pair = EntryPair(*pairing[k], rule)
        out[k]["n_obs"], out[k]["statistic"] = pair.size, np.nan
        if pair.size >= max(request.min_rows, 1):
            out[k] = pair.measured
    return out


def _double(margin: Margin) -> Margin:
    """Add a row for each entry: its time, or else the same value again."""
    column, strata = margin.to_column(), margin.to_strata()
    values, observed = column.values, column.observed
    added = values if column.entry is None else column.entry
    if observed is not None:
        observed = np.append(observed, observed & (column.entry is None))
    column = replace(
        column, values=np.append(values, added), observed=observed, entry=None
    )
    return prepare(column, Groups(np.tile(strata.codes, 2), strata.count))
