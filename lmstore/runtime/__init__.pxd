# The runtime, as Cython sees it: first the public header, and then the one further header that
# Python may use. The headers document each name. searches.pxd has the rest of the public one.
from libc.stdint cimport uint8_t, uint32_t, uint64_t


cdef extern from "lmstore/runtime/lmstore.h" nogil:
    enum:
        LMS_MAX_WORD_BYTES
        LMS_ADD_BOS
        LMS_ADD_EOS
        LMS_RULES_APPLIED

    ctypedef enum lms_status:
        LMS_OK
        LMS_ERROR_MEMORY
        LMS_ERROR_FILE
        LMS_ERROR_NOT_A_MODEL
        LMS_ERROR_VERSION
        LMS_ERROR_UNSUPPORTED
        LMS_ERROR_NO_WORDS
        LMS_ERROR_STATE

    ctypedef struct lms_problem:
        char[96] subject
        const char* cause

    ctypedef struct lms_allocator:
        pass

    ctypedef struct lms_info:
        uint32_t order, vocabulary_size
        bint characters, lowercase, has_words, prose
        char[16] language
        int normal_form
        const void* tokenizer

    ctypedef struct lms_ranked:
        float logprob
        uint32_t word

    size_t LMS_IDS_FOR(size_t length)
    lms_status lms_encode_with(
        const lms_model*, const char* text, size_t length, unsigned flags,
        uint32_t* ids, size_t capacity, size_t* count
    )
    lms_status lms_encode_tokens(
        const lms_model*, const uint32_t* tokens, size_t length, unsigned flags,
        uint32_t* ids, size_t capacity, size_t* count
    )
    lms_status lms_predictor_status(const lms_predictor*)
    lms_status lms_predictor_logprobs(const lms_predictor*, const uint32_t*, size_t, float*)
    lms_status lms_predictor_top(
        const lms_predictor*, const char* prefix, size_t, lms_ranked*, size_t, size_t*
    )


# What all the rest share.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef bint boolean "bool"

    ctypedef struct lms_bytes:
        const uint8_t* data
        size_t size

    ctypedef struct lms_outcome:
        lms_status status
        lms_problem problem


# Training's table of words, and the encoder that fills it.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct WordTable "lms_word_table":
        const uint8_t* slots
        const uint8_t* offsets
        const uint8_t* spellings
        uint64_t spelling_bytes
        uint32_t slot_count, id_mask, size

    uint64_t lms_hash_bytes(const uint8_t* text, size_t length)
    uint32_t lms_home_slot(const WordTable* table, uint64_t hashed)
    lms_bytes lms_spelling(const WordTable* table, uint32_t word)
    void lms_expect_slot(const WordTable* table, uint64_t hashed)
    uint32_t lms_likely_word(const WordTable* table, uint64_t hashed)
    void lms_expect_offset(const WordTable* table, uint32_t likely)
    void lms_expect_spelling(const WordTable* table, uint32_t likely)
    uint32_t lms_probe(const WordTable* table, const uint8_t* text, size_t length, uint64_t hashed)

    ctypedef struct lms_encoder:
        const WordTable* table
        uint32_t (*find_rare)(const void* owner, lms_bytes word) noexcept nogil
        const void* owner
        boolean characters
        uint32_t* ids
        size_t capacity, count
        const uint8_t* too_long

    void lms_put_tokens(lms_encoder* encoder, const uint32_t* tokens, size_t count)
    void lms_put_lines(lms_encoder* encoder, lms_bytes text)
    void lms_end_line(lms_encoder* encoder)
    boolean lms_is_space(uint8_t byte)
    const uint8_t* lms_word_end(const uint8_t* text, const uint8_t* end)
    boolean lms_next_field(const uint8_t** start, const uint8_t** stop, const uint8_t* end)


