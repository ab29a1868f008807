/* Understand a recogniser's labels: which is the blank, and where words start and end. */
#include "ctc/ctc.h"
#include "model/rules.h"

#include <math.h>
#include <stdlib.h>

#define PIECE_MARK "\xE2\x96\x81"
#define GPT_SPACE "\xC4\xA0"

/* How the labels mark the edges of words. */
typedef struct label_style {
    const char *space;       /* stands for a space wherever it is in a label */
    bool marks_continuation; /* "##" starts a piece that goes on, and any other starts a word */
} label_style;

static bool starts_with(lms_bytes text, const char *start) {
    size_t length = strlen(start);
    return text.size >= length && !memcmp(text.data, start, length);
}

static bool is_bracketed(lms_bytes label) {
    if (label.size < 3) return false;
    uint8_t last = label.data[label.size - 1];
    return (label.data[0] == '<' && last == '>') || (label.data[0] == '[' && last == ']');
}

/* Whether the label is this lower-case name, in either case and either kind of brackets. */
static bool is_named(lms_bytes label, const char *name) {
    if (!is_bracketed(label) || label.size != strlen(name) + 2) return false;
    for (size_t i = 0; name[i]; i++) {
        if (lms_lower_case(label.data[i + 1]) != (uint8_t)name[i]) return false;
    }
    return true;
}

static bool is_space_label(lms_bytes label) {
    return is_named(label, "space") || is_named(label, "sp") || is_named(label, "spc");
}

/* The value of a label such as <0xE9>, or -1. */
static int byte_of_label(lms_bytes label) {
    int value = 0;
    if (label.size != 6 || !starts_with(label, "<0x") || label.data[5] != '>') return -1;
    for (size_t i = 3; i < 5; i++) {
        int digit = label.data[i] | 32;
        if (!(digit >= '0' && digit <= '9') && !(digit >= 'a' && digit <= 'f')) return -1;
        value = 16 * value + (digit <= '9' ? digit - '0' : digit - 'a' + 10);
    }
    return value;
}

static size_t find_blank(const char *const *labels, size_t count) {
    static const char *const names[] = {"blank", "blk", "ctc", "ctc_blank", "pad", "eps", "b"};
    for (size_t i = 0; i < count; i++) {
        if (!labels[i][0]) return i;
    }
    for (size_t name = 0; name < sizeof names / sizeof *names; name++) {
        for (size_t i = 0; i < count; i++) {
            if (is_named(lms_text(labels[i]), names[name])) return i;
        }
    }
    return count;
}

static label_style style_of(const char *const *labels, size_t count, size_t blank) {
    bool spaces = false;
    bool marks = false;
    bool gpt_spaces = false;
    bool continuations = false;
    for (size_t i = 0; i < count; i++) {
        lms_bytes label = lms_text(i == blank ? "" : labels[i]);
        spaces |= starts_with(label, " ") || is_space_label(label);
        marks |= starts_with(label, PIECE_MARK);
        gpt_spaces |= label.size > 2 && starts_with(label, GPT_SPACE);
        continuations |= label.size > 2 && starts_with(label, "##");
    }
    if (marks || gpt_spaces) return (label_style){marks ? PIECE_MARK : GPT_SPACE, false};
    return (label_style){spaces || continuations ? " " : "|", continuations && !spaces};
}

/* Write a label with spaces for its marks. It takes up to twice its bytes, and two more. */
static lms_bytes plain_label(const char *given, label_style style, bool lowercase, uint8_t *out) {
    lms_bytes rest = lms_text(given);
    size_t size = 0;
    int byte = byte_of_label(rest);
    if (byte >= 0 || is_space_label(rest)) {
        out[0] = byte > ' ' ? (uint8_t)byte : ' ';
        return (lms_bytes){out, 1};
    }
    if (is_bracketed(rest) || !rest.size) return (lms_bytes){out, 0};
    if (style.marks_continuation && rest.size > 2 && starts_with(rest, "##")) {
        rest = (lms_bytes){rest.data + 2, rest.size - 2};
    } else if (style.marks_continuation) {
        out[size++] = ' ';
    }
    while (rest.size) {
        bool is_edge = starts_with(rest, style.space) || rest.data[0] <= ' ';
        uint32_t character = lms_utf8_take(&rest);
        if (lowercase) character = lms_lower_case(character);
        size += lms_utf8_put(is_edge ? ' ' : character, out + size);
    }
    return (lms_bytes){out, size};
}

static int compare_characters(const void *left, const void *right) {
    uint32_t a = *(const uint32_t *)left;
    uint32_t b = *(const uint32_t *)right;
    return (a > b) - (a < b);
}

static bool collect_alphabet(lms_ctc *decoder) {
    for (size_t i = 0; i < decoder->label_count; i++) {
        for (lms_bytes rest = decoder->labels[i].spelling; rest.size;) {
            uint32_t character = lms_utf8_take(&rest);
            if (!LMS_APPEND(&decoder->model->allocator, decoder->alphabet, character)) return false;
        }
    }
    uint32_t *all = decoder->alphabet.items;
    size_t kept = 0;
    if (all) qsort(all, decoder->alphabet.count, sizeof *all, compare_characters);
    for (size_t i = 0; all && i < decoder->alphabet.count; i++) {
        if (!kept || all[kept - 1] != all[i]) all[kept++] = all[i];
        if (all[i] < 128) decoder->has_ascii[all[i]] = true;
    }
    decoder->alphabet.count = kept;
    return true;
}

static bool has_space(lms_bytes text) { return text.size && memchr(text.data, ' ', text.size); }

