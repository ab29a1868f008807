/* Put tokens of prose back together, with the spaces and capitals that a person would write. */
#include "text/prose.h"

typedef struct prose_joiner {
    const lms_rules *rules;
    lms_buffer *out;
    lms_character last; /* the first character of the last token */
    bool wants_space;
    bool owes_capital;
    bool is_in_quotes;
    bool has_quoted; /* in this sentence */
} prose_joiner;

static lms_bytes take_to_join(lms_bytes *rest, bool *follows_line) {
    const uint8_t *at = rest->data;
    const uint8_t *end = lms_end_of(*rest);
    for (*follows_line = false; at < end && *at <= ' '; at++) *follows_line |= *at == '\n';
    const uint8_t *begin = at;
    while (at<end && * at> ' ') at++;
    *rest = lms_between(at, end);
    return lms_between(begin, at);
}

static bool is_sentence_mark(lms_bytes token) {
    return lms_same(token, lms_text("<s>")) || lms_same(token, lms_text("</s>"));
}

/* Scripts without spaces have marks of their own width, which need none either. */
static bool needs_no_space(lms_character character) {
    return character.kind == LMS_UNSPACED ||
           (character.kind > LMS_SPACE &&
            (character.code - 0x3000 < 0x40 || character.code - 0xFF00 < 0x70));
}

static bool is_currency(uint32_t code) {
    return code == '$' || code - 0xA2 < 4 || code - 0x20A0 < 0x30;
}

/* A sentence may start inside a quotation, so its first quote need not open one. */
static bool closes_quotation(const prose_joiner *joiner, lms_bytes rest) {
    bool follows_line;
    lms_bytes next = take_to_join(&rest, &follows_line);
    if (joiner->is_in_quotes || !joiner->last.size) return joiner->is_in_quotes;
    uint8_t kind = lms_character_at(joiner->rules, next.data, lms_end_of(next)).kind;
    return !next.size || follows_line || is_sentence_mark(next) || kind == LMS_COMMA ||
           (kind == LMS_STOP && next.size == 1) ||
           (joiner->last.kind == LMS_STOP && !joiner->has_quoted);
}

static void join_token(prose_joiner *joiner, lms_bytes token, lms_bytes rest) {
    const lms_rules *rules = joiner->rules;
    lms_character first = lms_character_at(rules, token.data, lms_end_of(token));
    bool is_lone = first.size == token.size;
    bool is_word =
        first.kind <= LMS_UNSPACED || (first.code < 0x80 && !is_lone && token.data[1] != '.');
    bool clings_left = !is_word && first.kind >= LMS_CLOSER && first.kind <= LMS_STOP;
    bool clings_right = is_lone && (first.kind == LMS_OPENER || first.code == '/');
    if (is_lone && first.code == '"') {
        clings_left = closes_quotation(joiner, rest);
        clings_right = joiner->is_in_quotes = !clings_left;
        joiner->owes_capital |=
            clings_right && joiner->last.kind == LMS_COMMA && !joiner->has_quoted;
        joiner->has_quoted = true;
    } else if ((is_lone && first.code < 0x80 && strchr("'%/", (int)first.code)) ||
               (is_currency(joiner->last.code) && first.kind == LMS_DIGIT)) {
        clings_left = true;
    } else if (first.code == 0x2014 && joiner->last.kind == LMS_DIGIT && rest.size > 1) {
        clings_left = clings_right = lms_is_digit(rest.data[1]);
    } else if (is_word) {
        clings_right = lms_lists_word(rules, LMS_PREFIXES, token);
    }
    bool is_tight = needs_no_space(first) || needs_no_space(joiner->last);
    if (joiner->wants_space && !clings_left && !is_tight) lms_write_byte(joiner->out, ' ');
    /* A word with a capital or a dot of its own, such as iPhone or an address, stays as it is. */
    bool is_plain = joiner->owes_capital && !(rules->settings & LMS_ONE_CASE);
    for (size_t i = 1; is_plain && i + 1 < token.size; i++) {
        is_plain = (uint8_t)(token.data[i] - 'A') >= 26 && !strchr("@.", token.data[i]);
    }
    if (is_word && is_plain) {
        lms_write_capitalized(rules, token, joiner->out);
    } else {
        lms_write(joiner->out, token);
    }
    joiner->owes_capital &= !is_word;
    joiner->wants_space = !clings_right;
    joiner->last = first;
}

void lms_join_prose(const lms_rules *rules, lms_bytes tokens, lms_buffer *out) {
    prose_joiner joiner = {rules, out, {0, LMS_SPACE, 0}, false, true, false, false};
    for (;;) {
        bool follows_line;
        lms_bytes token = take_to_join(&tokens, &follows_line);
        if (!token.size) return;
        if (follows_line || is_sentence_mark(token)) {
            joiner.owes_capital = true;
            joiner.has_quoted = false;
            joiner.last.size = 0;
        }
        if (!is_sentence_mark(token)) join_token(&joiner, token, tokens);
    }
}
