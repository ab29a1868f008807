/* What the runtime asks of the compiler and the C library, with a portable form of each. */
#ifndef LMS_COMPILER_H
#define LMS_COMPILER_H

/* Strict C99 hides mmap and madvise, and a 32-bit system its large files. */
#ifndef _DEFAULT_SOURCE
#define _DEFAULT_SOURCE 1
#endif
#ifndef _DARWIN_C_SOURCE
#define _DARWIN_C_SOURCE 1
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "lmstore.h"

#if defined(__GNUC__) && !defined(LMS_PORTABLE)
#define LMS_GNU 1
#else
#define LMS_GNU 0
#endif

#ifdef __GNUC__
#define LMS_MAYBE_UNUSED __attribute__((unused))
#else
#define LMS_MAYBE_UNUSED
#endif

/* Marks a function that the runtime's files share. In one lmstore.c, they are private. */
#ifdef LMS_ONE_FILE
#define LMS_SHARED static LMS_MAYBE_UNUSED
#else
#define LMS_SHARED extern
#endif

#define LMS_INLINE static inline LMS_MAYBE_UNUSED

/* Marks a step of a query, which must melt into its caller unless size matters most. */
#if LMS_GNU && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define LMS_FOR_SPEED 1
#define LMS_HOT LMS_INLINE __attribute__((always_inline))
#else
#define LMS_FOR_SPEED 0
#define LMS_HOT LMS_INLINE
#endif

#define LMS_MIN(a, b) ((a) < (b) ? (a) : (b))
#define LMS_MAX(a, b) ((a) > (b) ? (a) : (b))

/* A build whose prefetches are saved up, as that for WebAssembly, makes them here. */
#ifndef LMS_AWAIT_PREFETCHES
#define LMS_AWAIT_PREFETCHES() ((void)0)
#endif

/* Start to load a cache line. The offset may be wild, so the sum is not pointer arithmetic. */
LMS_HOT void lms_prefetch(const void *base, uint64_t offset) {
#if LMS_GNU
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    __builtin_prefetch((const void *)((uintptr_t)base + (uintptr_t)offset));
    /* Without an effect, GCC deletes functions and loops that do nothing but prefetch. */
    __asm__ volatile("");
#else
    (void)base, (void)offset;
#endif
}

/* A build for any x86-64 must not assume the instructions that nearly all of them have, so the
 * layouts that count bits are compiled twice. */
#if LMS_FOR_SPEED && defined(__x86_64__) && defined(__linux__) && !defined(__BMI2__)
#define LMS_CHOOSES_INSTRUCTIONS 1
#define LMS_WITH_BMI __attribute__((target("popcnt,bmi,bmi2")))
#define LMS_HAS_BMI() (__builtin_cpu_supports("popcnt") && __builtin_cpu_supports("bmi2"))
#else
#define LMS_CHOOSES_INSTRUCTIONS 0
#endif

#endif
