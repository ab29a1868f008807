/* Stream text through a model: score each word, and complete the last one of each line.
 *
 *     echo "the state of the u" | ./complete news.lms
 */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { SUGGESTIONS = 3, LINE_BYTES = 4096 };

/* Score a word as it was typed, and move `state` past it. lms_encode applies the model's rules. */
static lms_status score(const lms_model *model, lms_state *state, const char *word, size_t length) {
    static uint32_t ids[LMS_IDS_FOR(LINE_BYTES)];
    size_t count = 0;
    float logprob = 0;
    lms_status status = lms_encode(model, word, length, ids, LMS_IDS_FOR(LINE_BYTES), &count);
    for (size_t i = 0; i < count; i++) logprob += lms_advance(model, state, ids[i], state);
    if (count) printf("%.*s\t%.4f\n", (int)length, word, logprob);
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
        for (const char *space; status == LMS_OK && (space = strchr(word, ' ')); word = space + 1) {
            status = score(model, &state, word, (size_t)(space - word));
        }
        if (status == LMS_OK) status = suggest(model, &state, word);
    }
    if (status != LMS_OK) (void)fprintf(stderr, "complete MODEL: %s\n", lms_message(status));
    lms_close(model);
    return status != LMS_OK;
}
