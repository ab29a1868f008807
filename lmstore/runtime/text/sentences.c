/* Read prose piece by piece: find where its sentences end, and which capitals mean something. */
#include "text/prose.h"

enum { LONGEST_ASIDE = 200 };

typedef struct prose_reader {
    const lms_rules *rules;
    lms_token_writer writer;
    const uint8_t *start, *end;
    lms_piece previous;
    uint32_t last_initial; /* of the last word, which shows the script */
    bool is_in_double_quotes, is_in_single_quotes;
    bool quotes_speech;       /* the last quote opened where a sentence could start */
    const uint8_t *aside_end; /* no sentence ends before this bracket closes */
    /* Of the sentence that is under way: */
    bool has_word;
    bool started_small;       /* so its writer may start the next in lower case too */
    bool owes_capital;        /* on its next word */
    bool is_ending;           /* only closing marks are still to come */
    const uint8_t *shout_end; /* it is all capitals so far, and up to here; or null */
} prose_reader;

static void begin_sentence(prose_reader *reader) {
    reader->has_word = reader->is_ending = false;
    reader->owes_capital = true;
    reader->shout_end = reader->start;
}

static void end_sentence(prose_reader *reader) {
    lms_prose_job *job = reader->writer.job;
    if (reader->writer.has_tokens) lms_write(job->out, lms_text(job->sentence_end));
    reader->writer.has_tokens = false;
    begin_sentence(reader);
}

static void put_piece(prose_reader *reader, const lms_piece *piece, lms_capitals capitals) {
    size_t begin = (size_t)(piece->text.data - reader->start);
    reader->writer.span = (lms_span){begin, begin + piece->text.size};
    lms_write_piece(&reader->writer, piece, capitals);
}

static bool is_survey(const prose_reader *reader) {
    return reader->writer.job->purpose == LMS_FOR_SURVEY;
}

static bool may_end_at(const prose_reader *reader, const uint8_t *at) {
    return reader->has_word && at > reader->aside_end && !is_survey(reader);
}

/* A dot that belongs to its word also ends the sentence only before a word that often starts one.
 */
static void weigh_own_dot(prose_reader *reader, const uint8_t *after) {
    reader->is_ending = may_end_at(reader, after) &&
                        lms_sequel_at(reader->rules, after, reader->end).kind == LMS_USUAL_START;
}

static void weigh_stop(prose_reader *reader, const lms_piece *stop) {
    const uint8_t *after = lms_end_of(stop->text);
    if (reader->is_ending || !may_end_at(reader, after)) return;
    lms_sequel sequel = lms_sequel_at(reader->rules, after, reader->end);
    /* The stops of other scripts have no second use, and some need no space. */
    if (sequel.kind == LMS_MORE_PUNCTUATION || (!sequel.is_apart && stop->first.code < 0x80))
        return;
    /* Inside a quotation, an ellipsis stands for words that were left out. */
    if (stop->kind == LMS_ELLIPSIS && reader->is_in_double_quotes && !sequel.is_quoted) return;
    if (sequel.kind == LMS_SMALL_WORD && stop->first.code < 0x80) {
        reader->is_ending = reader->started_small && !sequel.is_quoted && stop->kind == LMS_SIGN;
    } else {
        reader->is_ending = stop->kind == LMS_SIGN || sequel.kind != LMS_NOTHING;
    }
}

/* Greek asks a question with a semicolon, and Hindi's stop is often typed as a bar. */
static bool is_stop(const prose_reader *reader, const lms_piece *piece) {
    uint32_t before = reader->last_initial;
    return piece->first.kind == LMS_STOP || (piece->first.code == ';' && before - 0x370 < 0x90) ||
           (piece->first.code == '|' && before - 0x900 < 0x100);
}

