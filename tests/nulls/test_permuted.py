"""The native sums of permuted scores, against numpy and against every permutation."""

from itertools import permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skconcord._nulls.kinds.scores import Features

pytestmark = pytest.mark.usefixtures("each_build")
SIZES = np.array([4, 1, 7, 2, 6, 3, 5])
N = SIZES.sum()


def make_features(columns, n_links, rng):
    table, rows = rng.exponential(size=(N + 5, 20)), rng.permutation(N + 5)[:N]
    links = np.linalg.qr(rng.normal(size=(N, 3)))[0][:, :n_links]
    factors = rng.uniform(0.5, 2, N)
    return Features(table, rows, np.array(columns, np.intp), SIZES, links, factors)


def centred_blocks(values):
    return [part - part.mean() for part in np.split(values, np.cumsum(SIZES)[:-1])]


def enumerate_cumulants(x, y):
    sums = y[list(permutations(range(len(y))))] @ x
    m2, m3, m4, m5, m6 = ((sums**k).mean() for k in range(2, 7))
    sixth = m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3
    return np.array([m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, sixth])


@pytest.mark.parametrize(("n_links", "is_shared"), [(0, False), (1, True), (3, True)])
@pytest.mark.parametrize("columns", [[19], range(3, 20), [5, 2, 2, 19, 0, 7, 8, 9, 1]])
def test_the_sums_are_those_of_all_permutations(columns, n_links, is_shared, rng):
    features = make_features(columns, n_links, rng)
    Y = rng.exponential(size=(N, 1 if is_shared else len(columns)))
    found = features.correlate(Y)
    assert len(found) == len(columns)
    for k, (column, sums) in enumerate(zip(columns, found, strict=True)):
        x = features.table[features.rows, column]
        x = np.concatenate(centred_blocks(x - features.links @ (x @ features.links)))
        assert_allclose(features.residuals()[:, k], x, atol=1e-12)
        assert_allclose(sums["squares"], x @ x)
        xs, ys = (
            centred_blocks(x * features.factors),
            centred_blocks(Y[:, k % len(Y.T)]),
        )
        x, y = np.concatenate(xs), np.concatenate(ys)
        length = np.sqrt((x @ x) * (y @ y))
        assert_allclose(sums["correlation"], x @ y / length)
        cumulants = sum(map(enumerate_cumulants, xs, ys)) / length ** np.arange(2, 7)
        assert_allclose(sums["cumulants"][2:], cumulants, rtol=1e-7, atol=1e-14)


def test_a_column_has_the_same_bits_beside_any_others(rng):
    features, y = make_features(range(20), 3, rng), rng.normal(size=(N, 1))
    order = rng.permutation(20)
    assert_array_equal(
        features.select(order).correlate(y), features.correlate(y)[order]
    )


def test_a_constant_or_no_column_has_no_correlation(rng):
    constant = np.repeat(rng.normal(size=len(SIZES)), SIZES)[:, None]
    features, y = Features.whole(constant, SIZES), rng.normal(size=(N, 1))
    assert np.isnan(features.correlate(y)["correlation"]).all()
    assert np.isnan(Features.whole(y, SIZES).correlate(constant)["correlation"]).all()
    assert not len(features.select(np.array([False])).correlate(y))
