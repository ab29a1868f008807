/* The rules that change characters: normal forms, case, and one form for each mark. */
#ifndef LMS_CHARACTERS_H
#define LMS_CHARACTERS_H

#include "text/table.h"

/* The first two write a text anew. `shifts`, unless it is null, gets a span after each change: its
 * `begin` is a place in the text, and its `end` is the same place in `out`. */
LMS_SHARED void lms_normalize(const lms_rules *rules, lms_bytes text, lms_buffer *out,
                              lms_buffer *shifts);
LMS_SHARED void lms_unify_forms(const lms_rules *rules, lms_bytes text, lms_buffer *out,
                                lms_buffer *shifts);

/* The place in a text that became this place of its rewriting. */
LMS_SHARED size_t lms_unshifted(const lms_buffer *shifts, size_t place);

/* Write a text in lower case, and in the normal form, which that can undo. */
LMS_SHARED void lms_write_lower(const lms_rules *rules, lms_bytes text, lms_buffer *out);

/* Write a word with its first letter as a capital. */
LMS_SHARED void lms_write_capitalized(const lms_rules *rules, lms_bytes word, lms_buffer *out);

/* What a capital says of a word. */
typedef enum lms_capitals {
    LMS_AS_MEANT,
    LMS_FIRST_CAPITAL_OWED, /* any word would have one here, as at a sentence's start */
    LMS_ALL_CAPITALS_OWED   /* the whole sentence is in capitals */
} lms_capitals;

/* Words in order of falling frequency: `place_of` gives UINT32_MAX for one that is not there. */
typedef struct lms_word_order {
    uint32_t (*place_of)(const void *owner, lms_bytes word);
    const void *owner;
} lms_word_order;

/* Write the commonest of the forms that a word could stand for, or if none is known, the word. */
LMS_SHARED void lms_write_natural(const lms_rules *rules, lms_bytes word, lms_capitals capitals,
                                  lms_word_order order, lms_buffer *out);

/* Apply every rule that does not split text, as for one token or the start of one. */
LMS_SHARED void lms_write_rewritten(const lms_rules *rules, lms_bytes text, lms_buffer *out);

#endif
