"""An argsort at the speed of NumPy's plain sort, which is much the faster.

Each value's leading bits and its row share one 64-bit key. Sorting the keys all but
sorts the values, and an insertion sort mends what the dropped bits hid.
"""

import numpy as np

cimport numpy as cnp
from libc.math cimport isnan
from libc.stdint cimport UINT64_MAX, int32_t, uint8_t, uint64_t
from libc.string cimport memcpy

from .compiler cimport leading_zeros
from .gil cimport PyThreadState, release_gil, restore_gil
from .ordering cimport aligned, number, vector

cnp.import_array()


def sort_rows(cnp.ndarray values, cnp.ndarray missing, cnp.ndarray observed):
    """Return the rows in order of value, events first, and their values.

    `values` is float64 or uint64. NaN and `missing` rows are left out.
    """
    cdef uint8_t* skip = NULL if missing is None else <uint8_t*> missing.data
    cdef uint8_t* events = NULL if observed is None else <uint8_t*> observed.data
    values = aligned(values)
    if cnp.PyArray_TYPE(values) == cnp.NPY_FLOAT64:
        rows, ordered = _sort(values, <double*> values.data, skip, events)
    else:
        rows, ordered = _sort(values, <uint64_t*> values.data, skip, events)
    if ordered is None:
        rows.sort()
        keys = [values[rows]] if observed is None else [~observed[rows], values[rows]]
        rows = rows[np.lexsort(keys)]
        ordered = values[rows]
    return rows, ordered


cdef tuple _sort(
    cnp.ndarray array, const number* values, const uint8_t* skip, const uint8_t* events
):
    cdef Py_ssize_t size, n_rows = array.shape[0]
    cdef cnp.ndarray keys = vector(n_rows, cnp.NPY_FLOAT64)
    cdef cnp.ndarray rows = vector(n_rows, cnp.NPY_INT32)
    cdef uint64_t* key_data = <uint64_t*> keys.data
    cdef int32_t* row_data = <int32_t*> rows.data
    cdef uint64_t row_mask = UINT64_MAX >> leading_zeros(n_rows | 1)
    cdef PyThreadState* state = release_gil(n_rows)
    size = _pack(values, skip, events, n_rows, row_mask, key_data, row_data)
    restore_gil(state)
    if size < n_rows:
        keys, rows = keys[:size], rows[:size]
    cnp.PyArray_Sort(keys, 0, cnp.NPY_QUICKSORT)
    state = release_gil(size)
    cdef bint done = _unpack(values, size, row_mask, row_data, <number*> key_data)
    restore_gil(state)
    if not done:
        return rows, None
    return rows, keys if number is double else keys.view(np.uint64)


cdef inline uint64_t _key(number value) noexcept nogil:
    """Map values to integers in the same order."""
    cdef uint64_t bits, sign = <uint64_t> 1 << 63
    if number is double:
        value += 0.0  # -0.0 ties with 0.0
        memcpy(&bits, &value, sizeof(bits))
        return bits ^ (-(bits >> 63) | sign)
    else:
        return value


cdef Py_ssize_t _pack(
    const number* values,
    const uint8_t* skip,
    const uint8_t* events,
    Py_ssize_t n_rows,
    uint64_t row_mask,
    uint64_t* keys,
    int32_t* rows,
) noexcept nogil:
    cdef Py_ssize_t row, i, size = 0
    cdef uint64_t key, low = UINT64_MAX, high = 0, censored_bit = row_mask + 1
    for row in range(n_rows):
        if number is double:
            if isnan(values[row]):
                continue
        if skip == NULL or not skip[row]:
            key = _key(values[row])
            low, high = min(low, key), max(high, key)
            keys[size], rows[size] = key, row
            size += 1
    cdef int shift = leading_zeros((high - low) | 1)
    for i in range(size):
        # The top bits 001 make each key an ordinary float, and floats sort fastest.
        key = (keys[i] - low) << shift >> 3 | <uint64_t> 1 << 61
        keys[i] = key & ~(row_mask | censored_bit) | rows[i]
        if events != NULL and not events[rows[i]]:
            keys[i] |= censored_bit
    return size


cdef bint _unpack(
    const number* values,
    Py_ssize_t size,
    uint64_t row_mask,
    int32_t* rows,
    number* ordered,
) noexcept nogil:
    """Overwrite the keys with values; give up if mending is slower than linear."""
    cdef Py_ssize_t i, j, moves_left = 16 * size
    cdef uint64_t key
    for i in range(size):
        memcpy(&key, &ordered[i], sizeof(key))
        rows[i] = key & row_mask
        ordered[i] = values[key & row_mask]
    for i in range(1, size):
        j = i
        while j > 0 and ordered[j - 1] > ordered[j]:
            ordered[j - 1], ordered[j] = ordered[j], ordered[j - 1]
            rows[j - 1], rows[j] = rows[j], rows[j - 1]
            j -= 1
        moves_left -= i - j
        if moves_left < 0:
            return False
    return True
