"""The nulls for rows that come in clusters.

The statistic tested is sum_i u_i v_i, for pair scores or their residuals u and v.

- If one variable is constant in each cluster, the clusters' means are permuted.
- If both vary, each cluster's sum of products gets a random sign (Canay et al., 2017).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._nulls.kinds.scores import Features, ScoreNulls
from .._nulls.kinds.terms import SignNulls
from .._utils.warnings import Doubt, MisleadingResultWarning
from .cluster_layout import ROUNDING, Layout, Sums
from .cluster_means import weigh_means
from .measured import Measured, with_nulls

_KEPT_ROWS = 2**20  # over all the layouts that are kept for later features
_FEW = 5  # effective clusters: five signs cannot reach p = 0.05
# Signs take each cluster's sum as symmetric. A total with this skewness is rejected
# about twice too often at 0.001.
_MAX_SKEWNESS = 0.1
_FEW_CLUSTERS = Doubt(
    f"Some tests rest on fewer than {_FEW} clusters (see n_effective), which is too "
    "few for their p-values to be trusted. Leave those out, or get more clusters.",
    MisleadingResultWarning,
)
_BOTH_SKEWED = Doubt(
    "In some tests both variables are skewed, as rare ones are, and vary within "
    "clusters. Small p-values may then be several times too small, above all for a "
    "negative association. Test the means of the clusters.",
    MisleadingResultWarning,
)


@dataclass(slots=True)
class Sample:
    """Some features against one response, on some `rows`.

    `x` has a row for each feature. What is tested is sum_i weights_i x_i y_i.
    `x_scores` and `y_scores` are from before any centring or fit, and serve only to
    tell whether a variable is constant in each cluster. `blocks` and `basis` describe
    the fit, as in `Layout`, and `gaps` is as in `ScoreNulls`.
    """

    rows: np.ndarray
    x: np.ndarray
    y: np.ndarray
    x_scores: np.ndarray
    y_scores: np.ndarray
    gaps: np.ndarray
    strata: np.ndarray
    blocks: np.ndarray
    basis: np.ndarray
    weights: np.ndarray | float = 1


class Clusters:
    """The cluster of each row, or -1."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes = codes
        self._layouts: dict[tuple[bytes, bytes, int], Layout] = {}

    def count(self, rows: np.ndarray) -> int:
        """Count the clusters of some rows."""
        return int(np.count_nonzero(np.bincount(self.codes[rows])))

    def effective_size(self, rows: np.ndarray, scores: np.ndarray) -> float:
        """Return (sum_k s_k)^2 / sum_k s_k^2, where s_k sums a cluster's squares."""
        squares = self.add_up(rows, scores**2)
        return squares.sum() ** 2 / (squares @ squares)

    def add_up(self, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Add up a value of each of some rows, in each cluster."""
        return np.bincount(self.codes[rows], values)

    def measure(
        self, sample: Sample, places: np.ndarray, estimates: np.ndarray
    ) -> Iterator[Measured]:
        """Give each of a sample's pairs its null, and count its clusters."""
        layout = self._lay_out(sample)
        weighted = sample.y * sample.weights
        x, y = layout.sum(sample.x, weighted), layout.sum(sample.y[None], weighted)
        x_is_constant = layout.are_constant(sample.x_scores)
        y_is_constant = layout.are_constant(sample.y_scores[None])[0]
        for own in x_is_constant, ~x_is_constant:
            if not own.any():
                continue
            some = x if own.all() else Sums(*(field[own] for field in x))
            pairs = _Pairs(places[own], estimates[own], sample.gaps[own])
            if own is x_is_constant:
                yield from _permute_means(pairs, some, y, y, layout)
            elif y_is_constant:
                yield from _permute_means(pairs, some, y, some, layout)
            else:
                yield from _flip_products(pairs, some, y, layout)

    def _lay_out(self, sample: Sample) -> Layout:
        # The strata follow from the rows, but the link terms from the response.
        terms = hash(sample.basis.tobytes())
        key = sample.rows.tobytes(), sample.blocks.tobytes(), terms
        if (layout := self._layouts.get(key)) is None:
            codes = self.codes[sample.rows]
            layout = Layout(codes, sample.strata, sample.blocks, sample.basis)
            if len(self._layouts) * len(sample.rows) < _KEPT_ROWS:
                self._layouts[key] = layout
        return layout


class _Pairs(NamedTuple):
    places: np.ndarray
    estimates: np.ndarray
    gaps: np.ndarray


def _permute_means(
    pairs: _Pairs, x: Sums, y: Sums, varying: Sums, layout: Layout
) -> Iterator[Measured]:
    """Test the means of whole clusters, whose weights the `varying` side decides."""
    a, b = weigh_means(x, y, varying, layout)
    kept = _is_beyond_rounding(a) & _is_beyond_rounding(b)
    if not kept.all():
        yield Measured(pairs.places[~kept], pairs.estimates[~kept])
        a, b = a[kept], b[kept] if len(b) > 1 else b
    if kept.any():
        places, estimates, gaps = (field[kept] for field in pairs)
        means = Features.whole(a.T, layout.groups)
        sums, used = means.correlate(b.T), layout.used_by_means
        nulls = ScoreNulls(means, b.T, sums, gaps, used, shares_y=varying is y)
        yield with_nulls(places, estimates, nulls, nulls.n_effective)


def _flip_products(
    pairs: _Pairs, x: Sums, y: Sums, layout: Layout
) -> Iterator[Measured]:
    """Give each cluster's sum of products a random sign."""
    kept = _is_beyond_rounding(x.products / layout.sizes)
    if not kept.all():
        yield Measured(pairs.places[~kept], pairs.estimates[~kept])
    if kept.any():
        places, estimates, gaps = (field[kept] for field in pairs)
        n_effective = np.minimum(x.n_effective[kept], y.n_effective)
        skewness = x.cubes[kept] * y.cubes * layout.sizes.sum() ** 0.5
        # A sign swaps the rows of a matched pair, which is exact.
        is_exact = layout.sizes.max() <= 2 and not layout.used_by_products
        doubts = {
            _FEW_CLUSTERS: (n_effective < _FEW) & (not is_exact),
            _BOTH_SKEWED: (abs(skewness) > _MAX_SKEWNESS) & (not is_exact),
        }
        products = x.products if kept.all() else x.products[kept]
        nulls = SignNulls(products, gaps, layout.used_by_products)
        yield with_nulls(places, estimates, nulls, n_effective, doubts)


def _is_beyond_rounding(means: np.ndarray) -> np.ndarray:
    """Test which rows are not 0 in every cluster, as they are in a balanced design."""
    return np.einsum("kn,kn->k", means, means) > means.shape[1] * ROUNDING**2
