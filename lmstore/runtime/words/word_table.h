/* An open-addressed hash table of words. See formats/store.md. Training fills the same table. */
#ifndef LMS_WORD_TABLE_H
#define LMS_WORD_TABLE_H

#include "base/bits.h"

/* In place of an id: the word is not there. */
#define LMS_MISSING 0xFFFFFFFEU

/* In place of an id, in a run of them: the end of a document. */
#define LMS_DOCUMENT 0xFFFFFFFFU

/* A slot is 0, or id + 1 in the bits of `id_mask` with bits of the word's hash above them. */
typedef struct lms_word_table {
    const uint8_t *slots;
    const uint8_t *offsets; /* size + 1 places in `spellings` */
    const uint8_t *spellings;
    uint64_t spelling_bytes;
    uint32_t slot_count;
    uint32_t id_mask;
    uint32_t size;
} lms_word_table;

/* One to eight bytes, padded with zeros, without reading past them. */
LMS_HOT uint64_t lms_load_short(const uint8_t *text, size_t length) {
    if (length >= 4) {
        return lms_load32(text) | (uint64_t)lms_load32(text + length - 4) << 8 * (length - 4);
    }
    size_t middle = length >> 1;
    return text[0] | (uint64_t)text[middle] << 8 * middle |
           (uint64_t)text[length - 1] << 8 * (length - 1);
}

LMS_HOT uint64_t lms_mix(uint64_t value) {
    value *= 0x9E3779B97F4A7C15U;
    return value ^ (value >> 32);
}

LMS_HOT uint64_t lms_hash_bytes(const uint8_t *text, size_t length) {
    uint64_t value = length;
    for (; length > 8; text += 8, length -= 8) value = lms_mix(value ^ lms_load64(text));
    return length ? lms_mix(lms_mix(value ^ lms_load_short(text, length))) : 0;
}

LMS_HOT uint32_t lms_home_slot(const lms_word_table *table, uint64_t hash) {
    return (uint32_t)(((hash >> 32) * table->slot_count) >> 32);
}

/* The spelling of a word below `size`; empty if the table is damaged. */
LMS_HOT lms_bytes lms_spelling(const lms_word_table *table, uint32_t word) {
    uint32_t start = lms_entry32(table->offsets, word);
    uint32_t end = lms_entry32(table->offsets, (size_t)word + 1);
    lms_bytes spelling = {table->spellings, 0};
    if (start <= end && end <= table->spelling_bytes) {
        spelling.data += start;
        spelling.size = end - start;
    }
    return spelling;
}

/* Looking up many words in stages lets their cache misses overlap: the slots, the offsets of the
 * words that are likely there, and then their spellings. */
LMS_HOT void lms_expect_slot(const lms_word_table *table, uint64_t hash) {
    lms_prefetch(table->slots, 4 * (uint64_t)lms_home_slot(table, hash));
}

LMS_HOT uint32_t lms_likely_word(const lms_word_table *table, uint64_t hash) {
    uint32_t word = (lms_entry32(table->slots, lms_home_slot(table, hash)) & table->id_mask) - 1;
    return LMS_MIN(word, table->size);
}

LMS_HOT void lms_expect_offset(const lms_word_table *table, uint32_t likely) {
    lms_prefetch(table->offsets, 4 * (uint64_t)likely);
}

LMS_HOT void lms_expect_spelling(const lms_word_table *table, uint32_t likely) {
    lms_prefetch(table->spellings, lms_entry32(table->offsets, likely));
}

LMS_HOT bool lms_is_spelled(const lms_word_table *table, uint32_t word, const uint8_t *text,
                            size_t length) {
    lms_bytes held = lms_spelling(table, word);
    if (held.size != length || !length) return false;
    if (length <= 8) return lms_load_short(held.data, length) == lms_load_short(text, length);
    return !memcmp(held.data, text, length);
}

/* The word's id, or LMS_MISSING. */
LMS_HOT uint32_t lms_probe(const lms_word_table *table, const uint8_t *text, size_t length,
                           uint64_t hash) {
    uint32_t place = lms_home_slot(table, hash);
    for (uint32_t step = 0; step < table->slot_count; step++) {
        uint32_t slot = lms_entry32(table->slots, place);
        if (!slot) break;
        uint32_t word = (slot & table->id_mask) - 1;
        if ((slot ^ (uint32_t)hash) <= table->id_mask && word < table->size &&
            lms_is_spelled(table, word, text, length)) {
            return word;
        }
        place = place + 1 < table->slot_count ? place + 1 : 0;
    }
    return LMS_MISSING;
}

#endif
