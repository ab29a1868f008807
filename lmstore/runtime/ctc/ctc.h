/* What a CTC decoder knows before any frame: its labels, the model's words, and hotwords. */
#ifndef LMS_CTC_H
#define LMS_CTC_H

#include "words/letters.h"
#include "model/model.h"

#define LMS_LN_10 2.302585092994046

/* ln of the share of running words that are taken to be outside the vocabulary. */
#define LMS_UNKNOWN_RATE (-4.6F)

/* In both its strings, a space is the edge of a word. */
typedef struct ctc_label {
    lms_bytes text;     /* as transcripts show it */
    lms_bytes spelling; /* as the model's rules would have it */
    bool is_silent;     /* the blank, or a label such as <pad> that counts as one */
    bool has_edge;
    uint32_t token;   /* the model's id for it, if the model scores labels */
    uint32_t opening; /* the deepest node of the words' trie that its part after an edge reaches */
} ctc_label;

/* A node of the trie of words: the start of a word. Its scores are natural logarithms. */
typedef struct ctc_word_start {
    float mass;     /* the unigram probability of all the words that start so */
    float spelling; /* the probability that an unknown word starts so */
    uint32_t word;  /* the word that ends here, or LMS_MISSING */
} ctc_word_start;

struct lms_ctc {
    const lms_model *model;
    lms_ctc_info info;
    ctc_label *labels;
    size_t label_count;
    uint8_t *label_bytes;
    LMS_VECTOR(uint32_t) alphabet; /* the characters of the spellings, sorted */
    bool has_ascii[128];
    bool has_byte_labels; /* such as <0xE9>, which can spell anything */

    /* For a model of labels: ln of each unknown label's share of <unk>. */
    float unknown_share;

    /* These are for a model of words. */
    lms_byte_trie words;
    ctc_word_start *starts;
    lms_letters letters;
    /* What makes ln P(<unk>) with no context LMS_UNKNOWN_RATE: models give <unk> anything. */
    float unknown_lift;
};

/* A node of the trie of hotwords, each of whose words has a space after it. */
typedef struct ctc_hot_node {
    float progress; /* the most that it has spelled of any word, from 0 to 1 */
    bool ends_phrase;
} ctc_hot_node;

struct lms_hotwords {
    lms_allocator allocator;
    lms_byte_trie phrases;
    ctc_hot_node *nodes;
    float floor; /* no hotword's ln probability is below this */
};

LMS_SHARED bool lms_ctc_read_labels(lms_ctc *decoder, const char *const *labels,
                                    const char *const *spellings, size_t blank,
                                    lms_outcome *outcome);

/* Write a text as the labels spell it, in whichever case they have. `out` has room for twice as
 * many bytes. Returns their number, or 0 if the labels cannot spell it. */
LMS_SHARED size_t lms_ctc_respell(const lms_ctc *decoder, lms_bytes text, uint8_t *out);

#endif
