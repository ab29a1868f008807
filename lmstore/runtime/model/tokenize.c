/* The public calls that show a text as a model's tokens, and tokens as a text. */
#include "model/rules.h"
#include "words/fields.h"

typedef struct token_lister {
    bool characters;
    lms_buffer text, spans;
    size_t last_end; /* of the last word, in the caller's text */
} token_lister;

static bool is_mid_sentence(const token_lister *lister) {
    return lister->text.size && lister->text.data[lister->text.size - 1] != '\n';
}

static void list_sentence_end(token_lister *lister) {
    if (is_mid_sentence(lister)) lms_write_byte(&lister->text, '\n');
}

static void list_token(token_lister *lister, lms_bytes token, lms_span span) {
    if (is_mid_sentence(lister)) lms_write_byte(&lister->text, ' ');
    lms_write(&lister->text, token);
    lms_write_span(&lister->spans, span);
}

static void list_tokens_of(token_lister *lister, lms_bytes word, lms_span span) {
    uint32_t mark = lms_mark_of(word.data, word.size);
    if (mark == LMS_BOS || mark == LMS_EOS) {
        list_sentence_end(lister);
        return;
    }
    if (lister->characters && is_mid_sentence(lister)) {
        lms_span gap = {LMS_MIN(lister->last_end, span.begin), span.begin};
        list_token(lister, lms_text("<space>"), gap);
    }
    while (word.size) {
        size_t size = lister->characters && mark != LMS_UNK ? 1 : word.size;
        while (size < word.size && (word.data[size] & 0xC0) == 0x80) size++;
        list_token(lister, (lms_bytes){word.data, size}, span);
        word = (lms_bytes){word.data + size, word.size - size};
    }
    lister->last_end = span.end;
}

/* List words that have had the rules applied. Each has its place in `spans`, or else `span`. */
static void list_words(token_lister *lister, lms_bytes words, const lms_buffer *spans,
                       lms_span span) {
    const uint8_t *end = lms_end_of(words);
    const uint8_t *word;
    for (size_t number = 0; words.data < end; number++) {
        const uint8_t *gap = words.data;
        bool has_word = lms_next_field(&word, &words.data, end);
        if (memchr(gap, '\n', (size_t)(word - gap))) list_sentence_end(lister);
        if (spans && number < lms_span_count(spans)) span = lms_span_at(spans, number);
        if (has_word) list_tokens_of(lister, lms_between(word, words.data), span);
    }
}

static lms_status list_prose(const lms_model *model, token_lister *lister, lms_bytes text) {
    lms_buffer words;
    lms_buffer spans;
    lms_buffer_open(&words, &model->allocator);
    lms_buffer_open(&spans, &model->allocator);
    lms_status status = lms_model_split(model, text, "\n", &words, &spans);
    list_words(lister, lms_written(&words), &spans, (lms_span){0, 0});
    lms_buffer_close(&words);
    lms_buffer_close(&spans);
    return status;
}

static lms_status list_lines(const lms_model *model, token_lister *lister, lms_bytes text,
                             bool has_rules_applied) {
    lms_status status = LMS_OK;
    lms_buffer rewritten;
    lms_buffer_open(&rewritten, &model->allocator);
    const uint8_t *word;
    for (const uint8_t *at = text.data; status == LMS_OK && at < lms_end_of(text);) {
        const uint8_t *gap = at;
        lms_next_field(&word, &at, lms_end_of(text));
        lms_bytes words = lms_between(gap, at);
        if (!has_rules_applied) {
            rewritten.size = 0;
            status = lms_model_rewrite(model, words, &rewritten);
            words = lms_written(&rewritten);
        }
        lms_span span = {(size_t)(word - text.data), (size_t)(at - text.data)};
        list_words(lister, words, NULL, span);
    }
    lms_buffer_close(&rewritten);
    return status;
}

lms_status lms_tokenize(const lms_model *model, const char *text, size_t length, unsigned flags,
                        lms_tokens *tokens) {
    if (tokens) tokens->size = tokens->count = 0;
    if (!model || (length && !text) || flags & ~LMS_RULES_APPLIED || !tokens ||
        (tokens->capacity && !tokens->text) || (tokens->span_capacity && !tokens->spans)) {
        return LMS_ERROR_ARGUMENT;
    }
    if (model->info.tokenizer) return LMS_ERROR_TEXT_RULES;
    token_lister lister = {.characters = model->info.characters};
    lms_buffer_open(&lister.text, &model->allocator);
    lms_buffer_open(&lister.spans, &model->allocator);
    lms_bytes given = lms_given_text(text, length);
    lms_status status = model->info.prose && !flags ? list_prose(model, &lister, given)
                                                    : list_lines(model, &lister, given, flags);
    if (lister.text.has_failed) status = LMS_ERROR_MEMORY;
    size_t room = LMS_MIN(tokens->span_capacity, lms_span_count(&lister.spans)) * sizeof(lms_span);
    status = lms_hand_over(&lister.spans, status, tokens->spans, room, &tokens->count);
    tokens->count /= sizeof(lms_span);
    return lms_hand_over(&lister.text, status, tokens->text, tokens->capacity, &tokens->size);
}

static void join_plainly(lms_bytes tokens, bool characters, lms_buffer *out) {
    const uint8_t *token;
    for (const uint8_t *at = tokens.data; lms_next_field(&token, &at, lms_end_of(tokens));) {
        bool is_space = characters && lms_same(lms_between(token, at), lms_text("<space>"));
        if (is_space || (out->size && (!characters || token[-1] == '\n'))) lms_write_byte(out, ' ');
        if (!is_space) lms_write(out, lms_between(token, at));
    }
}

lms_status lms_text_of(const lms_model *model, const char *tokens, size_t length, char *buffer,
                       size_t capacity, size_t *size) {
    if (size) *size = 0;
    if (!model || (length && !tokens) || (capacity && !buffer) || !size) return LMS_ERROR_ARGUMENT;
    if (model->info.tokenizer) return LMS_ERROR_TEXT_RULES;
    lms_buffer out;
    lms_buffer_open(&out, &model->allocator);
    if (model->info.prose && !model->info.characters) {
        lms_join_prose(model->rules, lms_given_text(tokens, length), &out);
    } else {
        join_plainly(lms_given_text(tokens, length), model->info.characters, &out);
    }
    return lms_hand_over(&out, LMS_OK, buffer, capacity, size);
}
