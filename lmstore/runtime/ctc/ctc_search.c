/* One frame of the search: every path stays, and the likely labels extend the likely paths. */
#include "ctc/ctc_scoring.h"

enum { FRAMES_BETWEEN_TIDYING = 16 };

/* About the ln probability of a letter that no word goes on with, by which it is first judged. */
#define USUAL_LETTER (-2.0F)

/* What is known of the frame so far. */
typedef struct frame_search {
    lms_ctc_stream *stream;
    size_t old_count; /* of the paths that the frame started with */
    double old_best, best;
    double bar;      /* a new path needs this mass */
    double most_bar; /* the threshold raises it no further, so that a list has enough paths */
    bool is_indexed;
} frame_search;

/* From e to a power up to 7% more, which is quick to find and will do for a bound. Between two
 * powers of 2, the bits of a float are a straight line over that curve. */
LMS_HOT float rough_factor(float change) {
    float doublings = LMS_MAX(LMS_MIN(change, 80), -80) * 1.44269504F;
    return lms_as_float((uint32_t)(int32_t)((doublings + 127.0001F) * 0x800000));
}

/* One text may be cut into tokens in two ways, which have two futures. */
LMS_HOT uint64_t path_key(const lms_ctc_stream *stream, const ctc_path *path, uint32_t label) {
    const lms_ctc *decoder = stream->decoder;
    uint64_t key = path->words + path->word * 0x2545F4914F6CDD1DU + label;
    if (decoder->has_seams || !decoder->starts) {
        key += lms_mix(stream->contexts.items[path->prefix.state].future +
                       lms_word_key(&path->prefix));
    }
    return lms_mix(key);
}

LMS_HOT void raise_best(frame_search *search, double mass) {
    if (mass <= search->best) return;
    search->best = mass;
    double bar = LMS_MIN(mass * search->stream->threshold_factor, search->most_bar);
    search->bar = LMS_MAX(search->bar, bar);
}

/* A label's ln probability in the frame at hand, as the recogniser gave it. */
LMS_HOT float label_score(const lms_ctc_stream *stream, uint32_t label) {
    return stream->scores[label] + stream->now.offset;
}

/* The frame is a blank, or the last label again. */
static void let_paths_stay(frame_search *search) {
    lms_ctc_stream *stream = search->stream;
    float slope = stream->now.slope;
    double blank =
        slope < 1 ? lms_mass_factor(slope * lms_natural_log(stream->now.blank)) : stream->now.blank;
    double best = 0;
    double repeat = 0;
    uint32_t label = CTC_NO_LABEL;
    blank *= stream->blank_factor;
    for (ctc_path *path = stream->paths.items; path < stream->paths.items + search->old_count;
         path++) {
        if (path->last.label != label) {
            label = path->last.label;
            repeat =
                label == CTC_NO_LABEL ? 0 : lms_mass_factor(slope * label_score(stream, label));
        }
        path->was_blank = path->after_blank;
        path->was_total = lms_path_mass(path);
        path->after_blank = path->was_total * blank;
        path->after_label *= repeat;
        search->old_best = LMS_MAX(search->old_best, path->was_total);
        best = LMS_MAX(best, lms_path_mass(path));
    }
    if (stream->least_paths) search->most_bar = lms_ranked_bar(stream, stream->least_paths);
    raise_best(search, best);
}

/* Only a frame that extends some path needs this. */
static void index_paths(frame_search *search) {
    lms_ctc_stream *stream = search->stream;
    lms_index_clear(&stream->by_key);
    if (!lms_ctc_has_room(stream,
                          lms_index_reserve(&stream->by_key, stream->allocator, search->old_count)))
        return;
    for (uint32_t i = 0; i < search->old_count; i++) {
        const ctc_path *path = &stream->paths.items[i];
        *lms_index_at(&stream->by_key, path_key(stream, path, path->last.label)) = i;
    }
    search->is_indexed = true;
}

/* About the most that it would add to a path's score to end its word, which every piece that starts
 * another asks. For a word that the model has, it is exact. */
LMS_HOT float closing_change(lms_ctc_stream *stream, ctc_path *path) {
    if (path->closing == path->closing) return path->closing;
    const lms_ctc_options *options = &stream->options;
    ctc_prefix ended = path->prefix;
    bool is_unknown = ended.node == LMS_NO_NODE || !stream->decoder->starts[ended.node].entry;
    float change = 0;
    if (is_unknown && ended.has_letter && !ended.is_number && !stream->hotwords) {
        ended.node = LMS_NO_NODE;
        change = options->weight * lms_start_score(stream, &ended) + options->word_bonus;
        if (options->known_only) change = -INFINITY;
    } else if (ended.in_word) {
        change = lms_end_word(stream, &ended, CTC_BREAKS);
    }
    return path->closing = change - ended.ahead + LMS_MAX(-ended.on_trust, 0);
}

