/* KenLM's binary files, served where they lie. See formats/kenlm.md.
 *
 * Both kinds of file lead from an n-gram's last word back through its context, a word at a time.
 * The files kenlm_*.c are empty if LMS_NO_KENLM is defined. */
#ifndef LMS_KENLM_H
#define LMS_KENLM_H

#include "base/byte_trie.h"
#include "layouts/trie.h"
#include "words/vocabulary.h"

#ifndef LMS_NO_KENLM

/* How many words are looked up side by side, so that their cache misses overlap. */
enum { LMS_KENLM_GROUP = 64 };

/* The back-off weight -0.0 marks an n-gram that is the context of no longer one. */
#define LMS_KENLM_NO_SUCCESSORS 0x80000000U
#define LMS_SIGN_BIT 0x80000000U

typedef enum lms_kenlm_type {
    LMS_KENLM_PROBING,
    LMS_KENLM_REST_PROBING,
    LMS_KENLM_TRIE,
    LMS_KENLM_QUANTISED_TRIE,
    LMS_KENLM_COMPRESSED_TRIE,
    LMS_KENLM_QUANTISED_COMPRESSED_TRIE
} lms_kenlm_type;

/* The n-grams of one order, or the hashes of the words. */
typedef struct lms_kenlm_level {
    const uint8_t *records;
    uint64_t ngrams; /* as the header has it */
    uint64_t places; /* a hash table's buckets, or a trie's records */
    unsigned stride; /* in bytes, but in bits in a trie above its unigrams */

    uint64_t reciprocal; /* of `places`, which spares a hash table its divisions */

    const uint8_t *logprobs, *backoffs; /* a quantised trie's codebooks */
    unsigned logprob_bits, backoff_bits, pointer_bits;
    /* For each value of a pointer's high bits, the first record to have it. Null if whole. */
    const uint8_t *high_bits;
    size_t high_bit_values;
} lms_kenlm_level;

/* An n-gram that has been found, and the word to be put before it. */
typedef struct lms_kenlm_lookup {
    uint64_t key;        /* in a probing file */
    uint64_t begin, end; /* in a trie, the records to search */
    uint64_t place;      /* the record or bucket to look at next, or the one that was found */
    uint32_t word, least_word, end_word;
    float logprob, backoff;
    bool goes_on; /* it is the end of some longer n-gram */
} lms_kenlm_lookup;

typedef struct lms_kenlm lms_kenlm;

/* Put each lookup's word before its n-gram. `chosen` has the numbers of up to LMS_KENLM_GROUP
 * lookups that go on, and is cut down to those that are found. Returns how many that is. */
typedef size_t lms_kenlm_extend(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *lookups,
                                uint8_t *chosen, size_t count);

struct lms_kenlm {
    lms_scorer scorer;
    lms_kenlm_extend *extend;
    lms_kenlm_type type;
    lms_kenlm_level levels[LMS_MAX_ORDER];
    unsigned word_bits;
    size_t end; /* of the n-grams, in the file */

    /* The file has ids of its own. Ours differ only in that <s> and </s> are moved to the front. */
    lms_kenlm_level hashes;
    uint32_t file_words;
    uint32_t special_ids[3]; /* the file's, for <unk>, <s> and </s>; 0 for one that it lacks */
    uint32_t skipped[2];     /* the last two in order, with UINT32_MAX in place of 0 */
    /* A popular recipe lists </s> twice. This is the id that no query finds, or UINT32_MAX. */
    uint32_t spare_end;
    float end_logprob;        /* of the unigram </s> */
    lms_bytes spellings;      /* by the file's ids, each with a zero after it; or none */
    uint32_t *starts;         /* in `spellings`, by the file's ids; null until it is prepared */
    lms_string *alphabetical; /* null until it is prepared for prefixes */
};

LMS_SHARED bool lms_is_kenlm(lms_bytes file);

/* `kenlm` is all zeros beforehand. Close it whether or not this succeeds. */
LMS_SHARED bool lms_kenlm_open(lms_kenlm *kenlm, lms_bytes file, const lms_allocator *allocator,
                               lms_outcome *outcome);
LMS_SHARED void lms_kenlm_close(lms_kenlm *kenlm);

