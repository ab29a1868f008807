/* Decode a recogniser's frames as they arrive, and print each word once it has settled.
 *
 *     ./transcribe news.lms labels.txt [HOTWORD...] < frames.f32
 *
 * The labels are one a line, with an empty line for the blank. A frame is a float for each.
 * A line of output has a word, its frames and its confidence. The word comes after a space unless
 * it is joined to the last, as in Chinese, so the first fields put together are the text.
 */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { MOST_LABELS = 8192, LONGEST_LABEL = 62 };

static size_t read_labels(const char *path, const char **labels) {
    static char lines[MOST_LABELS][LONGEST_LABEL + 2];
    FILE *file = fopen(path, "r");
    size_t count = 0;
    for (; file && count < MOST_LABELS && fgets(lines[count], sizeof *lines, file); count++) {
        lines[count][strcspn(lines[count], "\r\n")] = '\0';
        labels[count] = lines[count];
    }
    if (file) (void)fclose(file);
    return count;
}

static void print_words(const lms_transcript *transcript) {
    for (size_t i = 0; i < transcript->word_count; i++) {
        const lms_ctc_word *word = &transcript->words[i];
        printf("%s%s\t%lu\t%lu\t%.2f\n", word->is_joined ? "" : " ", word->text,
               (unsigned long)word->begin, (unsigned long)word->end, word->confidence);
    }
}

static void print_doubt(const char *doubt) {
    if (doubt) (void)fprintf(stderr, "transcribe: warning: %s\n", doubt);
}

static lms_status transcribe(lms_ctc_stream *stream, size_t label_count) {
    float frame[MOST_LABELS];
    while (fread(frame, sizeof *frame, label_count, stdin) == label_count) {
        lms_transcript settled;
        lms_status status = lms_ctc_push(stream, frame, 1, LMS_FLOAT32, &settled);
        if (status != LMS_OK) return status;
        print_words(&settled);
    }
    const lms_transcript *endings;
    size_t count;
    lms_status status = lms_ctc_finish(stream, &endings, &count);
    if (status != LMS_OK) return status;
    print_words(&endings[0]);
    lms_ctc_tally tally = {0};
    print_doubt(lms_ctc_doubt(stream, &tally));
    return LMS_OK;
}

int main(int argc, char **argv) {
    const char *labels[MOST_LABELS];
    size_t count = argc >= 3 ? read_labels(argv[2], labels) : 0;
    lms_model *model = NULL;
    lms_ctc *decoder = NULL;
    lms_hotwords *hotwords = NULL;
    lms_ctc_stream *stream = NULL;
    lms_status status = count ? lms_open(argv[1], &model) : LMS_ERROR_ARGUMENT;
    if (status == LMS_OK) {
        status = lms_ctc_open(model, labels, NULL, count, LMS_FIND_BLANK, &decoder, NULL);
    }
    if (status == LMS_OK) print_doubt(lms_ctc_describe(decoder)->doubt);
    if (status == LMS_OK && argc > 3) {
        const char *const *phrases = (const char *const *)argv + 3;
        status = lms_hotwords_open(decoder, phrases, (size_t)argc - 3, &hotwords, NULL);
    }
    if (status == LMS_OK) status = lms_ctc_start(decoder, NULL, hotwords, &stream);
    if (status == LMS_OK) status = transcribe(stream, count);
    if (status != LMS_OK)
        (void)fprintf(stderr, "transcribe MODEL LABELS: %s\n", lms_message(status));
    lms_ctc_stop(stream);
    lms_hotwords_close(hotwords);
    lms_ctc_close(decoder);
    lms_close(model);
    return status != LMS_OK;
}
