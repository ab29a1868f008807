/* The steps that several kinds of component share. */
#include "recipes/component.h"

#include "layouts/fast.h"

#ifndef LMS_NO_RECIPES

void lms_judge_context(lms_verdict *verdict, const lms_trie *table, size_t length,
                       const lms_context *context) {
    /* Each is the binary32 product of the one before and 1.5. */
    static const float edges[] = {-0.04F,       -0.06F,       -0.089999996F,
                                  -0.13499999F, -0.20249999F, -0.30374998F,
                                  -0.45562497F, -0.68343747F, -1.0251563F};
    unsigned row = 10 * (unsigned)LMS_MIN(length, 5);
    unsigned band = 0;
    for (size_t i = 0; i < sizeof edges / sizeof *edges; i++) band += context->backoff < edges[i];
    /* The same in every layout. */
    uint32_t slots =
        table->has_slots ? context->size : lms_table_size(lms_size_code(context->size));
    verdict->cues[0] = (uint8_t)(row + LMS_MIN(lms_bit_length(slots), 9));
    verdict->cues[1] = (uint8_t)(row + band);
}

lms_successors lms_row_of(const lms_trie *table, size_t depth, lms_context row) {
    size_t room = (size_t)LMS_MIN(row.size, table->scorer.vocabulary_size) + 1;
    lms_successors entries = {lms_allocate(&table->scorer.allocator, 8 * (uint64_t)room), NULL, 0};
    if (!entries.words) return entries;
    entries.logprobs = (void *)(entries.words + room);
    table->walk.successors(table, depth, row, NULL, &entries);
    return entries;
}

bool lms_add_row(const lms_trie *table, size_t depth, lms_context row, double weight, float *out) {
    lms_successors entries = lms_row_of(table, depth, row);
    for (size_t i = 0; i < entries.count; i++) {
        lms_add_part(out, entries.words[i], weight * lms_linear(entries.logprobs[i]));
    }
    lms_release(&table->scorer.allocator, entries.words);
    return entries.words != NULL;
}

#endif
