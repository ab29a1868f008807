/* The compact layout: a trie of bit-packed blocks. See formats/compact.md.
 *
 * An n-gram's key is its last word's rank among the successors of the next shorter context, so a
 * lookup goes from the shortest context up, each rank found being the key to look for next. */
#include "layouts/compact_block.h"
#include "layouts/wave.h"

enum { COMPACT_AHEAD = 8 };

/* The log probability at a place of a block, and its context. */
LMS_HOT float values_at(const lms_trie *trie, size_t depth, const compact_block *block,
                        unsigned place, lms_context *context) {
    const lms_level *level = &trie->levels[depth];
    unsigned values = values_start(block);
    *context = (lms_context){0, 0, 0};
    if (depth + 1 < trie->scorer.order) *context = context_at(level, block, values, place);
    return logprob_at(level, block, values, place);
}

LMS_HOT void compact_expect(const lms_scorer *scorer, const void *state, uint32_t word) {
    const lms_level *levels = lms_as_trie(scorer)->levels;
    const lms_context *contexts = state;
    fetch_block(&levels[0], word / LMS_BLOCK);
    for (size_t i = 1; i < scorer->order && lms_has_successors(&levels[i], &contexts[i - 1]); i++) {
        /* Only a bigram's key is known yet. Longer contexts seldom pass their first block. */
        fetch_block(&levels[i], i == 1 ? block_for(&levels[1], contexts, word)
                                       : contexts[i - 1].begin / LMS_BLOCK);
    }
}

LMS_HOT float compact_advance(const lms_scorer *scorer, void *state, uint32_t word,
                              uint8_t *matched) {
    const lms_level *level = lms_as_trie(scorer)->levels;
    lms_context *contexts = state;
    size_t length = scorer->order - 1;
    uint32_t key = word;
    unsigned place = word % LMS_BLOCK;
    compact_block block;
    compact_expect(scorer, state, word);
    open_block(level, word / LMS_BLOCK, &block);
    for (size_t depth = 0;; depth++, level++) {
        unsigned values = values_start(&block);
        float logprob = logprob_at(level, &block, values, place);
        *matched = (uint8_t)(depth + 1);
        if (depth == length) return logprob;
        lms_context searched = contexts[depth];
        contexts[depth] = context_at(level, &block, values, place);
        fetch_index(level + 1, contexts[depth].begin);
        bool is_found = lms_has_successors(level + 1, &searched);
        if (is_found) {
            uint32_t number = block_for(level + 1, &searched, key);
            fetch_block(level + 1, number);
            open_block(level + 1, number, &block);
            is_found = find_in_block(&block, &searched, key, &place);
        }
        if (!is_found)
            return lms_leave(contexts, depth + 1, length, lms_add(logprob, searched.backoff));
        key = block.first + place - searched.begin;
    }
}

LMS_HOT float compact_root(const lms_trie *trie, uint32_t symbol, lms_context *context) {
    compact_block block;
    open_block(trie->levels, symbol / LMS_BLOCK, &block);
    return values_at(trie, 0, &block, symbol % LMS_BLOCK, context);
}

LMS_HOT void compact_wave_start(const lms_trie *trie, size_t depth, lms_wave *wave) {
    for (size_t step = 0; step < wave->count + COMPACT_AHEAD; step++) {
        if (step < wave->count) fetch_block(trie->levels, wave->keys[step] / LMS_BLOCK);
        if (step < COMPACT_AHEAD) continue;
        lms_context context;
        float logprob = compact_root(trie, wave->keys[step - COMPACT_AHEAD], &context);
        lms_wave_matched(wave, depth, step - COMPACT_AHEAD, logprob, context);
    }
}

LMS_HOT void compact_wave_search(const lms_trie *trie, size_t depth, lms_wave *wave) {
    const lms_level *level = &trie->levels[depth];
    uint32_t numbers[COMPACT_AHEAD];
    size_t count = 0;
    for (size_t search = 0; search < wave->search_count; search++) {
        const lms_context *context = &wave->before[wave->searches[search]];
        fetch_index(level, context->begin);
        wave->searches[count] = wave->searches[search];
        count += lms_has_successors(level, context);
    }
    for (size_t step = 0; step < count + COMPACT_AHEAD; step++) {
        uint32_t *number = &numbers[step % COMPACT_AHEAD];
        if (step >= COMPACT_AHEAD) {
            size_t i = wave->searches[step - COMPACT_AHEAD];
            compact_block block;
            unsigned place;
            open_block(level, *number, &block);
            if (find_in_block(&block, &wave->before[i], wave->keys[i], &place)) {
                lms_context context;
                float logprob = values_at(trie, depth, &block, place, &context);
                lms_wave_matched(wave, depth, i, logprob, context);
                wave->keys[i] = block.first + place - wave->before[i].begin;
            }
        }
        if (step < count) {
            size_t i = wave->searches[step];
            *number = block_for(level, &wave->before[i], wave->keys[i]);
            fetch_block(level, *number);
        }
    }
}

LMS_HOT uint32_t compact_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                               uint32_t key, float *logprob, lms_context *context) {
    const lms_level *level = &trie->levels[depth];
    compact_block block;
    unsigned place;
    if (!lms_has_successors(level, parent)) return LMS_NOWHERE;
    uint32_t number = block_for(level, parent, key);
    fetch_block(level, number);
    open_block(level, number, &block);
    if (!find_in_block(&block, parent, key, &place)) return LMS_NOWHERE;
    *logprob = values_at(trie, depth, &block, place, context);
    return block.first + place;
}

static void compact_expect_root(const lms_trie *trie, uint32_t symbol) {
    fetch_block(trie->levels, symbol / LMS_BLOCK);
}

