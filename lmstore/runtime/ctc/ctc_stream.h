/* The state of a CTC prefix beam search, which the files ctc_*.c share. See docs/ctc.md.
 *
 * A path is a text and the label that last added to it. Its mass is the summed probability of its
 * alignments, times the weighted probability of its text. Masses are plain numbers, kept in range
 * by a scale, since adding them is the search's commonest step. */
#ifndef LMS_CTC_STREAM_H
#define LMS_CTC_STREAM_H

#include "ctc/ctc.h"
#include "base/index.h"
#include "base/queue.h"
#include "scoring/states.h"

#define CTC_NO_LABEL 0xFFFFFFFFU

/* All that the language side knows of a path's text. Its scores are natural logarithms. */
typedef struct ctc_prefix {
    double logprob;  /* the model's log10 of the finished words */
    uint32_t state;  /* after them; in a character model, after the last whole character */
    uint32_t node;   /* of the unfinished word in the trie of words, or LMS_NO_NODE */
    uint32_t recent; /* its last four bytes; in a character model, those of a partial character */
    float spelling;  /* its probability as an unknown word's start, or as characters */
    float ahead;     /* what the path's mass holds for words that are not finished */
    /* In the trie of hotwords: from the start of the word, and from that of an earlier one. */
    uint32_t hot_word, hot_phrase;
    float on_trust; /* what that phrase's words were given, and will lose if it breaks off */
    bool in_word;
    bool owes_space; /* a character model scores a space only when something follows it */
    bool was_unknown;
} ctc_prefix;

/* One label of a path, where its best alignment has it. Step 0 stands before the first. */
typedef struct ctc_step {
    uint64_t begin;
    uint32_t length; /* in frames */
    uint32_t before; /* the step before it, which has a lower number */
    uint32_t label;
    uint32_t detours;  /* the first of them, plus 1; or 0 */
    float peak;        /* the label's highest probability in those frames */
    float rival;       /* the mass of the best path that lacked it, as a share of its own path's */
    bool ends_unknown; /* it ends a word that the model lacks */
} ctc_step;

/* For an n-best list: another way to reach a step, with other words and the same future. */
typedef struct ctc_detour {
    uint64_t words;  /* the hash of them */
    uint32_t step;   /* its own last one */
    uint32_t next;   /* of the same step's detours, plus 1; or 0 */
    float log_share; /* of its mass, against the winner's */
} ctc_detour;

/* A text that may be listed: the steps up to `last`, with those up to `replaced` exchanged for
 * those up to `detour`. If that is 0, they are just those of `path`. */
typedef struct ctc_line {
    uint32_t last, replaced, detour, path;
} ctc_line;

typedef struct ctc_path {
    double after_blank, after_label; /* its mass, by what the last frame held */
    double was_blank, was_total;     /* the same, a frame earlier */
    uint64_t words, word;            /* hashes of its finished words, and of the unfinished one */
    ctc_prefix prefix;
    ctc_step last;
    ctc_step arrival; /* takes the place of `last` when the frame is done, if there is one */
    bool has_arrival;
    bool is_kept;      /* while pruning */
    uint32_t recorded; /* the number of `last` among the steps, or 0 if it has changed since */
    uint32_t leader;   /* while pruning: the best path with the same future */
} ctc_path;

/* What the search has worked out about a state of the model. */
typedef struct ctc_context {
    uint64_t future;        /* equal for states that score what follows alike, or nearly so */
    uint32_t last_words[3]; /* for an adaptive model, whose states are all different */
    float logprob;          /* log10 of the token that led to it */
} ctc_context;

/* A word on its way out of some steps. */
typedef struct ctc_draft {
    size_t text_start;
    uint64_t begin, end;
    float weakest, rival;
    bool is_open;
} ctc_draft;

typedef struct ctc_ranked {
    double score;
    uint32_t path, step;
} ctc_ranked;

typedef struct ctc_offer {
    float probability;
    uint32_t label;
} ctc_offer;

/* A score of the letter model. Paths ask for the same few again and again, over several frames. */
typedef struct ctc_letter_score {
    uint32_t recent;
    uint16_t byte_plus_one;
    float score;
} ctc_letter_score;

enum { CTC_LETTER_CACHE_BITS = 10 };

struct lms_ctc_stream {
    const lms_ctc *decoder;
    const lms_hotwords *hotwords;
    const lms_allocator *allocator;
    lms_ctc_options options;
    bool is_out_of_memory;

    uint64_t frame;
    double log_scale;
    float *probabilities; /* of the frame at hand */
    ctc_offer *offers;
    double
        *gains; /* for each label, about the most that the language side can multiply a mass by */
    double blank_factor, threshold_factor, letter_gain, edge_gain;
    float unknown_start; /* the ln probability that a word is unknown, before its spelling */
    LMS_VECTOR(ctc_path) paths;
    LMS_VECTOR(ctc_ranked) ranked;
    LMS_VECTOR(double) masses; /* room to work in */
    lms_index by_key;

