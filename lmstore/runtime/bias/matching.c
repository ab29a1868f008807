/* Follow a text through the phrases, a byte at a time, so that any cut into pieces counts alike.
 *
 * A match may begin wherever a word does. Where matches overlap, the text gets the best of their
 * bonuses and not their sum. */
#include "bias/bias.h"

enum { MOST_MATCHES = 4 };

/* A phrase earns nothing once it is MOST_REPEATS of the recent ones, and then loses a nat more each
 * time, or a beam search would go round and round some hotwords at no cost. The recent ones are
 * forgotten after QUIET_BYTES in which no phrase ends. */
enum { MOST_RECENT = 18, MOST_REPEATS = 2, QUIET_BYTES = 64 };

/* What is left of a bonus if the phrase has a capital where the text has none. */
#define MISCASED_SHARE 0.7F

typedef struct phrase_match {
    uint32_t node;     /* 0 after the last match */
    float paid;        /* to other phrases, since this one began */
    uint16_t capitals; /* as in bias_node */
    uint8_t is_one_piece, has_first_capital;
} phrase_match;

typedef struct match_state {
    phrase_match matches[MOST_MATCHES]; /* the oldest first */
    uint32_t last_word;                 /* the node at which it ended, or 0 */
    uint16_t recent[MOST_RECENT];       /* marks of the phrases that ended, the latest first */
    uint16_t quiet_bytes;               /* since then */
    uint8_t pending[4];                 /* the first bytes of a character */
    uint8_t pending_size, is_in_word;
} match_state;

#define IS_MATCH(state, match) ((match) < (state)->matches + MOST_MATCHES && (match)->node)

typedef char match_state_fits[sizeof(match_state) == sizeof(lms_bias_state) ? 1 : -1];

/* The best bonus among some matches, and the worst penalty. */
typedef struct match_worth {
    float bonus, penalty;
    uint16_t mark; /* of the phrase that has the bonus, or 0 */
} match_worth;

/* A state from another bias is taken for the start. */
static match_state unpacked(const lms_bias *bias, const lms_bias_state *packed) {
    match_state state;
    memcpy(&state, packed, sizeof state);
    bool is_sound = state.pending_size < sizeof state.pending;
    for (size_t i = 0; i < MOST_MATCHES; i++) {
        is_sound &= state.matches[i].node < bias->phrases.node_count;
    }
    if (!is_sound) memset(&state, 0, sizeof state);
    return state;
}

static float in_its_case(const lms_bias *bias, const phrase_match *match, float bonus) {
    bool is_miscased = bias->nodes[match->node].capitals & ~match->capitals;
    return (is_miscased ? MISCASED_SHARE * bonus : bonus) - match->paid;
}

static void weigh_ending(const lms_bias *bias, const phrase_match *match, match_worth *worth) {
    const bias_node *node = &bias->nodes[match->node];
    if (node->penalty < 0 && (node->whole <= 0 || node->penalised_capitals == match->capitals)) {
        worth->penalty = LMS_MIN(worth->penalty, node->penalty);
    } else if (in_its_case(bias, match, node->whole) > worth->bonus) {
        worth->bonus = in_its_case(bias, match, node->whole);
        worth->mark = (uint16_t)(match->node % UINT16_MAX + 1);
    }
}

static size_t recent_uses(const match_state *state, uint16_t mark) {
    size_t uses = 0;
    for (size_t i = 0; i < MOST_RECENT; i++) uses += state->recent[i] == mark;
    return uses;
}

/* Move on by some bytes, before which a phrase ended unless `mark` is 0. */
static void keep_recent(match_state *state, uint16_t mark, uint8_t bytes) {
    if (mark) {
        memmove(state->recent + 1, state->recent, sizeof state->recent - sizeof mark);
        state->recent[0] = mark;
        state->quiet_bytes = 0;
    }
    if (state->recent[0]) state->quiet_bytes = (uint16_t)(state->quiet_bytes + bytes);
    if (state->quiet_bytes > QUIET_BYTES) {
        memset(state->recent, 0, sizeof state->recent);
        state->quiet_bytes = 0;
    }
}

static match_worth worth_if_ended(const lms_bias *bias, const match_state *state) {
    match_worth worth = {0, 0, 0};
    for (const phrase_match *match = state->matches; IS_MATCH(state, match); match++) {
        weigh_ending(bias, match, &worth);
    }
    size_t uses = worth.mark ? recent_uses(state, worth.mark) : 0;
    if (uses >= MOST_REPEATS) {
        worth.bonus = 0;
        worth.penalty -= (float)(uses - MOST_REPEATS);
    }
    return worth;
}

