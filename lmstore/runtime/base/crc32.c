#include "base/crc32.h"

uint32_t lms_crc32(uint32_t before, lms_bytes data) {
    /* The table is linear in its index, so it is quick to make, and needs no place in the code. */
    uint32_t table[256] = {0};
    uint32_t remainder = 1;
    for (unsigned bit = 128; bit; bit >>= 1) {
        remainder = (remainder >> 1) ^ (remainder & 1 ? 0xEDB88320U : 0);
        for (unsigned byte = 0; byte < 256; byte += 2 * bit) {
            table[byte + bit] = table[byte] ^ remainder;
        }
    }
    uint32_t crc = ~before;
    for (size_t i = 0; i < data.size; i++) crc = (crc >> 8) ^ table[(crc ^ data.data[i]) & 255];
    return ~crc;
}
