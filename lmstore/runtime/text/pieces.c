#include "text/pieces.h"

enum { LONGEST_LISTED = 48, LONGEST_MAILBOX = 64, JOINER = 0x200D, EM_DASH = 0x2014 };

static bool has_text_at(const uint8_t *at, const uint8_t *end, const char *text) {
    size_t length = strlen(text);
    return (size_t)(end - at) >= length && !memcmp(at, text, length);
}

bool lms_lists_word(const lms_rules *rules, lms_section list, lms_bytes word) {
    if (!lms_has_section(rules, list) || word.size > LONGEST_LISTED) return false;
    lms_buffer lower;
    lms_buffer_open(&lower, &rules->allocator);
    lms_write_lower(rules, word, &lower);
    bool is_listed = lms_listed(rules, list, lms_written(&lower), NULL);
    lms_buffer_close(&lower);
    return is_listed;
}

static bool is_in_mailbox(const uint8_t *at, const uint8_t *end) {
    for (const uint8_t *next = at; next < end && next - at < LONGEST_MAILBOX; next++) {
        if (*next == '@' || *next <= ' ') return *next == '@';
    }
    return false;
}

/* Whether a mark between two characters of words makes one word of both sides. */
static bool joins(const lms_rules *rules, lms_character before, uint32_t mark, const uint8_t *at,
                  const uint8_t *end, bool is_address) {
    lms_character after = lms_character_at(rules, at, end);
    if (!lms_is_in_word(rules, after)) return false;
    bool are_digits = before.kind == LMS_DIGIT && after.kind == LMS_DIGIT;
    switch (mark) {
    case '\'':
    case '-':
    case '_':
    case '@':
    case 0xB7: /* Catalan's middle dot */
        return true;
    case '.': /* not where a space was left out before a capitalised word */
        return after.kind != LMS_CAPITAL || is_address || is_in_mailbox(at, end) ||
               (lms_character_at(rules, at + after.size, end).kind != LMS_SMALL &&
                (before.kind != LMS_SMALL || has_text_at(at + after.size, end, ".")));
    case ',':
    case ':':
    case '/':
        return are_digits;
    case '&':
        return before.kind == LMS_CAPITAL && after.kind == LMS_CAPITAL;
    case '"': /* in a Hebrew acronym */
        return before.code >> 6 == 0x5D0 >> 6 && after.code >> 6 == 0x5D0 >> 6;
    case '+':
        return is_in_mailbox(at, end);
    default:
        return false;
    }
}

/* A link runs to the next space, less the punctuation of the sentence around it. */
static const uint8_t *link_end(const lms_rules *rules, const uint8_t *at, const uint8_t *end) {
    const uint8_t *last = at;
    for (int brackets = 0;;) {
        lms_character next = lms_character_at(rules, at, end);
        bool is_wide = next.code >= 0x80;
        if (next.kind == LMS_SPACE || (is_wide && next.kind > LMS_CAPITAL)) return last;
        if (!is_wide && strchr("\"<>", (int)next.code)) return last;
        brackets += (next.code == '(') - (next.code == ')');
        if (brackets < 0) return last;
        at += next.size;
        if (is_wide || !strchr(".,;:!?']}*_", (int)next.code)) last = at;
    }
}

LMS_HOT void scan_word(const lms_rules *rules, lms_piece *piece, const uint8_t *end) {
    const uint8_t *start = piece->text.data;
    const uint8_t *at = start + piece->first.size;
    lms_character last = piece->first;
    bool has_dot = false;
    if (*start == 'w' && end - start > 4 && has_text_at(start, end, "www.") && start[4] > ' ') {
        piece->kind = LMS_ADDRESS;
    }
    for (;;) {
        const uint8_t *from = at;
        while (at < end && *at < 0x80 && rules->near_kinds[*at] <= LMS_CAPITAL) at++;
        if (at < end && *at == ' ') break;
        if (at > from) last = lms_character_at(rules, at - 1, end);
        lms_character next = lms_character_at(rules, at, end);
        if (lms_is_in_word(rules, next)) {
            last = next;
        } else if (joins(rules, last, next.code, at + next.size, end, piece->kind == LMS_ADDRESS)) {
            has_dot |= next.code == '.' && last.kind != LMS_DIGIT;
            if (next.code == '@') piece->kind = LMS_ADDRESS;
            if (next.code == '\'' &&
                lms_lists_word(rules, LMS_PREFIXES, lms_between(start, at + 1))) {
                at++;
                break;
            }
        } else {
            if (has_text_at(at, end, "://") || (has_dot && next.code == '/')) {
                piece->kind = LMS_ADDRESS;
                at = link_end(rules, at, end);
            }
            break;
        }
        at += next.size;
    }
    piece->text = lms_between(start, at);
}

