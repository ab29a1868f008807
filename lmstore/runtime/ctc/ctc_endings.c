/* End an utterance, and list its best texts.
 *
 * A path that lost to another with the same future is kept as a detour on the winner's step. A
 * runner-up is then a text that is listed already, with all up to one step replaced by a detour. */
#include "ctc/ctc_stream.h"

#include <math.h>
#include <stdlib.h>

static int compare_ranked(const void *left, const void *right) {
    const ctc_ranked *a = left;
    const ctc_ranked *b = right;
    if (a->score != b->score) return a->score > b->score ? -1 : 1;
    return (a->path > b->path) - (a->path < b->path);
}

/* Add the path that ends this one in this way, unless that is ruled out. */
static void end_path(lms_ctc_stream *stream, size_t number, uint32_t way) {
    uint32_t end = (uint32_t)stream->decoder->label_count;
    ctc_path ended = stream->paths.items[number];
    ended.was_total =
        log(lms_path_mass(&ended)) + lms_language_extend(stream, &ended.prefix, end, way);
    if (!(ended.was_total > -INFINITY) || (stream->decoder->readings && ended.prefix.in_word))
        return;
    uint32_t before =
        ended.recorded ? ended.recorded : lms_record_step(stream, &stream->paths.items[number]);
    ended.last = (ctc_step){stream->frame, 0, before, end, way, 0, 0, 0, ended.prefix.was_unknown};
    lms_hash_text(stream->decoder, end, way, &ended.words, &ended.word);
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->paths, ended));
}

/* End every path's sentence, and rank the different texts by their natural log scores. */
static void rank_endings(lms_ctc_stream *stream) {
    const lms_ctc *decoder = stream->decoder;
    size_t open_count = stream->paths.count;
    for (size_t i = 0; i < open_count; i++) {
        for (uint32_t way = CTC_GOES_ON; way != CTC_DROPS_WORD;
             way = lms_next_way(decoder, &stream->paths.items[i].prefix,
                                &decoder->labels[decoder->label_count], way)) {
            end_path(stream, i, way);
        }
    }
    /* With known words only, every path may be stuck inside one. */
    bool drops_words = stream->paths.count == open_count;
    for (size_t i = 0; drops_words && i < open_count; i++) end_path(stream, i, CTC_DROPS_WORD);
    lms_index_clear(&stream->by_key);
    stream->ranked.count = 0;
    size_t count = stream->paths.count;
    bool has_room = lms_index_reserve(&stream->by_key, stream->allocator, count) &&
                    LMS_RESERVE(stream->allocator, stream->ranked, count);
    for (uint32_t i = (uint32_t)open_count; lms_ctc_has_room(stream, has_room) && i < count; i++) {
        double score = stream->paths.items[i].was_total;
        uint32_t *place = lms_index_at(&stream->by_key, lms_mix(stream->paths.items[i].words));
        if (*place == LMS_UNSET) {
            *place = (uint32_t)stream->ranked.count;
            stream->ranked.items[stream->ranked.count++] = (ctc_ranked){score, i, 0};
            continue;
        }
        ctc_ranked *twin = &stream->ranked.items[*place];
        twin->score = fmax(twin->score, score) + log1p(exp(-fabs(twin->score - score)));
        if (score > stream->paths.items[twin->path].was_total) twin->path = i;
    }
    if (!stream->ranked.count) return;
    qsort(stream->ranked.items, stream->ranked.count, sizeof *stream->ranked.items, compare_ranked);
}

/* A last edge is no part of the text, and would make equal words look different. */
static uint32_t without_last_edge(const lms_ctc_stream *stream, uint32_t last) {
    const ctc_step *steps = stream->steps.items;
    if (stream->decoder->readings) return last;
    while (last && stream->decoder->labels[steps[last].label].is_gap) last = steps[last].before;
    return last;
}

/* Record each ending's last step as its `step`, and let the others be the best one's rivals. */
static void note_final_rivals(lms_ctc_stream *stream) {
    ctc_ranked *ranked = stream->ranked.items;
    for (size_t i = 0; i < stream->ranked.count; i++) {
        ranked[i].step = lms_record_step(stream, &stream->paths.items[ranked[i].path]);
        lms_note_rival(stream, without_last_edge(stream, ranked[0].step),
                       without_last_edge(stream, ranked[i].step),
                       exp(ranked[i].score - ranked[0].score));
    }
}

/* Make the steps of a line that takes a detour, and return the last. The copies have no detours,
 * since those were offered with the line that they come from. */
static uint32_t take_detour(lms_ctc_stream *stream, ctc_line line) {
    uint32_t last = line.detour;
    if (!last || !lms_list_steps(stream, line.last, line.replaced)) return line.last;
    for (size_t i = stream->numbers.count; i--;) {
        ctc_step step = stream->steps.items[stream->numbers.items[i]];
        step.before = last;
        step.detours = 0;
        if (!lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->steps, step))) break;
        last = (uint32_t)stream->steps.count - 1;
    }
    return last;
}

