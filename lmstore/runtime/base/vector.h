/* An array that grows. All zeros are an empty one. */
#ifndef LMS_VECTOR_H
#define LMS_VECTOR_H

#include "base/allocation.h"

/* A vector of this type of item. Growing it moves the items, so keep places and not pointers. */
#define LMS_VECTOR(type)                                                                           \
    struct {                                                                                       \
        type *items;                                                                               \
        size_t count, capacity;                                                                    \
    }

/* The items in memory for at least `wanted` of them; if there is none, the old memory, with the
 * capacity unchanged. No vector outgrows 31 bits, so a place fits in 32. */
LMS_SHARED void *lms_regrown(const lms_allocator *allocator, void *items, size_t count,
                             size_t *capacity, uint64_t wanted, size_t item_size);

/* Make room for `more` items. False if there is no memory. */
#define LMS_RESERVE(allocator, vector, more)                                                       \
    ((more) <= (vector).capacity - (vector).count ||                                               \
     ((vector).items = lms_regrown(allocator, (vector).items, (vector).count, &(vector).capacity,  \
                                   (uint64_t)(vector).count + (more), sizeof *(vector).items),     \
      (more) <= (vector).capacity - (vector).count))

/* Add one item. False if there is no memory. */
#define LMS_APPEND(allocator, vector, item)                                                        \
    (LMS_RESERVE(allocator, vector, 1) &&                                                          \
     ((vector).items[(vector).count] = (item), ++(vector).count))

#endif
