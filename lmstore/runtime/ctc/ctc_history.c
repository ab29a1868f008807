/* The steps that paths have taken, as a tree whose root moves on as words are settled. */
#include "ctc/ctc_stream.h"

#include <math.h>

/* Steps are tidied when there are this many, or twice as many as the last tidying left. */
enum { SPARE_STEPS = 4096, MOST_COMPARED_STEPS = 128 };

/* A weaker rival says nothing about a word's confidence. */
#define LEAST_RIVAL 1e-5

uint32_t lms_record_step(lms_ctc_stream *stream, ctc_path *path) {
    if (path->last.label == CTC_NO_LABEL) return path->last.before;
    if (!lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->steps, path->last))) {
        return path->last.before;
    }
    return path->recorded = (uint32_t)stream->steps.count - 1;
}

/* The last step that two lines of steps have in common. */
uint32_t lms_shared_step(const lms_ctc_stream *stream, uint32_t a, uint32_t b) {
    while (a != b) {
        uint32_t *later = a > b ? &a : &b;
        *later = stream->steps.items[*later].before;
    }
    return a;
}

uint32_t lms_agreed_step(const lms_ctc_stream *stream, uint32_t known) {
    uint32_t shared = stream->paths.items[0].last.before;
    for (size_t i = 1; i < stream->paths.count && shared > known; i++) {
        shared = lms_shared_step(stream, shared, stream->paths.items[i].last.before);
    }
    return LMS_MAX(shared, known);
}

bool lms_list_steps(lms_ctc_stream *stream, uint32_t step, uint32_t until) {
    stream->numbers.count = 0;
    for (; step > until; step = stream->steps.items[step].before) {
        if (!lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->numbers, step)))
            return false;
    }
    return true;
}

/* With a lexicon, the same label may end two different words. */
LMS_HOT bool write_alike(const lms_ctc_stream *stream, uint32_t a, uint32_t b) {
    const ctc_step *steps = stream->steps.items;
    return steps[a].label == steps[b].label &&
           (!stream->decoder->readings || steps[a].way == steps[b].way);
}

/* Mark the winner's steps where its labels differ from the loser's. */
void lms_note_rival(lms_ctc_stream *stream, uint32_t winner, uint32_t loser, double share) {
    if (share < LEAST_RIVAL) return;
    ctc_step *steps = stream->steps.items;
    /* Each line's own steps, the newest first. */
    uint32_t own[2][MOST_COMPARED_STEPS];
    size_t counts[2] = {0, 0};
    while (winner != loser) {
        bool side = loser > winner;
        uint32_t *later = side ? &loser : &winner;
        if (counts[side] == MOST_COMPARED_STEPS) return;
        own[side][counts[side]++] = *later;
        *later = steps[*later].before;
    }
    size_t shorter = LMS_MIN(counts[0], counts[1]);
    size_t newer = 0;
    size_t older = 0;
    while (newer < shorter && write_alike(stream, own[0][newer], own[1][newer])) newer++;
    while (newer + older < shorter &&
           write_alike(stream, own[0][counts[0] - 1 - older], own[1][counts[1] - 1 - older])) {
        older++;
    }
    size_t end = counts[0] - older;
    /* Where the loser only has more, the step beside the gap stands for it. */
    if (newer == end && counts[0] != counts[1]) {
        if (newer) {
            newer--;
        } else if (older) {
            end++;
        }
    }
    for (size_t i = newer; i < end; i++) {
        steps[own[0][i]].rival = LMS_MAX(steps[own[0][i]].rival, (float)share);
    }
}

void lms_add_detour(lms_ctc_stream *stream, ctc_path *winner, ctc_path *loser) {
    float log_share = (float)log(lms_path_mass(loser) / lms_path_mass(winner));
    uint64_t words = lms_hash_on(loser->words, loser->word);
    /* The same words arrive again at each frame that their last label lasts. */
    for (uint32_t i = winner->last.detours; i; i = stream->detours.items[i - 1].next) {
        const ctc_detour *old = &stream->detours.items[i - 1];
        if (old->words == words && old->log_share >= log_share) return;
    }
    ctc_detour detour = {words, lms_record_step(stream, loser), winner->last.detours, log_share};
    if (!lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->detours, detour))) return;
    winner->last.detours = (uint32_t)stream->detours.count;
    winner->recorded = 0;
}

void lms_history_tidy(lms_ctc_stream *stream) {
    size_t count = stream->steps.count;
    if (count < LMS_MAX(2 * stream->live_steps, (size_t)SPARE_STEPS)) return;
    lms_settle_words(stream);
    stream->numbers.count = 0;
    if (!lms_ctc_has_room(stream, LMS_RESERVE(stream->allocator, stream->numbers, count))) return;
    uint32_t *moved_to = stream->numbers.items;
    ctc_step *steps = stream->steps.items;
    ctc_path *paths = stream->paths.items;
    memset(moved_to, 0, count * sizeof *moved_to);
    for (size_t i = 0; i < stream->paths.count; i++) {
        uint32_t step = paths[i].recorded ? paths[i].recorded : paths[i].last.before;
        for (; step > stream->settled && !moved_to[step]; step = steps[step].before)
            moved_to[step] = 1;
    }
    uint32_t kept = 1;
    for (uint32_t step = stream->settled + 1; step < count; step++) {
        if (!moved_to[step]) continue;
        steps[kept] = steps[step];
        steps[kept].before = moved_to[steps[step].before];
        moved_to[step] = kept++;
    }
    for (size_t i = 0; i < stream->paths.count; i++) {
        paths[i].last.before = moved_to[paths[i].last.before];
        paths[i].recorded = moved_to[paths[i].recorded];
    }
    stream->steps.count = stream->live_steps = kept;
    stream->settled = stream->heard_step = 0;
}
