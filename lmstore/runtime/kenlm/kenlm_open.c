/* Find the parts of a KenLM file from its header, without reading them. */
#include "base/allocation.h"
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

#define KENLM_SIGNATURE "mmap lm http://kheafield.com/code "

enum { KENLM_TEST_VALUES = 56, KENLM_PARAMETERS = 88, KENLM_COUNTS = 108 };

/* A walk through the file. After a failure, every part that it gives is the file's start. */
typedef struct kenlm_cursor {
    lms_bytes file;
    size_t offset;
    lms_outcome *outcome;
} kenlm_cursor;

static bool has_signature(lms_bytes file, const char *text) {
    lms_bytes start = lms_text(text);
    return file.size >= start.size && !memcmp(file.data, start.data, start.size);
}

bool lms_is_kenlm(lms_bytes file) { return has_signature(file, KENLM_SIGNATURE); }

static bool has_gone_well(const kenlm_cursor *cursor) { return cursor->outcome->status == LMS_OK; }

static const uint8_t *take_part(kenlm_cursor *cursor, uint64_t size, const char *subject) {
    if (!lms_fits(cursor->offset, size, cursor->file.size)) {
        lms_fail(cursor->outcome, LMS_ERROR_TRUNCATED, subject,
                 "would run past its end, so it is cut short or damaged");
    }
    if (!has_gone_well(cursor)) return cursor->file.data;
    cursor->offset += (size_t)size;
    return cursor->file.data + cursor->offset - size;
}

static bool refuse_as_unknown(kenlm_cursor *cursor, const char *subject) {
    return lms_fail(cursor->outcome, LMS_ERROR_UNSUPPORTED, subject, "is of an unknown kind");
}

static bool check_signature(kenlm_cursor *cursor) {
    /* 0, 1 and -0.5 as floats, 1 and the highest id, and 1 in 64 bits. */
    static const uint32_t test_values[] = {0, 0x3F800000, 0xBF000000, 1, 0xFFFFFFFF, 0, 1, 0};
    if (has_signature(cursor->file, KENLM_SIGNATURE "incomplete")) {
        return lms_fail(cursor->outcome, LMS_ERROR_TRUNCATED, "KenLM",
                        "did not finish building it");
    }
    const uint8_t *header = take_part(cursor, KENLM_COUNTS, "its header");
    bool is_known =
        has_gone_well(cursor) && has_signature(cursor->file, KENLM_SIGNATURE "format version 5\n");
    for (size_t i = 0; is_known && i < sizeof test_values / sizeof *test_values; i++) {
        is_known = lms_entry32(header + KENLM_TEST_VALUES, i) == test_values[i];
    }
    return is_known || lms_fail(cursor->outcome, LMS_ERROR_UNSUPPORTED, "its header",
                                "is not that of KenLM's little-endian format version 5");
}

static bool read_counts(lms_kenlm *kenlm, kenlm_cursor *cursor, uint32_t order) {
    if (order < 2 || order > LMS_MAX_ORDER) {
        return lms_fail(cursor->outcome, LMS_ERROR_UNSUPPORTED, "its order",
                        "is below 2, or past the limit");
    }
    const uint8_t *counts = take_part(cursor, 8 * (uint64_t)order + 4, "its header");
    kenlm->scorer.order = order;
    for (size_t depth = 0; depth < order && has_gone_well(cursor); depth++) {
        uint64_t count = kenlm->levels[depth].ngrams = lms_load64(counts + 8 * depth);
        /* Below this, no size that is worked out from a count can overflow. */
        if (count >= (depth ? (uint64_t)1 << 40 : LMS_MOST_WORDS - 2)) {
            lms_fail(cursor->outcome, LMS_ERROR_DAMAGED, "a count in its header",
                     "is past the limit");
        }
    }
    return has_gone_well(cursor);
}

