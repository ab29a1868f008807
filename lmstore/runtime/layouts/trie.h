/* A back-off model as a forward trie: what its layouts share. See formats/store.md. */
#ifndef LMS_TRIE_H
#define LMS_TRIE_H

#include "layouts/codebook.h"
#include "store/manifest.h"
#include "scoring/scorer.h"

#include <float.h>

/* An n-gram in its role as a context: where its successors are, and the cost of leaving them.
 * A state has one for each length of history from 1 up, all zero where that cannot matter. */
typedef struct lms_context {
    uint32_t begin, size;
    float backoff;
} lms_context;

#define LMS_NOWHERE 0xFFFFFFFFU

/* What is stored at one place of a level. */
typedef struct lms_entry {
    uint32_t place;
    uint32_t key; /* the last word, or in the compact layout perhaps its rank */
    float logprob;
    lms_context context;
} lms_entry;

/* The words after one context, with room for one more than it has. */
typedef struct lms_successors {
    uint32_t *words;
    float *logprobs;
    size_t count;
} lms_successors;

enum { LMS_SLOT_GROUP = 32 };

/* A bit field of a record in the fast layout. */
typedef struct lms_field {
    unsigned byte, shift;
    uint64_t mask;
} lms_field;

/* In the tiny layout, a number is its class's base plus a field of its class's width. */
enum { LMS_CLASSES = 5 };

typedef struct lms_classes {
    uint32_t bases[LMS_CLASSES];
    uint8_t widths[LMS_CLASSES];
} lms_classes;

typedef struct lms_tiny_level {
    const uint8_t *index, *blocks, *values, *contexts;
    uint64_t last_offset;
    uint32_t last_count, last_context;
    unsigned key_bits, offset_bits, begin_bits;
    lms_classes count_classes, context_classes;
} lms_tiny_level;

/* The n-grams of one order. */
typedef struct lms_level {
    uint32_t ngrams;
    uint32_t places; /* the n-grams, and any empty slots between them */
    lms_codebook logprobs, backoffs;
    union {
        struct {
            const uint8_t *records;
            size_t stride;
            uint32_t word_mask;
            lms_field begin, size, logprob, backoff;
            /* Once it is prepared: the best log probability in each of the first groups of slots.
             */
            const float *ceilings;
            uint32_t ceiling_count;
        } fast;
        struct {
            const uint8_t *index, *blocks;
            uint64_t last_offset;
            unsigned header_bytes;
            uint32_t usual;
        } compact;
        lms_tiny_level tiny;
    } as;
} lms_level;

typedef struct lms_trie lms_trie;

/* Walking a trie by hand, as a recipe's components and the writing side do. Depth 0 is unigrams.
 * In the tiny layout, all but `root` give an n-gram's value in place of its log probability. */
typedef struct lms_trie_methods {
    /* The unigram's log probability, and its context. */
    float (*root)(const lms_trie *trie, uint32_t symbol, lms_context *context);
    /* The place of the successor with this key, and the same of it; or LMS_NOWHERE. */
    uint32_t (*child)(const lms_trie *trie, size_t depth, const lms_context *parent, uint32_t key,
                      float *logprob, lms_context *context);
    /* Hints that those two will be called. */
    void (*expect_root)(const lms_trie *trie, uint32_t symbol);
    void (*expect_child)(const lms_trie *trie, size_t depth, const lms_context *parent,
                         uint32_t key);
    /* At most min(context.size, vocabulary_size) valid words. `shorter` has the successors of the
     * context's suffix; it is null at depth 1, and for a trie whose keys are plain symbols. */
    void (*successors)(const lms_trie *trie, size_t depth, lms_context context,
                       const lms_successors *shorter, lms_successors *out);
    /* Some neighbouring places, all of which the level has. An empty slot's key is no word. */
    void (*read)(const lms_trie *trie, size_t depth, uint32_t first, size_t count,
                 lms_entry *entries);
    /* The first of some places that holds a word with at least this log probability, or else their
     * end. `barred` is null, or has a bit set for each word to pass over. Only with slots. */
    uint32_t (*next_likely)(const lms_trie *trie, size_t depth, lms_range places, float least,
                            const uint8_t *barred);
} lms_trie_methods;

