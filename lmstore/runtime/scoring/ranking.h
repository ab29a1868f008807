/* The best few of many scored words. */
#ifndef LMS_RANKING_H
#define LMS_RANKING_H

#include "base/bits.h"

#include <math.h>

/* The best words so far, as a heap with the worst of them on top. `capacity` is above 0. */
typedef struct lms_ranking {
    lms_ranked *heap;
    size_t size, capacity;
    float bar; /* nothing below this can enter */
} lms_ranking;

/* The words that a ranking is limited to; `words` is null for all of them. */
typedef struct lms_candidates {
    const uint32_t *words;
    size_t count;
    lms_bytes prefix; /* in a ranking, what they start with, and no other word does */
} lms_candidates;

LMS_SHARED void lms_ranking_admit(lms_ranking *ranking, uint32_t word, float logprob);

/* Turn the heap into a list, the best first. Of two equal scores, the lower id is the better. */
LMS_SHARED void lms_ranking_sort(lms_ranking *ranking);

LMS_HOT void lms_ranking_clear(lms_ranking *ranking) {
    ranking->size = 0;
    ranking->bar = -INFINITY;
}

LMS_HOT void lms_offer(lms_ranking *ranking, uint32_t word, float logprob) {
    if (logprob >= ranking->bar) lms_ranking_admit(ranking, word, logprob);
}

#endif
