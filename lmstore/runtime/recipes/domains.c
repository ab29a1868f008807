/* The domains of recent significant words join the base: equally, with decay, or by probabilistic
 * union. */
#include "recipes/domain_counts.h"

#ifndef LMS_NO_RECIPES

typedef enum domain_combination { BY_EQUAL_SHARES, BY_DECAY, BY_UNION } domain_combination;

enum { MOST_IN_UNION = 10 };

typedef struct domains_component {
    lms_component component;
    lms_domain_text text;
    domain_combination combination;
    uint32_t most, span, factors;
    double weight, decay;
} domains_component;

/* The last different significant words. Their weights and the base's sum to 1. */
typedef struct active_domains {
    size_t count;
    uint32_t words[LMS_MOST_DOMAINS];
    double weights[LMS_MOST_DOMAINS];
    double base_weight;
} active_domains;

static void domains_open(lms_component *component, const lms_opening *opening) {
    static const char *const combinations[] = {"equal", "decay", "union", NULL};
    domains_component *model = (domains_component *)component;
    lms_domain_text *text = &model->text;
    lms_packed described = opening->described;
    lms_component_in(opening, lms_packed_get(described, "base"), component);
    text->length = lms_length_for(opening, "text", UINT32_MAX);
    text->words = lms_numbers_for(opening, "text", text->length);
    text->firsts = lms_numbers_for(opening, "firsts", (uint64_t)component->vocabulary_size + 1);
    text->edges = lms_numbers_for(opening, "edges", 2 * (uint64_t)text->firsts.most);
    lms_require(opening, text->words.most < component->vocabulary_size && text->length >= 2);
    model->combination = (domain_combination)lms_manifest_choice(
        opening->loader->outcome, described, "combine", combinations);
    model->most = lms_whole_for(opening, "domains", 1,
                                model->combination == BY_UNION ? MOST_IN_UNION : LMS_MOST_DOMAINS);
    model->factors = lms_whole_for(opening, "factors", 1, MOST_IN_UNION);
    model->span = lms_whole_for(opening, "window", 1, LMS_MAX_WINDOW);
    model->weight = lms_real_in(opening, lms_packed_get(described, "weight"), "weight");
    model->decay = lms_real_in(opening, lms_packed_get(described, "decay"), "decay");
    component->window = LMS_MAX(component->window, model->span);
    component->reach = LMS_MAX(component->reach, 2);
}

static void choose_domains(const domains_component *model, const lms_past *past,
                           active_domains *active) {
    bool decays = model->combination == BY_DECAY;
    size_t places = LMS_MIN(past->count, model->span);
    double total = 1;
    active->count = 0;
    for (size_t place = 0; place < places && active->count < model->most; place++) {
        uint32_t word = lms_word_at(past, place);
        if (!lms_has_domain(&model->text, word)) continue;
        size_t i = 0;
        while (i < active->count && active->words[i] != word) i++;
        if (i == active->count) active->words[i] = word, active->weights[active->count++] = 0;
        double weight = decays ? model->weight * exp(-((double)place + 1) / model->decay) : 0;
        active->weights[i] += weight;
        total += weight;
    }
    for (size_t i = 0; i < active->count; i++) {
        active->weights[i] =
            decays ? active->weights[i] / total : model->weight / (double)active->count;
    }
    active->base_weight = active->count && !decays ? 1 - model->weight : 1 / total;
}

/* The probabilistic sum of the products of every `factors` of the probabilities. */
static double union_of(const float *probabilities, size_t count, size_t factors) {
    unsigned present = 0;
    double total = 0;
    for (size_t i = 0; i < count; i++) present |= (unsigned)(probabilities[i] > 0) << i;
    if (lms_popcount(present) < factors) return 0;
    for (unsigned subset = present; subset; subset = (subset - 1) & present) {
        if (lms_popcount(subset) != factors) continue;
        double product = 1;
        for (size_t i = 0; i < count; i++) product *= subset >> i & 1 ? probabilities[i] : 1;
        total += product - total * product;
    }
    return total;
}

/* A table with each word's weighted probability first in its row. If it has no `words`, the base is
 * alone. */
static lms_domain_table combine_domains(const domains_component *model, lms_past *past,
                                        const active_domains *active) {
    const lms_domain_table none = {NULL, NULL, 0};
    size_t count = active->count;
    if (!count) return none;
    lms_domain_table table = lms_tabulate_domains(&model->text, active->words, count, past->recent,
                                                  model->component.allocator);
    past->has_failed |= !table.words;
    if (!table.words) return none;
    double total = 0;
    for (size_t slot = 0; slot < table.slots; slot++) {
        if (!table.words[slot]) continue;
        float *row = table.probabilities + slot * count;
        double value = 0;
        if (model->combination == BY_UNION) {
            value = union_of(row, count, LMS_MIN(model->factors, count));
        } else {
            for (size_t i = 0; i < count; i++) value += active->weights[i] * row[i];
        }
        *row = (float)value;
        total += *row;
    }
    if (!(total > 0)) {
        lms_release(model->component.allocator, table.words);
        return none;
    }
    double scale = (1 - active->base_weight) / total;
    for (size_t slot = 0; slot < table.slots; slot++) {
        table.probabilities[slot * count] = (float)(table.probabilities[slot * count] * scale);
    }
    return table;
}

static double domains_predict(const lms_component *component, void *states, const lms_event *event,
                              lms_verdict *verdict) {
    const domains_component *model = (const domains_component *)component;
    double plain = lms_predict(component->base, states, event, verdict);
    double mixed = 0;
    active_domains active;
    choose_domains(model, event->past, &active);
    if (model->combination != BY_UNION) {
        for (size_t i = 0; i < active.count; i++) {
            mixed += active.weights[i] * lms_domain_probability(&model->text, active.words[i],
                                                                event->past->recent, event->word);
        }
        return active.base_weight * plain + mixed;
    }
    lms_domain_table table = combine_domains(model, event->past, &active);
    if (!table.words) return plain;
    for (size_t slot = 0; slot < table.slots; slot++) {
        if (table.words[slot] == event->word + 1) mixed = table.probabilities[slot * active.count];
    }
    lms_release(component->allocator, table.words);
    return active.base_weight * plain + mixed;
}

static bool domains_add_to(const lms_component *component, void *states, double weight,
                           const lms_sum *sum) {
    const domains_component *model = (const domains_component *)component;
    active_domains active;
    choose_domains(model, sum->past, &active);
    lms_domain_table table = combine_domains(model, sum->past, &active);
    if (!table.words) return lms_add_to(component->base, states, weight, sum);
    for (size_t slot = 0; slot < table.slots; slot++) {
        if (!table.words[slot]) continue;
        lms_add_part(sum->out, table.words[slot] - 1,
                     weight * table.probabilities[slot * active.count]);
    }
    lms_release(component->allocator, table.words);
    return lms_add_to(component->base, states, weight * active.base_weight, sum);
}

const lms_kind *lms_domains_kind(void) {
    static const lms_kind kind = {
        .name = "domains",
        .size = sizeof(domains_component),
        .open = domains_open,
        .predict = domains_predict,
        .add_to = domains_add_to,
    };
    return &kind;
}

#endif
