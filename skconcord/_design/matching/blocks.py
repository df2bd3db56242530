"""Cut rows into blocks of near neighbours in the covariates.

Large blocks keep more pairs, and so more power, but leave more confounding. Of several
partitions, the most powerful is taken among those that shift the z-score of a strongly
confounded null feature by at most `_MAX_BIAS`.
"""

import math

import numpy as np
from scipy.special import ndtri

from ..._native.support.interrupt import checkpoint
from .fit import centre, scaled_ranks

_SIZES = (128, 64, 40, 28, 20, 14, 10, 7, 5, 3, 2)  # of blocks, before any is split
_MAX_BIAS = 0.15  # in the z-score of a null feature that has `_FEATURE_SLOPE`
_FEATURE_SLOPE = 2.06  # on the covariate, over its noise: a correlation of 0.9
_MIN_RESPONSE_SLOPE = 0.5
_MISFIT = 0.4  # the assumed share of a nonlinear effect that the fit misses
_LEAST_GAIN = 1.05  # in information over exact matches, which have no bias
_LEAST_NOISE = 1e-4  # of the response's variance
# Evenly spaced values can equal their mean, or give a bias of exactly a third of the
# largest. These two margins keep rounding from deciding such cases.
_ABOVE_MEAN = 1e-6  # of a block's root sum of squares
_SPLIT_SHARE = 0.3333  # of the largest bias, from which a block is halved


class Matcher:
    """Partition the rows of each of `cells` into blocks with a similar `prognosis`.

    That is the only covariate, or the response's fit to several. `curved` has a pair
    for each covariate that acts nonlinearly: the share of the fit's variance that its
    nonlinear terms explain, and its values. The greater that share, the closer a
    block's rows must be in that covariate too. `scores` are the response's ranks, or
    its values if `by_value`, as for Pearson's coefficient.

    A partition labels the rows from 0, without gaps. Equal rows are never parted, since
    their order is arbitrary.
    """

    def __init__(
        self,
        cells: np.ndarray,
        prognosis: np.ndarray,
        curved: list[tuple[float, np.ndarray]],
        scores: np.ndarray,
        by_value: bool,
    ) -> None:
        self.cells, self.by_value = cells, by_value
        # A feature may be linear in the prognosis, its normal scores or their squares.
        normal = ndtri(scaled_ranks(prognosis))
        self.shapes = [prognosis, normal, normal**2 / math.sqrt(2)]
        self.axes = [prognosis]
        for share, values in curved:
            self.axes.append(
                math.sqrt(_MISFIT * min(share, 1)) * ndtri(scaled_ranks(values))
            )
        ties = _refined(cells, prognosis)
        counts, self.cell_sizes = np.bincount(ties), np.bincount(cells)
        middles = (np.cumsum(counts) - counts / 2)[ties]
        self.places = middles - (np.cumsum(self.cell_sizes) - self.cell_sizes)[cells]
        self.slopes = _FEATURE_SLOPE * self._response_slope(scores)

    def best_blocks(self) -> np.ndarray:
        """Return the most powerful partition whose bias is tolerable."""
        best = self.cells
        for axis in self.axes:
            best = _refined(best, axis)
        most = _LEAST_GAIN * information(np.bincount(best))
        for size in _SIZES:
            if (blocks := self._split(self._even_blocks(size), most)) is not None:
                best, most = blocks, information(np.bincount(blocks))
        return best

    def _response_slope(self, scores: np.ndarray) -> float:
        """Estimate the response's signal over its noise, from near neighbours."""
        blocks = self._even_blocks(3)
        squares = (centre(scores, blocks) ** 2).sum()
        noise = max(squares / max(len(scores) - blocks.max() - 1, 1), _LEAST_NOISE)
        return max(math.sqrt(max(1 / noise - 1, 0)), _MIN_RESPONSE_SLOPE)

    def _even_blocks(self, size: int) -> np.ndarray:
        """Cut each cell along the prognosis, into equal blocks of about `size`."""
        counts = np.maximum(np.round(self.cell_sizes / size), 1).astype(np.intp)
        within = self.places * (counts / self.cell_sizes)[self.cells]
        firsts = np.cumsum(counts) - counts
        return _close_gaps(firsts[self.cells] + within.astype(np.intp))

    def _split(self, blocks: np.ndarray, to_beat: float) -> np.ndarray | None:
        """Halve the widest blocks until the bias is tolerable.

        Return None once the partition has no more information than `to_beat`.
        """
        while information(sizes := np.bincount(blocks)) > to_beat:
            checkpoint()
            shapes = [np.bincount(blocks, centre(s, blocks) ** 2) for s in self.shapes]
            offsets = [centre(axis, blocks) for axis in self.axes]
            others = [np.bincount(blocks, offset**2) for offset in offsets[1:]]
            squares = np.array([np.max(shapes, axis=0), *others])
            bias = self._bias(squares.sum(axis=0), sizes)
            if bias.sum() <= _MAX_BIAS:
                return blocks
            along = squares.argmax(axis=0)[blocks], np.arange(len(blocks))
            offset = np.array(offsets)[along]
            lengths = np.sqrt(np.bincount(blocks, offset**2))
            above = offset > _ABOVE_MEAN * lengths[blocks]
            above &= (bias >= _SPLIT_SHARE * bias.max())[blocks]
            blocks = _close_gaps(2 * blocks + above)
            if blocks.max() < len(sizes):  # rounding put each mean outside its block
                break
        return None

    def _bias(self, squares: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """Return what each block adds to the mean z-score of a null feature."""
        if self.by_value:
            return self.slopes * squares / math.sqrt((sizes - 1).sum())
        # A pair at a distance d adds about slopes * d^2 / pi to C - D, and at most 1.
        net = np.minimum(self.slopes / np.pi * squares, (sizes - 1) / 2) * sizes
        return net / math.sqrt(_variance(sizes))


def _refined(blocks: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Part the unequal values of each block, and label them in order."""
    distinct, codes = np.unique(values, return_inverse=True)
    return np.unique(blocks * len(distinct) + codes, return_inverse=True)[1]


def _close_gaps(labels: np.ndarray) -> np.ndarray:
    return (np.cumsum(np.bincount(labels) > 0) - 1)[labels]


def _variance(sizes: np.ndarray) -> float:
    """Return Kendall's null variance of C - D without ties, summed over blocks."""
    return float((sizes * (sizes - 1.0) * (2 * sizes + 5)).sum() / 18)


def information(sizes: np.ndarray) -> float:
    """Return (sum n (n - 1))^2 / Var(C - D), for blocks of these sizes n.

    The squared z-score of a weak association is proportional to that.
    """
    return float((sizes * (sizes - 1.0)).sum()) ** 2 / (_variance(sizes) or 1)
