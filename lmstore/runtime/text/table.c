/* Look characters and words up in a table of text rules. */
#include "text/table.h"

static const lms_run *run_of(const lms_rules *rules, lms_section map, uint32_t character) {
    lms_range range = rules->sections[map];
    while (range.begin < range.end) {
        uint32_t middle = range.begin + (range.end - range.begin) / 2;
        const lms_run *run = &rules->runs.items[middle];
        if (character < run->first) {
            range.end = middle;
        } else if (character > run->last) {
            range.begin = middle + 1;
        } else {
            return run->alternates && (character - run->first) % 2 ? NULL : run;
        }
    }
    return NULL;
}

static uint32_t first_value(const lms_rules *rules, const lms_run *run, uint32_t character) {
    return rules->values.items[run->values] + (run->advances ? character - run->first : 0);
}

int lms_mapped(const lms_rules *rules, lms_section map, uint32_t character, uint32_t *values) {
    const lms_run *run = run_of(rules, map, character);
    if (!run) return -1;
    for (unsigned i = 0; i < run->count; i++) {
        values[i] = i ? rules->values.items[run->values + i] : first_value(rules, run, character);
    }
    return run->count;
}

uint32_t lms_value_of(const lms_rules *rules, lms_section map, uint32_t character,
                      uint32_t otherwise) {
    const lms_run *run = run_of(rules, map, character);
    return run && run->count ? first_value(rules, run, character) : otherwise;
}

lms_character_kind lms_kind_of(const lms_rules *rules, uint32_t character) {
    /* Tokens are written with these between them, so no table may make them part of one. */
    if (character <= ' ') return LMS_SPACE;
    uint32_t kind = lms_value_of(rules, LMS_KINDS, character, LMS_LETTER);
    if (kind == LMS_SMALL && run_of(rules, LMS_LOWER_CASE, character)) return LMS_CAPITAL;
    return (lms_character_kind)LMS_MIN(kind, (uint32_t)LMS_PICTURE);
}

lms_character lms_wide_character_at(const lms_rules *rules, lms_bytes text) {
    size_t size = text.size;
    uint32_t code = lms_utf8_take(&text);
    uint8_t kind =
        code < LMS_NEAR_CHARACTERS ? rules->near_kinds[code] : (uint8_t)lms_kind_of(rules, code);
    return (lms_character){code, kind, (uint8_t)(size - text.size)};
}

lms_bytes lms_take_field(lms_bytes *entry) {
    lms_bytes field = {entry->data, 0};
    while (field.size < entry->size && entry->data[field.size]) field.size++;
    size_t taken = LMS_MIN(field.size + 1, entry->size);
    *entry = (lms_bytes){entry->data + taken, entry->size - taken};
    return field;
}

/* Like memcmp, of an entry's key and another. */
static int compare_key(lms_bytes entry, lms_bytes key) {
    for (size_t i = 0;; i++) {
        int ours = i < entry.size ? entry.data[i] : 0;
        int theirs = i < key.size ? key.data[i] : 0;
        if (ours != theirs || !ours) return ours - theirs;
    }
}

lms_range lms_entries_of(const lms_rules *rules, lms_section list, lms_bytes key) {
    lms_range range = rules->sections[list];
    while (range.begin < range.end) {
        uint32_t middle = range.begin + (range.end - range.begin) / 2;
        if (compare_key(rules->entries.items[middle], key) < 0) {
            range.begin = middle + 1;
        } else {
            range.end = middle;
        }
    }
    uint32_t last = rules->sections[list].end;
    while (range.end < last && !compare_key(rules->entries.items[range.end], key)) range.end++;
    return range;
}

bool lms_listed(const lms_rules *rules, lms_section list, lms_bytes key, lms_bytes *value) {
    lms_range found = lms_entries_of(rules, list, key);
    if (found.begin == found.end) return false;
    lms_bytes entry = rules->entries.items[found.begin];
    lms_take_field(&entry);
    if (value) *value = lms_take_field(&entry);
    return true;
}
