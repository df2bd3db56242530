"""Turn a tile's partial correlations into its statistics.

A pair's statistic is a function of its *summaries*, which are sums over rows:

- FITTED: the moments, or mean products xy, xx and yy, of the two residuals;
- PLAIN: the moments of the scores, centred within strata but not adjusted;
- COUNTS: C, D and N within strata, not adjusted;
- RESOLUTIONS: for x and then y, the weight of the pairs that it orders and its scores'
  variance, relative to those of untied ranks.

A correlation needs only the first. `_native/adjusted.pyx` has the index's formula.
"""

from functools import partial

import numpy as np

from ..._coefficients import ConcordancePair, sums
from ..._coefficients.margin import Margin, prepare
from ..._coefficients.measure import Request, measure
from ..._coefficients.pairing import Pairing
from ..._inputs.rows import Groups
from ..._native.adjusted import N_SUMMARIES, Curve
from ..._utils.ranges import pieces
from .basis import is_nothing
from .columns import ScoredColumns, centre, joint_share
from .tile import Partials, RegressedTile

FITTED, PLAIN, COUNTS, RESOLUTIONS = slice(3), slice(3, 6), slice(6, 9), slice(9, 13)
_COUNTED = "concordant", "discordant", "total"
# Above this artanh of the unadjusted Goodman-Kruskal gamma, a pair's own counts are
# blended into the normal-theory formula. That starts earlier in strata, where the
# formula is less accurate.
_ONSET, _ONSET_IN_STRATA = 0.25, 0.1
_MOST_ROWS = 0.5  # a pair that shares fewer of its variables' rows is centred anew


