# Unaligned loads, bit fields and hints, for every kernel. The runtime defines them.
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef extern from "lmstore/runtime/binding.h" nogil:
    """
    #if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
    #error "lmstore's Python package writes little-endian arrays, and needs a little-endian CPU"
    #endif
    #define lm_prefetch(address) lms_prefetch(address, 0)
    #define lm_load32(address) lms_load32((const uint8_t*) (address))
    #define lm_load64(address) lms_load64((const uint8_t*) (address))
    """
    void prefetch "lm_prefetch" (const void* address)
    uint32_t load32 "lm_load32" (const void* address)
    uint64_t load64 "lm_load64" (const void* address)
    unsigned popcount "lms_popcount_by_halves" (uint64_t x)
    unsigned trailing_zeros "lms_trailing_zeros" (uint64_t x)
    unsigned bit_length "lms_bit_length" (uint64_t x)
    uint64_t low_mask "lms_low_mask" (unsigned width)
    uint64_t get_bits "lms_get_bits" (const uint8_t* data, uint64_t bit, unsigned width)


# It touches the eight bytes from the field's first, so packed arrays end in spare bytes.
cdef inline void put_bits(uint8_t* data, uint64_t bit, uint64_t value) noexcept nogil:
    cdef uint64_t merged = load64(data + (bit >> 3)) | value << (bit & 7)
    memcpy(data + (bit >> 3), &merged, 8)
