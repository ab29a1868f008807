"""The E step of the aggregate Markov model."""

from libc.math cimport log
from libc.stdint cimport int64_t, uint32_t


def expect(
    const uint32_t[::1] before,
    const uint32_t[::1] after,
    const int64_t[::1] counts,
    const float[:, ::1] class_given_word,
    const float[:, ::1] word_given_class,
    double[:, ::1] leaving,
    double[:, ::1] arriving,
):
    """Share each bigram's count among the classes (equation 2). Returns the log-likelihood."""
    cdef size_t classes = leaving.shape[1], c
    cdef Py_ssize_t i
    cdef const float* entering
    cdef const float* emitting
    cdef double* left
    cdef double* arrived
    cdef double likelihood = 0, total, share
    with nogil:
        for i in range(counts.shape[0]):
            entering, emitting = &class_given_word[before[i], 0], &word_given_class[after[i], 0]
            left, arrived, total = &leaving[before[i], 0], &arriving[after[i], 0], 0
            for c in range(classes):
                total += entering[c] * emitting[c]
            likelihood += counts[i] * log(total)
            total = counts[i] / total
            for c in range(classes):
                share = total * (entering[c] * emitting[c])
                left[c] += share
                arrived[c] += share
    return likelihood