/* Where the capitals from here reach a stop, or null if any other letter comes first. */
static const uint8_t *end_of_shout(const prose_reader *reader, const uint8_t *at) {
    for (lms_character next;; at += next.size) {
        next = lms_character_at(reader->rules, at, reader->end);
        if (next.kind <= LMS_SMALL || next.kind == LMS_UNSPACED) return NULL;
        if (!next.size || next.code == '\n' || next.kind == LMS_STOP) return at;
    }
}

static lms_capitals judge_capitals(prose_reader *reader, const lms_piece *word) {
    if (reader->shout_end && reader->shout_end <= word->text.data) {
        reader->shout_end = end_of_shout(reader, word->text.data);
    }
    if (word->first.kind != LMS_CAPITAL || word->kind != LMS_WORD) return LMS_AS_MEANT;
    if (reader->shout_end) return LMS_ALL_CAPITALS_OWED;
    return reader->owes_capital ? LMS_FIRST_CAPITAL_OWED : LMS_AS_MEANT;
}

static void note_word(prose_reader *reader, const lms_piece *word) {
    if (!reader->has_word) reader->started_small = word->first.kind == LMS_SMALL;
    if (word->first.kind != LMS_DIGIT) reader->last_initial = word->first.code;
    reader->has_word = true;
    reader->owes_capital = false;
}

static bool is_before_dot(const prose_reader *reader, const uint8_t *at) {
    return at < reader->end && *at == '.' && !(reader->end - at > 1 && at[1] == '.');
}

/* Where numbers are written out and have a decimal comma, spaces part their thousands. */
static void join_thousands(const prose_reader *reader, lms_piece *number) {
    if (number->text.size > 3 || !lms_listed(reader->rules, LMS_NUMBERS, lms_text(","), NULL))
        return;
    for (const uint8_t *at = lms_end_of(number->text); reader->end - at > 3 && *at == ' ';) {
        lms_piece group = lms_piece_at(reader->rules, at, reader->end, false);
        size_t digits = 0;
        while (digits < group.text.size && lms_is_digit(group.text.data[digits])) digits++;
        if (digits != 3 || group.text.data != at + 1 || !lms_is_digit(at[-1])) return;
        at = lms_end_of(group.text);
        number->text = lms_between(number->text.data, at);
    }
}

static void read_word(prose_reader *reader, lms_piece *word) {
    const lms_rules *rules = reader->rules;
    if (word->first.kind == LMS_DIGIT) join_thousands(reader, word);
    const uint8_t *after = lms_end_of(word->text);
    uint8_t next = after < reader->end ? *after : 0;
    bool is_first = !reader->has_word;
    bool keeps_dot = false;
    if (is_before_dot(reader, after)) {
        keeps_dot = is_survey(reader) || lms_keeps_dot(rules, word, reader->end, is_first);
        word->text.size += keeps_dot;
    } else if (next == '\'') {
        lms_bytes elided = {word->text.data, word->text.size + 1};
        if (is_survey(reader) || lms_lists_word(rules, LMS_ELISIONS, elided)) word->text = elided;
    }
    put_piece(reader, word, judge_capitals(reader, word));
    if (keeps_dot && is_first && word->first.kind == LMS_DIGIT) return;
    note_word(reader, word);
    if (keeps_dot && !is_first) weigh_own_dot(reader, after + 1);
}

/* Make one word of an apostrophe and what follows it, as in 'tis, if the corpus does. */
static void join_elision(const prose_reader *reader, lms_piece *piece) {
    lms_piece word = lms_piece_at(reader->rules, lms_end_of(piece->text), reader->end, false);
    if (word.kind != LMS_WORD || word.follows_space) return;
    word.text = lms_between(piece->text.data, lms_end_of(word.text));
    word.follows_space = piece->follows_space;
    bool is_decade =
        word.first.kind == LMS_DIGIT && word.text.size == 4 && word.text.data[3] == 's';
    if (is_survey(reader) || is_decade || lms_lists_word(reader->rules, LMS_ELISIONS, word.text))
        *piece = word;
}

