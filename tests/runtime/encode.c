/* Print what the public calls make of each line of a text, for a test to read.
 *
 *     encode MODEL TEXT
 *
 * A line of output has lms_encode's status and ids, and then those for each set of marks. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lmstore.h"

enum { LINE_BYTES = 1 << 14, ROOM = 2 * LINE_BYTES + 4 };

static void print_ids(lms_status status, const uint32_t *ids, size_t count) {
    printf("%d", (int)status);
    for (size_t i = 0; i < count; i++) printf(" %lu", (unsigned long)ids[i]);
    printf("|");
}

/* With too little room it must count all the ids, and write only the first. */
static int keeps_within_its_room(const lms_model *model, const char *line, const uint32_t *ids,
                                 size_t count) {
    size_t room = count / 2;
    size_t again;
    uint32_t *few = room ? malloc(room * sizeof *few) : NULL;
    lms_encode(model, line, strlen(line), few, room, &again);
    int is_right = again == count && (!few || !memcmp(few, ids, room * sizeof *few));
    free(few);
    return is_right;
}

static int answer(const lms_model *model, const char *line) {
    static uint32_t ids[ROOM];
    size_t count;
    lms_status status = lms_encode(model, line, strlen(line), ids, ROOM, &count);
    print_ids(status, ids, count);
    if (!keeps_within_its_room(model, line, ids, count)) return 0;
    for (unsigned flags = 0; flags <= (LMS_ADD_BOS | LMS_ADD_EOS); flags++) {
        status = lms_encode_with(model, line, strlen(line), flags, ids, ROOM, &count);
        print_ids(status, ids, count);
    }
    printf("\n");
    return 1;
}

int main(int argc, char **argv) {
    static char line[LINE_BYTES];
    lms_model *model;
    if (argc != 3 || lms_version() != LMS_VERSION_NUMBER || lms_open(argv[1], &model)) return 1;
    FILE *text = fopen(argv[2], "rb");
    int is_right = text != NULL;
    while (is_right && fgets(line, sizeof line, text)) {
        line[strcspn(line, "\n")] = '\0';
        is_right = answer(model, line);
    }
    lms_close(model);
    return !text || fclose(text) != 0 || !is_right;
}
