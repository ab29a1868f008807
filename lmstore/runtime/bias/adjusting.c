/* Add a bias to a recogniser's scores for its next piece. */
#include <math.h>

#include "base/lanes.h"
#include "bias/bias.h"

/* A piece that leads the recogniser's best by more than this gains only LEAD_SLOPE of the rest.
 * That changes no greedy choice. A beam search divides a text's score by its length, and would
 * otherwise rather write a few hotwords and stop. */
#define MOST_LEAD 1.5F
#define LEAD_SLOPE 0.1F

/* Keeps the best of the text and the best silent id in their order, even in bfloat16. */
static float margin_at(float score) { return LMS_MAX(0.125F, LMS_MAX(score, -score) / 64); }

typedef struct best_scores {
    float text, silent;
} best_scores;

static float greatest_of(const float *scores, size_t begin, size_t end, float greatest) {
    lms_floats first = lms_all(greatest);
    lms_floats second = first;
    for (; begin + 2 * LMS_LANES <= end; begin += 2 * LMS_LANES) {
        first = lms_greater(lms_load_lanes(scores + begin), first);
        second = lms_greater(lms_load_lanes(scores + begin + LMS_LANES), second);
    }
    greatest = lms_greatest_lane(lms_greater(first, second));
    for (; begin < end; begin++) greatest = LMS_MAX(scores[begin], greatest);
    return greatest;
}

static lms_range run_within(const lms_bias *bias, size_t run, size_t count) {
    lms_range range = bias->writing.items[run];
    return (lms_range){(uint32_t)LMS_MIN(range.begin, count), (uint32_t)LMS_MIN(range.end, count)};
}

static best_scores best_of(const lms_bias *bias, const float *scores, size_t count) {
    best_scores best = {-INFINITY, -INFINITY};
    size_t done = 0;
    for (size_t run = 0; run < bias->writing.count; run++) {
        lms_range range = run_within(bias, run, count);
        best.silent = greatest_of(scores, done, range.begin, best.silent);
        best.text = greatest_of(scores, range.begin, range.end, best.text);
        done = range.end;
    }
    best.silent = greatest_of(scores, done, count, best.silent);
    return best;
}

typedef struct score_change {
    const lms_bias_state *state;
    float at_stake;
    float floor;   /* pieces above it are matched against the phrases */
    float shift;   /* is added to the rest */
    float reach;   /* only those above it may gain */
    float ceiling; /* no bonus lifts a piece above it */
    float best;    /* of the text, before any change */
    float relief;  /* the part of its gap to that which a piece is spared, if it spells a word on */
    bool may_begin;
} score_change;

static float changed_score(const lms_bias *bias, const score_change *change, uint32_t piece,
                           float score) {
    if (!(score > change->floor)) return score + change->shift;
    lms_bias_state next = *change->state;
    lms_bytes text = lms_piece_text(bias, piece);
    float kept = lms_match_text(bias, &next, text, change->may_begin);
    if (change->relief > 0 && kept > 0 && lms_went_on_with_word(bias, &next, text)) {
        score += change->relief * (change->best - score);
    }
    float changed = score + (kept - change->at_stake);
    changed -= (1 - LEAD_SLOPE) * LMS_MAX(changed - change->best - MOST_LEAD, 0);
    return LMS_MIN(changed, score > change->reach ? LMS_MAX(score, change->ceiling) : score);
}

static void change_text(const lms_bias *bias, const score_change *change, float *scores,
                        size_t count) {
    lms_floats floor = lms_all(change->floor);
    lms_floats shift = lms_all(change->shift);
    for (size_t run = 0; run < bias->writing.count; run++) {
        lms_range range = run_within(bias, run, count);
        for (uint32_t piece = range.begin; piece < range.end;) {
            uint32_t end = LMS_MIN(piece + LMS_LANES, range.end);
            if (end - piece == LMS_LANES) {
                lms_floats lanes = lms_load_lanes(scores + piece);
                if (!lms_any_lane(lms_is_less(floor, lanes))) {
                    lms_store_lanes(scores + piece, lms_plus(lanes, shift));
                    piece = end;
                }
            }
            for (; piece < end; piece++) {
                scores[piece] = changed_score(bias, change, piece, scores[piece]);
            }
        }
    }
}

static bool is_punctuation_best(const lms_bias *bias, const float *scores, size_t count,
                                float best) {
    enum { STRIDE = 64 };
    uint32_t end = (uint32_t)LMS_MIN(count, bias->piece_count);
    for (uint32_t begin = 0; begin < end; begin += STRIDE) {
        uint32_t stop = LMS_MIN(begin + STRIDE, end);
        if (greatest_of(scores, begin, stop, -INFINITY) < best) continue;
        for (uint32_t piece = begin; piece < stop; piece++) {
            lms_bytes text = lms_piece_text(bias, piece);
            if (scores[piece] >= best && text.size && !lms_is_only_punctuation(text)) return false;
        }
    }
    return true;
}

void lms_bias_adjust(const lms_bias *bias, const lms_bias_state *state, float *scores,
                     size_t count) {
    best_scores before = best_of(bias, scores, count);
    score_change change;
    change.state = state;
    change.at_stake = lms_bonus_at_stake(bias, state);
    change.shift = -LMS_MAX(change.at_stake, 0);
    change.reach = before.text - bias->reach;
    /* A piece further down could not become the best by keeping what others lose. */
    change.floor = change.reach + change.shift - bias->most_penalty;
    /* A piece that is `hold` behind then draws level with the best, if that leaves the word. */
    float hold = change.at_stake > 0 ? lms_hold_on_word(bias, state) : 0;
    change.best = before.text;
    change.relief = hold > 0 ? 1 - change.at_stake / hold : 0;
    change.floor = LMS_MIN(change.floor, before.text - hold);
    /* Or else a hotword would be written into a silence. */
    change.ceiling =
        before.silent > before.text ? before.silent - margin_at(before.silent) : INFINITY;
    /* A phrase can as well begin after a mark, and here would only push it out. */
    change.may_begin = !is_punctuation_best(bias, scores, count, before.text);
    change_text(bias, &change, scores, count);
    if (!(before.text > before.silent)) return;

    /* Or else taking a bonus back would end the text. */
    change.floor = INFINITY;
    float least = LMS_MIN(before.silent + margin_at(before.silent), before.text);
    change.shift = before.silent > -INFINITY ? least - best_of(bias, scores, count).text : 0;
    if (change.shift > 0) change_text(bias, &change, scores, count);
}
