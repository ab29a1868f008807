/* The public calls that turn text into ids: the model's text rules, and then its encoder. */
#include "model/rules.h"
#include "words/encoder.h"

#define ENCODING_FLAGS (LMS_ADD_BOS | LMS_ADD_EOS | LMS_RULES_APPLIED)

static uint32_t find_rare_word(const void *vocabulary, lms_bytes word) {
    return lms_vocabulary_find_rare(vocabulary, word);
}

static lms_encoder encoder_of(const lms_model *model, uint32_t *ids, size_t capacity) {
    return (lms_encoder){.table = &model->vocabulary.table,
                         .find_rare = find_rare_word,
                         .owner = &model->vocabulary,
                         .characters = model->info.characters,
                         .ids = ids,
                         .capacity = capacity};
}

static lms_status put_raw_text(const lms_model *model, lms_encoder *encoder, lms_bytes text,
                               const char *sentence_end, bool has_rules_applied) {
    if (model->info.tokenizer) return LMS_ERROR_TEXT_RULES;
    if (has_rules_applied || !lms_has_rules(model)) {
        lms_put_text(encoder, text);
        return LMS_OK;
    }
    lms_buffer words;
    lms_buffer_open(&words, &model->allocator);
    lms_status status = lms_model_split(model, text, sentence_end, &words, NULL);
    if (status == LMS_OK) lms_put_text(encoder, lms_written(&words));
    lms_buffer_close(&words);
    return status;
}

static bool can_encode(const lms_model *model, bool has_input, const uint32_t *ids, size_t capacity,
                       size_t *count) {
    if (count) *count = 0;
    return model && has_input && (ids || !capacity) && count;
}

lms_status lms_encode(const lms_model *model, const char *text, size_t length, uint32_t *ids,
                      size_t capacity, size_t *count) {
    if (!can_encode(model, text || !length, ids, capacity, count)) return LMS_ERROR_ARGUMENT;
    /* The caller frames the sentence, so an <s> at its start or a </s> at its end is left out. */
    lms_encoder encoder = encoder_of(model, ids, capacity);
    encoder.place = LMS_AFTER_BOS;
    lms_status status = put_raw_text(model, &encoder, lms_given_text(text, length), " ", false);
    *count = encoder.count - (encoder.place == LMS_AFTER_EOS);
    return status;
}

lms_status lms_encode_with(const lms_model *model, const char *text, size_t length, unsigned flags,
                           uint32_t *ids, size_t capacity, size_t *count) {
    if (!can_encode(model, text || !length, ids, capacity, count) || flags & ~ENCODING_FLAGS) {
        return LMS_ERROR_ARGUMENT;
    }
    lms_encoder encoder = encoder_of(model, ids, capacity);
    lms_open_query(&encoder, flags & LMS_ADD_BOS);
    lms_status status = put_raw_text(model, &encoder, lms_given_text(text, length), " </s> ",
                                     flags & LMS_RULES_APPLIED);
    lms_close_query(&encoder, flags & LMS_ADD_EOS);
    if (status == LMS_OK) *count = encoder.count;
    return status;
}

lms_status lms_encode_tokens(const lms_model *model, const uint32_t *tokens, size_t length,
                             unsigned flags, uint32_t *ids, size_t capacity, size_t *count) {
    if (!can_encode(model, tokens || !length, ids, capacity, count) || flags & ~ENCODING_FLAGS) {
        return LMS_ERROR_ARGUMENT;
    }
    lms_encoder encoder = encoder_of(model, ids, capacity);
    lms_open_query(&encoder, flags & LMS_ADD_BOS);
    for (size_t i = 0; i < length; i++) {
        uint32_t token = tokens[i] < model->info.vocabulary_size ? tokens[i] : LMS_UNK;
        lms_put_tokens(&encoder, &token, 1);
    }
    lms_close_query(&encoder, flags & LMS_ADD_EOS);
    *count = encoder.count;
    return LMS_OK;
}
