/* Score a word that has ended: a known one by the model, an unknown one by its spelling, and a
 * hotword by a floor and a bonus. See docs/ctc.md. */
#include "ctc/ctc_scoring.h"

/* ln of how often a word is written with other capitals than the model's. */
#define OTHER_CAPITALS (-4.0F)
/* The same under a model of one case, which is only enough to settle a tie. */
#define PASSING_CAPITAL (-1.0F)

/* ln P(</s>) after a mark, above which the sentence is taken to end there. */
#define LIKELY_END (-0.7F)

void lms_start_word(const lms_ctc_stream *stream, ctc_prefix *prefix) {
    prefix->node = prefix->hash = 0;
    prefix->recent = stream->decoder->info.unit == LMS_CTC_WORDS ? LMS_WORD_START : 0;
    prefix->spelling = 0;
    prefix->unknown_start = LMS_UNKNOWN_RATE + stream->options.unknown_bonus;
    if (prefix->foreign > 0) {
        float rate =
            (1 - prefix->foreign) * stream->unknown_rate + prefix->foreign * CTC_FOREIGN_UNKNOWN;
        prefix->unknown_start = lms_natural_log(rate);
    }
    prefix->hot_word = stream->hotwords ? 0 : LMS_NO_NODE;
    prefix->seam = CTC_NO_SEAM;
    prefix->capitals = CTC_NO_CAPITAL;
    prefix->length = 0;
    prefix->in_word = prefix->has_letter = prefix->needs_letter = prefix->is_number = false;
}

/* What a word that has just ended gains or loses as part of a hotword. */
static float hotword_gain(const lms_ctc_stream *stream, ctc_prefix *prefix, float logprob) {
    const lms_hotwords *hotwords = stream->hotwords;
    bool goes_on = prefix->hot_phrase != LMS_NO_NODE;
    float lost = goes_on ? 0 : prefix->on_trust;
    prefix->on_trust -= lost;
    if (!lms_is_hot(prefix)) return -lost;
    uint32_t node = goes_on ? prefix->hot_phrase : prefix->hot_word;
    float gain = lms_hot_bonus(stream, prefix, node);
    if (hotwords->nodes[node].weight > 0)
        gain += stream->options.weight * fmaxf(hotwords->floor - logprob, 0);
    if (hotwords->nodes[node].ends_phrase) {
        prefix->on_trust = 0;
    } else if (prefix->hot_word == LMS_NO_NODE || !hotwords->nodes[prefix->hot_word].ends_phrase) {
        prefix->on_trust += gain;
    }
    /* A phrase that can go no further makes way for one that starts at this word. */
    const uint32_t *children = hotwords->phrases.children;
    prefix->hot_phrase = children[node] < children[node + 1] ? node : prefix->hot_word;
    return gain - lost;
}

LMS_HOT float score_after(lms_ctc_stream *stream, uint32_t state, uint32_t token) {
    return lms_natural_score(stream, lms_state_after(stream, state, token));
}

float lms_pass_sentence_end(lms_ctc_stream *stream, ctc_prefix *prefix, uint32_t token) {
    float ending = prefix->follows_mark ? score_after(stream, prefix->state, LMS_EOS) : -INFINITY;
    if (ending < LIKELY_END) return 0;
    uint32_t state = prefix->state;
    float anew = ending + score_after(stream, lms_state_after(stream, state, LMS_BOS), token);
    if (prefix->owes_space) state = lms_state_after(stream, state, stream->decoder->space);
    float space = prefix->owes_space ? lms_natural_score(stream, state) : 0;
    if (anew <= space + score_after(stream, state, token)) return 0;
    float logprob = lms_take_token(stream, prefix, LMS_EOS);
    lms_take_token(stream, prefix, LMS_BOS);
    prefix->owes_space = false;
    return logprob;
}

static float capitals_score(const lms_ctc_stream *stream, const ctc_prefix *prefix,
                            const ctc_entry *entry) {
    const lms_ctc *decoder = stream->decoder;
    if (entry->capitals == prefix->capitals || !decoder->has_both_cases) return 0;
    bool may_start =
        prefix->follows_mark || stream->contexts.items[prefix->state].last_words[0] == LMS_BOS;
    if (may_start && prefix->capitals == CTC_FIRST_CAPITAL && !entry->capitals) return 0;
    if (!decoder->model_has_both_cases) {
        bool is_expected =
            !prefix->capitals || (may_start && prefix->capitals == CTC_FIRST_CAPITAL);
        return is_expected ? 0 : PASSING_CAPITAL;
    }
    return stream->options.known_only ? -INFINITY : OTHER_CAPITALS;
}

/* Of the words that differ only in their capitals, the one that suits the text and its context. */
static const ctc_entry *likeliest_entry(lms_ctc_stream *stream, const ctc_prefix *prefix,
                                        const ctc_entry *entry) {
    const ctc_entry *best = entry;
    float best_score = -INFINITY;
    for (bool is_done = entry->is_last; !is_done; is_done = entry++->is_last) {
        float score =
            capitals_score(stream, prefix, entry) + score_after(stream, prefix->state, entry->word);
        if (score > best_score) best = entry, best_score = score;
    }
    return best;
}

