"""Marker genes from sparse counts, against scanpy and illico, on one thread."""

import io
import os
import pickle
import warnings
from contextlib import redirect_stderr
from functools import partial
from time import process_time

os.environ["NUMBA_NUM_THREADS"] = "1"

import illico
import numpy as np
import pandas as pd
import scanpy
from harness import in_turns, main, peak_bytes, report, seconds
from loguru import logger
from scipy import sparse

from skconcord import concordance_screen


def simulate(n_cells, normalised=False, n_genes=2000, n_classes=10):
    """Return simulated counts, 5% of them not 0, of cells in uneven classes.

    Ten classes are like cell types. More are like perturbations: class 0, the controls,
    has a tenth of the cells.
    """
    rng, shares = np.random.default_rng(0), 0.6 ** np.arange(n_classes)
    if n_classes > 10:
        shares = rng.lognormal(0, 0.5, n_classes)
        shares[0] = shares[1:].sum() / 9
    classes = rng.choice(n_classes, n_cells, p=shares / shares.sum())
    depths = rng.lognormal(0, 0.3, n_cells)
    rows, values = [], []
    for mean in rng.lognormal(-3.75, 1.3, n_genes):
        marks = rng.random(n_classes) < 0.05
        folds = np.where(marks, rng.lognormal(1, 0.5, n_classes), 1)
        counts = rng.poisson(mean * depths * folds[classes])
        rows.append(np.flatnonzero(counts).astype(np.int32))
        values.append(counts[rows[-1]].astype(np.float32))
    starts = np.cumsum([0, *map(len, rows)])
    X = sparse.csc_matrix(
        (np.concatenate(values), np.concatenate(rows), starts), (n_cells, n_genes)
    ).tocsr()
    if normalised:  # which makes nearly all stored values distinct
        X.data = np.log1p(X.data / depths.repeat(np.diff(X.indptr)), dtype=np.float32)
    cells = scanpy.AnnData(X)
    cells.obs["type"] = pd.Categorical(classes.astype(str))
    return cells


def screen(cells, **options):
    labels = cells.obs["type"]
    return concordance_screen(cells, labels, target="classes", rng=0, **options)


def compare(work, cells, at_most, rounds, **options):
    def peer():
        with warnings.catch_warnings(action="ignore"):
            scanpy.tl.rank_genes_groups(cells, "type", method="wilcoxon", **options)

    peer()  # its warm-up compiles
    ours, with_table, theirs = in_turns(
        lambda: screen(cells), lambda: screen(cells).to_frame(), peer, rounds=rounds
    )
    report(f"{work}, over scanpy", ours / theirs, "x", at_most=at_most, time=ours)
    report("  with all intervals", with_table / ours, "x", at_most=2, time=with_table)
    sampled = np.isin(screen(cells).method, ["permutation", "splitting"]).mean()
    report("  sampled", 100 * sampled, "%", at_most=1)


def pbmc():
    whole = scanpy.datasets.pbmc68k_reduced()
    cells = whole.raw.to_adata()
    cells.obs["type"] = whole.obs["bulk_labels"]
    compare("pbmc68k_reduced", cells, 1, 5, tie_correct=True)


def simulated():
    compare("50,000 simulated cells", simulate(50_000), 0.2, 2)
    compare("the same, log-normalised", simulate(50_000, normalised=True), 0.2, 2)


def race_illico(n_classes, normalised, limits, references):
    cells = simulate(50_000, normalised, n_classes=n_classes)
    logger.disable("illico")

    def peer(reference):
        with redirect_stderr(io.StringIO()):  # its progress bar
            illico.asymptotic_wilcoxon(cells, normalised, "type", reference)

    for reference in references:
        peer(reference)  # its warm-up compiles
        ours = [partial(screen, cells, reference=reference, method=m) for m in limits]
        *times, theirs = in_turns(*ours, partial(peer, reference), rounds=3)
        print(
            f"{n_classes} classes, {'log-normalised' if normalised else 'counts'}, "
            f"against {'a reference' if reference else 'the rest'}"
        )
        for (method, limit), time in zip(limits.items(), times, strict=True):
            ratio = time / theirs
            report(f"  {method}, over illico", ratio, "x", at_most=limit, time=time)


def classes():
    for normalised in False, True:
        race_illico(10, normalised, {"auto": 2}, [None])
        race_illico(300, normalised, {"auto": 15, "asymptotic": 2}, [None, "0"])


def groups():
    for n_classes in 10, 300:
        cells = simulate(50_000, n_classes=n_classes)
        table = partial(screen(cells).to_frame, confidence_level=None)
        described = partial(table, groups=True)
        calls = partial(screen, cells), table, described
        test, before, after = in_turns(*calls, rounds=3, clock=process_time)
        work, added = f"{n_classes} classes, groups=True", after - before
        report(f"{work}, over the screen", added / test, "x", at_most=0.5, time=added)
        peak = (peak_bytes(described) - peak_bytes(table)) / np.prod(cells.shape)
        report("  added bytes for each cell and gene", peak, "B", at_most=1)


def threads():
    cells = simulate(50_000, normalised=True, n_classes=300)
    screens = (partial(screen, cells, reference="0", n_jobs=k) for k in (1, 2))
    one, two = in_turns(*screens, rounds=2)
    report("300 classes, two threads against one", one / two, "x", at_least=1.7)


def million():
    cells = simulate(1_000_000, n_genes=100, n_classes=1000)
    for reference in None, "0":

        def work(reference=reference):
            result = screen(cells, reference=reference)
            pickle.loads(pickle.dumps(result)).to_frame()

        peak = peak_bytes(work) / (1000 * cells.n_obs)
        report(f"bytes for each cell and class, {reference=}", peak, "B", at_most=0.5)


def scaling():
    small, large = simulate(50_000), simulate(500_000)
    before, after = (seconds(lambda c=c: screen(c)) for c in (small, large))
    report("500,000 cells over 50,000", after / before, "x", at_most=10, time=after)
    size = sum(a.nbytes for a in (large.X.data, large.X.indices, large.X.indptr))
    peak = peak_bytes(lambda: screen(large).to_frame())
    report("  memory with all intervals, over the input's", peak / size, "x", at_most=1)


if __name__ == "__main__":
    main(pbmc, simulated, classes, groups, threads, million, scaling)
