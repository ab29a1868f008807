/* A vector of bits with rank and select, as marisa stores it. See formats/marisa.md.
 *
 * Its tables may be damaged, so every answer is only promised to be safe to ask about again. */
#ifndef LMS_BIT_VECTOR_H
#define LMS_BIT_VECTOR_H

#include "base/bits.h"

enum { LMS_RANK_BLOCK_BITS = 512, LMS_RANK_ENTRY_BYTES = 12 };

typedef struct lms_bit_vector {
    const uint8_t *words; /* enough whole 64-bit words for `size` bits */
    const uint8_t *ranks; /* an entry for each block of 512 bits, whole or not */
    lms_bytes hints[2];   /* the place of every 512th zero, and of every 512th one */
    uint32_t size, ones;
} lms_bit_vector;

/* Bits past the end are 0. */
LMS_HOT bool lms_bit_at(const lms_bit_vector *vector, uint32_t place) {
    return place < vector->size && vector->words[place >> 3] >> (place & 7) & 1;
}

/* The number of ones before a place. */
LMS_SHARED uint32_t lms_rank(const lms_bit_vector *vector, uint32_t place);

/* The place of the bit of this value that has `number` others before it; `size` if there is none.
 */
LMS_SHARED uint32_t lms_select(const lms_bit_vector *vector, bool value, uint32_t number);

#endif