struct lms_trie {
    lms_scorer scorer;
    lms_trie_methods walk;
    bool has_slots; /* a context's size counts the slots of a hash table, and not its successors */
    bool is_tiny;
    float *unigrams; /* null until it is prepared */
    lms_level levels[LMS_MAX_ORDER];
};

/* The trie is all zeros beforehand. Close it whether or not this succeeds. */
LMS_SHARED bool lms_trie_open(lms_trie *trie, const lms_loader *loader, lms_packed described);
LMS_SHARED void lms_trie_close(lms_trie *trie);

/* The array PREFIX/ORDER/NAME. */
LMS_SHARED lms_bytes lms_level_array(const lms_loader *loader, lms_bytes prefix, size_t depth,
                                     const char *name, uint64_t least_size);

/* Each layout's part in opening: one level's own keys and arrays, and then its functions. */
LMS_SHARED void lms_fast_open_level(lms_trie *trie, size_t depth, const lms_loader *loader,
                                    lms_bytes prefix, lms_packed described);
LMS_SHARED void lms_fast_set_methods(lms_trie *trie);
LMS_SHARED void lms_compact_open_level(lms_trie *trie, size_t depth, const lms_loader *loader,
                                       lms_bytes prefix, lms_packed described);
LMS_SHARED void lms_compact_set_methods(lms_trie *trie);
LMS_SHARED void lms_tiny_open_level(lms_trie *trie, size_t depth, const lms_loader *loader,
                                    lms_bytes prefix, lms_packed described);
LMS_SHARED void lms_tiny_set_methods(lms_trie *trie);

/* An order for a distribution other than that of the ids. */
typedef struct lms_columns {
    const float *unigrams;  /* for each column, its word's score with no context; may be null */
    const uint32_t *places; /* for each word, its column, or `count` for none; null for its id */
    uint32_t count;
} lms_columns;

/* Whole distributions, in trie_distribution.c. Preparing makes them quicker. */
LMS_SHARED lms_status lms_trie_prepare(lms_trie *trie);
LMS_SHARED lms_status lms_trie_fill(const lms_scorer *scorer, const void *state, float *logprobs);
LMS_SHARED lms_status lms_trie_fill_columns(const lms_scorer *scorer, const void *state,
                                            const lms_columns *columns, float *logprobs);
LMS_SHARED lms_status lms_trie_rank(const lms_scorer *scorer, const void *state,
                                    lms_candidates candidates, lms_ranking *ranking);

/* Check that a level's values are numbers, and that each n-gram is found from its context. */
LMS_SHARED bool lms_trie_verify_level(const lms_trie *trie, size_t depth, lms_outcome *outcome);

LMS_HOT const lms_trie *lms_as_trie(const lms_scorer *scorer) { return (const lms_trie *)scorer; }

LMS_HOT float lms_unigram(const lms_trie *trie, uint32_t symbol) {
    lms_context unused;
    return trie->unigrams ? trie->unigrams[symbol] : trie->walk.root(trie, symbol, &unused);
}

/* Whether a context that came from a file, or from a saved state, has successors to look at. */
LMS_HOT bool lms_has_successors(const lms_level *level, const lms_context *context) {
    return context->size && (uint64_t)context->begin + context->size <= level->places;
}

/* A sum in binary32, even where the processor would keep more digits, as the x87 does. */
LMS_HOT float lms_add(float logprob, float backoff) {
#if FLT_EVAL_METHOD > 0
    volatile
#endif
        float sum = logprob + backoff;
    return sum;
}

/* Back off from these contexts, and forget them. Weights are added shortest first everywhere, so
 * that every way of scoring rounds alike. */
LMS_HOT float lms_leave(lms_context *contexts, size_t first, size_t end, float logprob) {
    for (size_t i = first; i < end; i++) {
        logprob = lms_add(logprob, contexts[i].backoff);
        contexts[i].begin = contexts[i].size = 0;
        contexts[i].backoff = 0;
    }
    return logprob;
}

#endif
