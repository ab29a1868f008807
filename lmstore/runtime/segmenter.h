/* Text without spaces as a lattice: the words that could start at each character. */
#ifndef LMS_SEGMENTER_H
#define LMS_SEGMENTER_H

#include "stack.h"

enum { LMS_LONGEST_WORD = 48, LMS_LONGEST_UNKNOWN_WORD = 20 };

/* Some characters. Each is the bytes from its offset up to the next, as the model's rules would
 * spell it; white space is a space. One with no bytes is part of the next, so no word ends at it.
 */
typedef struct lms_characters {
    const uint8_t *bytes;
    const uint32_t *offsets;
    uint32_t count;
} lms_characters;

/* Fill an empty lattice with the first `length` positions. Its arcs may reach past them. */
LMS_SHARED bool lms_segmenter_lattice(const lms_segmenter *segmenter, lms_characters text,
                                      uint32_t length, lms_lattice *lattice);

#endif
