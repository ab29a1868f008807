/* lmstore: n-gram language models, queried in place.
 *
 * Build:  cc -std=c99 -O2 app.c lmstore.c -lm
 *
 *     lms_model *model;
 *     lms_state state;
 *     if (lms_open("news.lms", &model) != LMS_OK) ...
 *     lms_start(model, &state);
 *     float logprob = lms_advance(model, &state, lms_word_id(model, "the", 3), &state);
 *     lms_close(model);
 *
 * Scores are log10 probabilities. Words are bytes, usually UTF-8, and need no terminator.
 * No call prints, exits, or keeps global state. Any number of threads may use one model at once,
 * through the calls that take it as const. A damaged file may give wrong scores, but it cannot
 * cause a crash, a hang, or a read outside its bytes.
 *
 * Define these alike for every file that includes this one:
 *     LMS_NO_FILES    leaves out lms_open and lms_open_with, and all use of the file system
 *     LMS_NO_KENLM    leaves out the code that serves KenLM's binary files
 *     LMS_MAX_ORDER   from 2 to 20; a lower one makes lms_state smaller
 */
#ifndef LMSTORE_H
#define LMSTORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifndef LMS_MAX_ORDER
#define LMS_MAX_ORDER 20
#endif
#if LMS_MAX_ORDER < 2 || LMS_MAX_ORDER > 20
#error "LMS_MAX_ORDER must be from 2 to 20"
#elif LMS_MAX_ORDER < 20
/* Files that disagree about the size of a state then fail to link, and cannot overwrite memory. */
#define LMS_JOINED(name, order) name##_with_max_order_##order
#define LMS_FOR_ORDER(name, order) LMS_JOINED(name, order)
#define lms_start LMS_FOR_ORDER(lms_start, LMS_MAX_ORDER)
#define lms_start_fragment LMS_FOR_ORDER(lms_start_fragment, LMS_MAX_ORDER)
#endif

/* The newest version of the file format that this code reads. */
#define LMS_FORMAT_VERSION 2

/* No word of a model is longer than this. */
#define LMS_MAX_WORD_BYTES 4096

/* The ids of the unknown word, and of a sentence's start and end. */
#define LMS_UNK 0u
#define LMS_BOS 1u
#define LMS_EOS 2u

/* ---- Errors ---- */

/* New values are only ever added at the end. */
typedef enum lms_status {
    LMS_OK = 0,
    LMS_ERROR_ARGUMENT,    /* a null pointer, or a value out of range */
    LMS_ERROR_MEMORY,      /* the allocator failed, or the file outgrows the address space */
    LMS_ERROR_FILE,        /* the system would not open or map the file; errno says why */
    LMS_ERROR_NOT_A_MODEL, /* the bytes are of some other format */
    LMS_ERROR_TRUNCATED,   /* the file is cut short */
    LMS_ERROR_DAMAGED,     /* the file contradicts itself, or fails a checksum */
    LMS_ERROR_VERSION,     /* the file's format version is newer than LMS_FORMAT_VERSION */
    LMS_ERROR_UNSUPPORTED, /* the file has a value that this code does not know */
    LMS_ERROR_RECIPE,      /* the file is a recipe's, which only Python serves */
    LMS_ERROR_NO_WORDS     /* the call needs spellings, and the KenLM file has none */
} lms_status;

/* A sentence that explains a status. It is never null, and is not to be freed. */
const char *lms_message(lms_status status);

/* More about a failure, for a log: "SUBJECT CAUSE" reads as a sentence. */
typedef struct lms_problem {
    char subject[96];  /* an array's name, a key of the manifest, or "the file" */
    const char *cause; /* not to be freed */
} lms_problem;

/* ---- Opening ---- */

typedef struct lms_model lms_model;

/* Where a model gets its memory. `allocate` returns null on failure, and otherwise memory that is
 * aligned as malloc's is. Both must be safe in every thread that uses the model. */
typedef struct lms_allocator {
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *memory);
    void *context;
} lms_allocator;

