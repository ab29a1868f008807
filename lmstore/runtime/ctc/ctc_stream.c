/* The public calls on a CTC stream. */
#include "ctc/ctc_stream.h"

#include <math.h>

lms_ctc_options lms_ctc_defaults(void) {
    return (lms_ctc_options){.beam_width = 32,
                             .nbest = 1,
                             .threshold = 7,
                             .weight = 0.4F,
                             .word_bonus = 1,
                             .blank_penalty = 1,
                             .hotword_weight = 2,
                             .calibration = {2, 0.7F, 0.35F, -1.5F}};
}

static bool is_within(float value, float low, float high) { return value >= low && value <= high; }

static bool options_are_valid(const lms_ctc_options *options, const lms_ctc *decoder) {
    bool is_valid = options->beam_width && options->nbest && options->threshold >= 0 &&
                    is_within(options->weight, 0, 100) &&
                    is_within(options->word_bonus, -100, 100) &&
                    is_within(options->unknown_bonus, -100, 100) &&
                    is_within(options->blank_penalty, -100, 100) &&
                    is_within(options->hotword_weight, -100, 100);
    for (int i = 0; i < 4; i++)
        is_valid = is_valid && is_within(options->calibration[i], -100, 100);
    return is_valid && !(options->known_only && decoder->info.unit != LMS_CTC_WORDS);
}

static lms_status start_utterance(lms_ctc_stream *stream, const void *state) {
    ctc_path first = {.after_blank = 1, .last = {.label = CTC_NO_LABEL}};
    stream->paths.count = stream->steps.count = stream->draft_text.count = 0;
    stream->detours.count = 0;
    stream->frame = stream->live_steps = stream->settled = 0;
    stream->log_scale = 0;
    stream->draft = (ctc_draft){0, 0, 0, 1, 0, false};
    bool has_room = lms_language_start(stream, state, &first.prefix) &&
                    LMS_APPEND(stream->allocator, stream->paths, first) &&
                    LMS_APPEND(stream->allocator, stream->steps, first.last);
    stream->first_prefix = first.prefix;
    return lms_ctc_has_room(stream, has_room) ? LMS_OK : LMS_ERROR_MEMORY;
}

static void set_factors(lms_ctc_stream *stream) {
    const lms_ctc_options *options = &stream->options;
    stream->unknown_start = LMS_UNKNOWN_RATE + options->unknown_bonus;
    stream->blank_factor = exp(-(double)options->blank_penalty);
    stream->threshold_factor = exp(-(double)options->threshold);
    /* A letter only narrows the look-ahead, unless it leads into a hotword. At an edge, the
     * context can make a word far likelier than its unigram, and the next may bring its bonus. */
    double hot = stream->hotwords ? fmax(options->hotword_weight, 0) / 3 : 0;
    stream->letter_gain = exp(hot);
    double context = stream->decoder->info.unit == LMS_CTC_LABELS ? 0 : 3 * options->weight;
    stream->edge_gain = exp(fmin(hot + fmax(options->word_bonus, 0) + context, 100));
    for (size_t i = 0; i < stream->decoder->label_count; i++) {
        const ctc_label *label = &stream->decoder->labels[i];
        stream->gains[i] = label->has_edge ? stream->edge_gain : stream->letter_gain;
        if (!label->opening) continue;
        /* A piece that starts a word must pay for its look-ahead at once. */
        const ctc_word_start *start = &stream->decoder->starts[label->opening];
        float ahead = LMS_MAX(start->mass, stream->unknown_start + start->spelling);
        if (stream->hotwords) ahead = LMS_MAX(ahead, stream->hotwords->floor);
        stream->gains[i] *= exp((double)LMS_MAX(options->weight * LMS_MIN(ahead, 0), -100));
    }
}

lms_status lms_ctc_start(const lms_ctc *decoder, const lms_ctc_options *options,
                         const lms_hotwords *hotwords, lms_ctc_stream **stream) {
    if (stream) *stream = NULL;
    if (!decoder || !stream || (options && !options_are_valid(options, decoder))) {
        return LMS_ERROR_ARGUMENT;
    }
    const lms_model *model = decoder->model;
    lms_ctc_stream *made = lms_allocate_zeroed(&model->allocator, sizeof *made);
    if (!made) return LMS_ERROR_MEMORY;
    made->decoder = decoder;
    made->hotwords = hotwords;
    made->allocator = &model->allocator;
    made->options = options ? *options : lms_ctc_defaults();
    made->states = made->kept_states = lms_states_of(model->scorer);
    made->space = lms_word_id(model, "<space>", strlen("<space>"));
    made->probabilities = lms_allocate(made->allocator, 4 * (uint64_t)decoder->label_count);
    made->offers =
        lms_allocate(made->allocator, (uint64_t)decoder->label_count * sizeof *made->offers);
    made->gains = lms_allocate(made->allocator, 8 * (uint64_t)decoder->label_count);
    if (made->gains) set_factors(made);
    if (!made->probabilities || !made->offers || !made->gains ||
        start_utterance(made, NULL) != LMS_OK) {
        lms_ctc_stop(made);
        return LMS_ERROR_MEMORY;
    }
    *stream = made;
    return LMS_OK;
}

