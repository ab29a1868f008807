/* The scorer's functions for a recipe. */
#include "recipes/recipe.h"

#ifndef LMS_NO_RECIPES

#define RECIPE_NEVER (-99.0F)
/* log2 is several times faster than log10. */
#define RECIPE_LOG10_OF_2 0.30102999566398120

LMS_HOT const lms_recipe *as_recipe(const lms_scorer *scorer) { return (const lms_recipe *)scorer; }

/* Only an event that `moves` writes through these. */
LMS_HOT uint32_t *recent_in(const lms_recipe *recipe, const void *state) {
    return (void *)((uint8_t *)state + recipe->recent_at);
}

LMS_HOT void *parts_in(const lms_recipe *recipe, const void *state) {
    return (uint8_t *)state + recipe->parts_at;
}

static void look_back(const lms_recipe *recipe, const void *state, lms_past *past) {
    past->recent = recent_in(recipe, state);
    past->count = past->skipped = 0;
    past->has_failed = false;
    if (!recipe->root->window) return;
    const lms_history *history = state;
    lms_batches batches = lms_first_batch(history);
    past->skipped = LMS_CHUNK_WORDS - (size_t)history->fresh;
    past->runs[0] = history->newest;
    for (size_t run = 1; lms_next_batch(&batches); run++) past->runs[run] = batches.words;
    past->count = history->window - batches.left;
}

static void remember_with_tags(const lms_recipe *recipe, lms_history *history, uint32_t word) {
    lms_chunk *chunk = lms_remember(history, word, recipe->lane_count, &recipe->scorer.allocator);
    for (size_t lane = 0; chunk && lane < recipe->lane_count; lane++) {
        uint32_t *tags = chunk->words + (lane + 1) * LMS_CHUNK_WORDS;
        for (size_t i = 0; i < LMS_CHUNK_WORDS; i++) {
            tags[i] = lms_number_at(&recipe->lanes[lane], chunk->words[i]);
        }
    }
}

static void clear_sentence(const lms_recipe *recipe, void *state) {
    for (size_t i = 0; i < recipe->root->reach; i++) recent_in(recipe, state)[i] = LMS_MISSING;
    memset(parts_in(recipe, state), 0, recipe->root->state_size);
}

static void recipe_start_document(const lms_scorer *scorer, void *state) {
    const lms_recipe *recipe = as_recipe(scorer);
    if (recipe->root->window) {
        lms_forget(state);
        ((lms_history *)state)->window = recipe->root->window;
    }
    clear_sentence(recipe, state);
}

/* Move the states that `predict` has not, and then the sentence's last words. */
static void move_past(const lms_recipe *recipe, void *state, const lms_event *event) {
    const lms_component *moving[LMS_MOST_COMPONENTS];
    size_t count = 0;
    for (size_t i = 0; i < recipe->components.count; i++) {
        if (recipe->components.items[i]->kind->move) moving[count++] = recipe->components.items[i];
    }
    for (size_t step = 0; count; step++) {
        size_t left = 0;
        for (size_t i = 0; i < count; i++) {
            const lms_component *component = moving[i];
            moving[left] = component;
            left += component->kind->move(component, parts_in(recipe, state), event, step);
        }
        count = left;
    }
    uint32_t *recent = recent_in(recipe, state);
    for (size_t i = recipe->root->reach; i--;) recent[i] = i ? recent[i - 1] : event->word;
}

static void recipe_start_sentence(const lms_scorer *scorer, void *state) {
    const lms_recipe *recipe = as_recipe(scorer);
    lms_past past;
    lms_event event = {&past, LMS_BOS, true};
    past.recent = recent_in(recipe, state);
    clear_sentence(recipe, state);
    for (size_t i = 0; i < recipe->components.count; i++) {
        const lms_component *component = recipe->components.items[i];
        if (!component->kind->start_sentence) continue;
        component->kind->start_sentence(component, parts_in(recipe, state));
    }
    move_past(recipe, state, &event);
}

static double consult_root(const lms_recipe *recipe, const void *state, const lms_event *event,
                           lms_verdict *verdict) {
    /* The hint comes first, so that laying out the history hides the cache misses. */
    event->past->recent = recent_in(recipe, state);
    for (size_t i = 0; i < recipe->components.count; i++) {
        const lms_component *component = recipe->components.items[i];
        if (component->kind->expect)
            component->kind->expect(component, parts_in(recipe, state), event);
    }
    look_back(recipe, state, event->past);
    *verdict = LMS_NO_VERDICT;
    return lms_predict(recipe->root, parts_in(recipe, state), event, verdict);
}