/* All zeros are the defaults. Fields may be added, so start from {0}, or from {} in C++. */
typedef struct lms_options {
    lms_allocator allocator; /* by default, malloc and free */
    int preload;             /* read the whole file now, so that no query waits for the disk */
    lms_problem *problem;    /* if not null, gets the details of a failure to open */
} lms_options;

#ifndef LMS_NO_FILES
/* Map a model file, read-only: a store, or any binary file of KenLM's. On Windows the path is
 * UTF-8. Pages are read when a query first needs them; a system that cannot map files reads it all.
 * On failure, *model is null. */
lms_status lms_open(const char *path, lms_model **model);

/* lms_open, with options, which may be null. */
lms_status lms_open_with(const char *path, const lms_options *options, lms_model **model);
#endif

/* Serve a model file's bytes where they are, at any alignment: in flash, or in an app's asset.
 * They must stay there, unchanged, until lms_close. On failure, *model is null. */
lms_status lms_open_memory(const void *bytes, size_t size, lms_model **model);

/* lms_open_memory, with options, which may be null. */
lms_status lms_open_memory_with(const void *bytes, size_t size, const lms_options *options,
                                lms_model **model);

/* Build the tables that make lms_top, lms_logprobs and lms_word fast, in up to 8 bytes a word, or
 * 20 for a KenLM file. Those calls give the same results without them. Call it before threads share
 * the model. */
lms_status lms_prepare(lms_model *model);

/* Free a model. A null one is ignored. */
void lms_close(lms_model *model);

/* Read the whole file, and check every checksum, the vocabulary and the n-grams' structure.
 * A KenLM file has no checksums. `problem` may be null. */
lms_status lms_verify(const lms_model *model, lms_problem *problem);

/* ---- What a model is ---- */

typedef enum lms_normal_form {
    LMS_AS_WRITTEN,
    LMS_NFC,
    LMS_NFD,
    LMS_NFKC,
    LMS_NFKD
} lms_normal_form;

/* The runtime has no Unicode tables, so it is for the caller to apply the text rules: the normal
 * form, then lower case and the normal form again. */
typedef struct lms_info {
    uint32_t order;
    uint32_t vocabulary_size;    /* ids run from 0 to one less than this */
    int characters;              /* tokens are code points, with "<space>" between words */
    int lowercase;               /* text is to be put in lower case */
    lms_normal_form normal_form; /* the Unicode form that text is to be put in */
    size_t copied_bytes;         /* of split arrays that could not be served in place; usually 0 */
    int has_words;               /* 0 for a KenLM file with only their hashes, which still scores */
    /* Null, unless tokens are subword pieces. It is then the SentencePiece model or tokenizer.json
     * that the caller is to split text with. A piece is the word of the same spelling, except that
     * each NUL or ASCII white space in it is written like "<U+0020>". */
    const void *tokenizer;
    size_t tokenizer_size;
} lms_info;

/* The model's facts, valid until lms_close. */
const lms_info *lms_describe(const lms_model *model);

/* ---- Words ---- */

/* The id of a word, or LMS_UNK. It never allocates. */
uint32_t lms_word_id(const lms_model *model, const char *word, size_t length);

/* Write the word with this id and a terminating zero, and return its length without that zero.
 * If the result is `capacity` or more, the word did not fit and `buffer` holds an empty string.
 * An id outside the vocabulary gives 0, and so does an ordinary word if the model has no words.
 * It never allocates. */
size_t lms_word(const lms_model *model, uint32_t word, char *buffer, size_t capacity);

/* ---- Scoring ---- */

/* All that a model remembers of the words so far. Copy it freely; there is nothing to free.
 * It belongs to one model file. Compare states with lms_state_equal, and not with memcmp. */
typedef struct lms_state {
    union {
        unsigned char bytes[16 * (LMS_MAX_ORDER - 1)];
        uint64_t alignment;
    } opaque;
} lms_state;

/* The state at the start of a sentence, after <s>. */
void lms_start(const lms_model *model, lms_state *state);

