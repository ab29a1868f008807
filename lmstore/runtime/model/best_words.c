/* The likeliest next words that have a prefix. */
#include "base/allocation.h"
#include "model/predictor.h"

lms_status lms_rank_with(const lms_model *model, const lms_scorer *scorer, const void *state,
                         lms_bytes start, lms_ranked *best, size_t capacity, size_t *found) {
    if (!found || (start.size && !start.data) || (capacity && !best)) return LMS_ERROR_ARGUMENT;
    lms_ranking ranking = {best, 0, capacity, -INFINITY};
    lms_candidates candidates = {NULL, 0, start};
    uint32_t *ids = NULL;
    *found = 0;
    if (!capacity) return LMS_OK;
    if (start.size) {
        if (!model->info.has_words) return LMS_ERROR_NO_WORDS;
        candidates.count = lms_vocabulary_starting_with(&model->vocabulary, start, NULL);
        if (!candidates.count) return LMS_OK;
        candidates.words = ids = lms_allocate(&model->allocator, 4 * (uint64_t)candidates.count);
        if (!ids) return LMS_ERROR_MEMORY;
        lms_vocabulary_starting_with(&model->vocabulary, start, ids);
    }
    lms_status status = scorer->methods.rank(scorer, state, candidates, &ranking);
    lms_release(&model->allocator, ids);
    lms_ranking_sort(&ranking);
    *found = ranking.size;
    return status;
}

lms_status lms_top(const lms_model *model, const lms_state *state, const char *prefix,
                   size_t prefix_length, lms_ranked *best, size_t capacity, size_t *found) {
    if (!model || !state) return LMS_ERROR_ARGUMENT;
    lms_bytes start = {(const uint8_t *)prefix, prefix_length};
    return lms_rank_with(model, model->plain, state, start, best, capacity, found);
}
