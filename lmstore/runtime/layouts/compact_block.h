/* Read the blocks of the compact layout, and find keys in them. See formats/compact.md. */
#ifndef LMS_COMPACT_BLOCK_H
#define LMS_COMPACT_BLOCK_H

#include "layouts/compact.h"
#include "layouts/trie.h"

typedef struct compact_block {
    const uint8_t *fields; /* the bit fields, keys first */
    uint32_t first;        /* the place of its first n-gram in the level */
    uint32_t header, base;
    unsigned count;
    uint64_t low, high; /* the planes of the keys' width classes */
    unsigned widths[4];
} compact_block;

LMS_HOT uint64_t index_entry(const lms_level *level, uint32_t number) {
    return lms_load64(level->as.compact.index + 8 * (size_t)number);
}

LMS_HOT uint32_t first_key(const lms_level *level, uint32_t number) {
    return (uint32_t)(index_entry(level, number) & lms_low_mask(LMS_KEY_BITS));
}

LMS_HOT const uint8_t *block_start(const lms_level *level, uint32_t number) {
    uint64_t offset = index_entry(level, number) >> LMS_KEY_BITS;
    return level->as.compact.blocks + (size_t)LMS_MIN(offset, level->as.compact.last_offset);
}

LMS_HOT void fetch_index(const lms_level *level, uint32_t place) {
    lms_prefetch(level->as.compact.index, 8 * (uint64_t)(place / LMS_BLOCK));
}

LMS_HOT void fetch_block(const lms_level *level, uint32_t number) {
    const uint8_t *start = block_start(level, number);
    lms_prefetch(start, 0);
    lms_prefetch(start, 64);
    lms_prefetch(start, 128);
    lms_prefetch(start, 192);
}

LMS_HOT void open_block(const lms_level *level, uint32_t number, compact_block *block) {
    const uint8_t *start = block_start(level, number);
    block->fields = start + level->as.compact.header_bytes;
    block->first = number * LMS_BLOCK;
    block->header = lms_load32(start);
    block->base = first_key(level, number) & (0 - (block->header >> LMS_RELATIVE_SHIFT & 1));
    block->count = LMS_MIN(level->ngrams - block->first, (uint32_t)LMS_BLOCK);
    /* Without keys these are other bytes, which widths of 0 make harmless. */
    block->low = lms_load64(start + 4);
    block->high = lms_load64(start + 12);
    for (unsigned i = 0; i < 4; i++) block->widths[i] = block->header >> 5 * i & 31;
}

LMS_HOT unsigned class_at(uint64_t low, uint64_t high, unsigned place) {
    return (unsigned)(low >> place & 1) | (unsigned)(high >> place & 1) << 1;
}

/* The bits that the keys of the `count` places in `mask` take. */
LMS_HOT unsigned key_bits(const compact_block *block, uint64_t mask, unsigned count) {
    uint64_t low = block->low & mask;
    uint64_t high = block->high & mask;
    unsigned threes = lms_popcount(low & high);
    unsigned ones = lms_popcount(low) - threes;
    unsigned twos = lms_popcount(high) - threes;
    return (count - ones - twos - threes) * block->widths[0] + ones * block->widths[1] +
           twos * block->widths[2] + threes * block->widths[3];
}

LMS_HOT unsigned key_start(const compact_block *block, unsigned place) {
    return key_bits(block, lms_low_mask(place), place);
}

/* Where the keys end, and the values start. */
LMS_HOT unsigned values_start(const compact_block *block) {
    return key_bits(block, ~(uint64_t)0 >> (LMS_BLOCK - block->count), block->count);
}

LMS_HOT unsigned key_width(const compact_block *block, unsigned place) {
    return block->widths[class_at(block->low, block->high, place)];
}

LMS_HOT uint32_t key_at(const compact_block *block, unsigned place, unsigned start) {
    return block->base + (uint32_t)lms_get_bits(block->fields, start, key_width(block, place));
}

LMS_HOT float logprob_at(const lms_level *level, const compact_block *block, unsigned values,
                         unsigned place) {
    unsigned bits = level->logprobs.bits;
    return lms_decode(&level->logprobs, lms_get_bits(block->fields, values + place * bits, bits));
}

/* Only for a level below the top. Every field is read whatever the kind, which costs less than a
 * branch that cannot be foreseen. */
LMS_HOT lms_context context_at(const lms_level *level, const compact_block *block, unsigned values,
                               unsigned place) {
    const uint8_t *fields = block->fields;
    uint64_t low = lms_load64(fields - 20);
    uint64_t high = lms_load64(fields - 12);
    uint64_t earlier = lms_low_mask(place);
    unsigned kind = class_at(low, high, place);
    unsigned bits = level->backoffs.bits;
    unsigned width = block->header >> LMS_TOTAL_WIDTH_SHIFT & 63;
    unsigned backoffs = values + block->count * level->logprobs.bits;
    unsigned counted = lms_popcount(low & high & earlier);
    unsigned total = backoffs + lms_popcount(high) * bits + counted * width;
    unsigned earlier_width = counted ? width : 0;

    uint32_t skipped = (uint32_t)lms_get_bits(fields, total - earlier_width, earlier_width);
    uint32_t own_total = (uint32_t)lms_get_bits(fields, total, width);
    uint64_t code = lms_get_bits(fields, backoffs + lms_popcount(high & earlier) * bits, bits);
    uint32_t size = kind == LMS_COUNTED ? own_total - skipped : kind != LMS_LEAF;
    uint32_t begin = lms_load32(fields - 4) + lms_popcount((low ^ high) & earlier) + skipped;
    code = kind == LMS_USUAL ? level->as.compact.usual : code;
    /* Code 0 is the value 0, with a table or without. */
    code = kind == LMS_LEAF ? 0 : code;
    return (lms_context){size ? begin : 0, size, lms_decode(&level->backoffs, code)};
}

/* Keys rise from 0 at the least, so a key bounds its own rank. */
LMS_HOT uint32_t last_possible(const lms_context *context, uint32_t key) {
    return context->begin + LMS_MIN(context->size - 1, key);
}

/* The one block that could hold the key, among the successors of a context that has some. */
LMS_HOT uint32_t block_for(const lms_level *level, const lms_context *context, uint32_t key) {
    uint32_t number = context->begin / LMS_BLOCK;
    for (uint32_t size = last_possible(context, key) / LMS_BLOCK - number + 1; size > 1;) {
        uint32_t half = size >> 1;
        number += first_key(level, number + half) <= key ? half : 0;
        size -= half;
    }
    return number;
}

/* Whether that block has the key, and at which of its places. */
LMS_HOT bool find_in_block(const compact_block *block, const lms_context *context, uint32_t key,
                           unsigned *found) {
    unsigned place = LMS_MAX(context->begin, block->first) - block->first;
    unsigned last = LMS_MIN(last_possible(context, key) - block->first, (uint32_t)LMS_BLOCK - 1);
    for (unsigned size = last - place + 1; size > 1;) {
        unsigned half = size >> 1;
        place += key_at(block, place + half, key_start(block, place + half)) <= key ? half : 0;
        size -= half;
    }
    *found = place;
    return key_at(block, place, key_start(block, place)) == key;
}

#endif
