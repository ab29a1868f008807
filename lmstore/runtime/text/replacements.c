/* Find the user's own replacements in prose. They match whole words, and a small letter in one also
 * matches its capital. */
#include "text/pieces.h"

enum { LONGEST_HEAD = 64 };

/* How many bytes of the text match `wanted`; 0 if it does not start with that. */
static size_t matched_size(const lms_rules *rules, lms_bytes wanted, const uint8_t *start,
                           const uint8_t *end) {
    const uint8_t *at = start;
    lms_character last = {0, LMS_SPACE, 0};
    while (wanted.size) {
        uint32_t code = lms_utf8_take(&wanted);
        last = lms_character_at(rules, at, end);
        if (!last.size || last.code == '\n') return 0;
        if (code == ' ' && last.kind == LMS_SPACE) {
            at = lms_piece_at(rules, at, end, false).text.data;
        } else if (last.code == code || lms_value_of(rules, LMS_LOWER_CASE, last.code, 0) == code) {
            at += last.size;
        } else {
            return 0;
        }
    }
    /* A word goes on past an apostrophe or a hyphen. */
    const uint8_t *next = at + (at < end && (*at == '\'' || *at == '-'));
    bool cuts_word =
        lms_is_in_word(rules, last) && lms_is_in_word(rules, lms_character_at(rules, next, end));
    return cuts_word ? 0 : (size_t)(at - start);
}

/* A replacement's key is its head: its first run of letters and digits, or else character. */
static lms_bytes head_of(const lms_rules *rules, const lms_piece *piece) {
    const uint8_t *end = lms_end_of(piece->text);
    const uint8_t *at = piece->text.data + piece->first.size;
    for (lms_character next; piece->first.kind <= LMS_CAPITAL; at += next.size) {
        next = lms_character_at(rules, at, end);
        if (next.kind > LMS_CAPITAL) break;
    }
    return lms_between(piece->text.data, at);
}

static bool may_be_replaced(const lms_rules *rules, lms_bytes head) {
    bool is_plain = !(rules->settings & LMS_TURKIC);
    for (size_t i = 0; i < head.size; i++) is_plain &= head.data[i] < 0x80;
    if (!is_plain) return head.size <= LONGEST_HEAD;
    return rules->replaced_lengths[head.data[0] | 32] >> (head.size & 31) & 1;
}

const uint8_t *lms_find_replacement(const lms_rules *rules, const lms_piece *piece,
                                    const uint8_t *end, lms_bytes *replacement) {
    lms_bytes head = head_of(rules, piece);
    if (!may_be_replaced(rules, head)) return NULL;
    lms_buffer key;
    lms_buffer_open(&key, &rules->allocator);
    lms_write_lower(rules, head, &key);
    lms_range found = lms_entries_of(rules, LMS_REPLACEMENTS, lms_written(&key));
    lms_buffer_close(&key);
    size_t longest = 0;
    for (uint32_t i = found.begin; i < found.end; i++) {
        lms_bytes entry = rules->entries.items[i];
        lms_take_field(&entry);
        size_t size = matched_size(rules, lms_take_field(&entry), piece->text.data, end);
        if (size > longest && size >= piece->text.size) {
            longest = size;
            *replacement = entry;
        }
    }
    return longest ? piece->text.data + longest : NULL;
}