/* The spaces around a quote tell, and if they do not, quotes take turns. */
static bool is_closing_quote(const prose_reader *reader, const lms_piece *quote) {
    uint8_t next = lms_character_at(reader->rules, lms_end_of(quote->text), reader->end).kind;
    bool ends_word = next == LMS_SPACE || (next >= LMS_CLOSER && next <= LMS_STOP);
    if (quote->follows_space != ends_word) return ends_word;
    return quote->kind == LMS_QUOTE ? reader->is_in_double_quotes : reader->is_in_single_quotes;
}

/* Whether a single quote after a word is its apostrophe, as in the boys' room. Speech in single
 * quotes closes after a mark, and not between two words. */
static bool is_possessive(const prose_reader *reader, const lms_piece *quote) {
    if (quote->kind != LMS_APOSTROPHE || reader->previous.kind != LMS_WORD) return false;
    if (!reader->is_in_single_quotes) return true;
    return reader->quotes_speech && quote->text.data[-1] == 's' &&
           lms_sequel_at(reader->rules, lms_end_of(quote->text), reader->end).kind ==
               LMS_SMALL_WORD;
}

static void read_quote(prose_reader *reader, lms_piece *quote) {
    bool is_closing = is_closing_quote(reader, quote);
    if (!is_closing || !is_possessive(reader, quote)) {
        bool is_double = quote->kind == LMS_QUOTE;
        *(is_double ? &reader->is_in_double_quotes : &reader->is_in_single_quotes) = !is_closing;
        quote->kind = LMS_QUOTE;
    }
    if (!is_closing) {
        reader->owes_capital |= reader->previous.first.kind == LMS_COMMA;
        reader->quotes_speech = reader->owes_capital;
    }
    put_piece(reader, quote, LMS_AS_MEANT);
}

static void note_aside(prose_reader *reader, const uint8_t *at) {
    const uint8_t *last = reader->end - at > LONGEST_ASIDE ? at + LONGEST_ASIDE : reader->end;
    for (lms_character next; at < last && *at != '\n'; at += next.size) {
        next = lms_character_at(reader->rules, at, reader->end);
        if (next.kind == LMS_CLOSER) reader->aside_end = at;
        if (next.kind == LMS_CLOSER || next.kind == LMS_OPENER) return;
    }
}

static bool read_replacement(prose_reader *reader, lms_piece *piece) {
    lms_bytes replacement;
    const uint8_t *past = lms_find_replacement(reader->rules, piece, reader->end, &replacement);
    if (!past) return false;
    bool is_first = !reader->has_word;
    /* An abbreviation that is given without its dot takes that along. */
    past += past == lms_end_of(piece->text) && is_before_dot(reader, past) &&
            lms_keeps_dot(reader->rules, piece, reader->end, is_first);
    piece->text = lms_between(piece->text.data, past);
    reader->writer.span =
        (lms_span){(size_t)(piece->text.data - reader->start), (size_t)(past - reader->start)};
    lms_write_phrase(&reader->writer, replacement);
    if (replacement.size) note_word(reader, piece);
    if (past[-1] == '.' && !is_first) weigh_own_dot(reader, past);
    return true;
}

/* Whether a piece after a sentence's stop is still part of that sentence. */
static bool trails_stop(const prose_reader *reader, const lms_piece *piece) {
    if (piece->kind == LMS_QUOTE || piece->kind == LMS_APOSTROPHE) {
        return is_closing_quote(reader, piece);
    }
    if (piece->kind == LMS_MARKER) return !lms_same(piece->text, lms_text("<unk>"));
    if (piece->kind == LMS_ELLIPSIS || piece->first.kind == LMS_PUNCTUATION) {
        return !piece->follows_space;
    }
    return piece->first.kind == LMS_STOP || piece->first.kind == LMS_CLOSER ||
           piece->first.kind == LMS_PICTURE;
}

