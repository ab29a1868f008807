/* The heap of the paths that wait to be extended. */
#include "stack.h"

LMS_HOT bool goes_first(const lms_stack_entry *a, const lms_stack_entry *b) {
    if (a->promise != b->promise) return a->promise > b->promise;
    return a->tie != b->tie ? a->tie > b->tie : a->path < b->path;
}

LMS_HOT void lift_entry(lms_stack_entry *heap, size_t place, lms_stack_entry entry) {
    for (; place && goes_first(&entry, &heap[(place - 1) / 2]); place = (place - 1) / 2) {
        heap[place] = heap[(place - 1) / 2];
    }
    heap[place] = entry;
}

bool lms_queue_push(lms_stack_search *search, lms_stack_entry entry) {
    if (!LMS_RESERVE(&search->scorer->allocator, search->queue, 1)) return false;
    lift_entry(search->queue.items, search->queue.count++, entry);
    return true;
}

uint32_t lms_queue_pop(lms_stack_search *search) {
    lms_stack_entry *heap = search->queue.items;
    uint32_t first = heap[0].path;
    size_t count = --search->queue.count;
    size_t place = 0;
    /* The last entry belongs near the bottom, so the gap sinks all the way before it is filled. */
    for (size_t child = 1; child < count; child = 2 * place + 1) {
        child += child + 1 < count && goes_first(&heap[child + 1], &heap[child]);
        heap[place] = heap[child];
        place = child;
    }
    lift_entry(heap, place, heap[count]);
    return first;
}
