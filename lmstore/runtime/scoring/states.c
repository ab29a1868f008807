#include "scoring/states.h"

static void *room_for_state(lms_states *states) {
    if (!LMS_RESERVE(&states->scorer->allocator, states->memory, states->stride)) return NULL;
    states->memory.count += states->stride;
    return lms_state_at(states, states->count++);
}

bool lms_states_branch(lms_states *states, uint32_t number) {
    void *room = room_for_state(states);
    const lms_scorer *scorer = states->scorer;
    if (room) scorer->states->copy(room, lms_state_at(states, number), scorer->state_size);
    return room != NULL;
}

bool lms_states_add(lms_states *states, const void *outside) {
    void *room = room_for_state(states);
    const lms_scorer *scorer = states->scorer;
    if (room && outside) {
        scorer->states->copy(room, outside, scorer->state_size);
    } else if (room) {
        memset(room, 0, scorer->state_size);
        scorer->methods.start_document(scorer, room);
        scorer->methods.start_sentence(scorer, room);
    }
    return room != NULL;
}

void lms_states_cut(lms_states *states, uint32_t first) {
    const lms_state_methods *methods = states->scorer->states;
    for (uint32_t i = first; lms_remembers(states->scorer) && i < states->count; i++) {
        methods->release(lms_state_at(states, i));
    }
    states->count = first;
    states->memory.count = first * states->stride;
}

void lms_states_swap(lms_states *states, uint32_t a, uint32_t b) {
    uint8_t *first = lms_state_at(states, a);
    uint8_t *second = lms_state_at(states, b);
    for (size_t i = 0; i < states->scorer->state_size; i++) {
        uint8_t byte = first[i];
        first[i] = second[i];
        second[i] = byte;
    }
}

void lms_states_close(lms_states *states) {
    lms_states_cut(states, 0);
    lms_release(&states->scorer->allocator, states->memory.items);
}
