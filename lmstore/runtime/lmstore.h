/* lmstore: n-gram language models, queried in place.
 *
 * Build:  cc -std=c99 -O2 app.c lmstore.c -lm
 *
 *     lms_model *model;
 *     lms_state state;
 *     uint32_t ids[8];
 *     size_t count;
 *     if (lms_open("news.lms", &model) != LMS_OK) ...
 *     if (lms_encode(model, "The senate", 10, ids, 8, &count) != LMS_OK) ...
 *     lms_start(model, &state);
 *     float logprob = lms_advance(model, &state, ids[0], &state);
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
 *     LMS_NO_RECIPES  leaves out the code that serves models of several parts
 *     LMS_MAX_ORDER   from 2 to 20; a lower one makes lms_state smaller
 *     LMS_DLL         the runtime is a shared library, which exports the calls marked LMS_API
 */
#ifndef LMSTORE_H
#define LMSTORE_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The release that this header is from. The number of 1.2.3 is 10203. */
#define LMS_VERSION "1.1.0"
#define LMS_VERSION_MAJOR 1
#define LMS_VERSION_MINOR 1
#define LMS_VERSION_PATCH 0
#define LMS_VERSION_NUMBER (LMS_VERSION_MAJOR * 10000 + LMS_VERSION_MINOR * 100 + LMS_VERSION_PATCH)

/* It stands before every public call. Define it to give them attributes of your own. */
#ifndef LMS_API
#if defined(LMS_DLL) && defined(_WIN32) && defined(LMS_ONE_FILE)
#define LMS_API __declspec(dllexport)
#elif defined(LMS_DLL) && defined(_WIN32)
#define LMS_API __declspec(dllimport)
#elif defined(LMS_DLL) && defined(__GNUC__)
#define LMS_API __attribute__((visibility("default")))
#else
#define LMS_API
#endif
#endif

/* The LMS_VERSION_NUMBER of the code that is linked, which may be a later shared library. */
LMS_API int lms_version(void);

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
#define LMS_FORMAT_VERSION 3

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
    LMS_ERROR_RECIPE,     /* the model is a recipe's, and needs a predictor, or no LMS_NO_RECIPES */
    LMS_ERROR_NO_WORDS,   /* the call needs spellings, and the KenLM file has none */
    LMS_ERROR_TEXT_RULES, /* the runtime cannot apply the model's text rules to this text */
    LMS_ERROR_STATE       /* a saved state is damaged, or is another model's */
} lms_status;

/* A sentence that explains a status. It is never null, and is not to be freed. */
LMS_API const char *lms_message(lms_status status);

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
LMS_API lms_status lms_open(const char *path, lms_model **model);

/* lms_open, with options, which may be null. */
LMS_API lms_status lms_open_with(const char *path, const lms_options *options, lms_model **model);
#endif

/* Serve a model file's bytes where they are, at any alignment: in flash, or in an app's asset.
 * They must stay there, unchanged, until lms_close. On failure, *model is null. */
LMS_API lms_status lms_open_memory(const void *bytes, size_t size, lms_model **model);

/* lms_open_memory, with options, which may be null. */
LMS_API lms_status lms_open_memory_with(const void *bytes, size_t size, const lms_options *options,
                                        lms_model **model);

/* Build the tables that make lms_top, lms_logprobs and lms_word fast, in up to 8 bytes a word, or
 * 20 for a KenLM file; a recipe takes that for each of its tries. Those calls give the same results
 * without them. Call it before threads share the model. */
LMS_API lms_status lms_prepare(lms_model *model);

/* Free a model. A null one is ignored. */
LMS_API void lms_close(lms_model *model);

/* Read the whole file, and check every checksum, the vocabulary and the n-grams' structure.
 * A KenLM file has no checksums. `problem` may be null. */
LMS_API lms_status lms_verify(const lms_model *model, lms_problem *problem);

/* The quick part of lms_verify, which finds a file that was damaged after it was written. */
LMS_API lms_status lms_verify_checksums(const lms_model *model, lms_problem *problem);

/* ---- What a model is ---- */

typedef enum lms_normal_form {
    LMS_AS_WRITTEN,
    LMS_NFC,
    LMS_NFD,
    LMS_NFKC,
    LMS_NFKD
} lms_normal_form;

