/* Bring the texts of pieces and of phrases into one form. */
#include "bias/bias.h"

enum { CURLY_APOSTROPHE = 0x2019, LAST_SIGMA = 0x3C2, SIGMA = 0x3C3, I_WITH_DOT = 0x130 };

/* Korean has spaces, but its particles are written onto the names that they follow. */
static bool is_hangul(uint32_t character) { return character >= 0xAC00 && character <= 0xD7A3; }

bias_character lms_fold(uint32_t character) {
    if (lms_is_blank_space(character)) character = ' ';
    if (character == CURLY_APOSTROPHE) character = '\'';
    if (character < 0x80) {
        bool is_capital = character - 'A' < 26;
        bool is_joining = (character | 32) - 'a' < 26 || lms_is_digit(character);
        return (bias_character){
            {(uint8_t)(character + 32U * is_capital)}, 1, is_capital, is_joining};
    }
    uint32_t lowered = character == I_WITH_DOT ? 'i' : lms_lower_case(character);
    bias_character folded = {{0}, 0, lowered != character, false};
    folded.size = (uint8_t)lms_utf8_put(lowered == LAST_SIGMA ? SIGMA : lowered, folded.bytes);
    folded.is_joining =
        !lms_is_punctuation(character) && !lms_is_unspaced(character) && !is_hangul(character);
    return folded;
}

/* A pasted name may hide these, and no recogniser writes them: a soft hyphen, a space of no width,
 * the marks of direction, and a byte-order mark. */
static bool is_unseen(uint32_t character) {
    return character == 0xAD || character == 0x200B || character == 0x200E || character == 0x200F ||
           character == 0xFEFF;
}

void lms_write_folded(lms_bytes text, lms_buffer *out, lms_buffer *capitals) {
    size_t start = out->size;
    bool owes_space = false;
    while (text.size) {
        uint32_t character = lms_utf8_take(&text);
        if (is_unseen(character)) continue;
        bias_character next = lms_fold(character);
        if (next.bytes[0] == ' ') {
            owes_space = out->size > start;
            continue;
        }
        if (owes_space) lms_write_byte(out, ' ');
        lms_write(out, (lms_bytes){next.bytes, next.size});
        for (size_t left = next.size + (size_t)owes_space; capitals && left; left--) {
            lms_write_byte(capitals, left == 1 && next.is_capital);
        }
        owes_space = false;
    }
}
