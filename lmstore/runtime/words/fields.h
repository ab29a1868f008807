/* Split text at ASCII white space. */
#ifndef LMS_FIELDS_H
#define LMS_FIELDS_H

#include "base/bits.h"

LMS_HOT bool lms_is_space(uint8_t byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

/* The first white space from `text` on, or else `end`. */
LMS_HOT const uint8_t *lms_word_end(const uint8_t *text, const uint8_t *end) {
    while (end - text >= 8) {
        /* The lowest set bit marks the first byte that is below 33. */
        uint64_t eight = lms_load64(text);
        uint64_t low = (eight - 0x2121212121212121U) & ~eight & 0x8080808080808080U;
        if (!low) {
            text += 8;
            continue;
        }
        text += lms_trailing_zeros(low) >> 3;
        if (lms_is_space(*text)) return text;
        text++;
    }
    while (text < end && !lms_is_space(*text)) text++;
    return text;
}

/* Move `start` and `stop` on to the first field after `stop`. False if there is none. */
LMS_HOT bool lms_next_field(const uint8_t **start, const uint8_t **stop, const uint8_t *end) {
    const uint8_t *text = *stop;
    while (text < end && lms_is_space(*text)) text++;
    *start = text;
    *stop = lms_word_end(text, end);
    return text < end;
}

/* LMS_UNK, LMS_BOS or LMS_EOS for a word that is spelled as that mark is, and otherwise more. */
LMS_HOT uint32_t lms_mark_of(const uint8_t *word, size_t length) {
    if (length == 5 && !memcmp(word, "<unk>", 5)) return LMS_UNK;
    if (length == 3 && !memcmp(word, "<s>", 3)) return LMS_BOS;
    return length == 4 && !memcmp(word, "</s>", 4) ? LMS_EOS : LMS_EOS + 1;
}

#endif
