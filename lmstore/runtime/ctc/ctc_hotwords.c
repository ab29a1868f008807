/* Put hotwords into a trie that the search can follow byte by byte. */
#include "ctc/ctc.h"
#include "model/rules.h"

#include <math.h>

/* ln of the share of running words that the hotwords together are taken to be, at the least. */
#define HOTWORD_RATE (-2.3F)

/* The next word of a phrase; with labels that have no edges, each character is one. */
static lms_bytes take_hotword(lms_bytes *rest, bool by_character) {
    while (rest->size && rest->data[0] <= ' ') *rest = (lms_bytes){rest->data + 1, rest->size - 1};
    lms_bytes word = *rest;
    while (rest->size && rest->data[0] > ' ' && !(by_character && rest->size < word.size)) {
        lms_utf8_take(rest);
    }
    word.size -= rest->size;
    return word;
}

static bool add_spelled(lms_strings *strings, const lms_ctc *decoder, lms_bytes rest,
                        const char *phrase, lms_outcome *outcome) {
    const lms_allocator *allocator = &decoder->model->allocator;
    size_t start = strings->bytes.count;
    if (!LMS_RESERVE(allocator, strings->bytes, 3 * (uint64_t)rest.size + 1) ||
        !strings->bytes.items)
        return false;
    for (lms_bytes word; (word = take_hotword(&rest, decoder->info.is_unspaced)).size;) {
        size_t size = lms_ctc_respell(decoder, word, strings->bytes.items + strings->bytes.count);
        if (!size)
            return lms_fail(outcome, LMS_ERROR_ARGUMENT, phrase,
                            "has a character that no label spells");
        strings->bytes.count += size;
        strings->bytes.items[strings->bytes.count++] = ' ';
    }
    return strings->bytes.count == start || lms_strings_end(strings, allocator, start, 0);
}

static bool add_phrase(lms_strings *strings, const lms_ctc *decoder, const char *phrase,
                       lms_outcome *outcome) {
    const lms_model *model = decoder->model;
    if (!phrase) return lms_fail(outcome, LMS_ERROR_ARGUMENT, "a hotword", "is null");
    if (!model->rules) return add_spelled(strings, decoder, lms_text(phrase), phrase, outcome);
    lms_buffer words;
    lms_buffer_open(&words, &model->allocator);
    if (model->rules->settings & LMS_SPELLS) {
        /* With no order of words, a name keeps its capital. */
        lms_prose_job job = {.rules = model->rules, .sentence_end = " ", .out = &words};
        lms_split_prose(&job, lms_text(phrase));
    } else {
        /* A recogniser writes no space before a mark, so the phrase is not split. */
        lms_write_rewritten(model->rules, lms_text(phrase), &words);
    }
    bool is_added = add_spelled(strings, decoder, lms_written(&words), phrase, outcome);
    return lms_buffer_close(&words) && is_added;
}

static void mark_phrase(lms_hotwords *hotwords, const lms_string *phrase) {
    uint32_t node = 0;
    for (uint32_t at = 0, start = 0, end = 0; at < phrase->size; at++) {
        if (at >= end) {
            for (end = start = at; phrase->data[end++] != ' ';) continue;
        }
        node = lms_byte_trie_child(&hotwords->phrases, node, phrase->data[at]);
        float progress = at + 1 == end ? 0 : (float)(at + 1 - start) / (float)(end - start);
        hotwords->nodes[node].progress = fmaxf(hotwords->nodes[node].progress, progress);
    }
    hotwords->nodes[node].ends_phrase = true;
}

static bool build_hotwords(lms_hotwords *hotwords, lms_strings *strings) {
    if (!lms_byte_trie_build(&hotwords->phrases, strings, &hotwords->allocator)) return false;
    uint64_t size = (uint64_t)hotwords->phrases.node_count * sizeof *hotwords->nodes;
    hotwords->nodes = lms_allocate_zeroed(&hotwords->allocator, size);
    if (!hotwords->nodes) return false;
    for (size_t i = 0; i < strings->list.count; i++) mark_phrase(hotwords, &strings->list.items[i]);
    /* A list of a few says no more for each than a list of some dozens. */
    hotwords->floor = HOTWORD_RATE - logf((float)strings->list.count + 50);
    return true;
}

lms_status lms_hotwords_open(const lms_ctc *decoder, const char *const *phrases, size_t count,
                             lms_hotwords **hotwords, lms_problem *problem) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    if (hotwords) *hotwords = NULL;
    if (!decoder || !hotwords || (count && !phrases)) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "an argument", "is null");
        return lms_conclude(&outcome, problem);
    }
    const lms_allocator *allocator = &decoder->model->allocator;
    lms_strings strings = {{NULL, 0, 0}, {NULL, 0, 0}};
    lms_hotwords *made = lms_allocate_zeroed(allocator, sizeof *made);
    if (made) made->allocator = *allocator;
    bool is_made = made != NULL;
    for (size_t i = 0; is_made && i < count; i++) {
        is_made = add_phrase(&strings, decoder, phrases[i], &outcome);
    }
    if (is_made && build_hotwords(made, &strings)) {
        *hotwords = made;
    } else {
        lms_fail_for_memory(&outcome);
        lms_hotwords_close(made);
    }
    lms_strings_close(&strings, allocator);
    return lms_conclude(&outcome, problem);
}

void lms_hotwords_close(lms_hotwords *hotwords) {
    if (!hotwords) return;
    lms_allocator allocator = hotwords->allocator;
    lms_byte_trie_close(&hotwords->phrases, &allocator);
    lms_release(&allocator, hotwords->nodes);
    lms_release(&allocator, hotwords);
}
