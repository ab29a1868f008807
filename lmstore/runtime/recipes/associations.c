/* The weighted mean, over the window's words, of what each makes likely: an entry of its row, plus
 * the row's weight times the unigram probability. */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

/* So many rows are fetched together, so that their cache misses overlap. */
enum { ROWS_AT_ONCE = 32 };

typedef struct associations_component {
    lms_component component;
    const lms_trie *matrix;
    lms_numbers weights;
} associations_component;

static void associations_open(lms_component *component, const lms_opening *opening) {
    associations_component *model = (associations_component *)component;
    component->window = lms_length_for(opening, "weights", LMS_MAX_WINDOW);
    model->weights = lms_numbers_for(opening, "weights", component->window);
    model->matrix = lms_trie_in(opening, lms_packed_get(opening->described, "matrix"), 2,
                                component->vocabulary_size);
}

static double associations_predict(const lms_component *component, void *states,
                                   const lms_event *event, lms_verdict *verdict) {
    const associations_component *model = (const associations_component *)component;
    const lms_trie *matrix = model->matrix;
    size_t count = LMS_MIN(event->past->count, component->window);
    double unigram = lms_linear(lms_unigram(matrix, event->word));
    double total = 0;
    double mixed = 0;
    for (size_t first = 0; first < count; first += ROWS_AT_ONCE) {
        lms_context rows[ROWS_AT_ONCE];
        size_t size = LMS_MIN(count - first, ROWS_AT_ONCE);
        for (size_t i = 0; i < size; i++) {
            matrix->walk.root(matrix, lms_word_at(event->past, first + i), &rows[i]);
            matrix->walk.expect_child(matrix, 1, &rows[i], event->word);
        }
        for (size_t i = 0; i < size; i++) {
            double weight = lms_number_at(&model->weights, first + i);
            float logprob;
            total += weight;
            mixed += weight * lms_linear(rows[i].backoff) * unigram;
            if (lms_lists(matrix, 1, &rows[i], event->word, &logprob))
                mixed += weight * lms_linear(logprob);
        }
    }
    (void)states;
    verdict->is_silent = total == 0;
    verdict->cues[0] = (uint8_t)lms_bit_length(count);
    return total > 0 ? mixed / total : 0;
}

static bool associations_add_to(const lms_component *component, void *states, double weight,
                                const lms_sum *sum) {
    const associations_component *model = (const associations_component *)component;
    const lms_trie *matrix = model->matrix;
    size_t count = LMS_MIN(sum->past->count, component->window);
    double total = 0;
    double left = 0;
    for (size_t place = 0; place < count; place++) total += lms_number_at(&model->weights, place);
    for (size_t place = 0; total > 0 && place < count; place++) {
        double share = weight * lms_number_at(&model->weights, place) / total;
        lms_context row;
        matrix->walk.root(matrix, lms_word_at(sum->past, place), &row);
        if (!lms_add_row(matrix, 1, row, share, sum->out)) return false;
        left += share * lms_linear(row.backoff);
    }
    for (size_t i = 0; i < sum->words.count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        lms_add_part(sum->out, word, left * lms_linear(lms_unigram(matrix, word)));
    }
    (void)states;
    return true;
}

const lms_kind *lms_associations_kind(void) {
    static const lms_kind kind = {
        .name = "associations",
        .size = sizeof(associations_component),
        .open = associations_open,
        .predict = associations_predict,
        .add_to = associations_add_to,
    };
    return &kind;
}

#endif
