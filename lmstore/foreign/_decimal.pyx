"""Numbers to and from text, exactly for float32, quickly, and whatever the locale."""

from libc.math cimport INFINITY, fabs, isfinite, pow
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy
from posix.strings cimport strncasecmp

from lmstore._bits cimport load64, low_mask

cdef uint64_t ZEROS = 0x3030303030303030ULL
cdef double[23] POWERS = [10.0 ** exponent for exponent in range(23)]


cdef inline double scaled(double digits, int exponent) noexcept nogil:
    """digits × 10^exponent, with one rounding where the power is exact."""
    if -23 < exponent <= 0:
        return digits / POWERS[-exponent]
    if 0 < exponent < 23:
        return digits * POWERS[exponent]
    return digits * pow(10, exponent) if digits else 0


cdef inline bint is_digit(const uint8_t* text, const uint8_t* end) noexcept nogil:
    return text < end and c"0" <= text[0] <= c"9"


cdef inline bint parse_usual(const uint8_t* text, const uint8_t* end, float* value) noexcept nogil:
    """Read a number like -1.2345678, which has 5 to 9 decimals, with no loop; false for others."""
    cdef size_t decimals = end - text - 3
    if not 5 <= decimals <= 9 or text[0] != c"-" or text[2] != c".":
        return False
    cdef uint64_t whole = text[1] - <uint64_t>c"0", ninth = text[3] - <uint64_t>c"0"
    # The last eight bytes, with zeros in place of any that come before the decimals.
    cdef uint64_t eight = (load64(end - 8) ^ ZEROS) & ~low_mask(8 * (8 - min(decimals, <size_t>8)))
    if whole > 9 or ninth > 9 or (eight | (eight + 0x7676767676767676ULL)) & 0x8080808080808080ULL:
        return False
    eight = (eight * 10 + (eight >> 8)) & 0x00FF00FF00FF00FFULL
    eight = (eight * 100 + (eight >> 16)) & 0x0000FFFF0000FFFFULL
    eight = <uint32_t>(eight * 10000 + (eight >> 32)) + 100000000 * ninth * (decimals == 9)
    value[0] = <float>(-(<long long>whole * POWERS[decimals] + <long long>eight) / POWERS[decimals])
    return True


cdef bint parse_number(const uint8_t* text, const uint8_t* end, float* value) noexcept nogil:
    """False unless all of the text is a number or an infinity."""
    if parse_usual(text, end, value):
        return True
    cdef bint negative = text < end and text[0] == c"-", any_digit = False, downwards
    cdef uint64_t digits = 0
    cdef int exponent = 0, written = 0
    text += negative or (text < end and text[0] == c"+")
    while is_digit(text, end):
        if digits >> 59:
            exponent += exponent < 1000
        else:
            digits = 10 * digits + text[0] - c"0"
        text, any_digit = text + 1, True
    if text < end and text[0] == c".":
        text += 1
        while is_digit(text, end):
            if not digits >> 59 and exponent > -1000:
                digits, exponent = 10 * digits + text[0] - c"0", exponent - 1
            text, any_digit = text + 1, True
    if not any_digit:
        value[0] = -INFINITY if negative else INFINITY
        return end - text in (3, 8) and strncasecmp(<char*>text, b"infinity", end - text) == 0
    if text < end and text[0] | 32 == c"e":
        text += 1
        downwards = text < end and text[0] == c"-"
        text += downwards or (text < end and text[0] == c"+")
        if not is_digit(text, end):
            return False
        while is_digit(text, end):
            written, text = min(10 * written + text[0] - c"0", 10000), text + 1
        exponent += -written if downwards else written
    value[0] = <float>scaled(-<double>digits if negative else <double>digits, exponent)
    return text == end


cdef uint8_t* print_count(uint8_t* out, unsigned long long value) noexcept nogil:
    return print_fixed(out, value, 0)


cdef inline uint8_t* print_fixed(uint8_t* out, uint64_t digits, int decimals) noexcept nogil:
    cdef uint8_t[MOST_NUMBER_BYTES] text
    cdef int start = MOST_NUMBER_BYTES
    while decimals and digits % 10 == 0:
        digits, decimals = digits // 10, decimals - 1
    while digits or decimals >= 0:
        if decimals == 0 and start < MOST_NUMBER_BYTES:
            start -= 1
            text[start] = c"."
        start -= 1
        text[start] = c"0" + digits % 10
        digits, decimals = digits // 10, decimals - 1
    memcpy(out, text + start, MOST_NUMBER_BYTES - start)
    return out + MOST_NUMBER_BYTES - start


cdef uint8_t* print_number(uint8_t* out, float value) noexcept nogil:
    """Seven significant digits, or as many more as it takes to read back as the same float."""
    cdef double size = fabs(value) if isfinite(value) else 99
    cdef int decimals = 6
    cdef uint64_t digits
    if value < 0:
        out[0] = c"-"
        out += 1
    if size == 0:
        return print_fixed(out, 0, 0)
    while scaled(size, decimals) < 1e6:
        decimals += 1
    while scaled(size, decimals) >= 1e7:
        decimals -= 1
    while True:
        digits = <uint64_t>(scaled(size, decimals) + 0.5)
        if <float>scaled(digits, -decimals) == <float>size or digits >> 40:
            break
        decimals += 1
    if 0 <= decimals <= 16:
        return print_fixed(out, digits, decimals)
    out = print_fixed(out, digits, 0)
    out[0], out[1] = c"e", c"-" if decimals > 0 else c"+"
    return print_fixed(out + 2, decimals if decimals > 0 else -decimals, 0)
