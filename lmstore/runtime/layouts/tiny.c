/* The tiny layout: a trie of counts, whose probabilities are worked out on the way up.
 * See formats/tiny.md. Keys are ranks, as in the compact layout.
 *
 * A state is its contexts, and then a scale for each. */
#include "base/logarithms.h"
#include "layouts/tiny_block.h"
#include "layouts/wave.h"

enum { TINY_AHEAD = 8 };

/* What a wave carries besides: for each position, its probability so far and its context's scale.
 * The two rows of scales take turns, as the wave's contexts do. */
typedef struct tiny_wave {
    float *state_scales;
    float probabilities[LMS_WAVE];
    float scales[2][LMS_WAVE + 1];
} tiny_wave;

LMS_HOT float *tiny_scales(const lms_scorer *scorer, const void *state) {
    return (void *)((lms_context *)state + scorer->order - 1);
}

/* Both products are exact, so the result is the same whether or not a compiler fuses them. */
LMS_HOT float tiny_interpolated(float value, float scale, float weight, float lower) {
    return (float)((double)value * scale + (double)weight * lower);
}

/* A unigram's value is its probability. <s> shares the code of the words that were never seen. */
LMS_HOT float tiny_unigram(const lms_trie *trie, uint32_t word, tiny_block *block) {
    tiny_open_block(trie->levels, 0, word / LMS_TINY_BLOCK, block);
    return word == LMS_BOS ? 0 : tiny_value(trie->levels, block, word % LMS_TINY_BLOCK);
}

LMS_HOT lms_context tiny_context_if_any(const lms_trie *trie, size_t depth, const tiny_block *block,
                                        unsigned place, float *scale) {
    *scale = 0;
    if (depth + 1 == trie->scorer.order) return (lms_context){0, 0, 0};
    return tiny_context(&trie->levels[depth], block, place, scale);
}

LMS_HOT bool tiny_search(const lms_trie *trie, size_t depth, const lms_context *parent,
                         uint32_t key, tiny_block *block, unsigned *place) {
    const lms_level *level = &trie->levels[depth];
    if (!lms_has_successors(level, parent)) return false;
    uint32_t number = tiny_block_for(level, parent, key);
    tiny_fetch_block(level, number);
    tiny_open_block(level, 1, number, block);
    return tiny_find(block, parent, key, place);
}

LMS_HOT void tiny_expect(const lms_scorer *scorer, const void *state, uint32_t word) {
    const lms_level *levels = lms_as_trie(scorer)->levels;
    const lms_context *contexts = state;
    tiny_fetch_block(&levels[0], word / LMS_TINY_BLOCK);
    for (size_t i = 1; i < scorer->order && lms_has_successors(&levels[i], &contexts[i - 1]); i++) {
        /* Only a bigram's key is known yet. Longer contexts seldom pass their first block. */
        tiny_fetch_block(&levels[i], i == 1 ? tiny_block_for(&levels[1], contexts, word)
                                            : contexts[i - 1].begin / LMS_TINY_BLOCK);
    }
}

LMS_HOT float tiny_advance(const lms_scorer *scorer, void *state, uint32_t word, uint8_t *matched) {
    const lms_trie *trie = lms_as_trie(scorer);
    lms_context *contexts = state;
    float *scales = tiny_scales(scorer, state);
    size_t length = scorer->order - 1;
    uint32_t key = word;
    unsigned place = word % LMS_TINY_BLOCK;
    tiny_block block;
    tiny_expect(scorer, state, word);
    float probability = tiny_unigram(trie, word, &block);
    for (size_t depth = 0; depth < length; depth++) {
        const lms_level *level = &trie->levels[depth];
        lms_context searched = contexts[depth];
        float scale = scales[depth];
        contexts[depth] = tiny_context(level, &block, place, &scales[depth]);
        tiny_fetch_index(level + 1, contexts[depth].begin);
        if (!tiny_search(trie, depth + 1, &searched, key, &block, &place)) {
            *matched = (uint8_t)(depth + 1);
            for (size_t i = depth + 1; i < length; i++) scales[i] = 0;
            float logprob = lms_add(lms_log10_of(probability), searched.backoff);
            return lms_leave(contexts, depth + 1, length, logprob);
        }
        probability = tiny_interpolated(tiny_value(level + 1, &block, place), scale,
                                        lms_power_of_ten(searched.backoff), probability);
        key = block.first + place - searched.begin;
    }
    *matched = (uint8_t)scorer->order;
    return lms_log10_of(probability);
}

LMS_HOT void tiny_wave_matched(const lms_trie *trie, size_t depth, lms_wave *wave, size_t position,
                               const tiny_block *block, unsigned place, float probability) {
    tiny_wave *own = wave->own;
    float *scale = &own->scales[depth % 2][position + 1];
    own->probabilities[position] = probability;
    lms_wave_matched(wave, depth, position, lms_log10_of(probability),
                     tiny_context_if_any(trie, depth, block, place, scale));
}

