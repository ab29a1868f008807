#include "text/buffer.h"

#include "base/allocation.h"
#include "base/utf8.h"

void lms_buffer_open(lms_buffer *buffer, const lms_allocator *allocator) {
    buffer->data = buffer->room;
    buffer->size = 0;
    buffer->capacity = sizeof buffer->room;
    buffer->allocator = allocator;
    buffer->has_failed = false;
}

bool lms_buffer_close(lms_buffer *buffer) {
    if (buffer->data != buffer->room) lms_release(buffer->allocator, buffer->data);
    return !buffer->has_failed;
}

void lms_buffer_close_into(lms_buffer *scratch, lms_buffer *served) {
    if (!lms_buffer_close(scratch)) served->has_failed = true;
}

uint8_t *lms_buffer_keep(lms_buffer *buffer) {
    uint8_t *kept = buffer->has_failed ? NULL : lms_allocate(buffer->allocator, buffer->size + 1);
    if (kept) memcpy(kept, buffer->data, buffer->size);
    lms_buffer_close(buffer);
    return kept;
}

bool lms_buffer_grow(lms_buffer *buffer, size_t more) {
    uint64_t capacity = LMS_MAX((uint64_t)buffer->size + more, 2 * (uint64_t)buffer->capacity);
    uint8_t *larger = buffer->has_failed ? NULL : lms_allocate(buffer->allocator, capacity);
    if (!larger) {
        buffer->has_failed = true;
        return false;
    }
    memcpy(larger, buffer->data, buffer->size);
    lms_buffer_close(buffer);
    buffer->data = larger;
    buffer->capacity = (size_t)capacity;
    return true;
}

void lms_write_characters(lms_buffer *buffer, const uint32_t *characters, size_t count) {
    for (size_t i = 0; i < count && lms_buffer_reserve(buffer, 4); i++) {
        buffer->size += lms_utf8_put(characters[i], buffer->data + buffer->size);
    }
}

void lms_write_span(lms_buffer *spans, lms_span span) {
    lms_write(spans, (lms_bytes){(const uint8_t *)&span, sizeof span});
}

lms_span lms_span_at(const lms_buffer *spans, size_t place) {
    lms_span span;
    memcpy(&span, spans->data + place * sizeof span, sizeof span);
    return span;
}
