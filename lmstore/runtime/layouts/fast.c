/* The fast layout: a small table of fixed-size records for each context. See formats/fast.md. */
#include "layouts/fast.h"

#include "layouts/wave.h"

enum { CACHE_LINE = 64, LIST_AHEAD = 2048 };

LMS_HOT uint64_t read_field(const uint8_t *record, const lms_field *field) {
    return (lms_load64(record + field->byte) >> field->shift) & field->mask;
}

LMS_HOT const uint8_t *record_at(const lms_level *level, uint32_t slot) {
    return level->as.fast.records + slot * level->as.fast.stride;
}

LMS_HOT uint32_t record_word(const lms_level *level, const uint8_t *record) {
    return lms_load32(record) & level->as.fast.word_mask;
}

LMS_HOT float record_logprob(const lms_level *level, const uint8_t *record) {
    return lms_decode(&level->logprobs, read_field(record, &level->as.fast.logprob));
}

LMS_HOT lms_context record_context(const lms_level *level, const uint8_t *record) {
    return (lms_context){(uint32_t)read_field(record, &level->as.fast.begin),
                         lms_table_size(read_field(record, &level->as.fast.size)),
                         lms_decode(&level->backoffs, read_field(record, &level->as.fast.backoff))};
}

LMS_HOT void fetch_slot(const lms_level *level, uint64_t slot) {
    lms_prefetch(level->as.fast.records, slot * level->as.fast.stride);
}

LMS_HOT void fetch_home(const lms_level *level, const lms_context *context, uint32_t word) {
    uint64_t stride = level->as.fast.stride;
    uint64_t offset = ((uint64_t)context->begin + lms_home_of(word, context->size)) * stride;
    lms_prefetch(level->as.fast.records, offset);
    lms_prefetch(level->as.fast.records, offset + LMS_MIN(context->size * stride, CACHE_LINE));
}

/* Words went in by rising id, so the search ends at the first larger id or empty slot. */
LMS_HOT const uint8_t *find_record(const lms_level *level, const lms_context *context,
                                   uint32_t word, uint32_t *place) {
    if (!lms_has_successors(level, context)) return NULL;
    uint32_t slot = lms_home_of(word, context->size);
    for (uint32_t step = 0; step < context->size; step++) {
        const uint8_t *record = record_at(level, *place = context->begin + slot);
        uint32_t held = record_word(level, record);
        if (held >= word) return held == word ? record : NULL;
        slot = slot + 1 < context->size ? slot + 1 : 0;
    }
    return NULL;
}

LMS_HOT void fast_expect(const lms_scorer *scorer, const void *state, uint32_t word) {
    const lms_level *levels = lms_as_trie(scorer)->levels;
    const lms_context *contexts = state;
    fetch_slot(&levels[0], word);
    for (size_t i = 0; i + 1 < scorer->order && contexts[i].size; i++) {
        fetch_home(&levels[i + 1], &contexts[i], word);
    }
}

static float fast_advance(const lms_scorer *scorer, void *state, uint32_t word, uint8_t *matched) {
    const lms_level *level = lms_as_trie(scorer)->levels;
    const uint8_t *record = record_at(level, word);
    lms_context *contexts = state;
    size_t length = scorer->order - 1;
    /* No order's address depends on another's result, so all the cache misses overlap. */
    fast_expect(scorer, state, word);
    for (size_t depth = 0; depth < length; depth++, level++) {
        lms_context searched = contexts[depth];
        contexts[depth] = record_context(level, record);
        fetch_slot(level + 1, contexts[depth].begin);
        uint32_t place;
        const uint8_t *longer = find_record(level + 1, &searched, word, &place);
        if (!longer) {
            *matched = (uint8_t)(depth + 1);
            float logprob = lms_add(record_logprob(level, record), searched.backoff);
            return lms_leave(contexts, depth + 1, length, logprob);
        }
        record = longer;
    }
    *matched = (uint8_t)scorer->order;
    return record_logprob(level, record);
}

/* A fetch mostly waits for the page tables, so each is made early, among the work of decoding. */
LMS_HOT void fast_wave_start(const lms_trie *trie, size_t depth, lms_wave *wave) {
    const lms_level level = trie->levels[0];
    for (size_t i = 0; i < wave->count; i++) fetch_slot(&level, wave->keys[i]);
    LMS_AWAIT_PREFETCHES();
    for (size_t i = 0; i < wave->count; i++) {
        const uint8_t *record = record_at(&level, wave->keys[i]);
        lms_context context = record_context(&level, record);
        if (i + 1 < wave->count) fetch_home(&trie->levels[1], &context, wave->keys[i + 1]);
        lms_wave_matched(wave, depth, i, record_logprob(&level, record), context);
    }
}

