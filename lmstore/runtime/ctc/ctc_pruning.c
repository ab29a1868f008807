/* Choose the paths that go on. Those with the same future form a group, of which only the best can
 * ever win; so only that one is kept. */
#include "ctc/ctc_stream.h"

#include <math.h>

/* A path that has disagreed with the best for this many labels is given up. */
enum { MOST_DISPUTED_STEPS = 80 };

/* Move the masses that pass the test to the front, without a branch, and count them. */
LMS_HOT size_t partition_masses(double *masses, size_t count, double pivot, bool or_equal) {
    size_t passed = 0;
    for (size_t i = 0; i < count; i++) {
        double mass = masses[i];
        masses[i] = masses[passed];
        masses[passed] = mass;
        passed += or_equal ? mass >= pivot : mass > pivot;
    }
    return passed;
}

/* The mass that has `rank` others above it or equal to it. They are left in another order. */
static double ranked_mass(double *masses, size_t count, size_t rank) {
    for (;;) {
        double pivot = masses[count / 2];
        size_t above = partition_masses(masses, count, pivot, false);
        if (rank < above) {
            count = above;
            continue;
        }
        above += partition_masses(masses + above, count - above, pivot, true);
        if (rank < above) return pivot;
        masses += above, count -= above, rank -= above;
    }
}

static double *room_for_masses(lms_ctc_stream *stream) {
    bool has_room = LMS_RESERVE(stream->allocator, stream->masses, stream->paths.count);
    return lms_ctc_has_room(stream, has_room) ? stream->masses.items : NULL;
}

/* The least mass among the best `width` paths so far; 0 if they are fewer. */
double lms_ranked_bar(lms_ctc_stream *stream, size_t width) {
    double *masses = room_for_masses(stream);
    double least = INFINITY;
    size_t count = masses ? stream->paths.count : 0;
    for (size_t i = 0; i < count; i++) {
        masses[i] = lms_path_mass(&stream->paths.items[i]);
        least = LMS_MIN(least, masses[i]);
    }
    if (count < width) return 0;
    return count == width ? least : ranked_mass(masses, count, width - 1);
}

LMS_HOT uint64_t future_key(const lms_ctc_stream *stream, const ctc_path *path) {
    uint64_t rest = (uint64_t)path->prefix.hot_phrase << 32 | path->last.label;
    uint64_t future = stream->contexts.items[path->prefix.state].future;
    return lms_mix(future + lms_mix(lms_word_key(&path->prefix)) + rest * 0x2545F4914F6CDD1DU);
}

/* Set each path's `leader`, or LMS_UNSET if its group is below the bar. */
static void find_leaders(lms_ctc_stream *stream, double bar) {
    ctc_path *paths = stream->paths.items;
    uint32_t *leaders = stream->numbers.items;
    uint32_t count = (uint32_t)stream->paths.count;
    lms_index_clear(&stream->by_key);
    for (uint32_t i = 0; i < count; i++) {
        double mass = lms_path_mass(&paths[i]);
        paths[i].leader = LMS_UNSET;
        if (!(mass > 0 && mass >= bar)) continue;
        /* A group goes by the number of its first path. */
        uint32_t *group = lms_index_at(&stream->by_key, future_key(stream, &paths[i]));
        if (*group == LMS_UNSET) leaders[ *group = i] = i;
        if (mass > lms_path_mass(&paths[leaders[*group]])) leaders[*group] = i;
        paths[i].leader = *group;
    }
    for (uint32_t i = 0; i < count; i++) {
        if (paths[i].leader != LMS_UNSET) paths[i].leader = leaders[paths[i].leader];
    }
}

static void keep_best_leaders(lms_ctc_stream *stream, double *masses) {
    ctc_path *paths = stream->paths.items;
    size_t width = stream->options.beam_width;
    size_t count = 0;
    for (size_t i = 0; i < stream->paths.count; i++) {
        masses[count] = lms_path_mass(&paths[i]);
        count += paths[i].leader == i;
    }
    double bar = count > width ? ranked_mass(masses, count, width - 1) : 0;
    size_t ties = width;
    for (size_t i = 0; i < count; i++) ties -= masses[i] > bar;
    for (size_t i = 0; i < stream->paths.count; i++) {
        double mass = lms_path_mass(&paths[i]);
        bool leads = paths[i].leader == i;
        paths[i].is_kept = leads & (mass > bar);
        if (leads && mass == bar && ties) paths[i].is_kept = true, ties--;
    }
}

/* The other paths of those groups leave their mark on confidences, and on an n-best list. */
static void note_followers(lms_ctc_stream *stream) {
    ctc_path *paths = stream->paths.items;
    for (uint32_t i = 0; i < stream->paths.count; i++) {
        uint32_t leader = paths[i].leader;
        if (leader == i || leader == LMS_UNSET || !paths[leader].is_kept) continue;
        lms_note_rival(stream, paths[leader].last.before, paths[i].last.before,
                       lms_path_mass(&paths[i]) / lms_path_mass(&paths[leader]));
        if (stream->options.nbest > 1) lms_add_detour(stream, &paths[leader], &paths[i]);
    }
}

/* Drop the paths that are not kept. The last ones fill the gaps, which moves the fewest. */
static void drop_paths(lms_ctc_stream *stream) {
    ctc_path *paths = stream->paths.items;
    size_t count = stream->paths.count;
    for (size_t i = 0; i < count; i++) {
        if (paths[i].is_kept) continue;
        while (count > i && !paths[count - 1].is_kept) count--;
        if (count > i) paths[i] = paths[--count];
    }
    stream->paths.count = count;
}

void lms_prune_paths(lms_ctc_stream *stream, double bar) {
    size_t count = stream->paths.count;
    /* Grouping can drop a path that later alignments would have lifted, so it is pruning too. */
    if (stream->threshold_factor == 0 && count <= stream->options.beam_width) return;
    double *masses = room_for_masses(stream);
    stream->numbers.count = 0;
    bool has_room = masses && LMS_RESERVE(stream->allocator, stream->numbers, count) &&
                    lms_index_reserve(&stream->by_key, stream->allocator, count);
    if (!lms_ctc_has_room(stream, has_room) || stream->is_out_of_memory) return;
    find_leaders(stream, bar);
    keep_best_leaders(stream, masses);
    note_followers(stream);
    drop_paths(stream);
}

const ctc_path *lms_best_path(const lms_ctc_stream *stream) {
    const ctc_path *best = stream->paths.items;
    for (const ctc_path *path = best; path < stream->paths.items + stream->paths.count; path++) {
        if (lms_path_mass(path) > lms_path_mass(best)) best = path;
    }
    return best;
}

/* This is what bounds the memory and the delay. */
void lms_give_up_old_rivals(lms_ctc_stream *stream) {
    const ctc_path *best = lms_best_path(stream);
    uint32_t old = best->last.before;
    for (int i = 0; i < MOST_DISPUTED_STEPS && old > stream->settled; i++) {
        old = stream->steps.items[old].before;
    }
    if (old <= stream->settled) return;
    for (size_t i = 0; i < stream->paths.count; i++) {
        ctc_path *path = &stream->paths.items[i];
        path->is_kept = lms_shared_step(stream, old, path->last.before) == old;
        if (path->is_kept) continue;
        lms_note_rival(stream, best->last.before, path->last.before,
                       lms_path_mass(path) / lms_path_mass(best));
    }
    drop_paths(stream);
}
