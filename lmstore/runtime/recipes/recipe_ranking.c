/* A recipe's best next words, found without scoring all the others.
 *
 * The commonest candidates set a bar. The components then add up a bound for each word, leaving out
 * whatever is small beside the bar, and words are scored in the order of their bounds. */
#include "recipes/recipe.h"

#ifndef LMS_NO_RECIPES

enum {
    SPARE_SEEDS = 4,
    /* Scoring one word costs about as much as this many words of a whole distribution. */
    PEEK_COST = 64,
    /* The bounds cost about as much as scoring this many. */
    BOUNDS_COST = 24
};

/* The share of the bar that a bound may fall short by, and a margin for the rounding of its sum. */
#define LEFT_OUT_SHARE 0.5
#define BOUND_MARGIN 1.002

static lms_status rank_one(const lms_scorer *scorer, const void *state, uint32_t word,
                           lms_ranking *ranking) {
    return lms_rank_by_peeking(scorer, state, (lms_candidates){&word, 1, {NULL, 0}}, ranking);
}

/* Rank the candidates with the lowest ids. `seeds` keeps them, and is empty beforehand. */
static lms_status rank_seeds(const lms_scorer *scorer, const void *state, const lms_sum *sum,
                             lms_ranking *seeds, lms_ranking *ranking) {
    size_t count = sum->words.words ? sum->words.count : seeds->capacity + 1;
    for (size_t i = 0; i < count; i++) {
        lms_offer(seeds, lms_summed_word(sum, i), -(float)lms_summed_word(sum, i));
    }
    lms_status status = LMS_OK;
    for (size_t i = 0; status == LMS_OK && i < seeds->size; i++) {
        status = rank_one(scorer, state, seeds->heap[i].word, ranking);
    }
    return status;
}

static float least_bound_to_enter(const lms_sum *sum, const lms_ranking *ranking) {
    return (float)(lms_linear(ranking->bar) / BOUND_MARGIN - sum->least);
}

/* `hopefuls` is empty beforehand. If it has too little room, the ranking is cleared. */
static lms_status rank_by_bounds(const lms_scorer *scorer, const void *state, const lms_sum *sum,
                                 lms_ranking *hopefuls, lms_ranking *ranking) {
    hopefuls->bar = least_bound_to_enter(sum, ranking);
    for (size_t i = 0; i < sum->words.count; i++) {
        lms_offer(hopefuls, lms_summed_word(sum, i), sum->out[lms_summed_word(sum, i)]);
    }
    lms_ranking_sort(hopefuls);
    for (size_t i = 0; i < hopefuls->size; i++) {
        if (hopefuls->heap[i].logprob < least_bound_to_enter(sum, ranking)) return LMS_OK;
        lms_status status = rank_one(scorer, state, hopefuls->heap[i].word, ranking);
        if (status != LMS_OK) return status;
    }
    if (hopefuls->size == hopefuls->capacity) lms_ranking_clear(ranking);
    return LMS_OK;
}

lms_status lms_recipe_rank(const lms_scorer *scorer, const void *state, lms_candidates candidates,
                           lms_ranking *ranking) {
    size_t size = scorer->vocabulary_size;
    size_t most_peeks = size / PEEK_COST + BOUNDS_COST;
    if (!candidates.words) candidates.count = size;
    if (ranking->capacity > most_peeks / 4 || size <= most_peeks) {
        return lms_rank_by_filling(scorer, state, candidates, ranking);
    }
    if (candidates.words && candidates.count <= ranking->capacity + SPARE_SEEDS + BOUNDS_COST) {
        return lms_rank_by_peeking(scorer, state, candidates, ranking);
    }
    lms_ranked *room = lms_allocate_zeroed(&scorer->allocator, sizeof *room * (uint64_t)most_peeks +
                                                                   4 * (uint64_t)size);
    if (!room) return LMS_ERROR_MEMORY;
    lms_sum sum = {NULL, (void *)(room + most_peeks), 0, candidates};
    lms_ranking seeds = {room, 0, ranking->capacity + SPARE_SEEDS, -INFINITY};
    lms_status status = rank_seeds(scorer, state, &sum, &seeds, ranking);
    sum.least = LEFT_OUT_SHARE * lms_linear(ranking->bar);
    if (status == LMS_OK && !lms_recipe_add_to((const lms_recipe *)scorer, state, sum))
        status = LMS_ERROR_MEMORY;
    for (size_t i = 0; i < seeds.size; i++) sum.out[seeds.heap[i].word] = -INFINITY;
    lms_ranking hopefuls = {room, 0, most_peeks, 0};
    if (status == LMS_OK) status = rank_by_bounds(scorer, state, &sum, &hopefuls, ranking);
    lms_release(&scorer->allocator, room);
    if (status != LMS_OK || ranking->size) return status;
    return lms_rank_by_filling(scorer, state, candidates, ranking);
}

#endif
