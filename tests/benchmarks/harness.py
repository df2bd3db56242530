"""Time work against a peer in the same run, and print one row for each ratio."""

import argparse
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

from skconcord import SigmoidKernel

PAPER_KERNEL = SigmoidKernel(27.52, 0.0646)
DATA = Path(__file__).parents[3] / "shared" / "data"


def seconds(function, budget=1.0, clock=time.perf_counter):
    """Return the best time of as many calls as fit the budget, and at least one."""
    best, spent = float("inf"), 0.0
    while spent < budget:
        start = clock()
        function()
        elapsed = clock() - start
        best, spent = min(best, elapsed), spent + elapsed
    return best


def in_turns(*functions, rounds=5, clock=time.perf_counter):
    """Return each function's best time; taking turns evens out the machine's moods."""
    times = [[seconds(each, 0.3, clock) for each in functions] for _ in range(rounds)]
    return [min(column) for column in zip(*times, strict=True)]


def peak_bytes(function):
    """Return the most memory that a call had allocated at once."""
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def report(work, value, unit, *, at_least=None, at_most=None, time=None):
    verdict = ""
    if at_least is not None:
        verdict = f"target >= {at_least:g}: {'met' if value >= at_least else 'MISSED'}"
    if at_most is not None:
        verdict = f"target <= {at_most:g}: {'met' if value <= at_most else 'MISSED'}"
    ours = "" if time is None else f"{time:.3g} s"
    print(f"{work:58}{value:9.3g} {unit:6}{ours:>12}   {verdict}", flush=True)


def race(work, ours, peer, at_least, jobs=(1, 1)):
    """Report how many times faster than the peer `ours` does each of its `jobs`."""
    elapsed, theirs = np.divide(in_turns(ours, peer), jobs)
    report(work, theirs / elapsed, "x", at_least=at_least, time=elapsed)


def read(name):
    (path,) = DATA.glob(f"{name}.csv*")
    return pd.read_csv(path, dtype={"cell_line": str}).set_index("cell_line")


def main(*benchmarks):
    """Run the benchmarks named on the command line, or all."""
    known = {benchmark.__name__: benchmark for benchmark in benchmarks}
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(known)}")
    for name in parser.parse_args().names or known:
        known[name]()
