/* Unpack a table of text rules. Any bytes are safe: a wrong table gives only wrong tokens. */
#include "text/table.h"

#include <stdlib.h>

enum { LAST_CHARACTER = 0x10FFFF, EXPLICIT_COUNT = 3, MOST_COMPOSITIONS = 4096 };

typedef struct table_reader {
    lms_rules *rules;
    lms_bytes rest;
    lms_outcome *outcome;
} table_reader;

static bool refuse_table(table_reader *reader) {
    reader->rest.size = 0;
    return lms_fail(reader->outcome, LMS_ERROR_DAMAGED, "text/table", "is damaged");
}

static uint32_t take_varint(table_reader *reader) {
    uint32_t number = 0;
    for (unsigned shift = 0; shift < 28 && reader->rest.size; shift += 7) {
        uint8_t byte = *reader->rest.data++;
        reader->rest.size--;
        number |= (byte & 0x7FU) << shift;
        if (byte < 0x80) return number;
    }
    refuse_table(reader);
    return 0;
}

static lms_bytes take_string(table_reader *reader) {
    uint32_t size = take_varint(reader);
    lms_bytes string = {reader->rest.data, size <= reader->rest.size ? size : 0};
    reader->rest = (lms_bytes){string.data + string.size, reader->rest.size - string.size};
    if (string.size != size) refuse_table(reader);
    return string;
}

/* Each value is stored as its difference from the last at the same place, first or later. */
static bool read_run_values(table_reader *reader, const lms_run *run, uint32_t *previous) {
    lms_rules *rules = reader->rules;
    for (unsigned i = 0; i < run->count; i++) {
        uint32_t folded = take_varint(reader);
        uint32_t value = previous[i > 0] += folded & 1 ? ~(folded >> 1) : folded >> 1;
        if (value > LAST_CHARACTER) return refuse_table(reader);
        if (!LMS_APPEND(&rules->allocator, rules->values, value)) return false;
    }
    return true;
}

static bool read_map(table_reader *reader) {
    lms_rules *rules = reader->rules;
    uint32_t previous[2] = {0, 0};
    for (uint32_t next = 0; reader->rest.size;) {
        lms_run run = {next + take_varint(reader), 0, (uint32_t)rules->values.count, 0, 0, 0};
        uint32_t shape = take_varint(reader);
        uint32_t count = (shape & 3) == EXPLICIT_COUNT ? take_varint(reader) : shape & 3;
        run.alternates = shape & 4;
        run.advances = shape & 8;
        run.last = run.first + (shape >> 4 << run.alternates);
        run.count = (uint8_t)count;
        next = run.last + 1;
        if (run.last > LAST_CHARACTER || count > LMS_MOST_MAPPED) return refuse_table(reader);
        if (!read_run_values(reader, &run, previous)) return false;
        if (!LMS_APPEND(&rules->allocator, rules->runs, run)) return false;
    }
    return true;
}

static bool read_list(table_reader *reader) {
    while (reader->rest.size) {
        lms_bytes entry = take_string(reader);
        if (!LMS_APPEND(&reader->rules->allocator, reader->rules->entries, entry)) return false;
    }
    return true;
}

static bool read_section(lms_rules *rules, uint32_t number, lms_bytes body, lms_outcome *outcome) {
    table_reader reader = {rules, body, outcome};
    if (number == LMS_SETTINGS) rules->settings = take_varint(&reader);
    if (number >= LMS_SECTION_COUNT || rules->settings > LMS_KNOWN_SETTINGS) {
        return lms_fail(outcome, LMS_ERROR_UNSUPPORTED, "text/table", "has a rule of a later kind");
    }
    if (number == LMS_SETTINGS) return true;
    bool is_list = number >= LMS_FIRST_LIST;
    const size_t *count = is_list ? &rules->entries.count : &rules->runs.count;
    uint32_t begin = (uint32_t)*count;
    if (!(is_list ? read_list : read_map)(&reader)) return lms_fail_for_memory(outcome);
    rules->sections[number] = (lms_range){begin, (uint32_t)*count};
    return true;
}

