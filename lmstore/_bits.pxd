# Unaligned loads, bit fields and compiler intrinsics, for every kernel.
from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy


cdef extern from *:
    """
    #if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
    #error "lmstore maps little-endian arrays in place, and needs a little-endian CPU"
    #endif

    static inline void lm_prefetch(const void* address) {
        __builtin_prefetch(address);
        /* Without an effect, GCC deletes functions and loops that do nothing but prefetch. */
        __asm__ volatile("");
    }

    static inline unsigned lm_popcount(uint64_t x) {
    #if defined(__x86_64__) && !defined(__POPCNT__)
        /* Chosen at run time: the build must not assume the instruction. */
        if (__builtin_expect(__builtin_cpu_supports("popcnt") != 0, 1)) {
            __asm__("popcntq %0, %0" : "+r"(x) : : "cc");
            return (unsigned) x;
        }
    #endif
        return __builtin_popcountll(x);
    }
    """
    unsigned popcount "lm_popcount" (uint64_t x) noexcept nogil
    void prefetch "lm_prefetch" (const void* address) noexcept nogil
    int leading_zeros "__builtin_clzll" (uint64_t x) noexcept nogil
    int trailing_zeros "__builtin_ctzll" (uint64_t x) noexcept nogil


cdef inline unsigned bit_length(uint64_t x) noexcept nogil:
    return 64 - leading_zeros(x) if x else 0


cdef inline uint64_t low_mask(unsigned width) noexcept nogil:
    return ((<uint64_t>1) << width) - 1


cdef inline uint64_t load64(const void* address) noexcept nogil:
    cdef uint64_t value
    memcpy(&value, address, 8)
    return value


cdef inline uint32_t load32(const void* address) noexcept nogil:
    cdef uint32_t value
    memcpy(&value, address, 4)
    return value


cdef inline float as_float(uint32_t pattern) noexcept nogil:
    cdef float value
    memcpy(&value, &pattern, 4)
    return value


# Both touch the eight bytes from the field's first, so packed arrays end in spare bytes.
cdef inline uint64_t get_bits(const uint8_t* data, uint64_t bit, unsigned width) noexcept nogil:
    return (load64(data + (bit >> 3)) >> (bit & 7)) & low_mask(width)


cdef inline void put_bits(uint8_t* data, uint64_t bit, uint64_t value) noexcept nogil:
    cdef uint64_t merged = load64(data + (bit >> 3)) | value << (bit & 7)
    memcpy(data + (bit >> 3), &merged, 8)
