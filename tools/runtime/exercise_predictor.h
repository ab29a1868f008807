/* Put a predictor through its calls, with a saved position that the fuzzer may damage. */
#ifndef EXERCISE_PREDICTOR_H
#define EXERCISE_PREDICTOR_H

#include "exercise_ctc.h"
#include "lmstore.h"

enum { PREDICTOR_STEPS = 150, MOST_SAVED_BYTES = 1 << 16 };

static void restore_damaged(lms_predictor *predictor, uint32_t *seed) {
    static unsigned char saved[MOST_SAVED_BYTES];
    size_t size;
    if (lms_predictor_save(predictor, saved, sizeof saved, &size) != LMS_OK) return;
    if (size > sizeof saved) return;
    if (lms_predictor_restore(predictor, saved, size) != LMS_OK) abort();
    saved[next_random(seed) % size] = (unsigned char)next_random(seed);
    lms_predictor_restore(predictor, saved, size);
}

static void exercise_predictor(const lms_model *model, uint32_t seed) {
    uint32_t words = lms_describe(model)->vocabulary_size;
    lms_predictor *predictor;
    if (lms_predictor_open(model, &predictor) != LMS_OK) return;
    for (size_t step = 0; step < PREDICTOR_STEPS; step++) {
        lms_ranked best[3];
        lms_predictor *fork;
        size_t found;
        uint32_t id = next_random(&seed) % (step % 2 && words > 8 ? 8 : words + 1);
        if (step % 50 == 40) lms_predictor_top(predictor, NULL, 0, best, 3, &found);
        if (step % 30 == 20 && lms_predictor_fork(predictor, &fork) == LMS_OK) {
            restore_damaged(fork, &seed);
            lms_predictor_equal(predictor, fork);
            lms_predictor_hash(fork);
            lms_predictor_copy(fork, predictor);
            lms_predictor_close(fork);
        }
        lms_feed(predictor, id);
    }
    lms_predictor_close(predictor);
}

#endif
