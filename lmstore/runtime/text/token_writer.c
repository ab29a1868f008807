/* Write a piece of prose as tokens: in its right case, and as a recogniser would spell it. */
#include "text/prose.h"

#define ONE_DASH "\xE2\x80\x94"

static void start_token(lms_token_writer *writer, bool is_unspaced) {
    lms_prose_job *job = writer->job;
    bool is_parted = writer->lost_mark && !(is_unspaced && writer->is_after_unspaced);
    bool is_apart = !(job->rules->settings & LMS_KEEPS_SPACING) || writer->owes_space || is_parted;
    if (writer->has_tokens && is_apart) lms_write_byte(job->out, ' ');
    if (job->spans) {
        lms_span span = writer->span;
        size_t count = lms_span_count(job->spans);
        if (writer->has_tokens && !is_apart && count) {
            span.begin = lms_span_at(job->spans, count - 1).begin;
            job->spans->size -= sizeof span;
        }
        lms_write_span(job->spans, span);
    }
    writer->has_tokens = true;
    writer->owes_space = writer->lost_mark = false;
    writer->is_after_unspaced = is_unspaced;
}

/* It is a word of its own in every kind of model. */
static void write_marker(lms_token_writer *writer, lms_bytes marker) {
    writer->owes_space = true;
    start_token(writer, false);
    lms_write(writer->job->out, marker);
    writer->owes_space = true;
}

static void write_unspelt(lms_token_writer *writer) {
    writer->job->words++;
    writer->job->unspelt++;
    write_marker(writer, lms_text("<unk>"));
}

LMS_HOT void write_token(lms_token_writer *writer, const lms_piece *piece, lms_bytes token,
                         lms_capitals capitals) {
    lms_prose_job *job = writer->job;
    if (token.size >= LMS_MAX_WORD_BYTES) {
        write_unspelt(writer);
        return;
    }
    job->words += piece->kind <= LMS_ADDRESS;
    start_token(writer, piece->first.kind == LMS_UNSPACED);
    if (capitals == LMS_AS_MEANT ||
        job->rules->settings & (LMS_LOWERS | LMS_ONE_CASE | LMS_KEEPS_SPACING)) {
        lms_write(job->out, token);
    } else if (job->order.place_of) {
        lms_write_natural(job->rules, token, capitals, job->order, job->out);
    } else {
        if (job->purpose == LMS_FOR_TRAINING) lms_write_byte(job->out, (uint8_t)capitals);
        lms_write(job->out, token);
    }
}

/* False if the labels cannot spell all of it. */
static bool spell_in_labels(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    while (text.size) {
        uint8_t quick = text.data[0] < 0x80 ? rules->ascii_spellings[text.data[0]] : 0;
        if (quick) {
            lms_write_byte(out, quick);
            text = (lms_bytes){text.data + 1, text.size - 1};
            continue;
        }
        uint32_t spelling[LMS_MOST_MAPPED];
        int count = lms_mapped(rules, LMS_SPELLINGS, lms_utf8_take(&text), spelling);
        if (count < 0) return false;
        lms_write_characters(out, spelling, (size_t)count);
    }
    return true;
}

/* Write some text if the labels spell it, and otherwise nothing. */
static bool write_spelt(lms_token_writer *writer, const lms_piece *piece, lms_bytes text,
                        lms_capitals capitals) {
    lms_buffer spelt;
    lms_buffer_open(&spelt, &writer->job->rules->allocator);
    bool is_spelt = spell_in_labels(writer->job->rules, text, &spelt);
    if (is_spelt && spelt.size) write_token(writer, piece, lms_written(&spelt), capitals);
    lms_buffer_close_into(&spelt, writer->job->out);
    return is_spelt;
}

static void write_pieces(lms_token_writer *writer, lms_bytes phrase, bool writes_numbers);

/* NOLINTBEGIN(misc-no-recursion): a number's own words are written with no numbers. */
static bool write_in_words(lms_token_writer *writer, lms_bytes number) {
    lms_buffer words;
    lms_buffer_open(&words, &writer->job->rules->allocator);
    bool is_number = lms_write_number(writer->job->rules, number, &words);
    if (is_number) write_pieces(writer, lms_written(&words), false);
    lms_buffer_close_into(&words, writer->job->out);
    return is_number;
}

/* Where the first part of a word ends: at a hyphen or the like that is no label, and is no part of
 * a number. */