/* A quick bound on what a label adds to a score. Most that are tried make a word far less likely,
 * and this turns them away before any other work. */
LMS_HOT float most_change(lms_ctc_stream *stream, ctc_path *path, const ctc_label *label,
                          uint32_t way) {
    const lms_ctc *decoder = stream->decoder;
    const ctc_prefix *prefix = &path->prefix;
    if (!decoder->starts || decoder->readings || label->is_gap || label->has_digit) return INFINITY;
    if (label->opens_word || (way && label->is_plain)) {
        return closing_change(stream, path) + stream->openings[label - decoder->labels];
    }
    if (!label->is_plain) return INFINITY;
    ctc_prefix ahead;
    ahead.node = prefix->node;
    ahead.hash = prefix->hash;
    ahead.spelling = prefix->spelling;
    ahead.unknown_start = prefix->unknown_start;
    ahead.hot_word = prefix->hot_word;
    ahead.hot_phrase = prefix->hot_phrase;
    for (size_t i = 0; i < label->spelling.size; i++) {
        uint8_t byte = label->spelling.data[i];
        if (byte < LMS_WORD_END) continue;
        ahead.node = lms_byte_trie_child(&decoder->words, ahead.node, byte);
        ahead.hash = lms_hash_letter(ahead.hash, byte);
        ahead.spelling = ahead.node == LMS_NO_NODE ? ahead.spelling + USUAL_LETTER
                                                   : decoder->starts[ahead.node].spelling;
        if (lms_is_hot(&ahead)) lms_follow_hotwords(stream->hotwords, &ahead, byte);
    }
    if (lms_is_hot(&ahead)) return INFINITY;
    float logprob = lms_start_score(stream, &ahead);
    float promise = stream->options.word_bonus + LMS_MAX(-prefix->on_trust, 0);
    return logprob > -INFINITY ? stream->options.weight * logprob + promise - prefix->ahead
                               : logprob;
}

LMS_HOT ctc_step new_step(lms_ctc_stream *stream, ctc_path *parent, uint32_t label, uint32_t way,
                          bool ends_unknown) {
    uint32_t before = parent->recorded ? parent->recorded : lms_record_step(stream, parent);
    return (ctc_step){stream->frame, 1, before, label, way, 0, label_score(stream, label), 0,
                      ends_unknown};
}

LMS_HOT void extend_path(frame_search *search, size_t number, uint32_t label, uint32_t way,
                         double mass) {
    lms_ctc_stream *stream = search->stream;
    const lms_ctc *decoder = stream->decoder;
    float most = most_change(stream, &stream->paths.items[number], &decoder->labels[label], way);
    if (mass * rough_factor(most) < search->bar) return;
    if (!search->is_indexed) index_paths(search);
    bool has_room = search->is_indexed && LMS_RESERVE(stream->allocator, stream->paths, 1) &&
                    lms_index_reserve(&stream->by_key, stream->allocator, 1);
    if (!lms_ctc_has_room(stream, has_room)) return;
    ctc_path *parent = &stream->paths.items[number];
    ctc_path *path = &stream->paths.items[stream->paths.count];
    path->prefix = parent->prefix;
    float change = lms_language_extend(stream, &path->prefix, label, way);
    if (!(change > -INFINITY)) return;
    mass *= lms_mass_factor(change);
    path->words = parent->words;
    path->word = parent->word;
    lms_hash_text(decoder, label, way, &path->words, &path->word);
    uint32_t *place = lms_index_at(&stream->by_key, path_key(stream, path, label));
    if (*place != LMS_UNSET) {
        /* The same text by another alignment. The likelier of them says where its labels are. */
        ctc_path *twin = &stream->paths.items[*place];
        if (mass > lms_path_mass(twin) && *place >= search->old_count) {
            twin->last = new_step(stream, parent, label, way, path->prefix.was_unknown);
            twin->prefix = path->prefix;
        } else if (mass > lms_path_mass(twin)) {
            twin->arrival = new_step(stream, parent, label, way, path->prefix.was_unknown);
            twin->arrival_logprob = path->prefix.logprob;
            twin->has_arrival = true;
        }
        twin->after_label += mass;
        raise_best(search, lms_path_mass(twin));
    } else if (mass > 0 && mass >= search->bar) {
        *place = (uint32_t)stream->paths.count++;
        path->after_blank = 0;
        path->after_label = mass;
        path->closing = NAN;
        path->last = new_step(stream, parent, label, way, path->prefix.was_unknown);
        path->recorded = 0;
        path->has_arrival = false;
        raise_best(search, mass);
    }
}

