"""The null of two groups against tied values, against exact recursions."""

import math
from functools import partial

import numpy as np
import pytest
import two_groups_truth as truth
from scipy import stats

from skconcord import concordance_test
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls import planner, two_groups
from skconcord._nulls.kinds.pairs import PairNull
from skconcord._nulls.sampled.draws import table_sampler

RULES = [{"ties": ties} for ties in ("ignore", "half_x", "half_y", "half")]
RULES += [{"coefficient": "spearman"}, {"coefficient": "pearson"}]
SIDES = "less", "greater", "two-sided"


def check_errors(tests):
    """Hold each test to the limit, and to the error that it states."""
    sizes = []
    for _, result, exact in tests:
        assert result.method in ("exact", "saddlepoint")
        assert (result.log_pvalue_se == 0) == (result.method == "exact")
        assert truth.share_of_limit(result, exact) <= 1
        if result.method == "exact":
            assert result.log_pvalue == pytest.approx(exact, rel=1e-10, abs=1e-10)
        elif exact < -1e-3:
            sizes.append((result.log_pvalue - exact) / result.log_pvalue_se)
    assert len(sizes) > 10
    assert np.sqrt(np.mean(np.square(sizes))) < 1


@pytest.mark.parametrize(
    ("n_tables", "n_strata"),
    [
        (6, 1),
        (10, 2),
        pytest.param(100, 1, marks=pytest.mark.thorough),
        pytest.param(600, 1, marks=pytest.mark.slow),
    ],
)
def test_simulated_tables(n_tables, n_strata):
    check_errors(truth.simulated(n_tables, np.random.default_rng(0), n_strata))


def check_table(counts, takens, **options):
    """Hold one test in strata to the error that it states."""
    both = zip(counts, takens, strict=True)
    tables = [(np.arange(len(own)), own, taken.sum()) for own, taken in both]
    x, y, strata = truth.spell_out(tables, takens)
    found = concordance_test(x, y, strata=strata, rng=0, **options)
    exact = truth.log_tails(tables, options)(takens)
    error = found.log_pvalue - truth.expected(exact, "two-sided")
    assert abs(error) <= 4 * found.log_pvalue_se + 1e-10


def test_a_narrow_peak_on_a_wide_base():
    # The first stratum's two rows are nearly always in its tie, and else move far.
    counts = np.r_[1, 1, 1, 157, 2, [1] * 14], np.ones(22, int)
    takens = [2 * (counts[0] == 157), counts[1].copy()]
    takens[1][[3, 10, 14, 15, 16, 17, 21]] = 0
    check_table(counts, takens, ties="half_x")


def test_a_rough_tail_of_few_rows_does_not_stand():
    # The uncut table's log p is -10.45, with an error of 0.05. The truth is -11.27.
    counts = np.ones(52, int), np.ones(24, int)
    counts[0][[8, 12, 14, 16, 33, 46]] = 67, 3, 2, 2, 2, 2
    counts[1][[0, 1, 7, 15, 18, 22]] = 2
    takens = [own.copy() for own in counts]
    takens[0][[1, 4, 5, 6, 8]] = 0, 0, 0, 0, 63
    takens[1][[0, 1, 4, 7]] = 1, 1, 0, 1
    check_table(counts, takens, coefficient="spearman")


def test_the_general_saddlepoint_where_the_table_declines():
    # Its p is 0.62 for 0.71, and its own error only 3%. The table's rough p is 0.67.
    counts = np.ones(25, int), np.ones(17, int)
    counts[0][13], counts[1][16] = 135, 52
    takens = [np.zeros_like(own) for own in counts]
    takens[0][13], takens[1][[13, 16]] = 6, (1, 3)
    check_table(counts, takens, coefficient="pearson")


@pytest.mark.xfail(strict=True, reason="p is 0.42 for 0.62, with a stated error of 8%")
def test_an_atom_that_both_saddlepoints_miss():
    # All ten carriers are within the two ties, as in four permutations of ten.
    x = np.r_[np.arange(15), [15] * 173, 16, 0, 1, [2] * 176, np.arange(3, 20)]
    y = np.isin(np.arange(len(x)), np.r_[20:24, 200:206])
    options = {"coefficient": "pearson", "strata": np.arange(len(x)) >= 189, "rng": 0}
    test = partial(concordance_test, x, y, alternative="less", **options)
    found, sampled = test(), test(method=stats.PermutationMethod(20_000))
    assert abs(found.log_pvalue - sampled.log_pvalue) <= 4 * found.log_pvalue_se


@pytest.mark.thorough
def test_single_cells():
    pytest.importorskip("scanpy")
    X, classes = truth.read_pbmc()
    check_errors(truth.real(X.toarray()[:, X.getnnz(0) <= 160][:, ::25], classes))


@pytest.mark.parametrize("options", RULES, ids=str)
@pytest.mark.parametrize("strata", [None, np.arange(14) % 2])
def test_small_tables_equal_enumeration(options, strata, rng):
    for m in 1, 2, 5, 7, 12, 13:
        x, y = rng.integers(-2, 5, 14) / 3, 2.5 * rng.permutation(np.arange(14) < m)
        for side in SIDES:
            test = partial(concordance_test, alternative=side, strata=strata, **options)
            for pair in (x, y), (y, x):
                found, exact = test(*pair), test(*pair, method="exact")
                assert (found.method, found.log_pvalue_se) == ("exact", 0)
                assert found.pvalue == pytest.approx(exact.pvalue, rel=1e-12)


