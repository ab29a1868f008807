/* Let each allocation in turn fail, and print how many there were. Every failure must be reported
 * as such, and the sanitizer sees any leak. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lmstore.h"

static void *allocate_until_none_left(void *left, size_t size) {
    return (*(int *)left)-- == 0 ? NULL : malloc(size);
}

static void release(void *left, void *memory) {
    (void)left;
    free(memory);
}

enum { LABELS = 9, FRAMES = 40 };

typedef struct recogniser {
    const char *labels[LABELS];
    const char *lexicon;
    int unit; /* or -1, to have it worked out */
} recogniser;

#define LETTERS "", " ", "a", "t", "h", "e", "T", ",", "."
#define MARK "\xE2\x96\x81"
#define BEI "\xE5\x8C\x97"
#define JING "\xE4\xBA\xAC"

static const recogniser recognisers[] = {
    {{LETTERS}, NULL, -1},
    {{LETTERS}, NULL, LMS_CTC_WORDS},
    {{LETTERS}, NULL, LMS_CTC_CHARACTERS},
    {{LETTERS}, NULL, LMS_CTC_BYTES},
    {{LETTERS}, NULL, LMS_CTC_NEMO},
    {{"", MARK "at", MARK "a", MARK "The", "t", "he", "E", ",", MARK}, NULL, LMS_CTC_LABELS},
    {{"", MARK "at", MARK "a", MARK "The", "t", "he", "E", ",", MARK}, NULL, -1},
    {{"", BEI, JING, "\xE6\x88\x91", "\xE4\xBB\xAC", "\xE3\x80\x82", "a", "t", " "}, NULL, -1},
    {{"", "AH", "T", "DH", "IY", "AE", "B", "SIL", "|"},
     "THE DH AH0\nTHE(2) DH IY0\nthee DH IY |\nat 0.5 AE T\na AH\nzoo Z UW\n" BEI JING " B IY\n",
     -1},
};

static lms_status decode_utterance(lms_ctc_stream *stream, lms_precision precision) {
    uint16_t halves[LABELS * FRAMES];
    float singles[LABELS * FRAMES];
    double doubles[LABELS * FRAMES];
    const void *frames[] = {halves, singles, doubles};
    lms_transcript words;
    const lms_transcript *endings;
    size_t count;
    for (int i = 0; i < LABELS * FRAMES; i++) {
        halves[i] = (uint16_t)(0x4800 + 0x80 * (i * i % 7));
        doubles[i] = singles[i] = (float)(8 + i * i % 7);
    }
    lms_status status = lms_ctc_push(stream, frames[precision], FRAMES, precision, &words);
    if (status == LMS_OK) status = lms_ctc_guess(stream, &words);
    return status == LMS_OK ? lms_ctc_finish(stream, &endings, &count) : status;
}

/* An utterance in each precision. The second is told of other words, and the third of its own. */
static lms_status decode_recording(const lms_ctc *decoder, const lms_hotwords *hotwords,
                                   uint32_t nbest) {
    lms_ctc_options options = lms_ctc_defaults();
    lms_ctc_stream *stream = NULL;
    lms_ctc_tally tally = {0};
    size_t size;
    options.nbest = nbest;
    options.widen = 1;
    lms_status status = lms_ctc_start(decoder, &options, hotwords, &stream);
    if (status == LMS_OK) status = decode_utterance(stream, LMS_FLOAT16);
    if (status == LMS_OK) status = lms_ctc_recall(stream, "hat\1\xFF\0 tea", 10);
    if (status == LMS_OK) status = decode_utterance(stream, LMS_FLOAT32);
    if (status == LMS_OK) {
        const char *heard = lms_ctc_heard(stream, &size);
        status = lms_ctc_recall(stream, heard, size);
    }
    if (status == LMS_OK) status = decode_utterance(stream, LMS_FLOAT64);
    if (status == LMS_OK) (void)lms_ctc_doubt(stream, &tally);
    lms_ctc_stop(stream);
    return status;
}

