/* The model's states that the paths have reached, each worked out once. */
#include "ctc/ctc_stream.h"

#include <math.h>

/* States are tidied when there are this many, besides a few for each path. */
enum { SPARE_STATES = 1024, STATES_FOR_A_PATH = 8 };

/* Describe the state that was added last. */
static bool add_context(lms_ctc_stream *stream, ctc_context context) {
    const lms_scorer *scorer = stream->states.scorer;
    const void *state = lms_state_at(&stream->states, stream->states.count - 1);
    context.future = scorer->states->remembers ? lms_hash_bytes((const uint8_t *)context.last_words,
                                                                sizeof context.last_words)
                                               : scorer->states->hash(state, scorer->state_size);
    return lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->contexts, context));
}

bool lms_first_state(lms_ctc_stream *stream, const void *state) {
    lms_states_cut(&stream->states, 0);
    lms_index_clear(&stream->successors);
    stream->contexts.count = 0;
    return lms_states_add(&stream->states, state) &&
           add_context(stream, (ctc_context){0, {LMS_BOS}, 0});
}

/* Many paths ask for the same one, over several frames. */
uint32_t lms_state_after(lms_ctc_stream *stream, uint32_t state, uint32_t token) {
    const lms_scorer *scorer = stream->states.scorer;
    if (stream->is_out_of_memory ||
        !lms_ctc_has_room(stream, lms_index_reserve(&stream->successors, stream->allocator, 1))) {
        return state;
    }
    /* Only a model that remembers the document starts its sentences in different states. */
    uint32_t source = token == LMS_BOS && !scorer->states->remembers ? LMS_UNSET : state;
    uint32_t *next = lms_index_at(&stream->successors, lms_mix((uint64_t)source << 32 | token));
    if (*next != LMS_UNSET) return *next;
    if (!lms_ctc_has_room(stream, lms_states_branch(&stream->states, state))) return state;
    *next = stream->states.count - 1;
    void *moved = lms_state_at(&stream->states, *next);
    const uint32_t *earlier = stream->contexts.items[state].last_words;
    ctc_context context = {0, {token, earlier[0], earlier[1]}, 0};
    uint8_t matched;
    if (token == LMS_BOS) {
        scorer->methods.start_sentence(scorer, moved);
    } else {
        /* A damaged model, or one with -inf in it, must not put a NaN among the masses. */
        context.logprob =
            fminf(fmaxf(scorer->methods.advance(scorer, moved, token, &matched), -100), 1);
        stream->is_out_of_memory |= lms_has_failed(scorer, moved);
    }
    return add_context(stream, context) ? *next : state;
}

void lms_tidy_states(lms_ctc_stream *stream) {
    uint32_t count = stream->states.count;
    if (count < SPARE_STATES + STATES_FOR_A_PATH * (uint64_t)stream->paths.count) return;
    stream->numbers.count = 0;
    if (!lms_ctc_has_room(stream, LMS_RESERVE(stream->allocator, stream->numbers, count))) return;
    uint32_t *moved_to = stream->numbers.items;
    ctc_path *paths = stream->paths.items;
    uint32_t kept = 0;
    memset(moved_to, 0, count * sizeof *moved_to);
    for (size_t i = 0; i < stream->paths.count; i++) moved_to[paths[i].prefix.state] = 1;
    for (uint32_t state = 0; state < count; state++) {
        if (!moved_to[state]) continue;
        lms_states_swap(&stream->states, kept, state);
        stream->contexts.items[kept] = stream->contexts.items[state];
        moved_to[state] = kept++;
    }
    for (size_t i = 0; i < stream->paths.count; i++) {
        paths[i].prefix.state = moved_to[paths[i].prefix.state];
    }
    lms_states_cut(&stream->states, kept);
    stream->contexts.count = kept;
    lms_index_clear(&stream->successors);
}
