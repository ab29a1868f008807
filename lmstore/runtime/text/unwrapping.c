/* Tell the line ends of hard-wrapped text from those that end a paragraph or a sentence.
 *
 * Text is judged a window of lines at a time, so a file may mix both. A window is wrapped if the
 * lines that stop in mid-sentence do so at one margin, where the next word would not have fitted.
 */
#include "text/prose.h"

enum {
    WINDOW_LINES = 128,
    WINDOW_BYTES = 1 << 16,
    WIDEST = 200,
    NARROWEST = 20,
    FEW_LINES = 5,
    LONGEST_FIRST_WORD = 16,
    SOFT_SPACE = '\v',
    SOFT_NOTHING = 0x1F /* a table's forms leave it out */
};

typedef struct text_line {
    uint8_t *last;       /* after its last character that is no space */
    uint8_t *line_end;   /* its \n, or the text's end */
    uint16_t width;      /* in columns, up to a little over WIDEST; 0 if it is blank */
    uint8_t first_width; /* of its first word */
    bool starts_small;
    bool is_open; /* it does not end with a stop */
} text_line;

static bool ends_open(const lms_rules *rules, const uint8_t *begin, const uint8_t *end) {
    bool is_open = true;
    const uint8_t *at = end - begin > 16 ? end - 16 : begin;
    for (lms_character next; at < end; at += next.size) {
        next = lms_character_at(rules, at, end);
        if (next.kind == LMS_STOP) is_open = false;
        if (next.kind <= LMS_UNSPACED || next.kind == LMS_COMMA) is_open = true;
    }
    return is_open;
}

/* For a character's first byte, its width: East Asian ones take two columns. */
static unsigned columns_of(uint8_t byte) { return (byte & 0xC0) == 0x80 ? 0 : 1U + (byte >= 0xE3); }

static text_line measure_line(const lms_rules *rules, uint8_t *begin, uint8_t *line_end) {
    text_line line = {line_end, line_end, 0, 0, false, false};
    while (line.last > begin && line.last[-1] <= ' ') line.last--;
    size_t size = (size_t)(line.last - begin);
    size_t width = size > 4 * WIDEST ? 2 * WIDEST : 0;
    for (size_t i = 0; size <= 4 * WIDEST && i < size; i++) width += columns_of(begin[i]);
    line.width = (uint16_t)width;
    while (begin < line.last && *begin <= ' ') begin++;
    line.starts_small = lms_character_at(rules, begin, line.last).kind == LMS_SMALL;
    line.is_open = width && ends_open(rules, begin, line.last);
    for (; begin<line.last && * begin> ' ' && line.first_width < LONGEST_FIRST_WORD; begin++) {
        if ((*begin & 0xC0) != 0x80) line.first_width++;
    }
    return line;
}

/* How wide the line would be with the next one's first word. */
static unsigned reach_of(const text_line *line) { return line->width + 1U + line[1].first_width; }

static bool is_broken(const text_line *line) { return line->is_open && line[1].width; }

/* The width that three in four of the broken lines stay within. */
static unsigned usual_width(const text_line *lines, size_t count, size_t broken) {
    uint8_t tallies[WIDEST + 2] = {0};
    for (size_t i = 0; i < count; i++) {
        if (is_broken(&lines[i])) tallies[LMS_MIN(lines[i].width, WIDEST + 1)]++;
    }
    unsigned width = 0;
    for (size_t within = 0; 4 * within < 3 * broken;) within += tallies[++width];
    return width;
}

/* Whether sentences run across the lines, as they do not in a list of commands of much the same
 * length. Either some end inside a line, or each starts with a capital after the last one's stop.
 */
static bool has_running_sentences(const lms_rules *rules, const uint8_t *at, const text_line *lines,
                                  size_t count, size_t broken) {
    size_t inner_stops = 0;
    bool has_stop = false;
    bool starts_small = lines[0].starts_small;
    size_t going_on = 0;
    for (const text_line *line = lines; line <= lines + count; at = line++->line_end + 1) {
        for (lms_character next; at < line->last; at += next.size) {
            next = lms_character_at(rules, at, line->last);
            has_stop |= next.kind == LMS_STOP;
            inner_stops += next.kind == LMS_STOP && line->last - at > 4;
        }
        if (line == lines + count || 8 * inner_stops > broken) break;
        starts_small |= !is_broken(line) && line[1].starts_small;
        going_on += is_broken(line) && line[1].starts_small;
    }
    return 8 * inner_stops > broken || (has_stop && !starts_small && 2 * going_on >= broken);
}

