/* The tiny layout: what its reader and its writer share, and what only it can answer.
 * See formats/tiny.md. */
#ifndef LMS_TINY_H
#define LMS_TINY_H

#include "layouts/trie.h"

enum {
    LMS_TINY_BLOCK = 64,
    LMS_TINY_WIDTH_BITS = 5,       /* of each width in a block's header */
    LMS_TINY_TOTAL_WIDTH_BITS = 6, /* of the width of its totals */
    LMS_TINY_TOTAL_STEP = 16,      /* a total follows every so many unusual contexts */
    LMS_TINY_CONTEXT_BYTES = 12,
    LMS_TINY_MOST_BLOCK_BYTES = 960 /* whatever the header says, a reader stays within this */
};

/* All that is stored of one n-gram. The codes are places in its level's two tables. */
typedef struct lms_tiny_codes {
    uint32_t key, count, context;
} lms_tiny_codes;

/* `begin` is where the n-gram's list starts, from which its key is counted. */
LMS_SHARED lms_tiny_codes lms_tiny_codes_at(const lms_trie *trie, size_t depth, uint32_t begin,
                                            uint32_t place);

/* The layout's `read`. */
LMS_SHARED void lms_tiny_read(const lms_trie *trie, size_t depth, uint32_t first, size_t count,
                              lms_entry *entries);

/* What the values of an n-gram's successors are multiplied by, to make probabilities. */
LMS_SHARED float lms_tiny_scale(const lms_trie *trie, size_t depth, uint32_t place);

/* Turn the values that `successors` has listed for a state's first contexts into log10
 * probabilities. `ranks` are the lists' keys, and become their words. */
LMS_SHARED void lms_tiny_interpolate(const lms_trie *trie, const void *state, size_t length,
                                     lms_successors *ranks);

#endif
