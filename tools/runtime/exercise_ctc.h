/* The part of exercise.c that makes every CTC call, with labels, settings and frames by chance. */
#ifndef EXERCISE_CTC_H
#define EXERCISE_CTC_H

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lmstore.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum { MOST_FRAMES = 24, MOST_LABELS = 22, MOST_PHRASES = 4, PHRASE_BYTES = 64 };
enum { LEXICON_BYTES = 1024 };

/* Each has its blank first. */
static const char *const label_sets[][MOST_LABELS + 1] = {
    {"", " ", "a", "b", "e", "t", "he", "\xC3\xA9"},
    {"<pad>", "|", "A", "B", "C", "D", "\xC3\x89", "'", "<unk>"},
    {"",   " ",  "a",        "b",        "c",
     "d",  "A",  "T",        "h",        "e",
     ",",  ".",  "-",        "\"",       "\xE2\x80\x9C",
     "1",  "I",  "\xC4\xB0", "\xCC\x81", "\xC3\x9F",
     "a.", ", b"},
    /* Chinese with its stop, Japanese and Thai. */
    {"", "\xE6\x88\x91", "\xE4\xBB\xAC", "\xE5\x8C\x97", "\xE4\xBA\xAC", "\xE3\x80\x82",
     "\xE3\x81\xAE", "\xE0\xB8\x81", "a", "b", " "},
    {"", "\xE6\x88\x91", "\xE4\xBB\xAC", "\xE5\x8C\x97\xE4\xBA\xAC", "\xEF\xBC\x8C"},
    {"<blk>", "\xE2\x96\x81", "\xE2\x96\x81the", "\xE2\x96\x81\x61", "b", "cd", ".", "<0xC3>",
     "<0xA9>", "\xE2\x96\x81\xE6\x88\x91"},
    {"[PAD]", "a", "the", "##b", "##cd", ",", "[UNK]"},
    {"", "a@@", "b@@", "c", "d", "the"},
    {"", "\xC4\xA0", "\xC4\xA0\x61", "\xC4\xA0The", "b", "\xC3\x83", "\xC2\xA9"},
    {"", "AH", "B", "DH", "IY", "SIL", "|"},
    {"", "\xFF", "\xC3", "\xE6\x88", " ", "a"},
    {"", "a"},
};

typedef struct ctc_trial {
    uint32_t seed;
    const char *noise; /* bytes that the fuzzer varies */
    size_t noise_size;
    const char *const *labels;
    size_t width;
} ctc_trial;

static uint32_t next_random(uint32_t *seed) {
    *seed = *seed * 1664525U + 1013904223U;
    return *seed >> 8;
}

static size_t below(ctc_trial *trial, size_t limit) {
    return (size_t)((uint64_t)next_random(&trial->seed) * limit >> 24);
}

static void require(int holds) {
    if (!holds) abort();
}

/* Memory of exactly this size, so that a sanitizer sees any read outside it. */
static char *exact_copy(const void *bytes, size_t size) {
    char *copy = malloc(size ? size : 1);
    if (!copy) abort();
    return memcpy(copy, bytes, size);
}

/* The fuzzer's bytes, or up to `most` others, of which many are control characters. */
static char *random_bytes(ctc_trial *trial, size_t most, size_t *size) {
    static uint8_t bytes[LMS_MOST_HEARD_BYTES];
    if (below(trial, 2)) return exact_copy(trial->noise, *size = trial->noise_size);
    *size = below(trial, 4) ? below(trial, most + 1) : most;
    for (size_t i = 0; i < *size; i++) bytes[i] = (uint8_t)below(trial, below(trial, 4) ? 256 : 14);
    return exact_copy(bytes, *size);
}

static void append(char *text, size_t room, const char *more) {
    size_t size = strlen(text);
    if (size + strlen(more) < room) memcpy(text + size, more, strlen(more) + 1);
}

static const char *any_label(ctc_trial *trial) {
    return trial->labels[1 + below(trial, trial->width - 1)];
}

static const char *any_word(ctc_trial *trial) {
    static const char *const words[] = {
        "the",  "THE(2)", "a", "ab", "Bad", "(1)", "<unk>", ";;;", "\xE6\x88\x91\xE4\xBB\xAC",
        "\xC3", "a."};
    return below(trial, 4) ? words[below(trial, COUNT(words))] : any_label(trial);
}