class Statistics:
    """The `summaries` of each pair of a tile, and the statistics that they give."""

    def __init__(self, tile: RegressedTile) -> None:
        self.tile, self.is_index = tile, tile.rule.coefficient.counts_pairs
        cells, pairing = tile.terms.cells, tile.pairing
        self._has_strata = len(np.unique(cells[cells >= 0])) > 1
        onset = _ONSET_IN_STRATA if self._has_strata else _ONSET
        self._curve = Curve(tile.rule.ties, onset)
        self.summaries = summaries = np.zeros(
            (len(pairing), N_SUMMARIES if self.is_index else 3)
        )
        if not self.is_index:
            return
        summaries[:, PLAIN] = self._find_plain_moments()[:, pairing.j, pairing.i].T
        x, y = _resolutions(tile.x), _resolutions(tile.y)
        summaries[:, RESOLUTIONS] = np.hstack(
            [x.take(pairing.i, 0), y.take(pairing.j, 0)]
        )
        # Only the strong pairs are counted, since that is dear.
        blend = self._curve.blend(summaries)
        if len(strong := np.flatnonzero(blend > 0)):
            found = measure(self.within_strata(strong), tile.rule, Request())
            summaries[strong, COUNTS] = np.transpose([found[k] for k in _COUNTED])
            self._centre_together(strong, blend)

    def _find_plain_moments(self) -> np.ndarray:
        """Return the scores' moments within strata, by [response, feature]."""
        x, y, shared = self.tile.x, self.tile.y, self.tile.shared
        if not self._has_strata:
            totals = [shared.products, shared.x_squares, shared.y_squares]
            return totals / np.maximum(shared.sizes - 1, 1)
        u, x_share = centre(x.scores, x.present, self.tile.terms.cells)
        v, y_share = centre(y.scores, y.present, self.tile.terms.cells)
        y_share, n_y = y_share[:, None], y.sizes[:, None]
        shares = joint_share(x_share, y_share, x.sizes, n_y, shared.sizes)
        moments = np.array([v.T @ u, y.sum_present(u**2), x.sum_across(v**2)])
        for total, share in zip(moments, (shares, x_share, y_share), strict=True):
            total /= np.maximum(shared.sizes * share, 1)
        return moments

    def _centre_together(self, places: np.ndarray, blend: np.ndarray) -> None:
        """Blend in the plain moments on the shared rows alone, as the counts are.

        Otherwise each variable is centred in strata on its own rows.
        """
        tile, x, y = self.tile, self.tile.x, self.tile.y
        i, j = tile.pairing.i[places], tile.pairing.j[places]
        most = _MOST_ROWS * np.maximum(x.sizes[i], y.sizes[j])
        apart = np.flatnonzero(self._has_strata & (tile.shared.sizes[j, i] < most))
        for piece in pieces(len(apart), len(x.sizes)):
            own, a, b = places[apart[piece]], i[apart[piece]], j[apart[piece]]
            present = x.present[:, a] & y.present[:, b]
            u, share = centre(x.scores[:, a], present, tile.terms.cells)
            v = centre(y.scores[:, b], present, tile.terms.cells)[0]
            moments = np.array([(u * v).sum(0), (u * u).sum(0), (v * v).sum(0)])
            # Where a variable is constant in each stratum, the counts are 0 too.
            weights = blend[own] * ~is_nothing(moments[1:].min(axis=0), len(u))
            moments /= np.maximum(present.sum(axis=0) * share, 1)
            change = moments.T - self.summaries[own, PLAIN]
            self.summaries[own, PLAIN] += weights[:, None] * change

    def within_strata(self, places: np.ndarray) -> Pairing:
        """Return some pairs, with only their own variables, sorted within strata."""
        pairing, cells = self.tile.pairing, self.tile.terms.cells
        features, i = np.unique(pairing.i[places], return_inverse=True)
        responses, j = np.unique(pairing.j[places], return_inverse=True)
        xs, ys = [pairing.xs[k] for k in features], [pairing.ys[k] for k in responses]
        if not self._has_strata:
            return Pairing(xs, ys, i, j)
        regroup = partial(_regroup, groups=Groups(cells, int(cells.max()) + 1))
        return Pairing(xs, ys, i, j).sorted_by(regroup)

    def fill(self, out: np.ndarray, partials: Partials) -> np.ndarray:
        """Fill in `statistic`, and as `n_pairs` what would count under independence.

        Return the pairs' summaries.
        """
        summaries = self.summaries.take(partials.places, axis=0)
        summaries[:, FITTED] = partials.moments.T
        pairs = out["n_obs"] * (out["n_obs"] - 1) / 2
        if self.is_index:
            x_weights, _, y_weights, _ = summaries[:, RESOLUTIONS].T
            pairs = (pairs * x_weights * y_weights).round(6)
        out["statistic"], out["n_pairs"] = self.evaluate(summaries), pairs
        return summaries

    def evaluate(self, summaries: np.ndarray) -> np.ndarray:
        """Return the statistic of each row of summaries."""
        if self.is_index:
            return self._curve.evaluate(summaries)
        xy, xx, yy = summaries.T
        return (xy / np.sqrt(xx * yy)).clip(-1, 1)


def find_moments(scores: np.ndarray, share: float = 1) -> np.ndarray:
    """Return the moments of two rows of scores, over a `share` of their number."""
    x, y = scores
    return np.array([x @ y, x @ x, y @ y]) / (len(x) * share)


def summarise_counts(pair: ConcordancePair) -> list[float]:
    """Return the counts and the resolutions of one pair, within its strata."""
    summaries = [pair.counted[k] for k in _COUNTED]
    for margin in pair.x, pair.y:
        (lower, higher), n = sums.marginal_partners(margin), margin.sizes.astype(float)
        variance = 3 * ((lower - higher) ** 2).sum() / (n @ (n * n - 1))
        summaries += [lower.sum() / margin.n_pairs, variance]
    return summaries


def _resolutions(side: ScoredColumns) -> np.ndarray:
    """Return each variable's weight and variance, relative to those of plain ranks."""
    n = np.maximum(side.sizes, 2.0)
    return np.c_[2 * side.weights / (n * n - n), 3 * side.lengths**2 / (n**3 - n)]


def _regroup(margin: Margin, groups: Groups) -> Margin:
    """Sort a variable again, within other groups."""
    codes = np.where(margin.ordering.ranks < 0, -1, groups.codes)
    return prepare(margin.to_column(), Groups(codes, groups.count))
