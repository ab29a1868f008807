/* KenLM's tries: for each order, bit-packed records of a word, its values and its first child. */
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

LMS_HOT uint32_t word_at_place(const lms_kenlm *kenlm, const lms_kenlm_level *level,
                               uint64_t place) {
    return (uint32_t)lms_get_bits(level->records, place * level->stride, kenlm->word_bits);
}

LMS_HOT void read_values(const lms_kenlm *kenlm, const lms_kenlm_level *level,
                         lms_kenlm_lookup *entry) {
    uint64_t bit = entry->place * level->stride + kenlm->word_bits;
    uint32_t backoff = LMS_KENLM_NO_SUCCESSORS;
    uint32_t logprob;
    if (level->logprobs) {
        uint64_t codes =
            lms_get_bits(level->records, bit, level->backoff_bits + level->logprob_bits);
        logprob = lms_entry32(level->logprobs, (size_t)(codes >> level->backoff_bits));
        codes &= lms_low_mask(level->backoff_bits);
        if (level->backoffs) backoff = lms_entry32(level->backoffs, (size_t)codes);
    } else {
        logprob = (uint32_t)lms_get_bits(level->records, bit, 31) | LMS_SIGN_BIT;
        if (level->backoff_bits) backoff = (uint32_t)lms_get_bits(level->records, bit + 31, 32);
    }
    entry->logprob = lms_as_float(logprob);
    entry->backoff = lms_as_float(backoff);
}

/* Put the high bits of each record's pointer into `begin`. The binary searches all take the same
 * number of steps, so they run side by side. */
LMS_HOT void find_high_bits(const lms_kenlm_level *level, lms_kenlm_lookup *lookups,
                            const uint8_t *chosen, size_t count) {
    for (size_t i = 0; i < count; i++) lookups[chosen[i]].begin = 0;
    for (size_t width = level->high_bit_values; width > 1; width -= width / 2) {
        for (size_t i = 0; i < count; i++) {
            lms_kenlm_lookup *lookup = &lookups[chosen[i]];
            uint64_t first = lms_load64(level->high_bits + 8 * ((size_t)lookup->begin + width / 2));
            /* A lone search has no others to overlap with, so it fetches both ways two steps on. */
            for (size_t eighth = 1; count == 1 && eighth < 8; eighth += 2) {
                lms_prefetch(level->high_bits, 8 * (lookup->begin + eighth * width / 8));
            }
            lookup->begin += width / 2 & (0 - (uint64_t)(first <= lookup->place));
        }
    }
}

/* `begin` has the high bits already. */
LMS_HOT void read_children(const lms_kenlm_level *level, lms_kenlm_lookup *entry) {
    uint64_t bit = (entry->place + 1) * level->stride - level->pointer_bits;
    size_t high = (size_t)entry->begin;
    while (high + 1 < level->high_bit_values &&
           lms_load64(level->high_bits + 8 * (high + 1)) == entry->place + 1) {
        high++;
    }
    entry->begin = entry->begin << level->pointer_bits |
                   lms_get_bits(level->records, bit, level->pointer_bits);
    entry->end = (uint64_t)high << level->pointer_bits |
                 lms_get_bits(level->records, bit + level->stride, level->pointer_bits);
    entry->goes_on = entry->begin < entry->end;
}

static void read_records(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *lookups,
                         const uint8_t *chosen, size_t count) {
    const lms_kenlm_level *level = &kenlm->levels[depth];
    bool is_top = depth + 1 == kenlm->scorer.order;
    find_high_bits(level, lookups, chosen, count);
    for (size_t i = 0; i < count; i++) {
        lms_kenlm_lookup *lookup = &lookups[chosen[i]];
        read_values(kenlm, level, lookup);
        lookup->goes_on = false;
        if (!is_top) read_children(level, lookup);
    }
}

void lms_kenlm_trie_read(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *entry) {
    const uint8_t only = 0;
    entry->word = word_at_place(kenlm, &kenlm->levels[depth], entry->place);
    read_records(kenlm, depth, entry, &only, 1);
}

/* Ids follow the words' hashes, so a word's place among its siblings is close to its share of the
 * ids that they could have. */
LMS_HOT void guess_place(const lms_kenlm_level *level, lms_kenlm_lookup *lookup) {
    uint32_t width = (uint32_t)(lookup->end - lookup->begin);
    float share =
        (float)(lookup->word - lookup->least_word) / (float)(lookup->end_word - lookup->least_word);
    uint32_t guess = (uint32_t)(share * (float)width);
    lookup->place = lookup->begin + LMS_MIN(guess, width - 1);
    lms_prefetch(level->records, lookup->place * level->stride / 8);
}

size_t lms_kenlm_trie_extend(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *lookups,
                             uint8_t *chosen, size_t count) {
    const lms_kenlm_level *level = &kenlm->levels[depth];
    uint8_t searching[LMS_KENLM_GROUP] = {0};
    size_t left = 0;
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        lms_kenlm_lookup *lookup = &lookups[chosen[i]];
        /* These hold unless the file or a saved state is damaged. */
        if (lookup->end > level->places || lookup->end - lookup->begin > kenlm->file_words ||
            lookup->word >= kenlm->file_words) {
            continue;
        }
        lookup->least_word = 0;
        lookup->end_word = kenlm->file_words;
        guess_place(level, lookup);
        searching[left++] = chosen[i];
    }
    /* Each round takes one step of every search, with no branch that depends on the file. */
    while (left) {
        size_t round = left;
        left = 0;
        for (size_t i = 0; i < round; i++) {
            uint8_t number = searching[i];
            lms_kenlm_lookup *lookup = &lookups[number];
            uint32_t seen = word_at_place(kenlm, level, lookup->place);
            uint64_t is_low = 0 - (uint64_t)(seen < lookup->word);
            lookup->begin ^= (lookup->begin ^ (lookup->place + 1)) & is_low;
            lookup->end ^= (lookup->end ^ lookup->place) & ~is_low;
            lookup->least_word ^= (lookup->least_word ^ (seen + 1)) & (uint32_t)is_low;
            lookup->end_word ^= (lookup->end_word ^ seen) & ~(uint32_t)is_low;
            chosen[found] = searching[left] = number;
            found += seen == lookup->word;
            left += (seen != lookup->word) & (lookup->begin < lookup->end);
        }
        for (size_t i = 0; i < left; i++) guess_place(level, &lookups[searching[i]]);
    }
    read_records(kenlm, depth, lookups, chosen, found);
    return found;
}

#endif
