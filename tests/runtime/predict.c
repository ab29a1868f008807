/* Stream a document through a predictor, for a test to read.
 *
 *     predict MODEL IDS [STATE]
 *
 * IDS is a text file of word ids. It starts from the saved STATE, if there is one. It prints each
 * id's score, then the best next words, and then the position in hexadecimal. It fails if two calls
 * that must agree do not, or if anything leaks. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "checks.h"
#include "lmstore.h"

enum { BEST = 5, MOST_BYTES = 1 << 22, MOST_LISTED = 4 * LMS_MAX_ORDER - 5 };

static int are_close(float a, float b) { return fabsf(a - b) < 1e-5F; }

static size_t read_into(char *memory, const char *path) {
    FILE *file = fopen(path, "rb");
    CHECK(file != NULL);
    size_t size = fread(memory, 1, MOST_BYTES - 1, file);
    memory[size] = '\0';
    CHECK(fclose(file) == 0);
    return size;
}

/* A fork that wanders off and comes back by way of bytes is where it started. */
static void check_detour(const lms_predictor *predictor, uint32_t next) {
    static unsigned char saved[1 << 16];
    lms_predictor *fork;
    size_t size;
    CHECK(lms_predictor_fork(predictor, &fork) == LMS_OK && lms_predictor_equal(predictor, fork));
    CHECK(lms_predictor_save(fork, saved, sizeof saved, &size) == LMS_OK && size <= sizeof saved);
    for (uint32_t i = 0; i < 70; i++) lms_feed(fork, 3 + i % 5);
    CHECK(lms_predictor_restore(fork, saved, size - 1) == LMS_ERROR_STATE);
    CHECK(lms_predictor_restore(fork, saved, size) == LMS_OK);
    CHECK(lms_predictor_equal(predictor, fork));
    CHECK(lms_predictor_hash(predictor) == lms_predictor_hash(fork));
    CHECK(are_close(lms_feed(fork, next), lms_peek(predictor, next)));
    CHECK(lms_predictor_copy(predictor, fork) == LMS_OK && lms_predictor_equal(predictor, fork));
    lms_predictor_close(fork);
}

static void check_distribution(const lms_model *model, const lms_predictor *predictor) {
    uint32_t size = lms_describe(model)->vocabulary_size;
    float *all = malloc(size * sizeof *all);
    CHECK(all && lms_predictor_logprobs(predictor, NULL, size, all) == LMS_OK);
    for (uint32_t id = 0; id < size; id++) {
        CHECK(id == LMS_BOS || are_close(all[id], lms_peek(predictor, id)));
    }
    free(all);
}

/* The calls of earlier releases give the same score, or say that they cannot. */
static void check_plain_state(const lms_model *model, lms_state *state, size_t *listed, uint32_t id,
                              float expected) {
    lms_ranked best;
    size_t found;
    int is_full = lms_describe(model)->remembers && *listed > MOST_LISTED;
    CHECK(lms_top(model, state, "", 0, &best, 1, &found) == (is_full ? LMS_ERROR_RECIPE : LMS_OK));
    float score = lms_advance(model, state, id, state);
    CHECK(is_full ? isnan(score) : are_close(score, expected));
    uint32_t start = LMS_BOS;
    if (id == LMS_EOS) lms_advance_ids(model, state, &start, 1, &score, NULL);
    *listed += id == LMS_EOS ? 2 : 1;
}

static void stream(const lms_model *model, lms_predictor *predictor, char *ids, int is_at_start) {
    lms_state state;
    size_t listed = 1;
    lms_start(model, &state);
    for (size_t step = 0; *(ids += strspn(ids, " \n")); step++) {
        uint32_t id = (uint32_t)strtoul(ids, &ids, 10);
        if (step % 23 == 0) check_detour(predictor, id);
        if (step % 61 == 0) check_distribution(model, predictor);
        float expected = lms_peek(predictor, id);
        CHECK(are_close(lms_feed(predictor, id), expected));
        if (is_at_start && step < 100) check_plain_state(model, &state, &listed, id, expected);
        printf("%.9g ", (double)expected);
    }
    printf("\n");
}

static void print_position(const lms_predictor *predictor) {
    lms_ranked best[BEST];
    size_t size;
    CHECK(lms_predictor_top(predictor, NULL, 0, best, BEST, &size) == LMS_OK);
    for (size_t i = 0; i < size; i++) printf("%lu ", (unsigned long)best[i].word);
    printf("\n");
    CHECK(lms_predictor_save(predictor, NULL, 0, &size) == LMS_OK);
    unsigned char *saved = malloc(size);
    CHECK(saved && lms_predictor_save(predictor, saved, size, &size) == LMS_OK);
    for (size_t i = 0; i < size; i++) printf("%02x", saved[i]);
    printf("\n");
    free(saved);
}

int main(int argc, char **argv) {
    static char file[MOST_BYTES];
    static char input[MOST_BYTES];
    lms_options options = {{counted_allocate, counted_release, NULL}, 0, NULL};
    lms_model *model;
    lms_predictor *predictor = NULL;
    CHECK(argc == 3 || argc == 4);
    lms_status status = lms_open_memory_with(file, read_into(file, argv[1]), &options, &model);
    if (status == LMS_OK) status = lms_predictor_open(model, &predictor);
    if (status == LMS_OK && argc == 4) {
        status = lms_predictor_restore(predictor, input, read_into(input, argv[3]));
    }
    if (status == LMS_OK) {
        CHECK(lms_verify(model, NULL) == LMS_OK);
        read_into(input, argv[2]);
        stream(model, predictor, input, argc == 3);
        CHECK(lms_prepare(model) == LMS_OK);
        print_position(predictor);
    } else {
        printf("refused: %s\n", lms_message(status));
    }
    lms_predictor_close(predictor);
    lms_close(model);
    CHECK(allocations == releases);
    return 0;
}