static void compact_expect_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                                 uint32_t key) {
    (void)key;
    fetch_index(&trie->levels[depth], parent->begin);
}

static void compact_successors(const lms_trie *trie, size_t depth, lms_context context,
                               const lms_successors *shorter, lms_successors *out) {
    const lms_level level = trie->levels[depth];
    size_t limit = shorter ? shorter->count : trie->scorer.vocabulary_size;
    size_t count = LMS_MIN(context.size, trie->scorer.vocabulary_size);
    out->count = 0;
    if (!lms_has_successors(&level, &context)) return;
    for (size_t done = 0; done < count; out->count = done) {
        compact_block block;
        uint32_t first = context.begin + (uint32_t)done;
        open_block(&level, first / LMS_BLOCK, &block);
        unsigned place = first % LMS_BLOCK;
        unsigned start = key_start(&block, place);
        unsigned values = values_start(&block);
        for (; place < LMS_BLOCK && done < count; start += key_width(&block, place++), done++) {
            uint32_t key = key_at(&block, place, start);
            if (key >= limit) return;
            out->words[done] = shorter ? shorter->words[key] : key;
            out->logprobs[done] = logprob_at(&level, &block, values, place);
        }
    }
}

LMS_HOT void compact_read(const lms_trie *trie, size_t depth, uint32_t first, size_t count,
                          lms_entry *entries) {
    compact_block block = {0};
    for (uint32_t i = 0; i < count; i++) {
        unsigned place = (first + i) % LMS_BLOCK;
        if (!i || !place) open_block(&trie->levels[depth], (first + i) / LMS_BLOCK, &block);
        entries[i].place = first + i;
        entries[i].key = depth ? key_at(&block, place, key_start(&block, place)) : first + i;
        entries[i].logprob = values_at(trie, depth, &block, place, &entries[i].context);
    }
}

/* The functions that count bits, compiled for one set of instructions.
 * NOLINTBEGIN(bugprone-macro-parentheses): `target` is an attribute, and takes none. */
#define COMPACT_METHODS(set, target)                                                               \
    target static float advance_##set(const lms_scorer *scorer, void *state, uint32_t word,        \
                                      uint8_t *matched) {                                          \
        return compact_advance(scorer, state, word, matched);                                      \
    }                                                                                              \
    target static void wave_start_##set(const lms_trie *trie, size_t depth, lms_wave *wave) {      \
        compact_wave_start(trie, depth, wave);                                                     \
    }                                                                                              \
    target static void wave_search_##set(const lms_trie *trie, size_t depth, lms_wave *wave) {     \
        compact_wave_search(trie, depth, wave);                                                    \
    }                                                                                              \
    static void run_##set(const lms_scorer *scorer, void *state, const uint32_t *words,            \
                          size_t count, float *logprobs, uint8_t *matched) {                       \
        lms_run_in_waves(scorer, state, words, count, logprobs, matched, wave_start_##set,         \
                         wave_search_##set, NULL);                                                 \
    }                                                                                              \
    target static float root_##set(const lms_trie *trie, uint32_t symbol, lms_context *context) {  \
        return compact_root(trie, symbol, context);                                                \
    }                                                                                              \
    target static uint32_t child_##set(const lms_trie *trie, size_t depth,                         \
                                       const lms_context *parent, uint32_t key, float *logprob,    \
                                       lms_context *context) {                                     \
        return compact_child(trie, depth, parent, key, logprob, context);                          \
    }                                                                                              \
    target static void read_##set(const lms_trie *trie, size_t depth, uint32_t first,              \
                                  size_t count, lms_entry *entries) {                              \
        compact_read(trie, depth, first, count, entries);                                          \
    }                                                                                              \
    static void use_##set(lms_trie *trie) {                                                        \
        trie->scorer.methods.advance = advance_##set;                                              \
        trie->scorer.methods.run = run_##set;                                                      \
        trie->walk.root = root_##set;                                                              \
        trie->walk.child = child_##set;                                                            \
        trie->walk.read = read_##set;                                                              \
    }

/* NOLINTEND(bugprone-macro-parentheses) */

COMPACT_METHODS(baseline, )

#if LMS_CHOOSES_INSTRUCTIONS
COMPACT_METHODS(bmi, LMS_WITH_BMI)
#endif

void lms_compact_set_methods(lms_trie *trie) {
    trie->scorer.methods.expect = compact_expect;
    trie->walk.expect_root = compact_expect_root;
    trie->walk.expect_child = compact_expect_child;
    trie->walk.successors = compact_successors;
    use_baseline(trie);
#if LMS_CHOOSES_INSTRUCTIONS
    if (LMS_HAS_BMI()) use_bmi(trie);
#endif
}

void lms_compact_open_level(lms_trie *trie, size_t depth, const lms_loader *loader,
                            lms_bytes prefix, lms_packed described) {
    lms_level *level = &trie->levels[depth];
    uint64_t index_size = 8 * (((uint64_t)level->ngrams + LMS_BLOCK - 1) / LMS_BLOCK);
    level->places = level->ngrams;
    level->as.compact.usual =
        (uint32_t)lms_manifest_whole(loader->outcome, described, "usual", 0, UINT32_MAX);
    level->as.compact.header_bytes =
        4 + (depth ? 16U : 0) + (depth + 1 < trie->scorer.order ? 20U : 0);
    level->as.compact.index = lms_level_array(loader, prefix, depth, "index", index_size).data;
    lms_bytes blocks = lms_level_array(loader, prefix, depth, "blocks", LMS_MOST_BLOCK_BYTES);
    level->as.compact.blocks = blocks.data;
    level->as.compact.last_offset = (uint64_t)blocks.size - LMS_MOST_BLOCK_BYTES;
}
