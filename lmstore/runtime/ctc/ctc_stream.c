/* The public calls on a CTC stream. */
#include "model/predictor.h"
#include "ctc/ctc_scoring.h"

/* A frame tries at most this many labels, and one more for every four paths of the beam. */
enum { LEAST_OFFERS = 14, PATHS_FOR_AN_OFFER = 4 };

/* With a lexicon, a path that has no spelling to fall back on needs this much more threshold. */
enum { LEXICON_MARGIN = 4 };

lms_ctc_options lms_ctc_defaults(void) {
    return (lms_ctc_options){.beam_width = 32,
                             .nbest = 1,
                             .threshold = 7,
                             .weight = 0.45F,
                             .word_bonus = -0.6F,
                             .blank_penalty = 1,
                             .hotword_weight = 2,
                             .calibration = {2, 0.7F, 0.35F, -1.5F}};
}

static bool is_within(float value, float low, float high) { return value >= low && value <= high; }

static bool options_are_valid(const lms_ctc_options *options, const lms_ctc *decoder) {
    bool is_valid =
        options->beam_width && options->nbest && options->threshold >= 0 &&
        (unsigned)options->adapt <= LMS_DO_NOT_ADAPT && is_within(options->weight, 0, 100) &&
        is_within(options->word_bonus, -100, 100) && is_within(options->unknown_bonus, -100, 100) &&
        is_within(options->blank_penalty, -100, 100) &&
        is_within(options->hotword_weight, -100, 100);
    for (int i = 0; i < 4; i++)
        is_valid = is_valid && is_within(options->calibration[i], -100, 100);
    return is_valid && !(options->known_only && !decoder->info.has_known_words);
}

static lms_status start_utterance(lms_ctc_stream *stream, const void *state) {
    ctc_path first = {.after_blank = 1,
                      .prefix = lms_first_prefix(stream),
                      .closing = NAN,
                      .last = {.label = CTC_NO_LABEL}};
    stream->paths.count = stream->steps.count = stream->draft_text.count = 0;
    stream->detours.count = stream->heard_word.count = 0;
    stream->frame = stream->flat_frames = stream->live_steps = stream->settled =
        stream->heard_step = 0;
    stream->is_in_padding = false;
    stream->log_scale = 0;
    stream->draft = (ctc_draft){0, 0, 0, 0, 0, false, false, false};
    stream->has_stale_heard = true;
    memset(&stream->recogniser, 0, sizeof stream->recogniser);
    stream->blank_factor =
        stream->fits_blank_penalty ? 1 : exp(-(double)stream->options.blank_penalty);
    stream->greedy_label = CTC_NO_LABEL;
    memset(&stream->tally, 0, sizeof stream->tally);
    bool has_room = lms_first_state(stream, state) &&
                    LMS_APPEND(stream->allocator, stream->paths, first) &&
                    LMS_APPEND(stream->allocator, stream->steps, first.last);
    return lms_ctc_has_room(stream, has_room) ? LMS_OK : LMS_ERROR_MEMORY;
}

