/* Score a run of ids one order at a time, so that the cache misses of many positions overlap.
 * Each layout supplies the two steps, which melt into a copy of this loop. */
#ifndef LMS_WAVE_H
#define LMS_WAVE_H

#include "layouts/trie.h"

enum { LMS_WAVE = 256 };

typedef struct lms_wave {
    size_t count;
    float *logprobs;
    uint8_t *matched;
    /* For the order at hand: the context that each position is predicted from, and the one that
     * its n-gram makes for the next position. */
    lms_context *before, *after;
    uint32_t keys[LMS_WAVE];
    /* The positions that matched at every lower order, and have a context to search. */
    uint16_t searches[LMS_WAVE];
    size_t search_count;
    void *own; /* whatever else the layout carries from one order to the next */
} lms_wave;

/* Set each position's score and `after` from its key's unigram, or search one higher level. */
typedef void lms_wave_step(const lms_trie *trie, size_t depth, lms_wave *wave);

LMS_HOT void lms_wave_matched(lms_wave *wave, size_t depth, size_t position, float logprob,
                              lms_context context) {
    wave->logprobs[position] = logprob;
    wave->matched[position] = (uint8_t)(depth + 1);
    wave->after[position + 1] = context;
}

LMS_HOT void lms_score_wave(const lms_trie *trie, lms_context *state, const uint32_t *words,
                            lms_wave *wave, lms_wave_step *start, lms_wave_step *search) {
    const lms_context nothing = {0, 0, 0};
    size_t count = wave->count;
    for (size_t i = 0; i < count; i++) wave->keys[i] = lms_known(&trie->scorer, words[i]);
    start(trie, 0, wave);
    for (size_t i = 0; i < count; i++) {
        if (words[i] == LMS_DOCUMENT) wave->after[i + 1] = nothing;
        if (words[i] == LMS_DOCUMENT || words[i] == LMS_BOS) wave->matched[i] = 0;
    }
    for (size_t depth = 1; depth < trie->scorer.order; depth++) {
        lms_context *before = wave->after;
        wave->after = wave->before;
        wave->before = before;
        before[0] = state[depth - 1];
        state[depth - 1] = before[count];
        memset(wave->after, 0, (count + 1) * sizeof *wave->after);
        size_t waiting = 0;
        for (size_t i = 0; i < count; i++) {
            wave->logprobs[i] += before[i].backoff;
            wave->searches[waiting] = (uint16_t)i;
            waiting += (size_t)((wave->matched[i] == depth) & (before[i].size != 0));
        }
        wave->search_count = waiting;
        search(trie, depth, wave);
    }
    for (size_t i = 0; i < count; i++) wave->logprobs[i] = wave->matched[i] ? wave->logprobs[i] : 0;
}

LMS_HOT void lms_run_in_waves(const lms_scorer *scorer, void *state, const uint32_t *words,
                              size_t count, float *logprobs, uint8_t *matched, lms_wave_step *start,
                              lms_wave_step *search, void *own) {
    lms_context contexts[2][LMS_WAVE + 1];
    lms_wave wave;
    memset(wave.searches, 0, sizeof wave.searches);
    wave.own = own;
    wave.before = contexts[0];
    wave.after = contexts[1];
    for (size_t done = 0; done < count; done += wave.count) {
        wave.count = LMS_MIN(count - done, (size_t)LMS_WAVE);
        wave.logprobs = logprobs + done;
        wave.matched = matched + done;
        lms_score_wave(lms_as_trie(scorer), state, words + done, &wave, start, search);
    }
}

#endif