/* Lines of words and labels, with the oddities of each form, and at times a few bytes changed. */
static char *random_lexicon(ctc_trial *trial, size_t *size) {
    static const char *const oddities[] = {"0", "_B", " |", " #1", " # x", " 0.5", " 1e-99", "\r"};
    char text[LEXICON_BYTES] = "";
    if (!below(trial, 5)) return random_bytes(trial, LEXICON_BYTES, size);
    for (size_t lines = 1 + below(trial, 30); lines--;) {
        append(text, sizeof text, any_word(trial));
        for (size_t units = 1 + below(trial, 3); units--;) {
            if (!below(trial, 8))
                append(text, sizeof text, oddities[below(trial, COUNT(oddities))]);
            append(text, sizeof text, " ");
            append(text, sizeof text, any_label(trial));
        }
        if (lines) append(text, sizeof text, "\n");
    }
    *size = strlen(text);
    while (!below(trial, 2)) text[below(trial, *size)] = (char)below(trial, 256);
    return exact_copy(text, *size);
}

static lms_ctc *random_decoder(ctc_trial *trial, const lms_model *model) {
    lms_ctc_setup setup = {0};
    lms_problem problem;
    lms_ctc *decoder;
    char *lexicon = below(trial, 3) ? NULL : random_lexicon(trial, &setup.lexicon_size);
    setup.lexicon = lexicon;
    setup.spellings = below(trial, 2) ? trial->labels : NULL;
    setup.has_unit = !below(trial, lexicon ? 8 : 2);
    setup.unit = (lms_ctc_unit)below(trial, LMS_CTC_NEMO + 1);
    size_t blank = below(trial, 8) ? LMS_FIND_BLANK : below(trial, trial->width);
    lms_ctc_open_with(model, trial->labels, trial->width, blank, &setup, &decoder, &problem);
    free(lexicon);
    return decoder;
}

static lms_hotwords *random_hotwords(ctc_trial *trial, const lms_ctc *decoder) {
    static const float some_weights[] = {1, 2.5F, 0, -1, 100, -100};
    char texts[MOST_PHRASES][PHRASE_BYTES] = {""};
    const char *phrases[MOST_PHRASES];
    float weights[MOST_PHRASES];
    uint8_t left_out[MOST_PHRASES];
    lms_hotwords *hotwords;
    for (size_t i = 0; i < MOST_PHRASES; i++) {
        for (size_t parts = below(trial, 4); parts--;) {
            append(texts[i], PHRASE_BYTES, below(trial, 2) ? any_label(trial) : any_word(trial));
            if (!below(trial, 3)) append(texts[i], PHRASE_BYTES, " ");
        }
        phrases[i] = texts[i];
        weights[i] = some_weights[below(trial, COUNT(some_weights))];
    }
    size_t count = below(trial, MOST_PHRASES + 1);
    const float *given = below(trial, 4) ? weights : NULL;
    lms_hotwords_open_with(decoder, phrases, given, count, below(trial, 4) ? left_out : NULL,
                           &hotwords, NULL);
    return hotwords;
}

static lms_ctc_options random_options(ctc_trial *trial, const lms_ctc *decoder) {
    static const float extremes[] = {0, 100, -100};
    lms_ctc_options options = lms_ctc_defaults();
    float *bonuses[] = {&options.word_bonus, &options.unknown_bonus, &options.blank_penalty,
                        &options.hotword_weight};
    options.beam_width = 1 + (uint32_t)below(trial, 8);
    options.nbest = below(trial, 2) ? 1 : 2 + (uint32_t)below(trial, 8);
    options.widen = (int)below(trial, 2);
    options.adapt = (lms_adaptation)below(trial, LMS_DO_NOT_ADAPT + 1);
    options.known_only = !below(trial, 4) && lms_ctc_describe(decoder)->has_known_words;
    if (!below(trial, 4)) options.threshold = below(trial, 2) ? 0 : INFINITY;
    if (!below(trial, 8)) options.weight = extremes[below(trial, 2)];
    for (size_t i = 0; i < COUNT(bonuses); i++) {
        if (!below(trial, 12)) *bonuses[i] = extremes[below(trial, COUNT(extremes))];
    }
    return options;
}

static void put_value(uint8_t *at, float value, lms_precision precision) {
    double wide = value;
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    /* No value here is too large or too small for a half, but for 0 and the infinity. */
    uint32_t size = value == 0 ? 0 : isinf(value) ? 0x7C00 : ((bits << 1) >> 14) - (112 << 10);
    uint16_t half = (uint16_t)((bits >> 16 & 0x8000) | size);
    if (precision == LMS_FLOAT16) memcpy(at, &half, sizeof half);
    if (precision == LMS_FLOAT32) memcpy(at, &value, sizeof value);
    if (precision == LMS_FLOAT64) memcpy(at, &wide, sizeof wide);
}

