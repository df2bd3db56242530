"""Simulated cases that strain an approximate null, and their sampled or exact truth."""

import numpy as np
from scipy import stats

import skconcord as sc


def draw_values(rng, n):
    kind = rng.choice(
        ["normal", "beta", "drug", "heavy", "rare", "ordinal", "floor", "rounded"],
        p=[0.2, 0.13, 0.22, 0.07, 0.13, 0.12, 0.06, 0.07],
    )
    if kind == "beta":
        return rng.beta(1.2, 4.5, n)
    if kind == "drug":  # few lines respond
        responds = np.arange(n) < np.exp(rng.uniform(0, np.log(0.3 * n)))
        return rng.gamma(2, 0.012, n) + responds * rng.beta(1.5, 3, n)
    if kind == "heavy":
        return rng.lognormal(0, 1, n) if rng.random() < 0.5 else rng.standard_t(3, n)
    if kind == "rare":
        return 1.0 * (np.arange(n) < np.exp(rng.uniform(np.log(3), np.log(n / 2))))
    if kind == "ordinal":
        levels = rng.integers(3, 8)
        shares = rng.dirichlet(np.full(levels, rng.choice([1, 5])))
        even = rng.random() < 0.25  # equal groups put the index on a coarse lattice
        return 1.0 * (
            np.arange(n) % levels if even else rng.choice(levels, n, p=shares)
        )
    values = rng.normal(size=n)
    if kind == "floor":
        return np.maximum(values, np.quantile(values, rng.uniform(0.3, 0.93)))
    return values.round(1) if kind == "rounded" else values


def draw_threshold(rng, values):
    """Return a difference that 3% to 80% of the unequal pairs exceed."""
    gaps = np.abs(values - rng.choice(values, (20, len(values))))
    share = np.exp(rng.uniform(np.log(0.03), np.log(0.8)))
    gaps = gaps[gaps > 0]
    return 0.999 * np.quantile(gaps, 1 - share) if len(gaps) else 1.0


def draw_options(rng, x, y, kind):
    if kind in ("pearson", "spearman"):
        return {"coefficient": str(kind)}
    options = {"ties": str(rng.choice(["ignore"] * 7 + ["half_x", "half_y", "half"]))}
    for name, values in ("x", x), ("y", y):
        delta = draw_threshold(rng, values)
        if name in kind.partition(" ")[2] and kind.startswith("delta"):
            options[f"delta_{name}"] = delta
        if name in kind.partition(" ")[2] and kind.startswith("kernel"):
            slope = rng.choice([1.2, 1.8, 5]) / delta
            options[f"kernel_{name}"] = sc.SigmoidKernel(slope, delta)
    return options


def draw_strata(rng, n):
    kind = rng.choice(["none", "few", "tissues", "blocks"], p=[0.62, 0.1, 0.13, 0.15])
    if kind == "blocks":
        return rng.permutation(n) // rng.choice([2, 3, 5, 10, 20])
    count = {"none": 1, "few": rng.integers(2, 6), "tissues": min(30, n // 8)}[kind]
    return rng.choice(count, n, p=rng.dirichlet(np.full(count, 2)))


def draw_case(seed, n_columns):
    """Return X, y and options. The columns of X are arrangements of one variable."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(
        [
            "plain",
            "delta y",
            "delta xy",
            "kernel y",
            "kernel xy",
            "pearson",
            "spearman",
        ],
        p=[0.15, 0.23, 0.24, 0.07, 0.11, 0.14, 0.06],
    )
    largest = 400 if kind.startswith("kernel") else 1000
    n = int(np.exp(rng.uniform(np.log(25), np.log(largest))))
    x, y = (rng.permutation(draw_values(rng, n)) for _ in "xy")
    options = draw_options(rng, x, y, kind) | {"strata": draw_strata(rng, n)}
    signal = stats.norm.ppf(stats.rankdata(y) / (n + 1))
    signal /= signal.std() or 1
    if "coefficient" not in options and rng.random() < 0.15:
        events = np.exp(rng.uniform(np.log(4), np.log(0.8 * n)))
        y = sc.censored(y, rng.permutation(n) < events)

    X = np.empty((n, n_columns))
    for column in X.T:
        z = rng.choice([-1, 1]) * rng.uniform(0, rng.choice([4, 8, 11]))
        latent = z / np.sqrt(n) * signal + rng.normal(size=n)
        for stratum in np.unique(options["strata"]):
            rows = np.flatnonzero(options["strata"] == stratum)
            column[rows[np.argsort(latent[rows])]] = np.sort(x[rows])
    return X, y, options


def true_log_pvalues(X, y, options, seed):
    """Return two-sided log p and its error: exact, by permutation or by splitting."""
    n, has_kernel = len(X), "kernel_y" in options
    if n > 40 and not any(name[:5] in ("delta", "kerne", "coeff") for name in options):
        untied = len(np.unique(X[:, 0])) == n or (
            y.dtype.names is None and len(np.unique(y)) == n
        )
        if untied:
            result = sc.concordance_test(X, y, method="exact", **options)
            return result.log_pvalue, result.log_pvalue_se
    draws = stats.PermutationMethod(int(3e8 / n**2 if has_kernel else 1.2e7 / n))
    result = sc.concordance_test(X, y, method=draws, rng=seed, **options)
    truth, error = result.log_pvalue, result.log_pvalue_se
    if (far := error > 0.07).any():
        method = sc.MultilevelSplitting(1500 if has_kernel or n > 400 else 3000)
        result = sc.concordance_test(X[:, far], y, method=method, rng=seed, **options)
        truth[far], error[far] = result.log_pvalue, result.log_pvalue_se
    return truth, error
