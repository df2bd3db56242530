"""Counted pairs in clusters: the usual statistic, and the null of its pair scores."""

from collections.abc import Iterator

import numpy as np

from .._coefficients.entry import count_pairs
from .._coefficients.margin import Margin
from .._coefficients.measure import Request
from .._coefficients.pairing import Pairing
from .._inputs.options import Rule
from .._inputs.rows import Groups
from .clusters import Clusters, Sample
from .measured import Measured, untested
from .scores import score_groups


def measure_clustered(
    arranged: Pairing, rule: Rule, request: Request, strata: Groups, clusters: Clusters
) -> Iterator[Measured]:
    """Compare rows within strata, and take the clusters as the independent units."""
    records, present = count_pairs(arranged, rule, request), strata.codes >= 0
    cells = np.unique((clusters.codes * strata.count + strata.codes)[present])
    crosses_strata = len(cells) > clusters.count(present)
    for group in score_groups(arranged, rule):
        kept = (group.x.lengths > 0) & (group.y.lengths > 0)
        kept &= len(group.rows) >= request.min_rows
        if not kept.all():
            yield untested(group.places[~kept], records[group.places[~kept]])
        if not kept.any():
            continue
        places, y = group.places[kept], group.y.values[0]
        x = group.x.values if kept.all() else group.x.values[kept]
        x_scores, y_scores, codes = x, y, strata.codes[group.rows]
        if crosses_strata:
            # Equal values have different scores in different strata.
            features = [arranged.xs[i] for i in arranged.i[places]]
            members = clusters.codes[group.rows]
            x_scores = _mark_changes(features, group.rows, members)
            y_scores = _mark_changes(
                [arranged.ys[group.response]], group.rows, members
            )[0]
        # The linear part of C - D is sum_i u_i v_i / n_i, for the pair scores u and v
        # and the size n_i of the row's stratum.
        shares = np.bincount(codes)[codes]
        shares = shares / shares.max()
        sample = Sample(
            rows=group.rows,
            x=x / shares if strata.count > 1 else x,
            y=y / shares,
            x_scores=x_scores,
            y_scores=y_scores,
            gaps=group.x.gaps[kept] * group.y.gaps,
            strata=codes,
            blocks=codes,
            basis=np.empty((len(y), 0)),
            weights=shares,
        )
        yield from clusters.measure(sample, places, records[places])


def _mark_changes(
    margins: list[Margin], rows: np.ndarray, clusters: np.ndarray
) -> np.ndarray:
    """Return 1 where a row's value or event is not that of its cluster's first row."""
    _, firsts, codes = np.unique(clusters, return_index=True, return_inverse=True)
    out = np.zeros((len(margins), len(rows)))
    for marks, margin in zip(out, margins, strict=True):
        ranks = margin.ordering.ranks[rows]
        for field in margin.ordering.values, margin.ordering.observed:
            if field is not None:
                marks[field[ranks] != field[ranks[firsts]][codes]] = 1
    return out
