/* A model's words: a hash of those with the first ids, and a trie of all. See formats/store.md. */
#ifndef LMS_VOCABULARY_H
#define LMS_VOCABULARY_H

#include "manifest.h"
#include "marisa.h"
#include "word_table.h"

typedef struct lms_vocabulary {
    lms_word_table table;
    uint32_t size;
    const uint8_t *alphabetical; /* the ids in their words' order; only if all are in the hash */
    lms_bytes trie_bytes;
    lms_marisa trie; /* not opened at first if all words are in the hash */
    const uint8_t *ids_by_key;
    unsigned id_bits;
    uint32_t *keys_by_id; /* null until it is prepared */
} lms_vocabulary;

LMS_SHARED bool lms_vocabulary_open(lms_vocabulary *vocabulary, const lms_loader *loader,
                                    lms_packed described);
LMS_SHARED void lms_vocabulary_close(lms_vocabulary *vocabulary, const lms_allocator *allocator);

/* Open the trie into `trie`, whether or not the vocabulary itself has needed it. */
LMS_SHARED bool lms_vocabulary_trie(const lms_vocabulary *vocabulary, lms_marisa *trie);

LMS_HOT uint32_t lms_id_of_key(const lms_vocabulary *vocabulary, uint32_t key) {
    unsigned bits = vocabulary->id_bits;
    uint64_t word = lms_get_bits(vocabulary->ids_by_key, (uint64_t)key * bits, bits);
    return word < vocabulary->size ? (uint32_t)word : LMS_UNK;
}

/* Make lms_vocabulary_spell quick for the words that are not in the hash. */
LMS_SHARED lms_status lms_vocabulary_prepare(lms_vocabulary *vocabulary,
                                             const lms_allocator *allocator);

/* The id of a word that is known not to be in the hash, or LMS_MISSING. */
LMS_SHARED uint32_t lms_vocabulary_find_rare(const lms_vocabulary *vocabulary, lms_bytes word);
LMS_SHARED uint32_t lms_vocabulary_find(const lms_vocabulary *vocabulary, lms_bytes word);

/* A word's length, or 0 if it is damaged. The buffer gets its bytes if they fit. */
LMS_SHARED size_t lms_vocabulary_spell(const lms_vocabulary *vocabulary, uint32_t word,
                                       uint8_t *buffer, size_t capacity);

/* Call `visit` for each word whose id is a multiple of `step` past `first`, in no set order, until
 * it returns false. It is quick even if the vocabulary is not prepared. */
typedef bool lms_word_visitor(void *context, uint32_t id, lms_bytes spelling);
LMS_SHARED bool lms_vocabulary_visit(const lms_vocabulary *vocabulary, uint32_t first,
                                     uint32_t step, lms_word_visitor *visit, void *context);

/* How many words start with the prefix. `ids`, unless it is null, gets them, in no set order. */
LMS_SHARED size_t lms_vocabulary_starting_with(const lms_vocabulary *vocabulary, lms_bytes prefix,
                                               uint32_t *ids);

LMS_SHARED bool lms_vocabulary_verify(const lms_vocabulary *vocabulary,
                                      const lms_allocator *allocator, lms_outcome *outcome);

#endif