static void mark_changing(lms_rules *rules, uint32_t first, uint32_t last) {
    for (uint32_t page = first >> 6; page <= last >> 6 && page < 1024; page++) {
        rules->changing_pages[page >> 3] |= (uint8_t)(1U << (page & 7));
    }
}

static int compare_compositions(const void *left, const void *right) {
    const lms_composition *a = left;
    const lms_composition *b = right;
    return a->second != b->second ? (int)a->second - (int)b->second : (int)a->first - (int)b->first;
}

/* Unicode has under a thousand, so a table's runs need not be followed to their ends. */
static bool add_compositions(lms_rules *rules, const lms_run *run) {
    for (uint32_t code = run->first; code <= run->last; code += 1U + run->alternates) {
        uint32_t parts[LMS_MOST_MAPPED];
        if (rules->compositions.count == MOST_COMPOSITIONS) break;
        if (lms_mapped(rules, LMS_COMPOSITIONS, code, parts) != 2) break;
        lms_composition pair = {parts[1], parts[0], code};
        mark_changing(rules, pair.second, pair.second);
        if (!LMS_APPEND(&rules->allocator, rules->compositions, pair)) return false;
    }
    return true;
}

static bool index_normal_form(lms_rules *rules) {
    for (unsigned map = LMS_DECOMPOSITIONS; map <= LMS_COMBINING_CLASSES; map++) {
        for (uint32_t i = rules->sections[map].begin; i < rules->sections[map].end; i++) {
            const lms_run *run = &rules->runs.items[i];
            if (map != LMS_COMPOSITIONS) {
                mark_changing(rules, run->first, run->last);
            } else if (!add_compositions(rules, run)) {
                return false;
            }
        }
    }
    if (rules->compositions.items) {
        qsort(rules->compositions.items, rules->compositions.count, sizeof(lms_composition),
              compare_compositions);
    }
    return true;
}

static void index_prose(lms_rules *rules) {
    for (uint32_t code = 0; code < LMS_NEAR_CHARACTERS; code++) {
        rules->near_kinds[code] = (uint8_t)lms_kind_of(rules, code);
    }
    for (uint32_t code = 0; code < 128; code++) {
        uint32_t spelling[LMS_MOST_MAPPED];
        bool is_one = lms_mapped(rules, LMS_SPELLINGS, code, spelling) == 1 && spelling[0] < 128;
        rules->ascii_spellings[code] = is_one ? (uint8_t)spelling[0] : 0;
    }
    lms_range replacements = rules->sections[LMS_REPLACEMENTS];
    for (uint32_t i = replacements.begin; i < replacements.end; i++) {
        lms_bytes entry = rules->entries.items[i];
        lms_bytes key = lms_take_field(&entry);
        if (key.size) rules->replaced_lengths[(key.data[0] & 127) | 32] |= 1U << (key.size & 31);
    }
}

lms_rules *lms_rules_open(lms_bytes table, const lms_allocator *allocator, lms_outcome *outcome) {
    lms_rules *rules = lms_allocate_zeroed(allocator, sizeof *rules);
    table_reader reader = {rules, table, outcome};
    if (!rules) {
        lms_fail_for_memory(outcome);
        return NULL;
    }
    rules->allocator = *allocator;
    while (reader.rest.size && outcome->status == LMS_OK) {
        uint32_t number = take_varint(&reader);
        read_section(rules, number, take_string(&reader), outcome);
    }
    if (outcome->status == LMS_OK && !index_normal_form(rules)) lms_fail_for_memory(outcome);
    if (outcome->status != LMS_OK) {
        lms_rules_close(rules);
        return NULL;
    }
    if (rules->settings & LMS_PROSE) index_prose(rules);
    return rules;
}

void lms_rules_close(lms_rules *rules) {
    if (!rules) return;
    lms_allocator allocator = rules->allocator;
    lms_release(&allocator, rules->runs.items);
    lms_release(&allocator, rules->values.items);
    lms_release(&allocator, rules->entries.items);
    lms_release(&allocator, rules->compositions.items);
    lms_release(&allocator, rules);
}
