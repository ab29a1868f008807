/* A component of a recipe: a distribution over the next word, in plain probabilities.
 * formats/recipes.md defines each kind. The files of this room are empty with LMS_NO_RECIPES. */
#ifndef LMS_COMPONENT_H
#define LMS_COMPONENT_H

#include "base/allocation.h"
#include "layouts/trie.h"
#include "recipes/past.h"

#ifndef LMS_NO_RECIPES

enum { LMS_MAX_REACH = 20, LMS_CUE_VALUES = 64, LMS_MOST_MIXED = 64 };

/* What a component says besides a probability. Only `matched` may depend on the word. */
typedef struct lms_verdict {
    uint8_t matched;
    bool is_silent;  /* it has no distribution here, as an empty cache has none */
    uint8_t cues[2]; /* to how far it can be trusted, each below LMS_CUE_VALUES */
} lms_verdict;

#define LMS_NO_VERDICT ((lms_verdict){1, false, {0, 0}})

/* A word to score, and what came before it. */
typedef struct lms_event {
    lms_past *past;
    uint32_t word;
    bool moves; /* the state is to move past the word; or else it is only read */
} lms_event;

/* A distribution that components add their shares to. */
typedef struct lms_sum {
    lms_past *past;
    float *out; /* by id */
    /* If this is above 0, the sum is only a bound, for ranking `words`. A component may then add
     * too much to any word, and too little by up to its weight times this. */
    double least;
    lms_candidates words; /* with null `words`, `count` is the vocabulary's size */
} lms_sum;

LMS_HOT uint32_t lms_summed_word(const lms_sum *sum, size_t i) {
    return sum->words.words ? sum->words.words[i] : (uint32_t)i;
}

LMS_HOT void lms_add_part(float *out, size_t word, double part) {
    out[word] = (float)(out[word] + part);
}

typedef struct lms_component lms_component;
typedef struct lms_recipe lms_recipe;

/* All that a kind needs in order to open. */
typedef struct lms_opening {
    const lms_loader *loader;
    lms_recipe *recipe;
    lms_packed described;
    unsigned depth;
} lms_opening;

/* Each function's `states` are those of all the recipe's components. */
typedef struct lms_kind {
    const char *name;
    size_t size; /* of its own struct, which starts with an lms_component and opens as zeros */
    /* Find the arrays, and set `reach`, `window`, `order` and `state_size`. */
    void (*open)(lms_component *component, const lms_opening *opening);
    /* For a state that `predict` moves, and else null. All zeros are the state with no context. */
    void (*start_sentence)(const lms_component *component, void *states);
    /* A hint: start to fetch what `predict` will read, while others work. It may be null. */
    void (*expect)(const lms_component *component, const void *states, const lms_event *event);
    /* P(word). `verdict` comes in as LMS_NO_VERDICT. */
    double (*predict)(const lms_component *component, void *states, const lms_event *event,
                      lms_verdict *verdict);
    /* Null, or one step of moving the state after `predict`, which then only reads it. It returns
     * whether there is another. Components take their steps in turn, so cache misses overlap. */
    bool (*move)(const lms_component *component, void *states, const lms_event *event, size_t step);
    /* Add weight * P(word) to the sum, for every word. False if memory ran out. */
    bool (*add_to)(const lms_component *component, void *states, double weight, const lms_sum *sum);
    /* Null, or a quicker `add_to` for a sum that is only a bound. */
    bool (*bound)(const lms_component *component, void *states, double weight, const lms_sum *sum);
    /* Null, or what lms_prepare does besides preparing the tries. */
    void (*prepare)(lms_component *component);
} lms_kind;

struct lms_component {
    const lms_kind *kind;
    const lms_allocator *allocator;
    uint32_t vocabulary_size;
    uint32_t reach, window; /* how many of the sentence's words it reads, and of the document's */
    uint32_t order;
    size_t state_size;
    size_t state_at;           /* among the states of all the recipe's components */
    const lms_component *base; /* the last part that it opened, or null */
};

