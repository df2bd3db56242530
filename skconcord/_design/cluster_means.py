"""Weigh the clusters' mean scores by their precision, so that they can be permuted."""

import numpy as np

from .._native.clusters import find_roots, reflect_residuals
from .cluster_layout import ROUNDING, Layout, Sums

_RIDGE = 1e-12  # since the groups may already hold a term


def weigh_means(
    x: Sums, y: Sums, varying: Sums, layout: Layout
) -> tuple[np.ndarray, np.ndarray]:
    """Return what weighted least squares on the groups and terms leaves of both means.

    The mean of n rows of the `varying` side has the variance `between + within / n`.
    With its inverse as the weight, the residuals' product is the score statistic of a
    random-intercept model, and times the weight's root they have an even spread.

    They are then orthogonal to those roots in each group, where permutations assume a
    constant. A reflection takes the one to the other, and keeps all products.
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
    # The fit on rows gave a large cluster too much say, so its errors are fitted again.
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
