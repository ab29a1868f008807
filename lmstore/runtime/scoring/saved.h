/* A state as bytes that any program with the same model can restore. See formats/states.md. */
#ifndef LMS_SAVED_H
#define LMS_SAVED_H

#include "scoring/history.h"

/* What a state is, as far as that can be told without its model. */
typedef struct lms_state_shape {
    uint64_t owner; /* the model's fingerprint */
    size_t size;
    bool remembers;
} lms_state_shape;

/* Returns the saved size. `buffer` gets the bytes only if it has room for them all. */
LMS_SHARED size_t lms_state_save(const void *state, const lms_state_shape *shape, uint8_t *buffer,
                                 size_t capacity);

/* False if the bytes are no saved state, or are damaged. */
LMS_SHARED bool lms_saved_shape(lms_bytes saved, lms_state_shape *shape);

/* Fill zeroed room of that shape. False if memory ran out; release the state either way. No scorer
 * may use it until `lms_adopt` has passed it. */
LMS_SHARED bool lms_state_load(lms_bytes saved, void *room, const lms_allocator *allocator);

/* Check a loaded state of the scorer's size, and make it ready. The status is LMS_ERROR_STATE if
 * it could not be one of this scorer's. */
LMS_SHARED lms_status lms_adopt(const lms_scorer *scorer, void *state, bool remembers);

#endif
