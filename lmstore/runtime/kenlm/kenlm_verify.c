/* Check a KenLM file against itself. */
#include "kenlm/kenlm.h"

#ifndef LMS_NO_KENLM

#include <math.h>

/* A word that is listed twice leads to one of its ids. */
static bool leads_to_its_id(void *kenlm, uint32_t word, lms_bytes spelling) {
    (void)word;
    return lms_kenlm_word_methods()->find(kenlm, spelling) != LMS_MISSING;
}

static bool has_numbers(const lms_kenlm_lookup *entry) {
    return entry->logprob < INFINITY && entry->backoff < INFINITY;
}

/* A table may have more n-grams than the header says: KenLM adds the suffixes that were missing. */
static bool table_is_sound(const lms_kenlm *kenlm, size_t depth) {
    const lms_kenlm_level *table = &kenlm->levels[depth];
    uint64_t filled = 0;
    for (uint64_t place = 0; place < table->places; place++) {
        lms_kenlm_lookup entry = {.place = place};
        lms_kenlm_probing_read(kenlm, depth, &entry);
        if (!entry.key) continue;
        uint64_t found = lms_kenlm_probe(table, entry.key, lms_kenlm_home(table, entry.key));
        if (found == table->places || !has_numbers(&entry)) return false;
        filled++;
    }
    return filled >= table->ngrams && filled < table->places;
}

/* Each record's children follow the last one's, with their words in order. `used` is the number
 * of this level's records that the level above reaches, and becomes that of the next level's. */
static bool children_are_sound(const lms_kenlm *kenlm, size_t depth, uint64_t *used) {
    uint64_t reached = 0;
    for (uint64_t place = 0; place < *used; place++) {
        lms_kenlm_lookup parent = {.place = place};
        if (depth) {
            lms_kenlm_trie_read(kenlm, depth, &parent);
        } else {
            lms_kenlm_root(kenlm, (uint32_t)place, &parent);
        }
        if (parent.begin != reached || parent.end < reached) return false;
        if (parent.end > kenlm->levels[depth + 1].places) return false;
        for (uint32_t least = 0; reached < parent.end; reached++) {
            lms_kenlm_lookup child = {.place = reached};
            lms_kenlm_trie_read(kenlm, depth + 1, &child);
            if (child.word < least || child.word >= kenlm->file_words) return false;
            if (!has_numbers(&child)) return false;
            least = child.word;
        }
    }
    *used = reached;
    return true;
}

bool lms_kenlm_verify(const lms_kenlm *kenlm, lms_outcome *outcome) {
    if (kenlm->spellings.size &&
        !lms_kenlm_word_methods()->visit(kenlm, leads_to_its_id, (void *)kenlm)) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "a word's spelling", "does not lead to its id");
    }
    bool is_whole = true;
    for (uint32_t word = 0; is_whole && word < kenlm->file_words; word++) {
        lms_kenlm_lookup unigram;
        lms_kenlm_root(kenlm, word, &unigram);
        is_whole = has_numbers(&unigram);
    }
    uint64_t used = kenlm->file_words;
    for (size_t depth = 1; is_whole && depth < kenlm->scorer.order; depth++) {
        is_whole = lms_kenlm_is_trie(kenlm) ? children_are_sound(kenlm, depth - 1, &used)
                                            : table_is_sound(kenlm, depth);
    }
    return is_whole || lms_fail(outcome, LMS_ERROR_DAMAGED, "its n-grams",
                                "are out of place, or have values that are not numbers");
}

#endif
