"""Each plot draws the numbers that it is given."""

import pickle
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import skconcord as sc
from skconcord import datasets, evaluation, plot

SCREEN = datasets.make_drug_screen(n_samples=100, n_features=50, rng=0)
KERNEL = sc.SigmoidKernel(30, 0.07)
OPTIONS = {
    "CI": {},
    "rCI": {"delta_y": 0.1},
    "kCI": {"kernel_y": KERNEL},
    "Pearson": {"coefficient": "pearson"},
    "Spearman": {"coefficient": "spearman"},
}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def ax():
    return plt.subplots()[1]


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def names_in(ax):
    return [text.get_text() for text in ax.texts]


def cuts_in(ax):
    return [10 ** -k.get_ydata()[0] for k in ax.lines if k.get_linestyle() == "--"]


def select(**options):
    selector = sc.ConcordanceTest(method="asymptotic", **options)
    return selector.fit(SCREEN.features, SCREEN.response)


def screen(X=SCREEN.features, Y=SCREEN.response, **options):
    return sc.concordance_screen(X, Y, method="asymptotic", **options)


def test_replicate_plot_on_one_axes(ax):
    fitter = sc.ReplicateKernelFitter().fit(SCREEN.replicates)
    assert plot.replicate_fit(fitter, ax=ax) is ax
    assert ax.figure.axes == [ax]
    assert_array_equal(ax.lines[0].get_ydata(), fitter.replicate_cdf_)
    assert ax.lines[-1].get_xdata()[0] == fitter.threshold_


def test_replicate_panels_show_noise_that_grows(rng):
    level = rng.uniform(1, 5, (3000, 1))
    fitter = sc.ReplicateKernelFitter().fit(rng.normal(level, level / 50, (3000, 2)))
    panels = plt.subplots(1, 4)[1]
    assert plot.replicate_fit(fitter, ax=panels) is panels[0]
    assert_array_equal(panels[2].lines[0].get_ydata(), fitter.kernel_curve_)
    x, y = panels[3].lines[0].get_data()
    assert_allclose(y, x / 50 * 2**0.5 * stats.norm.ppf(0.75), rtol=0.25)
    assert np.ptp(x) > 3.5
    with pytest.raises(ValueError, match="one Axes or four; got 2"):
        plot.replicate_fit(fitter, ax=panels[:2])


def test_noise_by_level_against_its_definition(rng):
    X = rng.normal(rng.normal(size=(60, 1)), 0.1, (60, 4))
    X[:20, 1:] = X[20:30, 2:] = np.nan
    X[0] = np.nan
    rows = [row[~np.isnan(row)] for row in X[20:]]
    rows.sort(key=np.mean)
    expected = [
        [
            np.median([row.mean() for row in half]),
            np.median(
                [abs(r - r[:, None]).sum() / len(r) / (len(r) - 1) for r in half]
            ),
        ]
        for half in (rows[:20], rows[20:])
    ]
    figure = plot.replicate_fit(sc.ReplicateKernelFitter().fit(X)).figure
    assert_allclose(figure.axes[3].lines[0].get_xydata(), expected)


def test_objects_of_the_last_release_are_drawn():
    path = Path(__file__).parents[1] / "stored" / "format_1.pickle"
    stored = pickle.loads(path.read_bytes())
    ax = plot.replicate_fit(stored["fitter"])
    assert_array_equal(ax.lines[0].get_ydata(), stored["fitter"].replicate_cdf_)
    assert "Fit again" in names_in(ax.figure.axes[3])[0]
    assert names_in(plot.volcano(stored["selector"])) == ["a"]


def test_volcano_names_the_top_hits(ax):
    selector = sc.ConcordanceTest().fit(SCREEN.features, SCREEN.response)
    plot.volcano(selector, n_labels=3, ax=ax)
    top = selector.to_frame().head(3)
    assert names_in(ax) == list(top.index)
    expected = np.column_stack([top["statistic"], -np.log10(top["pvalue"])])
    assert_allclose([text.xy for text in ax.texts], expected)


