/* Text to ids, framed by <s> and </s>. Queries and training share it, in every language.
 *
 * The text has had its rules applied. <s> and </s> in it frame sentences, and are never doubled. */
#ifndef LMS_ENCODER_H
#define LMS_ENCODER_H

#include "base/status.h"
#include "words/fields.h"
#include "words/word_table.h"

typedef enum lms_line_place {
    LMS_LINE_START, /* nothing is on this line yet */
    LMS_AFTER_BOS,
    LMS_NO_CONTEXT, /* in a sentence that the caller wants without <s> */
    LMS_AFTER_WORD,
    LMS_AFTER_SPACE, /* a character model owes a <space> if more characters follow */
    LMS_AFTER_EOS
} lms_line_place;

/* Set what differs from all zeros. */
typedef struct lms_encoder {
    const lms_word_table *table;
    /* The id of a word that is not in the table, or LMS_MISSING. In training, it adds the word. */
    uint32_t (*find_rare)(const void *owner, lms_bytes word);
    const void *owner;
    bool characters;
    lms_line_place place;
    uint32_t *ids;
    size_t capacity;
    size_t count;            /* it goes on past `capacity`, though no more is written */
    const uint8_t *too_long; /* the first unknown word of over LMS_MAX_WORD_BYTES, if any */
} lms_encoder;

/* Add tokens that are ids already. LMS_MISSING is the unknown word. */
LMS_SHARED void lms_put_tokens(lms_encoder *encoder, const uint32_t *tokens, size_t count);

/* Add a line, or a part of one that ends between two tokens. */
LMS_SHARED void lms_put_text(lms_encoder *encoder, lms_bytes text);

/* Begin and end a query, which is a sentence even if it is empty. */
LMS_SHARED void lms_open_query(lms_encoder *encoder, bool bos);
LMS_SHARED void lms_close_query(lms_encoder *encoder, bool eos);

/* Add a block of a file, and end a line of one. There, a line with no tokens ends a document. */
LMS_SHARED void lms_put_lines(lms_encoder *encoder, lms_bytes text);
LMS_SHARED void lms_end_line(lms_encoder *encoder);

#endif
