/* The words of a document so far, shared between all the states that branch from them.
 *
 * A state holds its newest words itself. A full batch becomes a chunk, which never changes and
 * points to the one before. Once a chain is as long as the window, a new one starts and the one
 * before it is let go: so a fork copies no chunk, and an endless stream holds two chains.
 * Words run from the newest to the oldest, here and everywhere. */
#ifndef LMS_HISTORY_H
#define LMS_HISTORY_H

#include "scoring/scorer.h"

enum { LMS_CHUNK_WORDS = 32, LMS_MAX_WINDOW = 8192 };

typedef struct lms_chunk {
    struct lms_chunk *before;
    long holders;
    lms_allocator allocator; /* since a state may outlive its model */
    uint32_t words[];        /* and then whatever its scorer notes about them */
} lms_chunk;

/* A state that remembers starts with one, and has plain bytes after it. In a mix, more such parts
 * may follow. All zeros are an empty one. */
typedef struct lms_history {
    lms_chunk *chains[2];
    uint32_t window, chained;
    uint32_t next; /* the bytes from here to the state's next history, or 0 */
    uint16_t fresh;
    uint16_t has_failed;              /* memory ran out, so scores since then are not exact */
    uint32_t newest[LMS_CHUNK_WORDS]; /* the last `fresh` entries */
} lms_history;

LMS_SHARED const lms_state_methods *lms_history_states(void);

/* Empty it. It keeps its window, and its place in the state. */
LMS_SHARED void lms_forget(lms_history *history);

/* Add a word. If that makes a chunk, it is returned, with room for `notes` numbers a word. */
LMS_SHARED lms_chunk *lms_remember(lms_history *history, uint32_t word, size_t notes,
                                   const lms_allocator *allocator);

/* Its words, a batch at a time. The newest batch is the history's own, of `fresh` words. */
typedef struct lms_batches {
    const lms_chunk *next, *after_chain;
    size_t left; /* of the window */
    const uint32_t *words;
    size_t count;
} lms_batches;

LMS_HOT lms_batches lms_first_batch(const lms_history *history) {
    size_t count = LMS_MIN(history->fresh, history->window);
    return (lms_batches){history->chains[0], history->chains[1], history->window - count,
                         history->newest + LMS_CHUNK_WORDS - history->fresh, count};
}

LMS_HOT bool lms_next_batch(lms_batches *batches) {
    if (!batches->next) batches->next = batches->after_chain, batches->after_chain = NULL;
    if (!batches->next || !batches->left) return false;
    batches->words = batches->next->words;
    batches->count = LMS_MIN(batches->left, LMS_CHUNK_WORDS);
    batches->left -= batches->count;
    batches->next = batches->next->before;
    return true;
}

/* Null after a state's last. */
LMS_INLINE lms_history *lms_next_history(const lms_history *history) {
    return history->next ? (void *)((uint8_t *)history + history->next) : NULL;
}

/* The plain bytes after one of a state's histories. */
LMS_SHARED lms_bytes lms_plain_after(const lms_history *history, const void *state, size_t size);

/* Whether memory ran out in any of a state's histories. */
LMS_HOT bool lms_has_failed(const lms_scorer *scorer, const void *state) {
    const lms_history *history = lms_remembers(scorer) ? state : NULL;
    while (history && !history->has_failed) history = lms_next_history(history);
    return history != NULL;
}

#endif
