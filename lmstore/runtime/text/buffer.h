/* Bytes that are written one after another. A short text needs no allocation.
 *
 * A failure to grow is remembered, so that many writes can share one check at the end. */
#ifndef LMS_BUFFER_H
#define LMS_BUFFER_H

#include "base/status.h"

/* It points into itself, so it must not be copied. */
typedef struct lms_buffer {
    uint8_t *data;
    size_t size, capacity;
    const lms_allocator *allocator;
    bool has_failed;
    uint8_t room[256];
} lms_buffer;

LMS_SHARED void lms_buffer_open(lms_buffer *buffer, const lms_allocator *allocator);

/* Free it, and return whether every write succeeded. */
LMS_SHARED bool lms_buffer_close(lms_buffer *buffer);

/* Free a scratch buffer, and pass its failure on to the buffer that it served. */
LMS_SHARED void lms_buffer_close_into(lms_buffer *scratch, lms_buffer *served);

/* Close it, and return a copy of its bytes for lms_release; null if any write failed. */
LMS_SHARED uint8_t *lms_buffer_keep(lms_buffer *buffer);

LMS_SHARED bool lms_buffer_grow(lms_buffer *buffer, size_t more);

LMS_HOT bool lms_buffer_reserve(lms_buffer *buffer, size_t more) {
    return more <= buffer->capacity - buffer->size || lms_buffer_grow(buffer, more);
}

LMS_HOT lms_bytes lms_written(const lms_buffer *buffer) {
    return (lms_bytes){buffer->data, buffer->size};
}

LMS_HOT lms_bytes lms_between(const uint8_t *begin, const uint8_t *end) {
    return (lms_bytes){begin, (size_t)(end - begin)};
}

LMS_HOT void lms_write(lms_buffer *buffer, lms_bytes bytes) {
    if (!bytes.size || !lms_buffer_reserve(buffer, bytes.size)) return;
    memcpy(buffer->data + buffer->size, bytes.data, bytes.size);
    buffer->size += bytes.size;
}

LMS_HOT void lms_write_byte(lms_buffer *buffer, uint8_t byte) {
    if (lms_buffer_reserve(buffer, 1)) buffer->data[buffer->size++] = byte;
}

LMS_SHARED void lms_write_characters(lms_buffer *buffer, const uint32_t *characters, size_t count);

/* A buffer also serves as a list of spans. */
LMS_SHARED void lms_write_span(lms_buffer *spans, lms_span span);
LMS_SHARED lms_span lms_span_at(const lms_buffer *spans, size_t place);
LMS_INLINE size_t lms_span_count(const lms_buffer *spans) { return spans->size / sizeof(lms_span); }

#endif
