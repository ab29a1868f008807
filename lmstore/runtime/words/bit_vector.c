#include "words/bit_vector.h"

/* How many ones a block has before each of its eight words: marisa packs seven such counts. */
LMS_HOT uint32_t ones_within(uint64_t counts, unsigned word) {
    static const uint8_t shifts[8] = {0, 0, 7, 15, 23, 32, 41, 50};
    static const uint16_t masks[8] = {0, 127, 255, 255, 511, 511, 511, 511};
    return (uint32_t)(counts >> shifts[word]) & masks[word];
}

LMS_HOT const uint8_t *rank_entry(const lms_bit_vector *vector, uint32_t block) {
    return vector->ranks + (size_t)block * LMS_RANK_ENTRY_BYTES;
}

uint32_t lms_rank(const lms_bit_vector *vector, uint32_t place) {
    if (place >= vector->size) return vector->ones;
    const uint8_t *entry = rank_entry(vector, place / LMS_RANK_BLOCK_BITS);
    uint64_t word = lms_load64(vector->words + (size_t)(place / 64) * 8);
    return lms_load32(entry) + ones_within(lms_load64(entry + 4), place / 64 % 8) +
           lms_popcount_by_halves(word & lms_low_mask(place % 64));
}

LMS_HOT uint32_t equal_bits(bool value, uint32_t ones, uint32_t bits) {
    return value ? ones : bits - ones;
}

LMS_HOT uint32_t before_block(const lms_bit_vector *vector, bool value, uint32_t block) {
    return equal_bits(value, lms_load32(rank_entry(vector, block)), block * LMS_RANK_BLOCK_BITS);
}

static uint32_t block_holding(const lms_bit_vector *vector, bool value, uint32_t number) {
    lms_bytes hints = vector->hints[value];
    size_t hint = number / LMS_RANK_BLOCK_BITS;
    uint32_t low = 0;
    uint32_t high = (vector->size - 1) / LMS_RANK_BLOCK_BITS;
    if (hint + 1 < hints.size / 4) {
        high = LMS_MIN(high, lms_entry32(hints.data, hint + 1) / LMS_RANK_BLOCK_BITS);
        low = LMS_MIN(high, lms_entry32(hints.data, hint) / LMS_RANK_BLOCK_BITS);
    }
    while (low < high) {
        uint32_t middle = (low + high + 1) / 2;
        if (before_block(vector, value, middle) <= number) {
            low = middle;
        } else {
            high = middle - 1;
        }
    }
    return low;
}

/* The place of the one that has `number` others below it, or 64. */
static unsigned select_in_word(uint64_t word, uint32_t number) {
    const uint64_t each_byte = 0x0101010101010101U;
    uint64_t counts = word - ((word >> 1) & 0x5555555555555555U);
    counts = (counts & 0x3333333333333333U) + ((counts >> 2) & 0x3333333333333333U);
    /* Byte k becomes the number of ones in the bytes up to k. */
    counts = ((counts + (counts >> 4)) & 0x0F0F0F0F0F0F0F0FU) * each_byte;
    if (number >= counts >> 56) return 64;
    uint64_t enough = ((counts | 0x80 * each_byte) - (number + 1) * each_byte) & 0x80 * each_byte;
    unsigned shift = lms_trailing_zeros(enough) - 7;
    word >>= shift;
    for (number -= (uint32_t)(counts << 8 >> shift) & 255; number; number--) word &= word - 1;
    return shift + lms_trailing_zeros(word);
}

uint32_t lms_select(const lms_bit_vector *vector, bool value, uint32_t number) {
    if (!vector->size) return 0;
    uint32_t block = block_holding(vector, value, number);
    uint64_t counts = lms_load64(rank_entry(vector, block) + 4);
    number -= before_block(vector, value, block);
    unsigned word = 0;
    for (unsigned step = 4; step; step /= 2) {
        unsigned later = word + step;
        word = equal_bits(value, ones_within(counts, later), 64 * later) <= number ? later : word;
    }
    uint32_t start = block * LMS_RANK_BLOCK_BITS + 64 * word;
    if (start >= vector->size) return vector->size;
    number -= equal_bits(value, ones_within(counts, word), 64 * word);
    uint64_t bits = lms_load64(vector->words + start / 8);
    unsigned place = select_in_word(value ? bits : ~bits, number);
    return place < LMS_MIN(64, vector->size - start) ? start + place : vector->size;
}
