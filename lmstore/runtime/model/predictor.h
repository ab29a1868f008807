/* A predictor: a model, and one of its scorer's states. */
#ifndef LMS_PREDICTOR_H
#define LMS_PREDICTOR_H

#include "model/model.h"
#include "scoring/history.h"

/* A binding that keeps states of its own may make one of these round any of them. */
struct lms_predictor {
    const lms_model *model;
    void *state;
};

/* Put a copy of a state in place of the predictor's. */
LMS_SHARED lms_status lms_predictor_take(lms_predictor *predictor, const void *state);

/* best_words.c: lms_top for any of the model's scorers. */
LMS_SHARED lms_status lms_rank_with(const lms_model *model, const lms_scorer *scorer,
                                    const void *state, lms_bytes start, lms_ranked *best,
                                    size_t capacity, size_t *found);

#endif
