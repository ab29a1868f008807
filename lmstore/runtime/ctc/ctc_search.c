/* One frame of the search: every path stays, and the likely labels extend the likely paths. */
#include "ctc/ctc_stream.h"
#include "base/logarithms.h"

#include <math.h>
#include <stdlib.h>

enum { FRAMES_BETWEEN_TIDYING = 16, MOST_INSERTED_OFFERS = 32 };

/* What is known of the frame so far. */
typedef struct frame_search {
    lms_ctc_stream *stream;
    size_t old_count; /* of the paths that the frame started with */
    double old_best, best;
    double bar; /* a new path needs this mass */
    bool is_indexed;
} frame_search;

/* To a model of labels, one text in two ways of splitting it may have two futures. */
LMS_HOT uint64_t path_key(const lms_ctc_stream *stream, const ctc_path *path, uint32_t label) {
    bool splits_matter = stream->decoder->info.unit == LMS_CTC_LABELS;
    uint64_t future = splits_matter ? stream->contexts.items[path->prefix.state].future : 0;
    return lms_mix(path->words + path->word * 0x2545F4914F6CDD1DU + label + future);
}

LMS_HOT void raise_best(frame_search *search, double mass) {
    if (mass <= search->best) return;
    search->best = mass;
    search->bar = LMS_MAX(search->bar, mass * search->stream->threshold_factor);
}

/* The frame is a blank, or the last label again. */
static void let_paths_stay(frame_search *search, double blank) {
    lms_ctc_stream *stream = search->stream;
    double best = 0;
    for (ctc_path *path = stream->paths.items; path < stream->paths.items + search->old_count;
         path++) {
        bool has_label = path->last.label != CTC_NO_LABEL;
        path->was_blank = path->after_blank;
        path->was_total = lms_path_mass(path);
        path->after_blank = path->was_total * blank;
        path->after_label *= has_label ? stream->probabilities[path->last.label] : 0;
        search->old_best = LMS_MAX(search->old_best, path->was_total);
        best = LMS_MAX(best, lms_path_mass(path));
    }
    raise_best(search, best);
}

/* Only a frame that extends some path needs this. */
static bool index_paths(frame_search *search) {
    lms_ctc_stream *stream = search->stream;
    if (!search->is_indexed) lms_index_clear(&stream->by_key);
    if (!lms_index_reserve(&stream->by_key, stream->allocator, 2 * search->old_count) ||
        !LMS_RESERVE(stream->allocator, stream->paths, search->old_count)) {
        return false;
    }
    for (uint32_t i = 0; !search->is_indexed && i < search->old_count; i++) {
        const ctc_path *path = &stream->paths.items[i];
        *lms_index_at(&stream->by_key, path_key(stream, path, path->last.label)) = i;
    }
    return search->is_indexed = true;
}

/* A quick bound on what a label adds to a score. Most letters that are tried make a word far less
 * likely, and this turns them away before any other work. */
LMS_HOT float most_change(const lms_ctc_stream *stream, const ctc_prefix *prefix,
                          const ctc_label *label) {
    const lms_ctc *decoder = stream->decoder;
    if (label->has_edge || !decoder->starts || !label->spelling.size) return INFINITY;
    uint8_t byte = label->spelling.data[0];
    if (lms_is_hot(prefix) && lms_stays_hot(stream->hotwords, prefix, byte)) return INFINITY;
    uint32_t node = lms_byte_trie_child(&decoder->words, prefix->node, byte);
    float logprob = stream->unknown_start + prefix->spelling;
    if (node != LMS_NO_NODE) {
        const ctc_word_start *start = &decoder->starts[node];
        logprob = LMS_MAX(start->mass, stream->unknown_start + start->spelling);
    }
    float promise = stream->options.word_bonus + LMS_MAX(-prefix->on_trust, 0);
    return stream->options.weight * logprob + promise - prefix->ahead;
}

LMS_HOT ctc_step new_step(lms_ctc_stream *stream, ctc_path *parent, ctc_offer offer,
                          bool ends_unknown) {
    uint32_t before = parent->recorded ? parent->recorded : lms_record_step(stream, parent);
    return (ctc_step){stream->frame, 1, before, offer.label, 0, offer.probability, 0, ends_unknown};
}

/* e to a power, within a part in a hundred million. The bounds keep a mass within a double's range,
 * however the options are set. */
LMS_HOT double mass_factor(float change) {
    double doublings = LMS_MAX(LMS_MIN((double)change, 200), -300) * 1.4426950408889634;
    int whole = (int)(doublings + 1023.5);
    uint64_t pattern = (uint64_t)whole << 52;
    double power_of_two;
    memcpy(&power_of_two, &pattern, sizeof pattern);
    return power_of_two * lms_exp_near_zero((doublings - (whole - 1023)) * 0.6931471805599453);
}

