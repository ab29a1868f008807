# The runtime's searches, as Cython sees them. The headers beside this file document each name.
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore.runtime cimport boolean, lms_allocator, lms_model, lms_problem, lms_status


cdef extern from "lmstore/runtime/ctc_stream.h" nogil:
    const size_t LMS_FIND_BLANK

    ctypedef struct lms_ctc:
        boolean is_unspaced

    ctypedef struct lms_hotwords:
        pass

    ctypedef struct lms_ctc_stream:
        pass

    ctypedef struct lms_ctc_options:
        uint32_t beam_width, nbest
        bint known_only
        float threshold, weight, word_bonus, unknown_bonus, blank_penalty, hotword_weight
        float[4] calibration

    ctypedef struct lms_ctc_word:
        const char* text
        uint64_t begin, end
        float confidence

    ctypedef struct lms_transcript:
        const lms_ctc_word* words
        size_t word_count
        double score, logprob

    ctypedef enum lms_precision:
        LMS_FLOAT16
        LMS_FLOAT32
        LMS_FLOAT64

    lms_status lms_ctc_open(
        const lms_model*, const char** labels, const char** spellings, size_t count, size_t blank,
        lms_ctc**, lms_problem*
    )
    void lms_ctc_close(lms_ctc* decoder)
    lms_status lms_hotwords_open(const lms_ctc*, const char**, size_t, lms_hotwords**, lms_problem*)
    void lms_hotwords_close(lms_hotwords* hotwords)
    lms_ctc_options lms_ctc_defaults()
    lms_status lms_ctc_start(
        const lms_ctc*, const lms_ctc_options*, const lms_hotwords*, lms_ctc_stream**
    )
    lms_status lms_ctc_restart(lms_ctc_stream* stream, const void* state)
    boolean lms_frames_are_valid(const void* frames, size_t count, size_t width, lms_precision)
    lms_status lms_ctc_push(lms_ctc_stream*, const void*, size_t, lms_precision, lms_transcript*)
    lms_status lms_ctc_guess(lms_ctc_stream* stream, lms_transcript* guess)
    lms_status lms_ctc_finish(lms_ctc_stream*, const lms_transcript** endings, size_t* count)
    const void* lms_ctc_state_after(const lms_ctc_stream* stream, size_t ending)
    void lms_ctc_stop(lms_ctc_stream* stream)
