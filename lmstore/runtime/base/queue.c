#include "base/queue.h"

LMS_HOT bool goes_first(const lms_waiting *a, const lms_waiting *b) {
    if (a->promise != b->promise) return a->promise > b->promise;
    return a->tie != b->tie ? a->tie > b->tie : a->number < b->number;
}

LMS_HOT void lift_entry(lms_waiting *heap, size_t place, lms_waiting entry) {
    for (; place && goes_first(&entry, &heap[(place - 1) / 2]); place = (place - 1) / 2) {
        heap[place] = heap[(place - 1) / 2];
    }
    heap[place] = entry;
}

bool lms_queue_push(lms_queue *queue, const lms_allocator *allocator, lms_waiting entry) {
    if (!LMS_RESERVE(allocator, *queue, 1)) return false;
    lift_entry(queue->items, queue->count++, entry);
    return true;
}

lms_waiting lms_queue_pop(lms_queue *queue) {
    lms_waiting *heap = queue->items;
    lms_waiting first = heap[0];
    size_t count = --queue->count;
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
