"""Error rates and power in random clustered designs: the figures of doc/accuracy.md."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

import skconcord as sc

# Every design counts, whether or not it warns.
pytestmark = pytest.mark.filterwarnings(
    "ignore::skconcord.AmbiguousInputWarning",  # a marker may equal a rare response
    "ignore::skconcord.MisleadingResultWarning",
    "ignore::skconcord.PValueAccuracyWarning",
    "ignore::skconcord.UndefinedStatisticWarning",
)


@dataclass(frozen=True)
class Design:
    """Cells of donors. The two `shares` of variance are the donors', in x and in y."""

    donors: int = 30
    cells: int = 10  # in a typical donor
    scatter: float = 0  # of the logarithm of a donor's size
    ratio: float = 1  # of the sizes of donors with a high and a low response
    x: str = "continuous"
    y: str = "binary"
    shares: tuple[float, float] = (0.2, 1)
    strata: str = "none"
    covariates: str = "none"


def draw_design(rng):
    def pick(*options):
        return options[rng.integers(len(options))]

    x_share, y_share = pick(0, 0, 0.05, 0.2, 0.5), pick(0, 0.2, 0.5)
    return Design(
        donors=pick(20, 30, 40, 60, 100),
        cells=pick(3, 10, 30),
        scatter=pick(0, 0.5, 1),
        ratio=pick(1, 1, 2, 4, 10) ** pick(1, -1),
        x=pick("continuous", "counts", "rare", "binary"),
        y=pick("binary", "continuous", "censored"),
        shares=pick(*[(x_share, 1)] * 3, (1, y_share), (1, 1), (x_share, y_share)),
        strata=pick("none", "none", "of donors", "across donors"),
        covariates=pick("none", "none", "of donors", "of cells"),
    )


def draw_study(design, n_features, rng, effect=0):
    """Return features, a response, and the options of their screen.

    Strata and covariates move both variables. With no `effect`, nothing else does.
    """
    count, (x_share, y_share) = design.donors, design.shares
    sites, age = np.arange(count) % 3, rng.normal(size=count)
    shared = (design.strata == "of donors") * (sites - 1) / 2
    shared += (design.covariates != "none") * 0.6 * age
    own, threshold = rng.normal(size=count), rng.choice([0, 0.6])
    is_high = own + shared > threshold
    logs = design.scatter * rng.normal(size=count) + np.log(design.ratio) * (
        is_high - 0.5
    )
    donor = np.arange(count).repeat(np.ceil(design.cells * np.exp(logs)).astype(int))

    def draw_latent(share, of_donors):
        noise = rng.normal(size=(len(donor), of_donors.shape[1])) if share < 1 else 0
        return share**0.5 * of_donors[donor] + (1 - share) ** 0.5 * noise

    options, of_cells = {"clusters": donor, "rng": 0}, np.zeros(len(donor))
    if design.strata == "of donors":
        options["strata"] = sites[donor]
    if design.strata == "across donors":
        options["strata"] = rng.integers(3, size=len(donor))
        of_cells += (options["strata"] - 1) / 2
    if design.covariates != "none":
        depth = rng.normal(size=len(donor))
        second = depth if design.covariates == "of cells" else rng.random(count)[donor]
        options |= {"covariates": np.c_[age[donor], second], "adjustment": "regression"}
        of_cells += (design.covariates == "of cells") * depth / 2

    y, end = draw_latent(y_share, np.c_[own, rng.normal(size=count)]).T
    y = y + shared[donor] + (y_share < 1) * of_cells
    seen = {
        "binary": y > threshold,
        "continuous": y,
        "censored": np.minimum(y, end + 0.5),
    }[design.y]
    response = sc.censored(seen, y < end + 0.5) if design.y == "censored" else seen

    X = draw_latent(x_share, rng.normal(size=(count, n_features)))
    X += (shared[donor] + (x_share < 1) * of_cells)[:, None]
    if effect:  # up and down in turn
        X += effect * np.outer(stats.zscore(1.0 * seen), (-1) ** np.arange(n_features))
    if design.x == "counts":  # about 70% are 0
        X = np.floor(np.exp(np.maximum(X, 0) - 0.55))
    elif design.x != "continuous":
        X = 1.0 * ((1.5 if design.x == "rare" else 0) < X)
    return X, response, options