/* The text rules go in this order: the normal form, lower case, and the normal form again. */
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
    int prose;         /* it splits sentences and punctuation, which only the calls below can do */
    char language[16]; /* a code such as "tr", if one was given in training; or else empty */
    int remembers;     /* its scores depend on the whole document, so serve it with a predictor */
} lms_info;

/* The model's facts, valid until lms_close. */
LMS_API const lms_info *lms_describe(const lms_model *model);

/* ---- Words ---- */

/* The id of a word that is spelled just as the model has it, or LMS_UNK. It never allocates. */
LMS_API uint32_t lms_word_id(const lms_model *model, const char *word, size_t length);

/* Write the word with this id and a terminating zero, and return its length without that zero.
 * If the result is `capacity` or more, the word did not fit and `buffer` holds an empty string.
 * An id outside the vocabulary gives 0, and so does an ordinary word if the model has no words.
 * It never allocates. */
LMS_API size_t lms_word(const lms_model *model, uint32_t word, char *buffer, size_t capacity);

/* ---- From text to ids ---- */

/* One sentence of UTF-8 to ids, by all of the model's rules, with no <s> or </s> around it.
 * *count gets their number, and `ids` as many as it has room for. A <s> or </s> inside the text
 * ends one sentence and starts the next. For prose of several sentences, use lms_encode_with.
 *
 * The ids are those that Python gives, or else the status is LMS_ERROR_TEXT_RULES: for a model of
 * subword pieces, and for text outside ASCII if the model lower-cases or normalises and its file,
 * being from before release 1.2, has no table for that. `lmstore convert` adds one. It borrows from
 * the allocator only to apply rules to a text that is outside ASCII, or of over 200 bytes. */
LMS_API lms_status lms_encode(const lms_model *model, const char *text, size_t length,
                              uint32_t *ids, size_t capacity, size_t *count);

/* Flags for the next two calls. A mark is not added where the text has it already. */
#define LMS_ADD_BOS 1u       /* start with LMS_BOS */
#define LMS_ADD_EOS 2u       /* end with LMS_EOS */
#define LMS_RULES_APPLIED 4u /* the caller has applied the model's rules, as lms_describe says */

/* Room for the ids of so many bytes or tokens, if no rule makes the text longer. */
#define LMS_IDS_FOR(length) (2 * (size_t)(length) + 4)

/* lms_encode with flags, for lms_advance_ids. Marks at the text's ends are kept, and a model of
 * prose puts LMS_EOS and LMS_BOS between sentences. Without LMS_ADD_EOS the last sentence is left
 * open, so in a model of characters a last space is a token. */
LMS_API lms_status lms_encode_with(const lms_model *model, const char *text, size_t length,
                                   unsigned flags, uint32_t *ids, size_t capacity, size_t *count);

/* The same for a text that the caller has split into `length` tokens, such as subword pieces, each
 * given by its id. `ids` must not overlap them. */
LMS_API lms_status lms_encode_tokens(const lms_model *model, const uint32_t *tokens, size_t length,
                                     unsigned flags, uint32_t *ids, size_t capacity, size_t *count);

/* Write a text as the model spells it, with no terminator: a word for lms_word_id, say, or a prefix
 * for lms_top. It applies every rule that neither splits text nor chooses a word's natural case.
 * *size gets its length, and `buffer` as much as it has room for. */
LMS_API lms_status lms_rewrite(const lms_model *model, const char *text, size_t length,
                               char *buffer, size_t capacity, size_t *size);

/* The bytes of a text from `begin` up to but not including `end`. */
typedef struct lms_span {
    size_t begin, end;
} lms_span;

/* Room for a text's tokens, which gets as much as fits. Either part may be null, with no capacity.
 */
typedef struct lms_tokens {
    char *text;            /* a space between two tokens, and \n after each finished sentence */
    size_t capacity, size; /* in bytes; there is no terminator */
    lms_span *spans;       /* the word or mark that each token came from */
    size_t span_capacity, count;
} lms_tokens;

/* Show what the model's rules make of a text, unknown words too, and set `size` and `count`. A line
 * end finishes a sentence, unless it is hard-wrapped prose. `flags` is 0 or LMS_RULES_APPLIED. */
