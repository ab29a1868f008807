/* Read the blocks of the tiny layout, and find keys in them. See formats/tiny.md. */
#ifndef LMS_TINY_BLOCK_H
#define LMS_TINY_BLOCK_H

#include "layouts/tiny.h"

/* 64 numbers, most of them small. Those of class 0 have no flag. The flagged ones have two more
 * bits of class, and each class has a width. */
typedef struct tiny_numbers {
    uint64_t flags, low, high; /* the last two have a bit for each flag that is set */
    unsigned start;            /* the bit of the first number */
} tiny_numbers;

typedef struct tiny_block {
    const uint8_t *data;
    uint32_t first; /* the place of its first n-gram in the level */
    uint32_t first_key;
    lms_classes key_classes;
    tiny_numbers keys, counts;
    unsigned rest; /* the bit after the counts */
} tiny_block;

/* A mask of up to 64 bits. */
LMS_HOT uint64_t tiny_mask(unsigned count) {
    return lms_low_mask(count & 63) | (0 - (uint64_t)(count >> 6));
}

LMS_HOT uint64_t tiny_plane(const uint8_t *data, unsigned bit, unsigned count) {
    const uint8_t *at = data + bit / 8;
    return (lms_load64(at) >> bit % 8 | (uint64_t)at[8] << 1 << (63 - bit % 8)) & tiny_mask(count);
}

/* The bits that the first `count` numbers take, of which `flagged` have flags. */
LMS_HOT unsigned tiny_bits(const tiny_numbers *numbers, const lms_classes *classes, unsigned count,
                           unsigned flagged) {
    uint64_t low = numbers->low & tiny_mask(flagged);
    uint64_t high = numbers->high & tiny_mask(flagged);
    unsigned fours = lms_popcount(low & high);
    unsigned twos = lms_popcount(low) - fours;
    unsigned threes = lms_popcount(high) - fours;
    const uint8_t *widths = classes->widths;
    return (count - flagged) * widths[0] + (flagged - twos - threes - fours) * widths[1] +
           twos * widths[2] + threes * widths[3] + fours * widths[4];
}

/* Open the numbers that start at a bit, and return the bit after them. */
LMS_HOT unsigned tiny_open_numbers(tiny_numbers *numbers, const lms_classes *classes,
                                   const uint8_t *data, uint64_t flags, unsigned bit) {
    unsigned flagged = lms_popcount(flags);
    *numbers = (tiny_numbers){flags, tiny_plane(data, bit, flagged),
                              tiny_plane(data, bit + flagged, flagged), bit + 2 * flagged};
    return numbers->start + tiny_bits(numbers, classes, LMS_TINY_BLOCK, flagged);
}

/* The class of the flagged number that has `rank` flagged ones before it. */
LMS_HOT unsigned tiny_class(const tiny_numbers *numbers, unsigned rank) {
    return 1 + (unsigned)(numbers->low >> rank & 1) + 2 * (unsigned)(numbers->high >> rank & 1);
}

LMS_HOT uint32_t tiny_field(const lms_classes *classes, const uint8_t *data, unsigned bit,
                            unsigned class_number) {
    return classes->bases[class_number] +
           (uint32_t)lms_get_bits(data, bit, classes->widths[class_number]);
}

LMS_HOT uint32_t tiny_number(const tiny_numbers *numbers, const lms_classes *classes,
                             const uint8_t *data, unsigned place) {
    unsigned rank = lms_popcount(numbers->flags & lms_low_mask(place));
    unsigned class_number =
        tiny_class(numbers, rank) & (0 - (unsigned)(numbers->flags >> place & 1));
    return tiny_field(classes, data, numbers->start + tiny_bits(numbers, classes, place, rank),
                      class_number);
}

/* Each class starts at the number where the one before it ends. */
LMS_HOT void tiny_read_classes(lms_classes *classes, uint32_t packed_widths) {
    uint32_t base = 0;
    for (unsigned i = 0; i < LMS_CLASSES; i++, packed_widths >>= LMS_TINY_WIDTH_BITS) {
        classes->widths[i] = packed_widths & 31;
        classes->bases[i] = base;
        base += (uint32_t)1 << (packed_widths & 31);
    }
}

LMS_HOT uint64_t tiny_index_bit(const lms_level *level, uint32_t number) {
    return (uint64_t)number * (level->as.tiny.key_bits + level->as.tiny.offset_bits);
}

LMS_HOT uint32_t tiny_first_key(const lms_level *level, uint32_t number) {
    return (uint32_t)lms_get_bits(level->as.tiny.index, tiny_index_bit(level, number),
                                  level->as.tiny.key_bits);
}

LMS_HOT const uint8_t *tiny_block_start(const lms_level *level, uint32_t number) {
    uint64_t bit = tiny_index_bit(level, number) + level->as.tiny.key_bits;
    uint64_t offset = lms_get_bits(level->as.tiny.index, bit, level->as.tiny.offset_bits);
    return level->as.tiny.blocks + (size_t)LMS_MIN(offset, level->as.tiny.last_offset);
}

LMS_HOT void tiny_fetch_index(const lms_level *level, uint32_t place) {
    lms_prefetch(level->as.tiny.index, tiny_index_bit(level, place / LMS_TINY_BLOCK) / 8);
}

LMS_HOT void tiny_fetch_block(const lms_level *level, uint32_t number) {
    const uint8_t *start = tiny_block_start(level, number);
    lms_prefetch(start, 0);
    lms_prefetch(start, 64);
    lms_prefetch(start, 128);
}

