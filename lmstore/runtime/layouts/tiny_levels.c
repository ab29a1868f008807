/* Open a level of the tiny layout, and read what is stored at any place of it. */
#include "layouts/tiny_block.h"

/* An n-gram with no flag has the code 0. Where two codes share a flag, either may be 0 still. */
static void open_classes(lms_classes *classes, lms_outcome *outcome, lms_packed described,
                         const char *key, bool shares_flags) {
    uint64_t most = lms_low_mask((LMS_CLASSES - 1) * LMS_TINY_WIDTH_BITS);
    uint32_t widths = (uint32_t)lms_manifest_whole(outcome, described, key, 0, most);
    tiny_read_classes(classes, widths << LMS_TINY_WIDTH_BITS);
    for (unsigned i = 1; i < LMS_CLASSES; i++) classes->bases[i] -= shares_flags;
}

static uint32_t last_record(lms_bytes table, size_t record_bytes) {
    return (uint32_t)LMS_MIN((uint64_t)table.size / record_bytes - 1, (uint64_t)UINT32_MAX);
}

void lms_tiny_open_level(lms_trie *trie, size_t depth, const lms_loader *loader, lms_bytes prefix,
                         lms_packed described) {
    lms_outcome *outcome = loader->outcome;
    lms_level *level = &trie->levels[depth];
    lms_tiny_level *own = &level->as.tiny;
    bool is_top = depth + 1 == trie->scorer.order;
    level->places = level->ngrams;
    own->key_bits = (unsigned)lms_manifest_whole(outcome, described, "key_bits", 0, 32);
    own->offset_bits = (unsigned)lms_manifest_whole(outcome, described, "offset_bits", 0, 48);
    open_classes(&own->count_classes, outcome, described, "count_widths", !is_top);

    uint32_t count = level->ngrams / LMS_TINY_BLOCK + (level->ngrams % LMS_TINY_BLOCK != 0);
    uint64_t index_size = tiny_index_bit(level, count) / 8 + 8;
    own->index = lms_level_array(loader, prefix, depth, "index", index_size).data;
    /* Every block takes some bytes, so a small file cannot claim endless n-grams. */
    uint64_t least = (uint64_t)(count - (count != 0)) * 8;
    lms_bytes blocks =
        lms_level_array(loader, prefix, depth, "blocks", least + LMS_TINY_MOST_BLOCK_BYTES);
    own->blocks = blocks.data;
    own->last_offset = (uint64_t)blocks.size - LMS_TINY_MOST_BLOCK_BYTES;
    lms_bytes values = lms_level_array(loader, prefix, depth, "values", 4);
    own->values = values.data;
    own->last_count = last_record(values, 4);
    if (is_top) return;

    own->begin_bits = (unsigned)lms_manifest_whole(outcome, described, "begin_bits", 0, 32);
    open_classes(&own->context_classes, outcome, described, "context_widths", true);
    lms_bytes contexts = lms_level_array(loader, prefix, depth, "contexts", LMS_TINY_CONTEXT_BYTES);
    own->contexts = contexts.data;
    own->last_context = last_record(contexts, LMS_TINY_CONTEXT_BYTES);
}

lms_tiny_codes lms_tiny_codes_at(const lms_trie *trie, size_t depth, uint32_t begin,
                                 uint32_t place) {
    const lms_level *level = &trie->levels[depth];
    unsigned within = place % LMS_TINY_BLOCK;
    tiny_block block;
    tiny_open_block(level, depth, place / LMS_TINY_BLOCK, &block);
    lms_tiny_codes codes = {depth ? tiny_key(&block, begin, within) : place,
                            tiny_count_code(level, &block, within), 0};
    if (depth + 1 < trie->scorer.order) {
        uint32_t code = tiny_context_code(level, &block, within, &begin);
        codes.context = LMS_MIN(code, level->as.tiny.last_context);
    }
    return codes;
}

float lms_tiny_scale(const lms_trie *trie, size_t depth, uint32_t place) {
    tiny_block block;
    float scale;
    tiny_open_block(&trie->levels[depth], depth, place / LMS_TINY_BLOCK, &block);
    tiny_context(&trie->levels[depth], &block, place % LMS_TINY_BLOCK, &scale);
    return scale;
}

/* Its keys are left 0, since they are counted from where their lists start. */
void lms_tiny_read(const lms_trie *trie, size_t depth, uint32_t first, size_t count,
                   lms_entry *entries) {
    const lms_level *level = &trie->levels[depth];
    tiny_block block = {0};
    for (uint32_t i = 0; i < count; i++) {
        unsigned place = (first + i) % LMS_TINY_BLOCK;
        float scale = 0;
        if (!i || !place) tiny_open_block(level, depth, (first + i) / LMS_TINY_BLOCK, &block);
        entries[i] = (lms_entry){first + i, 0, tiny_value(level, &block, place), {0, 0, 0}};
        if (depth + 1 == trie->scorer.order) continue;
        entries[i].context = tiny_context(level, &block, place, &scale);
        /* Whoever checks that the value is a number then checks the scale too. */
        entries[i].logprob += 0 * scale;
    }
}
