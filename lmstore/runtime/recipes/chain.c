#include "recipes/chain.h"

#include "layouts/tiny.h"

#ifndef LMS_NO_RECIPES

/* Words from this id on are rare. */
enum { COMMON_WORDS = 1024 };

LMS_HOT const lms_chain *as_chain(const lms_component *component) {
    return (const lms_chain *)component;
}

/* Returns how many values its features can have. */
static uint64_t open_features(lms_chain *chain, const lms_opening *opening) {
    lms_packed list = lms_list_for(opening, "features", LMS_MAX_ORDER - 1);
    uint64_t values = 0;
    for (; chain->steps < list.number; chain->steps++) {
        lms_packed pair = lms_packed_take(&list.body);
        lms_packed distance = lms_packed_take(&pair.body);
        lms_packed is_class = lms_packed_take(&pair.body);
        if (pair.type != LMS_PACKED_LIST || distance.type != LMS_PACKED_WHOLE || !distance.number ||
            distance.number >= LMS_MAX_ORDER || is_class.type != LMS_PACKED_BOOLEAN) {
            return lms_manifest_refuse(opening->loader->outcome, "features");
        }
        lms_require(opening, !is_class.number || chain->classes.data);
        struct chain_feature feature = {(uint8_t)distance.number, is_class.number != 0};
        chain->features[chain->steps] = feature;
        chain->component.reach = LMS_MAX(chain->component.reach, feature.distance);
        uint64_t own =
            feature.is_class ? (uint64_t)chain->classes.most + 1 : chain->component.vocabulary_size;
        values = LMS_MAX(values, own);
    }
    return values;
}

static void chain_open(lms_component *component, const lms_opening *opening) {
    lms_chain *chain = (lms_chain *)component;
    uint32_t size = component->vocabulary_size;
    chain->predicts_class = lms_has_key(opening, "shares");
    if (chain->predicts_class || lms_has_key(opening, "classes")) {
        chain->classes = lms_numbers_for(opening, "classes", size);
    }
    if (chain->predicts_class) chain->shares = lms_values_for(opening, "shares", size);
    uint64_t targets = chain->predicts_class ? (uint64_t)chain->classes.most + 1 : size;
    uint64_t symbols = targets + open_features(chain, opening);
    chain->table = lms_trie_in(opening, lms_packed_get(opening->described, "table"),
                               (uint32_t)chain->steps + 1, symbols);
    if (!chain->table) return;
    chain->targets = (uint32_t)targets;
    if (chain->predicts_class) chain->rare_shares = lms_memory_for(opening, 4 * targets);
    component->order = component->reach + 1;
    component->state_size = chain->steps * (sizeof(lms_context) + (chain->table->is_tiny ? 4 : 0));
}

LMS_HOT uint32_t target_of(const lms_chain *chain, uint32_t word) {
    return chain->predicts_class ? lms_number_at(&chain->classes, word) : word;
}

LMS_HOT uint32_t symbol_of(const lms_chain *chain, size_t step, uint32_t word) {
    bool is_class = chain->features[step].is_class;
    return chain->targets + (is_class ? lms_number_at(&chain->classes, word) : word);
}

LMS_HOT float *scales_after(const lms_chain *chain, lms_context *contexts) {
    return (void *)(contexts + chain->steps);
}

LMS_HOT size_t chain_depth(const lms_chain *chain, const lms_context *contexts) {
    size_t depth = 0;
    while (depth < chain->steps && contexts[depth].size) depth++;
    return depth;
}

/* The symbol of a feature of the history that ends in the event's word, or LMS_NOWHERE. */
LMS_HOT uint32_t symbol_after(const lms_chain *chain, size_t step, const lms_event *event) {
    size_t distance = chain->features[step].distance;
    uint32_t word = distance == 1 ? event->word : event->past->recent[distance - 2];
    return word == LMS_MISSING ? LMS_NOWHERE : symbol_of(chain, step, word);
}