/* The file has no checksums, so this checks what it can: the words, the counts and the order. */
LMS_SHARED bool lms_kenlm_verify(const lms_kenlm *kenlm, lms_outcome *outcome);

/* In kenlm_words.c. */
LMS_SHARED void lms_kenlm_find_special_words(lms_kenlm *kenlm);
LMS_SHARED const lms_word_methods *lms_kenlm_word_methods(void);
/* The file's own id for a word, or 0. */
LMS_SHARED uint32_t lms_kenlm_file_id_of(const lms_kenlm *kenlm, lms_bytes word);

/* In kenlm_queries.c. */
LMS_SHARED void lms_kenlm_set_methods(lms_kenlm *kenlm);

/* In kenlm_probing.c and kenlm_trie.c. `read` describes what is at one of a level's places. */
LMS_SHARED lms_kenlm_extend lms_kenlm_probing_extend;
LMS_SHARED lms_kenlm_extend lms_kenlm_trie_extend;
LMS_SHARED void lms_kenlm_probing_read(const lms_kenlm *kenlm, size_t depth,
                                       lms_kenlm_lookup *entry);
LMS_SHARED void lms_kenlm_trie_read(const lms_kenlm *kenlm, size_t depth, lms_kenlm_lookup *entry);

/* The bucket with this key, searching from `place`; or else the number of buckets. */
LMS_SHARED uint64_t lms_kenlm_probe(const lms_kenlm_level *table, uint64_t key, uint64_t place);

LMS_HOT bool lms_kenlm_is_trie(const lms_kenlm *kenlm) { return kenlm->type >= LMS_KENLM_TRIE; }

LMS_HOT const uint8_t *lms_kenlm_record(const lms_kenlm_level *level, uint64_t place) {
    return level->records + (size_t)place * level->stride;
}

/* The key of an n-gram, from that of its suffix and its first word. A unigram's key is its id. */
LMS_HOT uint64_t lms_kenlm_suffix_term(uint64_t key) { return key * 8978948897894561157U; }

LMS_HOT uint64_t lms_kenlm_word_term(uint32_t word) {
    return (word + (uint64_t)1) * 17894857484156487943U;
}

LMS_HOT uint64_t lms_kenlm_longer_key(uint64_t key, uint32_t word) {
    return lms_kenlm_suffix_term(key) ^ lms_kenlm_word_term(word);
}

/* The bucket where the search for a key starts. */
LMS_HOT uint64_t lms_kenlm_home(const lms_kenlm_level *table, uint64_t key) {
#if LMS_GNU && defined(__SIZEOF_INT128__) && !defined(__wasm__)
    __extension__ typedef unsigned __int128 wide;
    /* The quotient is at most 1 too small. */
    uint64_t rest = key - (uint64_t)((wide)key * table->reciprocal >> 64) * table->places;
    return rest < table->places ? rest : rest - table->places;
#else
    return key % table->places;
#endif
}

LMS_HOT uint32_t lms_kenlm_file_id(const lms_kenlm *kenlm, uint32_t word) {
    if (word <= LMS_EOS) return kenlm->special_ids[word];
    word -= LMS_EOS;
    word += word >= kenlm->skipped[0];
    return word + (word >= kenlm->skipped[1]);
}

LMS_HOT bool lms_kenlm_has_successors(float backoff) {
    uint32_t pattern;
    memcpy(&pattern, &backoff, sizeof pattern);
    return pattern != LMS_KENLM_NO_SUCCESSORS;
}

/* Start a lookup at the unigram with one of the file's ids. */
LMS_HOT void lms_kenlm_root(const lms_kenlm *kenlm, uint32_t word, lms_kenlm_lookup *lookup) {
    const uint8_t *record = lms_kenlm_record(&kenlm->levels[0], word);
    uint32_t logprob = lms_load32(record);
    lookup->backoff = lms_as_float(lms_load32(record + 4));
    if (lms_kenlm_is_trie(kenlm)) {
        lookup->logprob = lms_as_float(logprob);
        lookup->begin = lms_load64(record + 8);
        lookup->end = lms_load64(record + 24);
        lookup->goes_on = lookup->begin < lookup->end;
    } else {
        lookup->logprob = lms_as_float(logprob | LMS_SIGN_BIT);
        lookup->key = word;
        lookup->goes_on = !(logprob & LMS_SIGN_BIT);
    }
}

#endif
#endif