static size_t part_size(const lms_rules *rules, lms_bytes word, bool is_number) {
    for (size_t i = 0; i < word.size; i++) {
        uint8_t byte = word.data[i];
        if (byte != '-' && byte != '_' && byte != '.' && byte != ':') continue;
        bool is_in_number = i ? byte == '.' && lms_is_digit(word.data[i - 1]) : is_number;
        if (!lms_value_of(rules, LMS_SPELLINGS, byte, 0) && !is_in_number) return i;
    }
    return word.size;
}

static void write_word_in_labels(lms_token_writer *writer, const lms_piece *piece, lms_bytes word,
                                 lms_capitals capitals, bool writes_numbers) {
    if (write_spelt(writer, piece, word, capitals)) return;
    while (word.size) {
        lms_bytes part = {word.data,
                          part_size(writer->job->rules, word, piece->first.kind == LMS_DIGIT)};
        size_t taken = LMS_MIN(part.size + 1, word.size);
        word = (lms_bytes){word.data + taken, word.size - taken};
        if (!part.size) continue;
        if (!(writes_numbers && write_in_words(writer, part))) {
            /* A number's own dot is as silent as any other. */
            part.size -= part.size > 1 && part.data[part.size - 1] == '.';
            if (!write_spelt(writer, piece, part, capitals)) write_unspelt(writer);
        }
        writer->lost_mark = true;
        if (capitals == LMS_FIRST_CAPITAL_OWED) capitals = LMS_AS_MEANT;
    }
}

static void write_in_labels_of(lms_token_writer *writer, const lms_piece *piece, lms_bytes text,
                               lms_capitals capitals, bool writes_numbers) {
    if (piece->kind == LMS_WORD) {
        write_word_in_labels(writer, piece, text, capitals, writes_numbers);
    } else if (piece->kind == LMS_APOSTROPHE || !write_spelt(writer, piece, text, capitals)) {
        /* What would be read aloud is a word that the labels lack. The rest is silent. */
        if (piece->kind == LMS_ADDRESS || piece->first.kind == LMS_SYMBOL) write_unspelt(writer);
        writer->lost_mark = true;
    }
}

static inline void write_any_piece(lms_token_writer *writer, const lms_piece *piece,
                                   lms_capitals capitals, bool writes_numbers) {
    const lms_rules *rules = writer->job->rules;
    lms_bytes text = piece->text;
    writer->owes_space |= piece->follows_space;
    if (piece->kind == LMS_MARKER) {
        write_marker(writer, text);
        return;
    }
    if (piece->kind == LMS_ELLIPSIS) text = lms_text("...");
    if (piece->kind == LMS_DASH) text = lms_text(ONE_DASH);
    if (piece->kind == LMS_QUOTE) text = lms_text("\"");
    if (!(rules->settings & (LMS_LOWERS | LMS_SPELLS))) {
        write_token(writer, piece, text, capitals);
        return;
    }
    lms_buffer lower;
    lms_buffer_open(&lower, &rules->allocator);
    if (rules->settings & LMS_LOWERS) {
        lms_write_lower(rules, text, &lower);
        text = lms_written(&lower);
    }
    if (rules->settings & LMS_SPELLS) {
        write_in_labels_of(writer, piece, text, capitals, writes_numbers);
    } else {
        write_token(writer, piece, text, capitals);
    }
    lms_buffer_close_into(&lower, writer->job->out);
}

static void write_pieces(lms_token_writer *writer, lms_bytes phrase, bool writes_numbers) {
    const lms_rules *rules = writer->job->rules;
    const uint8_t *end = lms_end_of(phrase);
    writer->lost_mark = true;
    for (lms_piece piece = lms_piece_at(rules, phrase.data, end, true); piece.kind > LMS_LINE_END;
         piece = lms_piece_at(rules, lms_end_of(piece.text), end, false)) {
        const uint8_t *after = lms_end_of(piece.text);
        piece.follows_space &= piece.text.data > phrase.data;
        /* No sentence ends here, so a word's dot is its own. */
        piece.text.size += piece.kind == LMS_WORD && after < end && *after == '.';
        write_any_piece(writer, &piece, LMS_AS_MEANT, writes_numbers);
    }
    writer->lost_mark = true;
}
/* NOLINTEND(misc-no-recursion) */

void lms_write_piece(lms_token_writer *writer, const lms_piece *piece, lms_capitals capitals) {
    write_any_piece(writer, piece, capitals, true);
}

void lms_write_phrase(lms_token_writer *writer, lms_bytes phrase) {
    write_pieces(writer, phrase, true);
}