static void read_piece(prose_reader *reader, lms_piece *piece) {
    if (piece->kind == LMS_APOSTROPHE) join_elision(reader, piece);
    if (reader->is_ending && !trails_stop(reader, piece)) end_sentence(reader);
    if (lms_has_section(reader->rules, LMS_REPLACEMENTS) && piece->kind != LMS_MARKER &&
        read_replacement(reader, piece)) {
        return;
    }
    if (piece->kind == LMS_WORD || piece->kind == LMS_ADDRESS) {
        read_word(reader, piece);
    } else if (piece->kind == LMS_QUOTE || piece->kind == LMS_APOSTROPHE) {
        read_quote(reader, piece);
    } else {
        put_piece(reader, piece, LMS_AS_MEANT);
        if (is_stop(reader, piece)) {
            weigh_stop(reader, piece);
        } else if (piece->first.kind == LMS_OPENER && reader->has_word) {
            note_aside(reader, lms_end_of(piece->text));
        } else if (piece->kind == LMS_MARKER && lms_same(piece->text, lms_text("<unk>"))) {
            note_word(reader, piece);
        } else if (piece->kind == LMS_MARKER) {
            begin_sentence(reader);
        }
    }
}

static void read_lines(lms_prose_job *job, lms_bytes text) {
    prose_reader reader = {.rules = job->rules, .start = text.data, .end = lms_end_of(text)};
    reader.writer.job = job;
    reader.aside_end = text.data;
    reader.previous.kind = LMS_LINE_END;
    reader.previous.text.data = text.data;
    begin_sentence(&reader);
    for (;;) {
        bool starts_line = reader.previous.kind == LMS_LINE_END;
        lms_piece piece =
            lms_piece_at(job->rules, lms_end_of(reader.previous.text), reader.end, starts_line);
        if (piece.kind > LMS_LINE_END) {
            read_piece(&reader, &piece);
        } else if (piece.kind == LMS_LINE_END) {
            if (starts_line && job->purpose != LMS_FOR_QUERY) lms_write_byte(job->out, '\n');
            end_sentence(&reader);
            reader.is_in_double_quotes = reader.is_in_single_quotes = false;
        } else {
            if (reader.is_ending && piece.follows_space) end_sentence(&reader);
            /* To a model of characters, a last space is a token. */
            if (reader.writer.has_tokens && piece.follows_space) lms_write_byte(job->out, ' ');
            return;
        }
        reader.previous = piece;
    }
}

void lms_split_prose(lms_prose_job *job, lms_bytes text) {
    enum { NORMAL, UNIFIED, NORMAL_SHIFTS, UNIFIED_SHIFTS, BUFFER_COUNT };
    lms_buffer steps[BUFFER_COUNT];
    lms_buffer *spans = job->spans;
    for (int i = 0; i < BUFFER_COUNT; i++) lms_buffer_open(&steps[i], &job->rules->allocator);
    lms_buffer_reserve(&steps[NORMAL], text.size);
    lms_normalize(job->rules, text, &steps[NORMAL], spans ? &steps[NORMAL_SHIFTS] : NULL);
    lms_buffer_reserve(&steps[UNIFIED], text.size);
    lms_unify_forms(job->rules, lms_written(&steps[NORMAL]), &steps[UNIFIED],
                    spans ? &steps[UNIFIED_SHIFTS] : NULL);
    lms_buffer_reserve(job->out, text.size + text.size / 8);
    read_lines(job, lms_written(&steps[UNIFIED]));
    for (size_t i = 0; spans && i < lms_span_count(spans); i++) {
        lms_span span = lms_span_at(spans, i);
        for (int shifts = UNIFIED_SHIFTS; shifts >= NORMAL_SHIFTS; shifts--) {
            span.begin = lms_unshifted(&steps[shifts], span.begin);
            span.end = lms_unshifted(&steps[shifts], span.end);
        }
        memcpy(spans->data + i * sizeof span, &span, sizeof span);
    }
    for (int i = 0; i < BUFFER_COUNT; i++) lms_buffer_close_into(&steps[i], job->out);
}
