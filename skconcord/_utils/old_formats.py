"""Open pickles of formats 1 to 4: migrate their state, and keep the paths they name.

An object that was opened and stored again has a later number, but may still lack a key.
So each migration supplies whatever is absent, and asks for no number.
"""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np

from .version import State

# The private modules that format 1 names. Later formats name public paths only.
_MOVED = {
    "_compare": ["ComparisonResult", "compare_concordance"],
    "_exact_null": ["exact_null"],
    "_index": ["concordance_index"],
    "_inputs.censoring": ["censored"],
    "_intervals": ["ConfidenceInterval"],
    "_matrix": ["concordance_matrix"],
    "_nulls.besag_clifford": ["BesagClifford"],
    "_nulls.quickstop": ["QuickStop"],
    "_nulls.splitting": ["MultilevelSplitting"],
    "_replicates": [],
    "_replicates.fitter": ["ReplicateKernelFitter"],
    "_result": ["ConcordanceTestResult", "PairCounts"],
    "_score": ["concordance_score"],
    "_selector": ["ConcordanceTest", "concordance_regression"],
    "_test": ["concordance_test"],
    "_warnings": [
        "PValueAccuracyWarning",
        "ReplicateFitWarning",
        "UndefinedStatisticWarning",
    ],
}


def keep_old_paths(public: Mapping[str, Any]) -> None:
    """Make each old module importable, with the public objects that it held."""
    for path, names in _MOVED.items():
        module = sys.modules[f"skconcord.{path}"] = ModuleType(f"skconcord.{path}")
        vars(module).update({name: public[name] for name in names})


def migrate_test(state: State) -> State:
    """Migrate the state of a `ConcordanceTestResult`."""
    return {"_names": None} | _migrate_result(state)


def migrate_screen(state: State) -> State:
    """Migrate the state of a `ConcordanceScreenResult`."""
    call = {"_layout": "grid", "_alternative": "two-sided"}
    return (
        call | {"_source": {"groupby": "", "use_raw": False}} | _migrate_result(state)
    )


def _migrate_result(state: State) -> State:
    data = {"min_periods": 0, "is_combined": False} | state["data"]
    for name in "xy":
        data[name] = _migrate_table(data[name])
        # Format 1 listed each pair's two columns, in place of the two shapes.
        if f"{name}_columns" in data:
            columns = np.reshape(data.pop(f"{name}_columns"), data["shape"])
            data[f"{name}_shape"] = tuple(
                1 if length > 1 and not np.diff(columns, axis=axis).any() else length
                for axis, length in enumerate(columns.shape)
            )
    # Format 2 kept the blocks of matching with y, and format 3 no regression's fit.
    design = {"clusters": None, "plans": None, "blocks": data["y"].get("blocks")}
    design |= state.get("design", {})
    kind = "regression" if "numbers" in design else "strata"
    design["kind"] = kind if design["blocks"] is None else "matching"
    absent: State = {"_wording": {}, "pearson": None, "stronger": None}
    return absent | state | {"data": data, "design": design}


def _migrate_table(table: State) -> State:
    (kind,) = table.keys() & {"classes", "stored", "columns"}
    count = len(table.get("columns", ()))
    absent = {"entries": [None] * count, "stand_for": [""] * count}
    return absent | {"kind": kind, "reference": None, "is_left": False} | table


def migrate_selector(state: State) -> State:
    """Migrate the state of a `ConcordanceTest`."""
    absent: State = {"adjustment": None, "target": "auto"}
    if "adjusted_pvalues_" in state:  # it is fitted
        absent |= dict.fromkeys(["best_classes_", "_turns", "pearson_", "stronger_"])
        absent |= {"ties_": state["ties"], "_wording": {}}
        for name in "n_pairs_", "n_effective_":  # format 1 kept no data to give them
            absent[name] = np.full_like(state["scores_"], np.nan)
    if "target" not in state and state["ties"] == "ignore":  # the default at that time
        state["ties"] = None
    return absent | state


def migrate_fitter(state: State) -> State:
    """Migrate the state of a `ReplicateKernelFitter`."""
    is_fitted = "threshold_" in state
    return {"_noise_by_level": np.empty((0, 4))} | state if is_fitted else state