/* The state with no context, for a fragment of a sentence. */
void lms_start_fragment(const lms_model *model, lms_state *state);

/* log10 P(word | in), with the state after the word in `out`, which may be `in`. An id outside
 * the vocabulary is LMS_UNK. End a sentence with LMS_EOS. It never allocates. */
float lms_advance(const lms_model *model, const lms_state *in, uint32_t word, lms_state *out);

/* Move `state` over a run of ids, about twice as fast as one at a time, with the same scores.
 * LMS_BOS in the run starts a new sentence and scores 0, so a run may hold many sentences.
 * `logprobs` gets each id's score. `matched`, unless it is null, gets the order of the n-gram
 * that answered. It never allocates, and takes up to 16 kB of stack. */
void lms_advance_ids(const lms_model *model, lms_state *state, const uint32_t *ids, size_t count,
                     float *logprobs, uint8_t *matched);

/* Whether two states score every continuation alike, so that a decoder may merge their paths. */
int lms_state_equal(const lms_model *model, const lms_state *a, const lms_state *b);

/* A hash that is the same for equal states. */
uint64_t lms_state_hash(const lms_model *model, const lms_state *state);

/* ---- The next word ---- */

/* Write every word's score, by id, into `logprobs`, which has room for `vocabulary_size`.
 * It borrows from the allocator a bit for each word, and 8 bytes for each successor of the state's
 * contexts; in the fast layout, for each slot of their tables, of which there are up to twice as
 * many. */
lms_status lms_logprobs(const lms_model *model, const lms_state *state, float *logprobs);

typedef struct lms_ranked {
    float logprob;
    uint32_t word;
} lms_ranked;

/* Find the `capacity` likeliest next words that start with `prefix`, which may be empty. They go
 * into `best`, the best first, and their number into *found. The result is exact, and may hold
 * LMS_EOS and LMS_UNK but never LMS_BOS. It borrows as lms_logprobs does, and also 4 bytes for
 * each word with the prefix. */
lms_status lms_top(const lms_model *model, const lms_state *state, const char *prefix,
                   size_t prefix_length, lms_ranked *best, size_t capacity, size_t *found);

/* ---- Decoding CTC emissions ---- */

/* A recogniser's labels, and the tables for a model's words. Threads may share it. */
typedef struct lms_ctc lms_ctc;

/* For lms_ctc_open: the blank is the label "", or else one such as "<pad>" or "<blank>". */
#define LMS_FIND_BLANK ((size_t)-1)

/* Make a decoder. The model must outlive it, and `problem` may be null.
 *
 * `labels` are UTF-8 strings: letters with " " or "|" between words, or pieces that are marked
 * with U+2581 or "##". Labels in angle or square brackets say nothing. Labels of one case also
 * spell the model's words in the other. If the model's own tokens are the labels' pieces, it scores
 * each label as it comes. `spellings` is null, or else has each label with the
 * model's text rules applied; without it, the decoder lower-cases the common alphabets itself. */
lms_status lms_ctc_open(const lms_model *model, const char *const *labels,
                        const char *const *spellings, size_t label_count, size_t blank,
                        lms_ctc **decoder, lms_problem *problem);

/* Free a decoder, after its streams and its hotwords. A null one is ignored. */
void lms_ctc_close(lms_ctc *decoder);

/* Words and phrases to favour, known to the model or not. Threads and streams may share them. */
typedef struct lms_hotwords lms_hotwords;

/* Each phrase is words with spaces between. One that the labels cannot spell is an argument error,
 * and `problem`, unless it is null, then names it. */
lms_status lms_hotwords_open(const lms_ctc *decoder, const char *const *phrases, size_t count,
                             lms_hotwords **hotwords, lms_problem *problem);

/* Free hotwords, after the streams that use them. Null is ignored. */
void lms_hotwords_close(lms_hotwords *hotwords);

/* A text's score is the natural logarithm of its probability under the emissions, plus `weight`
 * times that under the model, plus the bonuses. Start from lms_ctc_defaults. */
