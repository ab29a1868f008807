/* Open a trie of any layout, and the queries that are alike in all. */
#include "layouts/trie.h"

#include "base/allocation.h"

lms_bytes lms_level_array(const lms_loader *loader, lms_bytes prefix, size_t depth,
                          const char *name, uint64_t least_size) {
    lms_name whole = {0, {0}};
    lms_name_append(&whole, prefix);
    lms_name_append(&whole, lms_text("/"));
    lms_name_append_number(&whole, (uint32_t)depth + 1, 1);
    lms_name_append(&whole, lms_text("/"));
    lms_name_append(&whole, lms_text(name));
    return lms_load_array(loader, (lms_bytes){whole.data, whole.size}, least_size);
}

static void open_codebook(lms_codebook *codebook, const lms_loader *loader, lms_bytes prefix,
                          size_t depth, const char *name) {
    if (codebook->bits == 32) return;
    lms_bytes values = lms_level_array(loader, prefix, depth, name, 4);
    codebook->values = values.data;
    codebook->last = (uint32_t)LMS_MIN((uint64_t)values.size / 4 - 1, (uint64_t)UINT32_MAX);
}

static void open_level(lms_trie *trie, size_t depth, const lms_loader *loader, lms_bytes prefix,
                       lms_packed described) {
    lms_outcome *outcome = loader->outcome;
    lms_level *level = &trie->levels[depth];
    bool is_top = depth + 1 == trie->scorer.order;
    level->ngrams =
        (uint32_t)lms_manifest_whole(outcome, described, "ngrams", depth ? 0 : 3, UINT32_MAX - 1);
    if (trie->is_tiny) {
        lms_tiny_open_level(trie, depth, loader, prefix, described);
        return;
    }
    level->logprobs.bits = (unsigned)lms_manifest_whole(outcome, described, "logprob_bits", 0, 32);
    level->backoffs.bits =
        (unsigned)lms_manifest_whole(outcome, described, "backoff_bits", 0, is_top ? 0 : 32);
    open_codebook(&level->logprobs, loader, prefix, depth, "logprobs");
    if (!is_top) open_codebook(&level->backoffs, loader, prefix, depth, "backoffs");
    if (trie->has_slots) {
        lms_fast_open_level(trie, depth, loader, prefix, described);
    } else {
        lms_compact_open_level(trie, depth, loader, prefix, described);
    }
}

static void trie_start_sentence(const lms_scorer *scorer, void *state) {
    uint8_t matched;
    memset(state, 0, scorer->state_size);
    scorer->methods.advance(scorer, state, LMS_BOS, &matched);
}

bool lms_trie_open(lms_trie *trie, const lms_loader *loader, lms_packed described) {
    static const char *const layouts[] = {"fast", "compact", "tiny", NULL};
    static void (*const set_methods[])(lms_trie *) = {lms_fast_set_methods, lms_compact_set_methods,
                                                      lms_tiny_set_methods};
    lms_outcome *outcome = loader->outcome;
    lms_scorer *scorer = &trie->scorer;
    scorer->allocator = loader->allocator;
    unsigned layout = lms_manifest_choice(outcome, described, "layout", layouts);
    trie->has_slots = layout == 0;
    trie->is_tiny = layout == 2;
    lms_bytes prefix = lms_manifest_value(outcome, described, "arrays", LMS_PACKED_STRING).body;
    lms_packed levels = lms_manifest_value(outcome, described, "levels", LMS_PACKED_LIST);
    if (!levels.number || levels.number > LMS_MAX_ORDER) {
        return lms_manifest_refuse(outcome, "levels");
    }
    scorer->order = (uint32_t)levels.number;
    for (size_t depth = 0; depth < scorer->order; depth++) {
        open_level(trie, depth, loader, prefix, lms_packed_take(&levels.body));
    }
    scorer->vocabulary_size = trie->levels[0].ngrams;
    scorer->state_size = (scorer->order - 1) * sizeof(lms_context);
    scorer->states = lms_plain_states();
    scorer->methods.start_document = lms_start_plainly;
    scorer->methods.start_sentence = trie_start_sentence;
    scorer->methods.peek = lms_peek_at_copy;
    scorer->methods.fill = lms_trie_fill;
    scorer->methods.rank = lms_trie_rank;
    set_methods[layout](trie);
    return outcome->status == LMS_OK;
}

void lms_trie_close(lms_trie *trie) { lms_release(&trie->scorer.allocator, trie->unigrams); }
