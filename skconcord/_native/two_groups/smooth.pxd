# A table's tail by the double saddlepoint of tilt.pxd, with an estimate of its error.
#
# The deviate is r*. Its u has a further factor for the fixed totals of the strata, and
# on a lattice of step h, 2 sinh(theta h / 2) / h stands for theta.

from libc.math cimport (
    INFINITY,
    M_PI,
    copysign,
    cos,
    erfc,
    exp,
    fabs,
    log,
    log1p,
    sin,
    sinh,
    sqrt,
)

from ..saddlepoint.deviate cimport r_star
from .fourier cimport peak_term
from .tilt cimport Model, Part, Point, is_fixed, solve, start_at_null


cdef struct Estimate:
    double log_tail
    double error  # relative to the tail; `add_peaks` completes it
    double allowed  # the error beyond which it is of no use
    double log_density  # of the tail's integrand, at frequency 0, without its pole
    double miss  # the target, less the tilted mean
    double leverage  # the smaller tail over this one


# Of the tilted statistic, given the numbers taken in the strata.
cdef struct Shape:
    double skewness, kurtosis
    double nuisance  # half the log of those numbers' variances, over the null's
    double drift  # twice its rate of change, by the standardised tilt
    double tied_mean, tied_spread  # what the tangents miss of the tied pairs


cdef inline bint approximate(
    Model* model, double target, double step, Estimate* out, double* passes
) noexcept nogil:
    """Find the tail beyond a target, which is midway between points of any lattice."""
    cdef double root, standard, deviate, shift = 0, next_term = 0
    start_at_null(model, target)
    root = deviate = model.excess / sqrt(model.variance)
    cdef bint is_central = fabs(deviate) < 0.1  # where the formula nears 0 / 0
    if not (is_central or solve(model, target, passes)):
        return False
    cdef Shape shape = _describe(model)
    if is_central:
        deviate += shape.skewness / 6 - shape.tied_mean / sqrt(model.variance)
    else:
        root = copysign(sqrt(2 * model.divergence), model.theta)
        standard = 2 * sinh(model.theta * step / 2) / step if step else model.theta
        standard *= sqrt(model.variance)
        shift = r_star(root, standard * exp(shape.nuisance)) - root
        deviate = root + shift - model.theta * shape.tied_mean / root
        if fabs(root) > 1.5:  # nearer the centre, these terms cancel
            standard = model.theta * sqrt(model.variance)
            next_term = standard * exp(shape.nuisance) / (root * root * root)
            next_term -= ((shape.skewness + shape.drift) / 2 + 1 / standard) / standard
    if not fabs(deviate) < INFINITY:
        return False
    out.log_tail = _log_normal_tail(deviate)
    out.log_density = model.theta * shape.tied_mean - model.divergence - shape.nuisance
    out.miss = model.excess - shape.tied_mean
    out.leverage = min(exp(-_log_normal_tail(min(max(deviate, root), 0.0))) - 1, 1.0)
    # The next term of the expansion; what is left where that cancels; the square of
    # the formula's own correction; and the tangents' error.
    cdef double skew = shape.skewness * shape.skewness
    next_term += (shape.kurtosis / 8 - 5 * skew / 24) * (1 - 3 / (4 + root * root))
    out.error = fabs(next_term) + (fabs(shape.kurtosis) + skew) ** 2 / 200
    out.error += shift * shift / 2
    out.error += shape.tied_spread * _hazard(model)
    out.error *= out.leverage
    return out.error < INFINITY


cdef inline double _hazard(const Model* model) noexcept nogil:
    """Return about the slope of the log of the smaller tail."""
    return sqrt(model.theta * model.theta + 1 / model.variance)


cdef inline Shape _describe(const Model* model) noexcept nogil:
    cdef Py_ssize_t s, k
    cdef const Part* part
    cdef const Point* point
    cdef double unit = 1 / sqrt(model.variance), score, second, mixed, skew, bound
    cdef Shape out = Shape(0, 0, 0, 0, 0, 0)
    for s in range(model.size):
        part, mixed = &model.parts[s], 0
        if is_fixed(part):
            continue
        for k in range(part.size):
            point = &part.points[k]
            score, skew = (point.slope - part.centre) * unit, 1 - 2 * point.share
            second = point.variance * score * score
            mixed += second * skew
            out.drift += point.variance * skew * score / part.variance
            out.skewness += second * skew * score
            out.kurtosis += second * (1.5 * skew * skew - 0.5) * score * score
            bound = point.variance / part.variance  # the share that the total fixes
            out.tied_mean += point.tied * point.variance * bound / point.count
            if not point.is_run and point.tied:
                out.tied_spread += (point.variance * (1 - bound)) ** 2
        out.kurtosis -= 3 * mixed * mixed / part.variance
        bound = part.stratum.m * (1 - part.stratum.m / part.stratum.n)
        out.nuisance += log(part.variance / bound) / 2
    out.tied_spread = fabs(model.ratio) * sqrt(out.tied_spread)
    return out