/* Work out what follows from the options, and get the room for a frame. */
static bool apply_options(lms_ctc_stream *stream) {
    lms_ctc_options *options = &stream->options;
    size_t count = stream->decoder->label_count;
    stream->threshold_factor =
        exp(-(double)options->threshold - (stream->decoder->readings ? LEXICON_MARGIN : 0));
    bool is_untuned = options->blank_penalty == lms_ctc_defaults().blank_penalty;
    stream->adapts =
        options->adapt == LMS_ADAPT || (options->adapt == LMS_ADAPT_UNLESS_TUNED && is_untuned);
    stream->fits_blank_penalty = stream->adapts && is_untuned;
    /* With a threshold of 0, rounding must not put the best path below itself. */
    stream->threshold_factor = LMS_MIN(stream->threshold_factor, 1 - 1e-12);
    /* A lexicon has all the words that there are. */
    options->known_only |= stream->decoder->readings != NULL;
    if (options->widen && options->nbest > 1) {
        /* Paths may have one text, and differ in a last space or in how it is cut into words. */
        uint32_t wanted =
            LMS_MIN(options->nbest, UINT32_MAX / 8) * (stream->decoder->has_seams ? 2 : 1);
        options->beam_width = LMS_MAX(options->beam_width, 2 * wanted);
        stream->least_paths = LMS_MIN(2 * wanted + 1, options->beam_width);
    }
    stream->most_offers =
        LMS_MIN(LEAST_OFFERS + (size_t)options->beam_width /
                                   (stream->threshold_factor > 0 ? PATHS_FOR_AN_OFFER : 1),
                count);
    stream->frame_room = (count + CTC_FRAME_BLOCK - 1) / CTC_FRAME_BLOCK * CTC_FRAME_BLOCK;
    stream->offers =
        lms_allocate(stream->allocator, 2 * (uint64_t)stream->most_offers * sizeof *stream->offers);
    stream->scores =
        lms_allocate_zeroed(stream->allocator, 3 * (uint64_t)stream->frame_room * sizeof(float));
    if (!stream->offers || !stream->scores) return false;
    stream->gains = stream->scores + stream->frame_room;
    stream->openings = stream->gains + stream->frame_room;
    lms_set_gains(stream);
    return true;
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
    if (!apply_options(made) || start_utterance(made, NULL) != LMS_OK) {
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

static lms_status check_frames(const lms_ctc *decoder, const void *frames, size_t frame_count,
                               lms_precision precision, bool *is_in_padding) {
    bool is_known =
        precision == LMS_FLOAT16 || precision == LMS_FLOAT32 || precision == LMS_FLOAT64;
    bool is_valid =
        decoder && is_known && (frames || !frame_count) &&
        lms_frames_are_valid(frames, frame_count, decoder->label_count, precision, is_in_padding);
    return is_valid ? LMS_OK : LMS_ERROR_ARGUMENT;
}

lms_status lms_ctc_check(const lms_ctc *decoder, const void *frames, size_t frame_count,
                         lms_precision precision) {
    bool is_in_padding = false;
    return check_frames(decoder, frames, frame_count, precision, &is_in_padding);
}

/* Frames of one value have turned out not to be padding. */
static void search_flat_frames(lms_ctc_stream *stream) {
    for (; stream->flat_frames && !stream->is_out_of_memory; stream->flat_frames--) {
        lms_read_flat_frame(stream);
        lms_search_frame(stream);
    }
}

lms_status lms_ctc_push(lms_ctc_stream *stream, const void *frames, size_t frame_count,
                        lms_precision precision, lms_transcript *settled) {
    lms_status status = begin_call(stream, settled != NULL);
    if (status != LMS_OK) return status;
    status = check_frames(stream->decoder, frames, frame_count, precision, &stream->is_in_padding);
    if (status != LMS_OK) return status;
    if (stream->has_stale_heard) lms_forget_heard(stream);
    for (size_t frame = 0; frame < frame_count && !stream->is_out_of_memory; frame++) {
        if (!lms_read_frame(stream, frames, frame, precision)) {
            stream->flat_frames++;
            continue;
        }
        if (stream->flat_frames) {
            search_flat_frames(stream);
            lms_read_frame(stream, frames, frame, precision);
        }
        lms_search_frame(stream);
    }
    lms_settle_words(stream);
    return report_words(stream, settled);
}

lms_status lms_ctc_guess(lms_ctc_stream *stream, lms_transcript *guess) {
    lms_status status = begin_call(stream, guess != NULL);
    if (status != LMS_OK) return status;
    const ctc_path *best = lms_best_path(stream);
    lms_unsettled_words(stream, best->last.before, best);
    return report_words(stream, guess);
}

lms_status lms_ctc_finish(lms_ctc_stream *stream, const lms_transcript **endings, size_t *count) {
    lms_status status = begin_call(stream, endings && count);
    if (status != LMS_OK) return status;
    if (stream->has_stale_heard) lms_forget_heard(stream);
    lms_list_endings(stream);
    lms_tally_utterance(stream);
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
    if (!stream) return LMS_ERROR_ARGUMENT;
    if (state && !lms_has_plain_states(stream->decoder->model)) return LMS_ERROR_RECIPE;
    return start_utterance(stream, state);
}

lms_status lms_ctc_restart_at(lms_ctc_stream *stream, const lms_predictor *predictor) {
    if (!stream || !predictor || predictor->model != stream->decoder->model)
        return LMS_ERROR_ARGUMENT;
    return start_utterance(stream, predictor->state);
}

static bool has_ending(const lms_ctc_stream *stream, size_t ending) {
    return stream && ending < stream->endings.count && ending < stream->kept_states.count;
}

lms_status lms_ctc_state_after(const lms_ctc_stream *stream, size_t ending, lms_state *state) {
    if (!has_ending(stream, ending) || !state) return LMS_ERROR_ARGUMENT;
    if (!lms_has_plain_states(stream->decoder->model)) return LMS_ERROR_RECIPE;
    lms_states_copy_out(&stream->kept_states, (uint32_t)ending, state);
    return LMS_OK;
}

lms_status lms_ctc_predictor_after(const lms_ctc_stream *stream, size_t ending,
                                   lms_predictor *predictor) {
    if (!has_ending(stream, ending) || !predictor || predictor->model != stream->decoder->model) {
        return LMS_ERROR_ARGUMENT;
    }
    return lms_predictor_take(predictor, lms_state_at(&stream->kept_states, (uint32_t)ending));
}

void lms_ctc_stop(lms_ctc_stream *stream) {
    if (!stream) return;
    lms_states_close(&stream->states);
    lms_states_close(&stream->kept_states);
    void *owned[] = {stream->heard.items,    stream->heard_word.items, stream->heard_starts.slots,
                     stream->scores,         stream->offers,           stream->paths.items,
                     stream->ranked.items,   stream->masses.items,     stream->by_key.slots,
                     stream->contexts.items, stream->successors.slots, stream->steps.items,
                     stream->numbers.items,  stream->text.items,       stream->draft_text.items,
                     stream->words.items,    stream->endings.items,    stream->detours.items,
                     stream->lines.items,    stream->queue.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++)
        lms_release(stream->allocator, owned[i]);
    lms_release(stream->allocator, stream);
}
