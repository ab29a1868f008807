/* A bias: the recogniser's pieces as text, and a trie of phrases with a bonus at each node.
 *
 * Pieces and phrases meet as *folded* text, which has small letters and plain apostrophes. */
#ifndef LMS_BIAS_H
#define LMS_BIAS_H

#include "base/byte_trie.h"
#include "labels/scripts.h"
#include "labels/styles.h"

/* What a phrase loses for each unit of a weight below 0. */
#define LMS_BIAS_PENALTY 4.0F

/* The start of some phrases. Bonuses are natural logarithms, and count from the phrase's start. */
typedef struct bias_node {
    float so_far;     /* for a text that has got this far */
    float opening[2]; /* the same if that took one piece, with a small first letter or a capital */
    float whole;      /* for the phrase that ends here, or 0 */
    float hold;       /* how far behind the best a piece may be, and still finish this word */
    /* A bit for each of the last bytes, set where all of these phrases have a capital. */
    uint16_t capitals;
    /* If a phrase with a penalty ends here too, the penalty is for just these capitals. */
    uint16_t penalised_capitals;
    float penalty;   /* below 0, if such a phrase ends here */
    bool has_longer; /* a phrase with a bonus goes on from here */
} bias_node;

struct lms_bias {
    lms_allocator allocator;
    uint32_t piece_count, blank;
    uint8_t *texts;
    uint32_t *text_starts;         /* with one more than `piece_count` */
    LMS_VECTOR(lms_range) writing; /* the runs of pieces that are not silent */
    bool has_small_letters, has_capitals;
    bool has_spaces_before; /* some pieces open a word with one, which those marked @@ do not */
    bool has_byte[256];     /* folded */
    float reach;            /* no piece that is further than this below the best gains */
    float most_penalty;
    lms_byte_trie phrases;
    bias_node *nodes;
};

LMS_HOT lms_bytes lms_piece_text(const lms_bias *bias, uint32_t piece) {
    const uint32_t *start = &bias->text_starts[piece];
    return lms_between(bias->texts + start[0], bias->texts + start[1]);
}

/* A character, as the trie has it. */
typedef struct bias_character {
    uint8_t bytes[4];
    uint8_t size;
    bool is_capital;
    bool is_joining; /* no word starts or ends between two of these */
} bias_character;

/* folding.c */
LMS_SHARED bias_character lms_fold(uint32_t character);
/* Write a text folded, with single spaces and none at its ends. `capitals`, unless it is null, gets
 * as many bytes: 1 for the last of a capital's, and else 0. */
LMS_SHARED void lms_write_folded(lms_bytes text, lms_buffer *out, lms_buffer *capitals);

/* expectations.c: how likely the recogniser thinks a spelling, judged by its pieces alone. */
typedef struct bias_expectations {
    lms_byte_trie openings; /* the pieces that may open a word, folded */
    struct bias_share {
        float below, own; /* of the words whose first piece starts so, and is just that */
    } * shares;
} bias_expectations;

/* The start of a word. */
typedef struct bias_spelling {
    uint32_t node;
    uint8_t last_byte;
    float probability;
    float beyond_pieces; /* the part of that in which it takes several pieces */
} bias_spelling;

/* Close them whether or not this succeeds. */
LMS_SHARED bool lms_expectations_open(bias_expectations *expectations, const lms_bias *bias);
LMS_SHARED void lms_expectations_close(bias_expectations *expectations, const lms_bias *bias);
/* Add a folded byte to a spelling, which starts as all zeros. */
LMS_SHARED void lms_spell_on(const bias_expectations *expectations, bias_spelling *spelling,
                             uint8_t byte);

/* cutting.c */
typedef struct bias_cutter {
    lms_byte_trie pieces;
    uint32_t *ids; /* of the piece at each node, or LMS_NO_NODE */
} bias_cutter;

/* Close it whether or not this succeeds. */
LMS_SHARED bool lms_cutter_open(bias_cutter *cutter, const lms_bias *bias);
LMS_SHARED void lms_cutter_close(bias_cutter *cutter, const lms_bias *bias);
/* Where the first piece that has more than a space ends. */
LMS_SHARED uint32_t lms_first_cut(const bias_cutter *cutter, lms_bytes word);

/* bonuses.c */
LMS_SHARED bool lms_build_phrases(lms_bias *bias, const char *const *phrases, size_t count,
                                  const lms_bias_options *options);

/* matching.c. The first is the part of a text's bonus that it may yet lose. */
LMS_SHARED float lms_bonus_at_stake(const lms_bias *bias, const lms_bias_state *state);
/* Move past a piece's text, and return what was earned on the way and what is then at stake.
 * Unless `may_begin`, only the phrases that are under way count. */
LMS_SHARED float lms_match_text(const lms_bias *bias, lms_bias_state *state, lms_bytes text,
                                bool may_begin);
/* The `hold` of the word that a text is in the middle of, or 0. */
LMS_SHARED float lms_hold_on_word(const lms_bias *bias, const lms_bias_state *state);
/* Whether a piece's text, which led to `after`, spelt more of that word. */
LMS_SHARED bool lms_went_on_with_word(const lms_bias *bias, const lms_bias_state *after,
                                      lms_bytes text);

#endif
