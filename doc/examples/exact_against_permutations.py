"""The exact null of CI against random permutations, at n = 100."""

import matplotlib.pyplot as plt
import numpy as np
from common import make_parser, save
from scipy import stats

from skconcord import concordance_index, exact_null, plot

args = make_parser(
    __doc__, large="1,000,000 permutations, as in the paper"
).parse_args()
size = 1_000_000 if args.large else 200_000

rng, x, null = np.random.default_rng(0), np.arange(100), exact_null(100)
pairs = null.support()[1]
batches = (rng.permuted(np.tile(x, (10_000, 1)), axis=1) for _ in range(size // 10_000))
indices = np.concatenate([concordance_index(x, batch, axis=1) for batch in batches])
discordant = np.rint((1 - indices) * pairs).astype(int)

counts = np.arange(pairs + 1)
shares = np.bincount(discordant, minlength=pairs + 1) / size
distance = np.abs(shares.cumsum() - null.cdf(counts)).max()
print(f"Largest gap between the two CDFs: {distance:.5f}")
print(f"Chance allows {1.36 / size**0.5:.5f} at the 5% level.")

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
left.plot(1 - counts / pairs, shares, ".", markersize=2, label=f"{size:,} permutations")
left.plot(1 - counts / pairs, null.pmf(counts), label="exact")
left.set(xlim=(0.33, 0.67), xlabel="concordance index", ylabel="probability")
left.legend(loc="upper left", fontsize="small")
normal = stats.norm.cdf(discordant, null.mean(), null.var() ** 0.5)
plot.pvalue_qq({"normal tail": normal, "exact": null.cdf(discordant)}, ax=right)
save(figure, args.output, "exact_null.png")