/* The first bytes of a character may yet end a word, go on with a phrase, or begin one. */
static float at_stake(const lms_bias *bias, const match_state *state, bool may_begin) {
    const lms_byte_trie *phrases = &bias->phrases;
    match_worth worth = {0, 0, 0};
    for (const phrase_match *match = state->matches; IS_MATCH(state, match); match++) {
        const bias_node *here = &bias->nodes[match->node];
        /* A bonus for the last word's piece again could start a loop, which Whisper keeps up. */
        if (match->is_one_piece && match->node == state->last_word && here->penalty >= 0) continue;
        /* A penalty waits for the word's end if it would bar the way to a longer hotword. */
        if (here->penalty >= 0 || !here->has_longer) weigh_ending(bias, match, &worth);
        uint32_t node =
            lms_byte_trie_walk(phrases, match->node, state->pending, state->pending_size);
        if (node == LMS_NO_NODE) continue;
        const bias_node *reached = &bias->nodes[node];
        float bonus =
            match->is_one_piece ? reached->opening[!!match->has_first_capital] : reached->so_far;
        worth.bonus = LMS_MAX(worth.bonus, in_its_case(bias, match, bonus));
    }
    if (may_begin && state->pending_size && !state->is_in_word) {
        uint32_t node = lms_byte_trie_walk(phrases, 0, state->pending, state->pending_size);
        if (node != LMS_NO_NODE) worth.bonus = LMS_MAX(worth.bonus, bias->nodes[node].opening[0]);
    }
    return worth.bonus + worth.penalty;
}

/* Returns what the phrases that end before the character have earned. */
static float match_character(const lms_bias *bias, match_state *state, bias_character next,
                             bool may_begin) {
    bool is_at_edge = !state->is_in_word || !next.is_joining;
    match_worth earned = is_at_edge ? worth_if_ended(bias, state) : (match_worth){0, 0, 0};
    if (state->is_in_word && !next.is_joining) state->last_word = state->matches[0].node;
    state->is_in_word = next.is_joining;
    keep_recent(state, earned.mark, next.size);

    phrase_match kept[MOST_MATCHES];
    size_t count = 0;
    memset(kept, 0, sizeof kept);
    for (const phrase_match *match = state->matches; IS_MATCH(state, match); match++) {
        uint32_t node = lms_byte_trie_walk(&bias->phrases, match->node, next.bytes, next.size);
        if (node == LMS_NO_NODE) continue;
        kept[count] = *match;
        kept[count].node = node;
        kept[count].paid += earned.bonus;
        kept[count++].capitals = (uint16_t)(match->capitals << next.size | next.is_capital);
    }
    uint32_t first = lms_byte_trie_walk(&bias->phrases, is_at_edge && may_begin ? 0 : LMS_NO_NODE,
                                        next.bytes, next.size);
    if (first != LMS_NO_NODE) {
        kept[LMS_MIN(count, MOST_MATCHES - 1)] =
            (phrase_match){first, 0, next.is_capital, true, next.is_capital};
    }
    memcpy(state->matches, kept, sizeof kept);
    return earned.bonus + earned.penalty;
}

/* Bytes that never become a character count as one that no phrase has. */
static float match_pending(const lms_bias *bias, match_state *state, bool may_begin) {
    lms_bytes bytes = {state->pending, state->pending_size};
    bias_character next = lms_fold(lms_utf8_take(&bytes));
    memset(state->pending, 0, sizeof state->pending);
    state->pending_size = 0;
    return match_character(bias, state, next, may_begin);
}

float lms_bonus_at_stake(const lms_bias *bias, const lms_bias_state *state) {
    match_state current = unpacked(bias, state);
    return at_stake(bias, &current, true);
}

float lms_hold_on_word(const lms_bias *bias, const lms_bias_state *state) {
    match_state current = unpacked(bias, state);
    return current.is_in_word ? bias->nodes[current.matches[0].node].hold : 0;
}

bool lms_went_on_with_word(const lms_bias *bias, const lms_bias_state *after, lms_bytes text) {
    phrase_match oldest = unpacked(bias, after).matches[0];
    return oldest.node && !oldest.is_one_piece && lms_fold(lms_utf8_take(&text)).is_joining;
}

float lms_match_text(const lms_bias *bias, lms_bias_state *state, lms_bytes text, bool may_begin) {
    match_state current = unpacked(bias, state);
    float earned = 0;
    for (size_t i = 0; i < MOST_MATCHES; i++) current.matches[i].is_one_piece = false;
    for (size_t i = 0; i < text.size; i++) {
        if (current.pending_size && (text.data[i] & 0xC0) != 0x80) {
            earned += match_pending(bias, &current, may_begin);
        }
        current.pending[current.pending_size++] = text.data[i];
        if (current.pending_size >= lms_utf8_length(current.pending[0])) {
            earned += match_pending(bias, &current, may_begin);
        }
    }
    memcpy(state, &current, sizeof current);
    return earned + at_stake(bias, &current, may_begin);
}

float lms_bias_finish(const lms_bias *bias, const lms_bias_state *state) {
    match_state current = unpacked(bias, state);
    match_worth earned = worth_if_ended(bias, &current);
    return earned.bonus + earned.penalty - at_stake(bias, &current, true);
}

float lms_bias_advance(const lms_bias *bias, const lms_bias_state *state, uint32_t piece,
                       lms_bias_state *next) {
    *next = *state;
    if (piece >= bias->piece_count || piece == bias->blank) return 0;
    lms_bytes text = lms_piece_text(bias, piece);
    if (!text.size) memset(next, 0, sizeof *next);
    float before = lms_bonus_at_stake(bias, next);
    return lms_match_text(bias, next, text, true) - before;
}
