/* Answer every query of the public interface for each line of a text, exactly, for a test to read.
 *
 *     query path|memory|prepared MODEL TEXT
 *
 * Floats are printed as their bits. It fails if two calls that must agree do not, if scoring
 * allocates, or if anything leaks. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checks.h"
#include "lmstore.h"

enum { MOST_WORDS = 2048, BEST = 5 };

static unsigned long bits_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* The file's bytes start at an odd address, one byte into the result. */
static char *read_file(const char *path, size_t *size) {
    FILE *file = fopen(path, "rb");
    CHECK(file && fseek(file, 0, SEEK_END) == 0);
    *size = (size_t)ftell(file);
    char *memory = malloc(*size + 1);
    CHECK(memory && fseek(file, 0, SEEK_SET) == 0 && fread(memory + 1, 1, *size, file) == *size);
    CHECK(fclose(file) == 0);
    return memory;
}

static void print_word(const lms_model *model, uint32_t id) {
    static char word[LMS_MAX_WORD_BYTES + 1];
    size_t length = lms_word(model, id, NULL, 0);
    CHECK(length && lms_word(model, id, word, length) == length && !word[0]);
    CHECK(lms_word(model, id, word, length + 1) == length &&
          lms_word_id(model, word, length) == id);
    printf(" ");
    for (size_t i = 0; i < length; i++) printf("%02x", (unsigned char)word[i]);
}

static void print_next_words(const lms_model *model, const lms_state *state, const char *prefix,
                             size_t length) {
    uint32_t size = lms_describe(model)->vocabulary_size;
    float *all = malloc(size * sizeof *all);
    lms_ranked best[BEST];
    size_t found;
    CHECK(all && lms_logprobs(model, state, all) == LMS_OK);
    for (uint32_t id = 0; id < size; id++) {
        lms_state after;
        CHECK(bits_of(lms_advance(model, state, id, &after)) == bits_of(all[id]));
    }
    uint32_t some[] = {size - 1, UINT32_MAX};
    float scores[2];
    CHECK(lms_logprobs_of(model, state, some, 2, scores) == LMS_OK);
    CHECK(bits_of(scores[0]) == bits_of(all[size - 1]) && bits_of(scores[1]) == bits_of(all[0]));
    CHECK(lms_top(model, state, prefix, length, best, BEST, &found) == LMS_OK);
    printf("top");
    for (size_t i = 0; i < found; i++) {
        print_word(model, best[i].word);
        printf(":%08lx", bits_of(best[i].logprob));
    }
    printf("\n");
    free(all);
}

/* It prints each word's score and order, then the best words after the first, with no prefix and
 * with up to two bytes of the second. */
static void answer_line(const lms_model *model, const char *line) {
    static uint32_t ids[MOST_WORDS];
    static float scores[MOST_WORDS];
    static uint8_t matched[MOST_WORDS];
    long allocated = allocations;
    size_t count = 0;
    ids[count++] = LMS_BOS;
    for (const char *word = line; *word && count + 1 < MOST_WORDS; word += strspn(word, " ")) {
        size_t length = strcspn(word, " ");
        ids[count++] = lms_word_id(model, word, length);
        word += length;
    }
    ids[count++] = LMS_EOS;

    lms_state whole;
    lms_state state;
    lms_start_fragment(model, &whole);
    lms_advance_ids(model, &whole, ids, count, scores, matched);
    lms_start(model, &state);
    printf("scores");
    for (size_t i = 1; i < count; i++) {
        lms_state other;
        CHECK(bits_of(lms_advance(model, &state, ids[i], &other)) == bits_of(scores[i]));
        CHECK(bits_of(lms_advance(model, &state, ids[i], &state)) == bits_of(scores[i]));
        CHECK(lms_state_equal(model, &state, &other));
        printf(" %08lx:%d", bits_of(scores[i]), matched[i]);
    }
    printf("\n");
    CHECK(lms_state_equal(model, &state, &whole));
    CHECK(lms_state_hash(model, &state) == lms_state_hash(model, &whole));
    CHECK(allocations == allocated);

    const char *second = line + strcspn(line, " ");
    second += strspn(second, " ");
    lms_start(model, &state);
    lms_advance(model, &state, ids[1], &state);
    print_next_words(model, &state, "", 0);
    print_next_words(model, &state, second, strcspn(second, " ") < 2 ? strcspn(second, " ") : 2);
}

static void answer(lms_model *model, const char *text_path) {
    const lms_info *info = lms_describe(model);
    lms_problem problem;
    lms_status status = lms_verify(model, &problem);
    CHECK(lms_verify_checksums(model, NULL) == status);
    if (status != LMS_OK) {
        printf("unsound %d %s %s\n", (int)status, problem.subject, problem.cause);
        return;
    }
    printf("model %lu %lu %d %d %d %lu\n", (unsigned long)info->order,
           (unsigned long)info->vocabulary_size, info->characters, info->lowercase,
           (int)info->normal_form, (unsigned long)info->copied_bytes);
    printf("words");
    for (uint32_t id = 0; id < info->vocabulary_size; id++) print_word(model, id);
    printf("\n");

    lms_state start;
    lms_state after;
    lms_start(model, &start);
    CHECK(bits_of(lms_advance(model, &start, UINT32_MAX, &after)) ==
          bits_of(lms_advance(model, &start, LMS_UNK, &after)));
    CHECK(lms_word(model, info->vocabulary_size, NULL, 0) == 0);

    static char line[1 << 16];
    FILE *text = fopen(text_path, "rb");
    CHECK(text != NULL);
    while (fgets(line, sizeof line, text)) {
        line[strcspn(line, "\n")] = '\0';
        answer_line(model, line);
    }
    CHECK(fclose(text) == 0);
}

int main(int argc, char **argv) {
    CHECK(argc == 4);
    lms_problem problem;
    lms_options options = {{counted_allocate, counted_release, NULL}, argv[1][1] == 'r', &problem};
    lms_model *model;
    lms_status status;
    char *memory = NULL;
#ifndef LMS_NO_FILES
    if (strcmp(argv[1], "memory") != 0) {
        status = lms_open_with(argv[2], &options, &model);
    } else
#endif
    {
        size_t size;
        memory = read_file(argv[2], &size);
        status = lms_open_memory_with(memory + 1, size, &options, &model);
    }
    if (status == LMS_OK) {
        CHECK(strcmp(argv[1], "prepared") != 0 || lms_prepare(model) == LMS_OK);
        answer(model, argv[3]);
    } else {
        CHECK(!model);
        printf("refused %d %s %s: %s\n", (int)status, problem.subject, problem.cause,
               lms_message(status));
    }
    lms_close(model);
    free(memory);
    CHECK(allocations == releases);
    return 0;
}
