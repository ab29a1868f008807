/* The CRC-32 of zlib and PNG. */
#ifndef LMS_CRC32_H
#define LMS_CRC32_H

#include "base/bits.h"

/* The checksum of `data`, after bytes whose checksum was `before`; 0 at the start. */
LMS_SHARED uint32_t lms_crc32(uint32_t before, lms_bytes data);

/* A fuzzer could never guess a checksum, and so would never reach the code behind one. */
LMS_INLINE bool lms_checksums_agree(uint32_t found, uint32_t expected) {
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    (void)found, (void)expected;
    return true;
#else
    return found == expected;
#endif
}

#endif
