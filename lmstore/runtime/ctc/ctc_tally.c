/* Notice when a model does not suit what the recogniser gives, so that the user can be told. */
#include "ctc/ctc_stream.h"

/* ln 0.9 */
#define SURE (-0.10536F)

/* Fewer than these say too little. */
enum { LEAST_TALLIED_FRAMES = 30, LEAST_LOST_LABELS = 8, LEAST_TALLIED_WORDS = 30 };

void lms_tally_frame(lms_ctc_stream *stream, uint32_t label) {
    bool is_blank = label == CTC_NO_LABEL;
    bool is_sure = stream->now.best + stream->now.offset > SURE;
    stream->tally.frames++;
    stream->tally.blank_frames += is_blank;
    stream->is_greedy_counted &= label == stream->greedy_label;
    stream->greedy_label = label;
    if (is_blank || stream->is_greedy_counted || !is_sure || stream->decoder->labels[label].is_gap)
        return;
    stream->is_greedy_counted = true;
    stream->tally.sure_labels++;
}

void lms_tally_steps(lms_ctc_stream *stream) {
    for (size_t i = 0; i < stream->numbers.count; i++) {
        const ctc_step *step = &stream->steps.items[stream->numbers.items[i]];
        const ctc_label *label = &stream->decoder->labels[step->label];
        stream->tally.kept_labels += step->peak > SURE && !label->is_gap;
        stream->tally.words += step->way || memchr(label->text.data, ' ', label->text.size);
        stream->tally.unknown_words += step->ends_unknown;
    }
}

static void add_tally(lms_ctc_tally *sum, lms_ctc_tally *more) {
    sum->frames += more->frames;
    sum->blank_frames += more->blank_frames;
    sum->sure_labels += more->sure_labels;
    sum->kept_labels += more->kept_labels;
    sum->words += more->words;
    sum->unknown_words += more->unknown_words;
    memset(more, 0, sizeof *more);
}

void lms_tally_utterance(lms_ctc_stream *stream) {
    add_tally(&stream->finished_tally, &stream->tally);
}

const char *lms_ctc_doubt(lms_ctc_stream *stream, lms_ctc_tally *tally) {
    if (!stream || !tally) return NULL;
    add_tally(tally, &stream->finished_tally);
    if (stream->options.weight == 0) return NULL;
    uint64_t lost = tally->sure_labels - LMS_MIN(tally->kept_labels, tally->sure_labels);
    /* That is 60% of the first 30 words, and nearer to 40% as they grow more. */
    if (tally->words >= LEAST_TALLIED_WORDS && 10 * tally->unknown_words > 4 * tally->words + 60) {
        return tally->frames >= LEAST_TALLIED_FRAMES && 50 * tally->blank_frames < tally->frames
                   ? "the blank is hardly ever the likeliest label, so the labels may be in "
                     "another "
                     "order than the columns"
                   : "the model lacks many of the words, so it may be too small, or of another "
                     "language or "
                     "another kind of token";
    }
    /* With known words only, each word that the model lacks is lost, so a few say more. */
    uint64_t one_in = stream->options.known_only ? 40 : 10;
    if (lost >= LEAST_LOST_LABELS && one_in * lost > tally->sure_labels) {
        return "the model overrules many labels that the recogniser is sure of, so it may not suit "
               "this text, or have too much weight";
    }
    return NULL;
}
