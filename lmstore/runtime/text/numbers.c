/* Write numbers in words, by the patterns in a table. formats/text.md explains their keys. */
#include "text/prose.h"

enum { MOST_DIGITS = 15, HEAD = 1, REST = 2, CARDINAL_REST = 3 };
enum { CARDINAL = 'c', ORDINAL = 'o', YEAR = 'y' };

/* Look up a letter, then some bytes, then a letter for each of two sizes that is not negative. */
static bool find_wording(const lms_rules *rules, uint8_t letter, lms_bytes middle, int scale,
                         int rest, lms_bytes *wording) {
    uint8_t key[MOST_DIGITS + 3] = {letter};
    if (middle.size > MOST_DIGITS) return false;
    if (middle.size) memcpy(key + 1, middle.data, middle.size);
    size_t size = 1 + middle.size;
    if (scale >= 0) key[size++] = (uint8_t)('a' + scale);
    if (rest >= 0) key[size++] = (uint8_t)('a' + rest);
    return lms_listed(rules, LMS_NUMBERS, (lms_bytes){key, size}, wording);
}

/* A head's own pattern, or else the usual one. One for a shorter rest serves longer ones too. */
static bool find_pattern(const lms_rules *rules, uint8_t set, lms_bytes head, int scale, int rest,
                         lms_bytes *pattern) {
    for (int is_usual = 0; is_usual < 2; is_usual++, head.size = 0) {
        for (int size = rest; size >= (rest > 0); size--) {
            if (find_wording(rules, set, head, scale, size, pattern)) return true;
        }
    }
    return false;
}

/* NOLINTNEXTLINE(misc-no-recursion): the head and the rest are each shorter, and written once. */
static bool write_whole(const lms_rules *rules, uint8_t set, lms_bytes digits, lms_buffer *out) {
    lms_bytes pattern;
    lms_bytes scales;
    if (find_wording(rules, set, digits, -1, -1, &pattern)) {
        lms_write(out, pattern);
        return true;
    }
    if (!find_wording(rules, set, lms_text(""), -1, -1, &scales) || digits.size >= scales.size) {
        return false;
    }
    int scale = scales.data[digits.size] - 'a';
    if (scale < 1 || (size_t)scale >= digits.size) return false;
    lms_bytes head = {digits.data, digits.size - (size_t)scale};
    lms_bytes rest = {lms_end_of(head), (size_t)scale};
    while (rest.size && rest.data[0] == '0') rest = (lms_bytes){rest.data + 1, rest.size - 1};
    if (!find_pattern(rules, set, head, scale, (int)rest.size, &pattern) || !pattern.size)
        return false;
    for (size_t i = 0; i < pattern.size; i++) {
        uint8_t byte = pattern.data[i];
        if (byte > CARDINAL_REST) {
            lms_write_byte(out, byte);
            continue;
        }
        lms_bytes *part = byte == HEAD ? &head : &rest;
        if (!part->size || !write_whole(rules, byte == REST ? set : CARDINAL, *part, out)) {
            return false;
        }
        part->size = 0;
    }
    return true;
}

static bool write_digit_by_digit(const lms_rules *rules, lms_bytes digits, lms_buffer *out) {
    for (size_t i = 0; i < digits.size; i++) {
        lms_write_byte(out, ' ');
        if (!lms_is_digit(digits.data[i])) return false;
        if (!write_whole(rules, CARDINAL, (lms_bytes){digits.data + i, 1}, out)) return false;
    }
    return true;
}

/* Take the whole part off a number, without the marks between its thousands. */
static size_t take_digits(lms_bytes *number, uint8_t decimal_mark, uint8_t *digits) {
    size_t count = 0;
    size_t at = 0;
    for (; at < number->size && count < MOST_DIGITS; at++) {
        uint8_t byte = number->data[at];
        size_t following = 0;
        while (at + 1 + following < number->size && following < 4 &&
               lms_is_digit(number->data[at + 1 + following])) {
            following++;
        }
        if (lms_is_digit(byte)) {
            digits[count++] = byte;
        } else if ((byte != ',' && byte != '.' && byte != ' ') || byte == decimal_mark ||
                   following != 3) {
            break;
        }
    }
    *number = (lms_bytes){number->data + at, number->size - at};
    return count;
}

static bool write_any_number(const lms_rules *rules, lms_bytes number, lms_buffer *out) {
    lms_bytes point = lms_text("");
    uint8_t decimal_mark = lms_listed(rules, LMS_NUMBERS, lms_text(","), &point) ? ',' : '.';
    if (decimal_mark == '.') lms_listed(rules, LMS_NUMBERS, lms_text("."), &point);
    uint8_t room[MOST_DIGITS];
    lms_bytes rest = number;
    lms_bytes digits = {room, take_digits(&rest, decimal_mark, room)};
    if (rest.size && find_wording(rules, '#', rest, -1, -1, NULL)) {
        return write_whole(rules, ORDINAL, digits, out);
    }
    rest.size -= rest.size && rest.data[rest.size - 1] == '.';
    if (rest.size) {
        bool is_decimal = rest.size > 1 && rest.data[0] == decimal_mark && point.size;
        if (!is_decimal || !write_whole(rules, CARDINAL, digits, out)) return false;
        lms_write_byte(out, ' ');
        lms_write(out, point);
        return write_digit_by_digit(rules, (lms_bytes){rest.data + 1, rest.size - 1}, out);
    }
    if (digits.size > 1 && room[0] == '0') return write_digit_by_digit(rules, digits, out);
    bool is_year = digits.size == 4 && number.size <= 5 && !memcmp(room, number.data, 4) &&
                   memcmp(room, "1100", 4) >= 0 && memcmp(room, "2099", 4) <= 0 &&
                   find_wording(rules, YEAR, lms_text(""), -1, -1, NULL);
    return write_whole(rules, is_year ? YEAR : CARDINAL, digits, out);
}

bool lms_write_number(const lms_rules *rules, lms_bytes number, lms_buffer *out) {
    size_t start = out->size;
    if (number.size && lms_is_digit(number.data[0]) && write_any_number(rules, number, out)) {
        return true;
    }
    out->size = start;
    return false;
}
