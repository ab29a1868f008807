/* The table of functions that every kind of model answers, so that one search runs on them all.
 *
 * A state is `state_size` bytes, which a scorer changes in place. Ids given to a scorer are below
 * `vocabulary_size`, except in `run`. */
#ifndef LMS_SCORER_H
#define LMS_SCORER_H

#include "scoring/ranking.h"
#include "words/word_table.h"

/* How to keep states. It needs no scorer, since a state may outlive its model. An n-gram state is
 * plain bytes. An adaptive one also holds a share of its document's words. */
typedef struct lms_state_methods {
    void (*copy)(void *unused_room, const void *state, size_t size);
    void (*release)(void *state);
    uint64_t (*hash)(const void *state, size_t size);
    bool (*equal)(const void *a, const void *b, size_t size);
    bool remembers; /* the document, so that states with different pasts are seldom equal */
} lms_state_methods;

typedef struct lms_scorer lms_scorer;

typedef struct lms_scorer_methods {
    /* No context and no history. The state is all zeros, or a live one. */
    void (*start_document)(const lms_scorer *scorer, void *state);
    /* After <s>, in the same document. */
    void (*start_sentence)(const lms_scorer *scorer, void *state);
    /* log10 P(word | state). `matched` gets the order of the n-gram that answered. */
    float (*advance)(const lms_scorer *scorer, void *state, uint32_t word, uint8_t *matched);
    /* The same score, without moving; or NaN if that needed memory, and there was none. */
    float (*peek)(const lms_scorer *scorer, const void *state, uint32_t word);
    /* A hint: start to fetch what advancing by this word will read. */
    void (*expect)(const lms_scorer *scorer, const void *state, uint32_t word);
    /* Advance over ids. <s> and LMS_DOCUMENT start anew, and score 0 at order 0. Any other id
     * outside the vocabulary is the unknown word. */
    void (*run)(const lms_scorer *scorer, void *state, const uint32_t *words, size_t count,
                float *logprobs, uint8_t *matched);
    /* Every word's score, by id. */
    lms_status (*fill)(const lms_scorer *scorer, const void *state, float *logprobs);
    /* Offer an empty ranking every candidate that might enter it. */
    lms_status (*rank)(const lms_scorer *scorer, const void *state, lms_candidates candidates,
                       lms_ranking *ranking);
} lms_scorer_methods;

struct lms_scorer {
    lms_scorer_methods methods;
    const lms_state_methods *states;
    /* Null if any bytes are safe as a state. Otherwise it checks one that was loaded, as lms_adopt
     * describes. */
    lms_status (*adopt)(const lms_scorer *scorer, void *state);
    void *owner; /* what it serves, if that does not start with the scorer */
    lms_allocator allocator;
    size_t state_size;
    size_t last_history; /* where a state has that, if it has several */
    uint32_t order, vocabulary_size;
};

LMS_SHARED const lms_state_methods *lms_plain_states(void);

/* `start_document` and `peek`, for a scorer whose states are plain and fit an lms_state. */
LMS_SHARED void lms_start_plainly(const lms_scorer *scorer, void *state);
LMS_SHARED float lms_peek_at_copy(const lms_scorer *scorer, const void *state, uint32_t word);

/* `expect`, `run` and `rank`, for a scorer that knows no quicker way. */
LMS_SHARED void lms_expect_nothing(const lms_scorer *scorer, const void *state, uint32_t word);
LMS_SHARED void lms_run_by_steps(const lms_scorer *scorer, void *state, const uint32_t *words,
                                 size_t count, float *logprobs, uint8_t *matched);
LMS_SHARED lms_status lms_rank_by_filling(const lms_scorer *scorer, const void *state,
                                          lms_candidates candidates, lms_ranking *ranking);

/* Offer each candidate in turn, which is the quickest way when they are few. */
LMS_SHARED lms_status lms_rank_by_peeking(const lms_scorer *scorer, const void *state,
                                          lms_candidates candidates, lms_ranking *ranking);

/* The scores of some words, in their order. Any id outside the vocabulary is the unknown word. */
LMS_SHARED lms_status lms_fill_some(const lms_scorer *scorer, const void *state,
                                    lms_candidates words, float *logprobs);

/* Without recipes no model does, and the compiler drops what depends on it. */
LMS_HOT bool lms_remembers(const lms_scorer *scorer) {
#ifdef LMS_NO_RECIPES
    (void)scorer;
    return false;
#else
    return scorer->states->remembers;
#endif
}

LMS_HOT uint32_t lms_known(const lms_scorer *scorer, uint32_t word) {
    return word < scorer->vocabulary_size ? word : LMS_UNK;
}

#endif
