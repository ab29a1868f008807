/* Replace characters by a table's maps, and trace places in the result back to the text. */
#include "text/characters.h"

#define EACH_BYTE(byte) (0x0101010101010101U * (byte))

/* Whether none of eight bytes is a control character, a backtick or outside ASCII. */
LMS_HOT bool are_ordinary(uint64_t eight) {
    uint64_t flagged = eight | (eight - EACH_BYTE(' ')) | ((eight ^ EACH_BYTE('`')) - EACH_BYTE(1));
    return !(flagged & EACH_BYTE(0x80));
}

void lms_unify_forms(const lms_rules *rules, lms_bytes text, lms_buffer *out, lms_buffer *shifts) {
    const uint8_t *end = text.data + text.size;
    const uint8_t *unwritten = text.data;
    for (const uint8_t *at = text.data; at < end;) {
        while (end - at > 8 && are_ordinary(lms_load64(at))) at += 8;
        while (end - at > 1 && *at >= ' ' && *at < 0x80 && *at != '`') at++;
        uint32_t form[LMS_MOST_MAPPED];
        lms_bytes rest = lms_between(at, end);
        int count = lms_mapped(rules, LMS_FORMS, lms_utf8_take(&rest), form);
        if (count >= 0) {
            lms_write(out, lms_between(unwritten, at));
            lms_write_characters(out, form, (size_t)count);
            unwritten = rest.data;
            if (shifts) lms_write_span(shifts, (lms_span){text.size - rest.size, out->size});
        }
        at = rest.data;
    }
    lms_write(out, lms_between(unwritten, end));
}

size_t lms_unshifted(const lms_buffer *shifts, size_t place) {
    size_t count = lms_span_count(shifts);
    size_t passed = 0;
    for (size_t high = count; passed < high;) {
        size_t middle = passed + (high - passed) / 2;
        if (lms_span_at(shifts, middle).end <= place) {
            passed = middle + 1;
        } else {
            high = middle;
        }
    }
    lms_span last = passed ? lms_span_at(shifts, passed - 1) : (lms_span){0, 0};
    size_t origin = last.begin + (place - last.end);
    return passed < count ? LMS_MIN(origin, lms_span_at(shifts, passed).begin) : origin;
}

/* A character that the labels lack stays as it is, and so does a mark such as <unk> or <pad>. */
static void write_in_labels(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    for (bool is_in_mark = false; text.size;) {
        uint32_t spelling[LMS_MOST_MAPPED];
        uint32_t code = lms_utf8_take(&text);
        is_in_mark = code == '<' || (is_in_mark && code != '>' && code > ' ');
        int count = is_in_mark ? -1 : lms_mapped(rules, LMS_SPELLINGS, code, spelling);
        lms_write_characters(out, count < 0 ? &code : spelling, count < 0 ? 1 : (size_t)count);
    }
}

void lms_write_rewritten(const lms_rules *rules, lms_bytes text, lms_buffer *out) {
    enum { NORMAL, UNIFIED, LOWER, STEP_COUNT };
    lms_buffer steps[STEP_COUNT];
    for (int i = 0; i < STEP_COUNT; i++) lms_buffer_open(&steps[i], &rules->allocator);
    if (rules->settings & LMS_NORMALIZES) {
        lms_normalize(rules, text, &steps[NORMAL], NULL);
        text = lms_written(&steps[NORMAL]);
    }
    if (rules->settings & LMS_PROSE) {
        lms_unify_forms(rules, text, &steps[UNIFIED], NULL);
        text = lms_written(&steps[UNIFIED]);
    }
    if (rules->settings & LMS_LOWERS) {
        lms_write_lower(rules, text, &steps[LOWER]);
        text = lms_written(&steps[LOWER]);
    }
    if (rules->settings & LMS_SPELLS) {
        write_in_labels(rules, text, out);
    } else {
        lms_write(out, text);
    }
    for (int i = 0; i < STEP_COUNT; i++) lms_buffer_close_into(&steps[i], out);
}
