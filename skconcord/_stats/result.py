"""The result of `concordance_test`."""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import BootstrapMethod

from .._coefficients import Pair
from .._engine.batches import Batch, Batcher
from .._inputs import storage
from .._inputs.problem import Problem
from .._utils.lazy import lazy
from .intervals import (
    ConfidenceInterval,
    bootstrap_interval,
    jackknife_interval,
    jackknife_stderr,
    tail_probability,
)

_FORMAT = 1


class PairCounts(NamedTuple):
    """The five kinds of pair, which together are all pairs within strata.

    Examples
    --------
    >>> from skconcord import concordance_test
    >>> counts = concordance_test([1, 1, 2, 3], [1, 2, 4, 3]).counts
    >>> print(counts.concordant, counts.discordant, counts.tied_x)
    4 1 1
    """

    concordant: Any
    discordant: Any
    tied_x: Any
    tied_y: Any
    tied_xy: Any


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


class ConcordanceTestResult(Unpacks):
    """What `concordance_test` returns. It unpacks as ``(statistic, pvalue)``.

    Each attribute is a NumPy scalar, or an array for a vectorised test. The result
    keeps the data for `stderr` and `confidence_interval`, and pickles with them.

    Attributes
    ----------
    statistic : float
        The concordance index, or the correlation.
    pvalue, log_pvalue : float
        The p-value, and its natural log, which is finite where `pvalue` underflows.
    log_pvalue_se : float
        The Monte Carlo standard error of `log_pvalue`; 0 where nothing was sampled.
    zscore : float
        C - D, or the correlation, over its exact standard deviation under
        permutation. NaN with `kernel_xy`.
    method : str
        What gave the p-value: "exact", "permutation", "splitting", "quickstop",
        "asymptotic" or "noether".
    n_obs, n_resamples : int
        The observations used and the permutations drawn. Splitting counts each
        particle once for each level.
    counts : tuple or None
        Named fields ``concordant``, ``discordant``, ``tied_x`` (y alone orders the
        pair), ``tied_y`` and ``tied_xy``: integers without kernels. With kernels, the
        part of a pair that a variable's weight leaves out is tied. None for a
        correlation.
    significant, decided : bool or None
        With `QuickStop`: the verdict, and whether a boundary gave it before the cap.

    Examples
    --------
    >>> from skconcord import concordance_test
    >>> result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(10))
    >>> statistic, pvalue = result
    >>> print(result.counts.concordant, result.stderr.round(4))
    35 0.0629
    """

    log_pvalue: Any
    log_pvalue_se: Any
    zscore: Any
    method: Any
    n_obs: Any
    n_resamples: Any
    counts: Any
    significant: Any
    decided: Any
    _problem: Problem

    def __repr__(self) -> str:
        names = ["statistic", "pvalue", "method"]
        names += [] if self.decided is None else ["significant", "decided"]
        fields = ", ".join(f"{name}={getattr(self, name)!s}" for name in names)
        return f"{type(self).__name__}({fields})"

    @lazy
    def stderr(self) -> Any:
        """The infinitesimal-jackknife standard error, computed on demand."""
        return self._for_each(_stderr, 1)[0]

    def confidence_interval(
        self, confidence_level: float = 0.95, method: BootstrapMethod | None = None
    ) -> ConfidenceInterval:
        """Compute a two-sided interval for the statistic, inside its range.

        Parameters
        ----------
        confidence_level : float, default 0.95
            The coverage to aim for.
        method : scipy.stats.BootstrapMethod, optional
            Resample the observations. By default the interval comes from `stderr`, on
            the logit scale (Fisher's z for a correlation). At a perfect statistic,
            where both would be a point, it is a binomial bound.

        Returns
        -------
        tuple
            With the named fields ``low`` and ``high``.

        Examples
        --------
        >>> from skconcord import concordance_test
        >>> result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(10))
        >>> print("{:.2f} to {:.2f}".format(*result.confidence_interval()))
        0.63 to 0.88
        """
        tail = tail_probability(confidence_level)
        if method is None:
            return ConfidenceInterval(*self._for_each(jackknife_interval, 2, tail))
        if not isinstance(method, BootstrapMethod):
            raise TypeError(
                f"method must be None or a scipy.stats.BootstrapMethod; got {method!r}."
            )
        return ConfidenceInterval(*self._for_each(bootstrap_interval, 2, tail, method))

    def _for_each(self, function: Callable[..., Any], width: int, *args: Any) -> list:
        """Apply `function` to each pair whose statistic is defined."""
        statistics = np.ravel(self.statistic)
        out = np.full((width, len(statistics)), math.nan)

        def fill(batch: Batch) -> None:
            for number, pair in zip(batch.numbers, batch, strict=True):
                if math.isnan(statistics[number]):
                    continue
                if not abs(pair.statistic() - statistics[number]) < 1e-12:
                    raise RuntimeError(
                        "The data or the kernel have changed since this test was run. "
                        "Run it again."
                    )
                out[:, number] = function(pair, *args)

        Batcher(self._problem).map(fill)
        return [self._problem.arrange(row) for row in out]

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self), format=_FORMAT)
        state["counts"] = self.counts and tuple(self.counts)
        state["data"] = storage.to_plain(state.pop("_problem"))
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        if state.pop("format") > _FORMAT:
            raise ValueError("This result was stored by a later skconcord; upgrade.")
        self._problem = storage.from_plain(state.pop("data"))
        state["counts"] = state["counts"] and PairCounts(*state["counts"])
        vars(self).update(state)


def _stderr(pair: Pair) -> float:
    return jackknife_stderr(pair.influence())


def make_result(
    problem: Problem, measured: np.ndarray, answers: np.ndarray, has_verdicts: bool
) -> ConcordanceTestResult:
    """Arrange a screen's records in the shape of the problem."""
    result = ConcordanceTestResult()
    result.counts = result.significant = result.decided = None
    fields = {name: measured[name] for name in ("statistic", "zscore", "n_obs")}
    names = ["pvalue", "log_pvalue", "log_pvalue_se", "method", "n_resamples"]
    names += ["significant", "decided"] if has_verdicts else []
    for name, values in (fields | {name: answers[name] for name in names}).items():
        setattr(result, name, problem.arrange(values.copy()))
    if problem.rule.coefficient == "concordance":
        result.counts = PairCounts(*map(problem.arrange, measured["counts"].T.copy()))
    result._problem = storage.detach(problem)
    return result