static lms_status decode_frames(const lms_model *model, const recogniser *source) {
    static const char *const phrases[] = {"at a", "The", BEI JING, "r2d2"};
    static const float weights[] = {1, -2, 3, 1};
    uint8_t left_out[4];
    lms_ctc *decoder = NULL;
    lms_hotwords *hotwords = NULL;
    lms_ctc_setup setup = {0};
    if (source->lexicon && lms_describe(model)->characters) return LMS_OK;
    setup.lexicon = source->lexicon;
    setup.lexicon_size = source->lexicon ? strlen(source->lexicon) : 0;
    setup.has_unit = source->unit >= 0;
    if (setup.has_unit) setup.unit = (lms_ctc_unit)source->unit;
    lms_status status = lms_ctc_open_with(model, source->labels, LABELS, 0, &setup, &decoder, NULL);
    if (status == LMS_OK) {
        status = lms_hotwords_open_with(decoder, phrases, weights, 4, left_out, &hotwords, NULL);
    }
    if (status == LMS_OK) status = decode_recording(decoder, NULL, 1);
    if (status == LMS_OK) status = decode_recording(decoder, hotwords, 4);
    lms_hotwords_close(hotwords);
    lms_ctc_close(decoder);
    return status;
}

static lms_status segment_text(const lms_model *model) {
    lms_segmenter *segmenter = NULL;
    size_t count;
    lms_status status = lms_segmenter_open(model, &segmenter);
    if (status == LMS_OK) status = lms_segment(segmenter, "ofthe people", 12, NULL, 0, &count);
    lms_segmenter_close(segmenter);
    return status;
}

static lms_status search_lattice(const lms_model *model) {
    static char long_text[600] = "Of The";
    lms_lattice *lattice = NULL;
    lms_search *search = NULL;
    const lms_path *paths;
    size_t count;
    lms_search_options options = lms_search_defaults();
    options.nbest = 20;
    lms_status status = lms_lattice_open(model, 2, &lattice);
    for (uint32_t i = 0; status == LMS_OK && i < 4; i++) {
        lms_arc arc = {i / 2, i / 2 + 1, 0, -1};
        size_t length = i % 2 ? sizeof long_text : 2;
        status = lms_lattice_add_phrase(lattice, long_text, length, NULL, 0, &arc.phrase);
        if (status == LMS_OK) status = lms_lattice_add_arc(lattice, &arc);
    }
    if (status == LMS_OK) status = lms_search_start(lattice, &options, &search);
    if (status == LMS_OK) status = lms_search_finish(search, &paths, &count);
    lms_search_stop(search);
    lms_lattice_close(lattice);
    return status;
}

static lms_status apply_rules(const lms_model *model) {
    static char text[700] = "Of The e\xCC\xA3\xCC\x82 \xE2\x80\x9C\xCE\xA3 1,234\n";
    lms_tokens tokens = {NULL, 0, 0, NULL, 0, 0};
    size_t size;
    for (size_t at = strlen(text); at + 1 < sizeof text; at++)
        text[at] = (at < 400 ? "AA" : "b ")[at % 2];
    lms_status status = lms_encode(model, text, strlen(text), NULL, 0, &size);
    if (status == LMS_OK) status = lms_tokenize(model, text, strlen(text), 0, &tokens);
    if (status == LMS_OK) status = lms_rewrite(model, text, strlen(text), NULL, 0, &size);
    if (status == LMS_OK) status = lms_text_of(model, text, strlen(text), NULL, 0, &size);
    return status;
}