@pytest.mark.parametrize(
    "names", [[7157, 672], pd.MultiIndex.from_product([["rna"], ["a", "b"]])]
)
def test_features_keep_labels_of_any_type(names, ax):
    X = pd.DataFrame(np.column_stack([range(9), range(9, 0, -1)]), columns=names)
    selector = sc.ConcordanceTest(alternative="less").fit(X, range(9))
    assert list(selector.to_frame().index) == list(names)[::-1]
    assert plot.volcano(selector, ax=ax).texts[0].get_text() == str(names[1])
    with pytest.raises(TypeError, match="fitted ConcordanceTest; got a DataFrame"):
        plot.volcano(selector.to_frame())


def test_volcano_draws_the_cut():
    selector = select(alpha=0.1)
    ax, hits = plot.volcano(selector), selector.get_support().sum()
    assert_allclose(cuts_in(ax), [0.1 * hits / 50])
    assert legend_of(ax)[1:] == [f"selected ({hits})", "FDR 10%"]
    assert_allclose(cuts_in(plot.volcano(select(alpha=0.1, k=1))), cuts_in(ax))
    assert_allclose(cuts_in(plot.volcano(screen(), alpha=0.1)), cuts_in(ax))
    assert_allclose(cuts_in(plot.volcano(select(correction="bonferroni"))), [0.001])
    assert_allclose(cuts_in(plot.volcano(select(correction=None))), [0.05])


@pytest.mark.parametrize(
    ("correction", "factor"),
    [
        ("fdr_bh", 30 / 2),
        ("fdr_by", 30 / 2 * sum(1 / np.arange(1, 31))),
        ("holm", 29),
        ("bonferroni", 30),
        (None, 1),
    ],
)
def test_volcano_draws_the_cut_when_pvalues_underflow(correction, factor, rng):
    X = rng.normal(size=(3000, 30))
    X[:, 1] = X[:, 0] + 0.1 * X[:, 1]
    y = X[:, 0] + 0.3 * rng.normal(size=3000)
    result = screen(X, y, correction=correction)
    assert not result.pvalue[:2].any()
    selector = sc.ConcordanceTest(method="asymptotic", correction=correction)
    for tests in result, selector.fit(X, y):
        assert_allclose(cuts_in(plot.volcano(tests, alpha=1e-4)), [1e-4 / factor])


def test_volcano_draws_no_cut_that_would_mislead(rng):
    y = rng.normal(size=(60, 2))
    result = screen(y[:, :1] + 3 * rng.normal(size=(60, 200)), y, family="response")
    hits = result.adjusted_pvalue <= 0.05
    assert result.pvalue[hits].max() > result.pvalue[~hits].min()
    assert not cuts_in(plot.volcano(result))
    ax = plot.volcano(result, alpha=0, n_labels=2)
    top = result.to_frame(top=2)
    assert not cuts_in(ax)
    assert names_in(ax) == [f"{k.feature}, {k.response}" for k in top.itertuples()]


def test_volcano_tells_responses_apart(rng):
    X = rng.normal(size=(80, 30))
    Y = pd.DataFrame(
        {"_a": X[:, 0] + X[:, 1], "none": rng.normal(size=80), 7: -X[:, 2]}
    )
    result = screen(X, Y)
    ax = plot.volcano(result, alpha=1e-4)
    assert legend_of(ax)[:3] == ["not selected (87)", "_a (2)", "response 7 (1)"]
    first, second = ax.collections[1:3]
    assert_allclose(first.get_offsets()[:, 0], result.statistic[:2, 0])
    assert to_hex(first.get_facecolor()[0]) != to_hex(second.get_facecolor()[0])
    ax = plot.volcano(screen(X, X + rng.normal(size=X.shape) / 9), alpha=1e-9)
    assert legend_of(ax)[1] == "other responses (12)"
    looks = {
        (to_hex(k.get_facecolor()[0]), k.get_paths()[0].vertices.tobytes())
        for k in ax.collections
    }
    assert len(looks) == 20


def test_volcano_names_a_marker_of_each_class(rng):
    codes = np.arange(90) % 3
    shifts = np.array([[9, 9, 9, 0, 0], [0, 0, 0, 1.5, 0], [0, 0, 0, 0, 1.5]])
    X = pd.DataFrame(shifts[codes] + rng.normal(size=(90, 5)), columns=list("uvwxy"))
    y, options = np.array(list("ABC"))[codes], {"alternative": "greater"}
    selector = sc.ConcordanceTest(**options).fit(X, y)
    for tests in selector, screen(X, y, **options):
        ax = plot.volcano(tests, n_labels=3)
        assert sorted(name[0] for name in names_in(ax)) == ["u", "x", "y"]
        assert legend_of(ax)[1:4] == ["A (3)", "B (1)", "C (1)"]