LMS_API lms_status lms_tokenize(const lms_model *model, const char *text, size_t length,
                                unsigned flags, lms_tokens *tokens);

/* Put tokens, in the form that lms_tokenize gives, together as a person would write them. The
 * result comes as from lms_rewrite. */
LMS_API lms_status lms_text_of(const lms_model *model, const char *tokens, size_t length,
                               char *buffer, size_t capacity, size_t *size);

/* ---- Scoring ---- */

/* All that a model remembers of the words so far. Copy it freely; there is nothing to free.
 * It belongs to one model file. Compare states with lms_state_equal, and not with memcmp.
 *
 * A recipe's own state may not fit. This one then lists the words since lms_start, and each call
 * allocates a predictor and feeds it those, which is exact but slow. If the model `remembers`, the
 * list is full at 4 * LMS_MAX_ORDER - 5 ids. After that, or with no memory, a score is NaN and a
 * status is LMS_ERROR_RECIPE or LMS_ERROR_MEMORY. The searches take no such list. */
typedef struct lms_state {
    union {
        unsigned char bytes[16 * (LMS_MAX_ORDER - 1)];
        uint64_t alignment;
    } opaque;
} lms_state;

/* The state at the start of a sentence, after <s>. */
LMS_API void lms_start(const lms_model *model, lms_state *state);

/* The state with no context, for a fragment of a sentence. */
LMS_API void lms_start_fragment(const lms_model *model, lms_state *state);

/* log10 P(word | in), with the state after the word in `out`, which may be `in`. An id outside
 * the vocabulary is LMS_UNK. End a sentence with LMS_EOS. It never allocates. */
LMS_API float lms_advance(const lms_model *model, const lms_state *in, uint32_t word,
                          lms_state *out);

/* Move `state` over a run of ids, with the same scores as one at a time, and often faster.
 * LMS_BOS in the run starts a new sentence and scores 0, so a run may hold many sentences.
 * `logprobs` gets each id's score. `matched`, unless it is null, gets the order of the n-gram
 * that answered. It never allocates, and takes up to 16 kB of stack. */
LMS_API void lms_advance_ids(const lms_model *model, lms_state *state, const uint32_t *ids,
                             size_t count, float *logprobs, uint8_t *matched);

/* Whether two states score every continuation alike, so that a decoder may merge their paths. */
LMS_API int lms_state_equal(const lms_model *model, const lms_state *a, const lms_state *b);

/* A hash that is the same for equal states. */
LMS_API uint64_t lms_state_hash(const lms_model *model, const lms_state *state);

/* ---- The next word ---- */

/* Write every word's score, by id, into `logprobs`, which has room for `vocabulary_size`.
 * It borrows from the allocator a bit for each word, and 8 bytes for each successor of the state's
 * contexts; in the fast layout, for each slot of their tables, of which there are up to twice as
 * many. */
LMS_API lms_status lms_logprobs(const lms_model *model, const lms_state *state, float *logprobs);

/* The scores of some ids, in their order. For many, it borrows 4 bytes a word more than that. */
LMS_API lms_status lms_logprobs_of(const lms_model *model, const lms_state *state,
                                   const uint32_t *ids, size_t count, float *logprobs);

typedef struct lms_ranked {
    float logprob;
    uint32_t word;
} lms_ranked;

/* Find the `capacity` likeliest next words that start with `prefix`, which may be empty. They go
 * into `best`, the best first, and their number into *found. The result is exact, and may hold
 * LMS_EOS and LMS_UNK but never LMS_BOS. It borrows as lms_logprobs does, and also 4 bytes for
 * each word with the prefix. */
LMS_API lms_status lms_top(const lms_model *model, const lms_state *state, const char *prefix,
                           size_t prefix_length, lms_ranked *best, size_t capacity, size_t *found);

/* ---- Predictors ---- */

/* A position in a document. It serves every kind of model, those that remember included. Give each
 * thread its own. The model must outlive it. */
typedef struct lms_predictor lms_predictor;

/* Make a predictor, at the start of a document's first sentence. On failure, *predictor is null. */
LMS_API lms_status lms_predictor_open(const lms_model *model, lms_predictor **predictor);