LMS_HOT void tiny_wave_start(const lms_trie *trie, size_t depth, lms_wave *wave) {
    for (size_t step = 0; step < wave->count + TINY_AHEAD; step++) {
        if (step < wave->count) tiny_fetch_block(trie->levels, wave->keys[step] / LMS_TINY_BLOCK);
        if (step < TINY_AHEAD) continue;
        tiny_block block;
        uint32_t word = wave->keys[step - TINY_AHEAD];
        float probability = tiny_unigram(trie, word, &block);
        tiny_wave_matched(trie, depth, wave, step - TINY_AHEAD, &block, word % LMS_TINY_BLOCK,
                          probability);
    }
}

LMS_HOT void tiny_wave_find(const lms_trie *trie, size_t depth, lms_wave *wave, size_t i,
                            uint32_t number) {
    const lms_level *level = &trie->levels[depth];
    const tiny_wave *own = wave->own;
    const lms_context *searched = &wave->before[i];
    tiny_block block;
    unsigned place;
    tiny_open_block(level, 1, number, &block);
    if (!tiny_find(&block, searched, wave->keys[i], &place)) return;
    float probability =
        tiny_interpolated(tiny_value(level, &block, place), own->scales[(depth - 1) % 2][i],
                          lms_power_of_ten(searched->backoff), own->probabilities[i]);
    tiny_wave_matched(trie, depth, wave, i, &block, place, probability);
    wave->keys[i] = block.first + place - searched->begin;
}

LMS_HOT void tiny_wave_search(const lms_trie *trie, size_t depth, lms_wave *wave) {
    const lms_level *level = &trie->levels[depth];
    tiny_wave *own = wave->own;
    float *scales = own->scales[(depth - 1) % 2];
    uint32_t numbers[TINY_AHEAD];
    scales[0] = own->state_scales[depth - 1];
    own->state_scales[depth - 1] = wave->before[wave->count].size ? scales[wave->count] : 0;
    size_t count = 0;
    for (size_t search = 0; search < wave->search_count; search++) {
        const lms_context *context = &wave->before[wave->searches[search]];
        tiny_fetch_index(level, context->begin);
        wave->searches[count] = wave->searches[search];
        count += lms_has_successors(level, context);
    }
    for (size_t step = 0; step < count + TINY_AHEAD; step++) {
        uint32_t *number = &numbers[step % TINY_AHEAD];
        if (step >= TINY_AHEAD) {
            tiny_wave_find(trie, depth, wave, wave->searches[step - TINY_AHEAD], *number);
        }
        if (step < count) {
            size_t i = wave->searches[step];
            *number = tiny_block_for(level, &wave->before[i], wave->keys[i]);
            tiny_fetch_block(level, *number);
        }
    }
}

LMS_HOT float tiny_root(const lms_trie *trie, uint32_t symbol, lms_context *context) {
    tiny_block block;
    float scale;
    float probability = tiny_unigram(trie, symbol, &block);
    *context = tiny_context_if_any(trie, 0, &block, symbol % LMS_TINY_BLOCK, &scale);
    return lms_log10_of(probability);
}

LMS_HOT uint32_t tiny_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                            uint32_t key, float *value, lms_context *context) {
    tiny_block block;
    unsigned place;
    float scale;
    if (!tiny_search(trie, depth, parent, key, &block, &place)) return LMS_NOWHERE;
    *value = tiny_value(&trie->levels[depth], &block, place);
    *context = tiny_context_if_any(trie, depth, &block, place, &scale);
    return block.first + place;
}

static void tiny_expect_root(const lms_trie *trie, uint32_t symbol) {
    tiny_fetch_block(trie->levels, symbol / LMS_TINY_BLOCK);
}

static void tiny_expect_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                              uint32_t key) {
    (void)key;
    tiny_fetch_index(&trie->levels[depth], parent->begin);
}

/* It lists keys and values, whatever is shorter. */
LMS_HOT void tiny_successors(const lms_trie *trie, size_t depth, lms_context context,
                             lms_successors *out) {
    const lms_level *level = &trie->levels[depth];
    size_t count = LMS_MIN(context.size, trie->scorer.vocabulary_size);
    tiny_block block = {0};
    out->count = 0;
    if (!lms_has_successors(level, &context)) return;
    for (uint32_t at = context.begin; out->count < count; at++) {
        unsigned place = at % LMS_TINY_BLOCK;
        if (!out->count || !place) tiny_open_block(level, 1, at / LMS_TINY_BLOCK, &block);
        uint32_t key = tiny_key(&block, context.begin, place);
        if (key >= trie->scorer.vocabulary_size) return;
        out->words[out->count] = key;
        out->logprobs[out->count++] = tiny_value(level, &block, place);
    }
}

