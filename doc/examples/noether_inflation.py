"""Noether's test against method="auto", on simulated independent data of n = 100."""

import matplotlib.pyplot as plt
import numpy as np
from common import make_parser, rci, save

from skconcord import concordance_test, datasets, plot

args = make_parser(__doc__, large="200,000 data sets, as in the paper").parse_args()
size = 200_000 if args.large else 20_000

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
print(f"{size:,} data sets. False positives, divided by alpha, at 1e-3 and 1e-4:")
for ax, name, make, delta in [
    (axes[0], "normal", datasets.make_bivariate_normal, 1),
    (axes[1], "Beta(1.2, 4.5)", datasets.make_bivariate_beta, 0.2),
]:
    x, y = make(100, 0, size=size, rng=0)
    pvalues = {}
    for method in "noether", "auto":
        for coefficient, options in ("CI", {}), ("rCI", rci(delta)):
            p = concordance_test(
                x, y, method=method, rng=0, n_jobs=-1, **options
            ).pvalue
            label = f"{coefficient}, {method}"
            pvalues[label] = np.maximum(p, 1e-15)
            ratios = (f"{np.mean(p <= alpha) / alpha:6.1f}" for alpha in (1e-3, 1e-4))
            print(f"{name:16}{label:14}", *ratios, flush=True)
    plot.pvalue_qq(pvalues, ax=ax).set_title(f"Simulated {name}, delta {delta}")
save(figure, args.output, "noether_inflation.png")