static void random_frame(ctc_trial *trial, uint8_t *at, lms_precision precision) {
    enum { FLAT, CERTAIN, PROBABILITIES, VAGUE, KINDS = 8 };
    size_t kind = below(trial, KINDS);
    size_t best = below(trial, 4) ? below(trial, trial->width) : 0;
    for (size_t i = 0; i < trial->width; i++, at += (size_t)2 << precision) {
        float value = (float)below(trial, 6) + (i == best && kind != VAGUE ? 9.0F : 0);
        if (kind == FLAT) value = 0;
        if (kind == CERTAIN) value = i == best ? 0 : -INFINITY;
        if (kind == PROBABILITIES) value = i == best ? 0.75F : 0.25F / (float)trial->width;
        put_value(at, value, precision);
    }
}

static void read_words(const lms_transcript *transcript, size_t frames) {
    for (size_t i = 0; i < transcript->word_count; i++) {
        const lms_ctc_word *word = &transcript->words[i];
        require(strlen(word->text) > 0 && word->begin < word->end && word->end <= frames);
    }
}

/* Returns how many frames the stream took. Damage may make a frame that only padding can follow, so
 * it counts for the rest of the utterance. */
static size_t push_frames(ctc_trial *trial, lms_ctc_stream *stream, int *has_damage) {
    uint8_t bytes[sizeof(double) * MOST_FRAMES * MOST_LABELS];
    lms_transcript words;
    lms_precision precision = (lms_precision)below(trial, LMS_FLOAT64 + 1);
    size_t count = below(trial, MOST_FRAMES + 1);
    size_t size = trial->width * ((size_t)2 << precision);
    for (size_t i = 0; i < count; i++) random_frame(trial, bytes + i * size, precision);
    int is_damaged = count && !below(trial, 4);
    for (size_t i = 0; is_damaged && i < 8; i++) {
        bytes[below(trial, count * size)] = (uint8_t)below(trial, 256);
    }
    char *frames = exact_copy(bytes, count * size);
    lms_status status = lms_ctc_push(stream, frames, count, precision, &words);
    free(frames);
    require(status == LMS_OK || ((is_damaged || *has_damage) && status == LMS_ERROR_ARGUMENT));
    if (status != LMS_OK) return 0;
    *has_damage |= is_damaged;
    read_words(&words, SIZE_MAX);
    return count;
}

static void recall_words(ctc_trial *trial, lms_ctc_stream *stream) {
    size_t size;
    const char *own = lms_ctc_heard(stream, &size);
    char *other = below(trial, 2) ? random_bytes(trial, LMS_MOST_HEARD_BYTES, &size) : NULL;
    require(lms_ctc_recall(stream, other ? other : own, size) == LMS_OK);
    free(other);
}

static void decode_utterance(ctc_trial *trial, lms_ctc_stream *stream, size_t nbest) {
    lms_transcript guess;
    const lms_transcript *endings;
    lms_state state;
    size_t count;
    size_t frames = 0;
    int has_damage = 0;
    if (below(trial, 2)) recall_words(trial, stream);
    do {
        frames += push_frames(trial, stream, &has_damage);
        require(lms_ctc_guess(stream, &guess) == LMS_OK);
        read_words(&guess, frames);
    } while (below(trial, 2));
    require(lms_ctc_finish(stream, &endings, &count) == LMS_OK && count >= 1 && count <= nbest);
    for (size_t i = 0; i < count; i++) read_words(&endings[i], frames);
    lms_status status = lms_ctc_state_after(stream, below(trial, count), &state);
    require(status == LMS_OK || status == LMS_ERROR_RECIPE);
    if (below(trial, 2)) require(lms_ctc_restart(stream, &state) == status);
}

/* `noise` has at most LMS_MOST_HEARD_BYTES. */
static void exercise_ctc(const lms_model *model, uint32_t seed, const char *noise, size_t size) {
    ctc_trial trial = {seed, noise, size, NULL, 0};
    trial.labels = label_sets[below(&trial, COUNT(label_sets))];
    while (trial.labels[trial.width]) trial.width++;
    lms_ctc *decoder = random_decoder(&trial, model);
    if (!decoder) return;
    lms_hotwords *hotwords = below(&trial, 2) ? random_hotwords(&trial, decoder) : NULL;
    lms_ctc_options options = random_options(&trial, decoder);
    lms_ctc_stream *stream;
    lms_ctc_tally tally = {0};
    require(lms_ctc_start(decoder, &options, hotwords, &stream) == LMS_OK);
    for (int i = 0; i < 2; i++) {
        decode_utterance(&trial, stream, options.nbest);
        const char *doubt = lms_ctc_doubt(stream, &tally);
        require((!doubt || strlen(doubt) > 0) && tally.blank_frames <= tally.frames);
    }
    lms_ctc_stop(stream);
    lms_hotwords_close(hotwords);
    lms_ctc_close(decoder);
}

#endif
