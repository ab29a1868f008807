/* Four floats at a time: in one instruction on x86-64, ARM and WebAssembly with SIMD, and in a
 * plain loop elsewhere. Both forms give the same results. */
#ifndef LMS_LANES_H
#define LMS_LANES_H

#include "base/bits.h"

enum { LMS_LANES = 4 };

#if LMS_GNU && (defined(__SSE2__) || defined(__ARM_NEON) || defined(__wasm_simd128__)) &&          \
    (defined(__clang__) || __GNUC__ >= 9)

#define LMS_HAS_VECTORS 1

typedef float lms_floats __attribute__((vector_size(16)));
typedef int32_t lms_ints __attribute__((vector_size(16)));

#define LMS_LANE(lanes, i) (lanes)[i]
#define LMS_LANES_STEP LMS_INLINE __attribute__((always_inline))
#define LMS_BY_LANE(result, name, given, expression, in_one_lane)                                  \
    LMS_LANES_STEP result name(given a, given b) { return expression; }

LMS_LANES_STEP lms_ints lms_truncated(lms_floats a) { return __builtin_convertvector(a, lms_ints); }
LMS_LANES_STEP lms_floats lms_as_numbers(lms_ints a) {
    return __builtin_convertvector(a, lms_floats);
}

#else

typedef struct lms_floats {
    float lane[LMS_LANES];
} lms_floats;

typedef struct lms_ints {
    int32_t lane[LMS_LANES];
} lms_ints;

#define LMS_LANE(lanes, i) (lanes).lane[i]
#define LMS_LANES_STEP LMS_HOT
#define LMS_BY_LANE(result, name, given, expression, in_one_lane)                                  \
    LMS_HOT result name(given a, given b) {                                                        \
        result c;                                                                                  \
        for (int i = 0; i < LMS_LANES; i++) c.lane[i] = in_one_lane;                               \
        return c;                                                                                  \
    }

LMS_HOT lms_ints lms_truncated(lms_floats a) {
    lms_ints whole;
    for (int i = 0; i < LMS_LANES; i++) whole.lane[i] = (int32_t)a.lane[i];
    return whole;
}

LMS_HOT lms_floats lms_as_numbers(lms_ints a) {
    lms_floats numbers;
    for (int i = 0; i < LMS_LANES; i++) numbers.lane[i] = (float)a.lane[i];
    return numbers;
}

#endif

/* clang-format off */
#if defined(LMS_HAS_VECTORS) && defined(__arm__)
/* NEON on 32 bits takes the tiniest numbers for 0, so a compiler uses it only when told to. */
#include <arm_neon.h>
#define LMS_BY_NEON(name, a, b, sign) name((float32x4_t)(a), (float32x4_t)(b))
#else
#define LMS_BY_NEON(name, a, b, sign) ((a) sign (b))
#endif
LMS_BY_LANE(lms_floats, lms_plus, lms_floats, (lms_floats)LMS_BY_NEON(vaddq_f32, a, b, +), a.lane[i] + b.lane[i])
LMS_BY_LANE(lms_floats, lms_minus, lms_floats, (lms_floats)LMS_BY_NEON(vsubq_f32, a, b, -), a.lane[i] - b.lane[i])
LMS_BY_LANE(lms_floats, lms_times, lms_floats, (lms_floats)LMS_BY_NEON(vmulq_f32, a, b, *), a.lane[i] * b.lane[i])
LMS_BY_LANE(lms_floats, lms_over, lms_floats, a / b, a.lane[i] / b.lane[i])
/* All ones where the first is less, which a NaN never is; and else all zeros. */
LMS_BY_LANE(lms_ints, lms_is_less, lms_floats, (lms_ints)LMS_BY_NEON(vcltq_f32, a, b, <), -(a.lane[i] < b.lane[i]))
LMS_BY_LANE(lms_ints, lms_both, lms_ints, a & b, a.lane[i] & b.lane[i])
LMS_BY_LANE(lms_ints, lms_either, lms_ints, a | b, a.lane[i] | b.lane[i])
LMS_BY_LANE(lms_ints, lms_first_only, lms_ints, a & ~b, a.lane[i] & ~b.lane[i])
/* The first must be positive and stay so. */
LMS_BY_LANE(lms_ints, lms_shifted_up, lms_ints, a << b, a.lane[i] << b.lane[i])
/* clang-format on */

LMS_LANES_STEP lms_floats lms_all(float value) {
    float values[LMS_LANES] = {value, value, value, value};
    lms_floats lanes;
    memcpy(&lanes, values, sizeof lanes);
    return lanes;
}

LMS_LANES_STEP lms_ints lms_all_ints(int32_t value) {
    int32_t values[LMS_LANES] = {value, value, value, value};
    lms_ints lanes;
    memcpy(&lanes, values, sizeof lanes);
    return lanes;
}

LMS_LANES_STEP lms_floats lms_load_lanes(const void *values) {
    lms_floats lanes;
    memcpy(&lanes, values, sizeof lanes);
    return lanes;
}

LMS_LANES_STEP void lms_store_lanes(float *values, lms_floats lanes) {
    memcpy(values, &lanes, sizeof lanes);
}
LMS_LANES_STEP lms_floats lms_of_patterns(lms_ints patterns) { return lms_load_lanes(&patterns); }

LMS_LANES_STEP lms_ints lms_patterns_of(lms_floats lanes) {
    lms_ints patterns;
    memcpy(&patterns, &lanes, sizeof patterns);
    return patterns;
}

LMS_LANES_STEP lms_floats lms_chosen(lms_ints where, lms_floats there, lms_floats elsewhere) {
    return lms_of_patterns(lms_either(lms_both(lms_patterns_of(there), where),
                                      lms_first_only(lms_patterns_of(elsewhere), where)));
}

/* Each gives the second where either is a NaN. GCC does not find these instructions by itself. */
#if defined(LMS_HAS_VECTORS) && defined(__SSE2__)
LMS_LANES_STEP lms_floats lms_greater(lms_floats a, lms_floats b) {
    return __builtin_ia32_maxps(a, b);
}
LMS_LANES_STEP lms_floats lms_lesser(lms_floats a, lms_floats b) {
    return __builtin_ia32_minps(a, b);
}
#else
LMS_LANES_STEP lms_floats lms_greater(lms_floats a, lms_floats b) {
    return lms_chosen(lms_is_less(b, a), a, b);
}
LMS_LANES_STEP lms_floats lms_lesser(lms_floats a, lms_floats b) {
    return lms_chosen(lms_is_less(a, b), a, b);
}
#endif

/* The bits that are set in any lane. */
LMS_LANES_STEP uint32_t lms_all_bits(lms_ints lanes) {
    uint64_t halves[2];
    memcpy(halves, &lanes, sizeof halves);
    uint64_t both = halves[0] | halves[1];
    return (uint32_t)(both | both >> 32);
}

LMS_LANES_STEP bool lms_any_lane(lms_ints lanes) { return lms_all_bits(lanes) != 0; }

LMS_LANES_STEP float lms_sum_of_lanes(lms_floats a) {
    return (LMS_LANE(a, 0) + LMS_LANE(a, 1)) + (LMS_LANE(a, 2) + LMS_LANE(a, 3));
}

LMS_LANES_STEP float lms_greatest_lane(lms_floats a) {
    float first = LMS_MAX(LMS_LANE(a, 0), LMS_LANE(a, 1));
    float second = LMS_MAX(LMS_LANE(a, 2), LMS_LANE(a, 3));
    return LMS_MAX(first, second);
}

#endif