def test_volcano_names_the_features_that_are_asked_for(rng):
    X = pd.DataFrame(rng.normal(size=(40, 4)), columns=["a", "b", "c", "TP53"])
    Y = pd.DataFrame({"u": X["a"], "v": X["TP53"] + X["b"]})
    result = screen(X, Y)
    ax = plot.volcano(result, names=["TP53", "a"])
    assert names_in(ax) == ["TP53, v", "a, u"]
    assert ax.texts[0].xy[0] == result.statistic[3, 1]
    all_pairs = screen(X.assign(z=X["b"] ** 3), None)
    assert names_in(plot.volcano(all_pairs, names=["z", "b"])) == ["b, z"]
    with pytest.warns(sc.UndefinedStatisticWarning):
        selector = sc.ConcordanceTest(k=1).fit(X.assign(flat=0), X["a"])
    assert names_in(plot.volcano(selector, names="TP53")) == ["TP53"]
    assert names_in(plot.volcano(selector, names=[])) == []
    with pytest.warns(sc.UndefinedStatisticWarning, match="'flat' could not be tested"):
        assert names_in(plot.volcano(selector, names=["flat", "c"])) == ["c"]
    with pytest.raises(ValueError, match=r"names must be features.*got 'tp53'"):
        plot.volcano(result, names=["tp53"])


@pytest.mark.parametrize(
    "ties",
    [
        "half_x",
        *(
            pytest.param(k, marks=pytest.mark.thorough)
            for k in (None, "ignore", "half")
        ),
    ],
)
def test_tables_printed_results_and_axes_name_the_tie_rule(ties):
    X, y = SCREEN.features[:, :2], SCREEN.response
    one = sc.concordance_test(X[:, 0], y, ties=ties, strata=np.arange(100) % 2)
    results = one, sc.concordance_test(X, y, ties=ties), screen(ties=ties)
    tables = [each.to_frame().head() for each in (*results, select(ties=ties))]
    from_file = pd.DataFrame(tables[2].to_dict())
    axes = [plot.forest(table) for table in (*tables, from_file, one.by_stratum())]
    axes += [plot.volcano(results[2]), plot.volcano(select(ties=ties))]
    texts = [ax.get_xlabel() for ax in axes] + list(map(repr, results))
    texts += [result._repr_html_().replace("&#x27;", "'") for result in results]
    if ties in (None, "ignore"):
        assert not any("ties" in each for each in (*texts, *tables))
    else:
        words = {"half_x": "tied features count half", "half": "ties count half"}[ties]
        assert all(words in text for text in texts[: len(axes)])
        assert all(f"ties={ties!r}" in text for text in texts[len(axes) :])
        assert all(set(table["ties"]) == {ties} for table in tables)
        mixed = pd.concat([tables[2], screen().to_frame(top=2)])
        assert "several tie rules" in plot.forest(mixed).get_xlabel()


def test_volcano_stays_in_the_range_of_the_index():
    X = np.eye(40)[:, [0, 39, 20]]
    assert plot.volcano(screen(X, np.arange(40))).get_xlim() == (0, 1)
    with pytest.warns(sc.UndefinedStatisticWarning):
        untestable = screen(0 * X, np.arange(40))
    assert legend_of(plot.volcano(untestable)) == ["not selected (0)", "selected (0)"]


def test_a_name_that_the_user_moves_stays():
    ax = plot.volcano(select(), n_labels=3)
    moved, hidden, removed = ax.texts
    moved.xyann = (-70, 5)
    hidden.set_visible(False)
    removed.remove()
    pickle.loads(pickle.dumps(ax.figure)).canvas.draw()
    ax.figure.canvas.draw()
    assert moved.xyann == (-70, 5)
    assert not hidden.get_visible()