/* Each step finds one of the contexts that follow the word, the coarsest first. */
static bool chain_move(const lms_component *component, void *states, const lms_event *event,
                       size_t step) {
    const lms_chain *chain = as_chain(component);
    const lms_trie *table = chain->table;
    lms_context *contexts = lms_own_state(component, states);
    if (step >= chain->steps) return false;
    uint32_t place = symbol_after(chain, step, event);
    float unused;
    if (place != LMS_NOWHERE && step) {
        place =
            table->walk.child(table, step, &contexts[step - 1], place, &unused, &contexts[step]);
    } else if (place != LMS_NOWHERE) {
        table->walk.root(table, place, contexts);
    }
    if (place == LMS_NOWHERE) {
        for (; step < chain->steps; step++) {
            contexts[step] = (lms_context){0, 0, 0};
            if (table->is_tiny) scales_after(chain, contexts)[step] = 0;
        }
        return false;
    }
    if (table->is_tiny) scales_after(chain, contexts)[step] = lms_tiny_scale(table, step, place);
    if (step + 1 == chain->steps) return false;
    uint32_t next = symbol_after(chain, step + 1, event);
    if (next != LMS_NOWHERE) table->walk.expect_child(table, step + 1, &contexts[step], next);
    return true;
}

/* The target's probability. `depth` goes from that of the contexts to that which lists it. */
static double chain_back_off(const lms_chain *chain, const lms_context *contexts, uint32_t target,
                             size_t *depth) {
    const lms_trie *table = chain->table;
    float logprob = 0;
    float charge = 0;
    size_t at = *depth;
    while (at && !lms_lists(table, at, &contexts[at - 1], target, &logprob)) {
        charge = lms_add(charge, contexts[--at].backoff);
    }
    lms_context unused;
    *depth = at;
    return lms_linear(lms_add(at ? logprob : table->walk.root(table, target, &unused), charge));
}

/* The same from the tiny layout's values, the coarsest first. */
static double chain_interpolate(const lms_chain *chain, lms_context *contexts, uint32_t target,
                                size_t *depth) {
    const lms_trie *table = chain->table;
    const float *scales = scales_after(chain, contexts);
    lms_context unused;
    double probability = lms_linear(table->walk.root(table, target, &unused));
    bool may_be_listed = true;
    size_t steps = *depth;
    *depth = 0;
    for (size_t step = 0; step < steps; step++) {
        float value;
        probability *= lms_linear(contexts[step].backoff);
        if (may_be_listed && lms_lists(table, step + 1, &contexts[step], target, &value)) {
            probability += (double)value * scales[step];
            *depth = step + 1;
        } else if (scales[step] != 0) {
            /* A finer partition lists only what this one does. */
            may_be_listed = false;
        }
    }
    return probability;
}

static void chain_expect(const lms_component *component, const void *states,
                         const lms_event *event) {
    const lms_chain *chain = as_chain(component);
    const lms_trie *table = chain->table;
    const lms_context *contexts = lms_own_state(component, states);
    uint32_t target = target_of(chain, event->word);
    if (event->moves && chain->steps && chain->features[0].distance == 1) {
        table->walk.expect_root(table, symbol_of(chain, 0, event->word));
    }
    for (size_t step = 0; step < chain->steps && contexts[step].size; step++) {
        table->walk.expect_child(table, step + 1, &contexts[step], target);
    }
    if (!chain->predicts_class) return;
    lms_prefetch(chain->shares.data, (uint64_t)event->word * chain->shares.codebook.bits / 8);
}

static double chain_predict(const lms_component *component, void *states, const lms_event *event,
                            lms_verdict *verdict) {
    const lms_chain *chain = as_chain(component);
    lms_context *contexts = lms_own_state(component, states);
    size_t depth = chain_depth(chain, contexts);
    uint32_t target = target_of(chain, event->word);
    if (depth) lms_judge_context(verdict, chain->table, depth, &contexts[depth - 1]);
    double probability = chain->table->is_tiny ? chain_interpolate(chain, contexts, target, &depth)
                                               : chain_back_off(chain, contexts, target, &depth);
    size_t order = component->order;
    verdict->matched = (uint8_t)(depth == chain->steps ? order : LMS_MIN(depth + 1, order - 1));
    return chain->predicts_class ? probability * lms_value_at(&chain->shares, event->word)
                                 : probability;
}

