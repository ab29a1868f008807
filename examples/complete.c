/* Stream text through a model: score each word, and complete the last one of each line.
 *
 *     echo "the state of the u" | ./complete news.lms
 */
#include <stdio.h>
#include <string.h>

#include "lmstore.h"

enum { SUGGESTIONS = 3 };

static void suggest(const lms_model *model, const lms_state *state, const char *prefix) {
    lms_ranked best[SUGGESTIONS];
    size_t found = 0;
    char word[LMS_MAX_WORD_BYTES + 1];
    if (lms_top(model, state, prefix, strlen(prefix), best, SUGGESTIONS, &found) != LMS_OK) return;
    for (size_t i = 0; i < found; i++) {
        lms_word(model, best[i].word, word, sizeof word);
        printf("%s... %s\t%.4f\n", prefix, word, best[i].logprob);
    }
}

int main(int argc, char **argv) {
    lms_model *model = NULL;
    lms_status status = argc == 2 ? lms_open(argv[1], &model) : LMS_ERROR_ARGUMENT;
    if (status == LMS_OK) status = lms_prepare(model);
    if (status != LMS_OK) {
        (void)fprintf(stderr, "complete MODEL: %s\n", lms_message(status));
        lms_close(model);
        return 1;
    }
    char line[4096];
    while (fgets(line, sizeof line, stdin)) {
        lms_state state;
        lms_start(model, &state);
        line[strcspn(line, "\r\n")] = '\0';
        char *word = line;
        for (char *space; (space = strchr(word, ' ')); word = space + 1) {
            if (space == word) continue;
            uint32_t id = lms_word_id(model, word, (size_t)(space - word));
            printf("%.*s\t%.4f\n", (int)(space - word), word,
                   lms_advance(model, &state, id, &state));
        }
        suggest(model, &state, word);
    }
    lms_close(model);
    return 0;
}
