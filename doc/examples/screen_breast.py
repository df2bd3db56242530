"""From real replicates to a table, and a picture of the top hit.

Tests 1,513 phosphosites against 64 drugs in 33 breast cell lines. The data are the work
of Harvard's Laboratory of Systems Pharmacology. The first run downloads them (2 MB).
"""

import matplotlib.pyplot as plt
from common import make_parser, save

import skconcord as sc

parser = make_parser(__doc__)
parser.add_argument("data_home", nargs="?", help="the folder that keeps the download")
args = parser.parse_args()
try:
    screen = sc.datasets.fetch_breast_screen(data_home=args.data_home)
except OSError as error:
    raise SystemExit(error) from None

long = screen.replicates
noise = sc.ReplicateKernelFitter()
noise.fit(long["value"], groups=long[["drug", "cell_line"]])
delta = noise.threshold_
print(f"Responses that differ by up to {delta:.3f} count as tied.")
save(sc.plot.replicate_fit(noise).figure, args.output, "breast_replicates.png")

result = sc.concordance_screen(
    screen.features, screen.responses, delta_y=delta, rng=0, n_jobs=-1
)
table = result.to_frame(top=10)
print(f"\nThe strongest of {result.pvalue.size:,} pairs, by rCI:")
columns = [
    "feature",
    "response",
    "statistic",
    "low",
    "high",
    "pvalue",
    "adjusted_pvalue",
]
print(table[columns].to_string(index=False, float_format="{:.3g}".format))

site, drug = table.loc[0, ["feature", "response"]]
x, y, subtypes = screen.features[site], screen.responses[drug], screen.subtypes
within = sc.concordance_test(
    x, y, delta_y=delta, strata=subtypes, nan_policy="omit", rng=0
)
print(f"\n{site} with {drug} is first.")
print(
    f"Within subtypes, its rCI is {within.statistic:.2f}, at p = {within.pvalue:.1g}."
)

figure, axes = plt.subplots(1, 2, figsize=(12, 4.2), layout="constrained")
sc.plot.association(x, y, delta_y=delta, ax=axes[0]).set_title("The top hit")
sc.plot.forest(within.by_stratum(), ax=axes[1]).set_title("Within each subtype")
save(figure, args.output, "breast_hit.png")
