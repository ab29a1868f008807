/* Stored values: a code is a place in a table of floats, or with no table, a float's own bits. */
#ifndef LMS_CODEBOOK_H
#define LMS_CODEBOOK_H

#include "base/bits.h"

typedef struct lms_codebook {
    const uint8_t *values;
    uint32_t last;
    unsigned bits;
} lms_codebook;

LMS_HOT float lms_decode(const lms_codebook *codebook, uint64_t code) {
    uint32_t pattern = (uint32_t)code;
    if (codebook->values) pattern = lms_entry32(codebook->values, LMS_MIN(pattern, codebook->last));
    return lms_as_float(pattern);
}

#endif
