"""The quick tail of two groups in a large screen, against exact and sampled nulls."""

from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import two_groups_truth as truth
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from skconcord import concordance_screen, concordance_test
from skconcord._nulls import planner

DATA = Path(__file__).parents[3] / "shared" / "data"

pytestmark = pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning")


@pytest.fixture(autouse=True)
def every_call_is_large(monkeypatch):
    monkeypatch.setattr(planner, "_MANY_FEATURES", 0)


def check_sizes(sizes, fewest):
    """Hold errors, in units of the stated ones, to what the manual says."""
    sizes = np.abs(sizes)
    rms = np.sqrt(np.mean(sizes**2))
    print(f"{len(sizes)} tests: root mean square {rms:.2f}, worst {sizes.max():.1f}")
    assert len(sizes) >= fewest
    assert rms <= 1.2
    assert np.mean(sizes > 4) < 1 / 300


# A test that misses the promised precision is still held to the error that it states.
@pytest.mark.filterwarnings("ignore::skconcord.PValueAccuracyWarning")
@pytest.mark.parametrize(
    ("n_tables", "n_strata"),
    [
        (6, 1),
        pytest.param(25, 1, marks=pytest.mark.thorough),
        pytest.param(6, 2, marks=pytest.mark.thorough),
        pytest.param(700, 1, marks=pytest.mark.slow),
        pytest.param(100, 2, marks=pytest.mark.slow),
    ],
)
def test_simulated_tables(n_tables, n_strata, monkeypatch):
    monkeypatch.setattr(truth, "RULES", truth.RULES[:4])  # those of the index
    sizes = []
    for _, found, exact in truth.simulated(
        n_tables, np.random.default_rng(1), n_strata
    ):
        if found.method == "exact":
            assert found.log_pvalue == pytest.approx(exact, rel=1e-10, abs=1e-10)
        else:
            sizes.append((found.log_pvalue - exact) / found.log_pvalue_se)
    check_sizes(sizes, n_tables)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("n_strata", [1, 3, 60])
def test_untied_values_are_counted_exactly(n_strata, alternative, rng):
    x, strata = rng.normal(size=200), np.arange(200) % n_strata
    shifts = rng.choice([0, 0, 0.5, -1, 3, -8, 100], 40)
    heights = shifts * x[:, None] + rng.normal(size=(200, 40))
    Y = heights.argsort(0).argsort(0) < rng.choice([1, 2, 5, 20, 100, 197], 40)
    options = {"strata": strata, "alternative": alternative}
    found = concordance_screen(Y, x, **options)
    exact = concordance_screen(Y, x, method="exact", **options)
    counted = found.method == "exact"
    assert counted.mean() > 0.8
    assert_allclose(found.log_pvalue[counted], exact.log_pvalue[counted], 1e-9, 1e-11)


@pytest.mark.parametrize("ties", ["ignore", "half_x"])
def test_small_tables_stay_exact(ties, monkeypatch, rng):
    X, labels = rng.poisson(np.geomspace(0.002, 0.1, 60), (2000, 60)), np.arange(2000)
    labels = np.minimum(np.sqrt(labels), 20).astype(int)  # of 1, 3, 5, ... rows
    options = {"target": "classes", "ties": ties, "rng": 0}
    found = concordance_screen(sparse.csc_array(X), labels, **options)
    monkeypatch.undo()  # too few features for the series
    precise = concordance_screen(X, labels, **options)
    exact = precise.method == "exact"
    assert exact.mean() > 0.8
    assert_array_equal(found.method[exact], "exact")
    assert_allclose(found.log_pvalue[exact], precise.log_pvalue[exact], 1e-9, 1e-11)


def test_a_single_test_keeps_its_finer_tail(monkeypatch, rng):
    x, y = rng.poisson(5, 3000), np.arange(3000) < 60
    quick = concordance_test(x, y)
    monkeypatch.undo()
    assert concordance_test(x, y).log_pvalue_se <= 0.02 < quick.log_pvalue_se


