/* The arithmetic of the fast layout's tables, for its reader and its writer. See formats/fast.md.
 */
#ifndef LMS_FAST_H
#define LMS_FAST_H

#include "base/bits.h"

/* A list this short is sorted and scanned; a longer one is a hash table. */
enum { LMS_SCANNED = 8 };

/* Sizes are stored as small floating-point numbers, exact below 16. `code` is below 256. */
LMS_HOT uint32_t lms_table_size(uint64_t code) {
    return (uint32_t)(code < 16 ? code : (8 + (code & 7)) << ((code >> 3) - 1));
}

/* The code of the smallest table that holds them at no more than four fifths full. */
LMS_HOT uint32_t lms_size_code(uint64_t successors) {
    uint64_t slots = successors <= LMS_SCANNED ? successors : successors + successors / 4;
    if (slots < 16) return (uint32_t)slots;
    unsigned shift = lms_bit_length(slots) - 4;
    return 8 * shift + (uint32_t)((slots + lms_low_mask(shift)) >> shift);
}

/* The slot where the search for a word starts. */
LMS_HOT uint32_t lms_home_of(uint32_t word, uint32_t size) {
    uint32_t hash = word * 0x9E3779B1U;
    return size <= LMS_SCANNED ? 0 : (uint32_t)(((uint64_t)hash * size) >> 32);
}

#endif
