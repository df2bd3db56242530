"""Find each drug's match in other studies, by each coefficient.

The folder holds a table of cell lines by drugs for each study: aac_gdsc1.csv or
aac_gdsc1.csv.gz, and likewise gdsc2, ctrpv2, gcsi, fimm and gray.
"""

import matplotlib.pyplot as plt
import pandas as pd
from common import CLASSIC, KCI, make_parser, rci, read_table, save

from skconcord import evaluation, plot

large = "add aac_ccle, and rCI at a second threshold"
args = make_parser(__doc__, large=large, needs_data=True).parse_args()
names = ["gdsc1", "gdsc2", "ctrpv2", "gcsi", "fimm", "gray"]
coefficients = CLASSIC | {"rCI": rci(0.12), "kCI": KCI}
if args.large:
    names.append("ccle")
    coefficients["rCI, 0.06"] = rci(0.06)

studies = {name: read_table(args.folder, f"aac_{name}") for name in names}
recall = evaluation.drug_recall(studies, coefficients, n_jobs=-1)
print(f"Area under the CDF of the ranks of {len(recall.ranks):,} matched drugs:")
areas = {"all": recall.area(), "50 lines or more": recall.area(min_overlap=50)}
print(pd.DataFrame(areas).T.round(4).to_string())

figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
plot.recall_curves(recall, ax=axes[0]).set_title("All matched drugs")
plot.recall_curves(recall, min_overlap=50, ax=axes[1]).set_title(
    "50 shared lines or more"
)
save(figure, args.output, "drug_recall.png")
