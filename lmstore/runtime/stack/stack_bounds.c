/* How much a path can still gain, which decides the order of the search. */
#include "stack/stack.h"

#include <math.h>

/* Make sure that the search has this position. */
bool lms_stack_reach(lms_stack_search *search, uint32_t position) {
    lms_stack_position fresh = {search->options.has_more ? 0 : -INFINITY, -INFINITY, 0};
    while (search->positions.count <= position) {
        if (!LMS_APPEND(&search->scorer->allocator, search->positions, fresh)) return false;
    }
    return true;
}

/* No probability is above 1, so leaving the model out never underrates a path, and the first to
 * finish is the best. */
void lms_bound_positions(lms_stack_search *search) {
    const lms_lattice *lattice = search->lattice;
    lms_stack_position *positions = search->positions.items;
    positions[search->length].bound = positions[search->length + 1].bound = 0;
    for (uint32_t at = search->length; at--;) {
        for (uint32_t i = lms_first_arc(lattice, at); i < lms_first_arc(lattice, at + 1); i++) {
            uint32_t end = lattice->arcs.items[i].end;
            if (end > search->length) continue;
            double gain = lms_arc_score(search, i) + positions[end].bound;
            positions[at].bound = LMS_MAX(gain, positions[at].bound);
        }
    }
}

static void complete_cell(lms_stack_search *search, lms_stack_cell *cell) {
    cell->completion = cell->position > search->length ? 0 : -INFINITY;
    for (uint32_t i = 0; i < cell->edge_count; i++) {
        const lms_stack_edge *edge = &search->edges.items[cell->first_edge + i];
        double gain = lms_arc_score(search, edge->arc) + search->options.weight * edge->logprob +
                      search->cells.items[edge->cell].completion;
        cell->completion = LMS_MAX(gain, cell->completion);
    }
}

/* Work back over the edges that a scouting search has found, from the last position. */
bool lms_complete_cells(lms_stack_search *search) {
    const lms_allocator *allocator = &search->scorer->allocator;
    size_t positions = search->positions.count;
    /* For each position its last cell, and for each cell the one before it there; all plus 1. */
    uint32_t *last =
        lms_allocate_zeroed(allocator, 4 * ((uint64_t)positions + search->cells.count));
    if (!last) return false;
    uint32_t *earlier = last + positions;
    for (uint32_t i = 0; i < search->cells.count; i++) {
        earlier[i] = last[search->cells.items[i].position];
        last[search->cells.items[i].position] = i + 1;
    }
    while (positions--) {
        for (uint32_t i = last[positions]; i; i = earlier[i - 1]) {
            complete_cell(search, &search->cells.items[i - 1]);
        }
    }
    lms_release(allocator, last);
    return true;
}
