/* The search. Paths leave the queue best first, so the first states to reach a position fill its
 * stack, and the first paths to leave a cell are the ones that it keeps.
 *
 * A long n-best list would make that slow, since the bound leaves the model out. So a scouting
 * search first follows one path a cell to the very end; its edges give each cell's exact best
 * completion, with which the real search goes straight to each result. */
#include "stack/stack.h"

#include <math.h>

enum { LONGEST_LIST_WITHOUT_SCOUTING = 16 };

/* The state after some tokens. Arcs with the same tokens, such as unknown words, share one. */
typedef struct stack_move {
    uint32_t arc, state;
    uint64_t hash;
    double logprob;
} stack_move;

LMS_HOT bool stack_has_room(lms_stack_search *search, bool has_room) {
    if (!has_room) search->is_out_of_memory = true;
    return has_room;
}

void lms_stack_open(lms_stack_search *search, const lms_lattice *lattice,
                    lms_search_options options) {
    const lms_model *model = lattice->model;
    *search = (lms_stack_search){.scorer = model->scorer, .lattice = lattice, .options = options};
    search->length = lattice->length;
    search->space = LMS_MISSING;
    if (model->info.characters) search->space = lms_word_id(model, "<space>", strlen("<space>"));
    search->states = lms_states_of(model->scorer);
    search->is_scouting = options.nbest > LONGEST_LIST_WITHOUT_SCOUTING;
    uint32_t last = search->length + 1;
    for (size_t i = 0; options.has_more && i < lattice->arcs.count; i++) {
        last = LMS_MAX(last, lattice->arcs.items[i].end);
    }
    if (stack_has_room(search, lms_stack_reach(search, last)) && !options.has_more) {
        lms_bound_positions(search);
    }
}

/* The cell of a state at a position, which is added if need be; LMS_UNSET if there is no memory. */
static uint32_t cell_of(lms_stack_search *search, uint32_t position, const stack_move *move,
                        bool has_words) {
    const lms_scorer *scorer = search->scorer;
    bool has_room = lms_index_reserve(&search->cells_by_state, &scorer->allocator, 1) &&
                    LMS_RESERVE(&scorer->allocator, search->cells, 1);
    if (!stack_has_room(search, has_room)) return LMS_UNSET;
    /* In a character model, a path with words owes a space, and so has another future. */
    uint64_t key =
        move->hash + 2 * (uint64_t)position + (has_words && search->space != LMS_MISSING);
    for (;;) {
        uint32_t *number = lms_index_at(&search->cells_by_state, key = lms_mix(key + 1));
        if (*number == LMS_UNSET) {
            search->cells.items[search->cells.count] =
                (lms_stack_cell){position, move->state, LMS_UNSET, 0, LMS_UNSET, 0, 0};
            return *number = (uint32_t)search->cells.count++;
        }
        const lms_stack_cell *cell = &search->cells.items[*number];
        if (cell->position == position &&
            (cell->state == move->state ||
             scorer->states->equal(lms_state_at(&search->states, cell->state),
                                   lms_state_at(&search->states, move->state),
                                   scorer->state_size))) {
            return *number;
        }
    }
}

LMS_HOT bool keeps_one_path(const lms_stack_search *search) {
    return search->options.nbest == 1 || search->is_scouting;
}

static lms_waiting queue_entry(const lms_stack_search *search, uint32_t number) {
    const lms_stack_path *path = &search->paths.items[number];
    const lms_stack_cell *cell = &search->cells.items[path->cell];
    if (search->options.has_more) {
        /* With more input to come there is no bound, and positions take their turns. */
        return (lms_waiting){-(double)cell->position, path->score, number};
    }
    if (search->has_completions) {
        /* Rounding lets equal promises tie, and the further path then goes first. */
        double promise = floor((path->score + cell->completion) * 1e9);
        return (lms_waiting){promise, cell->position, number};
    }
    double tie = cell->position > search->length ? 0 : path->score;
    return (lms_waiting){path->score + search->positions.items[cell->position].bound, tie, number};
}

