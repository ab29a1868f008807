/* The listed n-grams keep their probabilities, and every other word gets a weight times the base's.
 */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct backoff_component {
    lms_component component;
    const lms_trie *table;
    uint32_t length; /* of its contexts */
} backoff_component;

static void backoff_open(lms_component *component, const lms_opening *opening) {
    backoff_component *model = (backoff_component *)component;
    lms_component_in(opening, lms_packed_get(opening->described, "base"), component);
    model->table = lms_trie_in(opening, lms_packed_get(opening->described, "table"), 0,
                               component->vocabulary_size);
    if (!model->table) return;
    model->length = model->table->scorer.order - 1;
    lms_require(opening, model->length > 0);
    component->reach = LMS_MAX(component->reach, model->length);
    component->order = LMS_MAX(component->order, model->length + 1);
}

static lms_context backoff_context(const backoff_component *model, const lms_past *past) {
    const lms_context none = {0, 0, 0};
    const lms_trie *table = model->table;
    lms_context context = none;
    for (size_t depth = 0; depth < model->length; depth++) {
        uint32_t word = past->recent[model->length - 1 - depth];
        lms_context shorter = context;
        float unused;
        if (word == LMS_MISSING) return none;
        if (!depth) {
            table->walk.root(table, word, &context);
        } else if (table->walk.child(table, depth, &shorter, word, &unused, &context) ==
                   LMS_NOWHERE) {
            return none;
        }
    }
    return context;
}

static void backoff_expect(const lms_component *component, const void *states,
                           const lms_event *event) {
    const lms_trie *table = ((const backoff_component *)component)->table;
    if (event->moves) table->walk.expect_root(table, event->word);
    (void)states;
}

static double backoff_predict(const lms_component *component, void *states, const lms_event *event,
                              lms_verdict *verdict) {
    const backoff_component *model = (const backoff_component *)component;
    const lms_component *base = component->base;
    lms_context context = backoff_context(model, event->past);
    float logprob = 0;
    bool is_listed = lms_lists(model->table, model->length, &context, event->word, &logprob);
    double lower = !is_listed || base->state_size ? lms_predict(base, states, event, verdict) : 0;
    lms_judge_context(verdict, model->table, context.size > 0, &context);
    uint32_t order = component->order;
    verdict->matched = (uint8_t)(is_listed ? order : LMS_MIN(verdict->matched, order - 1));
    return is_listed ? lms_linear(logprob) : lms_linear(context.backoff) * lower;
}

static bool backoff_add_to(const lms_component *component, void *states, double weight,
                           const lms_sum *sum) {
    const backoff_component *model = (const backoff_component *)component;
    size_t size = component->vocabulary_size;
    lms_context context = backoff_context(model, sum->past);
    float *own = lms_allocate_zeroed(component->allocator, 8 * (uint64_t)size);
    if (!own) return false;
    lms_sum lower = {sum->past, own + size, 0, sum->words};
    bool is_filled = lms_add_row(model->table, model->length, context, 1, own) &&
                     lms_add_to(component->base, states, lms_linear(context.backoff), &lower);
    for (size_t word = 0; is_filled && word < size; word++) {
        lms_add_part(sum->out, word, weight * (own[word] != 0 ? own[word] : own[size + word]));
    }
    lms_release(component->allocator, own);
    return is_filled;
}

static bool backoff_bound(const lms_component *component, void *states, double weight,
                          const lms_sum *sum) {
    const backoff_component *model = (const backoff_component *)component;
    lms_context context = backoff_context(model, sum->past);
    double left = lms_linear(context.backoff);
    lms_sum lower = {sum->past, sum->out, sum->least / LMS_MAX(left, 1), sum->words};
    return lms_add_row(model->table, model->length, context, weight, sum->out) &&
           lms_add_to(component->base, states, weight * left, &lower);
}

const lms_kind *lms_backoff_kind(void) {
    static const lms_kind kind = {
        .name = "backoff",
        .size = sizeof(backoff_component),
        .open = backoff_open,
        .expect = backoff_expect,
        .predict = backoff_predict,
        .add_to = backoff_add_to,
        .bound = backoff_bound,
    };
    return &kind;
}

#endif
