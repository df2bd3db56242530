"""Count the hits of least squares, with and without curves, beside skconcord's.

Every twelfth GDSC2 drug is screened, adjusted for tissue and general sensitivity, and
then for five principal components of expression too. The folder is that of
screen_real_data.py.
"""

import numpy as np
import pandas as pd
from common import least_squares, make_parser, read_table
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.preprocessing import PolynomialFeatures, scale

import skconcord as sc

args = make_parser(__doc__, needs_data=True).parse_args()
tissue = read_table(args.folder, "cell_info_gdsc")["tissue"].dropna()
genes = read_table(args.folder, "expression_gdsc")
drugs = read_table(args.folder, "aac_gdsc2")
lines = genes.index.intersection(drugs.index).intersection(tissue.index)
genes, drugs, tissue = genes.loc[lines], drugs.loc[lines], tissue[lines]
general = (drugs - drugs.mean()).mean(axis=1)
components = PCA(5, random_state=0).fit_transform(genes)
drugs = drugs.iloc[:, ::12]


def fit_lines(terms, robust=False):
    terms = np.column_stack([pd.get_dummies(tissue, dtype=float), terms])
    return np.exp(least_squares(genes, drugs, terms, robust)[0])


def regression(covariates, coefficient):
    return sc.concordance_screen(
        genes,
        drugs,
        coefficient=coefficient,
        strata=tissue,
        covariates=pd.DataFrame(covariates, index=lines),
        adjustment="regression",
        rng=0,
    ).pvalue


def find_hits(pvalues):
    return stats.false_discovery_control(pvalues, axis=None) <= 0.05


print(f"{genes.shape[1]:,} genes by {drugs.shape[1]} drugs, at an FDR of 5%")
for name, columns in [
    ("general sensitivity", [general]),
    ("and five components", [general, components]),
]:
    straight = scale(np.column_stack(columns))
    curved = PolynomialFeatures(2).fit_transform(straight)
    hits = {
        "least squares": find_hits(fit_lines(straight)),
        "with squares and products": find_hits(fit_lines(curved)),
        "and robust errors": find_hits(fit_lines(curved, robust=True)),
        "skconcord, Pearson": find_hits(regression(straight, "pearson")),
        "skconcord, CI": find_hits(regression(straight, "concordance")),
    }
    print(f"\n{name}")
    for method, found in hits.items():
        shared = (found & hits["least squares"]).sum()
        print(f"  {method}: {found.sum():,} hits, {shared:,} of them least squares'")