LMS_HOT void offer_path(lms_stack_search *search, lms_stack_path path) {
    if (path.cell == LMS_UNSET) return;
    lms_stack_cell *cell = &search->cells.items[path.cell];
    bool is_best = cell->best == LMS_UNSET || path.score > search->paths.items[cell->best].score;
    bool has_ended = !search->options.has_more && cell->position > search->length;
    if (!is_best && keeps_one_path(search) && !has_ended) return;
    if (search->has_completions && cell->completion == -INFINITY) return;
    if (!stack_has_room(search, LMS_APPEND(&search->scorer->allocator, search->paths, path)))
        return;
    uint32_t number = (uint32_t)search->paths.count - 1;
    lms_stack_position *position = &search->positions.items[cell->position];
    if (is_best) cell->best = number;
    if (!has_ended) position->floor = LMS_MAX(position->floor, path.score - search->options.beam);
    stack_has_room(search, lms_queue_push(&search->queue, &search->scorer->allocator,
                                          queue_entry(search, number)));
}

static void hash_move(const lms_stack_search *search, stack_move *move) {
    const lms_scorer *scorer = search->scorer;
    move->hash =
        scorer->states->hash(lms_state_at(&search->states, move->state), scorer->state_size);
}

void lms_stack_add_start(lms_stack_search *search, uint32_t position, const void *state,
                         double score, double logprob, uint64_t signature) {
    uint32_t number = (uint32_t)search->start_count++;
    if (search->is_out_of_memory || (!search->options.has_more && position > search->length))
        return;
    bool has_room = lms_stack_reach(search, position) && lms_states_add(&search->states, state);
    if (!stack_has_room(search, has_room) || search->positions.items[position].bound == -INFINITY) {
        return;
    }
    stack_move move = {0, search->states.count - 1, 0, 0};
    hash_move(search, &move);
    uint32_t cell = cell_of(search, position, &move, signature != 0);
    offer_path(search, (lms_stack_path){score, logprob, signature, cell, LMS_UNSET, number});
}

/* How many of an arc's tokens the last move has taken already. In a character model, each of a
 * position's words is the one before it and a letter more. */
LMS_HOT uint32_t tokens_taken(const lms_lattice *lattice, const lms_stack_arc *arc,
                              const stack_move *move) {
    if (!arc || move->arc == LMS_END_ARC) return 0;
    const lms_stack_arc *last = &lattice->arcs.items[move->arc];
    bool goes_on = last->first_token == arc->first_token && last->token_count < arc->token_count;
    return goes_on ? last->token_count : 0;
}

/* Advance a state over an arc's tokens, or over the sentence's end. */
static bool make_move(lms_stack_search *search, const lms_stack_path *path, uint32_t number,
                      stack_move *move) {
    const lms_scorer *scorer = search->scorer;
    const lms_stack_arc *arc = number == LMS_END_ARC ? NULL : &search->lattice->arcs.items[number];
    uint32_t taken = tokens_taken(search->lattice, arc, move);
    if (!taken) *move = (stack_move){number, search->cells.items[path->cell].state, 0, 0};
    move->arc = number;
    if (!arc || arc->token_count) {
        if (!stack_has_room(search, lms_states_branch(&search->states, move->state))) return false;
        move->state = search->states.count - 1;
    }
    void *state = lms_state_at(&search->states, move->state);
    uint8_t matched;
    if (!arc) {
        move->logprob = scorer->methods.advance(scorer, state, LMS_EOS, &matched);
        scorer->methods.start_sentence(scorer, state);
    } else if (!taken && arc->token_count && path->signature && search->space != LMS_MISSING) {
        move->logprob = scorer->methods.advance(scorer, state, search->space, &matched);
    }
    for (uint32_t i = taken; arc && i < arc->token_count; i++) {
        uint32_t token = search->lattice->tokens.items[arc->first_token + i];
        move->logprob += scorer->methods.advance(scorer, state, token, &matched);
    }
    hash_move(search, move);
    return stack_has_room(search, !lms_has_failed(scorer, state));
}

