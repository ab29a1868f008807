/* Read a recogniser's frames as probabilities, whatever their precision and their form. */
#include "ctc/ctc_stream.h"

#include <float.h>
#include <math.h>

/* No label is quite impossible, so that some path always lives. */
#define LEAST_PROBABILITY 1e-30F

LMS_HOT float from_half(uint16_t half) {
    uint32_t size = (uint32_t)(half & 0x7FFF) << 13;
    /* Shifted into place, the exponent only lacks its bias, unless it is all ones or all zeros. */
    float value = lms_as_float(size + (size >= 0x0F800000 ? 0x70000000U : 0x38000000U));
    if (size < 0x00800000) value = (float)(half & 0x3FF) * 5.9604644775390625e-8F;
    return half >> 15 ? -value : value;
}

LMS_HOT float frame_value(const void *frames, size_t place, lms_precision precision) {
    const uint8_t *bytes = frames;
    uint16_t half;
    float single;
    double wide;
    if (precision == LMS_FLOAT16) {
        memcpy(&half, bytes + place * sizeof half, sizeof half);
        return from_half(half);
    }
    if (precision == LMS_FLOAT32) {
        memcpy(&single, bytes + place * sizeof single, sizeof single);
        return single;
    }
    memcpy(&wide, bytes + place * sizeof wide, sizeof wide);
    if (fabs(wide) < HUGE_VAL) wide = LMS_MAX(LMS_MIN(wide, FLT_MAX), -FLT_MAX);
    return (float)wide;
}

bool lms_frames_are_valid(const void *frames, size_t frame_count, size_t width,
                          lms_precision precision) {
    for (size_t frame = 0; frame < frame_count; frame++) {
        bool is_valid = true;
        bool has_finite = false;
        for (size_t i = frame * width; i < (frame + 1) * width; i++) {
            float value = frame_value(frames, i, precision);
            is_valid &= value < INFINITY;
            has_finite |= value > -INFINITY;
        }
        if (!is_valid || !has_finite) return false;
    }
    return true;
}

/* e to a power from -69 to 0, within two parts in ten million, in a form that compilers can
 * vectorise. It also gives every platform the same result. */
LMS_HOT float small_exp(float power) {
    int halvings = (int)(0.5F - power * 1.44269504F);
    float rest = power + (float)halvings * 0.693359375F - (float)halvings * 2.12194440e-4F;
    float sum = 1.0F / 120 + rest * (1.0F / 720);
    sum = 1 + rest * (1 + rest * (0.5F + rest * (1.0F / 6 + rest * (1.0F / 24 + rest * sum))));
    return sum * lms_as_float((uint32_t)(127 - halvings) << 23);
}

void lms_read_frame(const void *frames, size_t frame, size_t width, lms_precision precision,
                    float *probabilities) {
    float highest = -INFINITY;
    float lowest = INFINITY;
    float total = 0;
    for (size_t i = 0; i < width; i++) {
        float value = probabilities[i] = frame_value(frames, frame * width + i, precision);
        highest = LMS_MAX(highest, value);
        lowest = LMS_MIN(lowest, value);
        total += value;
    }
    /* Logits are never all so small with such a sum, and probabilities may have been rounded. */
    if (lowest < 0 || !(total > 0.5F && total < 1.1F)) {
        total = 0;
        for (size_t i = 0; i < width; i++)
            probabilities[i] = LMS_MAX(probabilities[i] - highest, -69);
        for (size_t i = 0; i < width; i++) probabilities[i] = small_exp(probabilities[i]);
        for (size_t i = 0; i < width; i++) total += probabilities[i];
    }
    float scale = 1 / total;
    for (size_t i = 0; i < width; i++) {
        probabilities[i] = LMS_MAX(probabilities[i] * scale, LEAST_PROBABILITY);
    }
}
