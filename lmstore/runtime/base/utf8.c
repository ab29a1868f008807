#include "base/utf8.h"

enum { STRAY_BYTES = 0xDC00, FINAL_SIGMA = 0x3C2, CAPITAL_SIGMA = 0x3A3 };

/* Capitals from `first` to `last`, each `distance` before its small letter. Where that is 1, the
 * two cases take turns. */
typedef struct capital_range {
    uint16_t first, last, distance;
} capital_range;

static const capital_range capital_ranges[] = {
    {'A', 'Z', 32},     {0xC0, 0xD6, 32},   {0xD8, 0xDE, 32},    {0x100, 0x12E, 1},
    {0x132, 0x136, 1},  {0x139, 0x147, 1},  {0x14A, 0x176, 1},   {0x179, 0x17D, 1},
    {0x1A0, 0x1A0, 1},  {0x1AF, 0x1AF, 1},  {0x218, 0x21A, 1},   {0x386, 0x386, 38},
    {0x388, 0x38A, 37}, {0x38C, 0x38C, 64}, {0x38E, 0x38F, 63},  {0x391, 0x3A1, 32},
    {0x3A3, 0x3AB, 32}, {0x400, 0x40F, 80}, {0x410, 0x42F, 32},  {0x48A, 0x4BE, 1},
    {0x4D0, 0x52E, 1},  {0x531, 0x556, 48}, {0x1E00, 0x1E94, 1}, {0x1EA0, 0x1EFE, 1},
};

uint32_t lms_utf8_take(lms_bytes *text) {
    uint8_t first = text->data[0];
    size_t length = lms_utf8_length(first);
    uint32_t character = length == 1 ? first : first & (0x7FU >> length);
    for (size_t i = 1; i < length; i++) {
        if (i == text->size || (text->data[i] & 0xC0) != 0x80) {
            length = 1;
            break;
        }
        character = character << 6 | (text->data[i] & 0x3FU);
    }
    /* Neither a surrogate, nor a character in more bytes than it needs, is UTF-8. */
    if (length == 3 && (character < 0x800 || character >> 11 == 0xD800 >> 11)) length = 1;
    if (length == 4 && (character < 0x10000 || character > 0x10FFFF)) length = 1;
    *text = (lms_bytes){text->data + length, text->size - length};
    return length == 1 && first >= 0x80 ? (uint32_t)STRAY_BYTES + first : character;
}

size_t lms_utf8_put(uint32_t character, uint8_t *out) {
    if (character < 0x80 || lms_is_stray_byte(character)) {
        out[0] = (uint8_t)character;
        return 1;
    }
    size_t length = 2U + (character >= 0x800) + (character >= 0x10000);
    for (size_t i = length; --i; character >>= 6) out[i] = (uint8_t)(0x80 | (character & 0x3F));
    out[0] = (uint8_t)(0xFF00U >> length | character);
    return length;
}

static bool is_capital_in(const capital_range *range, uint32_t character) {
    return character >= range->first && character <= range->last &&
           (range->distance > 1 || (character - range->first) % 2 == 0);
}

uint32_t lms_lower_case(uint32_t character) {
    for (size_t i = 0; i < sizeof capital_ranges / sizeof *capital_ranges; i++) {
        if (is_capital_in(&capital_ranges[i], character)) {
            return character + capital_ranges[i].distance;
        }
    }
    return character;
}

uint32_t lms_other_case(uint32_t character) {
    if (character == FINAL_SIGMA) return CAPITAL_SIGMA;
    for (size_t i = 0; i < sizeof capital_ranges / sizeof *capital_ranges; i++) {
        uint32_t capital = character - capital_ranges[i].distance;
        if (is_capital_in(&capital_ranges[i], capital)) return capital;
    }
    return lms_lower_case(character);
}
