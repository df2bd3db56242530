"""Bad arguments get an error that names the cause."""

import math
from math import inf, nan

import numpy as np
import pytest

import skconcord as sc
from skconcord import (
    censored,
    concordance_index,
    concordance_test,
)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delta_x": -1}, "delta_x must be finite and at least 0"),
        ({"delta_y": nan}, "delta_y must be finite"),
        ({"delta_x": "0.1"}, "delta_x must be a number"),
        ({"delta_x": [1, 2]}, "one per column"),
        ({"kernel_x": 3}, "kernel_x must be a SigmoidKernel"),
        ({"kernel_x": lambda d: -d}, "kernel_x must return finite weights"),
        ({"kernel_y": lambda d: d * nan}, "kernel_y must return finite weights"),
        ({"kernel_y": lambda d: 1}, "kernel_y must be vectorised"),
        ({"kernel_y": math.tanh}, "kernel_y must take 1 array"),
        ({"kernel_x": lambda d: d, "ties": "half_x"}, "outside"),
        (
            {"kernel_xy": np.add, "delta_x": 1},
            "kernel_xy cannot be combined with delta_x",
        ),
        ({"kernel_xy": np.add, "ties": "half"}, "ties='half'"),
        ({"kernel_xy": np.add, "method": "asymptotic"}, "permutation method"),
        ({"coefficient": "pearson", "delta_y": 1}, "cannot be combined with delta_y"),
        ({"coefficient": "pearson", "x": [1, 2, inf]}, "x has infinite values"),
        (
            {"coefficient": "spearman", "y": censored([1, 2, 3], [1, 0, 1])},
            "y is censored",
        ),
        ({"coefficient": "pearson", "method": "noether"}, "noether"),
        ({"coefficient": "kendall"}, "coefficient must be one of"),
        ({"ties": "drop"}, "ties must be one of"),
        ({"alternative": "two_sided"}, "alternative must be one of"),
        ({"method": sc.BesagClifford}, "method must be one of"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
        ({"strata": [0, 1]}, "x and strata must have the same length"),
        ({"strata": np.ones((3, 1, 1))}, "strata must be 1-D or 2-D"),
        ({"strata": np.ones((3, 0))}, "strata has no columns"),
        ({"axis": 1}, "axis 1 is out of bounds"),
        ({"rng": "seed"}, "rng must be"),
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"x": 1}, "x must be a sequence"),
        ({"x": [[1], [2, 3], [4]]}, "x must be rectangular"),
        ({"x": np.eye(3), "y": np.ones((3, 2))}, "concordance_matrix"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        concordance_test(**{"x": [1, 2, 3], "y": [1, 3, 2]} | options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sc.SigmoidKernel(-27.52, 0.0646), "slope=27.52"),
        (lambda: sc.SigmoidKernel(1, nan), "midpoint must be finite"),
        (lambda: sc.BesagClifford(0), "n_exceedances must be at least 1"),
        (lambda: sc.BesagClifford(1.5), "n_exceedances must be an integer"),
        (lambda: sc.QuickStop(5), "alpha must be above 0 and below 1"),
        (lambda: sc.MultilevelSplitting(2), "n_particles must be at least 20"),
        (
            lambda: concordance_index([1, 2], [1, 2], sample_weight=[1, -1]),
            "sample_weight",
        ),
        (lambda: sc.concordance_score([1, 2], [1, nan]), "y_pred has missing values"),
        (lambda: censored([1, 2], [1]), "same shape"),
    ],
)
def test_other_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_kernels_are_immutable_values():
    kernel = sc.SigmoidKernel(2, 1)
    assert {kernel} == {sc.SigmoidKernel(2.0, 1.0)}
    with pytest.raises(AttributeError):
        kernel.slope = 3