# A table of text rules, for a corpus and for a query alike.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct lms_rules:
        pass

    ctypedef struct lms_buffer:
        uint8_t* data
        size_t size

    ctypedef struct lms_word_order:
        uint32_t (*place_of)(const void* owner, lms_bytes word) noexcept nogil
        const void* owner

    ctypedef enum lms_capitals:
        pass

    ctypedef enum lms_prose_purpose:
        LMS_FOR_QUERY
        LMS_FOR_FILE
        LMS_FOR_TRAINING
        LMS_FOR_SURVEY

    ctypedef struct lms_prose_job:
        const lms_rules* rules
        lms_prose_purpose purpose
        lms_word_order order
        const char* sentence_end
        lms_buffer* out
        lms_buffer* spans
        size_t words, unspelt

    void lms_buffer_open(lms_buffer*, const lms_allocator*)
    boolean lms_buffer_close(lms_buffer*)
    lms_rules* lms_rules_open(lms_bytes table, const lms_allocator*, lms_outcome*)
    void lms_rules_close(lms_rules*)
    void lms_write_rewritten(const lms_rules*, lms_bytes text, lms_buffer* out)
    void lms_write_natural(const lms_rules*, lms_bytes, lms_capitals, lms_word_order, lms_buffer*)
    void lms_split_prose(lms_prose_job*, lms_bytes text)
    void lms_split_wrapped(lms_prose_job*, lms_bytes text)
    size_t lms_unwrap(const lms_rules*, uint8_t* text, size_t size, boolean, uint32_t* width)
    void lms_join_prose(const lms_rules*, lms_bytes tokens, lms_buffer* out)


# Files, and the arrays in them.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct lms_packed:
        pass

    ctypedef struct lms_arrays:
        boolean (*find)(void*, lms_bytes, lms_bytes*, lms_outcome*) noexcept nogil
        void* context

    ctypedef struct lms_loader:
        lms_arrays arrays
        lms_allocator allocator
        lms_outcome* outcome

    ctypedef struct lms_file:
        lms_bytes bytes

    ctypedef enum lms_advice:
        LMS_READ_ALL
        LMS_READ_AHEAD
        LMS_LET_GO

    ctypedef struct lms_store:
        lms_file file
        lms_bytes manifest
        uint64_t version

    lms_packed lms_packed_take(lms_bytes* rest)
    lms_status lms_file_adopt(lms_file* file, int descriptor)
    boolean lms_store_open(lms_store*, lms_file, const lms_allocator*, lms_outcome*)
    void lms_store_hold(lms_store*, lms_file, const lms_allocator*)
    void lms_store_close(lms_store* store)
    boolean lms_store_find(void* store, lms_bytes name, lms_bytes* array, lms_outcome* outcome)
    void lms_store_advise(const lms_store* store, lms_advice advice)


# Scorers.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct lms_ranking:
        lms_ranked* heap
        size_t size, capacity
        float bar

    ctypedef struct lms_candidates:
        const uint32_t* words
        size_t count
        lms_bytes prefix

    ctypedef struct lms_state_methods:
        void (*copy)(void* unused_room, const void* state, size_t size) noexcept nogil
        void (*release)(void* state) noexcept nogil
        uint64_t (*hash)(const void* state, size_t size) noexcept nogil
        boolean (*equal)(const void* a, const void* b, size_t size) noexcept nogil
        boolean remembers

    ctypedef struct lms_scorer_methods:
        void (*start_document)(const lms_scorer*, void*) noexcept nogil
        void (*start_sentence)(const lms_scorer*, void*) noexcept nogil
        float (*advance)(const lms_scorer*, void*, uint32_t, uint8_t*) noexcept nogil
        float (*peek)(const lms_scorer*, const void*, uint32_t) noexcept nogil
        void (*expect)(const lms_scorer*, const void*, uint32_t) noexcept nogil
        void (*run)(
            const lms_scorer*, void*, const uint32_t*, size_t, float*, uint8_t*
        ) noexcept nogil
        lms_status (*fill)(const lms_scorer*, const void*, float*) noexcept nogil
        lms_status (*rank)(
            const lms_scorer*, const void*, lms_candidates, lms_ranking*
        ) noexcept nogil

    ctypedef struct lms_scorer:
        lms_scorer_methods methods
        const lms_state_methods* states
        lms_status (*adopt)(const lms_scorer*, void*) noexcept nogil
        void* owner
        size_t state_size, last_history
        uint32_t order, vocabulary_size

    void lms_offer(lms_ranking* ranking, uint32_t word, float logprob)
    void lms_ranking_clear(lms_ranking* ranking)
    uint32_t lms_known(const lms_scorer* scorer, uint32_t word)
    lms_status lms_rank_by_peeking(const lms_scorer*, const void*, lms_candidates, lms_ranking*)
    const lms_state_methods* lms_plain_states()
    lms_status lms_rank_by_filling(const lms_scorer*, const void*, lms_candidates, lms_ranking*)


