/* A chain backs off through features of the history. One trie holds it: a path is some features,
 * and then a target, which is the word or its class. A feature's symbol is its value plus the
 * number of targets.
 *
 * A state has a context for each feature. In the tiny layout it also has their scales, since a
 * target then has a value in place of its probability. */
#ifndef LMS_CHAIN_H
#define LMS_CHAIN_H

#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct lms_chain {
    lms_component component;
    const lms_trie *table;
    size_t steps;
    struct chain_feature {
        uint8_t distance;
        bool is_class;
    } features[LMS_MAX_REACH];
    bool predicts_class;
    uint32_t targets;
    lms_numbers classes;
    lms_values shares;
    /* With `shares`, each class's greatest among the rare words, once it is prepared. */
    float *rare_shares;
    bool is_prepared;
} lms_chain;

/* Each target's probability, in memory that the caller releases; null on failure. */
LMS_SHARED float *lms_chain_targets(const lms_chain *chain, void *states);

#endif
#endif
