/* Prose as people write it, to sentences of tokens and back. See formats/text.md. */
#ifndef LMS_PROSE_H
#define LMS_PROSE_H

#include "text/pieces.h"

typedef enum lms_prose_purpose {
    LMS_FOR_QUERY,
    LMS_FOR_FILE,     /* an empty line stays, since it ends a document */
    LMS_FOR_TRAINING, /* also, a word whose case is in doubt starts with an lms_capitals byte */
    LMS_FOR_SURVEY    /* a line is one sentence, and words keep their dots and apostrophes */
} lms_prose_purpose;

/* What to make of some prose, and a tally of it. Set what differs from all zeros. */
typedef struct lms_prose_job {
    const lms_rules *rules;
    lms_prose_purpose purpose;
    lms_word_order order; /* without one, words keep their case */
    const char *sentence_end;
    lms_buffer *out;   /* gets the tokens, with a space between two */
    lms_buffer *spans; /* unless it is null, gets each token's place in the text */
    size_t words, unspelt;
} lms_prose_job;

/* Split lines, each a paragraph. The last sentence is left open, unless a space follows its end. */
LMS_SHARED void lms_split_prose(lms_prose_job *job, lms_bytes text);

/* The same for a whole text, which may be hard-wrapped. */
LMS_SHARED void lms_split_wrapped(lms_prose_job *job, lms_bytes text);

/* Where a text is hard-wrapped, turn the line ends inside paragraphs into other bytes. Returns how
 * much is done: unless it `is_last`, give the rest again with more. `width` starts at 0. */
LMS_SHARED size_t lms_unwrap(const lms_rules *rules, uint8_t *text, size_t size, bool is_last,
                             uint32_t *width);

/* Write tokens, which have white space between them, as a person would. */
LMS_SHARED void lms_join_prose(const lms_rules *rules, lms_bytes tokens, lms_buffer *out);

/* Write a number in words. False, with nothing written, if the table has none for it. */
LMS_SHARED bool lms_write_number(const lms_rules *rules, lms_bytes number, lms_buffer *out);

/* The steps of lms_split_prose share what follows. */

/* Writes the tokens of one sentence after another. */
typedef struct lms_token_writer {
    lms_prose_job *job;
    lms_span span; /* of the piece that is being written */
    bool has_tokens;
    bool owes_space;
    bool lost_mark; /* one was left out since the last token, and may have parted two words */
    bool is_after_unspaced;
} lms_token_writer;

LMS_SHARED void lms_write_piece(lms_token_writer *writer, const lms_piece *piece,
                                lms_capitals capitals);

/* Write a replacement, whose words and marks end no sentence. */
LMS_SHARED void lms_write_phrase(lms_token_writer *writer, lms_bytes phrase);

/* What comes after a stop, past any quotes, brackets and dashes. */
typedef enum lms_sequel_kind {
    LMS_NOTHING,
    LMS_MORE_PUNCTUATION,
    LMS_SMALL_WORD,
    LMS_NUMBER,
    LMS_OTHER_WORD,
    LMS_USUAL_START
} lms_sequel_kind;

typedef struct lms_sequel {
    lms_sequel_kind kind;
    bool is_apart;  /* a space or the like comes between */
    bool is_quoted; /* a quote or a bracket closes at the stop */
} lms_sequel;

LMS_SHARED lms_sequel lms_sequel_at(const lms_rules *rules, const uint8_t *at, const uint8_t *end);

/* Whether the dot that follows a word is part of it, as in an abbreviation or an ordinal. */
LMS_SHARED bool lms_keeps_dot(const lms_rules *rules, const lms_piece *word, const uint8_t *end,
                              bool starts_sentence);

#endif
