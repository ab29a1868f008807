#include "stack/lattice.h"

#include "words/fields.h"

#include <math.h>

lms_status lms_lattice_open(const lms_model *model, uint32_t length, lms_lattice **lattice) {
    if (lattice) *lattice = NULL;
    if (!model || !lattice || length > INT32_MAX) return LMS_ERROR_ARGUMENT;
    lms_lattice *made = lms_allocate_zeroed(&model->allocator, sizeof *made);
    if (!made) return LMS_ERROR_MEMORY;
    made->model = model;
    made->length = length;
    *lattice = made;
    return LMS_OK;
}

void lms_lattice_close(lms_lattice *lattice) {
    if (!lattice) return;
    const lms_allocator *allocator = &lattice->model->allocator;
    lms_release(allocator, lattice->first_arcs.items);
    lms_release(allocator, lattice->arcs.items);
    lms_release(allocator, lattice->tokens.items);
    lms_release(allocator, lattice->phrases.items);
    lms_release(allocator, lattice->phrases_of_arcs.items);
    lms_release(allocator, lattice);
}

/* Count a phrase's words, and sign them. <s> and </s> are no words. */
static void sign_phrase(lms_stack_arc *phrase, const char *text, size_t length) {
    const uint8_t *word;
    const uint8_t *stop = (const uint8_t *)text;
    while (length && lms_next_field(&word, &stop, (const uint8_t *)text + length)) {
        uint32_t mark = lms_mark_of(word, (size_t)(stop - word));
        if (mark == LMS_BOS || mark == LMS_EOS) continue;
        phrase->signature *= LMS_SIGNATURE_BASE;
        phrase->signature += lms_hash_bytes(word, (size_t)(stop - word));
        phrase->word_count++;
    }
}

/* Write a text's ids just after the lattice's tokens, without counting them in. */
static lms_status encode_phrase(lms_lattice *lattice, const char *text, size_t length,
                                size_t *count) {
    size_t room = LMS_IDS_FOR(length);
    if (!LMS_RESERVE(&lattice->model->allocator, lattice->tokens, room)) return LMS_ERROR_MEMORY;
    uint32_t *ids = lattice->tokens.items + lattice->tokens.count;
    lms_status status = lms_encode(lattice->model, text, length, ids, room, count);
    size_t kept = 0;
    for (size_t i = 0; i < *count; i++) {
        if (ids[i] != LMS_BOS && ids[i] != LMS_EOS) ids[kept++] = ids[i];
    }
    *count = kept;
    return status;
}

lms_status lms_lattice_add_phrase(lms_lattice *lattice, const char *text, size_t length,
                                  const uint32_t *ids, size_t count, uint32_t *phrase) {
    if (!lattice || (length && !text) || !phrase || length > INT32_MAX / 2 - 2) {
        return LMS_ERROR_ARGUMENT;
    }
    const lms_model *model = lattice->model;
    if (!ids) {
        lms_status status = encode_phrase(lattice, text, length, &count);
        if (status != LMS_OK) return status;
    } else if (!LMS_RESERVE(&model->allocator, lattice->tokens, count)) {
        return LMS_ERROR_MEMORY;
    }
    for (size_t i = 0; ids && i < count; i++) {
        lattice->tokens.items[lattice->tokens.count + i] = lms_known(model->scorer, ids[i]);
    }
    lms_stack_arc made = {0, 0, 0, (uint32_t)lattice->tokens.count, (uint32_t)count, 0};
    sign_phrase(&made, text, length);
    if (!LMS_APPEND(&model->allocator, lattice->phrases, made)) return LMS_ERROR_MEMORY;
    lattice->tokens.count += count;
    *phrase = (uint32_t)lattice->phrases.count - 1;
    return LMS_OK;
}

bool lms_lattice_reach(lms_lattice *lattice, uint32_t position) {
    while (lattice->first_arcs.count <= position) {
        uint32_t first = (uint32_t)lattice->arcs.count;
        if (!LMS_APPEND(&lattice->model->allocator, lattice->first_arcs, first)) return false;
    }
    return true;
}

lms_status lms_lattice_add_arc(lms_lattice *lattice, const lms_arc *arc) {
    if (!lattice || !arc || arc->begin >= lattice->length || arc->end <= arc->begin ||
        arc->end > INT32_MAX || arc->begin + (size_t)1 < lattice->first_arcs.count ||
        arc->phrase >= lattice->phrases.count || !(arc->score < HUGE_VAL) ||
        lattice->phrases_of_arcs.count != lattice->arcs.count) {
        return LMS_ERROR_ARGUMENT;
    }
    const lms_allocator *allocator = &lattice->model->allocator;
    if (!lms_lattice_reach(lattice, arc->begin) || !LMS_RESERVE(allocator, lattice->arcs, 1) ||
        !LMS_APPEND(allocator, lattice->phrases_of_arcs, arc->phrase)) {
        return LMS_ERROR_MEMORY;
    }
    lms_stack_arc *added = &lattice->arcs.items[lattice->arcs.count++];
    *added = lattice->phrases.items[arc->phrase];
    added->score = arc->score;
    added->end = arc->end;
    return LMS_OK;
}

lms_arc lms_arc_of(const lms_lattice *lattice, uint32_t number, uint32_t begin) {
    const lms_stack_arc *arc = &lattice->arcs.items[number];
    bool has_phrases = lattice->phrases_of_arcs.count > 0;
    uint32_t phrase = has_phrases ? lattice->phrases_of_arcs.items[number] : arc->word_count;
    return (lms_arc){begin, arc->end, phrase, arc->score};
}

size_t lms_lattice_arcs(const lms_lattice *lattice, uint32_t position, lms_arc *arcs,
                        size_t capacity) {
    if (position >= lattice->length) return 0;
    uint32_t first = lms_first_arc(lattice, position);
    size_t count = lms_first_arc(lattice, position + 1) - first;
    for (uint32_t i = 0; i < count && i < capacity; i++) {
        arcs[i] = lms_arc_of(lattice, first + i, position);
    }
    return count;
}
