/* Decode a file of CTC frames, and print the three best transcripts for a test to read.
 *
 *     decode MODEL FRAMES VALUE_BYTES LETTERS
 *
 * The labels are the blank and then each letter. A line of output has a score, a logprob, and each
 * word with its frames. */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { MOST_LABELS = 64, MOST_VALUES = 1 << 14 };

static void print_transcript(const lms_transcript *transcript) {
    printf("%.6f\t%.6f", transcript->score, transcript->logprob);
    for (size_t i = 0; i < transcript->word_count; i++) {
        const lms_ctc_word *word = &transcript->words[i];
        printf("\t%s %lu %lu", word->text, (unsigned long)word->begin, (unsigned long)word->end);
    }
    printf("\n");
}

int main(int argc, char **argv) {
    static double frames[MOST_VALUES];
    static char letters[MOST_LABELS][2];
    const char *labels[MOST_LABELS] = {""};
    FILE *file = argc == 5 && strlen(argv[4]) < MOST_LABELS ? fopen(argv[2], "rb") : NULL;
    if (!file) return 2;
    size_t width = strlen(argv[4]) + 1;
    size_t size = (size_t)(argv[3][0] - '0');
    size_t count = fread(frames, size, MOST_VALUES, file) / width;
    (void)fclose(file);
    for (size_t i = 1; i < width; i++) {
        letters[i][0] = argv[4][i - 1];
        labels[i] = letters[i];
    }

    lms_precision precision = size == 2 ? LMS_FLOAT16 : size == 4 ? LMS_FLOAT32 : LMS_FLOAT64;
    lms_ctc_options options = lms_ctc_defaults();
    options.nbest = 3;
    options.widen = 1;
    lms_model *model = NULL;
    lms_ctc *decoder = NULL;
    lms_ctc_stream *stream = NULL;
    lms_transcript settled;
    const lms_transcript *endings;
    lms_status status = lms_open(argv[1], &model);
    if (status == LMS_OK) status = lms_ctc_open_with(model, labels, width, 0, NULL, &decoder, NULL);
    if (status == LMS_OK) status = lms_ctc_start(decoder, &options, NULL, &stream);
    if (status == LMS_OK) status = lms_ctc_push(stream, frames, count, precision, &settled);
    if (status == LMS_OK) status = lms_ctc_finish(stream, &endings, &count);
    for (size_t i = 0; status == LMS_OK && i < count; i++) print_transcript(&endings[i]);
    lms_ctc_stop(stream);
    lms_ctc_close(decoder);
    lms_close(model);
    return (int)status;
}
