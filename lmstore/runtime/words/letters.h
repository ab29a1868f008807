/* How words are spelled: a Kneser-Ney 5-gram of the bytes of a vocabulary, for unknown words. */
#ifndef LMS_LETTERS_H
#define LMS_LETTERS_H

#include "base/byte_trie.h"

/* The byte that ends a word, and the last four bytes at a word's start. */
#define LMS_WORD_END 0x20U
#define LMS_WORD_START 0x20202020U

typedef struct lms_letter_gram {
    uint64_t key; /* its bytes, the newest lowest, under a 1 bit; 0 in an empty slot */
    union {
        struct {
            uint32_t count;
            uint16_t total, successors; /* as a context */
        } counted;
        struct {
            float logprob, backoff;
        } estimated;
    } as;
} lms_letter_gram;

typedef struct lms_letters {
    lms_letter_gram *grams;
    size_t capacity, count;
    float unseen; /* the score of a byte that no word has */
} lms_letters;

/* Close it whether or not this succeeds. */
LMS_SHARED bool lms_letters_train(lms_letters *letters, const lms_strings *words,
                                  const lms_allocator *allocator);
LMS_SHARED void lms_letters_close(lms_letters *letters, const lms_allocator *allocator);

/* ln P(byte | the last four bytes, the newest lowest). */
LMS_SHARED float lms_letters_score(const lms_letters *letters, uint32_t recent, uint8_t byte);

#endif