@pytest.mark.thorough
def test_large_screens_make_small_files(rng, tmp_path):
    result = screen(rng.normal(size=(20, 400)), rng.normal(size=(20, 50)))
    for draw in plot.volcano, plot.pvalue_qq:
        draw(result).figure.savefig(tmp_path / "large.svg")
        assert (tmp_path / "large.svg").stat().st_size < 200_000


@pytest.mark.thorough
def test_each_coefficient_has_one_name_and_one_colour():
    colors = set()
    for name, options in OPTIONS.items():
        result, chance = screen(**options), 0 if "coefficient" in options else 0.5
        volcanoes = plot.volcano(result), plot.volcano(select(**options))
        forest = plot.forest(result.to_frame(top=3))
        for ax in *volcanoes, forest:
            assert name in ax.get_xlabel().replace("(", " ").replace(")", " ").split()
            assert ax.lines[0].get_xdata()[0] == chance
        rates = pd.DataFrame({"test": ["other", f"{name}, delta 1"]})
        rates = rates.assign(alpha=0.1, rate=0.5, low=0, high=1)
        ranks = pd.DataFrame({"overlap": [9], name: [0.5]})
        found = [ax.collections[1].get_facecolor()[0] for ax in (*volcanoes, forest)]
        found += [
            ax.lines[-1].get_color()
            for ax in (
                plot.pvalue_qq(result),
                plot.power_curves(rates),
                plot.recall_curves(evaluation.DrugRecall(ranks)),
            )
        ]
        if chance:
            ax = plot.association(SCREEN.features[:, 0], SCREEN.response, **options)
            found.append(ax.collections[0].get_facecolor()[0])
        (color,) = set(map(to_hex, found))
        colors.add(color)
        plt.close("all")
    assert len(colors) == 5


def test_qq_plot(ax):
    plot.pvalue_qq([0.1, np.nan, 0.001, 1], ax=ax)
    expected = [[np.log10(4), 3], [np.log10(2), 1], [np.log10(4 / 3), 0]]
    assert_allclose(ax.lines[-1].get_xydata(), expected)
    for bad in [-3.0], [0.5, 2], [np.nan], {}:
        with pytest.raises(ValueError, match="between 0 and 1"):
            plot.pvalue_qq(bad)


def test_qq_plot_states_the_inflation(ax):
    squares = stats.chi2.ppf((np.arange(100) + 0.5) / 100, 1)
    plot.pvalue_qq({"_a": stats.chi2.sf(1.7 * squares, 1)}, ax=ax)
    plot.pvalue_qq({"b": np.ma.masked_equal([0.5, 0, 0], 0)}, ax=ax)
    assert legend_of(ax)[1::2] == ["_a (\u03bb = 1.70)", "b (\u03bb = 1.00)"]
    assert ax.lines[1].get_color() != ax.lines[3].get_color()


def test_qq_plot_of_results_goes_below_the_smallest_float():
    x = np.arange(1000)
    for result in screen(x, 2 * x), sc.concordance_test(x, x):
        (height,) = plot.pvalue_qq(result).lines[-1].get_ydata()
        assert_allclose(height, -result.log_pvalue / np.log(10))
        assert height > 330


def test_power_and_recall_curves(ax):
    rates = pd.DataFrame(
        {"test": "CI", "n": [50, 20], "rate": [0.8, 0.3], "low": 0, "high": 1}
    )
    plot.power_curves(rates, "n", ax=ax)
    assert_array_equal(ax.lines[0].get_xydata(), [[20, 0.3], [50, 0.8]])
    ranks = pd.DataFrame({"overlap": [5, 60, 70], "CI": [1, 0.5, 0.1]})
    plot.recall_curves(evaluation.DrugRecall(ranks), min_overlap=50, ax=ax)
    assert_array_equal(ax.lines[1].get_xydata(), [[0, 0], [0.1, 0.5], [0.5, 1], [1, 1]])
    assert ax.lines[1].get_label() == "CI (0.700)"
    with pytest.raises(ValueError, match="Lower min_overlap to 70"):
        plot.recall_curves(evaluation.DrugRecall(ranks), min_overlap=99)
    assert plot.recall_curves(evaluation.DrugRecall(ranks), min_overlap=70).lines


