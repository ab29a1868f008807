/* A recipe's tree of components, served as one scorer.
 *
 * A state has three parts: the document's words, if a component is adaptive; the sentence's last
 * few words; and the components' own states, one after another. */
#ifndef LMS_RECIPE_H
#define LMS_RECIPE_H

#include "base/vector.h"
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

enum {
    LMS_MOST_COMPONENT_STATE = 4096,
    LMS_MOST_COMPONENTS = 512, /* training stops at half as many */
    LMS_MOST_LANES = 4,        /* views past these are only slower */
    LMS_GATE_OWN_ROWS = 256,
    LMS_GATE_WORD_ROWS = LMS_GATE_OWN_ROWS + 33
};

struct lms_recipe {
    lms_scorer scorer;
    const lms_component *root;
    size_t recent_at, parts_at; /* within a state */
    LMS_VECTOR(lms_component *) components;
    LMS_VECTOR(void *) memory;
    LMS_VECTOR(lms_trie *) tries;
    size_t lane_count;
    lms_numbers lanes[LMS_MOST_LANES];
};

/* `root` describes a component. The result is null on failure. */
LMS_SHARED lms_recipe *lms_recipe_open(const lms_loader *loader, lms_packed root,
                                       uint32_t vocabulary_size);
LMS_SHARED void lms_recipe_close(lms_recipe *recipe);
LMS_SHARED lms_status lms_recipe_prepare(lms_recipe *recipe);
LMS_SHARED bool lms_recipe_verify(const lms_recipe *recipe, lms_outcome *outcome);

/* Move past a word, and return its probability. Training fits its weights to these. */
LMS_SHARED double lms_recipe_step(const lms_recipe *recipe, void *state, uint32_t word,
                                  lms_verdict *verdict);

/* Add the root's distribution after a state to a sum, whose `past` this sets. */
LMS_SHARED bool lms_recipe_add_to(const lms_recipe *recipe, const void *state, lms_sum sum);

/* recipe_ranking.c: the scorer's `rank`. */
LMS_SHARED lms_status lms_recipe_rank(const lms_scorer *scorer, const void *state,
                                      lms_candidates candidates, lms_ranking *ranking);

/* recipe_scorer.c: fill in the scorer, once the components are open. */
LMS_SHARED void lms_recipe_set_methods(lms_recipe *recipe);

/* The commonest words have a row each in a gate; the others share one for each doubling of id. */
LMS_HOT uint32_t lms_gate_row(uint32_t word) {
    return word < LMS_GATE_OWN_ROWS ? word : LMS_GATE_OWN_ROWS + lms_bit_length(word);
}

#endif
#endif
