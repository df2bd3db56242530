"""Weigh the clusters' mean scores by their precision, so that they can be permuted."""

import numpy as np

from .._native.clusters import find_roots, reflect_residuals
from .cluster_layout import ROUNDING, Layout, Sums

_RIDGE = 1e-12  # since the groups may already hold a term


def weigh_means(
    x: Sums, y: Sums, varying: Sums, layout: Layout
) -> tuple[np.ndarray, np.ndarray]:
    """Return the weighted residuals of the clusters' means of x and y.

    The mean of the n_k rows of cluster k has the variance tau^2 + sigma^2 / n_k, both
    estimated from the side that is `varying` within clusters. With the inverse w_k as
    the weight, the means are regressed on the groups and terms. Then sum_k w_k e_k f_k,
    for the residuals e and f, is the score statistic of a random-intercept model. Times
    sqrt(w_k), the residuals have equal variances.

    In each group they are then orthogonal to sqrt(w), while the permutation null takes
    vectors that sum to 0. A Householder reflection maps sqrt(w) to a constant, and
    keeps all inner products.
    """
    sizes, groups = layout.sizes, layout.groups
    means = varying.sums / sizes
    within = np.maximum(varying.squares - np.einsum("kn,kn->k", means, varying.sums), 0)
    within /= max(sizes.sum() - len(sizes), 1)
    roots = find_roots(means, within, sizes, groups, ROUNDING**2)
    a, b = (
        reflect_residuals(
            means if side is varying else side.sums / sizes, roots, groups
        )
        for side in (x, y)
    )
    if not len(layout.terms):
        return a, b
    # The fit on rows weighted clusters by size, so regress the weighted means on the
    # cluster-level terms again.
    terms = np.stack(
        [reflect_residuals(term[None], roots, groups) for term in layout.terms], axis=1
    )
    gram = terms @ terms.transpose(0, 2, 1)
    largest = gram.max(axis=(1, 2), keepdims=True) + _RIDGE
    inverse = np.linalg.inv(gram + _RIDGE * largest * np.eye(len(layout.terms)))

    def remove_terms(values: np.ndarray) -> np.ndarray:
        slopes = values[:, None] @ terms.transpose(0, 2, 1) @ inverse
        return values - (slopes @ terms)[:, 0]

    return remove_terms(a), remove_terms(b)
