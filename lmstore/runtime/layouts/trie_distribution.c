/* A back-off model's whole distribution of the next word, and its best words. */
#include "base/allocation.h"
#include "layouts/tiny.h"

#include <math.h>

enum {
    /* A ceiling is the best of the unigrams from a multiple of this onwards. */
    CEILING_STEP = 64,
    /* One lookup costs about as much as listing this many successors, or scanning so many slots. */
    LOOKUP_COST = 24,
    LOOKUP_COST_IN_SLOTS = 48
};

/* The successors of each of a state's contexts. */
typedef struct listing {
    const lms_trie *trie;
    const lms_context *contexts;
    size_t length; /* of the contexts that change any score */
    lms_successors lists[LMS_MAX_ORDER];
    uint8_t *done; /* a bit for each word, and the start of all the listing's memory */
} listing;

/* The first bigram tables are those of <s> and the commonest words, and are by far the longest. */
static uint32_t groups_with_ceilings(const lms_trie *trie) {
    uint32_t size = trie->scorer.vocabulary_size;
    if (!trie->has_slots || trie->scorer.order < 2) return 0;
    return (uint32_t)LMS_MIN(trie->levels[1].places, 2 * (uint64_t)size) / LMS_SLOT_GROUP;
}

static void find_slot_ceilings(lms_trie *trie, float *ceilings, uint32_t count) {
    for (uint32_t group = 0; group < count; group++) {
        lms_entry entries[LMS_SLOT_GROUP];
        float best = -INFINITY;
        trie->walk.read(trie, 1, group * LMS_SLOT_GROUP, LMS_SLOT_GROUP, entries);
        for (size_t i = 0; i < LMS_SLOT_GROUP; i++) {
            bool is_word = entries[i].key < trie->scorer.vocabulary_size;
            best = LMS_MAX(is_word ? entries[i].logprob : best, best);
        }
        ceilings[group] = best;
    }
    trie->levels[1].as.fast.ceilings = ceilings;
    trie->levels[1].as.fast.ceiling_count = count;
}

lms_status lms_trie_prepare(lms_trie *trie) {
    if (trie->unigrams) return LMS_OK;
    uint32_t size = trie->scorer.vocabulary_size;
    uint32_t groups = groups_with_ceilings(trie);
    uint64_t floats = (uint64_t)size + size / CEILING_STEP + 1;
    float *unigrams = lms_allocate(&trie->scorer.allocator, 4 * (floats + groups));
    if (!unigrams) return LMS_ERROR_MEMORY;
    if (groups) find_slot_ceilings(trie, unigrams + floats, groups);
    float best = -INFINITY;
    for (uint32_t word = size; word--;) {
        unigrams[word] = lms_unigram(trie, word);
        best = LMS_MAX(unigrams[word], best);
        unigrams[(size_t)size + word / CEILING_STEP] = best;
    }
    trie->unigrams = unigrams;
    return LMS_OK;
}

LMS_HOT float backed_off(const listing *listed, size_t first, float logprob) {
    for (size_t i = first; i < listed->length; i++) {
        logprob = lms_add(logprob, listed->contexts[i].backoff);
    }
    return logprob;
}

static size_t live_length(const lms_scorer *scorer, const lms_context *contexts) {
    size_t length = scorer->order - 1;
    while (length && !contexts[length - 1].size && contexts[length - 1].backoff == 0) length--;
    return length;
}

static size_t done_bytes(const lms_scorer *scorer) {
    return 4 * ((size_t)scorer->vocabulary_size / 32 + 1);
}

static size_t list_room(const lms_scorer *scorer, const lms_context *context) {
    return (size_t)LMS_MIN(context->size, scorer->vocabulary_size) + 1;
}

