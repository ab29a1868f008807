#include "base/vector.h"

void *lms_regrown(const lms_allocator *allocator, void *items, size_t count, size_t *capacity,
                  uint64_t wanted, size_t item_size) {
    if (wanted > INT32_MAX) return items;
    wanted = LMS_MIN(LMS_MAX(wanted, 2 * (uint64_t)*capacity + 16), (uint64_t)INT32_MAX);
    void *larger = lms_allocate(allocator, wanted * item_size);
    if (!larger) return items;
    if (count) memcpy(larger, items, count * item_size);
    lms_release(allocator, items);
    *capacity = (size_t)wanted;
    return larger;
}
