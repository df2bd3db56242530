"""Count the known markers that each test finds, and its false hits after shuffles.

The folder is that of screen_real_data.py, with mutations_cna_gdsc, aac_gdsc1 and
aac_ctrpv2 too. The list of markers has the columns table ("mutations_cna" or
"expression"), feature, drug and direction (1 for more sensitive, or -1).

Each table is screened against each study's listed drugs, within tissues and adjusted
for general sensitivity. A marker is found at a false discovery rate of 5% in its
screen, with the right direction. A shuffle moves whole rows of features among the lines
of a tissue, so every hit after it is false.
"""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from common import least_squares, make_parser, read_table
from scipy import stats

import skconcord as sc


def fit_lines(features, drugs, tissue, general):
    terms = np.column_stack([pd.get_dummies(tissue, dtype=float), general])
    return least_squares(features, drugs, terms)


def screen(features, drugs, tissue, general, **options):
    result = sc.concordance_screen(
        features,
        drugs,
        strata=tissue,
        covariates=general,
        adjustment="regression",
        n_jobs=args.jobs,
        rng=0,
        **options,
    )
    return result.log_pvalue, result.zscore


TESTS = {
    "least squares": fit_lines,
    "CI": screen,
    "Pearson": partial(screen, coefficient="pearson"),
    "combined": partial(screen, coefficient="combined"),
}


def find_hits(log_pvalues):
    hits, tested = np.zeros(log_pvalues.shape, bool), ~np.isnan(log_pvalues)
    hits[tested] = stats.false_discovery_control(np.exp(log_pvalues[tested])) <= 0.05
    return hits


def each_screen(markers):
    """Yield a table's name, its markers in one study, and the data of that screen."""
    tissues = read_table(args.folder, "cell_info_gdsc")["tissue"]
    for table, listed in markers.groupby("table"):
        features = read_table(args.folder, f"{table}_gdsc")
        for study in "gdsc2", "gdsc1", "ctrpv2":
            drugs = read_table(args.folder, f"aac_{study}")
            general = (drugs - drugs.mean()).mean(axis=1)
            own = listed[listed["feature"].isin(features) & listed["drug"].isin(drugs)]
            drugs = drugs[drugs.columns.intersection(own["drug"])]
            X, Y = features.align(drugs, join="inner", axis=0)
            tissue = tissues.reindex(X.index).fillna("unknown")
            yield table, own, X, Y, tissue, general[X.index]


def shuffle(features, tissue, rng):
    rows = np.arange(len(features))
    for own in tissue.groupby(tissue).indices.values():
        rows[own] = rng.permutation(own)
    return features.iloc[rows].set_axis(features.index)


parser = make_parser(__doc__, needs_data=True)
parser.add_argument("markers", type=Path, help="the list of markers, as CSV")
parser.add_argument("--tests", nargs="+", choices=TESTS, default=list(TESTS))
parser.add_argument("--shuffles", type=int, default=4, help="of each screen")
parser.add_argument("--jobs", type=int, default=-1)
args = parser.parse_args()

counts = []
for table, known, X, Y, tissue, general in each_screen(pd.read_csv(args.markers)):
    i, j = X.columns.get_indexer(known["feature"]), Y.columns.get_indexer(known["drug"])
    rng = np.random.default_rng(0)
    shuffled = [shuffle(X, tissue, rng) for _ in range(args.shuffles)]
    for name in args.tests:
        test = partial(TESTS[name], drugs=Y, tissue=tissue, general=general)
        logs, scores = test(X)
        is_right = np.sign(scores[i, j]) == known["direction"].to_numpy()
        ranks = stats.rankdata(logs, axis=0, nan_policy="omit")
        false = [find_hits(test(features)[0]).sum() for features in shuffled]
        counts.append(
            {
                "test": name,
                "table": table,
                "markers": len(known),
                "found": np.sum(find_hits(logs)[i, j] & is_right),
                "top ten": np.sum((ranks[i, j] <= 10) & is_right),
                "shuffles": len(false),
                "with a hit": np.count_nonzero(false),
                "false hits": sum(false),
            }
        )
        print(*counts[-1].values(), flush=True)
counts = pd.DataFrame(counts).set_index(["test", "table"])
print(counts.groupby(["table", "test"], sort=False).sum().to_string(), end="\n\n")
print(counts.groupby("test", sort=False).sum().to_string())
