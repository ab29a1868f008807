/* Check a trie's structure, in time that is linear in its size. */
#include "layouts/fast.h"
#include "layouts/tiny.h"

#include <math.h>

/* Our tables need a few probes a word. Damage could make it thousands, and the check endless. */
enum { ENTRIES_AT_ONCE = 32, MOST_MEAN_PROBES = 256 };

typedef struct level_check {
    const lms_trie *trie;
    size_t depth;
    uint32_t places, ngrams; /* seen so far */
    uint64_t probes;
} level_check;

static bool is_found_in_place(level_check *check, const lms_context *parent,
                              const lms_entry *entry) {
    const lms_trie *trie = check->trie;
    lms_entry found;
    uint32_t key = trie->is_tiny
                       ? lms_tiny_codes_at(trie, check->depth, parent->begin, entry->place).key
                       : entry->key;
    if (key >= trie->scorer.vocabulary_size) return false;
    if (trie->has_slots) {
        uint64_t slot = entry->place - parent->begin;
        check->probes += (slot + parent->size - lms_home_of(key, parent->size)) % parent->size;
        if (check->probes / MOST_MEAN_PROBES > trie->levels[check->depth].places) return false;
    }
    return trie->walk.child(trie, check->depth, parent, key, &found.logprob, &found.context) ==
           entry->place;
}

/* The fault of one context's successors, or null. */
static const char *check_successors(level_check *check, const lms_context *parent) {
    const lms_trie *trie = check->trie;
    const lms_level *level = &trie->levels[check->depth];
    lms_entry entries[ENTRIES_AT_ONCE];
    if (!parent->size) return NULL;
    /* Lists lie end to end, but a hash table does not hold their contexts in that order. */
    bool follows = trie->has_slots ? parent->size <= level->places - check->places
                                   : parent->begin == check->places;
    if (!follows || !lms_has_successors(level, parent)) return "do not add up";
    for (uint32_t done = 0, count; done < parent->size; done += count) {
        count = LMS_MIN(parent->size - done, (uint32_t)ENTRIES_AT_ONCE);
        trie->walk.read(trie, check->depth, parent->begin + done, count, entries);
        for (const lms_entry *entry = entries; entry < entries + count; entry++) {
            if (check->depth && trie->has_slots && entry->key == level->as.fast.word_mask) continue;
            if (!isfinite(entry->logprob) || !isfinite(entry->context.backoff)) {
                return "have a value that is not a finite number";
            }
            if (check->depth && !is_found_in_place(check, parent, entry)) return "are out of order";
            check->ngrams++;
        }
    }
    check->places += parent->size;
    return NULL;
}

static const char *check_level(level_check *check) {
    const lms_trie *trie = check->trie;
    const lms_level *level = &trie->levels[check->depth];
    const lms_context everything = {0, level->places, 0};
    const char *fault = check->depth ? NULL : check_successors(check, &everything);
    uint32_t parents = check->depth ? trie->levels[check->depth - 1].places : 0;
    lms_entry entries[ENTRIES_AT_ONCE];
    for (uint32_t done = 0, count; done < parents && !fault; done += count) {
        count = LMS_MIN(parents - done, (uint32_t)ENTRIES_AT_ONCE);
        trie->walk.read(trie, check->depth - 1, done, count, entries);
        for (uint32_t i = 0; i < count && !fault; i++) {
            fault = check_successors(check, &entries[i].context);
        }
    }
    if (!fault && (check->places != level->places || check->ngrams != level->ngrams)) {
        return "are not as many as the manifest says";
    }
    return fault;
}

bool lms_trie_verify_level(const lms_trie *trie, size_t depth, lms_outcome *outcome) {
    level_check check = {trie, depth, 0, 0, 0};
    const char *fault = check_level(&check);
    if (!fault) return true;
    lms_name subject = {0, {0}};
    lms_name_append(&subject, lms_text("its "));
    lms_name_append_number(&subject, (uint32_t)depth + 1, 1);
    lms_name_append(&subject, lms_text("-grams"));
    return lms_fail_named(outcome, LMS_ERROR_DAMAGED, (lms_bytes){subject.data, subject.size},
                          fault);
}