/* find_record for all of a wave's searches. It leaves those that hit, and returns their number.
 * Each round reads one slot of every search that is still open, so no branch waits on a record. */
LMS_HOT size_t find_records(const lms_level *level, lms_wave *wave, const uint8_t **found) {
    const lms_context *before = wave->before;
    uint32_t slots[LMS_WAVE];
    uint16_t open[LMS_WAVE] = {0};
    uint8_t is_hit[LMS_WAVE];
    size_t open_count = 0;
    size_t hits = 0;
    for (size_t k = 0; k < wave->search_count; k++) {
        uint16_t i = open[open_count] = wave->searches[k];
        slots[i] = lms_home_of(wave->keys[i], before[i].size);
        is_hit[i] = false;
        open_count += lms_has_successors(level, &before[i]);
    }
    LMS_AWAIT_PREFETCHES();
    for (uint32_t round = 1; open_count; round++) {
        size_t kept = 0;
        for (size_t k = 0; k < open_count; k++) {
            uint16_t i = open[kept] = open[k];
            uint32_t size = before[i].size;
            found[i] = record_at(level, before[i].begin + slots[i]);
            uint32_t held = record_word(level, found[i]);
            is_hit[i] = held == wave->keys[i];
            slots[i] = (slots[i] + 1) & (0U - (slots[i] + 1 < size));
            kept += (size_t)((held < wave->keys[i]) & (round < size));
        }
        open_count = kept;
    }
    for (size_t k = 0; k < wave->search_count; k++) {
        wave->searches[hits] = wave->searches[k];
        hits += is_hit[wave->searches[k]];
    }
    return hits;
}

LMS_HOT void fast_wave_search(const lms_trie *trie, size_t depth, lms_wave *wave) {
    const lms_level *level = &trie->levels[depth];
    const lms_level own = *level;
    const uint8_t *found[LMS_WAVE];
    bool has_longer = depth + 1 < trie->scorer.order;
    size_t hits = find_records(&own, wave, found);
    for (size_t hit = 0; hit < hits; hit++) {
        size_t i = wave->searches[hit];
        lms_context context = record_context(&own, found[i]);
        if (has_longer && hit + 1 < hits) {
            /* The next position is searched only if it matched too; if not, slot 0 is fetched. */
            uint32_t is_next = 0U - (wave->searches[hit + 1] == i + 1);
            lms_context next = {context.begin & is_next, context.size & is_next, 0};
            fetch_home(level + 1, &next, wave->keys[i + 1]);
        }
        lms_wave_matched(wave, depth, i, record_logprob(&own, found[i]), context);
    }
}

static void fast_run(const lms_scorer *scorer, void *state, const uint32_t *words, size_t count,
                     float *logprobs, uint8_t *matched) {
    lms_run_in_waves(scorer, state, words, count, logprobs, matched, fast_wave_start,
                     fast_wave_search, NULL);
}

static float fast_root(const lms_trie *trie, uint32_t symbol, lms_context *context) {
    const uint8_t *record = record_at(trie->levels, symbol);
    *context = record_context(trie->levels, record);
    return record_logprob(trie->levels, record);
}

static uint32_t fast_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                           uint32_t key, float *logprob, lms_context *context) {
    const lms_level *level = &trie->levels[depth];
    uint32_t place;
    const uint8_t *record = find_record(level, parent, key, &place);
    if (!record) return LMS_NOWHERE;
    *logprob = record_logprob(level, record);
    *context = record_context(level, record);
    return place;
}

static void fast_expect_root(const lms_trie *trie, uint32_t symbol) {
    fetch_slot(trie->levels, symbol);
}

static void fast_expect_child(const lms_trie *trie, size_t depth, const lms_context *parent,
                              uint32_t key) {
    fetch_home(&trie->levels[depth], parent, key);
}

static void fast_successors(const lms_trie *trie, size_t depth, lms_context context,
                            const lms_successors *shorter, lms_successors *out) {
    const lms_level level = trie->levels[depth];
    uint32_t limit = trie->scorer.vocabulary_size;
    uint32_t *words = out->words;
    float *logprobs = out->logprobs;
    size_t count = 0;
    (void)shorter;
    size_t unread = lms_has_successors(&level, &context) ? context.size : 0;
    const uint8_t *record = record_at(&level, unread ? context.begin : 0);
    /* A run cannot overfill the lists, even if a damaged table has more words than there are. */
    for (size_t run; (run = LMS_MIN(unread, limit - count)); unread -= run) {
        for (size_t i = 0; i < run; i++, record += level.as.fast.stride) {
            uint32_t word = record_word(&level, record);
            float logprob = record_logprob(&level, record);
            lms_prefetch(record, LIST_AHEAD);
            words[count] = word;
            logprobs[count] = logprob;
            count += word < limit;
        }
    }
    out->count = count;
}

