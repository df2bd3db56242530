"""The stated errors of a screen's shortcuts, on drugs that they were not tuned on."""

import numpy as np
import pytest

import skconcord as sc
from skconcord._engine import pvalues
from skconcord._engine.tiles import only_pair
from skconcord._inputs.problem import read_problem
from skconcord._nulls.answers import read_answers
from skconcord._nulls.base import Question
from skconcord._nulls.kinds.pairs import PairNull
from skconcord._nulls.precision import is_imprecise, promised_stderr
from skconcord._nulls.sampled.permutation import SequentialRun
from skconcord._nulls.triage import Triage

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::skconcord.UndefinedStatisticWarning"),
]

STUDIES = "aac_gdsc1", "aac_ctrpv2", "aac_ccle"


def read_study(read, name):
    X, Y = read("expression_gdsc").align(read(name), join="inner", axis=0)
    tissues = read("cell_info_gdsc")["tissue"].reindex(X.index).to_numpy()
    return X.to_numpy(float), Y.loc[:, Y.count() >= 100].to_numpy(), tissues


def summarise(title, scores, log_pvalues):
    """Print the errors in stated errors, and hold them to the promise."""
    rms, beyond = np.sqrt(np.mean(np.square(scores))), np.sum(np.abs(scores) > 4)
    far = np.sum(np.less(log_pvalues, np.log(1e-10)))
    print(
        f"\n{title}: {len(scores):,} tests, {far:,} beyond 1e-10; rms {rms:.2f}, "
        f"{beyond} beyond 4, the largest {np.abs(scores).max():.1f}"
    )
    assert rms <= 1.2
    assert beyond < len(scores) / 300


def screen_and_find_sharers(X, Y, options):
    """Return a screen, and a mask of the tests that it read from a shared tail."""
    shared, ask = np.zeros((X.shape[1], Y.shape[1]), bool), pvalues._ask

    def spy(tile, job, nulls):
        for null in nulls:
            shared.flat[null.numbers] = null.plain_ranks
        return ask(tile, job, nulls)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(pvalues, "_ask", spy)
        return sc.concordance_screen(X, Y, n_jobs=1, rng=0, **options), shared


def pick(candidates, log_pvalues, errors, count, rng):
    """Take a third each by the farthest tail, by the largest error, and at random."""
    chosen = candidates[:0]
    for keys in log_pvalues, -errors, rng.random(len(errors)):
        left = np.setdiff1d(candidates, chosen)
        chosen = np.append(chosen, left[np.argsort(keys[left])[: count // 3]])
    return chosen


@pytest.mark.parametrize("kind", ["CI", "delta_y", "tissues", "kernel_y"])
def test_the_shared_tail_is_within_its_error_of_own_nulls(kind, read, rng):
    scores, log_pvalues, is_rare = [], [], []
    for name in STUDIES:
        X, Y, tissues = read_study(read, name)
        options = {
            "CI": {},
            "delta_y": {"delta_y": 0.08},
            "tissues": {"strata": tissues},
            "kernel_y": {"kernel_y": sc.SigmoidKernel(12.2, 0.0985)},
        }[kind]
        # Eight drugs at random, and up to six of those with few responders.
        probe = rng.normal(size=len(X))
        sizes = sc.concordance_screen(probe[:, None], Y, method="asymptotic", **options)
        sizes, drugs = sizes.n_effective[0], rng.permutation(Y.shape[1])
        drugs = drugs[sizes[drugs] > 0]
        drugs = [*drugs[sizes[drugs] >= 10][:8], *drugs[sizes[drugs] < 10][:6]]
        found, shared = screen_and_find_sharers(X, Y[:, drugs], options)
        for j, drug in enumerate(drugs):
            logs, errors = found.log_pvalue[:, j], found.log_pvalue_se[:, j]
            rare = sizes[drug] < 10  # its own nulls may be sampled
            genes = np.flatnonzero(shared[:, j])
            genes = pick(genes, logs, errors, 60 if rare else 240, rng)
            if not len(genes):
                continue
            with pytest.MonkeyPatch.context() as patch:
                patch.setattr(Triage, "share", lambda *_: None)
                own = sc.concordance_screen(X[:, genes], Y[:, [drug]], rng=1, **options)
            both = np.hypot(errors[genes], own.log_pvalue_se[:, 0]) + 1e-8
            scores += list((logs[genes] - own.log_pvalue[:, 0]) / both)
            log_pvalues += list(own.log_pvalue[:, 0])
            is_rare += [rare] * len(genes)
    assert len(scores) >= 5000
    summarise(kind, scores, log_pvalues)
    if any(is_rare):
        rare = np.compress(is_rare, [scores, log_pvalues], axis=1)
        summarise(f"{kind}, few responders", *rare)


@pytest.mark.filterwarnings("ignore:For .* saddlepoint:skconcord.PValueAccuracyWarning")
@pytest.mark.parametrize("coefficient", ["pearson", "spearman"])
def test_the_tail_from_power_sums_is_within_its_error_of_sampling(
    coefficient, read, rng
):
    scores, log_pvalues = [], []
    for name in STUDIES:
        X, Y, _ = read_study(read, name)
        X, Y = X[:, ::8], Y[:, rng.permutation(Y.shape[1])[:40]]
        found = sc.concordance_screen(
            X, Y, coefficient=coefficient, method="saddlepoint"
        )
        logs, errors = found.log_pvalue.ravel(), found.log_pvalue_se.ravel()
        logs = np.where(errors <= promised_stderr(logs), logs, np.nan)
        count = 300 if coefficient == "pearson" else 60
        near = pick(np.flatnonzero(logs > -8), logs, errors, 3 * count, rng)
        far = pick(np.flatnonzero(logs <= -8), logs, errors / -logs, count // 5, rng)
        for k in [*near, *far]:
            x, y = X[:, k // Y.shape[1]], Y[:, k % Y.shape[1]]
            x, y = x[~np.isnan(y)], y[~np.isnan(y)]
            pair = only_pair(read_problem(x, y, coefficient=coefficient))
            quick = read_answers(pair.measured["tail"][None], "two-sided")
            if is_imprecise(quick)[0]:
                continue
            question = Question(
                PairNull(pair), np.array([pair.statistic()]), "two-sided", rng
            )
            if logs[k] > -8:
                run = SequentialRun(question, 2000)
                run.extend(200_000)
                truth = run.answer()
            else:
                truth = sc.MultilevelSplitting(1000)._run(question)
            both = np.hypot(quick["log_pvalue_se"], truth["log_pvalue_se"])
            scores += list((quick["log_pvalue"] - truth["log_pvalue"]) / both)
            log_pvalues += list(truth["log_pvalue"])
    summarise(coefficient, scores, log_pvalues)
