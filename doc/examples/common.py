"""What the examples share: their arguments, data files and pictures."""

import argparse
from pathlib import Path

import pandas as pd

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


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=90)
    print(f"Saved {folder / name}")
