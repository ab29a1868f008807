/* Between probabilities and their logarithms, as exactly as a float can hold them. These are
 * several times quicker than the C library's, and the same on every platform. */
#ifndef LMS_LOGARITHMS_H
#define LMS_LOGARITHMS_H

#include "base/bits.h"

/* The stand-in for the logarithm of 0, as in ARPA files. */
#define LMS_NEVER (-99.0F)

/* It is at most 0. */
LMS_HOT float lms_log10_of(float probability) {
    uint32_t pattern;
    if (!(probability > 1.2e-38F)) return LMS_NEVER;
    if (probability >= 1) return 0;
    memcpy(&pattern, &probability, sizeof pattern);
    /* Take out a power of 2 that leaves from 0.707 to 1.414, and sum the series of atanh. */
    uint32_t halvings = (0x3FB504F3U - pattern) >> 23;
    double rest = lms_as_float(pattern + (halvings << 23));
    double x = (rest - 1) / (rest + 1);
    double square = x * x;
    double sum = 1 + square * (1.0 / 3 + square * (0.2 + square * (1.0 / 7 + square * (1.0 / 9))));
    return (float)(0.8685889638065036 * x * sum - 0.3010299956639812 * halvings);
}

/* e to a power from -0.35 to 0.35. */
LMS_HOT double lms_exp_near_zero(double x) {
    double square = x * x;
    double even = 1 + square * (0.5 + square * (1.0 / 24 + square * (1.0 / 720)));
    double odd = 1 + square * (1.0 / 6 + square * (1.0 / 120 + square * (1.0 / 5040)));
    return even + x * odd;
}

/* 10 to a power from -37 to 0. Any other is taken for the nearer of those. */
LMS_HOT float lms_power_of_ten(float power) {
    double doublings = 3.321928094887362 * (power > -37 ? LMS_MIN(power, 0) : -37);
    int halvings = (int)(0.5 - doublings);
    double rest = lms_exp_near_zero((doublings + halvings) * 0.6931471805599453);
    return (float)(rest * lms_as_float((uint32_t)(127 - halvings) << 23));
}

/* e to a power, within a part in a hundred million. The bounds keep a mass within a double's range,
 * however the options are set. */
LMS_HOT double lms_mass_factor(float change) {
    double doublings = LMS_MAX(LMS_MIN((double)change, 200), -300) * 1.4426950408889634;
    int whole = (int)(doublings + 1023.5);
    uint64_t pattern = (uint64_t)whole << 52;
    double power_of_two;
    memcpy(&power_of_two, &pattern, sizeof pattern);
    return power_of_two * lms_exp_near_zero((doublings - (whole - 1023)) * 0.6931471805599453);
}

/* The natural logarithm of a positive number, as exactly as a float can hold it. */
LMS_HOT float lms_natural_log(double number) {
    uint64_t pattern;
    memcpy(&pattern, &number, sizeof pattern);
    /* Take out a power of 2 that leaves from 0.707 to 1.414, and sum the series of atanh. */
    uint64_t exponent = (pattern + (0x3FF0000000000000U - 0x3FE6A09E667F3BCDU)) >> 52;
    pattern -= (exponent - 1023) << 52;
    memcpy(&number, &pattern, sizeof number);
    double x = (number - 1) / (number + 1);
    double square = x * x;
    double sum = 2 + square * (2.0 / 3 + square * (0.4 + square * (2.0 / 7)));
    return (float)(x * sum + 0.6931471805599453 * ((int)exponent - 1023));
}

#endif
