/* Learn from an utterance's frames how far to believe the recogniser. See docs/ctc.md.
 *
 * Only earlier frames count, so that a stream gives the same words however it is cut. The numbers
 * were chosen on wav2vec2's speech and PP-OCR's scans. */
#include "ctc/ctc_stream.h"

/* A recogniser that has lately been this sure of a frame, as -ln(1 - p), is overconfident. */
#define SOMEWHAT_SURE 8.0F
#define TOO_SURE 10.0F
#define SURENESS_MEMORY 0.998F
/* How much of the recent doubt is the last frame's, and how much that doubt softens a frame. */
#define NEWEST_DOUBT 0.15F
#define SOFTENING 4.5F

/* A recogniser drops letters if the blank's mean ln probability is this high even at labels. */
#define FAINT_BLANK (-5.5F)
#define HEAVY_BLANK (-3.2F)
#define MOST_BLANK_PENALTY 3.0F
/* What that mean is taken to be at first, on the strength of so many frames. */
#define FIRST_BLANK (-3.5F)
#define FIRST_BLANK_COUNT 2.0F
#define BLANK_MEMORY 0.995F

/* How far a value is on its way from `low` to `high`, from 0 to 1. */
LMS_HOT float ramp(float value, float low, float high) {
    float share = (value - low) / (high - low);
    return LMS_MAX(LMS_MIN(share, 1), 0);
}

LMS_HOT float bounded_log(float probability) {
    return lms_natural_log(LMS_MAX(probability, 2e-5F));
}

static void fit_blank_penalty(lms_ctc_stream *stream) {
    ctc_recogniser *seen = &stream->recogniser;
    seen->blank_sum = seen->blank_sum * BLANK_MEMORY + bounded_log(stream->now.blank) - FIRST_BLANK;
    seen->blank_count = seen->blank_count * BLANK_MEMORY + 1;
    float mean = FIRST_BLANK + seen->blank_sum / (seen->blank_count + FIRST_BLANK_COUNT);
    float need = (1 - seen->overconfidence) * ramp(mean, FAINT_BLANK, HEAVY_BLANK);
    stream->blank_factor = lms_mass_factor(-MOST_BLANK_PENALTY * need);
}

void lms_adapt_to_frame(lms_ctc_stream *stream, float likeliest) {
    ctc_recogniser *seen = &stream->recogniser;
    float doubt = 1 - LMS_MAX(stream->now.blank, likeliest);
    float sureness = doubt < 1e-3F ? ramp(-bounded_log(doubt), SOMEWHAT_SURE, TOO_SURE) : 0;
    seen->overconfidence = LMS_MAX(seen->overconfidence * SURENESS_MEMORY, sureness);
    if (stream->fits_blank_penalty && likeliest > stream->now.blank) fit_blank_penalty(stream);
    seen->doubt += NEWEST_DOUBT * (doubt - seen->doubt);
    stream->now.slope = 1 / (1 + SOFTENING * seen->doubt * seen->overconfidence);
}
