/* Score each line of a document with any model, and show what it expects to come next.
 *
 *     lmstore runtime .
 *     cc -std=c99 -O2 stream.c lmstore.c -lm -o stream
 *     ./stream MODEL < TEXT
 *
 * An empty line starts a new document. */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { LINE_BYTES = 1 << 16, MOST_IDS = LMS_IDS_FOR(LINE_BYTES) };

static lms_status score_line(const lms_model *model, lms_predictor *predictor, const char *line) {
    static uint32_t ids[MOST_IDS];
    char word[LMS_MAX_WORD_BYTES + 1];
    lms_ranked next;
    size_t count;
    double total = 0;
    lms_status status =
        lms_encode_with(model, line, strlen(line), LMS_ADD_EOS, ids, MOST_IDS, &count);
    if (status != LMS_OK) return status;
    for (size_t i = 0; i < count && i < MOST_IDS; i++) total += lms_feed(predictor, ids[i]);
    status = lms_predictor_top(predictor, "", 0, &next, 1, &count);
    if (status != LMS_OK) return status;
    lms_word(model, next.word, word, sizeof word);
    printf("%.4f\tthen: %s\n", total, word);
    return LMS_OK;
}

int main(int argc, char **argv) {
    static char line[LINE_BYTES];
    lms_model *model = NULL;
    lms_predictor *predictor = NULL;
    if (argc != 2) {
        (void)fprintf(stderr, "usage: stream MODEL < TEXT\n");
        return 2;
    }
    lms_status status = lms_open(argv[1], &model);
    if (status == LMS_OK) status = lms_prepare(model);
    if (status == LMS_OK) status = lms_predictor_open(model, &predictor);
    while (status == LMS_OK && fgets(line, sizeof line, stdin)) {
        if (line[strspn(line, " \t\r\n")]) {
            status = score_line(model, predictor, line);
        } else {
            lms_predictor_reset(predictor, LMS_ADD_BOS);
        }
    }
    if (status != LMS_OK) (void)fprintf(stderr, "%s: %s\n", argv[1], lms_message(status));
    lms_predictor_close(predictor);
    lms_close(model);
    return status != LMS_OK;
}
