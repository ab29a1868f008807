#include "scoring/history.h"

#include "base/allocation.h"

#if defined(__GNUC__)
#define ADD_HOLDERS(chunk, change) __atomic_add_fetch(&(chunk)->holders, change, __ATOMIC_ACQ_REL)
#elif defined(_MSC_VER)
#include <intrin.h>
#define ADD_HOLDERS(chunk, change) (_InterlockedExchangeAdd(&(chunk)->holders, change) + (change))
#else
#define ADD_HOLDERS(chunk, change) ((chunk)->holders += (change))
#endif

/* This many of the newest words are enough to tell most states apart. */
enum { HASHED_WORDS = 8 };

static void let_go(lms_chunk *chunk) {
    while (chunk && !ADD_HOLDERS(chunk, -1)) {
        lms_chunk *before = chunk->before;
        lms_allocator allocator = chunk->allocator;
        lms_release(&allocator, chunk);
        chunk = before;
    }
}

void lms_forget(lms_history *history) {
    let_go(history->chains[0]);
    let_go(history->chains[1]);
    uint32_t window = history->window;
    uint32_t next = history->next;
    memset(history, 0, sizeof *history);
    history->window = window;
    history->next = next;
}

lms_chunk *lms_remember(lms_history *history, uint32_t word, size_t notes,
                        const lms_allocator *allocator) {
    history->newest[LMS_CHUNK_WORDS - ++history->fresh] = word;
    if (history->fresh < LMS_CHUNK_WORDS) return NULL;
    history->fresh = 0;
    lms_chunk *chunk =
        lms_allocate(allocator, sizeof *chunk + (1 + notes) * sizeof history->newest);
    if (!chunk) {
        /* With a gap in its history, a model is still a distribution. */
        history->has_failed = true;
        return NULL;
    }
    if (history->chained >= history->window) {
        let_go(history->chains[1]);
        history->chains[1] = history->chains[0];
        history->chains[0] = NULL;
        history->chained = 0;
    }
    chunk->before = history->chains[0];
    chunk->holders = 1;
    chunk->allocator = *allocator;
    memcpy(chunk->words, history->newest, sizeof history->newest);
    history->chains[0] = chunk;
    history->chained += LMS_CHUNK_WORDS;
    return chunk;
}

lms_bytes lms_plain_after(const lms_history *history, const void *state, size_t size) {
    size_t rest = size - (size_t)((const uint8_t *)history - (const uint8_t *)state);
    return (lms_bytes){(const uint8_t *)(history + 1),
                       (history->next ? history->next : rest) - sizeof *history};
}

static void copy_with_history(void *unused_room, const void *state, size_t size) {
    for (lms_history *history = memcpy(unused_room, state, size); history;
         history = lms_next_history(history)) {
        for (size_t i = 0; i < 2; i++) {
            if (history->chains[i]) ADD_HOLDERS(history->chains[i], 1);
        }
    }
}

static void release_with_history(void *state) {
    for (lms_history *history = state; history; history = lms_next_history(history)) {
        lms_forget(history);
    }
}

/* False if there are no more words. Otherwise the batch has some. */
static bool skip_words(lms_batches *batches, size_t count) {
    batches->words += count;
    batches->count -= count;
    return batches->count || lms_next_batch(batches);
}

static uint64_t hash_with_history(const void *state, size_t size) {
    uint32_t words[HASHED_WORDS];
    size_t count = 0;
    lms_batches batches = lms_first_batch(state);
    while (count < HASHED_WORDS && skip_words(&batches, count > 0)) words[count++] = *batches.words;
    lms_bytes plain = lms_plain_after(state, state, size);
    return lms_hash_bytes(plain.data, plain.size) ^ lms_hash_bytes((uint8_t *)words, 4 * count);
}

/* The same words can sit in different chunks. */
static bool have_same_words(const lms_history *first, const lms_history *second) {
    if (!memcmp((const uint8_t *)first, (const uint8_t *)second, sizeof *first)) return true;
    lms_batches a = lms_first_batch(first);
    lms_batches b = lms_first_batch(second);
    for (size_t count = 0;;) {
        bool has_more = skip_words(&a, count);
        if (has_more != skip_words(&b, count)) return false;
        if (!has_more) return true;
        count = LMS_MIN(a.count, b.count);
        if (memcmp(a.words, b.words, 4 * count) != 0) return false;
    }
}

static bool equal_with_history(const void *a, const void *b, size_t size) {
    const lms_history *second = b;
    for (const lms_history *first = a; first; first = lms_next_history(first)) {
        if (!second || first->next != second->next ||
            memcmp(first + 1, second + 1, lms_plain_after(first, a, size).size) != 0 ||
            !have_same_words(first, second)) {
            return false;
        }
        second = lms_next_history(second);
    }
    return true;
}

const lms_state_methods *lms_history_states(void) {
    static const lms_state_methods methods = {copy_with_history, release_with_history,
                                              hash_with_history, equal_with_history, true};
    return &methods;
}
