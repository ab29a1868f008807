#include "base/allocation.h"

#include <stdlib.h>

void *lms_allocate(const lms_allocator *allocator, uint64_t size) {
    if (size > SIZE_MAX / 2) return NULL;
    size_t wanted = size ? (size_t)size : 1;
    return allocator->allocate ? allocator->allocate(allocator->context, wanted) : malloc(wanted);
}

void *lms_allocate_zeroed(const lms_allocator *allocator, uint64_t size) {
    void *memory = lms_allocate(allocator, size);
    if (memory) memset(memory, 0, (size_t)size);
    return memory;
}

void lms_release(const lms_allocator *allocator, void *memory) {
    if (!allocator->allocate) {
        free(memory);
    } else if (memory && allocator->release) {
        allocator->release(allocator->context, memory);
    }
}
