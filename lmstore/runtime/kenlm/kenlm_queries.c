/* The scorer of a KenLM file. It adds up the same floats as KenLM, in the same order. */
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

/* A state has one of these for each length of history, and zeros past the longest that matters. */
typedef struct kenlm_context {
    uint32_t word; /* the file's id for the history's first word, plus 1 */
    float backoff;
} kenlm_context;

LMS_HOT const lms_kenlm *as_kenlm(const lms_scorer *scorer) { return (const lms_kenlm *)scorer; }

LMS_HOT size_t history_length(const lms_scorer *scorer, const kenlm_context *contexts) {
    size_t length = 0;
    while (length + 1 < scorer->order && contexts[length].word) length++;
    return length;
}

LMS_HOT void look_up_unigram(const lms_kenlm *kenlm, uint32_t word, lms_kenlm_lookup *lookup) {
    lms_kenlm_root(kenlm, word, lookup);
    if (kenlm->spare_end == UINT32_MAX) return;
    if (word == kenlm->spare_end) lookup->logprob = -99;
    if (word == kenlm->special_ids[LMS_EOS]) lookup->logprob = kenlm->end_logprob;
}

/* Pay for the contexts that are too long for the n-gram that was found. */
LMS_HOT float back_off_to(const kenlm_context *contexts, size_t length, size_t matched,
                          float logprob) {
    for (size_t i = matched - 1; i < length; i++) logprob = lms_add(logprob, contexts[i].backoff);
    return logprob;
}

static void kenlm_start_sentence(const lms_scorer *scorer, void *state) {
    uint32_t word = as_kenlm(scorer)->special_ids[LMS_BOS];
    lms_kenlm_lookup lookup;
    lms_kenlm_root(as_kenlm(scorer), word, &lookup);
    lms_start_plainly(scorer, state);
    *(kenlm_context *)state = (kenlm_context){word + 1, lookup.backoff};
}

static void kenlm_expect(const lms_scorer *scorer, const void *state, uint32_t word) {
    const lms_kenlm *kenlm = as_kenlm(scorer);
    const kenlm_context *contexts = state;
    uint64_t key = lms_kenlm_file_id(kenlm, word);
    lms_prefetch(kenlm->levels[0].records, key * kenlm->levels[0].stride);
    if (lms_kenlm_is_trie(kenlm)) return;
    for (size_t depth = 1; depth < scorer->order && contexts[depth - 1].word; depth++) {
        const lms_kenlm_level *table = &kenlm->levels[depth];
        key = lms_kenlm_longer_key(key, contexts[depth - 1].word - 1);
        lms_prefetch(table->records, lms_kenlm_home(table, key) * table->stride);
    }
}

static float kenlm_advance(const lms_scorer *scorer, void *state, uint32_t word, uint8_t *matched) {
    const lms_kenlm *kenlm = as_kenlm(scorer);
    kenlm_context *contexts = state;
    kenlm_context following[LMS_MAX_ORDER];
    size_t length = history_length(scorer, contexts);
    size_t found = 0;
    size_t kept = 0;
    uint8_t only = 0;
    lms_kenlm_lookup lookup;
    kenlm_expect(scorer, state, word);
    lookup.word = lms_kenlm_file_id(kenlm, word);
    look_up_unigram(kenlm, lookup.word, &lookup);
    do {
        following[found++] = (kenlm_context){lookup.word + 1, lookup.backoff};
        if (lms_kenlm_has_successors(lookup.backoff)) kept = found;
        if (found > length || !lookup.goes_on) break;
        lookup.word = contexts[found - 1].word - 1;
    } while (kenlm->extend(kenlm, found, &lookup, &only, 1));
    float logprob = back_off_to(contexts, length, found, lookup.logprob);
    for (size_t i = 0; i + 1 < scorer->order; i++) {
        contexts[i] = i < kept ? following[i] : (kenlm_context){0, 0};
    }
    *matched = (uint8_t)found;
    return logprob;
}

/* The states along some tokens. Entry 0 is the state before them. */
typedef struct kenlm_trail {
    /* A context is marked as mattering although a shorter one is not, as in some odd files. The
     * next token's lookup has then stopped too soon. */
    bool has_gap;
    uint8_t lengths[LMS_KENLM_GROUP + 1];
    kenlm_context contexts[LMS_KENLM_GROUP + 1][LMS_MAX_ORDER - 1];
} kenlm_trail;

/* Put the n-gram that a token's lookup has found into the state after that token. */
LMS_HOT void note_found(const lms_scorer *scorer, kenlm_trail *trail, size_t token, size_t depth,
                        const lms_kenlm_lookup *lookup) {
    if (depth + 1 == scorer->order) return;
    trail->contexts[token + 1][depth] = (kenlm_context){lookup->word + 1, lookup->backoff};
    uint8_t *length = &trail->lengths[token + 1];
    bool matters = lms_kenlm_has_successors(lookup->backoff);
    trail->has_gap |= matters & (*length < depth);
    *length = matters ? (uint8_t)(depth + 1) : *length;
}

/* Look up each token's unigram, and list those that are to be scored. */
static size_t start_group(const lms_scorer *scorer, kenlm_trail *trail, const uint32_t *words,
                          size_t count, lms_kenlm_lookup *lookups, uint8_t *chosen) {
    const lms_kenlm *kenlm = as_kenlm(scorer);
    size_t scored = 0;
    for (size_t i = 0; i < count; i++) {
        lookups[i].word = lms_kenlm_file_id(kenlm, lms_known(scorer, words[i]));
        look_up_unigram(kenlm, lookups[i].word, &lookups[i]);
        trail->lengths[i + 1] = 0;
        note_found(scorer, trail, i, 0, &lookups[i]);
        if (words[i] == LMS_DOCUMENT || words[i] == LMS_BOS) {
            trail->lengths[i + 1] = words[i] == LMS_BOS;
        } else {
            chosen[scored++] = (uint8_t)i;
        }
    }
    return scored;
}

