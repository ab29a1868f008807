/* An aggregate Markov model: P(w | v) is the sum of P(w | c) P(c | v) over soft classes. */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct aggregate_component {
    lms_component component;
    size_t classes;
    lms_values entering, emitting; /* each has a row for each word */
} aggregate_component;

static void aggregate_open(lms_component *component, const lms_opening *opening) {
    aggregate_component *model = (aggregate_component *)component;
    model->classes = lms_whole_for(opening, "classes", 1, UINT16_MAX);
    uint64_t length = (uint64_t)model->classes * component->vocabulary_size;
    model->entering = lms_values_for(opening, "entering", length);
    model->emitting = lms_values_for(opening, "emitting", length);
    component->reach = 1;
    component->order = 2;
}

static double aggregate_probability(const aggregate_component *model, const lms_past *past,
                                    uint32_t word) {
    uint64_t row =
        (uint64_t)model->classes * (*past->recent == LMS_MISSING ? LMS_UNK : *past->recent);
    uint64_t column = (uint64_t)model->classes * word;
    float sums[4] = {0, 0, 0, 0};
    size_t c = 0;
    if (model->entering.codebook.bits == 32 && model->emitting.codebook.bits == 32) {
        const uint8_t *entering = model->entering.data + 4 * row;
        const uint8_t *emitting = model->emitting.data + 4 * column;
        for (; c + 4 <= model->classes; c += 4) {
            for (size_t lane = 0; lane < 4; lane++) {
                sums[lane] += lms_as_float(lms_entry32(entering, c + lane)) *
                              lms_as_float(lms_entry32(emitting, c + lane));
            }
        }
    }
    for (; c < model->classes; c++) {
        sums[0] +=
            lms_value_at(&model->entering, row + c) * lms_value_at(&model->emitting, column + c);
    }
    return sums[0] + sums[1] + sums[2] + sums[3];
}

static void fetch_row(const lms_values *values, uint64_t word, uint64_t classes) {
    uint64_t row_bits = classes * values->codebook.bits;
    for (uint64_t byte = word * row_bits / 8; byte < (word + 1) * row_bits / 8 + 64; byte += 64) {
        lms_prefetch(values->data, byte);
    }
}

static void aggregate_expect(const lms_component *component, const void *states,
                             const lms_event *event) {
    const aggregate_component *model = (const aggregate_component *)component;
    fetch_row(&model->emitting, event->word, model->classes);
    if (event->moves) fetch_row(&model->entering, event->word, model->classes);
    (void)states;
}

static double aggregate_predict(const lms_component *component, void *states,
                                const lms_event *event, lms_verdict *verdict) {
    (void)states;
    verdict->matched = 2;
    verdict->cues[0] = (uint8_t)lms_bit_length(*event->past->recent);
    return aggregate_probability((const aggregate_component *)component, event->past, event->word);
}

static bool aggregate_add_to(const lms_component *component, void *states, double weight,
                             const lms_sum *sum) {
    const aggregate_component *model = (const aggregate_component *)component;
    for (size_t i = 0; i < sum->words.count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        lms_add_part(sum->out, word, weight * aggregate_probability(model, sum->past, word));
    }
    (void)states;
    return true;
}

const lms_kind *lms_aggregate_kind(void) {
    static const lms_kind kind = {
        .name = "aggregate",
        .size = sizeof(aggregate_component),
        .open = aggregate_open,
        .expect = aggregate_expect,
        .predict = aggregate_predict,
        .add_to = aggregate_add_to,
    };
    return &kind;
}

#endif
