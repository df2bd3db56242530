"""Every method agrees with the exact law of a sum with random signs."""

import numpy as np
import pytest

import skconcord as sc
from skconcord._nulls.base import Question
from skconcord._nulls.kinds.terms import TermNull
from skconcord._nulls.planner import Auto


@pytest.mark.parametrize(
    ("method", "count", "tail"),
    [
        (Auto(), 12, 0.01),
        (Auto(), 18, 1e-4),
        (Auto(), 40, 0.02),
        (Auto(), 40, 1e-9),
        (sc.BesagClifford(2000), 40, 0.02),
        (sc.MultilevelSplitting(), 40, 1e-7),
        (sc.MultilevelSplitting(), 24, 2.0**-24),
    ],
)
@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_against_convolution(method, count, tail, alternative, rng):
    steps, law = rng.integers(1, 4, count), np.ones(1)
    for step in steps:
        law = (np.pad(law, (0, step)) + np.pad(law, (step, 0))) / 2
    tails, length = np.cumsum(law), np.linalg.norm(steps)
    place = tails.searchsorted(tail)
    observed = (2 * place - steps.sum()) / length * (-1) ** (alternative != "less")
    null = TermNull(np.outer([-1, 1], steps / length), np.ones((2, count), int))
    question = Question(null, observed[None], alternative, rng)
    (found,) = method._run(question)
    error = abs(found["log_pvalue"] - np.log(tails[place]))
    assert error <= 4 * found["log_pvalue_se"] + 1e-9 < 1.1
