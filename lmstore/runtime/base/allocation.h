/* Memory from the caller's allocator, or else from malloc. */
#ifndef LMS_ALLOCATION_H
#define LMS_ALLOCATION_H

#include "base/compiler.h"

/* Null on failure. Sizes are 64 bits wide, so that one too large for the system fails too. */
LMS_SHARED void *lms_allocate(const lms_allocator *allocator, uint64_t size);
LMS_SHARED void *lms_allocate_zeroed(const lms_allocator *allocator, uint64_t size);
LMS_SHARED void lms_release(const lms_allocator *allocator, void *memory);

#endif
