/* Lower case, capitals, and the choice of a word's natural case. */
#include "text/characters.h"

enum { CASED = 1, CASE_IGNORABLE = 2, BIG_SIGMA = 0x3A3, WORD_FINAL_SIGMA = 0x3C2 };

#define DOT_ABOVE "\xCC\x87"

static bool goes_on_cased(const lms_rules *rules, lms_bytes rest) {
    while (rest.size) {
        uint32_t casing = lms_value_of(rules, LMS_CASING, lms_utf8_take(&rest), 0);
        if (casing != CASE_IGNORABLE) return casing == CASED;
    }
    return false;
}

static void write_small_letters(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    bool minds_sigma = lms_has_section(rules, LMS_CASING);
    for (bool is_after_cased = false; text.size;) {
        uint32_t small[LMS_MOST_MAPPED];
        uint32_t code = lms_utf8_take(&text);
        int count = lms_mapped(rules, LMS_LOWER_CASE, code, small);
        if (count < 0) small[0] = code;
        if (code == BIG_SIGMA && is_after_cased && !goes_on_cased(rules, text)) {
            small[0] = WORD_FINAL_SIGMA;
        } else if (code == 'I' && rules->settings & LMS_TURKIC && text.size >= 2 &&
                   !memcmp(text.data, DOT_ABOVE, 2)) {
            small[0] = 'i';
            lms_utf8_take(&text);
        }
        lms_write_characters(out, small, count < 0 ? 1 : (size_t)count);
        uint32_t casing = minds_sigma ? lms_value_of(rules, LMS_CASING, code, 0) : 0;
        if (casing != CASE_IGNORABLE) is_after_cased = casing == CASED;
    }
}

/* Most text is ASCII, which needs no table. False, with nothing written, if this is not. */
static bool write_lower_ascii(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    if (rules->settings & LMS_TURKIC || !lms_buffer_reserve(out, text.size)) return false;
    uint8_t *small = out->data + out->size;
    unsigned all = 0;
    for (size_t i = 0; i < text.size; i++) {
        uint8_t byte = text.data[i];
        all |= byte;
        small[i] = (uint8_t)(byte + ((uint8_t)(byte - 'A') < 26 ? 'a' - 'A' : 0));
    }
    if (all < 0x80) out->size += text.size;
    return all < 0x80;
}

void lms_write_lower(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    if (write_lower_ascii(rules, text, out)) return;
    lms_buffer small;
    lms_buffer_open(&small, &rules->allocator);
    write_small_letters(rules, text, &small);
    lms_normalize(rules, lms_written(&small), out, NULL);
    lms_buffer_close_into(&small, out);
}

/* The first character whose lower case this is, or else itself. */
static uint32_t capital_of(const lms_rules *rules, uint32_t small) {
    lms_range map = rules->sections[LMS_LOWER_CASE];
    for (uint32_t i = map.begin; i < map.end; i++) {
        const lms_run *run = &rules->runs.items[i];
        if (run->count != 1) continue;
        uint32_t capital = run->first + small - rules->values.items[run->values];
        if (capital != small && lms_value_of(rules, LMS_LOWER_CASE, capital, 0) == small) {
            return capital;
        }
    }
    return small;
}

/* Write the apostrophe of a word such as 'tis, and return the rest. */
static lms_bytes past_apostrophe(lms_bytes word, lms_buffer *out) {
    if (word.size < 2 || word.data[0] != '\'') return word;
    lms_write_byte(out, '\'');
    return (lms_bytes){word.data + 1, word.size - 1};
}

void lms_write_capitalized(const lms_rules *rules, lms_bytes word, lms_buffer *out) {
    if (!word.size) return;
    word = past_apostrophe(word, out);
    uint32_t first = lms_utf8_take(&word);
    /* Georgian has capitals, but starts no word with one. */
    if (first >> 6 != 0x10D0 >> 6) first = capital_of(rules, first);
    lms_write_characters(out, &first, 1);
    lms_write(out, word);
}

/* Write a word with its first letter in lower case, or the others, or both. */
static void write_variant(const lms_rules *rules, lms_bytes word, bool first, bool others,
                          lms_buffer *out) {
    if (first && others) {
        lms_write_lower(rules, word, out);
        return;
    }
    word = past_apostrophe(word, out);
    lms_bytes rest = word;
    lms_utf8_take(&rest);
    lms_bytes initial = lms_between(word.data, rest.data);
    if (first) lms_write_lower(rules, initial, out);
    lms_write(out, first ? rest : initial);
    if (others) lms_write_lower(rules, rest, out);
}

void lms_write_natural(const lms_rules *rules, lms_bytes word, lms_capitals capitals,
                       lms_word_order order, lms_buffer *out) {
    size_t start = out->size;
    lms_write(out, word);
    if (!word.size || capitals == LMS_AS_MEANT) return;
    uint32_t best = order.place_of(order.owner, word);
    bool is_shouted = capitals == LMS_ALL_CAPITALS_OWED;
    for (int keeps_first = 0; keeps_first <= is_shouted; keeps_first++) {
        size_t end = out->size;
        write_variant(rules, word, !keeps_first, is_shouted, out);
        lms_bytes variant = {out->data + end, out->size - end};
        uint32_t place = variant.size ? order.place_of(order.owner, variant) : UINT32_MAX;
        out->size = end;
        if (place >= best) continue;
        best = place;
        memmove(out->data + start, variant.data, variant.size);
        out->size = start + variant.size;
    }
}