class Draws:
    """Random orders of a stratum's rows. The first k of each are a draw of k rows.

    The lowest level is left out, since a hypergeometric number stands for it.
    """

    def __init__(self, counts, size):
        self.counts, self.scores = counts, truth.pair_scores(counts)
        self.rng, self.each = np.random.default_rng(counts), np.arange(size)
        levels = np.repeat(np.arange(len(counts), dtype=np.int16), counts)
        self.left = np.tile(levels[counts[0] :, None], size)
        self.seen = np.zeros((len(counts), size), np.int16)
        self.sums = np.zeros((1, 2, size), np.int32)  # of the first 0, 1, ... rows

    def take(self, m):
        """Return C - D and the tied pairs, for each draw of m rows."""
        lowest, each = self.counts[0], self.each
        above = self.rng.hypergeometric(len(self.left), lowest, m, len(each))
        more = [self.sums[-1]]
        for k in range(len(self.sums) - 1, above.max()):
            picks = self.rng.integers(k, len(self.left), size=len(each))
            levels, self.left[picks, each] = self.left[picks, each], self.left[k]
            tied = self.counts[levels] - 1 - 2 * self.seen[levels, each]
            self.seen[levels, each] += 1
            more.append(more[-1] + np.int32([self.scores[levels], tied]))
        if len(more) > 1:
            self.sums = np.concatenate([self.sums, more[1:]])
        own = (m - above) * np.array([0 * above + self.scores[0], lowest - m + above])
        return self.sums[above, :, each].T + own


def sampled_errors(result, values, groups, strata, size):
    """Yield each pair's error over its stated one, with that of the draws added.

    `values` and `groups` are the columns of the pairs of a flattened result.
    """
    draws = lru_cache(len(set(strata)))(lambda _, c: Draws(np.array(c), size))
    logs, errors = result.log_pvalue.flat, result.log_pvalue_se.flat
    for log_pvalue, error, x, y in zip(logs, errors, values, groups, strict=True):
        if not (error > 0 and log_pvalue > np.log(200 / size)):
            continue
        null, net, tied, pairs = np.zeros((2, size)), 0, 0, 0
        for stratum in set(strata):
            rows = (strata == stratum) & ~np.isnan(x + y)
            _, levels, counts = np.unique(
                x[rows], return_inverse=True, return_counts=True
            )
            taken = np.bincount(levels, y[rows]).astype(int)
            if m := taken.sum():
                null += draws(stratum, tuple(counts)).take(m)
                net += taken @ truth.pair_scores(counts)
                tied += taken @ (counts - taken)
                pairs += m * (counts.sum() - m)
        if result.ties == "ignore":
            excess = null[0] * (pairs - tied) - net * (pairs - null[1])
        else:
            excess = null[0] - net
        tail = min(np.mean(excess <= 0), np.mean(excess >= 0))
        noise = np.sqrt((1 - tail) / (tail * size))
        yield (log_pvalue - np.log(min(2 * tail, 1))) / np.hypot(error, noise)


@pytest.mark.parametrize("normalised", [False, True])
@pytest.mark.parametrize("reference", [None, 0])
@pytest.mark.parametrize(
    ("n_genes", "n_classes", "size"),
    [(5, 16, 4000), pytest.param(10, 40, 20_000, marks=pytest.mark.slow)],
)
def test_classes_of_cells(n_genes, n_classes, size, reference, normalised, rng):
    shares = np.r_[n_classes / 10, rng.lognormal(0, 0.5, n_classes)]
    labels = rng.choice(n_classes + 1, 60 * n_classes, p=shares / shares.sum())
    depths = rng.lognormal(0, 0.3, (len(labels), 1))
    X = rng.poisson(depths * np.geomspace(0.03, 1, n_genes)).astype(float)
    X = np.log1p(X / depths) if normalised else X
    options = {"target": "classes", "reference": reference, "rng": 0}
    found = concordance_screen(sparse.csr_array(X), labels, **options)
    dense = concordance_screen(X, labels, **options)
    assert_allclose(found.log_pvalue, dense.log_pvalue, 1e-9, 1e-9)
    rest = np.where((reference is None) | (labels == reference), 0, np.nan)
    groups = [np.where(labels == k, 1, rest) for k in found.responses]
    values = (x for x in X.T for _ in groups)
    errors = sampled_errors(found, values, groups * n_genes, 0 * labels, size)
    check_sizes(list(errors), n_classes)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.exists(), reason="needs the GDSC data")
@pytest.mark.parametrize("within_tissues", [False, True])
def test_alterations_against_drugs(within_tissues):
    X, Y, info = (
        pd.read_csv(next(DATA.glob(f"{name}.csv*")), index_col="cell_line")
        for name in ("mutations_cna_gdsc", "aac_gdsc2", "cell_info_gdsc")
    )
    X, Y = X.align(Y, join="inner", axis=0)
    strata = within_tissues * info["tissue"].reindex(X.index).factorize()[0]
    X, sizes = X.to_numpy(float), []
    for y in Y.to_numpy().T[7::100]:
        found = concordance_screen(X, y, strata=strata, rng=0)
        sizes += sampled_errors(found, [y] * X.shape[1], X.T, strata, 20_000)
    check_sizes(sizes, 300)
