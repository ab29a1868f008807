/* A heap of numbered things, the most promising on top. All zeros are an empty one. */
#ifndef LMS_QUEUE_H
#define LMS_QUEUE_H

#include "base/vector.h"

typedef struct lms_waiting {
    double promise, tie;
    uint32_t number; /* of two that tie again, the lower goes first */
} lms_waiting;

typedef LMS_VECTOR(lms_waiting) lms_queue;

/* False if there is no memory. */
LMS_SHARED bool lms_queue_push(lms_queue *queue, const lms_allocator *allocator, lms_waiting entry);

/* Take the top one from a queue that is not empty. */
LMS_SHARED lms_waiting lms_queue_pop(lms_queue *queue);

#endif
