"""Fit a mixture's gate by gradient ascent on the likelihood, with Adagrad's step sizes."""

from libc.math cimport exp, log, sqrtf
from libc.stdint cimport int64_t, uint8_t, uint32_t

from lmstore.runtime cimport LMS_CUE_VALUES, LMS_GATE_WORD_ROWS, LMS_MOST_MIXED, lms_gate_row

import numpy as np


def gate_rows(const uint32_t[::1] last_words, cues):
    """The rows of the gate that each event uses, and how many rows there are."""
    cdef Py_ssize_t i
    first = np.empty(last_words.shape[0], np.uint32)
    cdef uint32_t[::1] rows = first
    for i in range(last_words.shape[0]):
        rows[i] = lms_gate_row(last_words[i])
    others = LMS_GATE_WORD_ROWS + LMS_CUE_VALUES * np.arange(cues.shape[1]) + cues
    row_count = LMS_GATE_WORD_ROWS + LMS_CUE_VALUES * cues.shape[1]
    return np.column_stack([first, others]).astype(np.uint32), row_count


def pass_over(
    const int64_t[::1] events,
    const uint32_t[:, ::1] rows,
    const float[:, ::1] probabilities,
    const uint8_t[:, ::1] silent,
    const double[::1] weights,
    float[:, ::1] gate,
    float[:, ::1] squares,
    float rate,
):
    """Learn from the events in turn, unless `rate` is 0. Returns their log-likelihood."""
    cdef size_t parts = weights.shape[0], j
    cdef Py_ssize_t i, event, k
    cdef float[LMS_MOST_MIXED] logits, slopes
    cdef double[LMS_MOST_MIXED] shares
    cdef double total, mixed, likelihood = 0
    cdef float* row
    cdef float* squared
    with nogil:
        for i in range(events.shape[0]):
            event, total, mixed = events[i], 1e-300, 1e-300
            for j in range(parts):
                logits[j] = 0
            for k in range(rows.shape[1]):
                row = &gate[rows[event, k], 0]
                for j in range(parts):
                    logits[j] += row[j]
            for j in range(parts):
                shares[j] = 0 if silent[event, j] else weights[j] * exp(
                    min(max(logits[j], -20), 20)
                )
                total += shares[j]
                mixed += shares[j] * probabilities[event, j]
            likelihood += log(mixed / total)
            for j in range(parts):
                slopes[j] = shares[j] * (probabilities[event, j] / mixed - 1 / total)
            for k in range(rows.shape[1] if rate else 0):
                row, squared = &gate[rows[event, k], 0], &squares[rows[event, k], 0]
                for j in range(parts):
                    squared[j] += slopes[j] * slopes[j]
                    row[j] += rate * slopes[j] / sqrtf(squared[j])
    return likelihood