static lms_status predict(const lms_model *model) {
    static char saved[1 << 16];
    lms_predictor *predictor;
    lms_predictor *fork = NULL;
    lms_ranked best[3];
    size_t size;
    lms_status status = lms_predictor_open(model, &predictor);
    for (uint32_t i = 0; status == LMS_OK && i < 70; i++) {
        int is_nan = isnan(lms_feed(predictor, 2 + i * i % 23)) != 0;
        status = lms_predictor_status(predictor);
        if (is_nan != (status != LMS_OK)) abort();
    }
    if (status == LMS_OK) status = lms_predictor_fork(predictor, &fork);
    if (status == LMS_OK) status = lms_predictor_save(fork, saved, sizeof saved, &size);
    if (status == LMS_OK) status = lms_predictor_restore(predictor, saved, size);
    if (status == LMS_OK) status = lms_predictor_top(predictor, "", 0, best, 3, &size);
    lms_predictor_close(fork);
    lms_predictor_close(predictor);
    return status;
}

static lms_status query(const lms_model *model) {
    static float all[1 << 16];
    lms_state state;
    lms_ranked best[3];
    size_t found;
    lms_start(model, &state);
    lms_status status = lms_top(model, &state, "t", 1, best, 3, &found);
    if (status == LMS_OK) status = lms_logprobs(model, &state, all);
    if (status == LMS_OK) status = predict(model);
    if (status == LMS_OK) status = lms_verify(model, NULL);
    if (status == LMS_OK) status = apply_rules(model);
    if (status == LMS_OK) status = segment_text(model);
    if (status == LMS_OK) status = search_lattice(model);
    return status;
}

/* The lists are long enough that every table grows, and silent pieces part the others into runs. */
static lms_status open_bias(const lms_allocator *allocator) {
    enum { COUNT = 300 };
    static const char *const forms[] = {MARK "Ab%d", "c%d " BEI JING, "<%d>"};
    static char texts[COUNT][16];
    const char *strings[COUNT];
    uint8_t unspelt[COUNT];
    for (int i = 0; i < COUNT; i++) {
        (void)snprintf(texts[i], sizeof *texts, forms[i % 3], i);
        strings[i] = texts[i];
    }
    lms_bias *bias = NULL;
    lms_bias_options options = lms_bias_defaults();
    options.allocator = *allocator;
    options.unspelt = unspelt;
    lms_status status = lms_bias_open(strings, COUNT, strings, COUNT, &options, &bias);
    if ((status == LMS_OK) != (bias != NULL)) abort();
    lms_bias_close(bias);
    if (status != LMS_OK) return status;
    status = lms_bias_open(strings, 1, NULL, 0, &options, &bias);
    lms_bias_close(bias);
    return status;
}

/* Each recogniser is a part of its own. Then come a model's other calls, and a bias. */
enum { QUERIES = sizeof recognisers / sizeof *recognisers, BIAS, PARTS };

static lms_status use(const char *path, const lms_options *options, int part) {
    if (part == BIAS) return open_bias(&options->allocator);
    lms_model *model;
    lms_status status = lms_open_with(path, options, &model);
    if (status != LMS_OK) return status;
    status = lms_prepare(model);
    if (status == LMS_OK) {
        status = part < QUERIES ? decode_frames(model, &recognisers[part]) : query(model);
    }
    lms_close(model);
    return status;
}

int main(int argc, char **argv) {
    int allocations = 0;
    int faults = argc < 2;
    /* A second argument leaves out all but the last recogniser, for a model that is slow to open.
     */
    for (int part = argc > 2 ? QUERIES - 1 : 0; argc >= 2 && part < PARTS; part++) {
        for (int allowed = 0, left = -1; left < 0; allowed++) {
            lms_options options = {{allocate_until_none_left, release, &left}, 0, NULL};
            left = allowed;
            lms_status status = use(argv[1], &options, part);
            allocations += left < 0;
            if (status == (left < 0 ? LMS_ERROR_MEMORY : LMS_OK)) continue;
            (void)fprintf(stderr, "part %d, allocation %d: %s\n", part, allowed,
                          lms_message(status));
            faults++;
        }
    }
    return printf("%d\n", allocations) < 0 || faults;
}
