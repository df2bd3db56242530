"""The result of `concordance_test`."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import BootstrapMethod

from .._design.base import Design
from .._design.estimate import Estimate
from .._engine.combined import STRONGER, run_passes
from .._inputs import storage
from .._inputs.options import with_pearson, with_tie_rule
from .._inputs.problem import Problem
from .._nulls.answers import METHODS
from .._nulls.base import Method
from .._utils.extras import require
from .._utils.lazy import lazy
from .._utils.warnings import UndefinedStatisticWarning, warn
from . import display
from .heterogeneity import FEWEST, Heterogeneity, cochran
from .intervals import (
    ENOUGH_TO_RESAMPLE,
    ConfidenceInterval,
    tail_probability,
    warn_few_observations,
)
from .revisit import compute_each, compute_intervals, compute_stderrs, each_estimate
from .stored import KeepsData
from .strata import count_units, describe, split_strata
from .wording import find_wording

_METHODS = np.array(METHODS)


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
        C - D, or the correlation, over its exact standard deviation under
        permutation. NaN with `kernel_xy`.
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
    pearson: Any = None
    stronger: Any = None
    _names: list[Any] | None = None  # of the columns that the tests run along

    @lazy
    def stderr(self) -> Any:
        """The infinitesimal-jackknife standard error, computed on demand."""
        return self._problem.arrange(compute_stderrs(self, *self._all_pairs()))

    # Results of format 1 were stored without the next two.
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
        confidence_level : float, default 0.95
            The coverage to aim for.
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
        tail = tail_probability(confidence_level)
        statistic, sizes = self.statistic, self.n_effective
        lowest = self._problem.rule.lowest
        if method is None:
            ends = compute_intervals(self, *self._all_pairs(), np.ravel(sizes), tail)
            return ConfidenceInterval(*map(self._problem.arrange, ends))
        if not isinstance(method, BootstrapMethod):
            raise TypeError(
                f"method must be None or a scipy.stats.BootstrapMethod; got {method!r}."
            )
        low, high = self._for_each(lambda own: own.bootstrap(tail, method), 2)
        is_resampled = (sizes > 0) & (lowest < statistic) & (statistic < 1)
        few = is_resampled & (sizes < ENOUGH_TO_RESAMPLE)
        warn_few_observations(few, "bootstrap interval", ENOUGH_TO_RESAMPLE)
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
        confidence_level : float, default 0.95
            The coverage of the intervals.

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
        for test, whole in each_estimate(self, *self._all_pairs()):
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
        """Apply `function` to each pair whose statistic is defined."""
        rows = compute_each(self, *self._all_pairs(), function, width)
        return [self._problem.arrange(row) for row in rows]

    def _all_pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs' numbers and statistics."""
        return np.arange(np.size(self.statistic)), np.ravel(self.statistic)

    def _basis(self) -> list[str]:
        verdicts = [] if self.decided is None else ["significant", "decided"]
        combined = [] if self.stronger is None else ["pearson", "stronger"]
        return ["n_obs", "n_pairs", "n_effective", "method", *verdicts, *combined]

    def _summary(self) -> tuple[list[str], dict[str, list[str]]]:
        statistics, first = np.ravel(self.statistic), slice(display.MAX_ROWS)
        size = " x ".join(f"{length:,}" for length in np.shape(self.statistic))
        index = with_pearson(self._problem.label, self._problem.rule.is_combined)
        index += f" of {size} pairs" if size else ""
        index = with_tie_rule(index, self._problem.rule.ties)
        heading = [
            f"{type(self).__name__}: {index}",
            *display.show_orders(self._about()),
        ]
        names = ["statistic", *self._basis()]
        columns = {name: np.ravel(getattr(self, name))[first] for name in names}
        shown = display.show_tests(columns, np.ravel(self.log_pvalue)[first])
        if size:
            methods = display.show_counts(Counter(np.ravel(self.method).tolist()))
            heading[0] += f"; p-values: {methods}"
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
        heading, shown = self._summary()
        if np.ndim(self.statistic):
            return display.as_text(heading, shown)
        for name in shown.keys() & {"method", "stronger"}:
            shown[name] = [repr(shown[name][0])]
        if (ties := self._problem.rule.ties) != "ignore":
            shown["ties"] = [repr(ties)]
        fields = ", ".join(f"{name}={value}" for name, (value,) in shown.items())
        return "\n".join([f"{type(self).__name__}({fields})", *heading[1:]])

    def _repr_html_(self) -> str:
        return display.as_html(*self._summary())

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"counts": self.counts and tuple(self.counts)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.counts = self.counts and PairCounts(*self.counts)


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


def run_test(
    problem: Problem,
    designs: Sequence[Design],
    method: Method,
    alternative: str,
    seed: int,
    n_jobs: int | None,
    verbose: bool,
) -> ConcordanceTestResult:
    """Test a problem's pairs, and arrange what is found in its shape."""
    design = designs[0]
    is_counted = design.counts_pairs and problem.rule.coefficient == "concordance"
    counts = PairCounts._fields if is_counted else ()
    verdicts = ("significant", "decided") if method._label == "quickstop" else ()
    problem.check_room(180)  # with the names of the methods
    fields = "n_resamples", *counts, *verdicts
    found = run_passes(
        problem,
        designs,
        method,
        alternative,
        seed,
        fields=fields,
        n_jobs=n_jobs,
        verbose=verbose,
    )
    found["method"] = _METHODS[found["method"]]
    if problem.rule.is_combined:
        found["stronger"] = np.array(STRONGER)[found["stronger"]]
    arranged = {name: problem.arrange(values) for name, values in found.items()}

    result = ConcordanceTestResult()
    result.counts = PairCounts(*map(arranged.pop, counts)) if counts else None
    result.significant = result.decided = None
    vars(result).update(arranged)
    for table in problem.y.table, problem.x.table:
        if table.names is not None and table.n_columns == len(problem):
            result._names = list(table.names)
    result._problem, result._design = storage.detach(problem), design
    result._wording = find_wording(problem)
    return result
