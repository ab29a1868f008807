/* Open any bytes as a model and put every query to it. It is libFuzzer's target, and with
 * -DEXERCISE_FILES, a program that does the same for each file that it is given. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "exercise_bias.h"
#include "exercise_ctc.h"
#include "exercise_predictor.h"
#include "lmstore.h"

/* How many CTC decoders are tried with each file, and how many biases. */
#ifndef CTC_TRIALS
#define CTC_TRIALS 2
#endif
#ifndef BIAS_TRIALS
#define BIAS_TRIALS 2
#endif

enum { STEPS = 48, RUN = 300, BEST = 4, MOST_WORDS_TO_FILL = 1 << 16 };

enum { TEXT_BYTES = 600 };

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static long opened;

/* Following the model's own suggestions reaches its longest n-grams. */
static void wander(const lms_model *model, uint32_t seed, uint32_t *ids) {
    uint32_t words = lms_describe(model)->vocabulary_size;
    float *all = words <= MOST_WORDS_TO_FILL ? malloc(words * sizeof *all) : NULL;
    lms_state state;
    lms_start(model, &state);
    for (size_t step = 0; step < STEPS; step++) {
        char word[40];
        lms_ranked best[BEST];
        size_t found = 0;
        uint32_t id = next_random(&seed) % (words + 1);
        size_t length = lms_word(model, id, word, sizeof word);
        length = length < sizeof word ? length : 0;
        lms_word_id(model, word, length);
        lms_top(model, &state, word, step % 3 ? 0 : length - length / 2, best, BEST, &found);
        if (found && step % 5) id = best[next_random(&seed) % found].word;
        if (all && step % 16 == 3) lms_logprobs(model, &state, all);
        lms_advance(model, &state, ids[step] = id, &state);
        lms_state_hash(model, &state);
    }
    free(all);
}

static void score_run(const lms_model *model, uint32_t *ids) {
    float logprobs[RUN];
    lms_state state;
    for (size_t i = STEPS; i < RUN; i++) ids[i] = i % 7 ? ids[i - STEPS] : (uint32_t)i;
    lms_start(model, &state);
    lms_advance_ids(model, &state, ids, RUN, logprobs, NULL);
}

static void encode_text(const lms_model *model) {
    static const char text[] = "The caf\xC3\xA9 </s> of\tab <unk> ";
    uint32_t ids[8];
    size_t count;
    lms_encode(model, text, 7, ids, 8, &count);
    lms_encode_with(model, text, strlen(text), LMS_RULES_APPLIED, ids, 8, &count);
}

/* The file's own last bytes serve as a text, so that the fuzzer varies that too. */
static void apply_rules(const lms_model *model, const char *text, size_t length) {
    char written[512];
    lms_span spans[8];
    lms_tokens tokens = {written, sizeof written, 0, spans, 8, 0};
    char joined[64];
    uint32_t ids[8];
    size_t size;
    lms_encode_with(model, text, length, LMS_ADD_BOS, ids, 8, &size);
    lms_rewrite(model, text, length, joined, sizeof joined, &size);
    lms_text_of(model, text, length, joined, sizeof joined, &size);
    if (lms_tokenize(model, text, length, 0, &tokens) != LMS_OK) return;
    for (size_t i = 0; i < tokens.count && i < 8; i++) {
        if (spans[i].begin > spans[i].end || spans[i].end > length) abort();
    }
    size = tokens.size < sizeof written ? tokens.size : sizeof written;
    lms_text_of(model, written, size, joined, sizeof joined, &size);
}

static void read_prose(const lms_model *model, const uint8_t *data, size_t size) {
    static const char text[] =
        "\"Mr. O'Neil paid $1,250.75 on 3rd May 1984,\" said l'\xC3\x89tat. 'TIS THE U.S. well-\n"
        "known e\xCC\xA3\xCC\x82 \xCE\x9F\xCE\xA3 \xE1\x84\x80\xE1\x85\xA1 (a@b.c) & I\xCC\x87...";
    size_t length = size < TEXT_BYTES ? size : TEXT_BYTES;
    apply_rules(model, text, strlen(text));
    apply_rules(model, (const char *)data + size - length, length);
}

/* The file's bytes choose the trials, so that a finding can be replayed. */
static uint32_t seed_of(const uint8_t *data, size_t size) {
    uint32_t seed = 0;
    for (size_t i = 0; i < size; i++) seed = 31 * seed + data[i];
    return seed;
}

static void decode_frames(const lms_model *model, const uint8_t *data, size_t size) {
    size_t length = size < TEXT_BYTES ? size : TEXT_BYTES;
    uint32_t seed = seed_of(data, size);
    for (uint32_t i = 0; i < CTC_TRIALS; i++) {
        exercise_ctc(model, seed + i * 0x9E3779B9U, (const char *)data + size - length, length);
    }
}

/* A bias needs no model, so any bytes will do. */
static void bias_scores(const uint8_t *data, size_t size) {
    size_t length = size < TEXT_BYTES ? size : TEXT_BYTES;
    uint32_t seed = seed_of(data, size);
    for (uint32_t i = 0; size && i < BIAS_TRIALS; i++) {
        exercise_bias(seed + i * 0x9E3779B9U, (const char *)data + size - length, length);
    }
}

static void segment_text(const lms_model *model) {
    static const char text[] = "thecaf\xC3\xA9 abc<s>";
    lms_segmenter *segmenter;
    lms_span words[2];
    size_t count;
    if (lms_segmenter_open(model, &segmenter) != LMS_OK) return;
    lms_segment(segmenter, text, strlen(text), words, 2, &count);
    lms_segmenter_close(segmenter);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    lms_model *model;
    uint32_t ids[RUN];
    bias_scores(data, size);
    if (lms_open_memory(data, size, &model) != LMS_OK) return 0;
    opened++;
    wander(model, 1, ids);
    score_run(model, ids);
    exercise_predictor(model, seed_of(data, size));
    encode_text(model);
    read_prose(model, data, size);
    if (lms_prepare(model) == LMS_OK) wander(model, 2, ids);
    decode_frames(model, data, size);
    segment_text(model);
    lms_verify(model, NULL);
    lms_close(model);
    return 0;
}

#ifdef EXERCISE_FILES
/* Each file gets memory of exactly its size, so that a sanitizer sees any read outside it. */
int main(int argc, char **argv) {
    for (int i = 1; i < argc; i++) {
        FILE *file = fopen(argv[i], "rb");
        long size = file && fseek(file, 0, SEEK_END) == 0 ? ftell(file) : -1;
        uint8_t *data = size < 0 ? NULL : malloc(size ? (size_t)size : 1);
        int is_read = data && fseek(file, 0, SEEK_SET) == 0 &&
                      fread(data, 1, (size_t)size, file) == (size_t)size;
        if (is_read) LLVMFuzzerTestOneInput(data, (size_t)size);
        free(data);
        if (!file || fclose(file) != 0 || !is_read) return 2;
    }
    printf("%ld\n", opened);
    return 0;
}
#endif
