/* Turn steps into words, each with its frames and its confidence. */
#include "ctc/ctc_stream.h"

#include <math.h>

/* A rival is never taken to be weaker than this, nor a label to be less likely. */
#define FAINT_RIVAL 1e-4F
#define FAINT_LABEL 1e-6F

static float confidence_of(const lms_ctc_stream *stream, const ctc_draft *draft, bool is_unknown) {
    const float *weights = stream->options.calibration;
    float odds = weights[0] - weights[1] * logf(draft->rival + FAINT_RIVAL) +
                 weights[2] * logf(expf(draft->weakest) + FAINT_LABEL) +
                 (is_unknown ? weights[3] : 0);
    return 1 / (1 + expf(-odds));
}

static void append_text(lms_ctc_stream *stream, char byte) {
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->text, byte));
}

static void close_draft(lms_ctc_stream *stream, ctc_draft *draft, bool is_unknown) {
    lms_ctc_word word = {NULL, draft->begin, draft->end, confidence_of(stream, draft, is_unknown),
                         draft->is_joined};
    append_text(stream, '\0');
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->words, word));
    draft->is_open = draft->is_joined = false;
}

static void add_to_draft(lms_ctc_stream *stream, ctc_draft *draft, const ctc_step *step) {
    if (!draft->is_open) {
        *draft = (ctc_draft){stream->text.count, step->begin,         0, 0, draft->rival, true,
                             draft->is_joined,   draft->ends_unspaced};
    }
    draft->rival = fmaxf(draft->rival, step->rival);
    draft->weakest = fminf(draft->weakest, step->peak);
    draft->end = step->begin + step->length;
}

/* An edge counts towards the confidence of the words on both its sides. */
static void read_edge(lms_ctc_stream *stream, ctc_draft *draft, const ctc_step *step) {
    draft->rival = fmaxf(draft->rival, step->rival);
    if (draft->is_open) close_draft(stream, draft, step->ends_unknown);
    draft->rival = step->rival;
}

/* With a lexicon, a word has no text until a step says which it was. */
static void read_unit(lms_ctc_stream *stream, ctc_draft *draft, const ctc_step *step) {
    const lms_ctc *decoder = stream->decoder;
    if (step->way) {
        lms_bytes text = lms_lexicon_text(decoder, decoder->readings[step->way].text);
        for (size_t i = 0; i < text.size; i++) append_text(stream, (char)text.data[i]);
        uint32_t character = lms_utf8_take(&text);
        draft->is_joined &= draft->ends_unspaced || lms_is_unspaced(character);
        while (text.size) character = lms_utf8_take(&text);
        read_edge(stream, draft, step);
        draft->is_joined = decoder->info.is_unspaced;
        draft->ends_unspaced = lms_is_unspaced(character);
    }
    if (!decoder->labels[step->label].is_gap) add_to_draft(stream, draft, step);
}

static void read_step(lms_ctc_stream *stream, ctc_draft *draft, const ctc_step *step) {
    const ctc_label *label = &stream->decoder->labels[step->label];
    if (step->way == CTC_DROPS_WORD) {
        if (draft->is_open) stream->text.count = draft->text_start;
        draft->is_open = false;
        return;
    }
    if (stream->decoder->readings) {
        read_unit(stream, draft, step);
        return;
    }
    /* To the model a mark is a word too, but in a script with spaces it stays where it was. */
    if (step->way && draft->is_open && (draft->ends_unspaced || label->first == CTC_SEAM)) {
        close_draft(stream, draft, step->ends_unknown);
        draft->is_joined = true;
        draft->rival = 0;
    }
    for (size_t i = 0; i < label->text.size; i++) {
        if (label->text.data[i] == ' ') {
            read_edge(stream, draft, step);
        } else {
            add_to_draft(stream, draft, step);
            append_text(stream, (char)label->text.data[i]);
        }
    }
    draft->ends_unspaced =
        label->spelling.size && label->spelling.data[label->spelling.size - 1] == CTC_SEAM;
}

/* Go on with the word that the settled steps end inside, through the steps up to `step`. */
static ctc_draft read_steps(lms_ctc_stream *stream, uint32_t step) {
    ctc_draft draft = stream->draft;
    draft.text_start = stream->text.count;
    for (size_t i = 0; i < stream->draft_text.count; i++) {
        append_text(stream, stream->draft_text.items[i]);
    }
    lms_list_steps(stream, step, stream->settled);
    for (size_t i = stream->numbers.count; i--;) {
        read_step(stream, &draft, &stream->steps.items[stream->numbers.items[i]]);
    }
    return draft;
}

void lms_settle_words(lms_ctc_stream *stream) {
    /* A runner-up may differ anywhere. */
    if (stream->options.nbest > 1) return;
    uint32_t shared = lms_agreed_step(stream, stream->settled);
    if (shared == stream->settled) return;
    stream->draft = read_steps(stream, shared);
    stream->settled = shared;
    lms_tally_steps(stream);
    /* An open word's text waits apart, since the caller is about to be given the rest. */
    size_t start = stream->draft.is_open ? stream->draft.text_start : stream->text.count;
    stream->draft_text.count = 0;
    for (size_t i = start; i < stream->text.count; i++) {
        lms_ctc_has_room(stream,
                         LMS_APPEND(stream->allocator, stream->draft_text, stream->text.items[i]));
    }
    stream->text.count = start;
}

void lms_unsettled_words(lms_ctc_stream *stream, uint32_t step, const ctc_path *unfinished) {
    const lms_ctc *decoder = stream->decoder;
    ctc_draft draft = read_steps(stream, step);
    if (!unfinished || unfinished->last.label == CTC_NO_LABEL) return;
    read_step(stream, &draft, &unfinished->last);
    uint32_t node = unfinished->prefix.node;
    ctc_step end = {.label = (uint32_t)decoder->label_count, .ends_unknown = node == LMS_NO_NODE};
    if (decoder->readings)
        end.way = decoder->starts[node].entry ? decoder->starts[node].entry : CTC_DROPS_WORD;
    read_step(stream, &draft, &end);
}

/* The texts may move while words are added, so their pointers are set last. */
void lms_point_at_texts(lms_ctc_stream *stream) {
    const char *text = stream->text.items;
    for (size_t i = 0; i < stream->words.count; i++, text += strlen(text) + 1) {
        stream->words.items[i].text = text;
    }
}