def find_pvalues(X, y, options):
    pvalues = sc.concordance_screen(X, y, **options).pvalue
    return pvalues[~np.isnan(pvalues)]


def mann_whitney(X, y, options):
    """Compare two groups of donors by their means."""
    sizes = np.bincount(options["clusters"])
    starts = np.cumsum(sizes) - sizes
    means, is_case = np.add.reduceat(X, starts) / sizes[:, None], y[starts]
    return stats.mannwhitneyu(means[is_case], means[~is_case]).pvalue


def search_levels(seed, count):
    """Return the rates at 0.05 and 0.001 in random designs, and print the misses."""
    rates = np.empty((count, 2))
    for k in range(count):
        rng = np.random.default_rng([seed, k])
        X, y, options = draw_study(design := draw_design(rng), 1000, rng)
        pvalues = find_pvalues(X, y, options)
        rates[k] = np.mean(pvalues <= 0.05), np.mean(pvalues <= 0.001)
        if not 0.02 <= rates[k, 0] <= 0.08 or rates[k, 1] > 0.005:
            print(k, rates[k].round(3), design, flush=True)
    print("\nmean", rates.mean(axis=0), "range", rates.min(axis=0), rates.max(axis=0))
    return rates.T


def search_power(seed, count, alpha):
    """Return the power less Mann-Whitney's, in designs where that holds its level."""
    gains, rng = [], np.random.default_rng(seed)
    while len(gains) < count:
        design = replace(draw_design(rng), y="binary", strata="none", covariates="none")
        share = design.shares[0]
        if share == 1 or design.shares[1] < 1:
            continue
        if np.mean(mann_whitney(*draw_study(design, 1000, rng)) <= 0.05) > 0.08:
            continue
        noise = np.sqrt((share + (1 - share) / design.cells) / design.donors)
        effect = (
            noise
            * stats.norm.isf(alpha / 2)
            * (1.3 if design.x == "continuous" else 1.8)
        )
        X, y, options = draw_study(design, 300, rng, effect)
        sampled = {"method": sc.BesagClifford(max_resamples=round(30 / alpha))}
        ours = np.sum(find_pvalues(X, y, options | sampled) <= alpha) / X.shape[1]
        theirs = np.mean(mann_whitney(X, y, options) <= alpha)
        gains.append(ours - theirs)
        if gains[-1] < -0.05:
            print(ours, theirs, design)
    print("\nmean gain", np.mean(gains), "least", np.min(gains))
    return np.array(gains)


@pytest.mark.slow
def test_the_level_in_random_designs():
    common, rare = search_levels(seed=2004, count=200)
    assert np.mean((common < 0.02) | (common > 0.08)) <= 0.06
    assert rare.mean() <= 0.0015


@pytest.mark.thorough
def test_the_level_in_a_few_random_designs():
    common, rare = search_levels(seed=2004, count=30)
    assert np.sum((common < 0.02) | (common > 0.08)) <= 3
    assert 0.045 < common.mean() < 0.055
    assert rare.mean() <= 0.0015


@pytest.fixture(scope="module")
def gains():
    return search_power(seed=2003, count=100, alpha=0.01)


@pytest.mark.slow
def test_power_in_random_designs(gains):
    assert gains.mean() > 0
    assert np.mean(gains < -0.05) <= 0.05


@pytest.mark.slow
@pytest.mark.xfail(strict=True, reason="some sparse features in donors of three cells")
def test_power_in_every_design(gains):
    assert gains.min() >= -0.05


@pytest.mark.thorough
def test_power_in_a_few_random_designs():
    assert search_power(seed=2003, count=8, alpha=0.01).mean() > 0


@pytest.mark.thorough
def test_single_rows_keep_their_power(rng):
    y = rng.normal(size=200)
    X = rng.normal(size=(200, 4000)) + 0.2 * y[:, None]
    clusters = np.r_[0, np.arange(199)]  # one pair, or the ordinary test would be taken
    powers = [
        np.mean(sc.concordance_screen(X, y, clusters=own).pvalue <= 0.01)
        for own in (None, clusters)
    ]
    print(f"\npower {powers[1]:.1%} against {powers[0]:.1%}")
    assert abs(powers[0] - powers[1]) <= 0.02
