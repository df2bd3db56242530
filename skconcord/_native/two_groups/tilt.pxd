# The double saddlepoint of a table: each row is taken independently, with log odds
# intercept + theta score, given the number taken in each stratum. The term for tied
# pairs is quadratic in the numbers taken, and is replaced by its tangent.

from libc.math cimport exp, fabs, floor, fmod, log, log1p, sqrt

from .tables cimport Level, Stratum, Table, is_free

cdef enum:
    FEW_LEVELS = 40  # a stratum with more is summarised
    RUNS = 8  # by about this many runs of levels


# A level; or half of a run of levels, at its mean score less or plus its deviation.
cdef struct Point:
    double count, score
    double tied  # the ratio times the other rows in a row's level
    double slope  # the score, with the tied pairs linearised at `anchor`
    double anchor, share  # shares of the rows that are taken
    double variance  # of the number taken
    double real, imaginary, cosine, sine  # of its characteristic function's term
    Py_ssize_t first  # its first level; 0 for the second half of a run
    bint is_run


# The points of a free stratum.
cdef struct Part:
    Stratum* stratum
    Point* points
    Py_ssize_t size
    double intercept, change
    double variance, centre, excess  # of the number taken; the mean slope; its miss


cdef struct Model:
    Part* parts
    Point* points
    Py_ssize_t size, n_points
    double ratio
    double width  # of the widest run
    double step  # of the lattice of the scores, or 0
    bint has_ties
    double theta, variance, excess  # the statistic's variance, and its miss
    double divergence  # Kullback and Leibler's, from the null: r^2 / 2


cdef inline void build(Model* model, const Table* table, bint fine) noexcept nogil:
    """Make the points of the strata with several levels. If `fine`, none is a run."""
    cdef Py_ssize_t s
    cdef Part* part
    model.size = model.n_points = 0
    model.width, model.step, model.has_ties = 0, -1, False
    model.ratio = table.ratio
    for s in range(table.size):
        if table.strata[s].size > 1:
            part = &model.parts[model.size]
            part.stratum = &table.strata[s]
            part.points, part.size = model.points + model.n_points, 0
            _add_points(model, part, 0 if fine else _run_width(part.stratum))
            model.size += 1
            model.n_points += part.size


cdef inline double _run_width(const Stratum* stratum) noexcept nogil:
    """Divide the range of the scores, less the two gaps that a large tie may make."""
    cdef const Level* levels = stratum.levels
    cdef Py_ssize_t k
    cdef double gap, widest = 0, second = 0
    if stratum.size <= FEW_LEVELS:
        return 0
    for k in range(1, stratum.size):
        gap = levels[k].score - levels[k - 1].score
        if gap > second:
            widest, second = max(gap, widest), min(gap, widest)
    gap = levels[stratum.size - 1].score - levels[0].score
    return max(gap - widest - second, 0.0) / <int> RUNS


cdef inline void _add_points(Model* model, Part* part, double width) noexcept nogil:
    cdef const Level* levels = part.stratum.levels
    cdef Py_ssize_t first, k = 0, size = part.stratum.size
    cdef double rows, total, squares, tied, offset, spread, gap, step = model.step
    while k < size:
        first = k
        rows = total = squares = tied = offset = 0
        while k < size and levels[k].score - levels[first].score <= width:
            offset = levels[k].score - levels[first].score
            rows += levels[k].count
            total += levels[k].count * offset
            squares += levels[k].count * offset * offset
            tied += levels[k].count * (levels[k].count - 1)
            if k and step != 0 and step != 1:
                gap = levels[k].score - levels[k - 1].score
                step = step if gap == step else _divisor(step, gap)
            k += 1
        model.has_ties |= tied > 0
        model.width = max(model.width, offset)
        tied *= model.ratio / rows
        if k == first + 1:
            _add_point(part, rows, levels[first].score, tied, first, False)
        else:
            spread = sqrt(max(squares / rows - (total / rows) ** 2, 0.0))
            offset = levels[first].score + total / rows
            _add_point(part, rows / 2, offset - spread, tied, first, True)
            _add_point(part, rows / 2, offset + spread, tied, 0, True)
    model.step = step


cdef inline void _add_point(
    Part* part, double count, double score, double tied, Py_ssize_t first, bint is_run
) noexcept nogil:
    cdef Point* point = &part.points[part.size]
    point.count, point.score, point.tied = count, score, tied
    point.first, point.is_run = first, is_run
    part.size += 1


cdef inline double _divisor(double step, double gap) noexcept nogil:
    """Return the greatest common divisor; 0 unless whole. A step of -1 is none yet."""
    if gap != floor(gap):
        return 0
    step = max(step, 0.0)
    while step:
        step, gap = fmod(gap, step), step
    return gap


cdef inline bint is_fixed(const Part* part) noexcept nogil:
    return not is_free(part.stratum)


