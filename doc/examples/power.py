"""Power under QuickStop against delta, effect size and sample size, on simulated data.

The default run uses alpha = 0.01, which needs a tenth of the permutations.
"""

from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import CLASSIC, KCI, make_parser, rci, save
from scipy import stats

from skconcord import QuickStop, datasets, evaluation, plot

large = "1,000 data sets a point at the paper's alpha = 0.001"
args = make_parser(__doc__, large=large).parse_args()
alpha, n_simulations = (0.001, 1000) if args.large else (0.01, 120)


def make_noisy_beta(n, correlation, *, size, rng):
    x, y = datasets.make_bivariate_beta(n, correlation, size=size, rng=rng)
    return datasets.add_laplace_noise(x, 0.0528, rng=rng), y


def power(make, n, correlation, tests):
    rates = evaluation.rejection_rate(
        partial(make, n, correlation),
        {
            name: options | {"method": QuickStop(alpha)}
            for name, options in tests.items()
        },
        alpha=alpha,
        n_simulations=n_simulations,
        rng=0,
        n_jobs=-1,
    )
    return rates.assign(n=n, correlation=correlation)


def show(rates, x, title, ax):
    rates = pd.concat(rates)
    table = rates.pivot(index=x, columns="test", values="rate")[rates["test"].unique()]
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
    plot.power_curves(rates, x, ax=ax).set(title=title, ylabel="power", ylim=(0, 1))


def half_power(n):
    """Return the correlation that Pearson's test detects half the time."""
    return np.tanh(stats.norm.isf(alpha / 2) / np.sqrt(n - 3))


print(f"{n_simulations:,} data sets a point, two-sided alpha = {alpha}")
figure, axes = plt.subplots(3, 3, figsize=(12, 10.5), layout="constrained")
normal = [0, 0.5, 1, 1.5, 2], {"rCI": rci(1)}
bounded = [0, 0.1, 0.2, 0.3], {"rCI": rci(0.1), "kCI": KCI}
for row, name, make, correlation, (deltas, robust) in [
    (0, "Normal", datasets.make_bivariate_normal, 0.3, normal),
    (1, "Beta", datasets.make_bivariate_beta, 0.3, bounded),
    (2, "Noisy Beta", make_noisy_beta, 0.4, bounded),
]:
    rates = [
        power(make, 100, correlation, {"rCI": rci(d)}).assign(delta=d) for d in deltas
    ]
    show(rates, "delta", f"{name}, n = 100, r = {correlation}", axes[row, 0])
    rates = [power(make, 100, r, CLASSIC | robust) for r in (0.1, 0.2, 0.3, 0.4, 0.5)]
    show(rates, "correlation", f"{name}, n = 100", axes[row, 1])
    rates = [power(make, n, half_power(n), CLASSIC | robust) for n in (50, 100, 200)]
    show(rates, "n", f"{name}, r falling with n", axes[row, 2])
figure.suptitle(f"Simulated data, alpha = {alpha}, {n_simulations:,} data sets a point")
save(figure, args.output, "power.png")
