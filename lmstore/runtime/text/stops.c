/* The evidence on both sides of a stop: whether it belongs to its word, and what follows it. */
#include "text/prose.h"

enum { MOST_MARKS_PASSED = 8, LONGEST_ABBREVIATION = 24 };

static lms_sequel_kind kind_of_word(const lms_rules *rules, const lms_piece *word,
                                    const uint8_t *end) {
    if (word->kind != LMS_WORD) return LMS_OTHER_WORD;
    if (word->first.kind == LMS_DIGIT) return LMS_NUMBER;
    const uint8_t *after = lms_end_of(word->text);
    if (word->first.kind == LMS_SMALL) {
        /* A name such as iPhone starts a sentence as it is. */
        lms_character second = lms_character_at(rules, word->text.data + word->first.size, after);
        return second.kind == LMS_CAPITAL ? LMS_OTHER_WORD : LMS_SMALL_WORD;
    }
    bool is_initial = word->text.size == word->first.size && after < end && *after == '.';
    bool is_usual = !is_initial && lms_listed(rules, LMS_STARTERS, word->text, NULL);
    return is_usual ? LMS_USUAL_START : LMS_OTHER_WORD;
}

lms_sequel lms_sequel_at(const lms_rules *rules, const uint8_t *at, const uint8_t *end) {
    lms_sequel sequel = {LMS_OTHER_WORD, false, false};
    for (int passed = 0; passed < MOST_MARKS_PASSED; passed++) {
        lms_piece piece = lms_piece_at(rules, at, end, false);
        sequel.is_apart |= piece.follows_space || piece.kind == LMS_DASH;
        if (piece.kind <= LMS_LINE_END) {
            sequel.kind = LMS_NOTHING;
        } else if (piece.kind <= LMS_MARKER || piece.first.kind == LMS_SYMBOL) {
            sequel.kind = kind_of_word(rules, &piece, end);
            sequel.is_apart |= piece.first.kind == LMS_UNSPACED || piece.first.kind == LMS_CAPITAL;
        } else if (piece.first.kind == LMS_COMMA) {
            sequel.kind = LMS_MORE_PUNCTUATION;
        } else {
            bool may_close = piece.kind == LMS_QUOTE || piece.kind == LMS_APOSTROPHE;
            sequel.is_quoted |= !sequel.is_apart && (may_close || piece.first.kind == LMS_CLOSER);
            at = lms_end_of(piece.text);
            continue;
        }
        break;
    }
    return sequel;
}

static bool is_made_of(lms_bytes word, size_t from, const char *letters) {
    for (size_t i = from; i < word.size; i++) {
        if (!word.data[i] || !strchr(letters, word.data[i])) return false;
    }
    return true;
}

/* Whether it is one letter, or short parts with dots between, as in U.S or Ph.D. */
static bool is_initials(const lms_rules *rules, lms_bytes word) {
    unsigned letters = 0;
    bool has_dot = false;
    for (const uint8_t *at = word.data; at < lms_end_of(word);) {
        lms_character next = lms_character_at(rules, at, lms_end_of(word));
        at += next.size;
        if (next.code == '.' || (has_dot && next.code == '-')) {
            has_dot = true;
            letters = 0;
            continue;
        }
        letters += next.kind != LMS_MARK;
        bool is_short = letters <= 2U + (next.kind == LMS_LETTER);
        /* A character of Hangul is a whole syllable. */
        if (next.code - 0xAC00 < 11172) return false;
        if (!is_short || next.kind == LMS_DIGIT || next.kind > LMS_CAPITAL) return false;
    }
    return has_dot || letters == 1;
}

static uint32_t place_among_abbreviations(const void *rules, lms_bytes word) {
    return lms_listed(rules, LMS_ABBREVIATIONS, word, NULL) ? 0 : UINT32_MAX;
}

/* As it is written, or in a form that its capitals could stand for. */
static bool is_abbreviation(const lms_rules *rules, const lms_piece *word) {
    if (word->first.kind != LMS_CAPITAL) return !place_among_abbreviations(rules, word->text);
    lms_buffer form;
    lms_buffer_open(&form, &rules->allocator);
    lms_word_order order = {place_among_abbreviations, rules};
    lms_write_natural(rules, word->text, LMS_ALL_CAPITALS_OWED, order, &form);
    bool is_listed = !place_among_abbreviations(rules, lms_written(&form));
    lms_buffer_close(&form);
    return is_listed;
}

bool lms_keeps_dot(const lms_rules *rules, const lms_piece *word, const uint8_t *end,
                   bool starts_sentence) {
    lms_bytes text = word->text;
    bool has_ordinals = rules->settings & LMS_DOTTED_ORDINALS;
    if (word->kind != LMS_WORD || text.size > LONGEST_ABBREVIATION) return false;
    if (word->first.kind == LMS_DIGIT) {
        /* At a sentence's start, it numbers an item of a list. */
        return text.size <= 3 && is_made_of(text, 0, "0123456789") &&
               (has_ordinals || starts_sentence);
    }
    if (is_abbreviation(rules, word)) return true;
    bool is_capitalized = word->first.kind == LMS_CAPITAL && text.size <= 4;
    bool has_the_look = is_initials(rules, text) || (has_ordinals && is_made_of(text, 0, "IVX")) ||
                        (is_capitalized && !strchr("AEIOU", text.data[0]) &&
                         is_made_of(text, 1, "bcdfghjklmnpqrstvwxz"));
    if (has_the_look) return !lms_listed(rules, LMS_PLAIN_WORDS, text, NULL);
    /* As in No. 5. */
    return is_capitalized && text.size <= 3 &&
           lms_character_at(rules, lms_end_of(text) - 1, end).kind == LMS_SMALL &&
           lms_sequel_at(rules, lms_end_of(text) + 1, end).kind == LMS_NUMBER;
}
