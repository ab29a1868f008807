#include "recipes/past.h"

#include "base/lanes.h"

#ifndef LMS_NO_RECIPES

#ifdef LMS_HAS_VECTORS
typedef uint32_t four_entries __attribute__((vector_size(16)));

/* A bit for each of a run's entries that is the wanted one. */
LMS_HOT uint32_t equal_entries(const uint32_t *entries, uint32_t wanted) {
    const four_entries first_bits = {1, 2, 4, 8};
    four_entries found = {0, 0, 0, 0};
#pragma GCC unroll 8
    for (unsigned i = 0; i < LMS_CHUNK_WORDS; i += LMS_LANES) {
        four_entries four;
        memcpy(&four, entries + i, sizeof four);
        found |= (four_entries)(four == wanted) & (first_bits << i);
    }
    return found[0] | found[1] | found[2] | found[3];
}
#else
LMS_HOT uint32_t equal_entries(const uint32_t *entries, uint32_t wanted) {
    uint32_t found = 0;
    for (unsigned i = 0; i < LMS_CHUNK_WORDS; i++) found |= (uint32_t)(entries[i] == wanted) << i;
    return found;
}
#endif

/* The same where no tags are noted, from entry `first` on. */
static uint32_t equal_tags(const uint32_t *words, size_t first, const lms_view *view,
                           uint32_t wanted) {
    uint32_t found = 0;
    for (size_t i = first; i < LMS_CHUNK_WORDS; i++) {
        found |= (uint32_t)(lms_number_at(&view->tags, words[i]) == wanted) << i;
    }
    return found;
}

void lms_find_places(const lms_past *past, const lms_view *view, uint32_t wanted, size_t count,
                     lms_places *places) {
    size_t end = past->skipped + count;
    size_t runs = places->runs = count ? (end + LMS_CHUNK_WORDS - 1) / LMS_CHUNK_WORDS : 0;
    size_t unnoted = view->tags.data ? (view->lane ? LMS_MIN(1, runs) : runs) : 0;
    size_t lane_at = view->lane * LMS_CHUNK_WORDS;
    if (!runs) return;
    for (size_t run = 0; run < unnoted; run++) {
        places->bits[run] = equal_tags(past->runs[run], run ? 0 : past->skipped, view, wanted);
    }
    for (size_t run = unnoted; run < runs; run++) {
        places->bits[run] = equal_entries(past->runs[run] + lane_at, wanted);
    }
    places->bits[0] &= (uint32_t)~lms_low_mask((unsigned)past->skipped);
    places->bits[runs - 1] &=
        (uint32_t)lms_low_mask((unsigned)(end - (runs - 1) * LMS_CHUNK_WORDS));
}

#endif