/* Give the caller the words that were added since the call began. */
static lms_status report_words(lms_ctc_stream *stream, lms_transcript *transcript) {
    if (stream->is_out_of_memory) return LMS_ERROR_MEMORY;
    const ctc_path *best = lms_best_path(stream);
    lms_point_at_texts(stream);
    *transcript =
        (lms_transcript){stream->words.items, stream->words.count,
                         stream->log_scale + log(lms_path_mass(best)), best->prefix.logprob};
    return LMS_OK;
}

static lms_status begin_call(lms_ctc_stream *stream, bool has_arguments) {
    if (!stream || !has_arguments) return LMS_ERROR_ARGUMENT;
    stream->words.count = stream->text.count = 0;
    return stream->is_out_of_memory ? LMS_ERROR_MEMORY : LMS_OK;
}

lms_status lms_ctc_check(const lms_ctc *decoder, const void *frames, size_t frame_count,
                         lms_precision precision) {
    bool is_known =
        precision == LMS_FLOAT16 || precision == LMS_FLOAT32 || precision == LMS_FLOAT64;
    bool is_valid = decoder && is_known && (frames || !frame_count) &&
                    lms_frames_are_valid(frames, frame_count, decoder->label_count, precision);
    return is_valid ? LMS_OK : LMS_ERROR_ARGUMENT;
}

lms_status lms_ctc_push(lms_ctc_stream *stream, const void *frames, size_t frame_count,
                        lms_precision precision, lms_transcript *settled) {
    lms_status status = begin_call(stream, settled != NULL);
    if (status == LMS_OK) status = lms_ctc_check(stream->decoder, frames, frame_count, precision);
    if (status != LMS_OK) return status;
    size_t width = stream->decoder->label_count;
    for (size_t frame = 0; frame < frame_count && !stream->is_out_of_memory; frame++) {
        lms_read_frame(frames, frame, width, precision, stream->probabilities);
        lms_search_frame(stream);
    }
    lms_settle_words(stream);
    return report_words(stream, settled);
}

lms_status lms_ctc_guess(lms_ctc_stream *stream, lms_transcript *guess) {
    lms_status status = begin_call(stream, guess != NULL);
    if (status != LMS_OK) return status;
    const ctc_path *best = lms_best_path(stream);
    lms_unsettled_words(stream, best->last.before, &best->last, true,
                        best->prefix.node == LMS_NO_NODE);
    return report_words(stream, guess);
}

lms_status lms_ctc_finish(lms_ctc_stream *stream, const lms_transcript **endings, size_t *count) {
    lms_status status = begin_call(stream, endings && count);
    if (status != LMS_OK) return status;
    lms_list_endings(stream);
    if (stream->is_out_of_memory || !stream->endings.count) return LMS_ERROR_MEMORY;
    lms_point_at_texts(stream);
    for (size_t i = 0, first = 0; stream->words.count && i < stream->endings.count; i++) {
        stream->endings.items[i].words = stream->words.items + first;
        first += stream->endings.items[i].word_count;
    }
    *endings = stream->endings.items;
    *count = stream->endings.count;
    return start_utterance(stream, lms_state_at(&stream->kept_states, 0));
}

lms_status lms_ctc_restart(lms_ctc_stream *stream, const lms_state *state) {
    return stream ? start_utterance(stream, state) : LMS_ERROR_ARGUMENT;
}

lms_status lms_ctc_state_after(const lms_ctc_stream *stream, size_t ending, lms_state *state) {
    if (!stream || !state || ending >= stream->endings.count ||
        ending >= stream->kept_states.count) {
        return LMS_ERROR_ARGUMENT;
    }
    lms_states_copy_out(&stream->kept_states, (uint32_t)ending, state);
    return LMS_OK;
}

void lms_ctc_stop(lms_ctc_stream *stream) {
    if (!stream) return;
    lms_states_close(&stream->states);
    lms_states_close(&stream->kept_states);
    void *owned[] = {stream->gains,
                     stream->probabilities,
                     stream->offers,
                     stream->paths.items,
                     stream->ranked.items,
                     stream->masses.items,
                     stream->by_key.slots,
                     stream->contexts.items,
                     stream->successors.slots,
                     stream->steps.items,
                     stream->numbers.items,
                     stream->text.items,
                     stream->draft_text.items,
                     stream->words.items,
                     stream->endings.items,
                     stream->detours.items,
                     stream->lines.items,
                     stream->queue.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        lms_release(stream->allocator, owned[i]);
    lms_release(stream->allocator, stream);
}