/* Score some tokens an order at a time. */
static void run_group(const lms_scorer *scorer, kenlm_context *state, const uint32_t *words,
                      size_t count, float *logprobs, uint8_t *matched) {
    const lms_kenlm *kenlm = as_kenlm(scorer);
    lms_kenlm_lookup lookups[LMS_KENLM_GROUP];
    uint8_t chosen[LMS_KENLM_GROUP];
    kenlm_trail trail;
    trail.has_gap = false;
    trail.lengths[0] = (uint8_t)history_length(scorer, state);
    memcpy(trail.contexts[0], state, scorer->state_size);
    memset(matched, 0, count);
    size_t found = start_group(scorer, &trail, words, count, lookups, chosen);
    for (size_t depth = 1; found; depth++) {
        size_t going = 0;
        for (size_t i = 0; i < found; i++) {
            uint8_t token = chosen[going] = chosen[i];
            matched[token] = (uint8_t)depth;
            going += lookups[token].goes_on & (trail.lengths[token] >= depth);
        }
        for (size_t i = 0; i < going; i++) {
            lookups[chosen[i]].word = trail.contexts[chosen[i]][depth - 1].word - 1;
        }
        found = going ? kenlm->extend(kenlm, depth, lookups, chosen, going) : 0;
        for (size_t i = 0; i < found; i++) {
            note_found(scorer, &trail, chosen[i], depth, &lookups[chosen[i]]);
        }
    }
    if (trail.has_gap) {
        lms_run_by_steps(scorer, state, words, count, logprobs, matched);
        return;
    }
    for (size_t i = 0; i < count; i++) {
        logprobs[i] = matched[i] ? back_off_to(trail.contexts[i], trail.lengths[i], matched[i],
                                               lookups[i].logprob)
                                 : 0;
    }
    lms_start_plainly(scorer, state);
    memcpy(state, trail.contexts[count], trail.lengths[count] * sizeof *state);
}

static void kenlm_run(const lms_scorer *scorer, void *state, const uint32_t *words, size_t count,
                      float *logprobs, uint8_t *matched) {
    for (size_t done = 0, size; done < count; done += size) {
        size = LMS_MIN(count - done, (size_t)LMS_KENLM_GROUP);
        run_group(scorer, state, words + done, size, logprobs + done, matched + done);
    }
}

/* The scores of a group of the candidates, from the one numbered `first`, after one state. */
static void score_candidates(const lms_scorer *scorer, const kenlm_context *contexts,
                             const uint32_t *words, size_t first, size_t count, float *logprobs) {
    const lms_kenlm *kenlm = as_kenlm(scorer);
    lms_kenlm_lookup lookups[LMS_KENLM_GROUP];
    uint8_t chosen[LMS_KENLM_GROUP];
    size_t length = history_length(scorer, contexts);
    for (size_t i = 0; i < count; i++) {
        uint32_t word = words ? words[first + i] : (uint32_t)(first + i);
        look_up_unigram(kenlm, lms_kenlm_file_id(kenlm, word), &lookups[i]);
        chosen[i] = (uint8_t)i;
    }
    for (size_t depth = 1, found = count; found; depth++) {
        size_t going = 0;
        for (size_t i = 0; i < found; i++) {
            lms_kenlm_lookup *lookup = &lookups[chosen[i]];
            logprobs[chosen[i]] = back_off_to(contexts, length, depth, lookup->logprob);
            if (depth > length || !lookup->goes_on) continue;
            lookup->word = contexts[depth - 1].word - 1;
            chosen[going++] = chosen[i];
        }
        found = going ? kenlm->extend(kenlm, depth, lookups, chosen, going) : 0;
    }
}

/* The file cannot list a context's successors, so every word is looked up. */
static lms_status kenlm_fill(const lms_scorer *scorer, const void *state, float *logprobs) {
    for (size_t done = 0, size; done < scorer->vocabulary_size; done += size) {
        size = LMS_MIN(scorer->vocabulary_size - done, (size_t)LMS_KENLM_GROUP);
        score_candidates(scorer, state, NULL, done, size, logprobs + done);
    }
    return LMS_OK;
}

static lms_status kenlm_rank(const lms_scorer *scorer, const void *state, lms_candidates candidates,
                             lms_ranking *ranking) {
    float logprobs[LMS_KENLM_GROUP];
    size_t count = candidates.words ? candidates.count : scorer->vocabulary_size;
    for (size_t done = 0, size; done < count; done += size) {
        size = LMS_MIN(count - done, (size_t)LMS_KENLM_GROUP);
        score_candidates(scorer, state, candidates.words, done, size, logprobs);
        for (size_t i = 0; i < size; i++) {
            uint32_t word = candidates.words ? candidates.words[done + i] : (uint32_t)(done + i);
            lms_offer(ranking, word, logprobs[i]);
        }
    }
    return LMS_OK;
}

void lms_kenlm_set_methods(lms_kenlm *kenlm) {
    lms_scorer *scorer = &kenlm->scorer;
    scorer->state_size = (scorer->order - 1) * sizeof(kenlm_context);
    scorer->states = lms_plain_states();
    scorer->methods = (lms_scorer_methods){.start_document = lms_start_plainly,
                                           .start_sentence = kenlm_start_sentence,
                                           .advance = kenlm_advance,
                                           .peek = lms_peek_at_copy,
                                           .expect = kenlm_expect,
                                           .run = kenlm_run,
                                           .fill = kenlm_fill,
                                           .rank = kenlm_rank};
}

#endif
