/* Let each allocation in turn fail, and print how many there were. Every failure must be reported
 * as such, and the sanitizer sees any leak. */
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

static lms_status decode_frames(const lms_model *model) {
    static const char *const labels[] = {"", " ", "a", "t"};
    static const char *const phrases[] = {"at a"};
    float frames[4 * 40];
    lms_ctc *decoder = NULL;
    lms_hotwords *hotwords = NULL;
    lms_ctc_stream *stream = NULL;
    lms_transcript words;
    const lms_transcript *endings;
    size_t count;
    lms_ctc_options options = lms_ctc_defaults();
    options.nbest = 4;
    for (int i = 0; i < 4 * 40; i++) frames[i] = (float)(i * i % 7);
    lms_status status = lms_ctc_open(model, labels, NULL, 4, 0, &decoder, NULL);
    if (status == LMS_OK) status = lms_hotwords_open(decoder, phrases, 1, &hotwords, NULL);
    if (status == LMS_OK) status = lms_ctc_start(decoder, &options, hotwords, &stream);
    if (status == LMS_OK) status = lms_ctc_push(stream, frames, 40, LMS_FLOAT32, &words);
    if (status == LMS_OK) status = lms_ctc_guess(stream, &words);
    if (status == LMS_OK) status = lms_ctc_finish(stream, &endings, &count);
    lms_ctc_stop(stream);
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

static lms_status use(const char *path, const lms_options *options) {
    static float all[1 << 16];
    lms_model *model;
    lms_state state;
    lms_ranked best[3];
    size_t found;
    lms_status status = lms_open_with(path, options, &model);
    if (status != LMS_OK) return status;
    lms_start(model, &state);
    status = lms_prepare(model);
    if (status == LMS_OK) status = lms_top(model, &state, "t", 1, best, 3, &found);
    if (status == LMS_OK) status = lms_logprobs(model, &state, all);
    if (status == LMS_OK) status = lms_verify(model, NULL);
    if (status == LMS_OK) status = apply_rules(model);
    if (status == LMS_OK) status = decode_frames(model);
    if (status == LMS_OK) status = segment_text(model);
    if (status == LMS_OK) status = search_lattice(model);
    lms_close(model);
    return status;
}

int main(int argc, char **argv) {
    for (int allowed = 0; argc == 2; allowed++) {
        int left = allowed;
        lms_options options = {{allocate_until_none_left, release, &left}, 0, NULL};
        lms_status status = use(argv[1], &options);
        if (status != (left < 0 ? LMS_ERROR_MEMORY : LMS_OK)) break;
        if (left >= 0) return printf("%d\n", allowed) < 0;
    }
    return 1;
}
