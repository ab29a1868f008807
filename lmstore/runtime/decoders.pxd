# The runtime's searches, as Cython sees them. The headers beside this file document each name.
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from lmstore.runtime cimport boolean, lms_allocator, lms_model, lms_problem, lms_status


cdef extern from "lmstore/runtime/ctc_stream.h" nogil:
    const size_t LMS_FIND_BLANK

    ctypedef enum ctc_unit:
        CTC_WORDS
        CTC_CHARACTERS
        CTC_LABELS

    ctypedef struct lms_ctc:
        ctc_unit unit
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


cdef extern from "lmstore/runtime/segmenter.h" nogil:
    const uint32_t LMS_UNSET
    const uint32_t LMS_END_ARC
    enum:
        LMS_LONGEST_WORD
        LMS_LONGEST_UNKNOWN_WORD

    ctypedef struct lms_arc:
        double score
        uint64_t signature
        uint32_t end, first_token, token_count, word_count

    # Each of these stands for an LMS_VECTOR, whose type has no name in C.
    ctypedef struct Numbers:
        uint32_t* items
        size_t count

    ctypedef struct Arcs:
        lms_arc* items
        size_t count

    ctypedef struct Paths:
        lms_stack_path* items

    ctypedef struct Cells:
        lms_stack_cell* items

    ctypedef struct lms_lattice:
        Numbers first_arcs, tokens
        Arcs arcs

    ctypedef struct lms_stack_options:
        double weight, penalty, beam
        uint32_t stack_size, nbest
        boolean is_final

    ctypedef struct lms_stack_path:
        double score, logprob
        uint64_t signature
        uint32_t cell, before, arc

    ctypedef struct lms_stack_cell:
        uint32_t position, state

    ctypedef struct lms_states:
        pass

    ctypedef struct lms_stack_search:
        boolean is_out_of_memory
        lms_states states
        Cells cells
        Paths paths
        Numbers found

    ctypedef struct lms_segmenter:
        pass

    ctypedef struct lms_characters:
        const uint8_t* bytes
        const uint32_t* offsets
        uint32_t count

    void* lms_state_at(const lms_states* states, uint32_t number)
    uint64_t lms_sign_word(uint64_t before, const uint8_t* word, size_t length)
    boolean lms_lattice_add_position(lms_lattice*, const lms_allocator*)
    boolean lms_lattice_add_arc(lms_lattice*, const lms_allocator*, lms_arc arc)
    boolean lms_lattice_add_token(lms_lattice*, const lms_allocator*, uint32_t token)
    void lms_lattice_close(lms_lattice*, const lms_allocator*)
    void lms_stack_open(lms_stack_search*, const lms_model*, const lms_lattice*, lms_stack_options)
    void lms_stack_add_start(
        lms_stack_search*, uint32_t position, const void* state, double score, double logprob,
        uint64_t signature
    )
    boolean lms_stack_run(lms_stack_search* search, size_t most)
    void lms_stack_close(lms_stack_search* search)
    lms_status lms_segmenter_open(const lms_model* model, lms_segmenter** segmenter)
    void lms_segmenter_close(lms_segmenter* segmenter)
    boolean lms_segmenter_lattice(
        const lms_segmenter*, lms_characters text, uint32_t length, lms_lattice* lattice
    )
