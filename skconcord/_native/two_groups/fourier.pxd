# The integrand of a table's tail, which is the inverse Fourier transform of
# exp(K(theta + i f) - (theta + i f) s) / (theta + i f) over the frequency f.

from libc.math cimport NAN, atan2, cos, cosh, exp, log, sin, sinh

from .tilt cimport Model, Part, Point, is_fixed


cdef inline double peak_term(
    const Model* model, double miss, double frequency, double step
) noexcept nogil:
    """Return the integrand, or NaN. The target is `miss` above the tilted mean."""
    cdef Py_ssize_t s
    cdef double complex total = -1j * frequency * miss
    cdef double complex pole = model.theta + 1j * frequency
    for s in range(model.size):
        if not is_fixed(&model.parts[s]):
            total += _log_characteristic(&model.parts[s], frequency)
    if step:
        pole = sinh(model.theta * step / 2) * cos(frequency * step / 2)
        pole += 1j * cosh(model.theta * step / 2) * sin(frequency * step / 2)
        pole *= 2 / step
    return (_exp(total) / pole).real


cdef inline double complex _log_characteristic(
    const Part* part, double frequency
) noexcept nogil:
    """Approximate it for a centred stratum, by a saddlepoint in the number taken.

    That starts from the phase that smooth.pxd has reached in the points.
    """
    cdef Py_ssize_t k, _
    cdef const Point* point
    cdef double complex turn, odds, share, taken, variance, change, total = 0
    cdef double m = part.stratum.m
    for k in range(part.size):
        total += part.points[k].real + 1j * part.points[k].imaginary
    cdef double complex shift = -_log(total)
    for _ in range(8):
        taken = variance = 0
        for k in range(part.size):
            point = &part.points[k]
            turn = shift + 1j * frequency * (point.slope - part.centre)
            odds = point.share * _exp(turn)
            share = odds / (odds + (1 - point.share))
            taken += point.count * share
            variance += point.count * share * (1 - share)
        change = (m - taken) / variance
        shift += change
        if abs(change * (m - taken)) < 0.01:
            break
    else:
        return NAN
    total = -m * shift - _log(variance / part.variance) / 2
    for k in range(part.size):
        point = &part.points[k]
        turn = 1j * frequency * (point.slope - part.centre)
        total -= point.count * point.share * turn
        turn += shift
        if point.share < 0.5:  # each form keeps the logarithm off its branch cut
            turn = _log(1 - point.share + point.share * _exp(turn))
        else:
            turn += _log(point.share + (1 - point.share) * _exp(-turn))
        total += point.count * turn
    return total


cdef inline double complex _exp(double complex z) noexcept nogil:
    return exp(z.real) * (cos(z.imag) + 1j * sin(z.imag))


cdef inline double complex _log(double complex z) noexcept nogil:
    return log(z.real * z.real + z.imag * z.imag) / 2 + 1j * atan2(z.imag, z.real)
