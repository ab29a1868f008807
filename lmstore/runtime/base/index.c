#include "base/index.h"

bool lms_index_grow(lms_index *index, const lms_allocator *allocator, size_t more) {
    uint64_t capacity = 64;
    while (capacity / 4 < (uint64_t)index->count + more) capacity *= 2;
    lms_index_slot *slots = lms_allocate_zeroed(allocator, capacity * sizeof *slots);
    if (!slots) return false;
    lms_index larger = {slots, (size_t)capacity, 0, 1};
    for (size_t i = 0; i < index->capacity; i++) {
        lms_index_slot slot = index->slots[i];
        if (slot.era == index->era) *lms_index_at(&larger, slot.key) = slot.value;
    }
    lms_release(allocator, index->slots);
    *index = larger;
    return true;
}

void lms_index_clear(lms_index *index) {
    index->count = 0;
    if (++index->era) return;
    if (index->slots) memset(index->slots, 0, index->capacity * sizeof *index->slots);
    index->era = 1;
}