# States, and the words of a document that they may hold.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct lms_history:
        uint32_t next

    ctypedef struct lms_state_shape:
        uint64_t owner
        size_t size
        boolean remembers

    const lms_state_methods* lms_history_states()
    size_t lms_state_save(const void* state, const lms_state_shape*, uint8_t* buffer, size_t)
    boolean lms_saved_shape(lms_bytes saved, lms_state_shape* shape)
    boolean lms_state_load(lms_bytes saved, void* room, const lms_allocator* allocator)
    lms_status lms_adopt(const lms_scorer* scorer, void* state, boolean remembers)
    boolean lms_has_failed(const lms_scorer* scorer, const void* state)


# Recipes, as training needs them.
cdef extern from "lmstore/runtime/binding.h" nogil:
    enum:
        LMS_CUE_VALUES
        LMS_MOST_MIXED
        LMS_GATE_WORD_ROWS

    ctypedef struct lms_verdict:
        boolean is_silent
        uint8_t[2] cues

    ctypedef struct lms_recipe:
        lms_scorer scorer

    lms_recipe* lms_recipe_open(const lms_loader*, lms_packed root, uint32_t vocabulary_size)
    void lms_recipe_close(lms_recipe* recipe)
    double lms_recipe_step(const lms_recipe*, void* state, uint32_t word, lms_verdict* verdict)
    uint32_t lms_gate_row(uint32_t word)


# Tries of any layout.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct Context "lms_context":
        uint32_t begin, size
        float backoff

    ctypedef struct lms_entry:
        uint32_t key
        float logprob
        Context context

    ctypedef struct lms_level:
        uint32_t places

    ctypedef struct lms_trie_methods:
        void (*read)(const lms_trie*, size_t, uint32_t, size_t, lms_entry*) noexcept nogil

    ctypedef struct lms_trie:
        lms_scorer scorer
        lms_trie_methods walk
        boolean is_tiny
        lms_level* levels

    boolean lms_trie_open(lms_trie* trie, const lms_loader* loader, lms_packed described)
    void lms_trie_close(lms_trie* trie)

    ctypedef struct lms_columns:
        const float* unigrams
        const uint32_t* places
        uint32_t count

    lms_status lms_trie_fill_columns(const lms_scorer*, const void*, const lms_columns*, float*)
    boolean lms_trie_verify_level(const lms_trie* trie, size_t depth, lms_outcome* outcome)


# The fast layout.
cdef extern from "lmstore/runtime/binding.h" nogil:
    enum:
        LMS_SCANNED

    uint32_t lms_table_size(uint64_t code)
    uint32_t lms_size_code(uint64_t successors)
    uint32_t lms_home_of(uint32_t word, uint32_t size)


# The compact layout.
cdef extern from "lmstore/runtime/binding.h":
    enum:
        LMS_BLOCK
        LMS_KEY_BITS
        LMS_MOST_BLOCK_BYTES
        LMS_TOTAL_WIDTH_SHIFT
        LMS_RELATIVE_SHIFT
        LMS_LEAF
        LMS_USUAL
        LMS_SINGLE
        LMS_COUNTED


