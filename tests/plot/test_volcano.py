"""A volcano fills its width, and its names can be told apart."""

from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.path import Path
from matplotlib.text import Text

import skconcord as sc
from skconcord import plot


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def both(X, y, **options):
    return sc.concordance_screen(X, y, **options), sc.ConcordanceTest(**options).fit(
        X, y
    )


def share_of_width(ax):
    x = np.concatenate([own.get_offsets()[:, 0] for own in ax.collections])
    low, high = ax.get_xlim()
    assert low <= x.min() <= x.max() <= high
    return np.ptp(x) / (high - low)


def check_names(ax):
    """No leader crosses another or a name, and no hit's name is under the cut."""
    ax.figure.canvas.draw()
    assert all(text.get_visible() for text in ax.texts)
    boxes = [Text.get_window_extent(text) for text in ax.texts]
    leaders = list(map(Path, ax.artists[0].leaders.get_segments()))
    assert len(leaders) == len(boxes) == 10
    assert not any(a.intersects_path(b, False) for a, b in combinations(leaders, 2))
    assert not any(k.intersects_bbox(box, False) for k in leaders for box in boxes)
    cut = ax.transData.transform((0, ax.lines[1].get_ydata()[0]))[1]
    assert min(box.y0 for box in boxes) > cut


@pytest.mark.parametrize("ties", ["ignore", "half_x", "half_y"])
@pytest.mark.parametrize("drugs", ["Nutlin-3", ["Nutlin-3", "Dabrafenib", "Nilotinib"]])
@pytest.mark.thorough
def test_real_mutations(read, drugs, ties):
    X, Y = read("mutations_cna_gdsc").align(read("aac_gdsc2")[drugs], "inner", axis=0)
    X, tissue = X.loc[:, X.sum() > 4], read("cell_info_gdsc")["tissue"].reindex(X.index)
    options = {"strata": tissue, "ties": ties, "method": "asymptotic"}
    ax = plot.volcano(sc.concordance_screen(X, Y, **options))
    assert share_of_width(ax) > 0.75
    assert ax.get_yscale() == "asinh"
    check_names(ax)


@pytest.mark.parametrize(("alternative", "sign"), [("greater", 1), ("less", -1)])
def test_one_sided_classes(alternative, sign, rng):
    codes = np.arange(300) % 5
    X = rng.normal(size=(300, 100)) + rng.normal(size=(5, 100))[codes] / 2
    options = {"target": "classes", "alternative": alternative, "method": "asymptotic"}
    for tests in both(X, codes, **options):
        ax = plot.volcano(tests)
        assert min(sign * (np.array(ax.get_xlim()) - 0.5)) > -0.03
        assert (ax.get_xlabel(), ax.get_ylabel()[-9:]) == ("AUC", "one-sided")
        check_names(ax)


def test_a_name_on_the_other_side_is_in_view():
    X = np.c_[np.arange(20), -np.arange(20)]
    result = sc.concordance_screen(X, np.arange(20) ** 2, alternative="greater")
    assert plot.volcano(result, names=[1]).get_xlim() == (0, 1)


def test_five_rows_against_five_names_no_chosen_few(rng):
    y, X = np.arange(10) < 5, rng.normal(size=(10, 60))
    X[:, :30] += 50 * y[:, None]
    X[:, 30:32] -= 50 * y[:, None]
    X[:, 32:] = np.arange(10)[:, None] % 3
    for tests, pair in zip(both(X, y), ["30\n31", "x30\nx31"], strict=True):
        labels = {k.xy[0]: k.get_text() for k in plot.volcano(tests).texts}
        assert labels == {1: "30 features", 0: pair}
        assert not plot.volcano(tests, n_labels=1).texts  # two points are as high


def test_no_hit_is_under_the_cut_where_the_correction_stops_at_1(rng):
    X, y = rng.normal(size=(50, 8)), rng.normal(size=50)
    X[:, :3] += y[:, None] / 2  # or every correction would give 1 throughout
    screen = sc.concordance_screen(X, y, correction="bonferroni")
    cut = plot.volcano(screen, alpha=1).lines[1].get_ydata()[0]
    assert cut == pytest.approx(-np.log10(screen.pvalue.max()))


def test_responses_that_are_corrected_apart_can_have_one_cut(rng):
    X = rng.normal(size=(80, 30))
    Y = X[:, :3] + 0.7 * rng.normal(size=(80, 3))
    screen = sc.concordance_screen(X, Y, family="response", correction="bonferroni")
    cut = plot.volcano(screen).lines[1].get_ydata()[0]
    assert cut == pytest.approx(-np.log10(0.05 / 30))