/* Without `with_lists`, there is only the room for `done`. */
static bool start_listing(listing *listed, const lms_scorer *scorer, const void *state,
                          bool with_lists) {
    const lms_trie *trie = listed->trie = lms_as_trie(scorer);
    const lms_context *contexts = listed->contexts = state;
    listed->length = live_length(scorer, contexts);
    uint64_t size = done_bytes(scorer);
    size_t lists = with_lists ? listed->length : 0;
    for (size_t i = 0; i < lists; i++) size += 8 * (uint64_t)list_room(scorer, &contexts[i]);
    uint32_t *memory = lms_allocate(&scorer->allocator, size);
    if (!memory) return false;
    listed->done = (uint8_t *)memory;
    memory += done_bytes(scorer) / 4;
    for (size_t i = 0; i < lists; i++) {
        size_t room = list_room(scorer, &contexts[i]);
        lms_successors *list = &listed->lists[i];
        *list = (lms_successors){memory, (void *)(memory + room), 0};
        trie->walk.successors(trie, i + 1, contexts[i], i ? list - 1 : NULL, list);
        memory += 2 * room;
    }
    if (trie->is_tiny) lms_tiny_interpolate(trie, state, listed->length, listed->lists);
    return true;
}

/* backed_off for many scores, in one pass for every four weights. `given` may be `logprobs`. */
static void back_off_from(const listing *listed, size_t level, const float *given, size_t count,
                          float *logprobs) {
    do {
        float weights[4];
        for (size_t k = 0; k < 4; k++, level++) {
            weights[k] = level < listed->length ? listed->contexts[level].backoff : 0;
        }
        for (size_t i = 0; i < count; i++) {
            float partial = lms_add(lms_add(given[i], weights[0]), weights[1]);
            logprobs[i] = lms_add(lms_add(partial, weights[2]), weights[3]);
        }
        given = logprobs;
    } while (level < listed->length);
}

lms_status lms_trie_fill_columns(const lms_scorer *scorer, const void *state,
                                 const lms_columns *columns, float *logprobs) {
    listing listed;
    if (!start_listing(&listed, scorer, state, true)) return LMS_ERROR_MEMORY;
    for (uint32_t word = 0; !columns->unigrams && word < columns->count; word++) {
        logprobs[word] = lms_unigram(listed.trie, word);
    }
    back_off_from(&listed, 0, columns->unigrams ? columns->unigrams : logprobs, columns->count,
                  logprobs);
    for (size_t level = 0; level < listed.length; level++) {
        lms_successors list = listed.lists[level];
        back_off_from(&listed, level + 1, list.logprobs, list.count, list.logprobs);
        for (size_t i = 0; i < list.count; i++) {
            uint32_t place = columns->places ? columns->places[list.words[i]] : list.words[i];
            if (place < columns->count) logprobs[place] = list.logprobs[i];
        }
    }
    lms_release(&scorer->allocator, listed.done);
    return LMS_OK;
}

lms_status lms_trie_fill(const lms_scorer *scorer, const void *state, float *logprobs) {
    lms_columns by_id = {lms_as_trie(scorer)->unigrams, NULL, scorer->vocabulary_size};
    return lms_trie_fill_columns(scorer, state, &by_id, logprobs);
}

LMS_HOT bool is_done(const uint8_t *done, uint32_t word) {
    return done[word >> 3] >> (word & 7) & 1;
}

/* Whether no word from this id on can enter the ranking by backing off all the way. */
LMS_HOT bool is_past_hope(const listing *listed, uint32_t word, const lms_ranking *ranking) {
    const lms_trie *trie = listed->trie;
    if (!trie->unigrams) return false;
    float ceiling = trie->unigrams[(size_t)trie->scorer.vocabulary_size + word / CEILING_STEP];
    return backed_off(listed, 0, ceiling) < ranking->bar;
}

/* Offer the words that some context lists, each from its longest, and mark them done. */
static void rank_listed(const listing *listed, lms_ranking *ranking) {
    uint8_t *done = listed->done;
    for (size_t level = listed->length; level--;) {
        lms_successors list = listed->lists[level];
        for (size_t i = 0; i < list.count; i++) {
            float logprob = backed_off(listed, level + 1, list.logprobs[i]);
            if (logprob >= ranking->bar && !is_done(done, list.words[i])) {
                lms_ranking_admit(ranking, list.words[i], logprob);
            }
        }
        /* The longest list is the last, and only the likeliest unigrams still need its marks. */
        uint32_t size = listed->trie->scorer.vocabulary_size;
        uint32_t end = level ? size : 0;
        while (end < size && !is_past_hope(listed, end, ranking)) end += CEILING_STEP;
        for (size_t i = 0; i < list.count; i++) {
            uint32_t word = list.words[i];
            if (word < end) done[word >> 3] |= (uint8_t)(1 << (word & 7));
        }
    }
}

