"""What the examples share: their arguments, data files, pictures and a peer."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import linalg, stats

from skconcord import SigmoidKernel

PAPER_KERNEL = SigmoidKernel(slope=27.52, midpoint=0.0646)
KCI = {"kernel_x": PAPER_KERNEL, "kernel_y": PAPER_KERNEL}
CLASSIC = {
    "Pearson": {"coefficient": "pearson"},
    "Spearman": {"coefficient": "spearman"},
    "CI": {},
}


def rci(delta):
    return {"delta_x": delta, "delta_y": delta}


def make_parser(description, *, large=None, needs_data=False):
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    if needs_data:
        parser.add_argument("folder", type=Path, help="the folder of tables")
    if large:
        parser.add_argument("--large", action="store_true", help=large)
    parser.add_argument(
        "--output", type=Path, default=".", help="the folder for pictures"
    )
    return parser


def read_table(folder, name):
    """Read NAME.csv or NAME.csv.gz, indexed by its cell_line column."""
    for path in folder / f"{name}.csv", folder / f"{name}.csv.gz":
        if path.exists():
            table = pd.read_csv(path, dtype={"cell_line": str})
            if "cell_line" not in table:
                raise SystemExit(f"{path} needs commas, and a column named cell_line.")
            return table.set_index("cell_line")
    raise SystemExit(f"{folder} has no {name}.csv or {name}.csv.gz.")


def least_squares(features, drugs, terms, robust=False):
    """Return the t-test's log p-value and t, for each feature and drug given terms.

    Robust standard errors (HC1) allow the residuals an uneven spread.
    """
    logs, scores = np.empty((2, features.shape[1], drugs.shape[1]))
    for j, drug in enumerate(drugs.to_numpy().T):
        rows = ~np.isnan(drug)
        basis = linalg.orth(terms[rows])
        left = np.column_stack([drug[rows], features.to_numpy()[rows]])
        left -= basis @ (basis.T @ left)
        lengths = np.linalg.norm(left, axis=0)
        left /= np.where(lengths > 1e-8, lengths, np.nan)  # else nothing is left
        y, x = left[:, 0], left[:, 1:]
        slopes, freedom = y @ x, len(y) - basis.shape[1] - 1
        squares = 1 - slopes**2
        if robust:
            squares = len(y) * ((x * (y[:, None] - slopes * x)) ** 2).sum(axis=0)
        scores[:, j] = slopes * np.sqrt(freedom / squares)
        logs[:, j] = np.log(2) + stats.t.logsf(abs(scores[:, j]), freedom)
    return logs, scores


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=90)
    print(f"Saved {folder / name}")
