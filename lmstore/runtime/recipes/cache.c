/* A cache: the relative frequency among the window's words that followed the present context. */
#include "recipes/component.h"

#ifndef LMS_NO_RECIPES

typedef struct cache_component {
    lms_component component;
    size_t context;
    uint32_t *totals; /* of the weights of the places before each */
    lms_view view;    /* by stems, if it has them */
    lms_values shares;
} cache_component;

/* The places that followed the present context. */
typedef struct cache_tally {
    uint32_t total, hits; /* their weight, and that of those which hold the word */
    size_t matches, nearest;
    bool is_varied;
} cache_tally;

static void cache_open(lms_component *component, const lms_opening *opening) {
    cache_component *cache = (cache_component *)component;
    uint32_t size = component->vocabulary_size;
    component->window = lms_length_for(opening, "weights", LMS_MAX_WINDOW);
    cache->context = lms_whole_for(opening, "context", 0, LMS_MAX_REACH - 1);
    if (lms_has_key(opening, "stems")) {
        cache->view = lms_view_by(opening, lms_numbers_for(opening, "stems", size));
        cache->shares = lms_values_for(opening, "shares", size);
        lms_require(opening, cache->view.tags.most < size);
    }
    lms_numbers weights = lms_numbers_for(opening, "weights", component->window);
    cache->totals = lms_memory_for(opening, 4 * ((uint64_t)component->window + 1));
    for (size_t place = 0; cache->totals && place < component->window; place++) {
        cache->totals[place + 1] = cache->totals[place] + lms_number_at(&weights, place);
    }
}

LMS_HOT uint32_t cache_weight(const cache_component *cache, size_t place) {
    return cache->totals[place + 1] - cache->totals[place];
}

LMS_HOT uint32_t cached_at(const cache_component *cache, const lms_past *past, size_t place) {
    return lms_seen_as(&cache->view, lms_word_at(past, place));
}

/* Whether the words before a place are the context, from the `first` of them back. */
LMS_HOT bool follows_context(const cache_component *cache, const lms_past *past, size_t place,
                             size_t first) {
    for (size_t i = first; i < cache->context; i++) {
        if (cached_at(cache, past, place + 1 + i) != cached_at(cache, past, i)) return false;
    }
    return true;
}

static cache_tally tally_everywhere(const cache_component *cache, const lms_past *past,
                                    size_t count, uint32_t wanted) {
    cache_tally tally = {cache->totals[count], 0, count, 0, false};
    lms_places places;
    lms_find_places(past, &cache->view, wanted, count, &places);
    for (size_t run = 0; run < places.runs; run++) {
        for (uint32_t bits = places.bits[run]; bits; bits &= bits - 1) {
            tally.hits += cache_weight(cache, lms_place_of(past, run, bits));
        }
    }
    return tally;
}

static cache_tally tally_after_context(const cache_component *cache, const lms_past *past,
                                       size_t count, uint32_t wanted) {
    cache_tally tally = {0, 0, 0, 0, false};
    if (count <= cache->context) return tally;
    lms_places places;
    uint32_t nearest_word = 0;
    lms_find_places(past, &cache->view, cached_at(cache, past, 0), count - cache->context + 1,
                    &places);
    for (size_t run = 0; run < places.runs; run++) {
        for (uint32_t bits = places.bits[run]; bits; bits &= bits - 1) {
            size_t place = lms_place_of(past, run, bits);
            if (!place-- || !follows_context(cache, past, place, 1)) continue;
            uint32_t word = cached_at(cache, past, place);
            if (!tally.matches++) tally.nearest = place, nearest_word = word;
            tally.is_varied |= word != nearest_word;
            tally.total += cache_weight(cache, place);
            tally.hits += word == wanted ? cache_weight(cache, place) : 0;
        }
    }
    return tally;
}

LMS_HOT float share_of_stem(const cache_component *cache, uint32_t word) {
    return cache->view.tags.data ? lms_value_at(&cache->shares, word) : 1;
}

static double cache_predict(const lms_component *component, void *states, const lms_event *event,
                            lms_verdict *verdict) {
    const cache_component *cache = (const cache_component *)component;
    const lms_past *past = event->past;
    size_t count = LMS_MIN(past->count, component->window);
    uint32_t wanted = lms_seen_as(&cache->view, event->word);
    cache_tally tally = cache->context ? tally_after_context(cache, past, count, wanted)
                                       : tally_everywhere(cache, past, count, wanted);
    (void)states;
    verdict->is_silent = !tally.total;
    if (!tally.total) return 0;
    size_t row = tally.is_varied ? 17 : 1;
    size_t amount = tally.matches < 4 ? tally.matches : lms_bit_length(tally.matches) + 1;
    verdict->cues[0] = (uint8_t)(row + amount);
    verdict->cues[1] = (uint8_t)(row + lms_bit_length(tally.nearest));
    return (double)tally.hits / tally.total * share_of_stem(cache, event->word);
}

static bool cache_add_to(const lms_component *component, void *states, double weight,
                         const lms_sum *sum) {
    const cache_component *cache = (const cache_component *)component;
    const lms_past *past = sum->past;
    size_t count = LMS_MIN(past->count, component->window);
    uint32_t *hits =
        lms_allocate_zeroed(component->allocator, 4 * (uint64_t)component->vocabulary_size);
    uint32_t total = 0;
    if (!hits) return false;
    for (size_t place = 0; place + cache->context < count; place++) {
        if (!follows_context(cache, past, place, 0)) continue;
        hits[cached_at(cache, past, place)] += cache_weight(cache, place);
        total += cache_weight(cache, place);
    }
    for (size_t i = 0; total && i < sum->words.count; i++) {
        uint32_t word = lms_summed_word(sum, i);
        uint32_t own = hits[lms_seen_as(&cache->view, word)];
        if (own) lms_add_part(sum->out, word, weight / total * own * share_of_stem(cache, word));
    }
    lms_release(component->allocator, hits);
    (void)states;
    return true;
}

/* It adds a place at a time, which rounds more often but visits no other word. */
static bool cache_bound(const lms_component *component, void *states, double weight,
                        const lms_sum *sum) {
    const cache_component *cache = (const cache_component *)component;
    const lms_past *past = sum->past;
    if (cache->view.tags.data) return cache_add_to(component, states, weight, sum);
    size_t count = LMS_MIN(past->count, component->window);
    uint32_t total = cache->context ? tally_after_context(cache, past, count, LMS_BOS).total
                                    : cache->totals[count];
    for (size_t place = 0; total && place + cache->context < count; place++) {
        if (!follows_context(cache, past, place, 0)) continue;
        lms_add_part(sum->out, lms_word_at(past, place),
                     weight / total * cache_weight(cache, place));
    }
    return true;
}

const lms_kind *lms_cache_kind(void) {
    static const lms_kind kind = {
        .name = "cache",
        .size = sizeof(cache_component),
        .open = cache_open,
        .predict = cache_predict,
        .add_to = cache_add_to,
        .bound = cache_bound,
    };
    return &kind;
}

#endif
