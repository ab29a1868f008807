/* A reader of marisa tries that trusts nothing in them. See formats/marisa.md. */
#ifndef LMS_MARISA_H
#define LMS_MARISA_H

#include "words/bit_vector.h"

enum { LMS_MOST_NESTED_TRIES = 8 };

/* One tree. A label of several bytes is a link: to a node of the next tree, or into the tail. */
typedef struct lms_louds {
    lms_bit_vector shape, is_key, is_link;
    lms_bytes labels; /* for each node: its byte, or the low byte of its link */
    lms_bytes link_highs;
    unsigned link_high_bits;
    lms_bytes cache;
    uint32_t cache_mask;
    uint32_t root_children;
} lms_louds;

typedef struct lms_marisa {
    lms_louds trees[LMS_MOST_NESTED_TRIES];
    unsigned tree_count;
    lms_bytes tail;
    lms_bit_vector tail_ends; /* empty if zero bytes end the tail's strings */
    uint32_t key_count;
} lms_marisa;

typedef enum lms_descent {
    LMS_NO_CHILD,
    LMS_AT_CHILD,
    LMS_INSIDE_LABEL /* the text ran out within the child's label */
} lms_descent;

LMS_SHARED bool lms_marisa_open(lms_marisa *trie, lms_bytes bytes);

/* Move from a node (the root is 0) to the child that `text` goes on with, and use that text up. */
LMS_SHARED lms_descent lms_marisa_descend(const lms_marisa *trie, uint32_t *node, lms_bytes *text);

/* Whether a key ends at the node, and which. */
LMS_SHARED bool lms_marisa_key_at(const lms_marisa *trie, uint32_t node, uint32_t *key);
LMS_SHARED bool lms_marisa_find(const lms_marisa *trie, lms_bytes word, uint32_t *key);

/* The node whose subtree holds the words with this prefix, as a range that may be empty. */
LMS_SHARED lms_range lms_marisa_subtree(const lms_marisa *trie, lms_bytes prefix);

/* The keys that end at some nodes; and those nodes' children. Both are neighbours too. */
LMS_SHARED lms_range lms_marisa_keys(const lms_marisa *trie, lms_range nodes);
LMS_SHARED lms_range lms_marisa_children(const lms_marisa *trie, lms_range nodes);

/* A key's length, or 0 if it is damaged. The buffer gets its bytes if they fit. */
LMS_SHARED size_t lms_marisa_spell(const lms_marisa *trie, uint32_t key, uint8_t *buffer,
                                   size_t capacity);

#endif
