/* Little-endian numbers and bit fields, read from any address. */
#ifndef LMS_BITS_H
#define LMS_BITS_H

#include "base/compiler.h"

#if LMS_GNU && defined(__BYTE_ORDER__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define LMS_NATIVE_LOADS 1
#else
#define LMS_NATIVE_LOADS 0
#endif

/* Some bytes that belong to someone else. */
typedef struct lms_bytes {
    const uint8_t *data;
    size_t size;
} lms_bytes;

/* Some neighbouring places, such as nodes, keys or slots. */
typedef struct lms_range {
    uint32_t begin, end;
} lms_range;

LMS_HOT uint32_t lms_load16(const uint8_t *at) { return at[0] | (uint32_t)at[1] << 8; }

LMS_HOT uint32_t lms_load32(const uint8_t *at) {
#if LMS_NATIVE_LOADS
    uint32_t value;
    memcpy(&value, at, sizeof value);
    return value;
#else
    return lms_load16(at) | lms_load16(at + 2) << 16;
#endif
}

LMS_HOT uint64_t lms_load64(const uint8_t *at) {
#if LMS_NATIVE_LOADS
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return value;
#else
    return lms_load32(at) | (uint64_t)lms_load32(at + 4) << 32;
#endif
}

/* Entry `place` of an array of 32-bit numbers. */
LMS_HOT uint32_t lms_entry32(const uint8_t *array, size_t place) {
    return lms_load32(array + 4 * place);
}

LMS_HOT float lms_as_float(uint32_t pattern) {
    float value;
    memcpy(&value, &pattern, sizeof value);
    return value;
}

/* `width` is below 64. */
LMS_HOT uint64_t lms_low_mask(unsigned width) { return ((uint64_t)1 << width) - 1; }

/* It loads the eight bytes from the field's first, so packed arrays end in spare bytes. */
LMS_HOT uint64_t lms_get_bits(const uint8_t *data, uint64_t bit, unsigned width) {
    return (lms_load64(data + (size_t)(bit >> 3)) >> (bit & 7)) & lms_low_mask(width);
}

/* Compilers turn this form into one instruction, in a function whose target has it. */
LMS_HOT unsigned lms_popcount_by_halves(uint64_t x) {
    x -= (x >> 1) & 0x5555555555555555U;
    x = (x & 0x3333333333333333U) + ((x >> 2) & 0x3333333333333333U);
    x = (x + (x >> 4)) & 0x0F0F0F0F0F0F0F0FU;
    return (unsigned)((x * 0x0101010101010101U) >> 56);
}

LMS_HOT unsigned lms_popcount(uint64_t x) {
#if LMS_GNU
    return (unsigned)__builtin_popcountll(x);
#else
    return lms_popcount_by_halves(x);
#endif
}

/* The number of bits in `x`, without leading zeros. */
LMS_HOT unsigned lms_bit_length(uint64_t x) {
#if LMS_GNU
    return x ? 64 - (unsigned)__builtin_clzll(x) : 0;
#else
    unsigned length = 0;
    for (; x; x >>= 1) length++;
    return length;
#endif
}

/* `x` is not 0. */
LMS_HOT unsigned lms_trailing_zeros(uint64_t x) {
#if LMS_GNU
    return (unsigned)__builtin_ctzll(x);
#else
    return lms_popcount(~x & (x - 1));
#endif
}

/* Whether `length` bytes from `offset` lie within `size`, whatever the two numbers are. */
LMS_INLINE bool lms_fits(uint64_t offset, uint64_t length, uint64_t size) {
    return offset <= size && length <= size - offset;
}

#endif