LMS_HOT void extend_path(frame_search *search, ctc_path *parent, ctc_offer offer, double mass) {
    lms_ctc_stream *stream = search->stream;
    const ctc_label *label = &stream->decoder->labels[offer.label];
    ctc_path *path = &stream->paths.items[stream->paths.count];
    if (mass * mass_factor(most_change(stream, &parent->prefix, label)) < search->bar) return;
    path->prefix = parent->prefix;
    float change = lms_language_extend(stream, &path->prefix, label);
    mass *= change > -INFINITY ? mass_factor(change) : 0;
    path->words = parent->words;
    path->word = parent->word;
    lms_hash_text(&path->words, &path->word, label->text);
    uint32_t *place = lms_index_at(&stream->by_key, path_key(stream, path, offer.label));
    if (*place != LMS_UNSET) {
        /* The same text by another alignment. The likelier of them says where its labels are. */
        ctc_path *twin = &stream->paths.items[*place];
        if (mass > lms_path_mass(twin)) {
            twin->arrival = new_step(stream, parent, offer, path->prefix.was_unknown);
            twin->has_arrival = true;
        }
        twin->after_label += mass;
        raise_best(search, lms_path_mass(twin));
    } else if (mass > 0 && mass >= search->bar) {
        *place = (uint32_t)stream->paths.count++;
        path->after_blank = 0;
        path->after_label = mass;
        path->last = new_step(stream, parent, offer, path->prefix.was_unknown);
        path->recorded = 0;
        path->has_arrival = false;
        raise_best(search, mass);
    }
}

LMS_HOT bool is_worth_trying(const frame_search *search, ctc_offer offer) {
    return search->old_best * offer.probability * search->stream->gains[offer.label] >= search->bar;
}

static void extend_by_label(frame_search *search, ctc_offer offer) {
    lms_ctc_stream *stream = search->stream;
    if (!is_worth_trying(search, offer) || !lms_ctc_has_room(stream, index_paths(search))) return;
    double hot_gain = stream->gains[offer.label];
    double gains[2] = {hot_gain / stream->letter_gain, hot_gain};
    size_t count_before = stream->paths.count;
    for (size_t i = 0; i < search->old_count; i++) {
        ctc_path *parent = &stream->paths.items[i];
        /* Without a blank between them, two equal labels are one. */
        double mass = parent->last.label == offer.label ? parent->was_blank : parent->was_total;
        mass *= offer.probability;
        double gain = gains[lms_is_hot(&parent->prefix)];
        if (mass > 0 && mass * gain >= search->bar) extend_path(search, parent, offer, mass);
    }
    if (stream->paths.count - count_before > stream->options.beam_width / 2) {
        search->bar = LMS_MAX(search->bar, lms_width_bar(stream));
    }
}

static int compare_offers(const void *left, const void *right) {
    const ctc_offer *a = left;
    const ctc_offer *b = right;
    if (a->probability != b->probability) return a->probability > b->probability ? -1 : 1;
    return (a->label > b->label) - (a->label < b->label);
}

static void sort_offers(ctc_offer *offers, size_t count) {
    if (count > MOST_INSERTED_OFFERS) {
        qsort(offers, count, sizeof *offers, compare_offers);
        return;
    }
    for (size_t i = 1; i < count; i++) {
        ctc_offer offer = offers[i];
        size_t place = i;
        for (; place && offers[place - 1].probability < offer.probability; place--) {
            offers[place] = offers[place - 1];
        }
        offers[place] = offer;
    }
}

/* The likeliest label goes first, since it raises the bar that keeps most of the others out. */
static void extend_paths(frame_search *search, ctc_offer likeliest) {
    lms_ctc_stream *stream = search->stream;
    ctc_offer *offers = stream->offers;
    size_t count = 0;
    if (search->old_best * likeliest.probability * stream->edge_gain < search->bar) return;
    extend_by_label(search, likeliest);
    float least = (float)(search->bar / (search->old_best * stream->edge_gain));
    for (uint32_t label = 0; label < stream->decoder->label_count; label++) {
        ctc_offer offer = {stream->probabilities[label], label};
        if (offer.probability < least || offer.probability == 0 || label == likeliest.label)
            continue;
        if (is_worth_trying(search, offer)) offers[count++] = offer;
    }
    sort_offers(offers, count);
    for (size_t i = 0; i < count; i++) extend_by_label(search, offers[i]);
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
        } else if (path->after_label > path->after_blank) {
            last->length = (uint32_t)LMS_MIN(stream->frame + 1 - last->begin, (uint64_t)UINT32_MAX);
            last->peak = LMS_MAX(last->peak, stream->probabilities[last->label]);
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
    const lms_ctc *decoder = stream->decoder;
    frame_search search = {stream, stream->paths.count, 0, 0, 0, false};
    ctc_offer likeliest = {0, 0};
    double blank = 0;
    for (uint32_t label = 0; label < decoder->label_count; label++) {
        float *probability = &stream->probabilities[label];
        if (decoder->labels[label].is_silent) {
            blank += *probability;
            *probability = 0;
        }
        if (*probability > likeliest.probability) likeliest = (ctc_offer){*probability, label};
    }
    let_paths_stay(&search, blank * stream->blank_factor);
    if (search.old_count >= stream->options.beam_width) {
        search.bar = LMS_MAX(search.bar, lms_width_bar(stream));
    }
    extend_paths(&search, likeliest);
    update_steps(&search);
    if (search.is_indexed) lms_prune_paths(stream, search.best * stream->threshold_factor);
    rescale(stream, search.best);
    if (++stream->frame % FRAMES_BETWEEN_TIDYING || stream->is_out_of_memory) return;
    lms_give_up_old_rivals(stream);
    /* An n-best list needs all the steps, and the first state. */
    if (stream->options.nbest > 1) return;
    lms_language_tidy(stream);
    lms_history_tidy(stream);
}
