# Let a loop without the GIL be interrupted.

cdef inline int pace(double* unchecked, double steps) except -1 nogil:
    """Note work done, and now and then allow an interrupt."""
    unchecked[0] += steps
    if unchecked[0] > 1e7:
        unchecked[0] = 0
        with gil:
            from skconcord._native.interrupt import checkpoint

            checkpoint()
    return 0
