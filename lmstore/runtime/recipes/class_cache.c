/* A cache for each class: a word's share of its class is mixed with its share of the last few words
 * of that class. */
#include "recipes/chain.h"

#ifndef LMS_NO_RECIPES

typedef struct class_cache_component {
    lms_component component;
    const lms_chain *base;
    lms_view classes;
    lms_values weights;
    uint32_t size;
} class_cache_component;

static void class_cache_open(lms_component *component, const lms_opening *opening) {
    class_cache_component *cache = (class_cache_component *)component;
    const lms_component *base =
        lms_component_in(opening, lms_packed_get(opening->described, "base"), component);
    cache->base = (const lms_chain *)base;
    if (!base ||
        !lms_require(opening, base->kind == lms_chain_kind() && cache->base->predicts_class))
        return;
    cache->classes = lms_view_by(opening, cache->base->classes);
    cache->weights = lms_values_for(opening, "weights", cache->base->targets);
    cache->size = lms_whole_for(opening, "size", 1, LMS_MAX_WINDOW);
    component->window = lms_whole_for(opening, "window", 1, LMS_MAX_WINDOW);
}

/* What the base's probability is multiplied by, if the word is `hits` of the `held` of its class.
 */
LMS_HOT double class_cache_factor(const class_cache_component *cache, uint32_t word, uint32_t group,
                                  uint32_t hits, uint32_t held) {
    double weight = held ? lms_value_at(&cache->weights, group) : 0;
    return 1 - weight +
           (hits ? weight * hits / held / lms_value_at(&cache->base->shares, word) : 0);
}

static double class_cache_predict(const lms_component *component, void *states,
                                  const lms_event *event, lms_verdict *verdict) {
    const class_cache_component *cache = (const class_cache_component *)component;
    const lms_past *past = event->past;
    uint32_t group = lms_seen_as(&cache->classes, event->word);
    uint32_t hits = 0;
    uint32_t held = 0;
    lms_places places;
    lms_find_places(past, &cache->classes, group, LMS_MIN(past->count, component->window), &places);
    for (size_t run = 0; run < places.runs && held < cache->size; run++) {
        for (uint32_t bits = places.bits[run]; bits && held < cache->size; bits &= bits - 1) {
            hits += past->runs[run][lms_trailing_zeros(bits)] == event->word;
            held++;
        }
    }
    return lms_predict(component->base, states, event, verdict) *
           class_cache_factor(cache, event->word, group, hits, held);
}

/* How often each word is held, and after those, how many each class holds; null on failure. */
static uint32_t *count_held(const class_cache_component *cache, const lms_past *past) {
    const lms_component *component = &cache->component;
    size_t words = component->vocabulary_size;
    uint32_t *hits =
        lms_allocate_zeroed(component->allocator, 4 * ((uint64_t)words + cache->base->targets));
    for (size_t place = 0; hits && place < LMS_MIN(past->count, component->window); place++) {
        uint32_t word = lms_word_at(past, place);
        uint32_t *held = &hits[words + lms_seen_as(&cache->classes, word)];
        if (*held < cache->size) ++*held, hits[word]++;
    }
    return hits;
}

static bool class_cache_add_to(const lms_component *component, void *states, double weight,
                               const lms_sum *sum) {
    const class_cache_component *cache = (const class_cache_component *)component;
    uint32_t *hits = count_held(cache, sum->past);
    float *classes = hits ? lms_chain_targets(cache->base, states) : NULL;
    for (size_t i = 0; classes && i < sum->words.count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        uint32_t group = lms_seen_as(&cache->classes, word);
        double factor = class_cache_factor(cache, word, group, hits[word],
                                           hits[component->vocabulary_size + group]);
        lms_add_part(sum->out, word,
                     weight * classes[group] * lms_value_at(&cache->base->shares, word) * factor);
    }
    lms_release(component->allocator, hits);
    lms_release(component->allocator, classes);
    return classes != NULL;
}

/* The cache's own probability for the words that it holds, and then all of the base's. */
static bool class_cache_bound(const lms_component *component, void *states, double weight,
                              const lms_sum *sum) {
    const class_cache_component *cache = (const class_cache_component *)component;
    uint32_t *hits = count_held(cache, sum->past);
    float *classes = hits ? lms_chain_targets(cache->base, states) : NULL;
    for (size_t place = 0; classes && place < LMS_MIN(sum->past->count, component->window);
         place++) {
        uint32_t word = lms_word_at(sum->past, place);
        uint32_t group = lms_seen_as(&cache->classes, word);
        double share = (double)hits[word] / hits[component->vocabulary_size + group];
        lms_add_part(sum->out, word,
                     weight * classes[group] * lms_value_at(&cache->weights, group) * share);
        hits[word] = 0;
    }
    lms_release(component->allocator, hits);
    lms_release(component->allocator, classes);
    return classes && lms_add_to(component->base, states, weight, sum);
}

const lms_kind *lms_class_cache_kind(void) {
    static const lms_kind kind = {
        .name = "class-cache",
        .size = sizeof(class_cache_component),
        .open = class_cache_open,
        .predict = class_cache_predict,
        .add_to = class_cache_add_to,
        .bound = class_cache_bound,
    };
    return &kind;
}

#endif
