#include "words/encoder.h"

enum { WORDS_AT_ONCE = 64 };

LMS_HOT void put_id(lms_encoder *encoder, uint32_t id) {
    if (encoder->count < encoder->capacity) encoder->ids[encoder->count] = id;
    encoder->count++;
}

LMS_HOT void put_word(lms_encoder *encoder, uint32_t word) {
    if (encoder->place == LMS_LINE_START || encoder->place == LMS_AFTER_EOS) {
        put_id(encoder, LMS_BOS);
    }
    put_id(encoder, word == LMS_MISSING ? LMS_UNK : word);
    encoder->place = LMS_AFTER_WORD;
}

static void put_boundary(lms_encoder *encoder, uint32_t mark) {
    lms_line_place place = encoder->place;
    if (mark == LMS_BOS) {
        if (place == LMS_AFTER_WORD || place == LMS_AFTER_SPACE) put_id(encoder, LMS_EOS);
        if (place != LMS_AFTER_BOS) put_id(encoder, LMS_BOS);
        encoder->place = LMS_AFTER_BOS;
    } else if (place != LMS_AFTER_EOS) {
        put_word(encoder, LMS_EOS);
        encoder->place = LMS_AFTER_EOS;
    }
}

LMS_HOT void put_token(lms_encoder *encoder, uint32_t token) {
    if (token == LMS_BOS || token == LMS_EOS) {
        put_boundary(encoder, token);
    } else {
        put_word(encoder, token);
    }
}

void lms_put_tokens(lms_encoder *encoder, const uint32_t *tokens, size_t count) {
    for (size_t i = 0; i < count; i++) put_token(encoder, tokens[i]);
}

LMS_HOT uint32_t token_of(const lms_encoder *encoder, lms_bytes word, uint64_t hash) {
    uint32_t id = lms_probe(encoder->table, word.data, word.size, hash);
    return id == LMS_MISSING ? encoder->find_rare(encoder->owner, word) : id;
}

LMS_HOT void put_character(lms_encoder *encoder, lms_bytes character) {
    put_word(encoder, token_of(encoder, character, lms_hash_bytes(character.data, character.size)));
}

static void put_owed_space(lms_encoder *encoder) {
    if (encoder->place == LMS_AFTER_SPACE) put_character(encoder, lms_text("<space>"));
}

static void spell_out(lms_encoder *encoder, const uint8_t *word, const uint8_t *end) {
    uint32_t mark = lms_mark_of(word, (size_t)(end - word));
    if (mark != LMS_BOS && mark != LMS_EOS) put_owed_space(encoder);
    if (mark <= LMS_EOS) {
        put_token(encoder, mark);
        return;
    }
    while (word < end) {
        const uint8_t *first = word++;
        while (word < end && (*word & 0xC0) == 0x80) word++;
        put_character(encoder, (lms_bytes){first, (size_t)(word - first)});
    }
}

static void put_characters(lms_encoder *encoder, const uint8_t *text, const uint8_t *end) {
    while (text < end) {
        if (lms_is_space(*text)) {
            if (encoder->place == LMS_AFTER_WORD) encoder->place = LMS_AFTER_SPACE;
            text++;
        } else {
            const uint8_t *word = text;
            text = lms_word_end(text, end);
            spell_out(encoder, word, text);
        }
    }
}

/* Look a group of words up in stages, so that their cache misses overlap. */
static void put_words(lms_encoder *encoder, const uint8_t *text, const uint8_t *end) {
    const lms_word_table *table = encoder->table;
    for (size_t count = WORDS_AT_ONCE; count == WORDS_AT_ONCE;) {
        lms_bytes words[WORDS_AT_ONCE];
        uint64_t hashes[WORDS_AT_ONCE];
        uint32_t likely[WORDS_AT_ONCE];
        const uint8_t *word;
        for (count = 0; count < WORDS_AT_ONCE && lms_next_field(&word, &text, end); count++) {
            words[count] = (lms_bytes){word, (size_t)(text - word)};
            hashes[count] = lms_hash_bytes(word, words[count].size);
            lms_expect_slot(table, hashes[count]);
        }
        for (size_t i = 0; i < count; i++) {
            likely[i] = lms_likely_word(table, hashes[i]);
            lms_expect_offset(table, likely[i]);
        }
        for (size_t i = 0; i < count; i++) lms_expect_spelling(table, likely[i]);
        LMS_AWAIT_PREFETCHES();
        for (size_t i = 0; i < count; i++) {
            uint32_t id = lms_probe(table, words[i].data, words[i].size, hashes[i]);
            if (id == LMS_MISSING) {
                bool is_too_long = words[i].size > LMS_MAX_WORD_BYTES;
                if (is_too_long && !encoder->too_long) encoder->too_long = words[i].data;
                id = encoder->find_rare(encoder->owner, words[i]);
            }
            put_token(encoder, id);
        }
    }
}

void lms_put_text(lms_encoder *encoder, lms_bytes text) {
    if (!text.size) return;
    (encoder->characters ? put_characters : put_words)(encoder, text.data, text.data + text.size);
}

void lms_open_query(lms_encoder *encoder, bool bos) {
    encoder->place = LMS_NO_CONTEXT;
    if (bos) put_boundary(encoder, LMS_BOS);
}

void lms_close_query(lms_encoder *encoder, bool eos) {
    if (eos) {
        put_boundary(encoder, LMS_EOS);
    } else {
        put_owed_space(encoder);
    }
}

void lms_end_line(lms_encoder *encoder) {
    if (encoder->place == LMS_LINE_START) {
        put_id(encoder, LMS_DOCUMENT);
    } else {
        put_boundary(encoder, LMS_EOS);
    }
    encoder->place = LMS_LINE_START;
}

void lms_put_lines(lms_encoder *encoder, lms_bytes text) {
    while (text.size) {
        const uint8_t *line_end = memchr(text.data, '\n', text.size);
        size_t length = line_end ? (size_t)(line_end - text.data) : text.size;
        lms_put_text(encoder, (lms_bytes){text.data, length});
        if (!line_end) break;
        lms_end_line(encoder);
        text = (lms_bytes){line_end + 1, text.size - length - 1};
    }
}
