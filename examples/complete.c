/* Stream text through a model: score each word, and complete the last one of each line.
 *
 *     echo "the state of the u" | ./complete news.lms
 */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { SUGGESTIONS = 3, LINE_BYTES = 4096, MOST_IDS = LMS_IDS_FOR(LINE_BYTES) };

/* Score a line up to a place, and leave `state` there. The model's rules need the whole of it,
 * since a word's case and a sentence's end depend on what is around them. */
static lms_status score(const lms_model *model, const char *line, size_t length, lms_state *state,
                        double *total) {
    static uint32_t ids[MOST_IDS];
    static float logprobs[MOST_IDS];
    size_t count = 0;
    lms_status status = lms_encode_with(model, line, length, LMS_ADD_BOS, ids, MOST_IDS, &count);
    if (count > MOST_IDS) return LMS_ERROR_ARGUMENT;
    lms_advance_ids(model, state, ids, count, logprobs, NULL);
    if (count && ids[count - 1] == LMS_EOS) lms_start(model, state);
    *total = 0;
    for (size_t i = 0; i < count; i++) *total += logprobs[i];
    return status;
}

static lms_status suggest(const lms_model *model, const lms_state *state, const char *prefix) {
    lms_ranked best[SUGGESTIONS];
    size_t found = 0;
    char word[LMS_MAX_WORD_BYTES + 1];
    size_t length = 0;
    /* The start of a word follows the model's rules too. */
    lms_status status = lms_rewrite(model, prefix, strlen(prefix), word, sizeof word, &length);
    if (status == LMS_OK) status = lms_top(model, state, word, length, best, SUGGESTIONS, &found);
    for (size_t i = 0; i < found; i++) {
        lms_word(model, best[i].word, word, sizeof word);
        printf("%s... %s\t%.4f\n", prefix, word, best[i].logprob);
    }
    return status;
}

int main(int argc, char **argv) {
    lms_model *model = NULL;
    lms_status status = argc == 2 ? lms_open(argv[1], &model) : LMS_ERROR_ARGUMENT;
    if (status == LMS_OK) status = lms_prepare(model);
    char line[LINE_BYTES];
    while (status == LMS_OK && fgets(line, sizeof line, stdin)) {
        lms_state state;
        lms_start(model, &state);
        line[strcspn(line, "\r\n")] = '\0';
        const char *word = line;
        double total = 0;
        for (const char *space; status == LMS_OK && (space = strchr(word, ' ')); word = space + 1) {
            double before = total;
            status = score(model, line, (size_t)(space + 1 - line), &state, &total);
            if (status == LMS_OK && space > word) {
                printf("%.*s\t%.4f\n", (int)(space - word), word, total - before);
            }
        }
        if (status == LMS_OK) status = suggest(model, &state, word);
    }
    if (status != LMS_OK) (void)fprintf(stderr, "complete MODEL: %s\n", lms_message(status));
    lms_close(model);
    return status != LMS_OK;
}