/* Bigrams' words rise, so neighbours often share a block of unigrams. */
static void tiny_interpolate_bigrams(const lms_trie *trie, lms_successors *list, float scale,
                                     float weight) {
    tiny_block block = {0};
    for (size_t i = 0; i < list->count; i++) {
        uint32_t word = list->words[i];
        if (!i || word - block.first >= LMS_TINY_BLOCK) tiny_unigram(trie, word, &block);
        float lower = word == LMS_BOS ? 0 : tiny_value(trie->levels, &block, word % LMS_TINY_BLOCK);
        list->logprobs[i] = tiny_interpolated(list->logprobs[i], scale, weight, lower);
    }
}

void lms_tiny_interpolate(const lms_trie *trie, const void *state, size_t length,
                          lms_successors *ranks) {
    const lms_context *contexts = state;
    const float *scales = tiny_scales(&trie->scorer, state);
    if (length) tiny_interpolate_bigrams(trie, ranks, *scales, lms_power_of_ten(contexts->backoff));
    for (size_t depth = 1; depth < length; depth++) {
        lms_successors *list = &ranks[depth];
        const lms_successors *shorter = list - 1;
        float weight = lms_power_of_ten(contexts[depth].backoff);
        size_t i = 0;
        for (; i < list->count && list->words[i] < shorter->count; i++) {
            list->logprobs[i] = tiny_interpolated(list->logprobs[i], scales[depth], weight,
                                                  shorter->logprobs[list->words[i]]);
            list->words[i] = shorter->words[list->words[i]];
        }
        list->count = i;
    }
    for (const lms_successors *list = ranks; list < ranks + length; list++) {
        for (size_t i = 0; i < list->count; i++)
            list->logprobs[i] = lms_log10_of(list->logprobs[i]);
    }
}

/* The functions that count bits, compiled for one set of instructions.
 * NOLINTBEGIN(bugprone-macro-parentheses): `target` is an attribute, and takes none. */
#define TINY_METHODS(set, target)                                                                  \
    target static float tiny_advance_##set(const lms_scorer *scorer, void *state, uint32_t word,   \
                                           uint8_t *matched) {                                     \
        return tiny_advance(scorer, state, word, matched);                                         \
    }                                                                                              \
    target static void tiny_start_##set(const lms_trie *trie, size_t depth, lms_wave *wave) {      \
        tiny_wave_start(trie, depth, wave);                                                        \
    }                                                                                              \
    target static void tiny_search_##set(const lms_trie *trie, size_t depth, lms_wave *wave) {     \
        tiny_wave_search(trie, depth, wave);                                                       \
    }                                                                                              \
    static void tiny_run_##set(const lms_scorer *scorer, void *state, const uint32_t *words,       \
                               size_t count, float *logprobs, uint8_t *matched) {                  \
        tiny_wave own;                                                                             \
        own.state_scales = tiny_scales(scorer, state);                                             \
        lms_run_in_waves(scorer, state, words, count, logprobs, matched, tiny_start_##set,         \
                         tiny_search_##set, &own);                                                 \
    }                                                                                              \
    target static float tiny_root_##set(const lms_trie *trie, uint32_t symbol,                     \
                                        lms_context *context) {                                    \
        return tiny_root(trie, symbol, context);                                                   \
    }                                                                                              \
    target static uint32_t tiny_child_##set(const lms_trie *trie, size_t depth,                    \
                                            const lms_context *parent, uint32_t key, float *value, \
                                            lms_context *context) {                                \
        return tiny_child(trie, depth, parent, key, value, context);                               \
    }                                                                                              \
    target static void tiny_successors_##set(const lms_trie *trie, size_t depth,                   \
                                             lms_context context, const lms_successors *shorter,   \
                                             lms_successors *out) {                                \
        (void)shorter;                                                                             \
        tiny_successors(trie, depth, context, out);                                                \
    }                                                                                              \
    static void tiny_use_##set(lms_trie *trie) {                                                   \
        trie->scorer.methods.advance = tiny_advance_##set;                                         \
        trie->scorer.methods.run = tiny_run_##set;                                                 \
        trie->walk.root = tiny_root_##set;                                                         \
        trie->walk.child = tiny_child_##set;                                                       \
        trie->walk.successors = tiny_successors_##set;                                             \
    }

/* NOLINTEND(bugprone-macro-parentheses) */

TINY_METHODS(baseline, )

#if LMS_CHOOSES_INSTRUCTIONS
TINY_METHODS(bmi, LMS_WITH_BMI)
#endif

void lms_tiny_set_methods(lms_trie *trie) {
    trie->scorer.state_size += (trie->scorer.order - 1) * sizeof(float);
    trie->scorer.methods.expect = tiny_expect;
    trie->walk.expect_root = tiny_expect_root;
    trie->walk.expect_child = tiny_expect_child;
    trie->walk.read = lms_tiny_read;
    tiny_use_baseline(trie);
#if LMS_CHOOSES_INSTRUCTIONS
    if (LMS_HAS_BMI()) tiny_use_bmi(trie);
#endif
}