static bool fill_targets(const lms_chain *chain, lms_context *contexts, float *probabilities) {
    const lms_trie *table = chain->table;
    size_t depth = chain_depth(chain, contexts);
    float charge = 0;
    for (size_t step = 0; step < depth; step++) charge += contexts[step].backoff;
    for (uint32_t target = 0; target < chain->targets; target++) {
        probabilities[target] = (float)lms_linear(lms_unigram(table, target) + charge);
    }
    for (size_t step = 0; step < depth; step++) {
        lms_successors entries = lms_row_of(table, step + 1, contexts[step]);
        if (!entries.words) return false;
        charge -= contexts[step].backoff;
        double scale =
            table->is_tiny ? scales_after(chain, contexts)[step] * lms_linear(charge) : 0;
        for (size_t i = 0; i < entries.count; i++) {
            if (entries.words[i] >= chain->targets) continue;
            float *known = &probabilities[entries.words[i]];
            float found = entries.logprobs[i];
            *known = (float)(table->is_tiny ? *known + found * scale : lms_linear(found + charge));
        }
        lms_release(chain->component.allocator, entries.words);
    }
    return true;
}

float *lms_chain_targets(const lms_chain *chain, void *states) {
    float *found = lms_allocate(chain->component.allocator, 4 * (uint64_t)chain->targets);
    if (found && fill_targets(chain, lms_own_state(&chain->component, states), found)) return found;
    lms_release(chain->component.allocator, found);
    return NULL;
}

static void chain_prepare(lms_component *component) {
    lms_chain *chain = (lms_chain *)component;
    if (!chain->predicts_class || chain->is_prepared) return;
    for (uint32_t word = COMMON_WORDS; word < component->vocabulary_size; word++) {
        float *greatest = &chain->rare_shares[target_of(chain, word)];
        *greatest = LMS_MAX(lms_value_at(&chain->shares, word), *greatest);
    }
    chain->is_prepared = true;
}

/* How many of the sum's words need a visit. */
static size_t words_in_reach(const lms_chain *chain, const float *classes, const lms_sum *sum) {
    if (!(sum->least > 0) || !chain->is_prepared || sum->words.words) return sum->words.count;
    for (size_t i = 0; i < chain->targets; i++) {
        if (classes[i] * chain->rare_shares[i] > sum->least) return sum->words.count;
    }
    return LMS_MIN(sum->words.count, COMMON_WORDS);
}

static bool chain_add_to(const lms_component *component, void *states, double weight,
                         const lms_sum *sum) {
    const lms_chain *chain = as_chain(component);
    float *found = lms_chain_targets(chain, states);
    size_t count = found ? words_in_reach(chain, found, sum) : 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        double share = chain->predicts_class ? weight * lms_value_at(&chain->shares, word) : weight;
        lms_add_part(sum->out, word, share * found[target_of(chain, word)]);
    }
    lms_release(component->allocator, found);
    return found != NULL;
}

/* A word's probability is at most the sum of what each level gives it. */
static bool chain_bound(const lms_component *component, void *states, double weight,
                        const lms_sum *sum) {
    const lms_chain *chain = as_chain(component);
    const lms_trie *table = chain->table;
    if (chain->predicts_class) return chain_add_to(component, states, weight, sum);
    lms_context *contexts = lms_own_state(component, states);
    size_t depth = chain_depth(chain, contexts);
    double least = table->is_tiny ? sum->least / (double)(depth + 1) : sum->least;
    double left = 1;
    for (size_t step = depth; step--;) {
        lms_successors entries = lms_row_of(table, step + 1, contexts[step]);
        if (!entries.words) return false;
        double scale = table->is_tiny ? left * scales_after(chain, contexts)[step] : left;
        double bar = table->is_tiny ? least / scale : log10(least / scale);
        for (size_t i = 0; i < entries.count; i++) {
            float found = entries.logprobs[i];
            if (!(found > bar) || entries.words[i] >= chain->targets) continue;
            lms_add_part(sum->out, entries.words[i],
                         weight * scale * (table->is_tiny ? found : lms_linear(found)));
        }
        lms_release(component->allocator, entries.words);
        left *= lms_linear(contexts[step].backoff);
    }
    double bar = log10(least / left);
    for (size_t i = 0; i < sum->words.count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        float logprob = lms_unigram(table, word);
        if (logprob > bar) lms_add_part(sum->out, word, weight * left * lms_linear(logprob));
    }
    return true;
}

const lms_kind *lms_chain_kind(void) {
    static const lms_kind kind = {
        .name = "chain",
        .size = sizeof(lms_chain),
        .open = chain_open,
        .expect = chain_expect,
        .predict = chain_predict,
        .move = chain_move,
        .add_to = chain_add_to,
        .bound = chain_bound,
        .prepare = chain_prepare,
    };
    return &kind;
}

#endif