/* Whether no ending so far has the text of the steps in `numbers`. */
static bool is_new_text(lms_ctc_stream *stream) {
    uint64_t words = 0;
    uint64_t word = 0;
    for (size_t i = stream->numbers.count; i--;) {
        const ctc_step *step = &stream->steps.items[stream->numbers.items[i]];
        lms_hash_text(stream->decoder, step->label, step->way, &words, &word);
    }
    if (!lms_ctc_has_room(stream, lms_index_reserve(&stream->by_key, stream->allocator, 1)))
        return false;
    uint32_t *seen = lms_index_at(&stream->by_key, lms_mix(words));
    if (*seen != LMS_UNSET) return false;
    *seen = 0;
    return true;
}

/* Ask the model again about the steps in `numbers`, which no path has followed to the end. */
static ctc_prefix replayed_prefix(lms_ctc_stream *stream) {
    ctc_prefix prefix = lms_first_prefix(stream);
    for (size_t i = stream->numbers.count; i--;) {
        const ctc_step *step = &stream->steps.items[stream->numbers.items[i]];
        lms_language_extend(stream, &prefix, step->label, step->way);
    }
    return prefix;
}

static void offer_line(lms_ctc_stream *stream, ctc_line line, double score) {
    lms_waiting entry = {score, 0, (uint32_t)stream->lines.count};
    lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->lines, line) &&
                                 lms_queue_push(&stream->queue, stream->allocator, entry));
}

static void offer_detours(lms_ctc_stream *stream, uint32_t last, double score) {
    for (uint32_t step = last; step; step = stream->steps.items[step].before) {
        for (uint32_t i = stream->steps.items[step].detours; i;) {
            ctc_detour detour = stream->detours.items[i - 1];
            offer_line(stream, (ctc_line){last, step, detour.step, 0}, score + detour.log_share);
            i = detour.next;
        }
    }
}

static void add_ending(lms_ctc_stream *stream, uint32_t last, const ctc_prefix *prefix,
                       double score) {
    const lms_scorer *scorer = stream->states.scorer;
    size_t before = stream->words.count;
    lms_unsettled_words(stream, last, NULL);
    if (!stream->endings.count) {
        lms_tally_steps(stream);
        lms_hear_steps(stream, last);
    }
    lms_transcript ending = {NULL, stream->words.count - before, stream->log_scale + score,
                             prefix->logprob};
    lms_states *kept = &stream->kept_states;
    bool has_room = LMS_APPEND(stream->allocator, stream->endings, ending) &&
                    lms_states_add(kept, lms_state_at(&stream->states, prefix->state));
    if (lms_ctc_has_room(stream, has_room)) {
        scorer->methods.start_sentence(scorer, lms_state_at(kept, kept->count - 1));
    }
}

static void add_next_line(lms_ctc_stream *stream) {
    lms_waiting next = lms_queue_pop(&stream->queue);
    ctc_line line = stream->lines.items[next.number];
    size_t step_count = stream->steps.count;
    uint32_t last = take_detour(stream, line);
    if (!lms_list_steps(stream, last, stream->settled) || !is_new_text(stream)) {
        stream->steps.count = step_count;
        return;
    }
    ctc_prefix prefix =
        line.detour ? replayed_prefix(stream) : stream->paths.items[line.path].prefix;
    /* Where a runner-up differs from a better text, it has a rival that outweighs it. */
    double share = exp(fmin(stream->ranked.items[0].score - next.promise, 10));
    if (line.detour) {
        lms_note_rival(stream, line.detour, line.replaced, share);
    } else {
        lms_note_rival(stream, without_last_edge(stream, last),
                       without_last_edge(stream, stream->ranked.items[0].step), share);
    }
    add_ending(stream, last, &prefix, next.promise);
    if (stream->endings.count < stream->options.nbest) offer_detours(stream, last, next.promise);
}

void lms_list_endings(lms_ctc_stream *stream) {
    rank_endings(stream);
    note_final_rivals(stream);
    stream->endings.count = stream->lines.count = stream->queue.count = 0;
    lms_states_cut(&stream->kept_states, 0);
    lms_index_clear(&stream->by_key);
    for (size_t i = 0; i < LMS_MIN(stream->ranked.count, (size_t)stream->options.nbest); i++) {
        ctc_ranked ending = stream->ranked.items[i];
        offer_line(stream, (ctc_line){ending.step, 0, 0, ending.path}, ending.score);
    }
    while (stream->queue.count && stream->endings.count < stream->options.nbest &&
           !stream->is_out_of_memory) {
        add_next_line(stream);
    }
}
