/* Split a line into tokens, frame it with <s> and </s>, and score it, as lmstore/tokens/ does.
 * It is here, and not in JavaScript, so that a line costs one call and no string for each word. */
#include "exported.h"
#include "model.h"
#include "prefetch.h"

enum { GROUP = 64 };
enum place { NO_CONTEXT, AFTER_BOS, AFTER_WORD, AFTER_SPACE, AFTER_EOS };

typedef struct cursor {
    const lms_model *model;
    uint32_t *out;
    enum place place; /* AFTER_SPACE: a character model owes a <space> if more text follows */
} cursor;

static void emit_word(cursor *at, uint32_t word) {
    if (at->place == AFTER_EOS) *at->out++ = LMS_BOS;
    *at->out++ = word;
    at->place = AFTER_WORD;
}

/* <s> and </s> in the text frame sentences, and are never doubled. */
static void emit_token(cursor *at, uint32_t word) {
    if (word == LMS_BOS) {
        if (at->place == AFTER_WORD || at->place == AFTER_SPACE) *at->out++ = LMS_EOS;
        if (at->place != AFTER_BOS) *at->out++ = LMS_BOS;
        at->place = AFTER_BOS;
    } else if (word != LMS_EOS) {
        emit_word(at, word);
    } else if (at->place != AFTER_EOS) {
        *at->out++ = LMS_EOS;
        at->place = AFTER_EOS;
    }
}

static void emit_owed_space(cursor *at) {
    if (at->place == AFTER_SPACE) emit_word(at, lms_word_id(at->model, "<space>", 7));
}

static bool is_spelled(const char *text, const char *end, const char *spelling) {
    for (; text < end && *spelling && *text == *spelling; text++) spelling++;
    return text == end && !*spelling;
}

static void emit_characters(cursor *at, const char *text, const char *end) {
    if (is_spelled(text, end, "<s>") || is_spelled(text, end, "</s>")) {
        emit_token(at, text[1] == '/' ? LMS_EOS : LMS_BOS);
        return;
    }
    emit_owed_space(at);
    if (is_spelled(text, end, "<unk>")) {
        emit_word(at, LMS_UNK);
        return;
    }
    while (text < end) {
        const char *first = text++;
        while (text < end && (*text & 0xC0) == 0x80) text++;
        emit_word(at, lms_word_id(at->model, first, (size_t)(text - first)));
    }
}

static bool is_space(char byte) { return byte == ' ' || (byte >= '\t' && byte <= '\r'); }

static const char *word_end(const char *text, const char *end) {
    while (text < end && !is_space(*text)) text++;
    return text;
}

static void encode_characters(cursor *at, const char *text, const char *end) {
    while (text < end) {
        const char *first = text;
        if ((text = word_end(text, end)) > first) {
            emit_characters(at, first, text);
            continue;
        }
        if (at->place == AFTER_WORD) at->place = AFTER_SPACE;
        text++;
    }
}

/* Look up a group of words in stages, so that their cache misses overlap. */
static void emit_group(cursor *at, const lms_bytes *words, size_t count) {
    const lms_vocabulary *vocabulary = &at->model->vocabulary;
    const lms_word_table *table = &vocabulary->table;
    uint64_t hashes[GROUP];
    uint32_t likely[GROUP];
    for (size_t i = 0; i < count; i++) hashes[i] = lms_hash_bytes(words[i].data, words[i].size);
    for (size_t i = 0; i < count; i++) likely[i] = lms_likely_word(table, hashes[i]);
    for (size_t i = 0; i < count; i++) lms_expect_spelling(table, likely[i]);
    web_load_saved();
    for (size_t i = 0; i < count; i++) {
        uint32_t word = lms_probe(table, words[i].data, words[i].size, hashes[i]);
        if (word == LMS_MISSING) word = lms_vocabulary_find_rare(vocabulary, words[i]);
        emit_token(at, word == LMS_MISSING ? LMS_UNK : word);
    }
}

static void encode_words(cursor *at, const char *text, const char *end) {
    while (text < end) {
        lms_bytes words[GROUP];
        size_t count = 0;
        while (text < end && count < GROUP) {
            const char *first = text;
            text = word_end(text, end);
            words[count] = (lms_bytes){(const uint8_t *)first, (size_t)(text - first)};
            count += text > first;
            text += text < end;
        }
        emit_group(at, words, count);
    }
}

/* Write the ids of a line, and return their number. `ids` has room for 2 * length + 4. */
EXPORTED size_t web_encode_line(const lms_model *model, const char *text, size_t length, int bos,
                                int eos, uint32_t *ids) {
    cursor at = {model, ids, NO_CONTEXT};
    if (bos) emit_token(&at, LMS_BOS);
    (model->info.characters ? encode_characters : encode_words)(&at, text, text + length);
    if (eos) {
        emit_token(&at, LMS_EOS);
    } else {
        emit_owed_space(&at);
    }
    return (size_t)(at.out - ids);
}

/* The same for tokens that are ids already. `ids` has room for 2 * count + 4. */
EXPORTED size_t web_encode_tokens(const uint32_t *tokens, size_t count, int bos, int eos,
                                  uint32_t *ids) {
    cursor at = {NULL, ids, NO_CONTEXT};
    if (bos) emit_token(&at, LMS_BOS);
    for (size_t i = 0; i < count; i++) emit_token(&at, tokens[i]);
    if (eos) emit_token(&at, LMS_EOS);
    return (size_t)(at.out - ids);
}

/* lms_advance_ids, which also returns the sum of the scores. */
EXPORTED double web_run(const lms_model *model, lms_state *state, const uint32_t *ids, size_t count,
                        float *logprobs, uint8_t *matched) {
    double total = 0;
    lms_advance_ids(model, state, ids, count, logprobs, matched);
    for (size_t i = 0; i < count; i++) total += logprobs[i];
    return total;
}
