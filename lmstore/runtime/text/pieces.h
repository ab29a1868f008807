/* Cut prose into pieces: words, addresses, and marks. It knows nothing of sentences. */
#ifndef LMS_PIECES_H
#define LMS_PIECES_H

#include "text/characters.h"

typedef enum lms_piece_kind {
    LMS_TEXT_END,
    LMS_LINE_END,
    LMS_WORD,
    LMS_ADDRESS,
    LMS_MARKER, /* <unk>, <s> or </s> */
    LMS_ELLIPSIS,
    LMS_DASH,
    LMS_QUOTE,
    LMS_APOSTROPHE, /* outside a word, where it may be a single quote */
    LMS_SIGN        /* any other character, with the marks that belong to it */
} lms_piece_kind;

typedef struct lms_piece {
    lms_piece_kind kind;
    lms_bytes text;
    lms_character first;
    bool follows_space;
} lms_piece;

LMS_HOT const uint8_t *lms_end_of(lms_bytes text) { return text.data + text.size; }

/* Whether a character goes on with a word. */
LMS_HOT bool lms_is_in_word(const lms_rules *rules, lms_character character) {
    return character.kind <= (rules->settings & LMS_ALREADY_SPACED ? LMS_UNSPACED : LMS_CAPITAL);
}

/* The piece that starts at `at`, or after the spaces there. A line's start counts as a space. */
LMS_SHARED lms_piece lms_piece_at(const lms_rules *rules, const uint8_t *at, const uint8_t *end,
                                  bool starts_line);

/* Whether a list of words in lower case has this word. */
LMS_SHARED bool lms_lists_word(const lms_rules *rules, lms_section list, lms_bytes word);

/* Where the longest of the user's replacements that starts with this piece ends, or null. */
LMS_SHARED const uint8_t *lms_find_replacement(const lms_rules *rules, const lms_piece *piece,
                                               const uint8_t *end, lms_bytes *replacement);

#endif
