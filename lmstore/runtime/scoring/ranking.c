#include "scoring/ranking.h"

LMS_HOT bool is_worse(lms_ranked a, lms_ranked b) {
    return a.logprob < b.logprob || (!(a.logprob > b.logprob) && a.word > b.word);
}

/* Put the entry in place of the heap's top, and let it sink. */
static void replace_worst(lms_ranked *heap, size_t size, lms_ranked entry) {
    size_t place = 0;
    for (size_t child = 1; child < size; child = 2 * place + 1) {
        child += child + 1 < size && is_worse(heap[child + 1], heap[child]);
        if (!is_worse(heap[child], entry)) break;
        heap[place] = heap[child];
        place = child;
    }
    heap[place] = entry;
}

void lms_ranking_admit(lms_ranking *ranking, uint32_t word, float logprob) {
    lms_ranked entry = {logprob, word};
    lms_ranked *heap = ranking->heap;
    if (word == LMS_BOS) return;
    if (ranking->size < ranking->capacity) {
        size_t place = ranking->size++;
        for (; place && is_worse(entry, heap[(place - 1) / 2]); place = (place - 1) / 2) {
            heap[place] = heap[(place - 1) / 2];
        }
        heap[place] = entry;
    } else if (is_worse(heap[0], entry)) {
        replace_worst(heap, ranking->size, entry);
    }
    if (ranking->size == ranking->capacity) ranking->bar = heap[0].logprob;
}

void lms_ranking_sort(lms_ranking *ranking) {
    for (size_t size = ranking->size; size > 1; size--) {
        lms_ranked worst = ranking->heap[0];
        replace_worst(ranking->heap, size - 1, ranking->heap[size - 1]);
        ranking->heap[size - 1] = worst;
    }
}