LMS_SHARED const lms_kind *lms_ngram_kind(void);
LMS_SHARED const lms_kind *lms_chain_kind(void);
LMS_SHARED const lms_kind *lms_aggregate_kind(void);
LMS_SHARED const lms_kind *lms_mixed_order_kind(void);
LMS_SHARED const lms_kind *lms_backoff_kind(void);
LMS_SHARED const lms_kind *lms_mixture_kind(void);
LMS_SHARED const lms_kind *lms_cache_kind(void);
LMS_SHARED const lms_kind *lms_class_cache_kind(void);
LMS_SHARED const lms_kind *lms_associations_kind(void);
LMS_SHARED const lms_kind *lms_domains_kind(void);

/* Probabilities, bit-packed or as floats. */
typedef struct lms_values {
    const uint8_t *data;
    lms_codebook codebook;
} lms_values;

LMS_HOT float lms_value_at(const lms_values *values, uint64_t place) {
    unsigned bits = values->codebook.bits;
    return lms_decode(&values->codebook, lms_get_bits(values->data, place * bits, bits));
}

/* opening.c. After a failure, which the loader's outcome has, nothing that these return is to be
 * read. The recipe owns it all. */
LMS_SHARED bool lms_is_sound(const lms_opening *opening);
LMS_SHARED bool lms_require(const lms_opening *opening, bool condition);
LMS_SHARED bool lms_has_key(const lms_opening *opening, const char *key);
LMS_SHARED uint32_t lms_whole_for(const lms_opening *opening, const char *key, uint32_t low,
                                  uint32_t high);
LMS_SHARED lms_packed lms_list_for(const lms_opening *opening, const char *key, size_t most);
/* A finite number that is not negative. */
LMS_SHARED double lms_real_in(const lms_opening *opening, lms_packed value, const char *key);
/* The `length` that the array of this key says it has. */
LMS_SHARED uint32_t lms_length_for(const lms_opening *opening, const char *key, uint32_t most);
LMS_SHARED lms_numbers lms_numbers_for(const lms_opening *opening, const char *key,
                                       uint64_t length);
LMS_SHARED lms_values lms_values_for(const lms_opening *opening, const char *key, uint64_t length);
/* A depth of 0 allows any. */
LMS_SHARED lms_trie *lms_trie_in(const lms_opening *opening, lms_packed described, uint32_t depth,
                                 uint64_t symbols);
LMS_SHARED void *lms_memory_for(const lms_opening *opening, uint64_t size);
/* Open a component, as the last part of `whole` unless that is null. */
LMS_SHARED lms_component *lms_component_in(const lms_opening *opening, lms_packed described,
                                           lms_component *whole);
/* A view of the document by these tags, which the recipe will note beside its words. */
LMS_SHARED lms_view lms_view_by(const lms_opening *opening, lms_numbers tags);

/* component.c */
/* Set a back-off model's cues: its longest context's length, fan-out and weight. */
LMS_SHARED void lms_judge_context(lms_verdict *verdict, const lms_trie *table, size_t length,
                                  const lms_context *context);
/* A context's successors, in memory that the caller releases by `words`, which is null on failure.
 */
LMS_SHARED lms_successors lms_row_of(const lms_trie *table, size_t depth, lms_context row);
/* Add weight * each entry of a matrix's row to out[its column]. */
LMS_SHARED bool lms_add_row(const lms_trie *table, size_t depth, lms_context row, double weight,
                            float *out);

LMS_HOT void *lms_own_state(const lms_component *component, const void *states) {
    return (uint8_t *)states + component->state_at;
}

LMS_HOT double lms_linear(double logprob) { return exp2(logprob * 3.321928094887362); }

LMS_HOT double lms_predict(const lms_component *component, void *states, const lms_event *event,
                           lms_verdict *verdict) {
    return component->kind->predict(component, states, event, verdict);
}

LMS_HOT bool lms_add_to(const lms_component *component, void *states, double weight,
                        const lms_sum *sum) {
    const lms_kind *kind = component->kind;
    return (sum->least > 0 && kind->bound ? kind->bound : kind->add_to)(component, states, weight,
                                                                        sum);
}

/* Whether a context lists a key. If so, `logprob` gets its value. */
LMS_HOT bool lms_lists(const lms_trie *table, size_t depth, const lms_context *context,
                       uint32_t key, float *logprob) {
    lms_context unused;
    return table->walk.child(table, depth, context, key, logprob, &unused) != LMS_NOWHERE;
}

#endif
#endif
