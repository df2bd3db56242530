"""Sum scores within clusters, and weigh the means by their precision."""

import numpy as np

from libc.math cimport fabs, sqrt


def sum_clusters(
    const double[:, ::1] rows,
    const double[::1] y,
    const Py_ssize_t[::1] order,
    const Py_ssize_t[::1] sizes,
):
    """Sum each row, and its product with y, in clusters of `sizes` along `order`.

    Then, for each row: the sum of its squares, how many clusters in effect carry those,
    and the sum of its cubes over their power 3/2.
    """
    cdef Py_ssize_t k, cluster, place, start, count = rows.shape[0]
    by_cluster, by_row = np.empty((2, count, sizes.shape[0])), np.zeros((3, count))
    cdef double[:, :, ::1] out = by_cluster
    cdef double[:, ::1] of = by_row
    cdef double value, total, product, squares, cubes, all_squares, concentration
    with nogil:
        for k in range(count):
            start, cubes, all_squares, concentration = 0, 0, 0, 0
            for cluster in range(sizes.shape[0]):
                total = product = squares = 0
                for place in range(start, start + sizes[cluster]):
                    value = rows[k, order[place]]
                    total += value
                    product += value * y[order[place]]
                    squares += value * value
                    cubes += value * value * value
                out[0, k, cluster], out[1, k, cluster] = total, product
                start += sizes[cluster]
                all_squares += squares
                concentration += squares * squares
            if concentration > 0:
                of[0, k] = all_squares
                of[1, k] = all_squares * all_squares / concentration
                of[2, k] = cubes / (all_squares * sqrt(all_squares))
    return (*by_cluster, *by_row)


def are_constant(
    const double[:, ::1] rows, const Py_ssize_t[::1] firsts, double tolerance
):
    """Test which rows are within a tolerance of their own values at `firsts`."""
    cdef Py_ssize_t k, place
    result = np.ones(rows.shape[0], np.uint8)
    cdef unsigned char[::1] out = result
    with nogil:
        for k in range(rows.shape[0]):
            for place in range(firsts.shape[0]):
                if fabs(rows[k, place] - rows[k, firsts[place]]) > tolerance:
                    out[k] = False
                    break
    return result.view(bool)


def find_roots(
    const double[:, ::1] means,
    const double[::1] within,
    const Py_ssize_t[::1] sizes,
    const Py_ssize_t[::1] groups,
    double least,
):
    """Return the roots of weights in proportion to w = 1 / (between + within / size).

    `between` is at `least` so much, and solves REML's equation sum (w r)^2 = sum w
    (1 - h). There r is a mean less that of its group, and h its share of the group's
    weight. Two steps from equal weights come close enough.
    """
    result = np.ones((means.shape[0], means.shape[1]))
    cdef double[:, ::1] w = result
    cdef double[::1] inverses = 1 / np.asarray(sizes)
    cdef double smallest = np.min(inverses), total, centre, part, parts, excess, between
    cdef Py_ssize_t k, group, start, end, c
    with nogil:
        for k in range(means.shape[0]):
            for _ in range(2):
                end, parts, excess = 0, 0, 0
                for group in range(groups.shape[0]):
                    start, end, total, centre = end, end + groups[group], 0, 0
                    for c in range(start, end):
                        total += w[k, c]
                        centre += w[k, c] * means[k, c]
                    centre /= total
                    for c in range(start, end):
                        part = w[k, c] ** 2 * (total - w[k, c]) / total
                        parts += part
                        excess += (
                            (w[k, c] * (means[k, c] - centre)) ** 2
                            - part * within[k] * inverses[c]
                        )
                between = max(excess / parts, least) if parts > 0 else least
                total = between + within[k] * smallest  # so that the largest is 1
                for c in range(means.shape[1]):
                    w[k, c] = total / (between + within[k] * inverses[c])
    return np.sqrt(result, out=result)


def reflect_residuals(
    const double[:, ::1] means, const double[:, ::1] roots, const Py_ssize_t[::1] groups
):
    """Centre means by their weights in each group, scale them by `roots`, and reflect.

    The Householder reflection takes the roots to a constant. Either array may have one
    row, which then serves for all.
    """
    result = np.empty((max(means.shape[0], roots.shape[0]), means.shape[1]))
    cdef double[:, ::1] out = result
    cdef const double* mean
    cdef const double* root
    cdef double total, centre, of_roots, of_out, unit, shift
    cdef Py_ssize_t k, group, start, end, c
    with nogil:
        for k in range(out.shape[0]):
            mean, root = &means[k % means.shape[0], 0], &roots[k % roots.shape[0], 0]
            end = 0
            for group in range(groups.shape[0]):
                start, end = end, end + groups[group]
                total = centre = of_roots = of_out = 0
                for c in range(start, end):
                    total += root[c] ** 2
                    centre += root[c] ** 2 * mean[c]
                    of_roots += root[c]
                centre /= total
                for c in range(start, end):
                    out[k, c] = root[c] * (mean[c] - centre)
                    of_out += out[k, c]
                unit = sqrt(groups[group] / total)
                shift = of_out / (groups[group] + unit * of_roots)
                for c in range(start, end):
                    out[k, c] -= shift * (1 + unit * root[c])
    return result