/* Each string has room for a space after it. */
static void end_word_after(lms_bytes *text) { ((uint8_t *)text->data)[text->size++] = ' '; }

/* A model of pieces has labels that no model of words would have, and few words that are none. */
static bool choose_unit(lms_ctc *decoder, const char *const *labels, label_style style,
                        lms_outcome *outcome) {
    const lms_model *model = decoder->model;
    size_t known = 0;
    size_t unknown = 0;
    bool has_marks = false;
    decoder->info.unit = model->info.characters ? LMS_CTC_CHARACTERS : LMS_CTC_WORDS;
    if (model->info.characters) return true;
    for (size_t i = 0; i < decoder->label_count; i++) {
        ctc_label *label = &decoder->labels[i];
        lms_bytes given = lms_text(labels[i]);
        if (label->is_silent) continue;
        label->token = lms_word_id(model, labels[i], given.size);
        known += label->token != LMS_UNK;
        unknown += label->token == LMS_UNK;
        has_marks |= label->token != LMS_UNK && given.size > 2 &&
                     starts_with(given, style.marks_continuation ? "##" : style.space);
    }
    if (2 * known >= model->info.vocabulary_size - 3 && (has_marks || model->info.tokenizer)) {
        decoder->info.unit = LMS_CTC_LABELS;
        decoder->unknown_share = -logf((float)LMS_MAX(unknown, 1));
    } else if (model->info.tokenizer) {
        return lms_fail(outcome, LMS_ERROR_ARGUMENT, "the labels",
                        "are not the pieces of the model's tokenizer; use a model of those pieces, "
                        "or of words");
    }
    return true;
}

/* Apply the model's table to a label. One that it would make far longer spells no word anyway. */
static bool respell_by_table(const lms_model *model, ctc_label *label, size_t room) {
    lms_buffer spelling;
    lms_buffer_open(&spelling, &model->allocator);
    lms_write_rewritten(model->rules, label->text, &spelling);
    if (spelling.size && spelling.size <= room) {
        memcpy((uint8_t *)label->spelling.data, spelling.data, spelling.size);
        label->spelling.size = spelling.size;
    }
    return lms_buffer_close(&spelling);
}

bool lms_ctc_read_labels(lms_ctc *decoder, const char *const *labels, const char *const *spellings,
                         size_t blank, lms_outcome *outcome) {
    const lms_allocator *allocator = &decoder->model->allocator;
    size_t count = decoder->label_count;
    bool lowercase = !spellings && decoder->model->info.lowercase;
    bool uses_table = !spellings && decoder->model->rules;
    uint64_t room = 0;
    if (!spellings) spellings = labels;
    for (size_t i = 0; i < count; i++) {
        if (!labels[i] || !spellings[i]) {
            return lms_fail(outcome, LMS_ERROR_ARGUMENT, "a label", "is null");
        }
        room += 2 * ((uint64_t)strlen(labels[i]) + strlen(spellings[i])) + 4;
    }
    if (blank == LMS_FIND_BLANK) blank = find_blank(labels, count);
    if (blank >= count) return lms_fail(outcome, LMS_ERROR_ARGUMENT, "no label", "is the blank");
    decoder->labels = lms_allocate_zeroed(allocator, (uint64_t)count * sizeof *decoder->labels);
    uint8_t *out = decoder->label_bytes = lms_allocate(allocator, room);
    if (!decoder->labels || !out) return lms_fail_for_memory(outcome);

    label_style style = style_of(labels, count, blank);
    decoder->info.is_unspaced = true;
    for (size_t i = 0; i < count; i++) {
        ctc_label *label = &decoder->labels[i];
        label->text = plain_label(i == blank ? "" : labels[i], style, false, out);
        out += label->text.size + 1;
        label->spelling = plain_label(label->text.size ? spellings[i] : "", style, lowercase, out);
        if (uses_table && !respell_by_table(decoder->model, label, 2 * strlen(labels[i]))) {
            return lms_fail_for_memory(outcome);
        }
        out += label->spelling.size + 1;
        label->is_silent = !label->text.size;
        label->has_edge = has_space(label->text);
        decoder->info.is_unspaced &= !label->has_edge;
        decoder->has_byte_labels |= byte_of_label(lms_text(labels[i])) >= 0x80;
    }
    for (ctc_label *label = decoder->labels; label < decoder->labels + count; label++) {
        if (!decoder->info.is_unspaced || label->is_silent) continue;
        end_word_after(&label->text);
        end_word_after(&label->spelling);
        label->has_edge = true;
    }
    if (!choose_unit(decoder, labels, style, outcome)) return false;
    if (!collect_alphabet(decoder)) return lms_fail_for_memory(outcome);
    return decoder->alphabet.count ||
           lms_fail(outcome, LMS_ERROR_ARGUMENT, "no label", "spells anything");
}

static bool can_spell(const lms_ctc *decoder, uint32_t character) {
    if (character < 128) return decoder->has_ascii[character];
    return bsearch(&character, decoder->alphabet.items, decoder->alphabet.count, sizeof character,
                   compare_characters);
}

size_t lms_ctc_respell(const lms_ctc *decoder, lms_bytes text, uint8_t *out) {
    size_t size = 0;
    while (text.size) {
        uint32_t character = lms_utf8_take(&text);
        if (!can_spell(decoder, character)) {
            uint32_t other = lms_other_case(character);
            if (can_spell(decoder, other)) {
                character = other;
            } else if (!decoder->has_byte_labels) {
                return 0;
            }
        }
        size += lms_utf8_put(character, out + size);
    }
    return size;
}
