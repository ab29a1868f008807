# The runtime's searches, as Cython sees them. lmstore.h documents each name.
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore.runtime cimport lms_model, lms_predictor, lms_problem, lms_status


cdef extern from "lmstore/runtime/lmstore.h" nogil:
    const size_t LMS_FIND_BLANK

    ctypedef enum lms_ctc_unit:
        LMS_CTC_WORDS
        LMS_CTC_CHARACTERS
        LMS_CTC_LABELS
        LMS_CTC_BYTES
        LMS_CTC_NEMO

    ctypedef struct lms_ctc_setup:
        const char** spellings
        const char* lexicon
        size_t lexicon_size
        bint has_unit
        lms_ctc_unit unit

    ctypedef struct lms_ctc_tally:
        pass

    ctypedef struct lms_ctc_info:
        lms_ctc_unit unit
        bint is_unspaced, has_known_words
        uint32_t blank
        float fit
        const char* doubt
        uint32_t lexicon_words, lines_left_out, first_line_left_out

    ctypedef struct lms_ctc:
        pass

    ctypedef struct lms_hotwords:
        pass

    ctypedef struct lms_ctc_stream:
        pass

    ctypedef enum lms_adaptation:
        LMS_ADAPT_UNLESS_TUNED
        LMS_ADAPT
        LMS_DO_NOT_ADAPT

    ctypedef struct lms_ctc_options:
        uint32_t beam_width, nbest
        bint known_only
        float threshold, weight, word_bonus, unknown_bonus, blank_penalty, hotword_weight
        float[4] calibration
        lms_adaptation adapt
        bint widen

    ctypedef struct lms_ctc_word:
        const char* text
        uint64_t begin, end
        float confidence
        bint is_joined

    ctypedef struct lms_transcript:
        const lms_ctc_word* words
        size_t word_count
        double score, logprob

    ctypedef enum lms_precision:
        LMS_FLOAT16
        LMS_FLOAT32
        LMS_FLOAT64

    lms_status lms_ctc_open_with(
        const lms_model*, const char** labels, size_t count, size_t blank, const lms_ctc_setup*,
        lms_ctc**, lms_problem*
    )
    void lms_ctc_close(lms_ctc* decoder)
    const lms_ctc_info* lms_ctc_describe(const lms_ctc* decoder)
    lms_status lms_hotwords_open_with(
        const lms_ctc*, const char** phrases, const float* weights, size_t count, uint8_t* left_out,
        lms_hotwords**, lms_problem*
    )
    void lms_hotwords_close(lms_hotwords* hotwords)
    lms_ctc_options lms_ctc_defaults()
    lms_status lms_ctc_start(
        const lms_ctc*, const lms_ctc_options*, const lms_hotwords*, lms_ctc_stream**
    )
    lms_status lms_ctc_restart(lms_ctc_stream* stream, const void* no_state)
    lms_status lms_ctc_restart_at(lms_ctc_stream* stream, const lms_predictor* predictor)
    lms_status lms_ctc_check(const lms_ctc*, const void* frames, size_t count, lms_precision)
    lms_status lms_ctc_push(lms_ctc_stream*, const void*, size_t, lms_precision, lms_transcript*)
    lms_status lms_ctc_guess(lms_ctc_stream* stream, lms_transcript* guess)
    lms_status lms_ctc_finish(lms_ctc_stream*, const lms_transcript** endings, size_t* count)
    lms_status lms_ctc_predictor_after(const lms_ctc_stream*, size_t ending, lms_predictor*)
    const char* lms_ctc_heard(const lms_ctc_stream* stream, size_t* size)
    lms_status lms_ctc_recall(lms_ctc_stream* stream, const char* heard, size_t size)
    const char* lms_ctc_doubt(lms_ctc_stream* stream, lms_ctc_tally* tally)
    void lms_ctc_stop(lms_ctc_stream* stream)


cdef extern from "lmstore/runtime/lmstore.h" nogil:
    enum:
        LMS_LONGEST_WORD
        LMS_LONGEST_UNKNOWN_WORD

    ctypedef struct lms_lattice:
        pass

    ctypedef struct lms_arc:
        uint32_t begin, end, phrase
        double score

    ctypedef struct lms_search_options:
        double weight, penalty, beam
        uint32_t stack_size, nbest
        bint has_more

    ctypedef struct lms_path:
        const lms_arc* arcs
        size_t arc_count
        double score, logprob
        uint32_t start, overhang
        uint64_t signature

    ctypedef struct lms_search:
        pass

    ctypedef struct lms_segmenter:
        pass

    lms_status lms_lattice_open(const lms_model* model, uint32_t length, lms_lattice** lattice)
    void lms_lattice_close(lms_lattice* lattice)
    lms_status lms_lattice_add_phrase(
        lms_lattice*, const char* text, size_t, const uint32_t* ids, size_t, uint32_t* phrase
    )
    lms_status lms_lattice_add_arc(lms_lattice* lattice, const lms_arc* arc)
    size_t lms_lattice_arcs(const lms_lattice*, uint32_t position, lms_arc* arcs, size_t capacity)
    lms_status lms_search_start(const lms_lattice*, const lms_search_options*, lms_search** search)
    lms_status lms_search_from_predictor(lms_search*, const lms_predictor*, const lms_path* earlier)
    bint lms_search_step(lms_search* search, size_t most)
    lms_status lms_search_finish(lms_search* search, const lms_path** paths, size_t* count)
    lms_status lms_search_predictor_after(const lms_search* search, size_t path, lms_predictor*)
    void lms_search_stop(lms_search* search)
    lms_status lms_segmenter_open(const lms_model* model, lms_segmenter** segmenter)
    void lms_segmenter_close(lms_segmenter* segmenter)
    lms_status lms_segmenter_lattice(
        const lms_segmenter*, const char* text, const uint32_t* offsets, uint32_t count,
        uint32_t length, lms_lattice** lattice
    )

    ctypedef struct lms_bias:
        pass

    ctypedef struct lms_bias_options:
        float strength
        const float* weights
        uint8_t* unspelt
        lms_problem* problem

    ctypedef struct lms_bias_state:
        pass

    lms_bias_options lms_bias_defaults()
    lms_status lms_bias_open(
        const char** pieces, size_t, const char** phrases, size_t, const lms_bias_options*,
        lms_bias**,
    )
    void lms_bias_close(lms_bias*)
    void lms_bias_adjust(const lms_bias*, const lms_bias_state*, float* scores, size_t count)
    float lms_bias_advance(const lms_bias*, const lms_bias_state*, uint32_t, lms_bias_state* next)
    float lms_bias_finish(const lms_bias*, const lms_bias_state*)