LMS_HOT bool has_same_tokens(const lms_lattice *lattice, const lms_stack_arc *arc,
                             const stack_move *move) {
    if (move->arc == LMS_END_ARC) return false;
    const lms_stack_arc *other = &lattice->arcs.items[move->arc];
    const uint32_t *tokens = lattice->tokens.items;
    return arc->token_count == other->token_count && arc->token_count <= 1 &&
           (!arc->token_count || tokens[arc->first_token] == tokens[other->first_token]);
}

LMS_HOT uint64_t signature_after(const lms_stack_search *search, uint64_t signature,
                                 uint32_t number) {
    const lms_stack_arc *arc = number == LMS_END_ARC ? NULL : &search->lattice->arcs.items[number];
    if (!arc || !arc->word_count) return signature;
    /* The lowest bit only says that there are words. */
    signature >>= 1;
    for (uint32_t i = 0; i < arc->word_count; i++) signature *= LMS_SIGNATURE_BASE;
    return (signature + arc->signature) << 1 | 1;
}

LMS_HOT void follow_stack_edge(lms_stack_search *search, uint32_t number,
                               const lms_stack_path *path, lms_stack_edge edge, double score) {
    offer_path(search, (lms_stack_path){score, path->logprob + edge.logprob,
                                        signature_after(search, path->signature, edge.arc),
                                        edge.cell, number, edge.arc});
}

LMS_HOT void take_move(lms_stack_search *search, uint32_t number, const lms_stack_path *path,
                       uint32_t arc, uint32_t end, const stack_move *move, double score) {
    bool has_words =
        path->signature || (arc != LMS_END_ARC && search->lattice->arcs.items[arc].word_count);
    lms_stack_edge edge = {move->logprob, arc, cell_of(search, end, move, has_words)};
    if (search->options.nbest > 1 && edge.cell != LMS_UNSET) {
        stack_has_room(search, LMS_APPEND(&search->scorer->allocator, search->edges, edge));
    }
    follow_stack_edge(search, number, path, edge, score);
}

/* Extend a path by asking the model. */
static void explore(lms_stack_search *search, uint32_t number, const lms_stack_path *path) {
    const lms_lattice *lattice = search->lattice;
    uint32_t position = search->cells.items[path->cell].position;
    double weight = search->options.weight;
    /* The last move by the unknown word, and the last by any other. */
    stack_move moves[2] = {{LMS_END_ARC, 0, 0, 0}, {LMS_END_ARC, 0, 0, 0}};
    if (position == search->length) {
        if (!make_move(search, path, LMS_END_ARC, moves)) return;
        double score = path->score + weight * moves->logprob;
        /* Only NaN fails this test. MinGW's isnan draws a warning when it is given a double. */
        if (!(score >= -HUGE_VAL)) return;
        take_move(search, number, path, LMS_END_ARC, position + 1, moves, score);
        return;
    }
    uint32_t stop = lms_first_arc(lattice, position + 1);
    for (uint32_t i = lms_first_arc(lattice, position); i < stop; i++) {
        const lms_stack_arc *arc = &lattice->arcs.items[i];
        if (!search->options.has_more && arc->end > search->length) continue;
        const lms_stack_position *end = &search->positions.items[arc->end];
        double score = path->score + lms_arc_score(search, i);
        if (score < end->floor || score == -INFINITY || end->bound == -INFINITY) continue;
        /* Paths come best first, so one more for a full stack could only be a runner-up. */
        if (end->states == search->options.stack_size && search->options.nbest == 1) continue;
        stack_move *move =
            &moves[arc->token_count && lattice->tokens.items[arc->first_token] == LMS_UNK];
        if (!has_same_tokens(lattice, arc, move) && !make_move(search, path, i, move)) return;
        score += weight * move->logprob;
        if (score >= end->floor) take_move(search, number, path, i, arc->end, move, score);
    }
}