def test_power_against_named_settings():
    noise = pd.Categorical(["high", "low"], ["low", "high"])
    rates = pd.DataFrame({"test": "CI", "noise": noise, "rate": [0.3, 0.8]})
    ax = plot.power_curves(rates.assign(low=0, high=1), "noise")
    assert [k.get_text() for k in ax.get_xticklabels()] == ["low", "high"]
    assert_array_equal(ax.lines[0].get_xydata(), [[0, 0.8], [1, 0.3]])


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kernel", [None, KERNEL, np.tanh])
def test_association_sizes_points_by_their_pairs(rng, sign, kernel):
    x, y = datasets.make_bivariate_beta(40, 0.6, rng=rng)
    x, strata = sign * x, np.append(rng.integers(2, size=39), 2)
    y[0] = np.nan
    options = {"delta_x": 0.05, "kernel_y": kernel, "strata": strata}
    ax = plot.association(x, y, **options)

    dx, dy = x[1:] - x[1:, None], y[1:] - y[1:, None]
    weights = (abs(dx) > 0.05) * (strata[1:] == strata[1:, None])
    weights = weights * (kernel(abs(dy)) if kernel else 1)
    net = dict(zip(y[1:], sign * (np.sign(dx * dy) * weights).sum(1), strict=True))
    drawn = [
        (net.pop(place[1]), area, points.get_label())
        for points in ax.collections
        for place, area in zip(points.get_offsets(), points.get_sizes(), strict=True)
    ]
    assert not net
    balances, areas, labels = map(np.array, zip(*drawn, strict=True))
    assert_allclose(np.corrcoef(abs(balances), areas)[0, 1], 1)
    filled = "mostly concordant" if sign > 0 else "mostly discordant"
    assert_array_equal(labels == filled, balances > 0)
    assert "in no pair that counts (1)" in legend_of(ax)
    index = sc.concordance_index(x, y, nan_policy="omit", **options)
    title = f"{'kCI' if kernel else 'rCI'} = {index:.2f} within 3 strata\nn = 39"
    assert ax.get_legend().get_title().get_text().startswith(title)


@pytest.mark.parametrize(
    ("noise", "reach"),
    [
        ({"delta_y": 3}, 3),
        ({"kernel_y": sc.SigmoidKernel(1, 4), "delta_y": 1}, 4),
        ({"kernel_y": lambda d: 7.0 * (d > 2)}, 2),
    ],
)
def test_association_shows_the_noise(noise, reach):
    (band,) = plot.association(range(21), range(21), **noise).patches
    assert_allclose([band.get_y(), band.get_height()], [10 - reach, 2 * reach], 0.01)


def test_association_matches_on_covariates(rng):
    x, y, age = rng.normal(size=(3, 200)) + rng.normal(size=200)
    age[0] = np.nan
    result = sc.concordance_test(x, y, covariates=age, nan_policy="omit")
    title = plot.association(x, y, covariates=age).get_legend().get_title().get_text()
    assert title.startswith(f"CI = {result.statistic:.2f} within")
    assert "matched sets\nn = 199" in title


def test_the_volcanos_legend_covers_no_point(rng):
    X, y = rng.normal(size=(2000, 20)), rng.normal(size=2000)
    X[:, 0] += 0.3 * y  # the highest point, near the middle
    X[:, 1] = np.where(np.arange(2000) < 8, y, np.nan)  # which widens the axis
    ax = plot.volcano(screen(X, y), ax=plt.subplots(figsize=(4, 3))[1])
    ax.figure.canvas.draw()
    points = np.concatenate([drawn.get_offsets() for drawn in ax.collections])
    box = ax.get_legend().get_window_extent()
    assert not box.count_contains(ax.transData.transform(points))