static void take_hash_table(lms_kenlm_level *table, kenlm_cursor *cursor, float multiplier,
                            unsigned stride) {
    /* KenLM works this out in binary32, so its rounding is part of the format. */
    volatile float entries = (float)table->ngrams;
    volatile float buckets = multiplier * entries;
    table->places = LMS_MAX(table->ngrams + 1, (uint64_t)buckets);
    table->reciprocal = UINT64_MAX / table->places;
    table->stride = stride;
    table->records = take_part(cursor, table->places * stride, "its hash tables");
}

static void take_unigrams(lms_kenlm *kenlm, kenlm_cursor *cursor, uint64_t words, unsigned stride) {
    lms_kenlm_level *unigrams = &kenlm->levels[0];
    /* There is room for an <unk> that the count may lack, and in a trie for a last pointer. */
    uint64_t records = unigrams->ngrams + 1 + lms_kenlm_is_trie(kenlm);
    if (!words || words > unigrams->ngrams + 1) {
        lms_fail(cursor->outcome, LMS_ERROR_DAMAGED, "its vocabulary", "does not fit its header");
    }
    unigrams->places = kenlm->file_words = (uint32_t)words;
    unigrams->stride = stride;
    unigrams->records = take_part(cursor, records * stride, "its 1-grams");
}

static void open_probing(lms_kenlm *kenlm, kenlm_cursor *cursor, float multiplier) {
    unsigned value_bytes = kenlm->type == LMS_KENLM_REST_PROBING ? 12 : 8;
    const uint8_t *header = take_part(cursor, 8, "its vocabulary");
    if (lms_load32(header) || !(multiplier >= 1 && multiplier < 1e5F)) {
        refuse_as_unknown(cursor, "its vocabulary");
        return;
    }
    kenlm->hashes.ngrams = kenlm->levels[0].ngrams;
    take_hash_table(&kenlm->hashes, cursor, multiplier, 12);
    take_unigrams(kenlm, cursor, lms_entry32(header, 1), value_bytes);
    for (size_t depth = 1; depth < kenlm->scorer.order; depth++) {
        bool is_top = depth + 1 == kenlm->scorer.order;
        take_hash_table(&kenlm->levels[depth], cursor, multiplier, 8 + (is_top ? 4 : value_bytes));
    }
    kenlm->extend = lms_kenlm_probing_extend;
}

static void take_codebooks(lms_kenlm *kenlm, kenlm_cursor *cursor) {
    static const char subject[] = "its quantiser";
    bool is_quantised = kenlm->type & 1;
    unsigned logprob_bits = 31;
    unsigned backoff_bits = 32;
    if (is_quantised) {
        const uint8_t *header = take_part(cursor, 8, subject);
        logprob_bits = header[1];
        backoff_bits = header[2];
        if (header[0] != 2 || !logprob_bits || logprob_bits > 25 || backoff_bits > 25) {
            refuse_as_unknown(cursor, subject);
            return;
        }
    }
    for (size_t depth = 1; depth < kenlm->scorer.order; depth++) {
        lms_kenlm_level *level = &kenlm->levels[depth];
        level->logprob_bits = logprob_bits;
        if (is_quantised) level->logprobs = take_part(cursor, (uint64_t)4 << logprob_bits, subject);
        if (depth + 1 == kenlm->scorer.order) break;
        level->backoff_bits = backoff_bits;
        if (is_quantised) level->backoffs = take_part(cursor, (uint64_t)4 << backoff_bits, subject);
    }
}

/* The file does not say how many high bits were taken out: as many as saved the most room. */
static void take_high_bits(lms_kenlm_level *level, kenlm_cursor *cursor) {
    static const char subject[] = "its table of pointers";
    uint64_t highest = level[1].ngrams;
    size_t padding = (8 - cursor->offset % 8) % 8;
    const uint8_t *header = take_part(cursor, padding + 8, subject);
    unsigned needed = level->pointer_bits;
    int64_t least_bits = INT64_MAX;
    if (header[0]) refuse_as_unknown(cursor, subject);
    for (unsigned taken = 0; taken <= needed && taken <= header[1]; taken++) {
        int64_t bits =
            (int64_t)(64 * (highest >> (needed - taken))) - (int64_t)((level->ngrams + 1) * taken);
        if (bits >= least_bits) continue;
        least_bits = bits;
        level->pointer_bits = needed - taken;
    }
    uint64_t values = (highest >> level->pointer_bits) + 1;
    level->high_bits = take_part(cursor, 8 * values + 7 - padding, subject);
    level->high_bit_values = (size_t)values;
}

