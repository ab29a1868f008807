#include "model/rules.h"

lms_status lms_model_rewrite(const lms_model *model, lms_bytes text, lms_buffer *out) {
    if (model->rules) lms_write_rewritten(model->rules, text, out);
    for (size_t i = 0; !model->rules && i < text.size; i++) {
        /* No normal form changes ASCII, so only there can the rules be applied with no table. */
        uint8_t byte = text.data[i];
        if (byte >= 0x80 && lms_has_rules(model)) return LMS_ERROR_TEXT_RULES;
        bool is_lowered = model->info.lowercase && byte >= 'A' && byte <= 'Z';
        lms_write_byte(out, (uint8_t)(byte + (is_lowered ? 'a' - 'A' : 0)));
    }
    return out->has_failed ? LMS_ERROR_MEMORY : LMS_OK;
}

/* Ids are in order of falling frequency. */
static uint32_t place_in_vocabulary(const void *vocabulary, lms_bytes word) {
    return lms_vocabulary_find(vocabulary, word);
}

lms_status lms_model_split(const lms_model *model, lms_bytes text, const char *sentence_end,
                           lms_buffer *out, lms_buffer *spans) {
    if (!model->info.prose) return lms_model_rewrite(model, text, out);
    lms_prose_job job = {.rules = model->rules,
                         .order = {place_in_vocabulary, &model->vocabulary},
                         .sentence_end = sentence_end,
                         .out = out,
                         .spans = spans};
    lms_split_wrapped(&job, text);
    return out->has_failed || (spans && spans->has_failed) ? LMS_ERROR_MEMORY : LMS_OK;
}

lms_status lms_hand_over(lms_buffer *buffer, lms_status status, void *room, size_t capacity,
                         size_t *size) {
    if (status == LMS_OK && buffer->has_failed) status = LMS_ERROR_MEMORY;
    *size = status == LMS_OK ? buffer->size : 0;
    if (*size && capacity) memcpy(room, buffer->data, LMS_MIN(*size, capacity));
    lms_buffer_close(buffer);
    return status;
}

lms_status lms_rewrite(const lms_model *model, const char *text, size_t length, char *buffer,
                       size_t capacity, size_t *size) {
    if (size) *size = 0;
    if (!model || (length && !text) || (capacity && !buffer) || !size) return LMS_ERROR_ARGUMENT;
    lms_buffer out;
    lms_buffer_open(&out, &model->allocator);
    lms_status status = lms_model_rewrite(model, lms_given_text(text, length), &out);
    return lms_hand_over(&out, status, buffer, capacity, size);
}