/* A cell's first path is its best, so an arc that was too poor for it is too poor for the rest. */
static void extend_stack_path(lms_stack_search *search, uint32_t number) {
    const lms_stack_path path = search->paths.items[number];
    lms_stack_cell cell = search->cells.items[path.cell];
    if (cell.first_edge == LMS_UNSET || search->options.nbest == 1) {
        uint32_t first = (uint32_t)search->edges.count;
        explore(search, number, &path);
        search->cells.items[path.cell].first_edge = first;
        search->cells.items[path.cell].edge_count = (uint32_t)search->edges.count - first;
        return;
    }
    for (uint32_t i = 0; i < cell.edge_count; i++) {
        lms_stack_edge edge = search->edges.items[cell.first_edge + i];
        double score = path.score + lms_arc_score(search, edge.arc);
        score += search->options.weight * edge.logprob;
        if (score >= search->positions.items[search->cells.items[edge.cell].position].floor) {
            follow_stack_edge(search, number, &path, edge, score);
        }
    }
}

/* Whether a path that leaves the queue is one that its cell and its position keep. */
static bool admit_path(lms_stack_search *search, uint32_t number) {
    const lms_stack_path *path = &search->paths.items[number];
    lms_stack_cell *cell = &search->cells.items[path->cell];
    lms_stack_position *position = &search->positions.items[cell->position];
    bool is_new = !cell->extended && !search->has_completions;
    if (path->score < position->floor ||
        (is_new && position->states == search->options.stack_size)) {
        return false;
    }
    if (keeps_one_path(search)) {
        if (cell->best != number) return false;
    } else {
        lms_index *texts = &search->extended_texts;
        if (cell->extended == search->options.nbest ||
            !stack_has_room(search, lms_index_reserve(texts, &search->scorer->allocator, 1))) {
            return false;
        }
        uint32_t *twin = lms_index_at(texts, lms_mix(lms_mix(path->signature) + path->cell));
        if (*twin != LMS_UNSET) return false;
        *twin = number;
    }
    position->states += is_new;
    cell->extended++;
    return true;
}

/* Start again from the same paths, now that the scouting has shown where every cell leads. */
static void stop_scouting(lms_stack_search *search) {
    search->is_scouting = false;
    search->has_completions = stack_has_room(search, lms_complete_cells(search));
    for (size_t i = 0; i < search->cells.count; i++) {
        search->cells.items[i].extended = 0;
        search->cells.items[i].best = LMS_UNSET;
    }
    size_t count = search->paths.count;
    search->paths.count = 0;
    for (size_t i = 0; i < count && search->paths.items[i].before == LMS_UNSET; i++) {
        offer_path(search, search->paths.items[i]);
    }
}

bool lms_stack_run(lms_stack_search *search, size_t most) {
    bool is_final = !search->options.has_more;
    for (; most && !search->is_out_of_memory; most--) {
        if (!search->queue.count && search->is_scouting) stop_scouting(search);
        if (!search->queue.count || (is_final && search->found.count == search->options.nbest)) {
            return true;
        }
        uint32_t number = lms_queue_pop(&search->queue).number;
        uint32_t position = search->cells.items[search->paths.items[number].cell].position;
        bool has_ended = is_final && position > search->length;
        if (has_ended ? search->is_scouting : !admit_path(search, number)) continue;
        if (has_ended || (!is_final && position >= search->length)) {
            stack_has_room(search, LMS_APPEND(&search->scorer->allocator, search->found, number));
        } else {
            extend_stack_path(search, number);
        }
    }
    return search->is_out_of_memory;
}

void lms_stack_close(lms_stack_search *search) {
    void *owned[] = {search->cells_by_state.slots, search->extended_texts.slots,
                     search->positions.items,      search->cells.items,
                     search->edges.items,          search->paths.items,
                     search->queue.items,          search->found.items};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) {
        lms_release(&search->scorer->allocator, owned[i]);
    }
    lms_states_close(&search->states);
}