double lms_recipe_step(const lms_recipe *recipe, void *state, uint32_t word, lms_verdict *verdict) {
    lms_past past;
    lms_event event = {&past, word, true};
    double probability = consult_root(recipe, state, &event, verdict);
    move_past(recipe, state, &event);
    if (recipe->root->window && word != LMS_BOS) remember_with_tags(recipe, state, word);
    if (past.has_failed) ((lms_history *)state)->has_failed = true;
    return probability;
}

static float score_of(double probability, uint32_t word) {
    if (!(probability > 1e-99) || word == LMS_BOS) return RECIPE_NEVER;
    return (float)(log2(probability) * RECIPE_LOG10_OF_2);
}

static float recipe_advance(const lms_scorer *scorer, void *state, uint32_t word,
                            uint8_t *matched) {
    lms_verdict verdict;
    double probability = lms_recipe_step(as_recipe(scorer), state, word, &verdict);
    *matched = verdict.matched;
    return score_of(probability, word);
}

static float recipe_peek(const lms_scorer *scorer, const void *state, uint32_t word) {
    lms_past past;
    lms_event event = {&past, word, false};
    lms_verdict verdict;
    float score = score_of(consult_root(as_recipe(scorer), state, &event, &verdict), word);
    return past.has_failed ? NAN : score;
}

bool lms_recipe_add_to(const lms_recipe *recipe, const void *state, lms_sum sum) {
    lms_past past;
    look_back(recipe, state, &past);
    sum.past = &past;
    return lms_add_to(recipe->root, parts_in(recipe, state), 1, &sum) && !past.has_failed;
}

static lms_status recipe_fill(const lms_scorer *scorer, const void *state, float *logprobs) {
    lms_sum whole = {NULL, logprobs, 0, {NULL, scorer->vocabulary_size, {NULL, 0}}};
    memset(logprobs, 0, 4 * (size_t)scorer->vocabulary_size);
    if (!lms_recipe_add_to(as_recipe(scorer), state, whole)) return LMS_ERROR_MEMORY;
    for (size_t word = 0; word < scorer->vocabulary_size; word++) {
        float sum = logprobs[word];
        logprobs[word] = sum > 0 ? (float)(log2f(sum) * RECIPE_LOG10_OF_2) : RECIPE_NEVER;
    }
    logprobs[LMS_BOS] = RECIPE_NEVER;
    return LMS_OK;
}

/* A loaded history has no tags, so its words are remembered anew. */
static lms_status recipe_adopt(const lms_scorer *scorer, void *state) {
    const lms_recipe *recipe = as_recipe(scorer);
    lms_history *history = state;
    lms_past past;
    if (recipe->root->window && history->window != recipe->root->window) return LMS_ERROR_STATE;
    look_back(recipe, state, &past);
    for (size_t i = 0; i < recipe->root->reach; i++) {
        uint32_t word = past.recent[i];
        if (word >= scorer->vocabulary_size && word != LMS_MISSING) return LMS_ERROR_STATE;
    }
    for (size_t place = 0; place < past.count; place++) {
        if (lms_word_at(&past, place) >= scorer->vocabulary_size) return LMS_ERROR_STATE;
    }
    if (!recipe->lane_count) return LMS_OK;
    lms_history tagged = {{NULL, NULL}, history->window, 0, history->next, 0, false, {0}};
    for (size_t place = past.count; place--;) {
        remember_with_tags(recipe, &tagged, lms_word_at(&past, place));
    }
    bool has_failed = tagged.has_failed;
    lms_forget(has_failed ? &tagged : history);
    if (has_failed) return LMS_ERROR_MEMORY;
    *history = tagged;
    return LMS_OK;
}

void lms_recipe_set_methods(lms_recipe *recipe) {
    const lms_component *root = recipe->root;
    lms_scorer *scorer = &recipe->scorer;
    recipe->recent_at = root->window ? sizeof(lms_history) : 0;
    recipe->parts_at = recipe->recent_at + 4 * (size_t)root->reach;
    scorer->order = root->order;
    scorer->state_size = recipe->parts_at + root->state_size;
    scorer->states = root->window ? lms_history_states() : lms_plain_states();
    scorer->adopt = recipe_adopt;
    scorer->methods = (lms_scorer_methods){
        recipe_start_document, recipe_start_sentence, recipe_advance, recipe_peek,
        lms_expect_nothing,    lms_run_by_steps,      recipe_fill,    lms_recipe_rank};
}

#endif