/* Unigrams have no keys. */
LMS_HOT void tiny_open_block(const lms_level *level, size_t depth, uint32_t number,
                             tiny_block *block) {
    const uint8_t *data = block->data = tiny_block_start(level, number);
    unsigned bit = depth ? 128 : 64;
    block->first = number * LMS_TINY_BLOCK;
    if (depth) {
        block->first_key = tiny_first_key(level, number);
        tiny_read_classes(&block->key_classes, lms_load32(data + bit / 8));
        bit = tiny_open_numbers(&block->keys, &block->key_classes, data, lms_load64(data + 8),
                                bit + LMS_CLASSES * LMS_TINY_WIDTH_BITS);
    }
    block->rest = tiny_open_numbers(&block->counts, &level->as.tiny.count_classes, data,
                                    lms_load64(data), bit);
}

/* Keys rise within a list, so only their excess over the least possible is stored. */
LMS_HOT uint32_t tiny_key(const tiny_block *block, uint32_t begin, unsigned place) {
    uint32_t least = (begin <= block->first ? block->first_key : block->first - begin) + place;
    return least + tiny_number(&block->keys, &block->key_classes, block->data, place);
}

LMS_HOT uint32_t tiny_count_code(const lms_level *level, const tiny_block *block, unsigned place) {
    uint32_t code = tiny_number(&block->counts, &level->as.tiny.count_classes, block->data, place);
    return LMS_MIN(code, level->as.tiny.last_count);
}

LMS_HOT float tiny_value(const lms_level *level, const tiny_block *block, unsigned place) {
    return lms_as_float(lms_entry32(level->as.tiny.values, tiny_count_code(level, block, place)));
}

LMS_HOT const uint8_t *tiny_context_record(const lms_level *level, uint32_t code) {
    size_t place = LMS_MIN(code, level->as.tiny.last_context);
    return level->as.tiny.contexts + LMS_TINY_CONTEXT_BYTES * place;
}

/* An n-gram's context code, and how many successors the level's earlier n-grams have. An n-gram
 * with an unusual count nearly always is an unusual context, so the two share their flags. */
LMS_HOT uint32_t tiny_context_code(const lms_level *level, const tiny_block *block, unsigned place,
                                   uint32_t *begin) {
    const lms_classes *classes = &level->as.tiny.context_classes;
    const uint8_t *data = block->data;
    unsigned begin_bits = level->as.tiny.begin_bits;
    uint64_t header = lms_get_bits(data, block->rest, begin_bits + LMS_TINY_TOTAL_WIDTH_BITS);
    unsigned total_width = LMS_MIN((unsigned)(header >> begin_bits), 32U);
    uint64_t flags = block->counts.flags;
    tiny_numbers codes;
    unsigned totals = tiny_open_numbers(&codes, classes, data, flags,
                                        block->rest + begin_bits + LMS_TINY_TOTAL_WIDTH_BITS);
    unsigned rank = lms_popcount(flags & lms_low_mask(place));
    unsigned steps = rank / LMS_TINY_TOTAL_STEP;
    unsigned earlier = steps * LMS_TINY_TOTAL_STEP;
    unsigned width = steps ? total_width : 0;
    uint32_t sum = (uint32_t)(header & lms_low_mask(begin_bits)) +
                   (uint32_t)lms_get_bits(data, totals + steps * width - width, width) +
                   (place - rank) * lms_load32(level->as.tiny.contexts);
    /* Class 0 has a width of 0, so only the flagged n-grams have fields. */
    unsigned bit = codes.start + tiny_bits(&codes, classes, earlier, earlier);
    for (; earlier < rank; earlier++) {
        unsigned class_number = tiny_class(&codes, earlier);
        sum += lms_load32(tiny_context_record(level, tiny_field(classes, data, bit, class_number)));
        bit += classes->widths[class_number];
    }
    *begin = sum;
    return tiny_field(classes, data, bit,
                      tiny_class(&codes, rank) & (0 - (unsigned)(flags >> place & 1)));
}

/* Only for a level below the top. */
LMS_HOT lms_context tiny_context(const lms_level *level, const tiny_block *block, unsigned place,
                                 float *scale) {
    uint32_t begin;
    const uint8_t *record =
        tiny_context_record(level, tiny_context_code(level, block, place, &begin));
    uint32_t size = lms_load32(record);
    *scale = lms_as_float(size ? lms_load32(record + 4) : 0);
    return (lms_context){size ? begin : 0, size, lms_as_float(lms_load32(record + 8))};
}

/* The last place that could hold the key, since keys rise from 0 at the least. */
LMS_HOT uint32_t tiny_last_possible(const lms_context *context, uint32_t key) {
    return context->begin + LMS_MIN(context->size - 1, key);
}

/* The one block that could hold the key, among the successors of a context that has some. */
LMS_HOT uint32_t tiny_block_for(const lms_level *level, const lms_context *context, uint32_t key) {
    uint32_t number = context->begin / LMS_TINY_BLOCK;
    uint32_t size = tiny_last_possible(context, key) / LMS_TINY_BLOCK - number + 1;
    for (; size > 1; size -= size / 2) {
        number += tiny_first_key(level, number + size / 2) <= key ? size / 2 : 0;
    }
    return number;
}

/* Whether that block has the key, and at which of its places. */
LMS_HOT bool tiny_find(const tiny_block *block, const lms_context *context, uint32_t key,
                       unsigned *found) {
    unsigned place = LMS_MAX(context->begin, block->first) - block->first;
    uint32_t last = tiny_last_possible(context, key) - block->first;
    unsigned size = LMS_MIN(last, (uint32_t)LMS_TINY_BLOCK - 1) - place + 1;
    for (; size > 1; size -= size / 2) {
        place += tiny_key(block, context->begin, place + size / 2) <= key ? size / 2 : 0;
    }
    *found = place;
    return tiny_key(block, context->begin, place) == key;
}

#endif
