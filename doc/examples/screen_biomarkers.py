"""Learn the noise from replicates, then screen 2,000 genes against a drug.

The data are simulated, with ten planted biomarkers.
"""

import pandas as pd

from skconcord import ConcordanceTest, ReplicateKernelFitter, datasets, plot

screen = datasets.make_drug_screen(n_samples=300, n_features=2000, rng=0)
expression = pd.DataFrame(screen.features, columns=screen.feature_names)

noise = ReplicateKernelFitter().fit(screen.replicates)
print(f"Fitted threshold: {noise.threshold_:.3f}")
slope, midpoint = noise.kernel_.slope, noise.kernel_.midpoint
print(f"Fitted kernel: slope {slope:.1f}, midpoint {midpoint:.3f}")

selector = ConcordanceTest(delta_y=noise.threshold_, n_jobs=-1, random_state=0)
selector.fit(expression, noise.transform(screen.replicates))

table = selector.to_frame()
table["planted"] = table.index.isin(screen.feature_names[screen.biomarkers])
print(
    f"\n{table['selected'].sum()} hits at a false discovery rate of 5%. The top genes:"
)
columns = ["statistic", "pvalue", "adjusted_pvalue", "selected", "planted"]
print(table[columns].head(12).to_string(float_format="{:.3g}".format))

ax = plot.volcano(selector)
ax.set_title("Simulated screen, rCI")
ax.figure.savefig("volcano.png")
print("\nSaved volcano.png")
