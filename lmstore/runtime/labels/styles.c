/* Understand a recogniser's labels: which is the blank, and what text each of the others writes. */
#include "labels/labels.h"

#define PIECE_MARK "\xE2\x96\x81"
#define GPT_SPACE "\xC4\xA0"
#define GPT_NUL "\xC4\x80"
#define GPT_NEWLINE "\xC4\x8A"
#define LATIN_BYTE_128 "\xC2\x80"

bool lms_is_bracketed(lms_bytes name) {
    if (name.size < 3) return false;
    uint8_t last = name.data[name.size - 1];
    return (name.data[0] == '<' && last == '>') || (name.data[0] == '[' && last == ']');
}

/* Whether the label is this lower-case name, in either case and either kind of brackets. */
static bool is_named(lms_bytes label, const char *name) {
    if (!lms_is_bracketed(label) || label.size != strlen(name) + 2) return false;
    for (size_t i = 0; name[i]; i++) {
        if (lms_lower_case(label.data[i + 1]) != (uint8_t)name[i]) return false;
    }
    return true;
}

static bool is_space_label(lms_bytes label) {
    return is_named(label, "space") || is_named(label, "sp") || is_named(label, "spc");
}

int lms_named_byte(lms_bytes name) {
    int value = 0;
    if (name.size != 6 || !lms_starts_with(name, "<0x") || name.data[5] != '>') return -1;
    for (size_t i = 3; i < 5; i++) {
        int digit = name.data[i] | 32;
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

static ctc_style style_of(const char *const *labels, size_t count, size_t blank) {
    bool spaces = false;
    bool marks = false;
    bool hashes = false;
    bool ats = false;
    bool latin_bytes = false;
    unsigned gpt_signs = 0;
    for (size_t i = 0; i < count; i++) {
        lms_bytes label = lms_text(i == blank ? "" : labels[i]);
        spaces |= lms_starts_with(label, " ") || is_space_label(label);
        marks |= lms_starts_with(label, PIECE_MARK);
        hashes |= label.size > 2 && lms_starts_with(label, "##");
        ats |= label.size > 2 && lms_ends_with(label, "@@");
        latin_bytes |= lms_same(label, lms_text(LATIN_BYTE_128));
        /* Each of these alone is also a letter of some language. */
        if (lms_starts_with(label, GPT_SPACE)) gpt_signs |= label.size > 2 ? 7 : 1;
        if (lms_same(label, lms_text(GPT_NUL))) gpt_signs |= 2;
        if (lms_same(label, lms_text(GPT_NEWLINE))) gpt_signs |= 4;
    }
    if (marks) return (ctc_style){PIECE_MARK, CTC_PLAIN, CTC_TEXT};
    if (gpt_signs == 7 && !spaces) return (ctc_style){GPT_SPACE, CTC_PLAIN, CTC_GPT_BYTES};
    if (spaces)
        return (ctc_style){" ", CTC_PLAIN,
                           latin_bytes && count <= 257 ? CTC_LATIN_BYTES : CTC_TEXT};
    if (hashes || ats)
        return (ctc_style){" ", hashes ? CTC_HASHES_GO_BACK : CTC_ATS_GO_ON, CTC_TEXT};
    return (ctc_style){"|", CTC_PLAIN, CTC_TEXT};
}

/* The byte that a character of a label stands for, or -1. GPT-2 moves those that do not print. */
static int coded_byte(uint32_t character, ctc_style style) {
    if (style.coding == CTC_TEXT) return -1;
    if (character < 256) return (int)character;
    uint32_t moved = character - 256;
    if (style.coding != CTC_GPT_BYTES || moved > 67) return -1;
    return (int)(moved <= ' ' ? moved : moved == 67 ? 173 : moved + 94);
}

static bool is_white(uint32_t character) {
    return character <= ' ' || character == 0xA0 || character == 0x3000;
}

void lms_write_plain_label(const char *label, ctc_style style, lms_buffer *out) {
    lms_bytes rest = lms_text(label);
    int byte = lms_named_byte(rest);
    if (byte >= 0 || is_space_label(rest)) {
        lms_write_byte(out, byte > ' ' ? (uint8_t)byte : ' ');
        return;
    }
    if (lms_is_bracketed(rest) || !rest.size) return;
    bool ends_word = style.joint == CTC_ATS_GO_ON;
    if (ends_word && rest.size > 2 && lms_ends_with(rest, "@@")) {
        rest.size -= 2;
        ends_word = false;
    } else if (style.joint == CTC_HASHES_GO_BACK && rest.size > 2 && lms_starts_with(rest, "##")) {
        rest = (lms_bytes){rest.data + 2, rest.size - 2};
    } else if (style.joint == CTC_HASHES_GO_BACK) {
        lms_write_byte(out, ' ');
    }
    while (rest.size) {
        bool is_edge = lms_starts_with(rest, style.space);
        uint32_t character = lms_utf8_take(&rest);
        byte = coded_byte(character, style);
        if (is_edge || (byte < 0 ? is_white(character) : byte <= ' ')) byte = ' ';
        if (byte < 0) lms_write_characters(out, &character, 1);
        if (byte >= 0) lms_write_byte(out, (uint8_t)byte);
    }
    if (ends_word) lms_write_byte(out, ' ');
}

static bool write_texts(lms_ctc *decoder, const char *const *labels, size_t blank) {
    const lms_allocator *allocator = &decoder->model->allocator;
    lms_buffer texts;
    lms_buffer_open(&texts, allocator);
    for (size_t i = 0; i <= decoder->label_count; i++) {
        size_t start = texts.size;
        if (i == decoder->label_count) {
            lms_write_byte(&texts, ' ');
        } else if (i != blank) {
            lms_write_plain_label(labels[i], decoder->style, &texts);
        }
        decoder->labels[i].text.size = texts.size - start;
    }
    const uint8_t *kept = decoder->label_texts = lms_buffer_keep(&texts);
    for (size_t i = 0; kept && i <= decoder->label_count; kept += decoder->labels[i++].text.size) {
        decoder->labels[i].text.data = kept;
    }
    return kept != NULL;
}

/* Note what the labels are like, all together. */
static bool survey_labels(lms_ctc *decoder) {
    size_t unspaced = 0;
    bool has_capital = false;
    bool has_small = false;
    for (uint32_t i = 0; i < decoder->label_count; i++) {
        ctc_label *label = &decoder->labels[i];
        label->is_silent = !label->text.size;
        label->is_gap = lms_same(label->text, lms_text(" "));
        if (label->is_silent &&
            !LMS_APPEND(&decoder->model->allocator, decoder->silent_labels, i)) {
            return false;
        }
        uint32_t character = 0;
        for (lms_bytes rest = label->text; rest.size;) {
            character = lms_utf8_take(&rest);
            bool is_capital = lms_lower_case(character) != character;
            has_capital |= is_capital;
            has_small |= !has_small && !is_capital && lms_other_case(character) != character;
            decoder->has_edges |= character == ' ';
            decoder->has_byte_labels |= lms_is_stray_byte(character);
            decoder->decomposes |= lms_is_combining(character);
        }
        unspaced += lms_is_unspaced(character);
    }
    decoder->labels[decoder->label_count].is_gap = true;
    decoder->has_both_cases = has_capital && has_small;
    decoder->info.is_unspaced = !decoder->has_edges || 2 * unspaced > decoder->label_count;
    return true;
}

bool lms_read_labels(lms_ctc *decoder, const char *const *labels, size_t blank,
                     lms_outcome *outcome) {
    size_t count = decoder->label_count;
    if (blank == LMS_FIND_BLANK) blank = find_blank(labels, count);
    if (blank >= count) return lms_fail(outcome, LMS_ERROR_ARGUMENT, "no label", "is the blank");
    decoder->info.blank = (uint32_t)blank;
    decoder->style = style_of(labels, count, blank);
    uint64_t size = ((uint64_t)count + 1) * sizeof *decoder->labels;
    decoder->labels = lms_allocate_zeroed(&decoder->model->allocator, size);
    if (!decoder->labels || !write_texts(decoder, labels, blank) || !survey_labels(decoder)) {
        return false;
    }
    return decoder->silent_labels.count < count ||
           lms_fail(outcome, LMS_ERROR_ARGUMENT, "no label", "spells anything");
}