/* Text is the model's kind or foreign to it, and the second has many more unknown words. Weigh a
 * word's ln probability under each, and learn from it which kind this is. */
static float allow_for_foreign_text(ctc_prefix *prefix, float logprob, bool is_unknown) {
    float foreign = prefix->foreign;
    float native = 1 - foreign;
    if (is_unknown) {
        native *= (float)lms_mass_factor(LMS_MIN(logprob, 10));
        foreign *= CTC_FOREIGN_UNKNOWN;
    } else {
        foreign *= 1 - CTC_FOREIGN_UNKNOWN;
    }
    prefix->foreign = foreign / (foreign + native) * (1 - CTC_CHANGE_OF_TEXT) +
                      CTC_FOREIGN_TEXT * CTC_CHANGE_OF_TEXT;
    return lms_natural_log(foreign + native) + (is_unknown ? 0 : logprob);
}

/* Move past a word of a model of words, and return the ln probability that the search gives it. */
static float take_word(lms_ctc_stream *stream, ctc_prefix *prefix, uint32_t number) {
    const lms_ctc *decoder = stream->decoder;
    const ctc_entry *entry = &decoder->entries.items[number];
    float ended = prefix->has_letter ? lms_pass_sentence_end(stream, prefix, entry->word) : 0;
    float logprob = decoder->readings ? decoder->readings[number].logprob : 0;
    if (number && !decoder->readings) {
        entry = likeliest_entry(stream, prefix, entry);
        logprob = capitals_score(stream, prefix, entry);
    }
    logprob += lms_take_token(stream, prefix, entry->word);
    if (entry->word == LMS_UNK) logprob += decoder->unknown_lift + stream->options.unknown_bonus;
    if (prefix->foreign > 0 && !prefix->is_number)
        logprob = allow_for_foreign_text(prefix, logprob, !number);
    float unigram = entry->unigram;
    if (!number) {
        float spelling = prefix->spelling + lms_letter_score(stream, prefix->recent, LMS_WORD_END);
        unigram = prefix->unknown_start + spelling;
        logprob += spelling;
    }
    if (unigram < CTC_HEARD_ONCE) {
        float heard = lms_heard_score(stream, lms_hash_letter(prefix->hash, LMS_WORD_END));
        logprob = LMS_MAX(logprob, heard);
        unigram = LMS_MAX(unigram, heard);
    }
    return ended + logprob + lms_forgiving(stream, unigram) - unigram;
}

float lms_end_word(lms_ctc_stream *stream, ctc_prefix *prefix, uint32_t way) {
    const lms_ctc *decoder = stream->decoder;
    const lms_ctc_options *options = &stream->options;
    float logprob = prefix->spelling;
    float score = options->word_bonus;
    if (prefix->needs_letter) return -INFINITY;
    if (decoder->readings && lms_is_hot(prefix)) {
        lms_bytes text = lms_lexicon_text(decoder, decoder->readings[way].text);
        lms_follow_hotwords(stream->hotwords, prefix, CTC_SEAM);
        for (size_t i = 0; i < text.size; i++)
            lms_follow_hotwords(stream->hotwords, prefix, text.data[i]);
    }
    if (stream->hotwords) lms_follow_hotwords(stream->hotwords, prefix, LMS_WORD_END);
    if (decoder->info.unit == LMS_CTC_WORDS) {
        uint32_t entry = decoder->readings             ? way
                         : prefix->node == LMS_NO_NODE ? 0
                                                       : decoder->starts[prefix->node].entry;
        /* Punctuation that the model lacks passes through it. */
        bool is_scored = entry || prefix->has_letter;
        bool is_unknown =
            is_scored && decoder->entries.items[entry].word == LMS_UNK && !lms_is_hot(prefix);
        if (is_unknown && options->known_only && !entry) return -INFINITY;
        prefix->was_unknown |= is_unknown && !prefix->is_number;
        logprob = is_scored ? take_word(stream, prefix, entry) : CTC_PASSING_MARK;
        if (!(logprob > -INFINITY)) return -INFINITY;
        if (prefix->is_number) logprob = LMS_MAX(logprob, CTC_LEAST_NUMBER);
        if (!prefix->has_letter) logprob = lms_at_least(stream, logprob, CTC_LEAST_MARK);
        score = (prefix->has_letter ? score : 0) + options->weight * logprob;
        prefix->follows_mark = !prefix->has_letter;
    }
    if (stream->hotwords) score += hotword_gain(stream, prefix, logprob);
    lms_start_word(stream, prefix);
    return score;
}

float lms_end_sentence(lms_ctc_stream *stream, ctc_prefix *prefix) {
    const lms_ctc *decoder = stream->decoder;
    float logprob = 0;
    if (prefix->owes_space && decoder->has_last_space)
        logprob = lms_take_token(stream, prefix, decoder->space);
    logprob += lms_take_token(stream, prefix, LMS_EOS);
    return stream->options.weight * logprob - prefix->on_trust;
}
