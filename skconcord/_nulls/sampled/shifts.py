"""Cheap draws of a correlation: every cyclic shift of one permutation, by an FFT."""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from ..._native.support.interrupt import checkpoint
from ..base import Question
from ..kinds.pairs import PairNull, pair_of
from ..null import Null

SHIFT_COST = 40  # nominal nanoseconds for a draw
FEWEST_ROWS = 100  # with fewer, a permutation is cheap anyway
_FIRST_BATCH, _MAX_BATCH = 2**11, 2**16


def can_shift(null: Null) -> bool:
    """Test for a correlation in one stratum, which is not small."""
    if not isinstance(null, PairNull):
        return False
    pair = null.pair
    is_linear = pair.rule.coefficient != "concordance"
    return is_linear and len(pair.x.sizes) == 1 and pair.size >= FEWEST_ROWS


class Shifts:
    """A stream like `Draws`.

    Each shift is a uniform permutation. Those of one shuffle pair every two rows just
    once, so their hits vary no more than independent ones, and less with outliers.
    """

    def __init__(self, question: Question) -> None:
        pair = pair_of(question.null)
        self.scores = np.array([pair.scores(pair.x), pair.scores(pair.y)])
        self.rng, self.count = question.rng, 0

    def until(self, total: int) -> Iterator[np.ndarray]:
        """Yield batches until `total` draws or more have been made in all."""
        n = self.scores.shape[1]
        length = fft.next_fast_len(2 * n, real=True)  # n itself may be a slow length
        while self.count < total:
            checkpoint()
            size = min(max(self.count, _FIRST_BATCH), total - self.count, _MAX_BATCH)
            shuffles = 1 + size // n
            shuffled = self.rng.permuted(np.tile(self.scores, (shuffles, 1)), axis=1)
            spectra = fft.rfft(shuffled, length)
            # Reversed, a uniform permutation is one still: convolving will do.
            sums = fft.irfft(spectra[::2] * spectra[1::2], length)
            self.count += shuffles * n
            yield (sums[:, :n] + sums[:, n : 2 * n]).ravel()
