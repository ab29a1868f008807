/* A mixed-order Markov model, whose matrix k predicts from the word k back. A row's value is the
 * chance of stopping at it, and its weight is the share of that which goes to the base. */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct mixed_order_component {
    lms_component component;
    size_t count;
    const lms_trie *matrices[LMS_MAX_REACH];
} mixed_order_component;

typedef struct weighted_row {
    lms_context row;
    double weight;
} weighted_row;

static void mixed_order_open(lms_component *component, const lms_opening *opening) {
    mixed_order_component *model = (mixed_order_component *)component;
    lms_component_in(opening, lms_packed_get(opening->described, "base"), component);
    lms_packed list = lms_list_for(opening, "matrices", LMS_MAX_ORDER - 1);
    while (model->count < list.number) {
        model->matrices[model->count++] =
            lms_trie_in(opening, lms_packed_take(&list.body), 2, component->vocabulary_size);
    }
    component->reach = LMS_MAX(component->reach, (uint32_t)model->count);
    component->order = LMS_MAX(component->order, (uint32_t)model->count + 1);
}

LMS_HOT float matrix_row(const mixed_order_component *model, const lms_past *past, size_t k,
                         lms_context *row) {
    const lms_trie *matrix = model->matrices[k];
    return matrix->walk.root(matrix, past->recent[k] == LMS_MISSING ? LMS_BOS : past->recent[k],
                             row);
}

/* Returns the weight that is left for the base. */
static double weigh_rows(const mixed_order_component *model, const lms_past *past,
                         weighted_row *rows) {
    double looking = 1;
    double left = 0;
    for (size_t k = 0; k < model->count; k++) {
        float value = matrix_row(model, past, k, &rows[k].row);
        double stop = k + 1 < model->count ? looking * lms_linear(value) : looking;
        double passed = stop * lms_linear(rows[k].row.backoff);
        rows[k].weight = stop - passed;
        left += passed;
        looking -= stop;
    }
    return left;
}

static void mixed_order_expect(const lms_component *component, const void *states,
                               const lms_event *event) {
    const mixed_order_component *model = (const mixed_order_component *)component;
    for (size_t k = 0; k < model->count; k++) {
        const lms_trie *matrix = model->matrices[k];
        lms_context row;
        matrix_row(model, event->past, k, &row);
        matrix->walk.expect_child(matrix, 1, &row, event->word);
        if (event->moves) matrix->walk.expect_root(matrix, event->word);
    }
    (void)states;
}

static double mixed_order_predict(const lms_component *component, void *states,
                                  const lms_event *event, lms_verdict *verdict) {
    const mixed_order_component *model = (const mixed_order_component *)component;
    weighted_row rows[LMS_MAX_REACH];
    size_t count = model->count;
    double total = weigh_rows(model, event->past, rows);
    total *= lms_predict(component->base, states, event, verdict);
    verdict->matched = 1;
    for (size_t k = 0; k < count; k++) {
        float logprob;
        if (!lms_lists(model->matrices[k], 1, &rows[k].row, event->word, &logprob)) continue;
        total += rows[k].weight * lms_linear(logprob);
        verdict->matched = (uint8_t)component->order;
    }
    return total;
}

static bool mixed_order_add_to(const lms_component *component, void *states, double weight,
                               const lms_sum *sum) {
    const mixed_order_component *model = (const mixed_order_component *)component;
    weighted_row rows[LMS_MAX_REACH];
    size_t count = model->count;
    bool is_added =
        lms_add_to(component->base, states, weight * weigh_rows(model, sum->past, rows), sum);
    for (size_t k = 0; is_added && k < count; k++) {
        is_added =
            lms_add_row(model->matrices[k], 1, rows[k].row, weight * rows[k].weight, sum->out);
    }
    return is_added;
}

const lms_kind *lms_mixed_order_kind(void) {
    static const lms_kind kind = {
        .name = "mixed-order",
        .size = sizeof(mixed_order_component),
        .open = mixed_order_open,
        .expect = mixed_order_expect,
        .predict = mixed_order_predict,
        .add_to = mixed_order_add_to,
    };
    return &kind;
}

#endif
