"""In every plot, text is drawn as typed, inside the figure and clear of other text."""

from io import BytesIO
from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.text import Text

import skconcord as sc
from skconcord import evaluation, plot

LONG = [
    f"ENSG000001{k:05} antisense transcript of WWOX, variant {k}" for k in range(30)
]
AWKWARD = ["cost_$_per_$", "_hidden", ("rna", "$a$"), r"$\frac$ 5% #{", r"a\$b", 7157]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def render(monkeypatch):
    """Save a figure. Return its faults, and the lines that were drawn as plain text."""
    boxes, lines = {}, []
    draw, draw_text = Text.draw, RendererAgg.draw_text

    def note_box(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text():
            boxes[text] = Text.get_window_extent(text, renderer).frozen()
            boxes[None] = text.figure.figure.bbox.frozen()

    def note_line(renderer, gc, x, y, line, prop, angle, ismath=False, mtext=None):
        lines.extend([] if ismath else [line])
        draw_text(renderer, gc, x, y, line, prop, angle, ismath, mtext)

    monkeypatch.setattr(Text, "draw", note_box)
    monkeypatch.setattr(RendererAgg, "draw_text", note_line)

    def render(ax, dpi=90):
        boxes.clear(), lines.clear()
        ax.figure.figure.savefig(BytesIO(), format="raw", dpi=dpi)
        page = boxes.pop(None)
        faults = [
            (text, "leaves the figure")
            for text, box in boxes.items()
            if not (page.contains(*box.min) and page.contains(*box.max))
        ]
        pairs = combinations(boxes, 2)
        faults += [(a, b) for a, b in pairs if boxes[a].fully_overlaps(boxes[b])]
        return faults, list(lines)

    return render


def test_the_check_finds_faults(render):
    ax = plt.subplots()[1]
    assert not render(ax)[0]
    one, two, out = (ax.text(x, 0.5, "a name") for x in (0.5, 0.55, 1.1))
    assert render(ax)[0] == [(out, "leaves the figure"), (one, two)]


def objects(names):
    return pd.Index(names, dtype=object, tupleize_cols=False)


def hits(names):
    """Return features that all go with the response, some of them against it."""
    rng = np.random.default_rng(0)
    y, signs = rng.normal(size=(150, 1)), np.resize([1, 1, -1], len(names))
    X = signs * y + rng.normal(size=(150, len(names)))
    return pd.DataFrame(X, columns=objects(names)), pd.Series(y[:, 0], name=names[0])


def volcano_of_selector(names, ax):
    selector = sc.ConcordanceTest(method="asymptotic").fit(*hits(list(map(str, names))))
    return plot.volcano(selector, n_labels=30, ax=ax)


def volcano_of_screen(names, ax):
    return plot.volcano(sc.concordance_screen(*hits(names)), n_labels=30, ax=ax)


def forest_of_screen(names, ax):
    return plot.forest(sc.concordance_screen(*hits(names)).to_frame(), ax=ax)


def forest_of_strata(names, ax):
    X, y = hits(names)
    strata = pd.Series(objects(names).repeat(150 // len(names)))
    result = sc.concordance_test(X.iloc[:, 0], y, strata=strata, method="asymptotic")
    return plot.forest(result.by_stratum(), ax=ax)


def association_in_strata(names, ax):
    X, y = hits(names)
    strata = pd.Series(objects(names)[np.arange(150) % min(len(names), 8)])
    return plot.association(X.iloc[:, 2], y, delta_y=0.3, strata=strata, ax=ax)


def association_of_levels(names, ax):
    codes = np.arange(150) % len(names)
    levels = pd.Categorical.from_codes(codes, objects(names), ordered=True)
    return plot.association(levels, levels[::-1], ax=ax)


def qq(names, ax):
    return plot.pvalue_qq(dict.fromkeys(names, (0.01, 0.3, 0.8)), ax=ax)


def power_by_test(names, ax):
    rates = pd.DataFrame({"test": objects(names), names[0]: 1.0})
    return plot.power_curves(rates.assign(rate=0.5, low=0.4, high=0.6), names[0], ax=ax)


def power_by_setting(names, ax):
    rates = pd.DataFrame({"data": objects(names), "test": "CI", "rate": 0.5})
    return plot.power_curves(rates.assign(low=0.4, high=0.6), "data", ax=ax)


def recall(names, ax):
    ranks = pd.DataFrame(0.3, range(3), objects([*names, "overlap"]))
    return plot.recall_curves(evaluation.DrugRecall(ranks), ax=ax)


every_plot = pytest.mark.parametrize(
    "draw",
    [
        volcano_of_selector,
        volcano_of_screen,
        forest_of_screen,
        forest_of_strata,
        association_in_strata,
        association_of_levels,
        qq,
        power_by_test,
        power_by_setting,
        recall,
    ],
)


def not_drawn(names, lines):
    return [name for name in names if not any(str(name) in line for line in lines)]


@every_plot
def test_text_stays_text(draw, render):
    faults, lines = render(draw(AWKWARD, None))
    assert not faults
    assert not not_drawn(AWKWARD, lines)


@pytest.mark.thorough
@every_plot
def test_thirty_long_names(draw, render):
    faults, lines = render(draw(LONG, None))
    assert not faults
    assert not not_drawn(LONG[:8] if draw is association_in_strata else LONG, lines)


@pytest.mark.slow
@every_plot
def test_thirty_long_names_in_a_figure_without_a_layout(draw, render):
    ax = plt.subplots()[1]
    faults, lines = render(draw(LONG, ax))
    assert not faults
    assert tuple(ax.figure.get_size_inches()) == (6.4, 4.8)
    # A name may have lost its middle.
    assert sum("ENSG" in line for line in lines) >= (
        8 if draw is association_in_strata else 30
    )


@pytest.mark.parametrize("draw", [volcano_of_screen, forest_of_strata, qq])
def test_names_of_any_length_and_of_two_lines(draw, render):
    faults, lines = render(draw(["start" + 400 * "W" + "end", "two\nlines"], None))
    assert not faults
    assert not not_drawn(["startW", "W\u2026W", "Wend", "two", "lines"], lines)


def test_names_that_share_a_point_keep_their_size():
    X, y = hits([name[:25] for name in LONG[:15]])
    twins = X.assign(**dict.fromkeys(X.columns[1:3], X.iloc[:, 0]))
    apart, stacked = (
        plot.volcano(screen, n_labels=15, ax=plt.subplots()[1]).texts
        for screen in (sc.concordance_screen(table, y) for table in (X, twins))
    )
    assert len(stacked) < len(apart)
    assert stacked[0].get_fontsize() == apart[0].get_fontsize()


def test_a_label_that_is_set_later_may_be_mathematics(render):
    ax = plot.association(pd.Series([1, 2, 3], name="plain"), [1, 3, 2])
    ax.set_xlabel("$x_1$")
    assert not_drawn(["$x_1$"], render(ax)[1])


@pytest.fixture(scope="module")
def topotecan(read):
    """Return a function for each plot of the screen within tissues."""
    response = read("aac_gdsc2")["Topotecan"].dropna()
    X, y = read("expression_gdsc").align(response, join="inner", axis=0)
    tissue = read("cell_info_gdsc")["tissue"].reindex(y.index)
    long = read("replicates").reset_index().query("study == 'CTRPv2'")
    noise = sc.ReplicateKernelFitter()
    noise.fit(long["value"], groups=long[["drug", "cell_line"]])
    rci = {"delta_y": noise.threshold_, "method": "asymptotic"}
    selector = sc.ConcordanceTest(**rci).fit(X, y, tissue)
    screen = sc.concordance_screen(X, y, strata=tissue, **rci)
    hit = sc.concordance_test(X["SLFN11"], y, strata=tissue, nan_policy="omit", **rci)
    return {
        "volcano": lambda ax: plot.volcano(selector, ax=ax),
        "screen": lambda ax: plot.volcano(screen, n_labels=30, alpha=0.2, ax=ax),
        "qq": lambda ax: plot.pvalue_qq(screen, ax=ax),
        "strata": lambda ax: plot.forest(hit.by_stratum(), ax=ax),
        "hits": lambda ax: plot.forest(screen.to_frame(top=30), ax=ax),
        "association": lambda ax: plot.association(
            X["SLFN11"], y, delta_y=noise.threshold_, strata=tissue, ax=ax
        ),
        "replicates": lambda ax: plot.replicate_fit(noise, ax=ax),
    }


@pytest.mark.thorough
def test_topotecan_in_new_figures(topotecan, render):
    for name, draw in topotecan.items():
        ax = draw(None)
        assert not render(ax)[0], name
        assert all(text.get_visible() for text in ax.texts), name


@pytest.mark.parametrize(
    "layout", [None, pytest.param("constrained", marks=pytest.mark.slow)]
)
@pytest.mark.thorough
def test_topotecan_side_by_side(topotecan, render, layout):
    axes = plt.subplots(1, 4, figsize=(19, 5), layout=layout)[1]
    for name, ax in zip(
        ["association", "strata", "replicates", "volcano"], axes, strict=True
    ):
        topotecan[name](ax).set_title("Topotecan")
    assert not render(axes[0], dpi=72)[0]


@pytest.mark.thorough
def test_names_follow_later_changes_to_the_figure(topotecan, render):
    ax = topotecan["volcano"](None)
    ax.figure.set_size_inches(3.5, 3)
    ax.set(title="Topotecan", yscale="symlog")
    faults, lines = render(ax, dpi=300)
    assert not faults
    assert not not_drawn([text.get_text() for text in ax.texts], lines)
    assert len(ax.texts) == 10
