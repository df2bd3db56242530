"""The result of `concordance_test`."""

from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import BootstrapMethod

from .._design.base import Design
from .._design.estimate import Estimate
from .._engine.pvalues import Columns
from .._inputs.problem import Problem
from .._utils.extras import require
from .._utils.lazy import lazy
from .._utils.old_formats import migrate_test
from .._utils.version import State
from .._utils.warnings import UndefinedStatisticWarning, warn
from . import display
from .base import (
    ConfidenceInterval,
    KeepsData,
    Unpacks,
    name_codes,
    tail_probability,
    warn_few_observations,
)
from .strata import FEWEST, Heterogeneity, cochran, count_units, describe, split_strata

_MAX_COPIED_VALUES = 2**23
_ENOUGH_TO_RESAMPLE = 10  # effective observations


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


class ConcordanceTestResult(Unpacks, KeepsData):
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
        The standard error of `log_pvalue`, from sampling or from the saddlepoint's
        approximation. It is 0 for the other methods, and infinite for an upper bound.
    zscore : float
        C - D, or the correlation, over its standard deviation under the null. Under
        regression or clusters, it is that of a sum of scores. NaN with `kernel_xy`.
    method : str
        What gave the p-value: "exact", "saddlepoint", "permutation", "splitting",
        "quickstop", "asymptotic" or "noether"; or "shared", for the exact null of
        untied ranks in place of a lightly tied feature; or "risk_sets", for the null
        that allows for unequal follow-up. Empty where there is no test.
    n_pairs : int or float
        C + D: the pairs that count, or their weight. For a correlation, all pairs
        within strata.
    n_effective : float
        How many observations carry the statistic: about the carriers of a rare
        mutation or the few responders to a drug, and about half of `n_obs` for two
        continuous variables.
    n_obs, n_resamples : int
        The observations used and the permutations drawn. Splitting counts each
        particle once for each level.
    counts : tuple or None
        Named fields ``concordant``, ``discordant``, ``tied_x`` (y alone orders the
        pair), ``tied_y`` and ``tied_xy``: integers without kernels. With kernels, the
        part of a pair that a variable's weight leaves out is tied. None for a
        correlation, and under regression.
    significant, decided : bool or None
        With `QuickStop`: the verdict, and whether a boundary gave it before the cap.
    pearson, stronger : float and str, or None
        In a combined test: Pearson's coefficient, and the test with the smaller
        p-value, "concordance" or "pearson". `zscore`, `method`, `log_pvalue_se` and
        `n_resamples` are that test's. The statistic, its interval, the counts and
        `by_stratum` are the index's, and without an index there is no test.

        .. versionadded:: 0.4.0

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
    pearson: Any
    stronger: Any
    _names: list[Any] | None  # of the columns that the tests run along
    _migrate = staticmethod(migrate_test)

    @lazy
    def stderr(self) -> Any:
        """The infinitesimal-jackknife standard error, computed on demand."""
        out = np.full(len(self._problem), np.nan)
        for places, estimates in self._revisit(*self._all_pairs()):
            out[places] = estimates.stderrs()
        return self._problem.arrange(out)

    # A test sets the next two. They are computed only if a pickle lacks them.
    @lazy
    def n_pairs(self) -> Any:
        """The pairs that count, or their weight."""
        if self.counts is not None:
            return self.counts.concordant + self.counts.discordant
        return self._remeasure("n_pairs").astype(np.int64)

    @lazy
    def n_effective(self) -> Any:
        """How many observations carry the statistic."""
        return self._remeasure("n_effective")

    def _remeasure(self, name: str) -> Any:
        return np.nan_to_num(self._for_each(lambda own: own.support()[name], 1)[0])

    def confidence_interval(
        self, confidence_level: float = 0.95, method: BootstrapMethod | None = None
    ) -> ConfidenceInterval:
        """Compute a two-sided interval for the statistic, inside its range.

        Parameters
        ----------
        {confidence_level}
        method : scipy.stats.BootstrapMethod, optional
            Resample the observations, with a warning if `n_effective` is below 10. The
            default holds in small samples too: Student's interval from `stderr`, on
            the logit scale (Fisher's z for a correlation), widened where there are too
            few independent pairs to trust it.

        Returns
        -------
        tuple
            With the named fields ``low`` and ``high``; NaN where `n_effective` is 0.

        Examples
        --------
        >>> from skconcord import concordance_test
        >>> result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(10))
        >>> print("{:.2f} to {:.2f}".format(*result.confidence_interval()))
        0.48 to 0.90
        """
        if method is None:
            ends = self._intervals(*self._all_pairs(), confidence_level)
            return ConfidenceInterval(*map(self._problem.arrange, ends))
        if not isinstance(method, BootstrapMethod):
            raise TypeError(
                f"method must be None or a scipy.stats.BootstrapMethod; got {method!r}."
            )
        tail, lowest = tail_probability(confidence_level), self._problem.rule.lowest
        statistic, sizes = self.statistic, self.n_effective
        low, high = self._for_each(lambda own: own.bootstrap(tail, method), 2)
        is_resampled = (sizes > 0) & (lowest < statistic) & (statistic < 1)
        few = is_resampled & (sizes < _ENOUGH_TO_RESAMPLE)
        warn_few_observations(few, "bootstrap interval", _ENOUGH_TO_RESAMPLE)
        return ConfidenceInterval(low, high)

    def to_frame(self, confidence_level: float | None = 0.95) -> Any:
        """Return a pandas frame with a row for each test, in their order.

        Parameters
        ----------
        confidence_level : float or None, default 0.95
            The coverage of the columns ``low`` and ``high``. None leaves them out.

        Returns
        -------
        pandas.DataFrame
            With a column for each attribute but `counts` and `stderr`, and ``ties``
            for any tie rule but ``"ignore"``. Its index has the names of the tested
            columns, or else the tests' positions.

        Examples
        --------
        >>> from skconcord import concordance_test
        >>> result = concordance_test([3, 1, 2, 7, 4, 10, 5, 6, 9, 8], range(10))
        >>> result.to_frame()[["statistic", "low", "high", "n_pairs"]].round(2)
           statistic   low  high  n_pairs
        0       0.78  0.48   0.9       45
        """
        pandas = require("pandas", "to_frame")
        columns = {"statistic": self.statistic}
        if confidence_level is not None:
            columns |= self.confidence_interval(confidence_level)._asdict()
        names = ["pvalue", "log_pvalue", "log_pvalue_se", "zscore", *self._basis()]
        columns |= {name: getattr(self, name) for name in [*names, "n_resamples"]}
        index: Any = self._names
        shape = np.shape(np.squeeze(self.statistic))
        if len(shape) > 1:
            index = pandas.MultiIndex.from_product(map(range, shape))
        elif index and _are_tuples(index):
            index = pandas.MultiIndex.from_tuples(index)
        frame = pandas.DataFrame({k: np.ravel(v) for k, v in columns.items()}, index)
        return display.name_index(frame, self._about())

    def by_stratum(self, confidence_level: float = 0.95) -> Any:
        """Return a pandas frame that shows what each stratum contributes.

        Parameters
        ----------
        {confidence_level}

        Returns
        -------
        pandas.DataFrame
            Indexed by stratum, after the test's position if there are several. The
            columns are ``n_obs``, ``n_pairs``, ``n_effective``, ``concordant`` and
            ``discordant`` (not for a correlation), ``statistic``, ``low`` and ``high``.
            Each interval is that of the stratum tested alone. Strata of several columns
            give a MultiIndex, with the levels ``stratum_0``, ``stratum_1`` and so on.
            Under regression the strata share one fit, and there are no counts but
            ``n_pairs``, which is each stratum's own.

        Examples
        --------
        >>> from skconcord import concordance_test
        >>> x, y, tissue = range(8), [1, 2, 4, 3, 8, 7, 6, 5], list("aaaabbbb")
        >>> table = concordance_test(x, y, strata=tissue).by_stratum()
        >>> table["statistic"].round(2).to_dict()
        {'a': 0.83, 'b': 0.0}
        """
        pandas, problem = require("pandas", "by_stratum"), self._problem
        tail, statistics = tail_probability(confidence_level), np.ravel(self.statistic)
        if count := np.count_nonzero(np.isnan(statistics)):
            warn(
                f"{count} of {len(statistics)} statistics are NaN, and so have no rows "
                "by stratum. If values are missing, test with nan_policy='omit'.",
                UndefinedStatisticWarning,
            )
        tests, labels, rows, units = [], [], [], []
        for test, whole in self._estimates():
            for label, estimate in split_strata(whole, problem.strata):
                tests.append(test if self._names is None else self._names[test])
                labels.append(label)
                rows.append(describe(estimate, tail))
                units.append(count_units(estimate, problem))
        levels = _levels(tests, "test") if len(statistics) > 1 else {}
        index = _index(pandas, levels | _levels(labels, "stratum"))
        counts = [] if self.counts is None else ["concordant", "discordant"]
        names = ["n_obs", "n_pairs", "n_effective", *counts, "statistic", "low", "high"]
        frame = pandas.DataFrame(rows, index, names)
        if not problem.is_weighted:
            frame = frame.astype(dict.fromkeys(["n_obs", "n_pairs", *counts], np.int64))
        frame.attrs.update(self._about())
        if any(units):  # by name, which outlasts a sort
            frame.attrs["units"] = dict(
                zip(map(str, index.tolist()), units, strict=True)
            )
        return frame

    def heterogeneity(self) -> Heterogeneity:
        """Test whether the strata have one index, by Cochran's Q.

        With the arms of a trial as strata, that asks whether a marker predicts benefit.
        It compares the strata's statistics on the logit scale, and allows for clusters
        that cross strata. A stratum takes part if its `n_effective` is at least 5, its
        statistic is not perfect and its standard error is not 0.

        .. versionadded:: 0.4.0

        Returns
        -------
        tuple
            With the named fields ``statistic`` (Q), ``df``, ``pvalue`` and
            ``i_squared``, the share of the strata's variance that is beyond chance.
            All are NaN, with a warning, unless two strata take part.

        Examples
        --------
        >>> import numpy as np
        >>> from skconcord import concordance_test
        >>> marker, noise = np.random.default_rng(0).normal(size=(2, 200))
        >>> treated = np.arange(200) < 100
        >>> result = concordance_test(marker, treated * marker + noise, strata=treated)
        >>> print(result.heterogeneity().pvalue < 0.001)
        True
        """
        if (strata := self._problem.strata) is None:
            raise ValueError("heterogeneity compares strata. Pass strata= to the test.")
        found = self._for_each(
            lambda whole: cochran(own for _, own in split_strata(whole, strata)), 4
        )
        if count := np.count_nonzero(np.isnan(found[0]) & ~np.isnan(self.statistic)):
            warn(
                f"Heterogeneity is NaN for {count} of {np.size(found[0])} test(s). It "
                f"needs two strata with an n_effective of {FEWEST} or more, an "
                "imperfect statistic and a standard error above 0, and far more "
                "clusters than strata; see by_stratum(). Merge small strata.",
                UndefinedStatisticWarning,
            )
        return Heterogeneity(*found)

    def _for_each(self, function: Callable[[Estimate], Any], width: int) -> list:
        """Return `width` arrays of what `function` gives for each pair, or of NaN."""
        out = np.full((width, len(self._problem)), np.nan)
        for test, estimate in self._estimates():
            out[:, test] = function(estimate)
        return [self._problem.arrange(row) for row in out]

    def _estimates(self) -> Iterator[tuple[int, Estimate]]:
        """Yield the number and the estimate of each pair that has a statistic."""
        for places, estimates in self._revisit(*self._all_pairs()):
            yield from zip(places.tolist(), estimates, strict=True)

    def _all_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs' numbers and statistics."""
        return np.arange(np.size(self.statistic)), np.ravel(self.statistic)

    def _summary(self) -> tuple[list[str], dict[str, list[str]]]:
        statistics, first = np.ravel(self.statistic), slice(display.MAX_ROWS)
        size = " x ".join(f"{length:,}" for length in np.shape(self.statistic))
        methods = display.show_counts(Counter(np.ravel(self.method).tolist()))
        words = (f" of {size} pairs", f"; p-values: {methods}") if size else ("", "")
        heading = self._heading(*words)
        names = ["statistic", *self._basis()]
        columns = {name: np.ravel(getattr(self, name))[first] for name in names}
        shown = display.show_tests(columns, np.ravel(self.log_pvalue)[first])
        if size and self._names is not None:
            shown = {"": list(map(str, self._names[first]))} | shown
        if len(statistics) > display.MAX_ROWS:
            heading.append(
                f"These are the first {display.MAX_ROWS}; to_frame() has all."
            )
        no_pairs = self._problem.lacks_pairs(statistics, np.ravel(self.n_obs))
        if no_pairs.any():
            heading.append(
                "A statistic is NaN where there is no pair to compare, or where "
                "adjusting leaves nothing to test."
            )
        if (np.isnan(statistics) & ~no_pairs).any():
            heading.append(
                "A statistic is NaN where a value, a stratum or a covariate is "
                "missing. Pass nan_policy='omit' to use the complete rows."
            )
        return heading, shown

    def __repr__(self) -> str:
        if np.ndim(self.statistic):
            return super().__repr__()
        heading, shown = self._summary()
        for name in shown.keys() & {"method", "stronger"}:
            shown[name] = [repr(shown[name][0])]
        if (ties := self._problem.rule.ties) != "ignore":
            shown["ties"] = [repr(ties)]
        fields = ", ".join(f"{name}={value}" for name, (value,) in shown.items())
        return "\n".join([f"{type(self).__name__}({fields})", *heading[1:]])

    def _to_plain(self) -> State:
        return super()._to_plain() | {"counts": self.counts and tuple(self.counts)}

    def _from_plain(self, state: State) -> State:
        state["counts"] = state["counts"] and PairCounts(*state["counts"])
        return super()._from_plain(state)