cdef inline void start_at_null(Model* model, double target) noexcept nogil:
    """Remove the tilt. `target` is what the free strata must add up to."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef double share
    model.theta = model.divergence = 0
    for s in range(model.size):
        part = &model.parts[s]
        if not is_fixed(part):
            share = part.stratum.m / part.stratum.n
            part.intercept = log(share / (1 - share))
            for k in range(part.size):
                part.points[k].share = part.points[k].anchor = share
                part.points[k].variance = part.points[k].count * share * (1 - share)
    _linearise(model, 0)
    _sum_up(model, target)


cdef inline bint solve(Model* model, double target, double* passes) noexcept nogil:
    """Tilt until the statistic's mean is the target. Return whether that succeeded."""
    cdef Py_ssize_t attempt
    for attempt in range(12):
        if not _newton(model, target, passes):
            return False
        if not (model.ratio and model.has_ties):
            return True
        if fabs(model.theta) * _curvature_loss(model) < 0.002 + 1e-4 * model.divergence:
            return True
        _linearise(model, 1.0 if attempt < 2 else 0.5)  # it can overshoot
        _evaluate(model, target)
    return False


cdef inline void _linearise(Model* model, double move) noexcept nogil:
    """Move each anchor towards its share, and take the tangent of the tied pairs."""
    cdef Py_ssize_t s, k
    cdef Point* point
    for s in range(model.size):
        if not is_fixed(&model.parts[s]):
            for k in range(model.parts[s].size):
                point = &model.parts[s].points[k]
                point.anchor += move * (point.share - point.anchor)
                point.slope = point.score + point.tied * (1 - 2 * point.anchor)


cdef inline double _curvature_loss(const Model* model) noexcept nogil:
    """Return how far the tangents miss the tied pairs, at the present shares."""
    cdef Py_ssize_t s, k
    cdef const Point* point
    cdef double loss = 0
    for s in range(model.size):
        if not is_fixed(&model.parts[s]):
            for k in range(model.parts[s].size):
                point = &model.parts[s].points[k]
                loss += point.count * point.tied * (point.share - point.anchor) ** 2
    return fabs(loss)


cdef inline bint _newton(Model* model, double target, double* passes) noexcept nogil:
    cdef Py_ssize_t s
    cdef Part* part
    cdef double change, rise, before, size, limit = passes[0] + 60
    while passes[0] < limit and model.variance > 0:
        change = model.excess / model.variance
        rise = change * model.excess
        for s in range(model.size):
            part = &model.parts[s]
            if not is_fixed(part):
                part.change = part.excess / part.variance - part.centre * change
                rise += part.excess * part.excess / part.variance
        if rise < 1e-6 * min(model.divergence, 10.0):
            model.divergence += rise / 2
            return True
        # The divergence is concave, so a short enough step raises it.
        before, size = model.divergence, 1
        _move(model, change, size)
        _evaluate(model, target)
        passes[0] += 1
        while not model.divergence >= before + 0.1 * size * rise and passes[0] < limit:
            size /= 2
            _move(model, change, -size)
            _evaluate(model, target)
            passes[0] += 1
    return False


cdef inline void _move(Model* model, double change, double size) noexcept nogil:
    cdef Py_ssize_t s
    model.theta += size * change
    for s in range(model.size):
        if not is_fixed(&model.parts[s]):
            model.parts[s].intercept += size * model.parts[s].change


cdef inline void _evaluate(Model* model, double target) noexcept nogil:
    """Find the shares, and the divergence, at the present tilt."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef Point* point
    cdef double odds, small, large, n, m, total = 0
    for s in range(model.size):
        part = &model.parts[s]
        if is_fixed(part):
            continue
        n, m = part.stratum.n, part.stratum.m
        total += part.intercept * m - m * log(m / n) - (n - m) * log1p(-m / n)
        for k in range(part.size):
            point = &part.points[k]
            odds = part.intercept + model.theta * point.slope
            small = exp(-fabs(odds))
            large = 1 / (1 + small)
            point.share = large if odds > 0 else small * large
            point.variance = point.count * small * large * large
            total += point.count * (log(large) - max(odds, 0.0))
    model.divergence = total + model.theta * _sum_up(model, target)


cdef inline double _sum_up(Model* model, double target) noexcept nogil:
    """Find the variances and the misses. Return the target of the linear statistic."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef const Point* point
    cdef double taken, moment, mean = 0
    model.variance = 0
    for s in range(model.size):
        part = &model.parts[s]
        if is_fixed(part):
            continue
        taken = moment = part.variance = 0
        for k in range(part.size):
            point = &part.points[k]
            taken += point.count * point.share
            mean += point.count * point.share * point.slope
            target -= point.count * point.tied * point.anchor * point.anchor
            part.variance += point.variance
            moment += point.variance * point.slope
        part.centre, part.excess = moment / part.variance, part.stratum.m - taken
        mean += part.centre * part.excess
        for k in range(part.size):
            point = &part.points[k]
            model.variance += point.variance * (point.slope - part.centre) ** 2
    model.excess = target - mean
    return target
