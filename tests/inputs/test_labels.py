"""Rows and columns pair up by their labels, or the user is told."""

import pickle

import numpy as np
import pandas as pd
import pytest
from entry_points import ENTRY_POINTS, each_entry_point
from numpy.testing import assert_allclose, assert_array_equal

import skconcord as sc
from skconcord import (
    censored,
    concordance_index,
)


@each_entry_point
def test_labels_that_disagree(entry):
    x, y = pd.Series(range(4), list("abcd")), pd.Series(range(4), list("dcba"))
    with pytest.raises(ValueError, match="align"):
        entry(x, y)
    assert_allclose(entry(x, y.reset_index(drop=True)), 1)


def test_labels_of_every_other_argument_are_checked():
    x, other = pd.Series(range(4), list("abcd")), pd.Series(1, list("dcba"))
    for call in [
        lambda: concordance_index(x, x, strata=other),
        lambda: concordance_index(x, x, sample_weight=other),
        lambda: censored(x, other),
        lambda: sc.concordance_score(x, other),
        lambda: sc.ReplicateKernelFitter().fit(x, groups=other),
    ]:
        with pytest.raises(ValueError, match="align"):
            call()
    with pytest.raises(ValueError, match="reindex"):
        concordance_index(
            pd.DataFrame(np.eye(4), columns=x.index), range(4), delta_x=other
        )


@pytest.mark.parametrize("name", ["index", "test", "matrix", "selector", "compare"])
def test_censored_values_keep_their_labels(name):
    entry, x = ENTRY_POINTS[name], pd.Series(range(4), list("abcd"))
    assert_allclose(entry(x, censored(x, [1, 1, 1, 0])), 1)
    with pytest.raises(ValueError, match="align"):
        entry(x, censored(x[::-1], [0, 1, 1, 1]))


def test_parts_of_censored_values_pair_by_position():
    x = pd.Series(range(4), list("abcd"))
    y = censored(x[::-1], [1, 1, 1, 1])
    assert concordance_index(x, y[::-1]) == 1
    assert concordance_index(x, y.copy()) == 0
    assert type(y["time"]) is type(pickle.loads(pickle.dumps(y, 5))) is np.ndarray
    assert repr(y).startswith("array(")


@each_entry_point
def test_a_shuffled_default_index_gets_a_warning(entry):
    x = pd.Series([2, 0, 1, 3])
    with pytest.warns(UserWarning, match="in another order.*align"):
        assert_allclose(entry(x, x.sort_values()), 4 / 6)


@pytest.mark.filterwarnings("error")
def test_columns_that_change_places_get_a_warning():
    X = pd.DataFrame({"a": [1, 2, 3], "b": [3, 2, 1]})
    with pytest.warns(UserWarning, match="'a' of x meets 'b' of y"):
        assert_array_equal(concordance_index(X, X[["b", "a"]]), [0, 0])
    assert_array_equal(concordance_index(X, X), [1, 1])
    assert_array_equal(concordance_index(X, X.add_prefix("other ")), [1, 1])


def test_errors_of_shape_suggest_the_cure():
    X = pd.DataFrame(np.eye(4, 2), list("abcd"))
    y, fit = X[0], sc.ConcordanceTest().fit
    for call, cure in [
        (lambda: fit(X, y[:3]), "align"),
        (lambda: fit(X.T, y), "X need transposing"),
        (lambda: fit(X, X), r"censored\(times"),
        (lambda: sc.ReplicateKernelFitter().fit(y, list("aabb")), "groups="),
    ]:
        with pytest.raises(ValueError, match=cure):
            call()
