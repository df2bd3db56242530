"""`exact_null`."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.scalars import check_integer
from .._nulls.exact.inversions import Inversions, check_size, exponents
from .._utils.errstate import methods_with_default_errstate
from .._utils.version import Stamped, State


def exact_null(n: int, ties: Iterable[int] = ()) -> "ExactNull":
    """Return the law of the number of discordant pairs under independence.

    One variable has no ties, and the other has any. Logs keep their precision to the
    last point of each tail.

    Parameters
    ----------
    n : int
        The number of observations, up to 10,000,000.
    ties : sequence of int, default ()
        The sizes of the tie groups. The remaining observations are distinct.

    Returns
    -------
    object
        Like a frozen scipy distribution, with the methods ``pmf``, ``logpmf``,
        ``cdf``, ``logcdf``, ``sf``, ``logsf``, ``ppf``, ``mean``, ``var`` and
        ``support``.

    Notes
    -----
    The generating function is that of a permutation's inversions [Margolius2001]_, and
    with ties that of a multiset's, as in [Smirnov2021]_. Its evaluation in logs, by
    Cauchy's integral, is this library's own.

    Examples
    --------
    >>> from skconcord import exact_null
    >>> null = exact_null(4)
    >>> null.support()
    (0, 6)
    >>> (24 * null.pmf(range(7))).round(6)
    array([1., 3., 5., 6., 5., 3., 1.])
    >>> print(exact_null(200).logcdf(0).round(4))
    -863.232
    """
    n = check_integer("n", n, 0)
    check_size(n)
    if not isinstance(ties, Iterable):
        raise TypeError(f"ties must be a sequence of group sizes; got {ties!r}.")
    sizes = tuple(check_integer("Each size in ties", size, 1) for size in ties)
    if sum(sizes) > n:
        raise ValueError(f"ties add up to {sum(sizes)}, which is more than n = {n}.")
    return ExactNull(n, sizes)


@methods_with_default_errstate
class ExactNull(Stamped):
    """The distribution that `exact_null` returns."""

    def __init__(self, n: int, ties: tuple[int, ...]) -> None:
        self._arguments = n, ties
        sizes = np.array(ties, dtype=np.int64)
        place = np.ones(n, dtype=np.int64)
        place[: sizes.sum()] += np.arange(sizes.sum()) - (
            sizes.cumsum() - sizes
        ).repeat(sizes)
        self._law = Inversions(exponents(np.arange(n, 0, -1), place))

    def __reduce__(self) -> tuple[Callable, tuple, State]:
        return exact_null, self._arguments, self.__getstate__()

    def _to_plain(self) -> State:
        return {}  # the arguments rebuild it

    def __repr__(self) -> str:
        return "exact_null({}, ties={})".format(*self._arguments)

    def support(self) -> tuple[int, int]:
        """Return the smallest and the largest count."""
        return 0, self._law.top

    def mean(self) -> float:
        """Return the mean."""
        return self._law.top / 2

    def var(self) -> float:
        """Return the variance."""
        return self._law.variance()

    def logpmf(self, k: ArrayLike) -> Any:
        """Return log P(D = k)."""
        k = np.asarray(k, dtype=float)
        return self._apply(self._law.log_pmf, np.where(np.floor(k) < k, -1, k))

    def logcdf(self, k: ArrayLike) -> Any:
        """Return log P(D <= k)."""
        return self._apply(self._law.log_cdf, k)

    def logsf(self, k: ArrayLike) -> Any:
        """Return log P(D > k)."""
        return self.logcdf(self._law.top - 1 - np.floor(k))

    def pmf(self, k: ArrayLike) -> Any:
        """Return P(D = k)."""
        return np.exp(self.logpmf(k))

    def cdf(self, k: ArrayLike) -> Any:
        """Return P(D <= k)."""
        return np.exp(self.logcdf(k))

    def sf(self, k: ArrayLike) -> Any:
        """Return P(D > k)."""
        return np.exp(self.logsf(k))

    def ppf(self, q: ArrayLike) -> Any:
        """Return the smallest k with P(D <= k) >= q; -1 for q = 0, as in scipy."""
        q = np.asarray(q, dtype=float)
        inside = (q > 0) & (q < 1)
        # The slack makes ppf undo cdf in spite of rounding.
        target = np.log(q[inside]) * (1 + 1e-12)
        low = np.full(target.shape, -1, dtype=np.int64)
        high = np.full(target.shape, self._law.top, dtype=np.int64)
        while (high - low > 1).any():
            middle = (low + high) // 2
            enough = self._law.log_cdf(middle) >= target
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        out = np.select([q == 0, q == 1], [-1.0, self._law.top], np.nan)
        out[inside] = high
        return out[()]

    def _apply(self, function: Callable[[np.ndarray], np.ndarray], k: ArrayLike) -> Any:
        counts = np.floor(np.asarray(k, dtype=float))
        out, known = np.full(counts.shape, np.nan), ~np.isnan(counts)
        inside = np.clip(counts[known], -1, self._law.top + 1)
        out[known] = function(inside.astype(np.int64))
        return out[()]
