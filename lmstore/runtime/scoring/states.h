/* The model states that a search has reached, by number. Both searches keep theirs here. */
#ifndef LMS_STATES_H
#define LMS_STATES_H

#include "scoring/history.h"
#include "base/vector.h"

typedef struct lms_states {
    const lms_scorer *scorer;
    size_t stride; /* in words of 8 bytes */
    uint32_t count;
    LMS_VECTOR(uint64_t) memory;
} lms_states;

LMS_INLINE lms_states lms_states_of(const lms_scorer *scorer) {
    return (lms_states){scorer, scorer->state_size / 8 + 1, 0, {NULL, 0, 0}};
}

LMS_HOT void *lms_state_at(const lms_states *states, uint32_t number) {
    return states->memory.items + number * states->stride;
}

/* Add a copy of one of these states, or of an outside one, which may be null for a sentence's
 * start. The new one is the last. False if there is no memory. */
LMS_SHARED bool lms_states_branch(lms_states *states, uint32_t number);
LMS_SHARED bool lms_states_add(lms_states *states, const void *outside);

/* Copy a state into a caller's room, which holds none. */
LMS_HOT void lms_states_copy_out(const lms_states *states, uint32_t number, void *room) {
    states->scorer->states->copy(room, lms_state_at(states, number), states->scorer->state_size);
}

/* Forget the states from this number on. */
LMS_SHARED void lms_states_cut(lms_states *states, uint32_t first);

/* Let two states change places. */
LMS_SHARED void lms_states_swap(lms_states *states, uint32_t a, uint32_t b);
LMS_SHARED void lms_states_close(lms_states *states);

#endif