/* Free a predictor. A null one is ignored. */
LMS_API void lms_predictor_close(lms_predictor *predictor);

/* log10 P(word | the words so far), moving past the word. LMS_EOS ends the sentence, and starts the
 * document's next. LMS_BOS starts one, and scores 0. An id outside the vocabulary is LMS_UNK. Only
 * a model that `remembers` allocates; if that fails, scores are NaN until a reset or a restore. */
LMS_API float lms_feed(lms_predictor *predictor, uint32_t word);

/* What lms_feed would return, without moving. */
LMS_API float lms_peek(const lms_predictor *predictor, uint32_t word);

/* LMS_ERROR_MEMORY if its scores have become NaN in that way. */
LMS_API lms_status lms_predictor_status(const lms_predictor *predictor);

/* Start a new document. `flags` is LMS_ADD_BOS for the start of a sentence, or 0 for no context. */
LMS_API void lms_predictor_reset(lms_predictor *predictor, unsigned flags);

/* Make a predictor at the same position, which moves on independently. The two share the document's
 * earlier words, so a fork is cheap however many those are. */
LMS_API lms_status lms_predictor_fork(const lms_predictor *predictor, lms_predictor **fork);

/* Move `to` to the position of `from`, which has the same model. It never allocates. */
LMS_API lms_status lms_predictor_copy(const lms_predictor *from, lms_predictor *to);

/* Whether two predictors score every continuation alike. */
LMS_API int lms_predictor_equal(const lms_predictor *a, const lms_predictor *b);

/* A hash that is the same for equal predictors. */
LMS_API uint64_t lms_predictor_hash(const lms_predictor *predictor);

/* As lms_logprobs_of. For every word's score, `ids` is null and `count` is `vocabulary_size`. For a
 * recipe, this and the next call may borrow a few tens of bytes a word. */
LMS_API lms_status lms_predictor_logprobs(const lms_predictor *predictor, const uint32_t *ids,
                                          size_t count, float *logprobs);

/* As lms_top. */
LMS_API lms_status lms_predictor_top(const lms_predictor *predictor, const char *prefix,
                                     size_t prefix_length, lms_ranked *best, size_t capacity,
                                     size_t *found);

/* Write the position as the bytes that Python's State.to_bytes gives, for any program that has the
 * same model file. *size gets their number, and `buffer` gets them if it has room for them all. */
LMS_API lms_status lms_predictor_save(const lms_predictor *predictor, void *buffer, size_t capacity,
                                      size_t *size);

/* Move to a position that was saved. On failure, the predictor is unchanged. */
LMS_API lms_status lms_predictor_restore(lms_predictor *predictor, const void *bytes, size_t size);

/* ---- Decoding CTC emissions ---- */

/* A recogniser's labels, and the tables for a model's words. Threads may share it. */
typedef struct lms_ctc lms_ctc;

/* For lms_ctc_open: the blank is the label "", or else one such as "<pad>" or "<blank>". */
#define LMS_FIND_BLANK ((size_t)-1)

/* Make a decoder. The model must outlive it, and `problem` may be null.
 *
 * `labels` are UTF-8 strings: letters with " " or "|" between words, or pieces that are marked
 * with U+2581, "##" or "@@". Labels in angle or square brackets say nothing. Capitals and
 * punctuation that the model lacks pass through it. `spellings` is null, or else has each label
 * with the model's text rules applied, which only a file that has no table of them can need. */
LMS_API lms_status lms_ctc_open(const lms_model *model, const char *const *labels,
                                const char *const *spellings, size_t label_count, size_t blank,
                                lms_ctc **decoder, lms_problem *problem);

/* What the model's tokens are. New values are only ever added at the end. */
typedef enum lms_ctc_unit {
    LMS_CTC_WORDS,
    LMS_CTC_CHARACTERS,
    LMS_CTC_LABELS, /* the labels' own pieces */
    LMS_CTC_BYTES,
    LMS_CTC_NEMO /* the piece of column N is the character N + 100 */
} lms_ctc_unit;

