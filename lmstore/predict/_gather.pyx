"""Put a distribution into another order, several times faster than numpy's take."""

from libc.stdint cimport uint32_t


def gather(const float[::1] values, const uint32_t[::1] places, float[::1] out):
    """Set out[i] to values[places[i]]. A place past the end is the last one."""
    cdef size_t count = min(places.shape[0], out.shape[0]), i
    if not (values.shape[0] and count):
        return
    cdef uint32_t last = values.shape[0] - 1
    cdef const float* source = &values[0]
    cdef const uint32_t* chosen = &places[0]
    cdef float* target = &out[0]
    for i in range(count):
        target[i] = source[min(chosen[i], last)]