static bool is_half_a_flag(uint32_t code) { return code - 0x1F1E6 < 26; }

/* A sign keeps its marks. An emoji also keeps those that are joined to it, and a flag its half. */
static const uint8_t *sign_end(const lms_rules *rules, lms_character first, const uint8_t *at,
                               const uint8_t *end) {
    bool wants_half = is_half_a_flag(first.code);
    for (uint32_t last = first.code;; wants_half = false) {
        lms_character next = lms_character_at(rules, at, end);
        bool is_joined = last == JOINER && next.kind == LMS_PICTURE;
        if (next.kind != LMS_MARK && !is_joined && !(wants_half && is_half_a_flag(next.code))) {
            return at;
        }
        last = next.code;
        at += next.size;
    }
}

static size_t marker_size(const uint8_t *at, const uint8_t *end) {
    static const char *const markers[] = {"<unk>", "<s>", "</s>"};
    for (size_t i = 0; i < 3; i++) {
        size_t size = strlen(markers[i]);
        if (has_text_at(at, end, markers[i]) && (at + size == end || at[size] <= ' ')) return size;
    }
    return 0;
}

/* Give a piece that starts with a mark its kind, and return its end. */
static const uint8_t *scan_mark(const lms_rules *rules, lms_piece *piece, const uint8_t *end) {
    uint32_t code = piece->first.code;
    const uint8_t *start = piece->text.data;
    const uint8_t *at = start + piece->first.size;
    lms_character next = lms_character_at(rules, at, end);
    if (code == '.' && (next.code == '.' || has_text_at(at, end, " . ."))) {
        piece->kind = LMS_ELLIPSIS;
        while (has_text_at(at, end, ".") || has_text_at(at, end, " .")) at += 1 + (*at == ' ');
    } else if (code == EM_DASH || (code == '-' && next.code == '-') ||
               (code == '-' && piece->follows_space && next.kind == LMS_SPACE)) {
        piece->kind = LMS_DASH;
        for (; next.code == '-' || next.code == EM_DASH; next = lms_character_at(rules, at, end)) {
            at += next.size;
        }
    } else if (code == '"' || code == '\'') {
        /* Two single quotes are a typewriter's double one. */
        bool is_doubled = code == '\'' && next.code == '\'';
        piece->kind = code == '"' || is_doubled ? LMS_QUOTE : LMS_APOSTROPHE;
        at += is_doubled;
    } else if ((code == '-' || code == '.') && piece->follows_space && next.kind == LMS_DIGIT) {
        piece->kind = LMS_WORD;
        piece->first.kind = LMS_DIGIT;
        scan_word(rules, piece, end);
        at = lms_end_of(piece->text);
    } else if (code == '<' && piece->follows_space && marker_size(start, end)) {
        piece->kind = LMS_MARKER;
        at = start + marker_size(start, end);
    } else if ((code == '#' || code == '@') && piece->follows_space && next.kind <= LMS_CAPITAL &&
               next.kind != LMS_DIGIT) {
        piece->kind = LMS_ADDRESS;
        scan_word(rules, piece, end);
        at = lms_end_of(piece->text);
    } else {
        at = sign_end(rules, piece->first, at, end);
    }
    return at;
}

lms_piece lms_piece_at(const lms_rules *rules, const uint8_t *at, const uint8_t *end,
                       bool starts_line) {
    lms_piece piece = {LMS_SIGN, {at, 0}, lms_character_at(rules, at, end), starts_line};
    while (piece.first.kind == LMS_SPACE) {
        if (at >= end || *at == '\n') {
            piece.kind = at < end ? LMS_LINE_END : LMS_TEXT_END;
            piece.text = (lms_bytes){at, at < end};
            return piece;
        }
        piece.follows_space = true;
        piece.text.data = at += piece.first.size;
        piece.first = lms_character_at(rules, at, end);
    }
    if (lms_is_in_word(rules, piece.first)) {
        piece.kind = LMS_WORD;
        scan_word(rules, &piece, end);
    } else if (piece.first.kind == LMS_UNSPACED) {
        piece.kind = LMS_WORD;
        piece.text = lms_between(at, sign_end(rules, piece.first, at + piece.first.size, end));
    } else {
        piece.text = lms_between(at, scan_mark(rules, &piece, end));
    }
    return piece;
}
