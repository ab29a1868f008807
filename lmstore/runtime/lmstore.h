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

/* The newest version of the file format that this code reads. */
#define LMS_FORMAT_VERSION 1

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
    LMS_ERROR_RECIPE       /* the file is a recipe's, which only Python serves */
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

/* All zeros are the defaults. Start from `lms_options options = {0}`, since fields may be added. */
typedef struct lms_options {
    lms_allocator allocator; /* by default, malloc and free */
    int preload;             /* read the whole file now, so that no query waits for the disk */
    lms_problem *problem;    /* if not null, gets the details of a failure to open */
} lms_options;

#ifndef LMS_NO_FILES
/* Map a model file, read-only. On Windows the path is UTF-8. Pages are read when a query first
 * needs them; a system that cannot map files reads it all. On failure, *model is null. */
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

/* Build the tables that make lms_top, lms_logprobs and lms_word fast, in up to 8 bytes a word.
 * Those calls give the same results without them. Call it before threads share the model. */
lms_status lms_prepare(lms_model *model);

/* Free a model. A null one is ignored. */
void lms_close(lms_model *model);

/* Read the whole file, and check every checksum, the vocabulary and the n-grams' structure.
 * `problem` may be null. */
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
} lms_info;

/* The model's facts, valid until lms_close. */
const lms_info *lms_describe(const lms_model *model);

/* ---- Words ---- */

/* The id of a word, or LMS_UNK. It never allocates. */
uint32_t lms_word_id(const lms_model *model, const char *word, size_t length);

/* Write the word with this id and a terminating zero, and return its length without that zero.
 * If the result is `capacity` or more, the word did not fit and `buffer` holds an empty string.
 * An id outside the vocabulary gives 0. It never allocates. */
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
 * that answered. It never allocates, and takes about 12 kB of stack. */
void lms_advance_ids(const lms_model *model, lms_state *state, const uint32_t *ids, size_t count,
                     float *logprobs, uint8_t *matched);

/* Whether two states score every continuation alike, so that a decoder may merge their paths. */
int lms_state_equal(const lms_model *model, const lms_state *a, const lms_state *b);

/* A hash that is the same for equal states. */
uint64_t lms_state_hash(const lms_model *model, const lms_state *state);

/* ---- The next word ---- */

/* Write every word's score, by id, into `logprobs`, which has room for `vocabulary_size`.
 * It borrows up to 8 bytes for each successor of the state's contexts from the allocator. */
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

#ifdef __cplusplus
}
#endif

#endif