static void extend_by_label(frame_search *search, uint32_t label) {
    lms_ctc_stream *stream = search->stream;
    const lms_ctc *decoder = stream->decoder;
    float score = stream->now.slope * label_score(stream, label);
    double promise = rough_factor(score + stream->gains[label]);
    if (search->old_best * promise < search->bar) return;
    double probability =
        lms_mass_factor(score + stream->credit_weight * decoder->labels[label].credit);
    double promises[2] = {promise * stream->cold_share, promise};
    size_t count_before = stream->paths.count;
    for (size_t i = 0; i < search->old_count; i++) {
        const ctc_path *parent = &stream->paths.items[i];
        /* Without a blank between them, two equal labels are one. */
        double mass = parent->last.label == label ? parent->was_blank : parent->was_total;
        bool may_be_hot = lms_is_hot(&parent->prefix) || decoder->labels[label].has_edge;
        if (!(mass > 0 && mass * promises[may_be_hot] >= search->bar)) continue;
        for (uint32_t way = CTC_GOES_ON; way != CTC_DROPS_WORD;
             way = lms_next_way(decoder, &stream->paths.items[i].prefix, &decoder->labels[label],
                                way)) {
            extend_path(search, i, label, way, mass * probability);
        }
    }
    if (stream->paths.count - count_before > stream->options.beam_width / 2) {
        search->bar = LMS_MAX(search->bar, lms_ranked_bar(stream, stream->options.beam_width));
    }
    if (search->most_bar < search->best * stream->threshold_factor &&
        stream->paths.count > count_before) {
        search->most_bar = lms_ranked_bar(stream, stream->least_paths);
        search->bar = LMS_MAX(search->bar,
                              LMS_MIN(search->best * stream->threshold_factor, search->most_bar));
    }
}

/* What an offer must promise to lift the best path over the bar. */
LMS_HOT float least_promise(const frame_search *search) {
    const ctc_frame *now = &search->stream->now;
    if (!(search->bar > 1e-200 * search->old_best)) return -INFINITY;
    return lms_natural_log(search->bar / search->old_best) - now->slope * now->offset;
}

/* The likeliest label goes first, since it raises the bar that keeps most of the others out. */
static void extend_paths(frame_search *search, uint32_t likeliest) {
    lms_ctc_stream *stream = search->stream;
    float best = stream->now.slope * stream->now.best;
    if (likeliest != CTC_NO_LABEL) extend_by_label(search, likeliest);
    float least = least_promise(search);
    size_t count = best + stream->most_gain > least ? lms_find_offers(stream, least) : 0;
    for (const ctc_offer *offer = stream->offers; offer < stream->offers + count; offer++) {
        if (offer->label != likeliest) extend_by_label(search, offer->label);
    }
}

/* Bring the old paths' last steps up to date, now that no new path needs them as they were. */
static void update_steps(const frame_search *search) {
    lms_ctc_stream *stream = search->stream;
    for (ctc_path *path = stream->paths.items; path < stream->paths.items + search->old_count;
         path++) {
        ctc_step *last = &path->last;
        if (path->has_arrival) {
            path->arrival.detours = last->detours;
            *last = path->arrival;
            path->prefix.logprob = path->arrival_logprob;
        } else if (path->after_label > path->after_blank) {
            last->length = (uint32_t)LMS_MIN(stream->frame + 1 - last->begin, (uint64_t)UINT32_MAX);
            last->peak = LMS_MAX(last->peak, label_score(stream, last->label));
        } else {
            continue;
        }
        path->has_arrival = false;
        path->recorded = 0;
    }
}

static void rescale(lms_ctc_stream *stream, double best) {
    if (best > 1e-20 && best < 1e20) return;
    stream->log_scale += log(best);
    for (size_t i = 0; i < stream->paths.count; i++) {
        stream->paths.items[i].after_blank /= best;
        stream->paths.items[i].after_label /= best;
    }
}

void lms_search_frame(lms_ctc_stream *stream) {
    frame_search search = {stream, stream->paths.count, 0, 0, 0, INFINITY, false};
    float probability = (float)lms_mass_factor(stream->now.best + stream->now.offset);
    uint32_t likeliest =
        probability > stream->now.blank ? lms_likeliest_label(stream) : CTC_NO_LABEL;
    lms_tally_frame(stream, likeliest);
    if (stream->adapts) lms_adapt_to_frame(stream, probability);
    let_paths_stay(&search);
    if (search.old_count >= stream->options.beam_width) {
        search.bar = LMS_MAX(search.bar, lms_ranked_bar(stream, stream->options.beam_width));
    }
    extend_paths(&search, likeliest);
    update_steps(&search);
    if (search.is_indexed)
        lms_prune_paths(stream, LMS_MIN(search.best * stream->threshold_factor, search.most_bar));
    rescale(stream, search.best);
    if (++stream->frame % FRAMES_BETWEEN_TIDYING || stream->is_out_of_memory) return;
    lms_give_up_old_rivals(stream);
    lms_hear_steps(stream, lms_agreed_step(stream, stream->heard_step));
    /* An n-best list needs all the steps, and the first state. */
    if (stream->options.nbest > 1) return;
    lms_tidy_states(stream);
    lms_history_tidy(stream);
}