/* All zeros are the defaults. Fields may be added, so start from {0}, or from {} in C++. */
typedef struct lms_ctc_setup {
    const char *const *spellings; /* as for lms_ctc_open */
    /* The UTF-8 text of a lexicon in Kaldi's, flashlight's or CMUdict's form: on each line a word,
     * and then its labels. The decoder then writes only those words. It keeps no pointer to it. */
    const char *lexicon;
    size_t lexicon_size;
    int has_unit; /* take `unit` as given, and do not work it out */
    lms_ctc_unit unit;
} lms_ctc_setup;

/* lms_ctc_open with a setup, which may be null. */
LMS_API lms_status lms_ctc_open_with(const lms_model *model, const char *const *labels,
                                     size_t label_count, size_t blank, const lms_ctc_setup *setup,
                                     lms_ctc **decoder, lms_problem *problem);

/* Free a decoder, after its streams and its hotwords. A null one is ignored. */
LMS_API void lms_ctc_close(lms_ctc *decoder);

/* What a decoder has made of its model and its labels. Fields may be added. */
typedef struct lms_ctc_info {
    lms_ctc_unit unit;
    int is_unspaced;     /* as a rule, a text has nothing between its words */
    int has_known_words; /* so `known_only` may be set */
    uint32_t blank;      /* its column */
    float fit;           /* the share of the model that the labels can write, from 0 to 1 */
    const char *doubt;   /* null, or a sentence for the user on why the model may do harm */
    uint32_t lexicon_words;
    /* A lexicon's lines that have no spelling, or a unit that is no label. The first is line 1. */
    uint32_t lines_left_out, first_line_left_out;
} lms_ctc_info;

/* The decoder's facts, valid until lms_ctc_close. */
LMS_API const lms_ctc_info *lms_ctc_describe(const lms_ctc *decoder);

/* Words and phrases to favour, known to the model or not. Threads and streams may share them. */
typedef struct lms_hotwords lms_hotwords;

/* Each phrase is text, which the model's rules apply to. One that the labels cannot spell is an
 * argument error, and `problem`, unless it is null, then names it. */
LMS_API lms_status lms_hotwords_open(const lms_ctc *decoder, const char *const *phrases,
                                     size_t count, lms_hotwords **hotwords, lms_problem *problem);

/* lms_hotwords_open with two arrays, either of which may be null. A phrase's weight, from -100 to
 * 100, multiplies `hotword_weight`. `left_out` gets 1 for each phrase that cannot be spelt, which
 * is then no error, and 0 for each of the others. */
LMS_API lms_status lms_hotwords_open_with(const lms_ctc *decoder, const char *const *phrases,
                                          const float *weights, size_t count, uint8_t *left_out,
                                          lms_hotwords **hotwords, lms_problem *problem);

/* Free hotwords, after the streams that use them. Null is ignored. */
LMS_API void lms_hotwords_close(lms_hotwords *hotwords);

/* Whether a search adapts to the recogniser and to the text, as docs/ctc.md describes. If it does,
 * and `blank_penalty` is left at its default, that follows the frames too. */
typedef enum lms_adaptation {
    LMS_ADAPT_UNLESS_TUNED, /* it does, unless `blank_penalty` has been changed */
    LMS_ADAPT,
    LMS_DO_NOT_ADAPT
} lms_adaptation;

/* With no adapting, a text's score is the natural logarithm of its probability under the emissions,
 * plus `weight` times that under the model, plus the bonuses. Start from lms_ctc_defaults. */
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
    lms_adaptation adapt;
    int widen; /* keep enough paths for `nbest` texts, however far they are below the best */
} lms_ctc_options;

/* Settings that suit most recognisers. */
LMS_API lms_ctc_options lms_ctc_defaults(void);

