/* The public calls on a search of a lattice. */
#include "model/predictor.h"
#include "stack/stack.h"

#include <math.h>

struct lms_search {
    lms_stack_search stack;
    bool has_begun;
    LMS_VECTOR(lms_path) paths;
    LMS_VECTOR(lms_arc) arcs; /* of all those paths, end to end */
};

lms_search_options lms_search_defaults(void) {
    return (lms_search_options){.weight = 1, .beam = HUGE_VAL, .stack_size = 32, .nbest = 1};
}

lms_status lms_search_start(const lms_lattice *lattice, const lms_search_options *options,
                            lms_search **search) {
    lms_search_options chosen = options ? *options : lms_search_defaults();
    if (search) *search = NULL;
    if (!lattice || !search || !(chosen.weight >= 0 && chosen.weight < HUGE_VAL) ||
        !(chosen.penalty > -HUGE_VAL && chosen.penalty < HUGE_VAL) || !(chosen.beam >= 0) ||
        !chosen.stack_size || !chosen.nbest) {
        return LMS_ERROR_ARGUMENT;
    }
    lms_search *made = lms_allocate_zeroed(&lattice->model->allocator, sizeof *made);
    if (!made) return LMS_ERROR_MEMORY;
    lms_stack_open(&made->stack, lattice, chosen);
    if (made->stack.is_out_of_memory) {
        lms_search_stop(made);
        return LMS_ERROR_MEMORY;
    }
    *search = made;
    return LMS_OK;
}

static lms_status add_search_start(lms_search *search, const void *state, const lms_path *earlier) {
    static const lms_path none = {NULL, 0, 0, 0, 0, 0, 0};
    if (!earlier) earlier = &none;
    if (!search || search->has_begun || earlier->overhang > INT32_MAX ||
        !(earlier->score < HUGE_VAL)) {
        return LMS_ERROR_ARGUMENT;
    }
    lms_stack_add_start(&search->stack, earlier->overhang, state, earlier->score, earlier->logprob,
                        earlier->signature);
    return search->stack.is_out_of_memory ? LMS_ERROR_MEMORY : LMS_OK;
}

lms_status lms_search_from(lms_search *search, const lms_state *state, const lms_path *earlier) {
    if (search && state && !lms_has_plain_states(search->stack.lattice->model))
        return LMS_ERROR_RECIPE;
    return add_search_start(search, state, earlier);
}

lms_status lms_search_from_predictor(lms_search *search, const lms_predictor *predictor,
                                     const lms_path *earlier) {
    if (!search || !predictor || predictor->model != search->stack.lattice->model)
        return LMS_ERROR_ARGUMENT;
    return add_search_start(search, predictor->state, earlier);
}

int lms_search_step(lms_search *search, size_t most) {
    if (!search->stack.start_count) lms_search_from(search, NULL, NULL);
    search->has_begun = true;
    return !lms_stack_run(&search->stack, most);
}

/* Add a path that was found, whose steps are linked from its end. */
static bool list_path(lms_search *search, const lms_stack_path *last) {
    const lms_stack_search *stack = &search->stack;
    const lms_allocator *allocator = &stack->lattice->model->allocator;
    const lms_stack_path *steps = stack->paths.items;
    const lms_stack_path *step = last;
    size_t count = 0;
    for (; step->before != LMS_UNSET; step = &steps[step->before])
        count += step->arc != LMS_END_ARC;
    uint32_t position = stack->cells.items[last->cell].position;
    uint32_t overhang = stack->options.has_more ? position - stack->lattice->length : 0;
    lms_path path = {NULL, count, last->score, last->logprob, step->arc, overhang, last->signature};
    if (!LMS_RESERVE(allocator, search->arcs, count)) return false;
    size_t place = search->arcs.count += count;
    for (step = last; step->before != LMS_UNSET; step = &steps[step->before]) {
        if (step->arc == LMS_END_ARC) continue;
        uint32_t begin = stack->cells.items[steps[step->before].cell].position;
        search->arcs.items[--place] = lms_arc_of(stack->lattice, step->arc, begin);
    }
    return LMS_APPEND(allocator, search->paths, path);
}

lms_status lms_search_finish(lms_search *search, const lms_path **paths, size_t *count) {
    if (count) *count = 0;
    if (!search || !paths || !count) return LMS_ERROR_ARGUMENT;
    const lms_stack_search *stack = &search->stack;
    while (lms_search_step(search, SIZE_MAX)) continue;
    if (stack->is_out_of_memory) return LMS_ERROR_MEMORY;
    search->paths.count = search->arcs.count = 0;
    for (size_t i = 0; i < stack->found.count; i++) {
        if (!list_path(search, &stack->paths.items[stack->found.items[i]])) return LMS_ERROR_MEMORY;
    }
    /* The arcs have stopped moving. */
    for (size_t i = 0, first = 0; i < search->paths.count; i++) {
        lms_path *path = &search->paths.items[i];
        if (path->arc_count) path->arcs = search->arcs.items + first;
        first += path->arc_count;
    }
    *paths = search->paths.items;
    *count = search->paths.count;
    return LMS_OK;
}

static uint32_t state_after_path(const lms_stack_search *stack, size_t path) {
    return stack->cells.items[stack->paths.items[stack->found.items[path]].cell].state;
}

lms_status lms_search_state_after(const lms_search *search, size_t path, lms_state *state) {
    if (!search || !state || path >= search->paths.count) return LMS_ERROR_ARGUMENT;
    if (!lms_has_plain_states(search->stack.lattice->model)) return LMS_ERROR_RECIPE;
    lms_states_copy_out(&search->stack.states, state_after_path(&search->stack, path), state);
    return LMS_OK;
}

lms_status lms_search_predictor_after(const lms_search *search, size_t path,
                                      lms_predictor *predictor) {
    if (!search || !predictor || path >= search->paths.count ||
        predictor->model != search->stack.lattice->model) {
        return LMS_ERROR_ARGUMENT;
    }
    const lms_stack_search *stack = &search->stack;
    return lms_predictor_take(predictor,
                              lms_state_at(&stack->states, state_after_path(stack, path)));
}

void lms_search_stop(lms_search *search) {
    if (!search) return;
    const lms_allocator *allocator = &search->stack.lattice->model->allocator;
    lms_stack_close(&search->stack);
    lms_release(allocator, search->paths.items);
    lms_release(allocator, search->arcs.items);
    lms_release(allocator, search);
}