/* The window's margin, or 0 if it is not wrapped. With little evidence, the last verdict stands. */
static unsigned judge_window(const lms_rules *rules, const uint8_t *begin, const text_line *lines,
                             size_t count, unsigned last_width) {
    size_t broken = 0;
    size_t going_on = 0;
    for (size_t i = 0; i < count; i++) {
        broken += is_broken(&lines[i]);
        going_on += is_broken(&lines[i]) && lines[i + 1].starts_small;
    }
    bool is_doubtful = broken < FEW_LINES;
    unsigned width = is_doubtful && last_width ? last_width : usual_width(lines, count, broken);
    size_t full = 0;
    size_t overlong = 0;
    for (size_t i = 0; i < count; i++) {
        bool is_overlong = lines[i].width > width + width / 8 + 4;
        overlong += is_overlong;
        full += is_broken(&lines[i]) && !is_overlong && 20 * reach_of(&lines[i]) >= 19 * width;
    }
    if (width > WIDEST || 8 * overlong > count) return 0;
    if (is_doubtful && last_width) return width;
    unsigned least = !is_doubtful ? NARROWEST : going_on == broken ? NARROWEST / 2 : 2 * NARROWEST;
    bool is_wrapped = width >= least && 10 * full >= (is_doubtful ? 5U : 7U) * broken &&
                      has_running_sentences(rules, begin, lines, count, broken);
    return is_wrapped ? width : 0;
}

static void soften(const text_line *line) {
    uint8_t *last = line->last;
    bool has_hyphen =
        line->width > 2 && line[1].width &&
        ((last[-1] == '-' && last[-2] > '-') || (last[-2] == 0xC2 && last[-1] == 0xAD));
    memset(last, has_hyphen ? SOFT_NOTHING : SOFT_SPACE, (size_t)(line->line_end + 1 - last));
}

static void unwrap_window(const text_line *lines, size_t count, unsigned width) {
    for (const text_line *line = lines; width && line < lines + count; line++) {
        /* One empty line then parts paragraphs, and it takes two to end a document. */
        bool is_soft = !line[1].width || 5 * reach_of(line) >= 4 * width ||
                       (line->is_open && line[1].starts_small);
        if (line->width && is_soft) soften(line);
    }
}

size_t lms_unwrap(const lms_rules *rules, uint8_t *text, size_t size, bool is_last,
                  uint32_t *width) {
    uint8_t *end = text + size;
    for (uint8_t *begin = text; begin < end;) {
        /* The line after a window is measured with it, and is the first of the next. */
        text_line lines[WINDOW_LINES + 1];
        size_t count = 0;
        for (uint8_t *at = begin;; at = lines[count++].line_end + 1) {
            uint8_t *line_end = memchr(at, '\n', (size_t)(end - at));
            if (!line_end && !is_last) return (size_t)(begin - text);
            lines[count] = measure_line(rules, at, line_end ? line_end : end);
            if (!line_end || (is_last && line_end + 1 == end)) end = at;
            if (end == at || count == WINDOW_LINES || at - begin >= WINDOW_BYTES) break;
        }
        if (!count) break;
        *width = judge_window(rules, begin, lines, count, *width);
        unwrap_window(lines, count, *width);
        begin = lines[count - 1].line_end + 1;
    }
    return is_last ? size : 0;
}

void lms_split_wrapped(lms_prose_job *job, lms_bytes text) {
    lms_buffer copy;
    uint32_t width = 0;
    lms_buffer_open(&copy, &job->rules->allocator);
    if (text.size && memchr(text.data, '\n', text.size)) {
        lms_write(&copy, text);
        lms_unwrap(job->rules, copy.data, copy.size, true, &width);
        text = lms_written(&copy);
    }
    lms_split_prose(job, text.size ? text : lms_text(""));
    lms_buffer_close_into(&copy, job->out);
}
