/* A model's words: a hash of those with the first ids, and a trie of all. See formats/store.md. */
#ifndef LMS_VOCABULARY_H
#define LMS_VOCABULARY_H

#include "store/manifest.h"
#include "words/marisa.h"
#include "words/word_table.h"

#define LMS_MOST_WORDS ((1U << 28) - 1)

/* Returns false to end the visits. */
typedef bool lms_word_visitor(void *context, uint32_t id, lms_bytes spelling);

/* The functions of a vocabulary that is not a store's. Each is as its namesake below. */
typedef struct lms_word_methods {
    uint32_t (*find)(const void *owner, lms_bytes word);
    size_t (*spell)(const void *owner, uint32_t word, uint8_t *buffer, size_t capacity);
    bool (*visit)(const void *owner, lms_word_visitor *visit, void *context);
    size_t (*starting_with)(const void *owner, lms_bytes prefix, uint32_t *ids);
    lms_status (*prepare)(void *owner, bool for_prefixes);
} lms_word_methods;

typedef struct lms_vocabulary {
    const lms_word_methods *methods; /* null for a store's */
    void *owner;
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
/* Let other code answer for the words. The hash is then empty. */
LMS_SHARED void lms_vocabulary_delegate(lms_vocabulary *vocabulary, const lms_word_methods *methods,
                                        void *owner, uint32_t size);
LMS_SHARED void lms_vocabulary_close(lms_vocabulary *vocabulary, const lms_allocator *allocator);

/* Open the trie into `trie`, whether or not the vocabulary itself has needed it. */
LMS_SHARED bool lms_vocabulary_trie(const lms_vocabulary *vocabulary, lms_marisa *trie);

LMS_HOT uint32_t lms_id_of_key(const lms_vocabulary *vocabulary, uint32_t key) {
    unsigned bits = vocabulary->id_bits;
    uint64_t word = lms_get_bits(vocabulary->ids_by_key, (uint64_t)key * bits, bits);
    return word < vocabulary->size ? (uint32_t)word : LMS_UNK;
}

/* Make lms_vocabulary_spell quick for the words that are not in the hash, and if asked,
 * lms_vocabulary_starting_with too. */
LMS_SHARED lms_status lms_vocabulary_prepare(lms_vocabulary *vocabulary,
                                             const lms_allocator *allocator, bool for_prefixes);

/* The id of a word that is known not to be in the hash, or LMS_MISSING. */
LMS_SHARED uint32_t lms_vocabulary_find_rare(const lms_vocabulary *vocabulary, lms_bytes word);
LMS_SHARED uint32_t lms_vocabulary_find(const lms_vocabulary *vocabulary, lms_bytes word);

/* A word's length, or 0 if it is damaged. The buffer gets its bytes if they fit. */
LMS_SHARED size_t lms_vocabulary_spell(const lms_vocabulary *vocabulary, uint32_t word,
                                       uint8_t *buffer, size_t capacity);

/* Call `visit` for each word whose id is a multiple of `step` past `first`, in no set order, until
 * it returns false. It is quick even if the vocabulary is not prepared. */
LMS_SHARED bool lms_vocabulary_visit(const lms_vocabulary *vocabulary, uint32_t first,
                                     uint32_t step, lms_word_visitor *visit, void *context);

/* How many words start with the prefix. `ids`, unless it is null, gets them, in no set order. */
LMS_SHARED size_t lms_vocabulary_starting_with(const lms_vocabulary *vocabulary, lms_bytes prefix,
                                               uint32_t *ids);

/* Where the words with a prefix are, in a list that is in alphabetical order. */
typedef lms_bytes lms_listed_word(const void *list, uint32_t place);
LMS_SHARED lms_range lms_prefix_places(lms_listed_word *word_at, const void *list, uint32_t size,
                                       lms_bytes prefix);

LMS_HOT size_t lms_copy_spelling(lms_bytes spelling, uint8_t *buffer, size_t capacity) {
    if (spelling.size && spelling.size <= capacity) memcpy(buffer, spelling.data, spelling.size);
    return spelling.size;
}

LMS_SHARED bool lms_vocabulary_verify(const lms_vocabulary *vocabulary,
                                      const lms_allocator *allocator, lms_outcome *outcome);

#endif
