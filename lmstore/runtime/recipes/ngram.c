/* An ordinary back-off model, as one component of a recipe. */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct ngram_component {
    lms_component component;
    const lms_trie *table;
} ngram_component;

LMS_HOT const lms_scorer *ngram_scorer(const lms_component *component) {
    return &((const ngram_component *)component)->table->scorer;
}

static void ngram_open(lms_component *component, const lms_opening *opening) {
    const lms_trie *table = ((ngram_component *)component)->table = lms_trie_in(
        opening, lms_packed_get(opening->described, "table"), 0, component->vocabulary_size);
    if (!table) return;
    component->order = table->scorer.order;
    component->state_size = table->scorer.state_size;
}

static void ngram_start_sentence(const lms_component *component, void *states) {
    const lms_scorer *scorer = ngram_scorer(component);
    scorer->methods.start_sentence(scorer, lms_own_state(component, states));
}

static void ngram_expect(const lms_component *component, const void *states,
                         const lms_event *event) {
    const lms_scorer *scorer = ngram_scorer(component);
    scorer->methods.expect(scorer, lms_own_state(component, states), event->word);
}

static double ngram_predict(const lms_component *component, void *states, const lms_event *event,
                            lms_verdict *verdict) {
    const lms_scorer *scorer = ngram_scorer(component);
    const lms_context *contexts = lms_own_state(component, states);
    size_t length = 0;
    while (length + 1 < scorer->order && contexts[length].size) length++;
    if (length) lms_judge_context(verdict, lms_as_trie(scorer), length, &contexts[length - 1]);
    uint32_t word = event->word;
    return lms_linear(event->moves
                          ? scorer->methods.advance(scorer, lms_own_state(component, states), word,
                                                    &verdict->matched)
                          : scorer->methods.peek(scorer, lms_own_state(component, states), word));
}

static bool ngram_add_to(const lms_component *component, void *states, double weight,
                         const lms_sum *sum) {
    const lms_scorer *scorer = ngram_scorer(component);
    float *logprobs = lms_allocate(component->allocator, 4 * (uint64_t)scorer->vocabulary_size);
    bool is_filled = logprobs && scorer->methods.fill(scorer, lms_own_state(component, states),
                                                      logprobs) == LMS_OK;
    for (size_t word = 0; is_filled && word < scorer->vocabulary_size; word++) {
        lms_add_part(sum->out, word, weight * lms_linear(logprobs[word]));
    }
    lms_release(component->allocator, logprobs);
    return is_filled;
}

static bool ngram_bound(const lms_component *component, void *states, double weight,
                        const lms_sum *sum) {
    const lms_scorer *scorer = ngram_scorer(component);
    /* A distribution has no more words than this above the bar, with room for quantising. */
    size_t capacity = (size_t)LMS_MIN(2 / sum->least, (double)sum->words.count) + 1;
    lms_ranking best = {lms_allocate(component->allocator, sizeof(lms_ranked) * (uint64_t)capacity),
                        0, capacity, (float)log10(sum->least)};
    bool is_ranked = best.heap && scorer->methods.rank(scorer, lms_own_state(component, states),
                                                       sum->words, &best) == LMS_OK;
    for (size_t i = 0; is_ranked && i < best.size; i++) {
        lms_add_part(sum->out, best.heap[i].word, weight * lms_linear(best.heap[i].logprob));
    }
    lms_release(component->allocator, best.heap);
    return is_ranked && (best.size < capacity || ngram_add_to(component, states, weight, sum));
}

const lms_kind *lms_ngram_kind(void) {
    static const lms_kind kind = {
        .name = "ngram",
        .size = sizeof(ngram_component),
        .open = ngram_open,
        .start_sentence = ngram_start_sentence,
        .expect = ngram_expect,
        .predict = ngram_predict,
        .add_to = ngram_add_to,
        .bound = ngram_bound,
    };
    return &kind;
}

#endif