static void open_trie(lms_kenlm *kenlm, kenlm_cursor *cursor) {
    uint64_t room = kenlm->levels[0].ngrams;
    kenlm->hashes.places = lms_load64(take_part(cursor, 8, "its vocabulary"));
    kenlm->hashes.records = take_part(cursor, 8 * room, "its vocabulary");
    kenlm->hashes.stride = 8;
    kenlm->word_bits = lms_bit_length(room);
    take_codebooks(kenlm, cursor);
    take_unigrams(kenlm, cursor, kenlm->hashes.places + 1, 16);
    for (size_t depth = 1; depth < kenlm->scorer.order; depth++) {
        lms_kenlm_level *level = &kenlm->levels[depth];
        if (depth + 1 < kenlm->scorer.order) {
            level->pointer_bits = lms_bit_length(level[1].ngrams);
            if (kenlm->type >= LMS_KENLM_COMPRESSED_TRIE) take_high_bits(level, cursor);
        }
        level->places = level->ngrams;
        level->stride =
            kenlm->word_bits + level->logprob_bits + level->backoff_bits + level->pointer_bits;
        uint64_t size = ((level->places + 1) * level->stride + 7) / 8 + 8;
        level->records = take_part(cursor, size, "its n-grams");
    }
    kenlm->extend = lms_kenlm_trie_extend;
}

static void take_spellings(lms_kenlm *kenlm, kenlm_cursor *cursor) {
    size_t size =
        (size_t)LMS_MIN((uint64_t)(cursor->file.size - cursor->offset), (uint64_t)UINT32_MAX);
    const uint8_t *first = take_part(cursor, sizeof "<unk>", "its words");
    if (memcmp(first, "<unk>", sizeof "<unk>") != 0) {
        lms_fail(cursor->outcome, LMS_ERROR_DAMAGED, "its words",
                 "are not where its header puts them");
    }
    kenlm->spellings = (lms_bytes){first, size};
}

bool lms_kenlm_open(lms_kenlm *kenlm, lms_bytes file, const lms_allocator *allocator,
                    lms_outcome *outcome) {
    kenlm_cursor cursor = {file, 0, outcome};
    kenlm->scorer.allocator = *allocator;
    if (!check_signature(&cursor)) return false;
    const uint8_t *parameters = file.data + KENLM_PARAMETERS;
    uint32_t type = lms_load32(parameters + 8);
    uint32_t version = lms_load32(parameters + 16);
    if (type > LMS_KENLM_QUANTISED_COMPRESSED_TRIE || version != (type >= LMS_KENLM_TRIE)) {
        return refuse_as_unknown(&cursor, "its model");
    }
    kenlm->type = (lms_kenlm_type)type;
    if (!read_counts(kenlm, &cursor, parameters[0])) return false;
    if (lms_kenlm_is_trie(kenlm)) {
        open_trie(kenlm, &cursor);
    } else {
        open_probing(kenlm, &cursor, lms_as_float(lms_load32(parameters + 4)));
    }
    kenlm->end = cursor.offset;
    if (parameters[12]) take_spellings(kenlm, &cursor);
    if (!has_gone_well(&cursor)) return false;
    lms_kenlm_find_special_words(kenlm);
    lms_kenlm_set_methods(kenlm);
    return true;
}

void lms_kenlm_close(lms_kenlm *kenlm) {
    lms_release(&kenlm->scorer.allocator, kenlm->starts);
    lms_release(&kenlm->scorer.allocator, kenlm->alphabetical);
}

#endif