def test_association_takes_any_kind_of_variable():
    grade = pd.Categorical(["high", "low", None, "mid"], ["low", "mid", "high"], True)
    survival = sc.censored([4, 1, 2, 3], [False, True, True, True])
    ax = plot.association(pd.Series(grade, name="grade"), survival)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("grade (in increasing order)", "y")
    assert [k.get_text() for k in ax.get_xticklabels()] == ["low", "mid", "high"]
    assert_allclose(ax.lines[0].get_xydata(), [[2, 4]], atol=0.3)

    dates = np.array(["2020", "1990", "2001"], "M8[D]")
    ax = plot.association(dates, [np.inf, 0, 5])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (rank)", "y (rank)")
    assert_array_equal(ax.collections[0].get_offsets(), [[1, 1], [2, 2], [3, 3]])
    title = plot.association([1, 1], [1, 2]).get_legend().get_title()
    assert "undefined" in title.get_text()


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        (np.eye(3), [1, 2, 3], "x must be one column"),
        ([1, np.nan], [np.nan, 1], "No row is complete"),
        (pd.Series([1, 2], ["a", "b"]), pd.Series([1, 2], ["b", "a"]), "labels"),
    ],
)
def test_association_refuses(x, y, message):
    with pytest.raises(ValueError, match=message):
        plot.association(x, y)
    assert not plt.get_fignums()


def test_forest_of_strata(ax, rng):
    x, y = datasets.make_bivariate_normal(91, 0.5, rng=rng)
    strata = np.repeat(["small", "large", "alone"], [30, 60, 1])
    table = sc.concordance_test(x, y, strata=strata).by_stratum()
    assert plot.forest(table, ax=ax) is ax
    assert [k.get_text() for k in ax.get_yticklabels()] == list(table.index)
    assert ax.yaxis_inverted()
    intervals, squares = ax.collections
    ends = [segment[:, 0] for segment in intervals.get_segments()[:2]]
    assert_allclose(ends, table[["low", "high"]][:2])
    assert_allclose(squares.get_offsets()[:2, 0], table["statistic"][:2])
    assert squares.get_sizes()[1] > 2 * squares.get_sizes()[0]
    first = "{statistic:.2f} ({low:.2f} to {high:.2f}), n = 30".format(**table.iloc[0])
    assert names_in(ax)[::2] == [f"{first}, 435 pairs", "no pairs, n = 1"]


def test_forest_of_a_screen():
    X = pd.DataFrame(SCREEN.features[:, :2], columns=["a", "b"])
    Y = pd.DataFrame({"c": SCREEN.response, "d": -SCREEN.response})
    table = screen(X, Y).to_frame(confidence_level=None)
    table = table.sort_values(["feature", "response"])
    for rows, names, ending in [
        (table, ["a, c", "a, d", "b, c", "b, d"], "(CI)"),
        (table[::2], ["a", "b"], "(CI) with c"),
        (table[:2], ["c", "d"], "(CI) with a"),
    ]:
        ax = plot.forest(rows)
        assert [k.get_text() for k in ax.get_yticklabels()] == names
        assert ax.get_xlabel().endswith(ending)
    table.attrs = {}
    ax = plot.forest(table)
    assert (ax.get_xlabel(), len(ax.lines)) == ("statistic", 0)


def test_forest_is_labelled_by_the_index():
    X = pd.DataFrame(SCREEN.features[:, :2], columns=["a", "b"])
    table = screen(X, pd.Series(SCREEN.response, name="drug")).to_frame()
    table = table.sort_values("feature")
    both = pd.concat({"raw": table, "adjusted": table})
    for rows, names in [
        (table.set_index("feature"), ["a", "b"]),
        (table.set_index("feature", drop=False), ["a", "b"]),
        (table.set_index("response"), ["a", "b"]),
        (table.set_index(["feature", "response"]), ["a", "b"]),
        (table.set_axis(["one", "two"]), ["one, a", "two, b"]),
        (both, ["raw, a", "raw, b", "adjusted, a", "adjusted, b"]),
        (pd.concat({1: table[:1], 2: table[1:]}), ["1, a", "2, b"]),
    ]:
        ax = plot.forest(rows)
        assert [k.get_text() for k in ax.get_yticklabels()] == names
        assert ax.get_xlabel().endswith("with drug")


def test_forest_refuses():
    with pytest.raises(TypeError, match=r"to_frame\(\); got a ConcordanceScreenResult"):
        plot.forest(screen())
    with pytest.raises(ValueError, match="no column 'statistic'"):
        plot.forest(pd.DataFrame({"a": [1]}))
    for size in 0, 201:
        with pytest.raises(ValueError, match=f"has {size} rows"):
            plot.forest(pd.DataFrame({"statistic": np.ones(size)}))
