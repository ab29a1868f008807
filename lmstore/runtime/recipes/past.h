/* What came before a word, laid out for a recipe's components to search. */
#ifndef LMS_PAST_H
#define LMS_PAST_H

#include "scoring/history.h"

#ifndef LMS_NO_RECIPES

/* Bit-packed whole numbers. None is above `most`, whatever the file holds. */
typedef struct lms_numbers {
    const uint8_t *data;
    unsigned bits;
    uint32_t most;
} lms_numbers;

LMS_HOT uint32_t lms_number_at(const lms_numbers *numbers, uint64_t place) {
    uint32_t number = (uint32_t)lms_get_bits(numbers->data, place * numbers->bits, numbers->bits);
    return LMS_MIN(number, numbers->most);
}

/* Place m of the document, counted back from 0, is entry m + skipped of the runs, end to end. The
 * first run is a history's own, and each other is a chunk's. */
typedef struct lms_past {
    const uint32_t *recent; /* the sentence's last words; LMS_MISSING before its start */
    size_t count, skipped;
    bool has_failed; /* a component ran out of memory, and gave its base's answer */
    const uint32_t *runs[LMS_MAX_WINDOW / LMS_CHUNK_WORDS + 1];
} lms_past;

/* How a component sees the document's words: as they are, or by a tag such as a stem or a class. */
typedef struct lms_view {
    lms_numbers tags; /* with no data for the words themselves */
    size_t lane;      /* where a chunk has noted its words' tags, from 1; or 0 if it has not */
} lms_view;

LMS_HOT uint32_t lms_seen_as(const lms_view *view, uint32_t word) {
    return view->tags.data ? lms_number_at(&view->tags, word) : word;
}

LMS_HOT uint32_t lms_word_at(const lms_past *past, size_t place) {
    place += past->skipped;
    return past->runs[place / LMS_CHUNK_WORDS][place % LMS_CHUNK_WORDS];
}

/* Some places of the document: a bit for each entry of each run. */
typedef struct lms_places {
    size_t runs;
    uint32_t bits[LMS_MAX_WINDOW / LMS_CHUNK_WORDS + 1];
} lms_places;

/* Those of the first `count` places, which the past has, that are seen as `wanted`. */
LMS_SHARED void lms_find_places(const lms_past *past, const lms_view *view, uint32_t wanted,
                                size_t count, lms_places *places);

/* The place of the lowest of a run's bits. */
LMS_HOT size_t lms_place_of(const lms_past *past, size_t run, uint32_t bits) {
    return run * LMS_CHUNK_WORDS + lms_trailing_zeros(bits) - past->skipped;
}

#endif
#endif
