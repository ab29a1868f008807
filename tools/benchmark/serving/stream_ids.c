/* Time the runtime on a text's ids, as kenlm_benchmark times KenLM: with the words looked up
 * beforehand, and the model already in memory.
 *
 *     stream_ids MODEL TEXT one|run    prints seconds an id, one at a time or in runs
 *     stream_ids MODEL TEXT memory     streams the text, and prints its private memory in kB */
#define _DEFAULT_SOURCE
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "lmstore.h"

enum { MOST_IDS = 1 << 22, RUN = 4096 };

static uint32_t ids[MOST_IDS];

static double now(void) {
    struct timespec moment;
    clock_gettime(CLOCK_MONOTONIC, &moment);
    return (double)moment.tv_sec + 1e-9 * (double)moment.tv_nsec;
}

/* The next word's id, or LMS_EOS at a line's end; 0 at the text's end. */
static int next_id(const lms_model *model, FILE *text, uint32_t *id) {
    char word[LMS_MAX_WORD_BYTES];
    size_t length = 0;
    int byte;
    while ((byte = getc(text)) != EOF && byte != ' ' && byte != '\n' && length < sizeof word) {
        word[length++] = (char)byte;
    }
    if (length && byte == '\n') (void)ungetc(byte, text);
    *id = length ? lms_word_id(model, word, length) : LMS_EOS;
    return length || byte != EOF;
}

static int print_private_memory(const lms_model *model, FILE *text) {
    char line[256];
/* Release 1.1.0, which this is also timed with, has no predictors. */
#ifdef LMS_VERSION_NUMBER
    lms_predictor *predictor;
    if (lms_predictor_open(model, &predictor) != LMS_OK) return 2;
    for (uint32_t id; next_id(model, text, &id);) lms_feed(predictor, id);
#endif
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status)) {
        if (!strncmp(line, "RssAnon:", 8)) printf("%ld\n", strtol(line + 8, NULL, 10));
    }
    return !status || fclose(status) != 0;
}

static double one_at_a_time(const lms_model *model, size_t count) {
    lms_state start;
    lms_state state;
    double total = 0;
    lms_start(model, &start);
    const lms_state *before = &start;
    for (size_t i = 0; i < count; i++) {
        if (ids[i] != LMS_BOS) total += lms_advance(model, before, ids[i], &state);
        before = ids[i] == LMS_BOS ? &start : &state;
    }
    return total;
}

static double in_runs(const lms_model *model, size_t count) {
    float logprobs[RUN];
    lms_state state;
    double total = 0;
    lms_start(model, &state);
    for (size_t done = 0; done < count; done += RUN) {
        size_t size = count - done < RUN ? count - done : RUN;
        lms_advance_ids(model, &state, ids + done, size, logprobs, NULL);
        for (size_t i = 0; i < size; i++) total += logprobs[i];
    }
    return total;
}

int main(int argc, char **argv) {
    lms_model *model;
    if (argc != 4) return 2;
    int is_timed = strcmp(argv[3], "memory") != 0;
    lms_options options = {{NULL, NULL, NULL}, is_timed, NULL};
    if (lms_open_with(argv[1], &options, &model) != LMS_OK) return 2;
    FILE *text = fopen(argv[2], "r");
    if (!text) return 2;
    if (!is_timed) return print_private_memory(model, text);
    size_t count = 0;
    double scored = 0;
    while (count + 1 < MOST_IDS && next_id(model, text, &ids[count])) {
        scored++;
        if (ids[count++] == LMS_EOS) ids[count++] = LMS_BOS;
    }
    double start = now();
    double total = (strcmp(argv[3], "one") == 0 ? one_at_a_time : in_runs)(model, count);
    printf("%g %f\n", (now() - start) / scored, total);
    return fclose(text) != 0;
}