/* Offer a word at this level, unless a context from that one up lists it and so decides its score.
 */
static void offer_unless_listed(const listing *listed, size_t level, uint32_t word, float logprob,
                                lms_ranking *ranking) {
    const lms_trie *trie = listed->trie;
    logprob = backed_off(listed, level, logprob);
    if (!(logprob >= ranking->bar)) return;
    for (size_t i = level; trie->has_slots && i < listed->length; i++) {
        lms_context unused;
        float longer;
        uint32_t place =
            trie->walk.child(trie, i + 1, &listed->contexts[i], word, &longer, &unused);
        if (place != LMS_NOWHERE) return;
    }
    lms_ranking_admit(ranking, word, logprob);
}

/* What a word needs at this level to reach the bar, less a margin for the rounding of its sum. */
static float least_to_enter(const listing *listed, size_t level, float bar) {
    float least = bar;
    float magnitude = fabsf(bar);
    for (size_t i = level; i < listed->length; i++) {
        least -= listed->contexts[i].backoff;
        magnitude += fabsf(listed->contexts[i].backoff);
    }
    return least - 1e-5F * magnitude;
}

/* As rank_listed, where lookups are cheap: few slots pass the bar, so none is copied or marked. */
static void rank_slots(const listing *listed, const uint8_t *barred, lms_ranking *ranking) {
    const lms_trie *trie = listed->trie;
    for (size_t depth = listed->length; depth; depth--) {
        const lms_context *context = &listed->contexts[depth - 1];
        if (!lms_has_successors(&trie->levels[depth], context)) continue;
        for (lms_range rest = {context->begin, context->begin + context->size};; rest.begin++) {
            lms_entry entry;
            float least = least_to_enter(listed, depth, ranking->bar);
            rest.begin = trie->walk.next_likely(trie, depth, rest, least, barred);
            if (rest.begin == rest.end) break;
            trie->walk.read(trie, depth, rest.begin, 1, &entry);
            offer_unless_listed(listed, depth, entry.key, entry.logprob, ranking);
        }
    }
}

static void rank_unigrams(const listing *listed, lms_ranking *ranking) {
    const lms_trie *trie = listed->trie;
    for (uint32_t word = 0; word < trie->scorer.vocabulary_size; word++) {
        if (word % CEILING_STEP == 0 && is_past_hope(listed, word, ranking)) break;
        if (listed->done[word >> 3] == 255) {
            word |= 7;
        } else if (!is_done(listed->done, word)) {
            offer_unless_listed(listed, 0, word, lms_unigram(trie, word), ranking);
        }
    }
}

lms_status lms_trie_rank(const lms_scorer *scorer, const void *state, lms_candidates candidates,
                         lms_ranking *ranking) {
    const lms_context *contexts = state;
    bool has_slots = lms_as_trie(scorer)->has_slots;
    uint32_t cost = has_slots ? LOOKUP_COST_IN_SLOTS : LOOKUP_COST;
    if (candidates.words && scorer->order > 1 && candidates.count < contexts[0].size / cost) {
        return lms_rank_by_peeking(scorer, state, candidates, ranking);
    }
    listing listed;
    if (!start_listing(&listed, scorer, state, !has_slots)) return LMS_ERROR_MEMORY;
    /* A word is done if it is no candidate, or once a longer context has scored it. */
    memset(listed.done, candidates.words ? 255 : 0, done_bytes(scorer));
    for (size_t i = 0; candidates.words && i < candidates.count; i++) {
        listed.done[candidates.words[i] >> 3] &= (uint8_t) ~(1 << (candidates.words[i] & 7));
    }
    if (has_slots) {
        rank_slots(&listed, candidates.words ? listed.done : NULL, ranking);
    } else {
        rank_listed(&listed, ranking);
    }
    rank_unigrams(&listed, ranking);
    lms_release(&scorer->allocator, listed.done);
    return LMS_OK;
}