    lms_states states;
    LMS_VECTOR(ctc_context) contexts; /* one for each state */
    lms_index successors;             /* from a state and a token to the next state */
    uint32_t space;                   /* the id of <space>, for a character model */
    ctc_letter_score letter_scores[1 << CTC_LETTER_CACHE_BITS];

    LMS_VECTOR(ctc_step) steps;
    size_t live_steps;            /* when they were last tidied */
    uint32_t settled;             /* the last step that has been turned into words */
    ctc_draft draft;              /* the word that it ends inside */
    LMS_VECTOR(uint32_t) numbers; /* room to work in */
    LMS_VECTOR(char) text;        /* of `words`, each terminated */
    LMS_VECTOR(char) draft_text;
    LMS_VECTOR(lms_ctc_word) words;

    ctc_prefix first_prefix;
    LMS_VECTOR(ctc_detour) detours;
    LMS_VECTOR(ctc_line) lines;
    lms_queue queue; /* of `lines` */
    LMS_VECTOR(lms_transcript) endings;
    lms_states kept_states; /* after each ending's </s> */
};

/* Note a failure to get memory, so that the push fails when its frame is done. */
LMS_HOT bool lms_ctc_has_room(lms_ctc_stream *stream, bool has_room) {
    if (!has_room) stream->is_out_of_memory = true;
    return has_room;
}

/* Whether the unfinished word could still be part of a hotword. */
LMS_HOT bool lms_is_hot(const ctc_prefix *prefix) {
    return (prefix->hot_word & prefix->hot_phrase) != LMS_NO_NODE;
}

LMS_HOT bool lms_stays_hot(const lms_hotwords *hotwords, const ctc_prefix *prefix, uint8_t byte) {
    return (lms_byte_trie_child(&hotwords->phrases, prefix->hot_word, byte) &
            lms_byte_trie_child(&hotwords->phrases, prefix->hot_phrase, byte)) != LMS_NO_NODE;
}

LMS_HOT double lms_path_mass(const ctc_path *path) { return path->after_blank + path->after_label; }

/* ctc_frames.c */
LMS_SHARED bool lms_frames_are_valid(const void *frames, size_t frame_count, size_t width,
                                     lms_precision precision);
LMS_SHARED void lms_read_frame(const void *frames, size_t frame, size_t width,
                               lms_precision precision, float *probabilities);

/* ctc_language.c. Each change of a prefix returns the change in its score, or -INFINITY. */
LMS_SHARED bool lms_language_start(lms_ctc_stream *stream, const void *state, ctc_prefix *prefix);
LMS_SHARED float lms_language_extend(lms_ctc_stream *stream, ctc_prefix *prefix,
                                     const ctc_label *label);
LMS_SHARED float lms_language_end(lms_ctc_stream *stream, ctc_prefix *prefix, bool drops_word);
LMS_SHARED void lms_language_tidy(lms_ctc_stream *stream);

/* ctc_search.c */
LMS_SHARED void lms_search_frame(lms_ctc_stream *stream);

/* ctc_pruning.c */
LMS_SHARED double lms_width_bar(lms_ctc_stream *stream);
LMS_SHARED void lms_prune_paths(lms_ctc_stream *stream, double bar);
LMS_SHARED const ctc_path *lms_best_path(const lms_ctc_stream *stream);
LMS_SHARED void lms_give_up_old_rivals(lms_ctc_stream *stream);

/* ctc_history.c */
LMS_SHARED uint32_t lms_record_step(lms_ctc_stream *stream, ctc_path *path);
LMS_SHARED uint32_t lms_shared_step(const lms_ctc_stream *stream, uint32_t a, uint32_t b);
LMS_SHARED void lms_note_rival(lms_ctc_stream *stream, uint32_t winner, uint32_t loser,
                               double share);
LMS_SHARED void lms_add_detour(lms_ctc_stream *stream, ctc_path *winner, ctc_path *loser);
LMS_SHARED void lms_history_tidy(lms_ctc_stream *stream);

/* ctc_endings.c */
LMS_SHARED void lms_list_endings(lms_ctc_stream *stream);

/* ctc_words.c. Each adds to the stream's `words`. */
LMS_SHARED void lms_settle_words(lms_ctc_stream *stream);
LMS_SHARED void lms_unsettled_words(lms_ctc_stream *stream, uint32_t step, const ctc_step *last,
                                    bool keeps_open_word, bool is_unknown);
LMS_SHARED void lms_point_at_texts(lms_ctc_stream *stream);

LMS_HOT uint64_t lms_hash_on(uint64_t hash, uint64_t value) {
    return lms_mix((hash ^ value) + 0x632BE59BD9B4E019U);
}

/* Add a label's text to a path's hashes. Edges that follow each other are one. */
LMS_HOT void lms_hash_text(uint64_t *words, uint64_t *word, lms_bytes text) {
    for (size_t i = 0; i < text.size; i++) {
        if (text.data[i] != ' ') {
            *word = lms_hash_on(*word, text.data[i]) | 1;
        } else if (*word) {
            *words = lms_hash_on(lms_mix(*words), *word);
            *word = 0;
        }
    }
}

#endif