def _are_tuples(labels: list[Any]) -> bool:
    """Test whether labels are tuples of one length, which a MultiIndex can hold."""
    lengths = {len(label) if isinstance(label, tuple) else 0 for label in labels}
    return len(lengths) == 1 and 0 not in lengths


def _levels(labels: list[Any], name: str) -> dict[str, list[Any]]:
    """Split labels into a level for each of their parts; Parquet takes no tuples."""
    if not _are_tuples(labels):
        return {name: labels}
    parts = zip(*labels, strict=True)
    return {f"{name}_{k}": list(part) for k, part in enumerate(parts)}


def _index(pandas: Any, levels: dict[str, list[Any]]) -> Any:
    each = [pandas.Index(v, name=k, tupleize_cols=False) for k, v in levels.items()]
    return pandas.MultiIndex.from_arrays(each) if len(each) > 1 else each[0]


def make_test_result(
    problem: Problem, design: Design, found: Columns
) -> ConcordanceTestResult:
    """Arrange what the engine has found in the problem's shape."""
    result = ConcordanceTestResult()
    result.counts = result.significant = result.decided = result._names = None
    if "concordant" in found:
        counts = map(found.pop, PairCounts._fields)
        result.counts = PairCounts(*map(problem.arrange, counts))
    for table in problem.y.table, problem.x.table:
        if table.names is not None and table.n_columns == len(problem):
            result._names = list(table.names)
    result._keep(problem, design, name_codes(found), _MAX_COPIED_VALUES)
    return result