static void fast_read(const lms_trie *trie, size_t depth, uint32_t first, size_t count,
                      lms_entry *entries) {
    const lms_level *level = &trie->levels[depth];
    for (uint32_t i = 0; i < count; i++) {
        const uint8_t *record = record_at(level, first + i);
        uint32_t word = depth ? record_word(level, record) : first + i;
        entries[i] = (lms_entry){first + i, word, record_logprob(level, record),
                                 record_context(level, record)};
    }
}

/* A bit for each of some slots, the first one highest. No slot decides a branch, since one in five
 * is empty and none can be foreseen. `barred` passes over most words, so it is tested alone. */
LMS_HOT uint64_t hopeful_slots(const lms_level *level, uint32_t first, uint32_t count, float least,
                               const uint8_t *barred, uint32_t limit) {
    const uint8_t *record = record_at(level, first);
    uint64_t hopeful = 0;
    for (uint32_t i = 0; i < count; i++, record += level->as.fast.stride) {
        uint32_t word = record_word(level, record);
        unsigned fails = barred ? (unsigned)barred[LMS_MIN(word, limit) >> 3] >> (word & 7)
                                : record_logprob(level, record) < least;
        lms_prefetch(record, LIST_AHEAD);
        hopeful = 2 * hopeful + ((unsigned)(word < limit) & ~fails);
    }
    return hopeful;
}

static uint32_t fast_next_likely(const lms_trie *trie, size_t depth, lms_range places, float least,
                                 const uint8_t *barred) {
    const lms_level level = trie->levels[depth];
    uint32_t limit = trie->scorer.vocabulary_size;
    for (uint32_t first = places.begin, count; first < places.end; first += count) {
        uint32_t group = first / LMS_SLOT_GROUP;
        count = LMS_MIN(places.end - first, LMS_SLOT_GROUP - first % LMS_SLOT_GROUP);
        if (group < level.as.fast.ceiling_count && level.as.fast.ceilings[group] < least) continue;
        uint64_t hopeful = barred ? hopeful_slots(&level, first, count, least, barred, limit)
                                  : hopeful_slots(&level, first, count, least, NULL, limit);
        for (unsigned bits; (bits = lms_bit_length(hopeful)); hopeful &= lms_low_mask(bits - 1)) {
            uint32_t place = first + count - bits;
            if (!(record_logprob(&level, record_at(&level, place)) < least)) return place;
        }
    }
    return places.end;
}

static lms_field next_field(unsigned *bit, uint64_t width) {
    lms_field field = {*bit >> 3, *bit & 7, lms_low_mask((unsigned)width)};
    *bit += (unsigned)width;
    return field;
}

void lms_fast_open_level(lms_trie *trie, size_t depth, const lms_loader *loader, lms_bytes prefix,
                         lms_packed described) {
    lms_outcome *outcome = loader->outcome;
    lms_level *level = &trie->levels[depth];
    /* A word field with no bits would let a small file claim a table of any size. */
    unsigned bit = (unsigned)lms_manifest_whole(outcome, described, "word_bits", depth > 0, 32);
    level->as.fast.word_mask = (uint32_t)lms_low_mask(bit);
    level->as.fast.begin =
        next_field(&bit, lms_manifest_whole(outcome, described, "begin_bits", 0, 32));
    level->as.fast.size =
        next_field(&bit, lms_manifest_whole(outcome, described, "size_bits", 0, 8));
    level->as.fast.logprob = next_field(&bit, level->logprobs.bits);
    level->as.fast.backoff = next_field(&bit, level->backoffs.bits);
    level->as.fast.stride = (bit + 7) / 8;
    level->places = (uint32_t)lms_manifest_whole(outcome, described, "slots", level->ngrams,
                                                 depth ? UINT32_MAX : level->ngrams);
    uint64_t size = (uint64_t)level->places * level->as.fast.stride + 8;
    level->as.fast.records = lms_level_array(loader, prefix, depth, "records", size).data;
}

void lms_fast_set_methods(lms_trie *trie) {
    trie->scorer.methods.advance = fast_advance;
    trie->scorer.methods.expect = fast_expect;
    trie->scorer.methods.run = fast_run;
    trie->walk =
        (lms_trie_methods){fast_root,       fast_child, fast_expect_root, fast_expect_child,
                           fast_successors, fast_read,  fast_next_likely};
}
