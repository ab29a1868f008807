/* Serve the calls that take an lms_state, for a model whose own states do not fit one. The state
 * lists the words so far, and each call feeds them to a new predictor. */
#include "model/predictor.h"

#ifndef LMS_NO_RECIPES

enum { MOST_REPLAYED = sizeof(lms_state) / 4 - 1 };

typedef struct word_list {
    uint32_t count; /* above MOST_REPLAYED once a word that matters has been lost */
    uint32_t words[MOST_REPLAYED];
} word_list;

static const lms_scorer *served_by(const lms_scorer *replay) {
    return ((const lms_model *)replay->owner)->scorer;
}

static void add_to_list(const lms_scorer *replay, word_list *list, uint32_t word) {
    bool remembers = served_by(replay)->states->remembers;
    if (!remembers && word == LMS_BOS) memset(list, 0, sizeof *list);
    if (!remembers && list->count > replay->order) {
        list->count = replay->order;
        memmove(list->words, list->words + 1, 4 * (size_t)list->count);
    }
    if (list->count < MOST_REPLAYED) list->words[list->count] = word;
    list->count = LMS_MIN(list->count, MOST_REPLAYED) + 1;
}

/* Close the predictor whether or not this succeeds. */
static lms_status replay_words(const lms_scorer *replay, const word_list *list,
                               lms_predictor **predictor) {
    const lms_scorer *scorer = served_by(replay);
    float logprobs[MOST_REPLAYED];
    uint8_t matched[MOST_REPLAYED];
    *predictor = NULL;
    if (list->count > MOST_REPLAYED) return LMS_ERROR_RECIPE;
    if (lms_predictor_open(replay->owner, predictor) != LMS_OK) return LMS_ERROR_MEMORY;
    lms_predictor_reset(*predictor, 0);
    scorer->methods.run(scorer, (*predictor)->state, list->words, list->count, logprobs, matched);
    return lms_predictor_status(*predictor);
}

static void replay_start_sentence(const lms_scorer *replay, void *state) {
    add_to_list(replay, state, LMS_BOS);
}

static float replay_advance(const lms_scorer *replay, void *state, uint32_t word,
                            uint8_t *matched) {
    const lms_scorer *scorer = served_by(replay);
    lms_predictor *predictor;
    float logprob = NAN;
    *matched = 0;
    if (replay_words(replay, state, &predictor) == LMS_OK) {
        logprob = scorer->methods.advance(scorer, predictor->state, word, matched);
        if (lms_predictor_status(predictor) != LMS_OK) logprob = NAN;
    }
    lms_predictor_close(predictor);
    add_to_list(replay, state, word);
    return logprob;
}

static lms_status replay_fill(const lms_scorer *replay, const void *state, float *logprobs) {
    const lms_scorer *scorer = served_by(replay);
    lms_predictor *predictor;
    lms_status status = replay_words(replay, state, &predictor);
    if (status == LMS_OK) status = scorer->methods.fill(scorer, predictor->state, logprobs);
    lms_predictor_close(predictor);
    return status;
}

static lms_status replay_rank(const lms_scorer *replay, const void *state,
                              lms_candidates candidates, lms_ranking *ranking) {
    const lms_scorer *scorer = served_by(replay);
    lms_predictor *predictor;
    lms_status status = replay_words(replay, state, &predictor);
    if (status == LMS_OK)
        status = scorer->methods.rank(scorer, predictor->state, candidates, ranking);
    lms_predictor_close(predictor);
    return status;
}

void lms_serve_plain_states(lms_model *model) {
    const lms_scorer *scorer = model->plain = model->scorer;
    if (!scorer->states->remembers && scorer->state_size <= sizeof(lms_state)) return;
    lms_scorer *replay = &model->replay;
    replay->methods = (lms_scorer_methods){
        lms_start_plainly,  replay_start_sentence, replay_advance, lms_peek_at_copy,
        lms_expect_nothing, lms_run_by_steps,      replay_fill,    replay_rank};
    replay->states = lms_plain_states();
    replay->owner = model;
    replay->allocator = scorer->allocator;
    replay->state_size = sizeof(lms_state);
    replay->order = scorer->order;
    replay->vocabulary_size = scorer->vocabulary_size;
    model->plain = replay;
}

#endif
