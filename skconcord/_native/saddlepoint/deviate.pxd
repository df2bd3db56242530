# The last step of every saddlepoint approximation: from the tilt to a normal deviate.

from libc.math cimport fabs, log


cdef inline double r_star(double r, double u) noexcept nogil:
    """Return the deviate r* of Barndorff-Nielsen (1986): P(S >= s) is near 1 - Phi(r*).

    If K is the cumulant generating function of S, and the tilt t solves K'(t) = s, then
    r = sign(t) sqrt(2 (t s - K(t))) and u = t sqrt(K''(t)). At the mean it is 0 / 0.
    """
    return r + log(u / r) / r


cdef inline double normal_hazard(double z) noexcept nogil:
    """Return about phi(z) / Phi(-|z|), which turns an error in z into one in log p."""
    return 0.8 + fabs(z)  # it is sqrt(2 / pi) at 0, and nears |z| far out
