"""Fit the noise on real replicates, then screen gene expression against drugs.

The folder holds CSV tables, gzipped or not, each with a cell_line column:
  replicates       study, drug, cell_line, value: a row for each measurement
  expression_gdsc  a column for each gene
  aac_gdsc2        a column for each drug
  cell_info_gdsc   a tissue column; only for --adjust
"""

import re

import matplotlib.pyplot as plt
from common import make_parser, read_table, save

from skconcord import ConcordanceTest, ReplicateKernelFitter, concordance_test, plot

parser = make_parser(__doc__, needs_data=True)
parser.add_argument("--drugs", nargs="+", default=["Topotecan", "Tanespimycin"])
parser.add_argument("--study", default="CTRPv2", help="whose replicates to fit")
parser.add_argument(
    "--adjust", action="store_true", help="for tissue and general drug sensitivity"
)
args = parser.parse_args()

responses = read_table(args.folder, "aac_gdsc2")
if unknown := set(args.drugs) - set(responses):
    parser.error(f"aac_gdsc2 has no drug {unknown.pop()}")
replicates = read_table(args.folder, "replicates").reset_index()
replicates = replicates[replicates["study"] == args.study]
if replicates.empty:
    parser.error(f"replicates has no study {args.study}")

conditions = replicates.groupby(["drug", "cell_line"]).ngroup()
noise = ReplicateKernelFitter().fit(replicates[["value"]], groups=conditions)
print(f"{args.study}: threshold {noise.threshold_:.3f}, {noise.kernel_}")
ax = plot.replicate_fit(noise)
ax.figure.suptitle(f"{args.study} replicates")
save(ax.figure, args.output, "replicate_fit.png")


def draw_top_hit(selector, X, y, design):
    """Draw the screen, its top hit, and with tissues, the hit within each."""
    width = 12 if design else 6.5
    figure = plt.figure(figsize=(width, 7.5), layout="constrained")
    halves = figure.subfigures(1, 2 if design else 1, squeeze=False)[0]
    gene = X[selector.to_frame().index[0]]
    options = {"delta_y": selector.delta_y, "adjustment": "regression", **design}
    upper, lower = halves[0].subfigures(2)
    plot.volcano(selector, ax=upper.subplots())
    plot.association(gene, y, ax=lower.subplots(), **options)
    if design:
        hit = concordance_test(gene, y, nan_policy="omit", rng=0, **options)
        plot.forest(hit, ax=halves[1].subplots())
    save(figure, args.output, re.sub(r"\W", "_", y.name.lower()) + ".png")


expression = read_table(args.folder, "expression_gdsc")
general = (responses - responses.mean()).mean(axis=1)
for drug in args.drugs:
    X, y = expression.align(responses[drug].dropna(), join="inner", axis=0)
    design = {}
    if args.adjust:
        tissue = read_table(args.folder, "cell_info_gdsc")["tissue"]
        design = {"strata": tissue.reindex(y.index), "covariates": general[y.index]}
    for name, options in [
        ("CI", {}),
        ("rCI", {"delta_y": noise.threshold_}),
        ("kCI", {"kernel_y": noise.kernel_}),
    ]:
        selector = ConcordanceTest(
            adjustment="regression", n_jobs=-1, random_state=0, **options
        )
        table = selector.fit(X, y, **design).to_frame()
        hits = table["selected"].sum()
        print(f"\n{drug}, {name}: {hits} hits; {table.index[0]} is first")
        top = table[["statistic", "pvalue", "adjusted_pvalue", "n_obs"]].head(5)
        print(top.to_string(float_format="{:.3g}".format), flush=True)
        if name == "rCI":
            draw_top_hit(selector, X, y, design)