# The tiny layout.
cdef extern from "lmstore/runtime/binding.h" nogil:
    enum:
        LMS_CLASSES
        LMS_TINY_BLOCK
        LMS_TINY_WIDTH_BITS
        LMS_TINY_TOTAL_WIDTH_BITS
        LMS_TINY_TOTAL_STEP
        LMS_TINY_MOST_BLOCK_BYTES

    ctypedef struct lms_tiny_codes:
        uint32_t key, count, context

    lms_tiny_codes lms_tiny_codes_at(const lms_trie*, size_t depth, uint32_t begin, uint32_t place)


# KenLM's files, for converting them.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef struct lms_kenlm_level:
        const uint8_t* records
        const uint8_t* logprobs
        uint64_t ngrams, places
        unsigned logprob_bits

    ctypedef struct lms_kenlm_lookup:
        uint64_t key, end, place
        uint32_t word
        float logprob, backoff
        boolean goes_on

    ctypedef struct lms_kenlm:
        lms_scorer scorer
        int type
        lms_kenlm_level* levels
        size_t end
        uint32_t* special_ids
        uint32_t spare_end
        lms_bytes spellings

    boolean lms_kenlm_is_trie(const lms_kenlm* kenlm)
    boolean lms_kenlm_verify(const lms_kenlm* kenlm, lms_outcome* outcome)
    uint32_t lms_kenlm_file_id_of(const lms_kenlm* kenlm, lms_bytes word)
    uint64_t lms_kenlm_suffix_term(uint64_t key)
    uint64_t lms_kenlm_word_term(uint32_t word)
    void lms_kenlm_root(const lms_kenlm* kenlm, uint32_t word, lms_kenlm_lookup* lookup)
    void lms_kenlm_probing_read(const lms_kenlm* kenlm, size_t depth, lms_kenlm_lookup* entry)
    void lms_kenlm_trie_read(const lms_kenlm* kenlm, size_t depth, lms_kenlm_lookup* entry)


# A model that is put together from its parts.
cdef extern from "lmstore/runtime/binding.h" nogil:
    ctypedef boolean lms_word_visitor(void*, uint32_t, lms_bytes) noexcept nogil

    ctypedef struct lms_word_methods:
        uint32_t (*find)(const void*, lms_bytes) noexcept nogil
        size_t (*spell)(const void*, uint32_t, uint8_t*, size_t) noexcept nogil
        boolean (*visit)(const void*, lms_word_visitor*, void*) noexcept nogil
        size_t (*starting_with)(const void*, lms_bytes, uint32_t*) noexcept nogil
        lms_status (*prepare)(void*, boolean) noexcept nogil

    ctypedef struct lms_vocabulary:
        WordTable table

    ctypedef struct lms_model:
        const lms_scorer* scorer
        lms_info info
        const lms_rules* rules
        lms_allocator allocator
        lms_vocabulary vocabulary
        lms_trie trie
        lms_kenlm* kenlm
        lms_recipe* recipe

    ctypedef struct lms_predictor:
        const lms_model* model
        void* state

    lms_status lms_vocabulary_prepare(lms_vocabulary*, const lms_allocator*, boolean for_prefixes)
    void lms_vocabulary_delegate(lms_vocabulary*, const lms_word_methods*, void*, uint32_t size)
    boolean lms_vocabulary_visit(
        const lms_vocabulary*, uint32_t first, uint32_t step, lms_word_visitor*, void* context
    )
    size_t lms_vocabulary_starting_with(const lms_vocabulary*, lms_bytes prefix, uint32_t* ids)
    size_t lms_copy_spelling(lms_bytes spelling, uint8_t* buffer, size_t capacity)
    uint32_t lms_vocabulary_find_rare(const lms_vocabulary*, lms_bytes word)
    size_t lms_vocabulary_spell(const lms_vocabulary*, uint32_t, uint8_t* buffer, size_t capacity)
    boolean lms_vocabulary_verify(const lms_vocabulary*, const lms_allocator*, lms_outcome*)
    boolean lms_model_load(lms_model* model, const lms_loader* loader, lms_bytes manifest)
    boolean lms_model_load_kenlm(lms_model*, lms_bytes file, lms_bytes spellings, lms_outcome*)
    lms_status lms_model_prepare(lms_model* model, boolean for_prefixes)
    void lms_model_unload(lms_model* model)
