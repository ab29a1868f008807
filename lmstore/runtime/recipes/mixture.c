/* The weighted mean of the parts that are not silent. With a gate, each weight is scaled by exp of
 * a sum of its rows: one for the last word, and one for each cue of each part. */
#include "recipes/recipe.h"

#include "base/lanes.h"

#ifndef LMS_NO_RECIPES

#define MOST_LOGIT 20.0F

typedef struct mixture_component {
    lms_component component;
    size_t count;
    const lms_component *members[LMS_MOST_MIXED];
    double weights[LMS_MOST_MIXED];
    const uint8_t *gate;
} mixture_component;

static void mixture_open(lms_component *component, const lms_opening *opening) {
    mixture_component *mixture = (mixture_component *)component;
    lms_packed parts = lms_list_for(opening, "components", LMS_MOST_MIXED);
    lms_packed weights = lms_list_for(opening, "weights", LMS_MOST_MIXED);
    lms_require(opening, parts.number && parts.number == weights.number);
    for (; lms_is_sound(opening) && mixture->count < parts.number; mixture->count++) {
        size_t i = mixture->count;
        mixture->weights[i] = lms_real_in(opening, lms_packed_take(&weights.body), "weights");
        mixture->members[i] = lms_component_in(opening, lms_packed_take(&parts.body), component);
    }
    if (!lms_has_key(opening, "gate")) return;
    uint64_t rows = LMS_GATE_WORD_ROWS + (uint64_t)mixture->count * 2 * LMS_CUE_VALUES;
    lms_values gate = lms_values_for(opening, "gate", rows * mixture->count);
    lms_require(opening, gate.codebook.bits == 32);
    mixture->gate = gate.data;
    component->reach = LMS_MAX(component->reach, 1);
}

LMS_HOT float gate_value(const uint8_t *row, size_t column) {
    return lms_as_float(lms_entry32(row, column));
}

LMS_HOT float gate_factor(float logit) {
    return expf(LMS_MIN(LMS_MAX(logit, -MOST_LOGIT), MOST_LOGIT));
}

static void apply_gate(const mixture_component *mixture, const lms_past *past,
                       const lms_verdict *verdicts, double *weights) {
    size_t count = mixture->count;
    const uint8_t *rows[1 + 2 * LMS_MOST_MIXED];
    rows[0] = mixture->gate + 4 * count * lms_gate_row(*past->recent);
    for (size_t cue = 0; cue < 2 * count; cue++) {
        size_t row = LMS_GATE_WORD_ROWS + cue * LMS_CUE_VALUES + verdicts[cue / 2].cues[cue % 2];
        rows[1 + cue] = mixture->gate + 4 * count * row;
    }
    size_t column = 0;
    /* The array's spare bytes let four columns run up to two past the end of a row. */
    while (column + 2 <= count) {
        float logits[LMS_LANES] = {0, 0, 0, 0};
        for (size_t row = 0; row <= 2 * count; row++) {
            for (size_t i = 0; i < LMS_LANES; i++) logits[i] += gate_value(rows[row], column + i);
        }
        for (size_t i = 0; i < LMS_LANES && column < count; i++)
            weights[column++] *= gate_factor(logits[i]);
    }
    if (column == count) return;
    float logit = 0;
    for (size_t row = 0; row <= 2 * count; row++) logit += gate_value(rows[row], column);
    weights[column] *= gate_factor(logit);
}

/* The mixture's probability, and the parts' weights here, which sum to 1 or to 0. */
static double consult_parts(const mixture_component *mixture, void *states, const lms_event *event,
                            double *weights, lms_verdict *verdict) {
    lms_verdict verdicts[LMS_MOST_MIXED];
    double probabilities[LMS_MOST_MIXED];
    size_t count = mixture->count;
    verdicts[0] = LMS_NO_VERDICT;
    /* Last first: caches come last, and their work hides the others' cache misses. */
    for (size_t i = count; i--;) {
        verdicts[i] = LMS_NO_VERDICT;
        probabilities[i] = lms_predict(mixture->members[i], states, event, &verdicts[i]);
        weights[i] = verdicts[i].is_silent ? 0 : mixture->weights[i];
    }
    if (mixture->gate) apply_gate(mixture, event->past, verdicts, weights);
    double total = 0;
    for (size_t i = 0; i < count; i++) total += weights[i];
    *verdict = verdicts[0];
    verdict->is_silent = !(total > 0);
    double scale = total > 0 ? 1 / total : 0;
    double mixed = 0;
    for (size_t i = 0; i < count; i++) {
        weights[i] *= scale;
        mixed += weights[i] * probabilities[i];
    }
    return mixed;
}

static double mixture_predict(const lms_component *component, void *states, const lms_event *event,
                              lms_verdict *verdict) {
    double weights[LMS_MOST_MIXED];
    return consult_parts((const mixture_component *)component, states, event, weights, verdict);
}

static bool mixture_add_to(const lms_component *component, void *states, double weight,
                           const lms_sum *sum) {
    const mixture_component *mixture = (const mixture_component *)component;
    double weights[LMS_MOST_MIXED];
    size_t count = mixture->count;
    /* Any word will do: weights do not depend on it. */
    lms_event event = {sum->past, LMS_EOS, false};
    lms_verdict unused;
    consult_parts(mixture, states, &event, weights, &unused);
    for (size_t i = 0; i < count; i++) {
        if (weights[i] == 0) continue;
        if (!lms_add_to(mixture->members[i], states, weight * weights[i], sum)) return false;
    }
    return true;
}

const lms_kind *lms_mixture_kind(void) {
    static const lms_kind kind = {
        .name = "mixture",
        .size = sizeof(mixture_component),
        .open = mixture_open,
        .predict = mixture_predict,
        .add_to = mixture_add_to,
    };
    return &kind;
}

#endif
