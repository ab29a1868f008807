#include "scoring/scorer.h"

#include "base/allocation.h"

static void copy_plain(void *unused_room, const void *state, size_t size) {
    memcpy(unused_room, state, size);
}

static void release_plain(void *state) { (void)state; }

static uint64_t hash_plain(const void *state, size_t size) { return lms_hash_bytes(state, size); }

static bool equal_plain(const void *a, const void *b, size_t size) { return !memcmp(a, b, size); }

const lms_state_methods *lms_plain_states(void) {
    static const lms_state_methods methods = {copy_plain, release_plain, hash_plain, equal_plain,
                                              false};
    return &methods;
}

void lms_start_plainly(const lms_scorer *scorer, void *state) {
    memset(state, 0, scorer->state_size);
}

float lms_peek_at_copy(const lms_scorer *scorer, const void *state, uint32_t word) {
    lms_state copy;
    uint8_t matched;
    memcpy(&copy, state, scorer->state_size);
    return scorer->methods.advance(scorer, &copy, word, &matched);
}

void lms_expect_nothing(const lms_scorer *scorer, const void *state, uint32_t word) {
    (void)scorer, (void)state, (void)word;
}

void lms_run_by_steps(const lms_scorer *scorer, void *state, const uint32_t *words, size_t count,
                      float *logprobs, uint8_t *matched) {
    for (size_t i = 0; i < count; i++) {
        logprobs[i] = 0;
        matched[i] = 0;
        if (words[i] == LMS_DOCUMENT) {
            scorer->methods.start_document(scorer, state);
        } else if (words[i] == LMS_BOS) {
            scorer->methods.start_sentence(scorer, state);
        } else {
            uint32_t word = lms_known(scorer, words[i]);
            logprobs[i] = scorer->methods.advance(scorer, state, word, &matched[i]);
        }
    }
}

lms_status lms_rank_by_peeking(const lms_scorer *scorer, const void *state,
                               lms_candidates candidates, lms_ranking *ranking) {
    enum { AHEAD = 8 };
    for (size_t i = 0; i < candidates.count; i++) {
        uint32_t word = candidates.words[i];
        if (i + AHEAD < candidates.count) {
            scorer->methods.expect(scorer, state, candidates.words[i + AHEAD]);
        }
        float logprob = scorer->methods.peek(scorer, state, word);
        if (isnan(logprob) && lms_remembers(scorer)) return LMS_ERROR_MEMORY;
        lms_offer(ranking, word, logprob);
    }
    return LMS_OK;
}

/* Every word's score, in memory that the caller releases whether or not this succeeds. */
static lms_status all_scores(const lms_scorer *scorer, const void *state, float **logprobs) {
    *logprobs = lms_allocate(&scorer->allocator, 4 * (uint64_t)scorer->vocabulary_size);
    return *logprobs ? scorer->methods.fill(scorer, state, *logprobs) : LMS_ERROR_MEMORY;
}

lms_status lms_rank_by_filling(const lms_scorer *scorer, const void *state,
                               lms_candidates candidates, lms_ranking *ranking) {
    if (candidates.words && candidates.count < scorer->vocabulary_size / 64) {
        return lms_rank_by_peeking(scorer, state, candidates, ranking);
    }
    float *logprobs;
    lms_status status = all_scores(scorer, state, &logprobs);
    size_t count = candidates.words ? candidates.count : scorer->vocabulary_size;
    for (size_t i = 0; status == LMS_OK && i < count; i++) {
        uint32_t word = candidates.words ? candidates.words[i] : (uint32_t)i;
        lms_offer(ranking, word, logprobs[word]);
    }
    lms_release(&scorer->allocator, logprobs);
    return status;
}

lms_status lms_fill_some(const lms_scorer *scorer, const void *state, lms_candidates words,
                         float *logprobs) {
    bool is_done = words.count < scorer->vocabulary_size / 128 + 16;
    for (size_t i = 0; is_done && i < words.count; i++) {
        logprobs[i] = scorer->methods.peek(scorer, state, lms_known(scorer, words.words[i]));
        /* `fill` gives the cause of a failure. */
        is_done = !isnan(logprobs[i]);
    }
    if (is_done) return LMS_OK;
    float *everything;
    lms_status status = all_scores(scorer, state, &everything);
    for (size_t i = 0; status == LMS_OK && i < words.count; i++)
        logprobs[i] = everything[lms_known(scorer, words.words[i])];
    lms_release(&scorer->allocator, everything);
    return status;
}
