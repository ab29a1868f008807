/* Characters in UTF-8, and the two cases of the common alphabets. */
#ifndef LMS_UTF8_H
#define LMS_UTF8_H

#include "base/bits.h"

/* How many bytes a character that starts with this one takes. */
LMS_HOT size_t lms_utf8_length(uint8_t first) {
    return first < 0xC2 || first > 0xF4 ? 1 : 2U + (first >= 0xE0) + (first >= 0xF0);
}

/* Take a character off a text that is not empty. A stray byte is one, at 0xDC00 plus its value. */
LMS_SHARED uint32_t lms_utf8_take(lms_bytes *text);

LMS_HOT bool lms_is_digit(uint32_t character) { return character - '0' < 10; }
LMS_HOT bool lms_is_stray_byte(uint32_t character) { return character >> 7 == 0xDC80 >> 7; }

/* Write a character in up to four bytes, and say how many. */
LMS_SHARED size_t lms_utf8_put(uint32_t character, uint8_t *out);

/* For Latin, Greek and Cyrillic letters; any other character is returned as it is. */
LMS_SHARED uint32_t lms_lower_case(uint32_t character);
LMS_SHARED uint32_t lms_other_case(uint32_t character);

#endif
