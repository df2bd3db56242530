"""One statistic or test at a time, on one thread and simulated data."""

import os
from functools import partial

os.environ["NUMBA_NUM_THREADS"] = "1"

import hyper_corr
import lifelines.utils
import numpy as np
from harness import PAPER_KERNEL, in_turns, main, peak_bytes, race, report, seconds
from scipy import stats
from sksurv.metrics import concordance_index_censored, concordance_index_ipcw

import skconcord as sc

RCI = {"delta_x": 0.12, "delta_y": 0.12}
KCI = {"kernel_x": PAPER_KERNEL, "kernel_y": PAPER_KERNEL}


def sample(n, correlation=0.5):
    x, noise = np.random.default_rng(0).normal(0, 0.2, size=(2, n))
    return x, correlation * x + (1 - correlation**2) ** 0.5 * noise


def blocked_kci(x, y, block=32):
    def weight(difference):
        exponent = PAPER_KERNEL.slope * (PAPER_KERNEL.midpoint - np.abs(difference))
        return 1 / (1 + np.exp(exponent))

    net = gross = 0
    for start in range(0, len(x), block):
        dx = x[start : start + block, None] - x[start:]
        dy = y[start : start + block, None] - y[start:]
        signed = np.sign(dx * dy) * weight(dx) * weight(dy)
        signed[:, :block] /= 2  # the pairs within the block come twice
        net, gross = net + signed.sum(), gross + np.abs(signed).sum()
    return 0.5 + net / (2 * gross)


def scipy_permutations():
    x, y = sample(100)
    return partial(
        stats.permutation_test,
        (x,),
        lambda x: stats.kendalltau(x, y).statistic,
        permutation_type="pairings",
        n_resamples=500,
    )


def statistics():
    for n in 10**4, 10**5, 10**6:
        x, y = sample(n)
        hyper_corr.kendalltau(x, y)  # compile
        peers = stats.kendalltau, hyper_corr.kendalltau
        ours = sc.concordance_index, partial(sc.concordance_index, **RCI)
        ci, rci, *taus = in_turns(*(partial(f, x, y) for f in (*ours, *peers)))
        for name, time, target in ("CI", ci, 3), ("rCI", rci, 2.2):
            work = f"{name}, n = {n:,}, against the faster tau"
            report(work, min(taus) / time, "x", at_least=target, time=time)

    x, y = sample(100)
    peer = partial(stats.kendalltau, x, y)
    race("one call, n = 100", partial(sc.concordance_index, x, y), peer, 10)

    x, y = sample(4000)
    ours = partial(sc.concordance_index, x, y, **KCI)
    assert abs(ours() - blocked_kci(x, y)) < 1e-12
    peer = min((partial(blocked_kci, x, y, size) for size in (4, 32, 256)), key=seconds)
    race("kCI, n = 4,000, against blocked NumPy", ours, peer, 20)


def large_kci():
    for n in 10**5, 10**6:
        x, y = np.random.default_rng(0).beta(1.2, 4.5, size=(2, n))
        ours = partial(sc.concordance_index, x, y, **KCI)
        time, tau = in_turns(ours, partial(stats.kendalltau, x, y), rounds=3)
        work = f"kCI, n = {n:,}"
        report(f"{work}, over scipy's tau", time / tau, "x", at_most=10, time=time)
        peak = peak_bytes(ours) / n
        report(f"{work}, for each observation", peak, "bytes", at_most=400)


def permutations():
    peer, count = scipy_permutations(), 50_000
    test = partial(sc.concordance_test, *sample(100), rng=0)
    method = stats.PermutationMethod(count)
    for name, options, target in ("rCI", RCI, 300), ("kCI", KCI, 40):
        ours = partial(test, method=method, **options)
        race(f"{name} permutation, n = 100", ours, peer, target, (count, 500))
    ours = partial(test, method=sc.QuickStop(1e-4), **RCI)
    race("rCI permutation under QuickStop", ours, peer, 300, (ours().n_resamples, 500))

    ours = partial(sc.concordance_test, *sample(100, 0.61), rng=0, **RCI)
    work = f"auto rCI test at p = {ours().pvalue:.0e}, against 500 permutations"
    race(work, ours, peer, 1)


def exact():
    x, y = sample(1000, 0.1)
    peer = partial(stats.kendalltau, x, y, method="exact")
    ours = partial(sc.concordance_test, x, y, method="exact")
    race("exact p-value, n = 1,000", ours, peer, 50)


def growth():
    for name, options, sizes in [
        ("CI", {}, [10**3, 10**4, 10**5, 10**6]),
        ("rCI", RCI, [10**3, 5000, 10**4, 10**5, 10**6]),
        ("Pearson", {"coefficient": "pearson"}, [10**3, 10**4, 10**5, 10**6]),
        ("kCI", KCI, [100, 1000, 10**4, 10**5, 10**6]),
    ]:
        for n in sizes:
            for z in 2, 6.5:
                x, y = sample(n, 0)
                y += (z - stats.pearsonr(x, y).statistic * n**0.5) / n**0.5 * x
                test = partial(sc.concordance_test, x, y, rng=0, **options)
                result = test()
                work = (
                    f"auto {name}, n = {n:,}, p = {result.pvalue:.0e}, {result.method}"
                )
                report(work, seconds(test, 0.1), "s")


def far_tail():
    x, y = sample(10**6, 0.0065)
    test = partial(sc.concordance_test, x, y, **RCI)
    time, index = in_turns(test, partial(sc.concordance_index, x, y, **RCI))
    work = f"rCI, n = 1e6, p = {test().pvalue:.0e}, {test().method}, over the index"
    report(work, time / index, "x", at_most=3, time=time)


def survival():
    risk, time = sample(8000, -0.5)
    time, event = np.exp(time), np.random.default_rng(1).random(8000) < 0.6
    ours = partial(
        sc.concordance_score, sc.censored(time, event), risk, predicts="risk"
    )
    for name, peer in [
        ("lifelines", partial(lifelines.utils.concordance_index, time, -risk, event)),
        ("scikit-survival", partial(concordance_index_censored, event, time, risk)),
    ]:
        race(f"Harrell's C, n = 8,000, against {name}", ours, peer, 50)
    y, tau = ours.args[0], np.quantile(time, 0.95)
    uno = partial(ours, tau=tau, ipcw=y)
    peer = partial(concordance_index_ipcw, y, y, risk, tau, tied_tol=0)
    assert abs(uno() - peer()[0]) < 1e-12
    race("Uno's C, n = 8,000, against scikit-survival", uno, peer, 50)


def memory():
    for name, options, n in [
        ("CI", {}, 10**6),
        ("rCI", RCI, 10**6),
        ("CI", {}, 10**7),
        ("rCI", RCI, 10**7),
    ]:
        peak = peak_bytes(partial(sc.concordance_index, *sample(n), **options))
        report(
            f"{name}, n = {n:,}, for each observation", peak / n, "bytes", at_most=100
        )


if __name__ == "__main__":
    main(statistics, large_kci, permutations, exact, far_tail, survival, memory, growth)
