/* Jelinek's stack decoder: best-first search of a lattice, with a bounded stack for each position.
 * See docs/decoding.md. Scores are log10. */
#ifndef LMS_STACK_H
#define LMS_STACK_H

#include "base/index.h"
#include "stack/lattice.h"
#include "base/queue.h"
#include "scoring/states.h"

typedef struct lms_stack_path {
    double score, logprob;
    uint64_t signature; /* tells word sequences apart without comparing them; 0 for no words */
    uint32_t cell;
    uint32_t before; /* the path that it extends, or LMS_UNSET for a start */
    uint32_t arc;    /* for a start, its number among the starts */
} lms_stack_path;

/* The paths that reach one position in one state have the same future, and share a cell. */
typedef struct lms_stack_cell {
    uint32_t position, state;
    uint32_t best;     /* its best path so far */
    uint32_t extended; /* how many of its paths have been */
    uint32_t first_edge, edge_count;
    double completion; /* the best score from here to the end, once that is known */
} lms_stack_cell;

/* An arc as taken from one cell, kept so that its other paths need not ask the model again. */
typedef struct lms_stack_edge {
    double logprob;
    uint32_t arc, cell;
} lms_stack_edge;

typedef struct lms_stack_position {
    double bound; /* the most that a path can still gain; -INFINITY if none leads on */
    double floor;
    uint32_t states; /* how many have been extended */
} lms_stack_position;

typedef struct lms_stack_search {
    const lms_scorer *scorer;
    const lms_lattice *lattice;
    lms_search_options options;
    uint32_t length;
    uint32_t space; /* the token between a character model's words, or LMS_MISSING */
    bool is_out_of_memory;
    bool is_scouting, has_completions;
    size_t start_count;
    lms_states states;
    lms_index cells_by_state, extended_texts;
    LMS_VECTOR(lms_stack_position) positions;
    LMS_VECTOR(lms_stack_cell) cells;
    LMS_VECTOR(lms_stack_edge) edges;
    LMS_VECTOR(lms_stack_path) paths;
    lms_queue queue;            /* of the paths that wait to be extended */
    LMS_VECTOR(uint32_t) found; /* the paths that ended or left, the best first */
} lms_stack_search;

/* Set a search up, add the paths that it starts from, and run it. Close it whatever happens. */
LMS_SHARED void lms_stack_open(lms_stack_search *search, const lms_lattice *lattice,
                               lms_search_options options);
LMS_SHARED void lms_stack_add_start(lms_stack_search *search, uint32_t position, const void *state,
                                    double score, double logprob, uint64_t signature);

/* Extend up to `most` paths, so that a caller can hear signals. True when the search is over. */
LMS_SHARED bool lms_stack_run(lms_stack_search *search, size_t most);
LMS_SHARED void lms_stack_close(lms_stack_search *search);

/* stack_bounds.c: what a path can still gain, by its position alone, or exactly by its cell. */
LMS_SHARED bool lms_stack_reach(lms_stack_search *search, uint32_t position);
LMS_SHARED void lms_bound_positions(lms_stack_search *search);
LMS_SHARED bool lms_complete_cells(lms_stack_search *search);

/* In an edge or a path: the sentence's end, which leads to the position after the last. */
#define LMS_END_ARC 0xFFFFFFFFU

LMS_HOT double lms_arc_score(const lms_stack_search *search, uint32_t number) {
    if (number == LMS_END_ARC) return 0;
    const lms_stack_arc *arc = &search->lattice->arcs.items[number];
    return arc->score - search->options.penalty * arc->word_count;
}

#endif
