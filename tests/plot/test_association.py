"""One hit's picture under tie rules, censoring and regression."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PathCollection
from matplotlib.colors import to_hex
from numpy.testing import assert_allclose

import skconcord as sc
from skconcord import plot

Z, NOISE_X, NOISE_Y = np.random.default_rng(0).normal(size=(3, 150))
X, Y = pd.Series(2 * Z + NOISE_X, name="dose"), 2 * Z - NOISE_X + NOISE_Y
ADJUSTED = {"covariates": Z, "adjustment": "regression", "strata": np.arange(150) % 2}


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def points(ax):
    return np.concatenate([own.get_offsets() for own in scatters(ax)])


def scatters(ax):
    return [own for own in ax.collections if isinstance(own, PathCollection)]


def keys(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def title(ax):
    return ax.get_legend().get_title().get_text()


def test_the_tie_rule_is_used_and_named():
    x, y = [0] * 9 + [1], [0] * 5 + [1] * 5
    assert title(plot.association(x, y)).startswith("CI = 1.00\n")
    assert title(plot.association(x, y, ties="half_x")).startswith("AUC = 0.60\n")
    assert "\ntied features count half" in title(
        plot.association(x, range(10), ties="half_x")
    )


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_arrows_lie_behind_the_points_and_point_outwards(side, sign, axis):
    values = sign * np.minimum(sign * Y, 1)
    level = sc.censored(values, sign * Y < 1, side=side, name="level")
    ax = plot.association(*((X, level) if axis else (level, X)))
    assert (ax.get_xlabel(), ax.get_ylabel())[axis] == "level"
    assert_allclose(np.sort(points(ax)[:, axis]), np.sort(values))
    (arrows,) = ax.lines
    assert_allclose(arrows.get_xydata()[:, axis], sign)
    assert arrows.get_marker().vertices[1, axis] == sign
    assert all(arrows.get_zorder() < own.get_zorder() for own in ax.collections)
    radius = max(own.get_sizes().max() for own in ax.collections) ** 0.5 / 2
    assert arrows.get_markersize() / 2 > 1.5 * radius


@pytest.mark.parametrize("y", [Y, sc.censored(Y.clip(-2), Y > -2, side="left")])
def test_regression_shows_what_is_left(y):
    ax = plot.association(X, y, **ADJUSTED)
    statistic = sc.concordance_test(X, y, rng=0, **ADJUSTED).statistic
    assert statistic < 0.5 < sc.concordance_index(X, y)
    assert title(ax).startswith(f"CI = {statistic:.2f} after regression")
    assert ax.get_xlabel() == "dose, adjusted (residual rank score)"
    assert len(points(ax)) == 150
    assert np.corrcoef(points(ax).T)[0, 1] < -0.5


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_high_value_is_drawn_high_after_regression(side):
    x = np.r_[30, X[1:]]
    y = sc.censored(np.r_[30, Y[1:]], np.arange(150) % 9 < 8, side=side)
    z = np.r_[-1, Z[1:]]
    drawn = points(plot.association(x, y, covariates=z, adjustment="regression"))
    assert (drawn[np.abs(drawn.sum(axis=1)).argmax()] > 1.5).all()


def test_regression_that_leaves_nothing_is_refused():
    with (
        pytest.warns(sc.UndefinedStatisticWarning),
        pytest.raises(ValueError, match="Nothing is left"),
    ):
        plot.association(Z > 0, Y, covariates=Z > 0, adjustment="regression")
    assert len(points(plot.association(Z > 0, Y))) == 150


CARRIER = pd.Series(Z + NOISE_X > 1.2, name="BRAF").astype(float)
RESPONSE = pd.Series(50 + 10 * Z + 4 * CARRIER + NOISE_Y / 10, name="drug")


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("options", [{}, {"covariates": Z}, ADJUSTED])
def test_carriers_are_marked_beside_the_rest(options, side):
    options = {k: v for k, v in options.items() if k != "strata"}
    ax = plot.association(*(CARRIER, RESPONSE)[:: 1 - 2 * side], **options)
    carriers, rest = scatters(ax)
    assert_allclose(carriers.get_offsets()[:, side], 1, atol=0.3)
    assert_allclose(rest.get_offsets()[:, side], 0, atol=0.3)
    assert [to_hex(k.get_facecolor()[0]) for k in (carriers, rest)] == [
        "#0072b2",
        "#9e9e9e",
    ]
    n = int(CARRIER.sum())
    assert keys(ax) == [f"BRAF: 1 ({n})", f"BRAF: 0 ({150 - n})", "median"]
    values = [k.get_offsets()[:, 1 - side].data for k in (rest, carriers)]
    medians = [ends[0, 1 - side] for ends in ax.collections[2].get_segments()]
    assert_allclose(medians, list(map(np.median, values)))
    assert_allclose(np.concatenate(values).mean(), RESPONSE.mean())
    label = (ax.get_ylabel(), ax.get_xlabel())[side]
    if "adjustment" in options:  # the planted effect, without the confounder's
        assert label == "drug, adjusted"
        assert_allclose(np.diff(medians), 4, atol=0.5)
    else:
        assert label == "drug"
        assert_allclose(np.sort(values[1]), np.sort(RESPONSE[CARRIER == 1]))


def test_adjusted_groups_are_the_partial_residuals_of_least_squares():
    dose, batch, site = np.digitize(Z, [-0.5, 0.8]), NOISE_X > 0, np.arange(150) % 4
    y = dose**2 + 3 * batch + site + NOISE_Y
    ax = plot.association(
        dose, y, covariates=batch, strata=site, adjustment="regression"
    )
    others = np.c_[batch, np.eye(4)[site]]
    part = others @ np.linalg.lstsq(np.c_[others, dose == 1, dose == 2], y)[0][:5]
    assert_allclose(np.sort(points(ax)[:, 1]), np.sort(y - part + part.mean()))


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_censored_outcome_of_groups_stays_as_measured(side):
    days = sc.censored(RESPONSE, NOISE_Y > 0, side=side, name="days")
    ax = plot.association(CARRIER, days, **ADJUSTED)
    assert ax.get_ylabel() == "days, as measured"
    assert_allclose(np.sort(points(ax)[:, 1]), np.sort(RESPONSE))
    assert "median" not in keys(ax)


@pytest.mark.parametrize("options", [{}, ADJUSTED])
def test_the_axis_shows_the_order_of_two_labels(options):
    ax = plot.association(
        X, pd.Series(np.where(Y > 0, "NK", "B"), name="kind"), **options
    )
    assert ax.get_ylabel() == "kind (B < NK)"
    assert [k.get_text() for k in ax.get_yticklabels()] == ["B", "NK"]


def test_a_line_leads_from_each_entry():
    entry = RESPONSE - np.exp(NOISE_X)
    ax = plot.association(X, sc.censored(RESPONSE, Z < 1, entry=entry), ties="half_x")
    assert title(ax).startswith("Harrell's C = ")
    ends = np.array(ax.collections[-1].get_segments())[:, :, 1]
    assert_allclose(np.sort(ends, axis=0), np.sort(np.c_[entry, RESPONSE], axis=0))


@pytest.mark.parametrize("coefficient", ["combined", "pearson", "spearman"])
@pytest.mark.parametrize("design", [{}, ADJUSTED])
def test_the_options_of_a_test_draw_it(coefficient, design):
    options = design | {"coefficient": coefficient, "clusters": np.arange(150) // 3}
    statistic = sc.concordance_test(X, Y, method="asymptotic", **options).statistic
    found = title(plot.association(X, Y, **options))
    assert f"= {statistic:.2f}" in found
    assert found.endswith("50 clusters")


def test_only_skewed_values_get_a_log_axis():
    ax = plot.association(np.exp(X), RESPONSE)
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "linear")
    assert plot.association(np.exp(X) - 1, RESPONSE).get_xscale() == "linear"


def test_forest_of_a_regression():
    table = sc.concordance_test(X, Y, rng=0, **ADJUSTED).by_stratum()
    ax = plot.forest(table)
    drawn = np.concatenate([own.get_offsets()[:, 0] for own in ax.collections])
    assert np.isin(table["statistic"], drawn).all()


def test_medians_lie_over_the_points(rng):
    *points, medians = plot.association(np.arange(40) % 2, rng.random(40)).collections
    assert all(medians.get_zorder() > own.get_zorder() for own in points)


def test_pearsons_residuals_are_not_called_ranks(rng):
    x, y, z = rng.normal(size=(3, 60))
    options = {"covariates": z, "adjustment": "regression", "coefficient": "pearson"}
    label = plot.association(x, y, **options).get_xlabel()
    assert label == "x, adjusted (residual score)"
