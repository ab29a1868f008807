/* A map from 64-bit hashes to numbers, which empties in no time. All zeros are an empty one. */
#ifndef LMS_INDEX_H
#define LMS_INDEX_H

#include "base/allocation.h"

/* The value of a key that has just been added. */
#define LMS_UNSET 0xFFFFFFFFU

typedef struct lms_index_slot {
    uint64_t key;
    uint32_t value;
    uint32_t era; /* the slot is in use if this is the index's */
} lms_index_slot;

typedef struct lms_index {
    lms_index_slot *slots;
    size_t capacity, count;
    uint32_t era;
} lms_index;

LMS_SHARED bool lms_index_grow(lms_index *index, const lms_allocator *allocator, size_t more);
LMS_SHARED void lms_index_clear(lms_index *index);

/* Make room for `more` keys. False if there is no memory. */
LMS_HOT bool lms_index_reserve(lms_index *index, const lms_allocator *allocator, size_t more) {
    return index->count + more <= index->capacity / 4 || lms_index_grow(index, allocator, more);
}

/* Where the key's value is kept, until the index grows. There must be room for one more key. */
LMS_HOT uint32_t *lms_index_at(lms_index *index, uint64_t key) {
    size_t place = (size_t)key;
    for (;; place++) {
        lms_index_slot *slot = &index->slots[place & (index->capacity - 1)];
        if (slot->era != index->era) {
            *slot = (lms_index_slot){key, LMS_UNSET, index->era};
            index->count++;
        }
        if (slot->key == key) return &slot->value;
    }
}

/* The key's value, or LMS_UNSET. It changes nothing, so threads may share the index. */
LMS_HOT uint32_t lms_index_get(const lms_index *index, uint64_t key) {
    for (size_t place = (size_t)key; index->capacity; place++) {
        const lms_index_slot *slot = &index->slots[place & (index->capacity - 1)];
        if (slot->era != index->era) break;
        if (slot->key == key) return slot->value;
    }
    return LMS_UNSET;
}

#endif