@pytest.mark.parametrize("options", RULES, ids=str)
def test_a_perfect_marker(options):
    x = np.r_[[5] * 30, [1] * 60, [0] * 2910]
    result = concordance_test(x, np.arange(3000) < 30, **options)
    assert result.method == "exact"
    assert result.log_pvalue == pytest.approx(-164.69416587, abs=1e-8)


def test_a_rare_mutation():
    x, cases = np.zeros(20_000), np.arange(20_000) < 200
    x[:3], x[-1] = 1, 2
    result = concordance_test(x, cases, ties="half_x")
    # Three of the four carriers are cases, and no three have lower ranks than these.
    assert result.method == "exact"
    assert result.pvalue == pytest.approx(2 * stats.hypergeom.sf(2, 20_000, 4, 200))


def test_missing_rows_are_left_out(rng):
    x, y = rng.poisson(0.4, 400).astype(float), (rng.random(400) < 0.1).astype(float)
    x[:30], y[20:70] = np.nan, np.nan
    found = concordance_test(x, y, nan_policy="omit")
    assert found.log_pvalue == concordance_test(x[70:], y[70:]).log_pvalue


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_pearson_at_any_scale(scale, rng):
    x, y = rng.poisson(1.0, 12), np.arange(12) < 5
    test = partial(concordance_test, coefficient="pearson")
    assert test(scale * x, y).pvalue == pytest.approx(test(x, y).pvalue)


def test_too_much_work_goes_to_the_next_step(monkeypatch):
    x, y = np.repeat([0, 1, 2, 3], [280, 12, 5, 3]), np.arange(300) % 7 == 5
    known = concordance_test(x, y)
    monkeypatch.setattr(two_groups, "_WORK", 1)
    found = concordance_test(x, y, rng=0)
    assert found.log_pvalue_se > known.log_pvalue_se
    assert math.isclose(
        found.log_pvalue, known.log_pvalue, abs_tol=3 * found.log_pvalue_se
    )


def draw_tables(x, y, strata, ties, count, rng):
    problem = read_problem(x, y, strata=strata, ties=ties)
    return table_sampler(PairNull(only_pair(problem))).sample(count, rng)


@pytest.mark.parametrize("ties", ["ignore", "half_x", "half_y", "half"])
def test_sampled_tables_have_the_law_of_permutations(ties, rng):
    x = np.array([0, 0, 0, 1, 1, 2, 3, 0, 0, 0, 5, 5, 5, 1, 2, 2, 7, 7])
    y = np.array([0, 1, 0, 1, 0, 0, 1, 1, 1, 0, 1, 1, 1, 1, 0, 0, 1, 0])
    strata = np.repeat([0, 1, 2, 3], [7, 7, 2, 2])
    draws = draw_tables(x, y, strata, ties, 100_000, rng)
    for _ in range(8):
        shuffled = y[np.lexsort([rng.random(18), strata])]
        exact = concordance_test(
            x, shuffled, strata=strata, ties=ties, alternative="less", method="exact"
        )
        assert exact.statistic in draws
        assert abs(np.mean(draws <= exact.statistic) - exact.pvalue) < 0.006


def test_auto_samples_tables_and_not_rows(monkeypatch, rng):
    monkeypatch.setattr(planner, "_settle_by_tables", lambda *_: None)
    monkeypatch.setattr(PairNull, "sampler", None)
    strata, x = np.arange(6000) // 30, np.zeros(6000)
    x[::600] = x[1::1200] = 1
    y = np.arange(6000) % 30 == np.where(strata < 30, 0, 5)
    found = concordance_test(x, y, strata=strata, alternative="greater", rng=0)
    tables = [(np.arange(2), np.array([30 - k, k]), 1) for k in [2, 1] * 5]
    takens = [np.array([1 - k, k]) for k in [1, 1] + [0] * 8]
    exact = truth.log_tails(tables, {})(takens)[1]
    assert found.method == "permutation"
    assert abs(found.log_pvalue - exact) < 3 * found.log_pvalue_se


@pytest.mark.parametrize("ties", ["ignore", "half_x"])
def test_equal_strata_whose_modes_coincide(ties, rng):
    n, strata = 12_000, np.arange(12_000) % 6
    x = rng.random(n) * (rng.random(n) < 0.03)
    y = np.arange(n) < 1200
    draws = draw_tables(x, y, strata, ties, 400_000, rng)
    for extra in range(0, 16, 2):
        moved = x.copy()  # within their strata
        for row in np.flatnonzero(x * ~y)[:extra]:
            other = np.flatnonzero(y & (moved == 0) & (strata == strata[row]))[0]
            moved[[row, other]] = moved[[other, row]]
        found = concordance_test(
            moved, y, strata=strata, ties=ties, alternative="greater"
        )
        hits = np.sum(draws >= found.statistic)
        assert (found.method, found.log_pvalue_se <= 0.02) == ("saddlepoint", True)
        assert (
            abs(found.log_pvalue - math.log(hits / len(draws))) < 0.02 + 3 / hits**0.5
        )


def test_a_fourier_term_whose_saddlepoint_goes_astray():
    values, counts, takens = (
        list(map(np.array, k))
        for k in (
            [[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 4, 5, 7, 9]],
            [[80, 36, 13, 4, 16, 24], [4, 2, 2, 2, 1, 3, 7, 1]],
            [[0, 1, 2, 0, 2, 3], [3, 2, 1, 1, 1, 3, 7, 1]],
        )
    )
    tables = list(zip(values, counts, map(sum, takens), strict=True))
    x, y, strata = truth.spell_out(tables, takens)
    tails = truth.log_tails(tables, {"coefficient": "pearson"})(takens)
    found = concordance_test(x, y, strata=strata, coefficient="pearson")
    assert truth.share_of_limit(found, truth.expected(tails, "two-sided")) <= 1