typedef struct lms_ctc_options {
    uint32_t beam_width;  /* how many paths are kept at each frame */
    uint32_t nbest;       /* how many transcripts are wanted */
    int known_only;       /* allow only the model's words, and hotwords */
    float threshold;      /* drop paths that score this far below the best; INFINITY for none */
    float weight;         /* of the model */
    float word_bonus;     /* for each word */
    float unknown_bonus;  /* added to an unknown word's natural log probability, before `weight` */
    float blank_penalty;  /* taken off the blank at each frame */
    float hotword_weight; /* for each word of a hotword */
    /* A word's log odds of being right: a constant, and weights for its lead over its best rival,
     * for the log probability of its weakest label, and for its being unknown to the model. */
    float calibration[4];
} lms_ctc_options;

/* Settings that suit most recognisers. */
lms_ctc_options lms_ctc_defaults(void);

typedef struct lms_ctc_word {
    const char *text;    /* in the labels' own spelling, and terminated */
    uint64_t begin, end; /* its frames, from `begin` up to but not including `end` */
    float confidence;    /* an estimate of the probability that it is right */
} lms_ctc_word;

/* It points into its stream, and is valid until the next call on that. */
typedef struct lms_transcript {
    const lms_ctc_word *words;
    size_t word_count;
    double score;   /* of the whole utterance so far, as lms_ctc_options defines it */
    double logprob; /* the model's log10 for the utterance's finished words */
} lms_transcript;

/* One utterance after another. Give each thread its own. */
typedef struct lms_ctc_stream lms_ctc_stream;

/* Make a stream. `options` and `hotwords` may be null. */
lms_status lms_ctc_start(const lms_ctc *decoder, const lms_ctc_options *options,
                         const lms_hotwords *hotwords, lms_ctc_stream **stream);

typedef enum lms_precision { LMS_FLOAT16, LMS_FLOAT32, LMS_FLOAT64 } lms_precision;

/* Search some frames, each a value for every label: logits, log probabilities or probabilities.
 * `settled` gets the words that no later frame can change, each of them once. However the frames
 * are cut into pushes, the result is the same. The time a frame and the memory do not grow,
 * unless `nbest` is above 1, and then no word settles before the end. A NaN, a positive infinity or
 * a frame with no finite value is an argument error, and then none of the frames is used. After a
 * memory error, only lms_ctc_stop is safe. */
lms_status lms_ctc_push(lms_ctc_stream *stream, const void *frames, size_t frame_count,
                        lms_precision precision, lms_transcript *settled);

/* The best guess at the words that are not settled yet, an unfinished one included. */
lms_status lms_ctc_guess(lms_ctc_stream *stream, lms_transcript *guess);

/* End the utterance. *endings gets from 1 to `nbest` ways to go on from the settled words, the
 * best first. The stream is then ready for the next utterance, whose frames count from 0. */
lms_status lms_ctc_finish(lms_ctc_stream *stream, const lms_transcript **endings, size_t *count);

/* Free a stream. A null one is ignored. */
void lms_ctc_stop(lms_ctc_stream *stream);

/* ---- Putting spaces into text ---- */

/* What a model's words look like, for guessing at unknown ones. Threads may share it. */
typedef struct lms_segmenter lms_segmenter;

/* Make a segmenter. The model must outlive it. */
lms_status lms_segmenter_open(const lms_model *model, lms_segmenter **segmenter);

/* Free a segmenter. A null one is ignored. */
void lms_segmenter_close(lms_segmenter *segmenter);

typedef struct lms_span {
    size_t begin, end;
} lms_span;

/* Find the likeliest words in a sentence of UTF-8 that follows the model's text rules. White space
 * always ends a word. *count gets the number of words, and `words` the byte ranges of as many as
 * it has room for. */
lms_status lms_segment(const lms_segmenter *segmenter, const char *text, size_t length,
                       lms_span *words, size_t capacity, size_t *count);

#ifdef __cplusplus
}
#endif

#endif
