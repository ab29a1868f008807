/* Search a lattice through the public calls, and print what is found, for a test to read.
 *
 *     search MODEL LENGTH CUT NBEST < arcs
 *
 * An arc is a line: its begin, its end, its score, and its words. The lattice is searched as two,
 * the second from position CUT on. A line of output is a score, a logprob, and the phrases. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lmstore.h"

#define CHECK(call) check((call) == LMS_OK, #call)

static void check(int holds, const char *what) {
    if (holds) return;
    printf("failed: %s\n", what);
    exit(1);
}

static uint32_t number(const char *text, char **rest) { return (uint32_t)strtoul(text, rest, 10); }

static void read_arcs(lms_lattice *halves[2], uint32_t cut) {
    char line[200];
    while (fgets(line, sizeof line, stdin)) {
        char *rest;
        lms_arc arc;
        arc.begin = number(line, &rest);
        arc.end = number(rest, &rest);
        arc.score = strtod(rest, &rest);
        lms_lattice *half = halves[arc.begin >= cut];
        if (arc.begin >= cut) {
            arc.begin -= cut;
            arc.end -= cut;
        }
        CHECK(lms_lattice_add_phrase(half, rest, strlen(rest), NULL, 0, &arc.phrase));
        CHECK(lms_lattice_add_arc(half, &arc));
        check(lms_lattice_arcs(half, arc.begin, NULL, 0) > 0, "listing");
        arc.end = arc.begin;
        check(lms_lattice_add_arc(half, &arc) == LMS_ERROR_ARGUMENT, "an arc must move on");
    }
}

static void print_phrases(const lms_path *path, int half) {
    for (size_t i = 0; i < path->arc_count; i++) {
        printf(" %d:%lu", half, (unsigned long)path->arcs[i].phrase);
    }
}

int main(int argc, char **argv) {
    lms_model *model;
    lms_lattice *halves[2];
    lms_search *searches[2];
    const lms_path *paths[2];
    size_t counts[2];
    check(argc == 5, "arguments");
    uint32_t cut = number(argv[3], NULL);
    CHECK(lms_open(argv[1], &model));
    CHECK(lms_lattice_open(model, cut, &halves[0]));
    CHECK(lms_lattice_open(model, number(argv[2], NULL) - cut, &halves[1]));
    read_arcs(halves, cut);

    lms_search_options options = lms_search_defaults();
    options.weight = 0.5;
    options.penalty = 0.25;
    options.stack_size = 1000;
    options.nbest = number(argv[4], NULL);
    for (int half = 0; half < 2; half++) {
        options.has_more = !half;
        CHECK(lms_search_start(halves[half], &options, &searches[half]));
        for (size_t i = 0; half && i < counts[0]; i++) {
            lms_state state;
            CHECK(lms_search_state_after(searches[0], i, &state));
            CHECK(lms_search_from(searches[1], &state, &paths[0][i]));
        }
        while (half && lms_search_step(searches[half], 3)) continue;
        CHECK(lms_search_finish(searches[half], &paths[half], &counts[half]));
    }
    for (size_t i = 0; i < counts[1]; i++) {
        printf("%.6f %.6f", paths[1][i].score, paths[1][i].logprob);
        print_phrases(&paths[0][paths[1][i].start], 0);
        print_phrases(&paths[1][i], 1);
        printf("\n");
    }
    for (int half = 0; half < 2; half++) {
        lms_search_stop(searches[half]);
        lms_lattice_close(halves[half]);
    }
    lms_close(model);
    return 0;
}
