/* Let each allocation in turn fail, and print how many there were. Every failure must be reported
 * as such, and the sanitizer sees any leak. */
#include <stdio.h>
#include <stdlib.h>

#include "lmstore.h"

static void *allocate_until_none_left(void *left, size_t size) {
    return (*(int *)left)-- == 0 ? NULL : malloc(size);
}

static void release(void *left, void *memory) {
    (void)left;
    free(memory);
}

static lms_status use(const char *path, const lms_options *options) {
    static float all[1 << 16];
    lms_model *model;
    lms_state state;
    lms_ranked best[3];
    size_t found;
    lms_status status = lms_open_with(path, options, &model);
    if (status != LMS_OK) return status;
    lms_start(model, &state);
    status = lms_prepare(model);
    if (status == LMS_OK) status = lms_top(model, &state, "t", 1, best, 3, &found);
    if (status == LMS_OK) status = lms_logprobs(model, &state, all);
    if (status == LMS_OK) status = lms_verify(model, NULL);
    lms_close(model);
    return status;
}

int main(int argc, char **argv) {
    for (int allowed = 0; argc == 2; allowed++) {
        int left = allowed;
        lms_options options = {{allocate_until_none_left, release, &left}, 0, NULL};
        lms_status status = use(argv[1], &options);
        if (status != (left < 0 ? LMS_ERROR_MEMORY : LMS_OK)) break;
        if (left >= 0) return printf("%d\n", allowed) < 0;
    }
    return 1;
}
