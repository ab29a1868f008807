/* KenLM's probing files: a hash table for each order, keyed by a hash of the n-gram's ids. */
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

uint64_t lms_kenlm_probe(const lms_kenlm_level *table, uint64_t key, uint64_t place) {
    for (uint64_t step = 0; step < table->places; step++) {
        uint64_t held = lms_load64(lms_kenlm_record(table, place));
        if (held == key) return place;
        if (!held) break;
        place = place + 1 < table->places ? place + 1 : 0;
    }
    return table->places;
}

/* A probability's sign bit is borrowed to say that no longer n-gram ends in this one. */
LMS_HOT void read_bucket(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *entry) {
    const uint8_t *bucket = lms_kenlm_record(&kenlm->levels[depth], entry->place);
    bool is_top = depth + 1 == kenlm->scorer.order;
    uint32_t logprob = lms_load32(bucket + 8);
    entry->key = lms_load64(bucket);
    entry->logprob = lms_as_float(logprob | LMS_SIGN_BIT);
    entry->backoff = lms_as_float(is_top ? LMS_KENLM_NO_SUCCESSORS : lms_load32(bucket + 12));
    entry->goes_on = !is_top && !(logprob & LMS_SIGN_BIT);
}

void lms_kenlm_probing_read(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *entry) {
    read_bucket(kenlm, depth, entry);
}

size_t lms_kenlm_probing_extend(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *lookups,
                                uint8_t *chosen, size_t count) {
    const lms_kenlm_level *table = &kenlm->levels[depth];
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        lms_kenlm_lookup *lookup = &lookups[chosen[i]];
        lookup->key = lms_kenlm_longer_key(lookup->key, lookup->word);
        lookup->place = lms_kenlm_home(table, lookup->key);
        /* A search often runs on into the next cache line. */
        lms_prefetch(table->records, lookup->place * table->stride);
        lms_prefetch(table->records, lookup->place * table->stride + 56);
    }
    for (size_t i = 0; i < count; i++) {
        lms_kenlm_lookup *lookup = &lookups[chosen[i]];
        lookup->place = lms_kenlm_probe(table, lookup->key, lookup->place);
        if (lookup->place == table->places) continue;
        read_bucket(kenlm, depth, lookup);
        chosen[found++] = chosen[i];
    }
    return found;
}

#endif
