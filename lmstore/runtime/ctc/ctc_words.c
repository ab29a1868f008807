/* Turn steps into words, each with its frames and its confidence. */
#include "ctc/ctc_stream.h"

#include <math.h>

/* A rival is never taken to be weaker than this, nor a label to be less likely. */
#define FAINT_RIVAL 1e-4F
#define FAINT_LABEL 1e-6F

static float confidence_of(const lms_ctc_stream *stream, const ctc_draft *draft, bool is_unknown) {
    const float *weights = stream->options.calibration;
    float odds = weights[0] - weights[1] * logf(draft->rival + FAINT_RIVAL) +
                 weights[2] * logf(draft->weakest + FAINT_LABEL) + (is_unknown ? weights[3] : 0);
    return 1 / (1 + expf(-odds));
}

static void append_text(lms_ctc_stream *stream, char byte) {
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->text, byte));
}

static void close_draft(lms_ctc_stream *stream, ctc_draft *draft, bool is_unknown) {
    lms_ctc_word word = {NULL, draft->begin, draft->end, confidence_of(stream, draft, is_unknown)};
    append_text(stream, '\0');
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->words, word));
    draft->is_open = false;
}

/* An edge counts towards the confidence of the words on both its sides. */
static void read_step(lms_ctc_stream *stream, ctc_draft *draft, const ctc_step *step) {
    lms_bytes text = stream->decoder->labels[step->label].text;
    for (size_t i = 0; i < text.size; i++) {
        bool is_edge = text.data[i] == ' ';
        if (!is_edge && !draft->is_open) {
            *draft = (ctc_draft){stream->text.count, step->begin, 0, 1, draft->rival, true};
        }
        draft->rival = fmaxf(draft->rival, step->rival);
        if (is_edge) {
            if (draft->is_open) close_draft(stream, draft, step->ends_unknown);
            draft->rival = step->rival;
        } else {
            append_text(stream, (char)text.data[i]);
            draft->weakest = fminf(draft->weakest, step->peak);
            draft->end = step->begin + step->length;
        }
    }
}

/* Go on with the word that the settled steps end inside, through the steps up to `step`. */
static ctc_draft read_steps(lms_ctc_stream *stream, uint32_t step) {
    ctc_draft draft = stream->draft;
    draft.text_start = stream->text.count;
    for (size_t i = 0; i < stream->draft_text.count; i++) {
        append_text(stream, stream->draft_text.items[i]);
    }
    stream->numbers.count = 0;
    for (; step > stream->settled; step = stream->steps.items[step].before) {
        lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->numbers, step));
    }
    for (size_t i = stream->numbers.count; i--;) {
        read_step(stream, &draft, &stream->steps.items[stream->numbers.items[i]]);
    }
    return draft;
}

void lms_settle_words(lms_ctc_stream *stream) {
    /* A runner-up may differ anywhere. */
    if (stream->options.nbest > 1) return;
    uint32_t shared = stream->paths.items[0].last.before;
    for (size_t i = 1; i < stream->paths.count && shared > stream->settled; i++) {
        shared = lms_shared_step(stream, shared, stream->paths.items[i].last.before);
    }
    if (shared == stream->settled) return;
    stream->draft = read_steps(stream, shared);
    stream->settled = shared;
    /* An open word's text waits apart, since the caller is about to be given the rest. */
    size_t start = stream->draft.is_open ? stream->draft.text_start : stream->text.count;
    stream->draft_text.count = 0;
    for (size_t i = start; i < stream->text.count; i++) {
        lms_ctc_has_room(stream,
                         LMS_APPEND(stream->allocator, stream->draft_text, stream->text.items[i]));
    }
    stream->text.count = start;
}

void lms_unsettled_words(lms_ctc_stream *stream, uint32_t step, const ctc_step *last,
                         bool keeps_open_word, bool is_unknown) {
    ctc_draft draft = read_steps(stream, step);
    if (last && last->label != CTC_NO_LABEL) read_step(stream, &draft, last);
    if (draft.is_open && keeps_open_word) close_draft(stream, &draft, is_unknown);
    if (draft.is_open) stream->text.count = draft.text_start;
}

/* The texts may move while words are added, so their pointers are set last. */
void lms_point_at_texts(lms_ctc_stream *stream) {
    const char *text = stream->text.items;
    for (size_t i = 0; i < stream->words.count; i++, text += strlen(text) + 1) {
        stream->words.items[i].text = text;
    }
}