cdef inline void add_peaks(
    Model* model, double step, bint corrects, Estimate* out, double* passes
) noexcept nogil:
    """Add the error from the null's further modes, which the saddlepoint smooths over.

    They show as further peaks of the tilted characteristic function. One of height A at
    frequency f makes log p oscillate by 2 A hazard / |hazard + i f|. The search ends
    where no peak could matter, or once the error is more than is allowed.

    A narrow mode on a wide base shows as a shoulder of the main peak instead. That
    counts from the second stride, where a normal law's modulus is only 0.0015.

    If it `corrects`, it goes on, and adds each peak's term to the tail, with an error
    of a tenth. Peaks that last to the end mean that the null is nearly discrete, with
    an atom at the statistic. They then count with the frequency of the first.
    """
    cdef double hazard = _hazard(model), allowed = out.allowed
    cdef double frequency, power, square, term, last = 0, squares = 0, factor = 1
    cdef double stride = 1.8 / sqrt(model.variance)  # the width of a squared peak
    cdef double unit = stride / M_PI * exp(out.log_density - out.log_tail)
    cdef double weight = (2 * hazard * out.leverage) ** 2
    cdef double end = (4 if corrects else 2) * hazard * out.leverage / allowed
    cdef double last_corrected = 0.7 * end, first = INFINITY, lasting = -INFINITY
    cdef double faint = -16, faint_bound = -12  # logs of squared moduli to ignore
    cdef bint is_main_peak = True, sees_runs = model.width > 0
    if step:
        end = min(end, M_PI / step)
    elif model.width and model.step > 0:  # runs hide a lattice that ties nearly keep
        out.error += 0.4 * model.step * hazard * out.leverage
    if end < 2 * stride:
        return
    _start_terms(model, stride)
    frequency = stride
    while frequency < end and (corrects or squares + out.error**2 <= allowed**2):
        if sees_runs and frequency * model.width > M_PI:
            sees_runs, last_corrected = False, 0
            if _drop_runs(model) < faint_bound:
                break
        power = _advance_terms(model)
        is_main_peak &= power < last
        if frequency > stride and power > faint:
            square = exp(power) * weight / (hazard * hazard + frequency * frequency)
            if is_main_peak:
                pass  # the saddlepoint includes part of a shoulder, so it is only error
            elif frequency >= last_corrected:
                lasting = max(lasting, power)
            elif corrects and square > (allowed / 20) ** 2:
                first = min(first, frequency)
                term = unit * peak_term(model, out.miss, frequency, step)
                passes[0] += 20
                if term * term < 2 * square:  # else its saddlepoint went astray
                    factor, square = factor + term, square / 100
            squares += square
        frequency, last = frequency + stride, power
        passes[0] += 0.1
    squares += 2 * exp(lasting) * weight / (hazard * hazard + first * first)
    out.error = sqrt(squares + out.error * out.error)
    if factor > 0.2:  # a larger correction is not to be trusted
        out.log_tail = min(out.log_tail + log(factor), 0.0)
        out.error /= factor
    else:
        out.error = INFINITY


cdef inline void _start_terms(Model* model, double stride) noexcept nogil:
    """Set each point's term of the characteristic function, and its turn per stride."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef Point* point
    for s in range(model.size):
        part = &model.parts[s]
        if not is_fixed(part):
            for k in range(part.size):
                point = &part.points[k]
                point.real, point.imaginary = point.variance / part.variance, 0
                point.cosine = cos(stride * (point.slope - part.centre))
                point.sine = sin(stride * (point.slope - part.centre))


cdef inline double _advance_terms(Model* model) noexcept nogil:
    """Go to the next frequency, and return the log of the squared modulus there."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef Point* point
    cdef double real, imaginary, turned, power = 0
    for s in range(model.size):
        part, real, imaginary = &model.parts[s], 0, 0
        if is_fixed(part):
            continue
        for k in range(part.size):
            point = &part.points[k]
            turned = point.real * point.cosine - point.imaginary * point.sine
            point.imaginary = point.real * point.sine + point.imaginary * point.cosine
            point.real = turned
            real, imaginary = real + turned, imaginary + point.imaginary
        # As if each stratum drew as many rows as its variance, with replacement.
        power += part.variance * log(real * real + imaginary * imaginary + 1e-300)
    return power


cdef inline double _drop_runs(Model* model) noexcept nogil:
    """Drop the runs, whose terms now cancel. Return a bound on later log moduli."""
    cdef Py_ssize_t s, k
    cdef Part* part
    cdef double left, power = 0
    for s in range(model.size):
        part, left = &model.parts[s], 1e-300
        if is_fixed(part):
            continue
        for k in range(part.size):
            if part.points[k].is_run:
                part.points[k].real = part.points[k].imaginary = 0
            else:
                left += part.points[k].variance / part.variance
        power += 2 * part.variance * log(left)
    return power


cdef inline double _log_normal_tail(double z) noexcept nogil:
    if z < 0:
        return log1p(-erfc(-z / sqrt(2)) / 2)
    if z < 30:
        return log(erfc(z / sqrt(2)) / 2)
    return -z * z / 2 - log(z * sqrt(2 * M_PI)) - 1 / (z * z)