typedef struct lms_ctc_word {
    const char *text;    /* in the labels' own spelling, and terminated */
    uint64_t begin, end; /* its frames, from `begin` up to but not including `end` */
    float confidence;    /* an estimate of the probability that it is right */
    int is_joined;       /* no space stands between the last word and this one */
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
LMS_API lms_status lms_ctc_start(const lms_ctc *decoder, const lms_ctc_options *options,
                                 const lms_hotwords *hotwords, lms_ctc_stream **stream);

typedef enum lms_precision { LMS_FLOAT16, LMS_FLOAT32, LMS_FLOAT64 } lms_precision;

/* Search some frames, each a value for every label: logits, log probabilities or probabilities.
 * Last frames whose values are all the same, even an infinity, are padding. `settled` gets the
 * words that no later frame can change, each of them once. However the frames are cut into pushes,
 * the result is the same. The time a frame and the memory do not grow, unless `nbest` is above 1,
 * and then no word settles before the end. Outside the padding, a NaN, a positive infinity or a
 * frame with no finite value is an argument error, and then none of the frames is used. So once a
 * push has had infinite padding, the utterance takes only more padding. After a memory error, only
 * lms_ctc_stop is safe. */
LMS_API lms_status lms_ctc_push(lms_ctc_stream *stream, const void *frames, size_t frame_count,
                                lms_precision precision, lms_transcript *settled);

/* Whether a new stream would take these frames, for a caller that will push them in parts. */
LMS_API lms_status lms_ctc_check(const lms_ctc *decoder, const void *frames, size_t frame_count,
                                 lms_precision precision);

/* The best guess at the words that are not settled yet, an unfinished one included. */
LMS_API lms_status lms_ctc_guess(lms_ctc_stream *stream, lms_transcript *guess);

/* End the utterance. *endings gets from 1 to `nbest` ways to go on from the settled words, the
 * best first. The stream is then ready for the next utterance, whose frames count from 0. */
LMS_API lms_status lms_ctc_finish(lms_ctc_stream *stream, const lms_transcript **endings,
                                  size_t *count);

/* The model's state after one of those endings, at the start of the next sentence. Call it before
 * the stream takes more frames. */
LMS_API lms_status lms_ctc_state_after(const lms_ctc_stream *stream, size_t ending,
                                       lms_state *state);

/* Drop the utterance that is under way, and start one in this state of the model, or if it is
 * null, at the start of a sentence. */
LMS_API lms_status lms_ctc_restart(lms_ctc_stream *stream, const lms_state *state);

/* lms_ctc_state_after for any model. It moves a predictor of that model to the state. */
LMS_API lms_status lms_ctc_predictor_after(const lms_ctc_stream *stream, size_t ending,
                                           lms_predictor *predictor);

/* lms_ctc_restart for any model, at the position of a predictor of that model. */
LMS_API lms_status lms_ctc_restart_at(lms_ctc_stream *stream, const lms_predictor *predictor);

/* The rare words of the last utterance that was finished, and of those that it was told of, as up
 * to LMS_MOST_HEARD_BYTES bytes. They are valid until the stream takes more frames. */
LMS_API const char *lms_ctc_heard(const lms_ctc_stream *stream, size_t *size);

#define LMS_MOST_HEARD_BYTES 8192

/* Before an utterance's first frame, say that it goes on from those words, which are then likelier.
 * They may come from any stream of this decoder. */
LMS_API lms_status lms_ctc_recall(lms_ctc_stream *stream, const char *heard, size_t size);

/* Counts that show whether a model suits a recogniser's output. Start from all zeros. */
typedef struct lms_ctc_tally {
    uint64_t frames, blank_frames;     /* the second are those where the blank is likeliest */
    uint64_t sure_labels, kept_labels; /* those with a probability of over 0.9; and in the text */
    uint64_t words, unknown_words;
} lms_ctc_tally;

/* Add the counts of the utterances that have been finished since the last call to `tally`. It
 * returns null, or a sentence for the user on why the texts may be worse than with no model. */
LMS_API const char *lms_ctc_doubt(lms_ctc_stream *stream, lms_ctc_tally *tally);

/* Free a stream. A null one is ignored. */
LMS_API void lms_ctc_stop(lms_ctc_stream *stream);

/* ---- Biasing a decoder of tokens ---- */

/* Words and phrases to favour in a recogniser that writes one piece after another, as Whisper and
 * transducers do. It needs no model, and threads may share it. docs/whisper.md has the method. */
typedef struct lms_bias lms_bias;

/* Start from lms_bias_defaults. */
typedef struct lms_bias_options {
    float strength; /* multiplies every bonus; from 0 to 100 */
    /* Null, or one for each phrase, from -100 to 100. 1 is usual, and one below 0 is a penalty. */
    const float *weights;
    /* Null, or room for a byte a phrase: 1 if it is left out, for a byte that no piece has. */
    uint8_t *unspelt;
    lms_allocator allocator; /* by default, malloc and free */
    lms_problem *problem;    /* if not null, gets the details of a failure to open */
} lms_bias_options;

/* A strength of 1, which suits a list of any length. */
LMS_API lms_bias_options lms_bias_defaults(void);

/* No phrase of a bias may be longer than this. */
#define LMS_MAX_PHRASE_BYTES 1024

/* Make a bias, which keeps no pointer to its arguments. `options` may be null.
 *
 * `pieces` has a string for each of the recogniser's ids: its bytes, or a label in any of the forms
 * that lms_ctc_open takes. One that is empty or in brackets, such as "<|endoftext|>" or a
 * timestamp, is *silent*, and so is any id past the last. `phrases` are UTF-8. */
LMS_API lms_status lms_bias_open(const char *const *pieces, size_t piece_count,
                                 const char *const *phrases, size_t phrase_count,
                                 const lms_bias_options *options, lms_bias **bias);

/* Free a bias. A null one is ignored. */
LMS_API void lms_bias_close(lms_bias *bias);

/* How far a text has got into the phrases. Copy it freely. All zeros are the start of a text. */
typedef struct lms_bias_state {
    uint32_t opaque[24];
} lms_bias_state;

/* Change the recogniser's scores for its next piece: `count` logits or natural log probabilities.
 * Silent ids keep theirs, and whether the best id is a silent one stays as it was. */
LMS_API void lms_bias_adjust(const lms_bias *bias, const lms_bias_state *state, float *scores,
                             size_t count);

/* Move past a piece; `next` may be `state`. The blank, and an id past the last, change nothing. Any
 * other silent piece starts a new text. It returns the piece's bonus as a natural logarithm, for a
 * beam search that has pruned its pieces already and so does not call lms_bias_adjust. */
LMS_API float lms_bias_advance(const lms_bias *bias, const lms_bias_state *state, uint32_t piece,
                               lms_bias_state *next);

/* What a beam search adds to a text that ends here. It takes back an unfinished phrase's bonus. */
LMS_API float lms_bias_finish(const lms_bias *bias, const lms_bias_state *state);

/* ---- Searching a lattice ---- */

/* A recogniser's guesses: scored phrases that lead from position to position. An n-best list is a
 * lattice of length 1. Threads may share one that is built. */
typedef struct lms_lattice lms_lattice;

/* Make a lattice whose paths run from position 0 to `length`. The model must outlive it. */
LMS_API lms_status lms_lattice_open(const lms_model *model, uint32_t length, lms_lattice **lattice);

/* Free a lattice, after its searches. A null one is ignored. */
LMS_API void lms_lattice_close(lms_lattice *lattice);

/* Add a phrase of any number of words, for arcs to share. Phrases are numbered from 0, and *phrase
 * gets this one's. If `ids` is null, lms_encode finds its tokens; otherwise those `count` are. */
LMS_API lms_status lms_lattice_add_phrase(lms_lattice *lattice, const char *text, size_t length,
                                          const uint32_t *ids, size_t count, uint32_t *phrase);

typedef struct lms_arc {
    uint32_t begin, end; /* positions; an arc moves on, and may end in a lattice that follows */
    uint32_t phrase;
    double score; /* the recogniser's, as log10 */
} lms_arc;

/* Add an arc. Arcs must come in the order of their `begin`. */
LMS_API lms_status lms_lattice_add_arc(lms_lattice *lattice, const lms_arc *arc);

/* How many arcs leave a position. `arcs` gets as many as it has room for. */
LMS_API size_t lms_lattice_arcs(const lms_lattice *lattice, uint32_t position, lms_arc *arcs,
                                size_t capacity);

/* A path scores the sum of its arcs' scores, plus `weight` times the model's, less `penalty` for
 * each word. Start from lms_search_defaults. */
typedef struct lms_search_options {
    double weight, penalty;
    double beam;         /* drop paths this far below the best at a position; INFINITY for none */
    uint32_t stack_size; /* how many of the model's states are extended at each position */
    uint32_t nbest;      /* how many different texts are wanted */
    int has_more;        /* another lattice follows, so find every path that leaves this one */
} lms_search_options;

/* A weight of 1, no penalty, no beam, stacks of 32, and one result. */
LMS_API lms_search_options lms_search_defaults(void);

/* It points into its search, and is valid until lms_search_stop. */
typedef struct lms_path {
    const lms_arc *arcs;
    size_t arc_count;
    double score;       /* of the whole sentence so far, as lms_search_options defines it */
    double logprob;     /* the model's share of that, before `weight` */
    uint32_t start;     /* which call of lms_search_from it grew from, counted from 0 */
    uint32_t overhang;  /* with `has_more`, the position that it reaches in the next lattice */
    uint64_t signature; /* the same for paths that have the same words; 0 for none */
} lms_path;

/* One best-first search of a lattice, by Jelinek's stack decoder. Give each thread its own. */
typedef struct lms_search lms_search;

/* Set a search up. `options` may be null. */
LMS_API lms_status lms_search_start(const lms_lattice *lattice, const lms_search_options *options,
                                    lms_search **search);

/* Before the first step, add a start: in this state of the model, and going on from a path that
 * left an earlier lattice, whose arcs are not read. Either may be null. With no such call, the one
 * start is that of a sentence, at position 0. */
LMS_API lms_status lms_search_from(lms_search *search, const lms_state *state,
                                   const lms_path *earlier);

/* Extend up to `most` paths, and return whether there is more to do. A caller that must stay
 * responsive loops on this; any other goes straight to lms_search_finish. */
LMS_API int lms_search_step(lms_search *search, size_t most);

/* Search to the end. *paths gets what was found, the best first: none, if no path gets through.
 * A list of over 16 is in the order of its scores rounded to 1e-9. After a memory error, only
 * lms_search_stop is safe. */
LMS_API lms_status lms_search_finish(lms_search *search, const lms_path **paths, size_t *count);

/* The model's state after one of those paths: without `has_more`, at the next sentence's start. */
LMS_API lms_status lms_search_state_after(const lms_search *search, size_t path, lms_state *state);

/* lms_search_from for any model, at the position of a predictor of that model. */
LMS_API lms_status lms_search_from_predictor(lms_search *search, const lms_predictor *predictor,
                                             const lms_path *earlier);

/* lms_search_state_after for any model. It moves a predictor of that model to the state. */
LMS_API lms_status lms_search_predictor_after(const lms_search *search, size_t path,
                                              lms_predictor *predictor);

/* Free a search. A null one is ignored. */
LMS_API void lms_search_stop(lms_search *search);

/* ---- Putting spaces into text ---- */

/* In characters: the longest word that a segmenter finds, and the longest that the model lacks. */
#define LMS_LONGEST_WORD 48
#define LMS_LONGEST_UNKNOWN_WORD 20

/* What a model's words look like, for guessing at unknown ones. Threads may share it. */
typedef struct lms_segmenter lms_segmenter;

/* Make a segmenter. The model must outlive it. */
LMS_API lms_status lms_segmenter_open(const lms_model *model, lms_segmenter **segmenter);

/* Free a segmenter. A null one is ignored. */
LMS_API void lms_segmenter_close(lms_segmenter *segmenter);

/* Find the likeliest words in a sentence of UTF-8 that follows the model's text rules. White space
 * always ends a word. *count gets the number of words, and `words` the byte ranges of as many as
 * it has room for. */
LMS_API lms_status lms_segment(const lms_segmenter *segmenter, const char *text, size_t length,
                               lms_span *words, size_t capacity, size_t *count);

/* Make the lattice that lms_segment searches, for a search with settings of your own. Position i is
 * the character from offsets[i] up to offsets[i + 1] in `text`, of which there are `count`. One
 * with no bytes is part of the next. Arcs leave only the first `length`, so that a stream can hold
 * back LMS_LONGEST_WORD. An arc's `phrase` is 1 for a word, and 0 for white space. */
LMS_API lms_status lms_segmenter_lattice(const lms_segmenter *segmenter, const char *text,
                                         const uint32_t *offsets, uint32_t count, uint32_t length,
                                         lms_lattice **lattice);

#ifdef __cplusplus
}
#endif

#endif
