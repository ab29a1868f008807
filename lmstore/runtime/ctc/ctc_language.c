/* Score a path's text as it grows: finished words by the model, unfinished ones by look-ahead,
 * unknown ones by their spelling, and hotwords by a floor and a bonus. */
#include "ctc/ctc_stream.h"
#include "base/utf8.h"

#include <math.h>

/* States are tidied when there are this many, besides a few for each path. */
enum { SPARE_STATES = 1024, STATES_FOR_A_PATH = 8 };

/* Describe the state that was added last. */
static bool add_context(lms_ctc_stream *stream, ctc_context context) {
    const lms_scorer *scorer = stream->states.scorer;
    const void *state = lms_state_at(&stream->states, stream->states.count - 1);
    context.future = scorer->states->remembers ? lms_hash_bytes((const uint8_t *)context.last_words,
                                                                sizeof context.last_words)
                                               : scorer->states->hash(state, scorer->state_size);
    return lms_ctc_has_room(stream, LMS_APPEND(stream->allocator, stream->contexts, context));
}

/* The state after a token. Many paths ask for the same one, over several frames. */
static uint32_t state_after(lms_ctc_stream *stream, uint32_t state, uint32_t token) {
    const lms_scorer *scorer = stream->states.scorer;
    if (stream->is_out_of_memory ||
        !lms_ctc_has_room(stream, lms_index_reserve(&stream->successors, stream->allocator, 1))) {
        return state;
    }
    uint32_t *next = lms_index_at(&stream->successors, lms_mix((uint64_t)state << 32 | token));
    if (*next != LMS_UNSET) return *next;
    if (!lms_ctc_has_room(stream, lms_states_branch(&stream->states, state))) return state;
    *next = stream->states.count - 1;
    const uint32_t *earlier = stream->contexts.items[state].last_words;
    ctc_context context = {0, {token, earlier[0], earlier[1]}, 0};
    uint8_t matched;
    context.logprob =
        scorer->methods.advance(scorer, lms_state_at(&stream->states, *next), token, &matched);
    /* A damaged model, or one with -inf in it, must not put a NaN among the masses. */
    context.logprob = fminf(fmaxf(context.logprob, -100), 1);
    return add_context(stream, context) ? *next : state;
}

LMS_HOT float natural_score(const lms_ctc_stream *stream, uint32_t state) {
    return stream->contexts.items[state].logprob * (float)LMS_LN_10;
}

/* Move past a token, and return its ln probability. */
static float take_token(lms_ctc_stream *stream, ctc_prefix *prefix, uint32_t token) {
    prefix->state = state_after(stream, prefix->state, token);
    prefix->logprob += stream->contexts.items[prefix->state].logprob;
    return natural_score(stream, prefix->state);
}

static void start_word(const lms_ctc_stream *stream, ctc_prefix *prefix) {
    prefix->node = 0;
    prefix->recent = stream->decoder->info.unit == LMS_CTC_WORDS ? LMS_WORD_START : 0;
    prefix->spelling = 0;
    prefix->hot_word = stream->hotwords ? 0 : LMS_NO_NODE;
    prefix->in_word = false;
}

bool lms_language_start(lms_ctc_stream *stream, const void *state, ctc_prefix *prefix) {
    *prefix = (ctc_prefix){.hot_phrase = LMS_NO_NODE};
    start_word(stream, prefix);
    lms_states_cut(&stream->states, 0);
    lms_index_clear(&stream->successors);
    stream->contexts.count = 0;
    return lms_states_add(&stream->states, state) && add_context(stream, (ctc_context){0, {0}, 0});
}

/* A character model has only the characters of its own text, in their case. */
static uint32_t character_id(const lms_ctc_stream *stream, lms_bytes character) {
    const lms_vocabulary *vocabulary = &stream->decoder->model->vocabulary;
    uint32_t id = lms_vocabulary_find(vocabulary, character);
    if (id != LMS_MISSING) return id;
    uint8_t other[4];
    size_t size = lms_utf8_put(lms_other_case(lms_utf8_take(&character)), other);
    id = lms_vocabulary_find(vocabulary, (lms_bytes){other, size});
    return id == LMS_MISSING ? LMS_UNK : id;
}

/* For a character model: the ln probability of the character that this byte completes, if any. */
static float add_to_character(lms_ctc_stream *stream, ctc_prefix *prefix, uint8_t byte) {
    uint8_t bytes[4];
    size_t size = 0;
    for (uint32_t held = prefix->recent; held; held >>= 8) bytes[size++] = (uint8_t)held;
    bytes[size] = byte;
    prefix->recent |= (uint32_t)byte << 8 * size++;
    if (size < lms_utf8_length(bytes[0])) return 0;
    prefix->recent = 0;
    float space = prefix->owes_space ? take_token(stream, prefix, stream->space) : 0;
    float own = take_token(stream, prefix, character_id(stream, (lms_bytes){bytes, size}));
    prefix->owes_space = false;
    prefix->spelling += own;
    return space + own;
}

LMS_HOT float letter_score(lms_ctc_stream *stream, uint32_t recent, uint8_t byte) {
    uint32_t hash = (recent * 0x9E3779B1U + byte) * 0x85EBCA6BU;
    ctc_letter_score *kept = &stream->letter_scores[hash >> (32 - CTC_LETTER_CACHE_BITS)];
    if (kept->recent != recent || kept->byte_plus_one != byte + 1) {
        float score = lms_letters_score(&stream->decoder->letters, recent, byte);
        *kept = (ctc_letter_score){recent, (uint16_t)(byte + 1), score};
    }
    return kept->score;
}

LMS_HOT void add_to_word(lms_ctc_stream *stream, ctc_prefix *prefix, uint8_t byte) {
    const lms_ctc *decoder = stream->decoder;
    prefix->node = lms_byte_trie_child(&decoder->words, prefix->node, byte);
    if (prefix->node != LMS_NO_NODE) {
        prefix->spelling = decoder->starts[prefix->node].spelling;
    } else if (!stream->options.known_only) {
        prefix->spelling += letter_score(stream, prefix->recent, byte);
    }
    prefix->recent = prefix->recent << 8 | byte;
}

LMS_HOT void follow_hotwords(const lms_hotwords *hotwords, ctc_prefix *prefix, uint8_t byte) {
    prefix->hot_word = lms_byte_trie_child(&hotwords->phrases, prefix->hot_word, byte);
    prefix->hot_phrase = lms_byte_trie_child(&hotwords->phrases, prefix->hot_phrase, byte);
}

/* What a word that has just ended gains or loses as part of a hotword. */
static float hotword_gain(const lms_ctc_stream *stream, ctc_prefix *prefix, float logprob) {
    const lms_hotwords *hotwords = stream->hotwords;
    bool goes_on = prefix->hot_phrase != LMS_NO_NODE;
    float lost = goes_on ? 0 : prefix->on_trust;
    prefix->on_trust -= lost;
    if (!lms_is_hot(prefix)) return -lost;
    float gain = stream->options.weight * fmaxf(hotwords->floor - logprob, 0) +
                 stream->options.hotword_weight;
    uint32_t node = goes_on ? prefix->hot_phrase : prefix->hot_word;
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

static float end_word(lms_ctc_stream *stream, ctc_prefix *prefix) {
    const lms_ctc *decoder = stream->decoder;
    const lms_ctc_options *options = &stream->options;
    float logprob = prefix->spelling;
    float score = options->word_bonus;
    if (stream->hotwords) follow_hotwords(stream->hotwords, prefix, LMS_WORD_END);
    if (decoder->info.unit == LMS_CTC_CHARACTERS) {
        prefix->owes_space = !decoder->info.is_unspaced;
    } else if (decoder->info.unit == LMS_CTC_WORDS) {
        uint32_t word =
            prefix->node == LMS_NO_NODE ? LMS_MISSING : decoder->starts[prefix->node].word;
        prefix->was_unknown = word == LMS_MISSING && !lms_is_hot(prefix);
        if (prefix->was_unknown && options->known_only) return -INFINITY;
        logprob = take_token(stream, prefix, word == LMS_MISSING ? LMS_UNK : word);
        if (word == LMS_MISSING) {
            logprob += decoder->unknown_lift + options->unknown_bonus + prefix->spelling +
                       letter_score(stream, prefix->recent, LMS_WORD_END);
        }
        score += options->weight * logprob;
    }
    if (stream->hotwords) score += hotword_gain(stream, prefix, logprob);
    start_word(stream, prefix);
    return score;
}

/* The ln probability of all the words that the unfinished one could become, near enough. */
LMS_HOT float word_look_ahead(const lms_ctc_stream *stream, const ctc_prefix *prefix) {
    const lms_ctc *decoder = stream->decoder;
    float known = prefix->node == LMS_NO_NODE ? -INFINITY : decoder->starts[prefix->node].mass;
    if (stream->options.known_only) return known;
    float unknown = stream->unknown_start + prefix->spelling;
    return LMS_MAX(known, unknown);
}

LMS_HOT float look_ahead(lms_ctc_stream *stream, const ctc_prefix *prefix) {
    const lms_hotwords *hotwords = stream->hotwords;
    float weight = stream->options.weight;
    if (!prefix->in_word) {
        if (!prefix->owes_space) return 0;
        return weight * natural_score(stream, state_after(stream, prefix->state, stream->space));
    }
    /* A model of characters or labels has already scored the word so far. */
    bool is_scored = stream->decoder->info.unit != LMS_CTC_WORDS;
    float scored = is_scored ? prefix->spelling : 0;
    float logprob = is_scored ? scored : word_look_ahead(stream, prefix);
    float promise =
        stream->options.word_bonus - (prefix->hot_phrase == LMS_NO_NODE ? prefix->on_trust : 0);
    if (lms_is_hot(prefix)) {
        uint32_t node = prefix->hot_phrase == LMS_NO_NODE ? prefix->hot_word : prefix->hot_phrase;
        logprob = LMS_MAX(logprob, hotwords->floor);
        promise += stream->options.hotword_weight * hotwords->nodes[node].progress;
    }
    return logprob > -INFINITY ? weight * (logprob - scored) + promise : logprob;
}

float lms_language_extend(lms_ctc_stream *stream, ctc_prefix *prefix, const ctc_label *label) {
    lms_bytes spelling = label->spelling;
    lms_ctc_unit unit = stream->decoder->info.unit;
    float change = -prefix->ahead;
    prefix->was_unknown = false;
    for (size_t i = 0; i < spelling.size; i++) {
        uint8_t byte = spelling.data[i];
        if (byte == LMS_WORD_END) {
            if (prefix->in_word) change += end_word(stream, prefix);
            continue;
        }
        prefix->in_word = true;
        if (lms_is_hot(prefix)) follow_hotwords(stream->hotwords, prefix, byte);
        if (unit == LMS_CTC_WORDS) {
            add_to_word(stream, prefix, byte);
        } else if (unit == LMS_CTC_CHARACTERS) {
            change += stream->options.weight * add_to_character(stream, prefix, byte);
        }
    }
    if (unit == LMS_CTC_LABELS) {
        float logprob = take_token(stream, prefix, label->token);
        if (label->token == LMS_UNK) logprob += stream->decoder->unknown_share;
        prefix->spelling += logprob;
        change += stream->options.weight * logprob;
    }
    prefix->ahead = look_ahead(stream, prefix);
    return change + prefix->ahead;
}

float lms_language_end(lms_ctc_stream *stream, ctc_prefix *prefix, bool drops_word) {
    prefix->was_unknown = false;
    float change = prefix->in_word && !drops_word ? end_word(stream, prefix) : 0;
    change += stream->options.weight * take_token(stream, prefix, LMS_EOS);
    return change - prefix->ahead - prefix->on_trust;
}

void lms_language_tidy(lms_ctc_stream *stream) {
    uint32_t count = stream->states.count;
    if (count < SPARE_STATES + STATES_FOR_A_PATH * (uint64_t)stream->paths.count) return;
    stream->numbers.count = 0;
    if (!lms_ctc_has_room(stream, LMS_RESERVE(stream->allocator, stream->numbers, count))) return;
    uint32_t *moved_to = stream->numbers.items;
    ctc_path *paths = stream->paths.items;
    uint32_t kept = 0;
    memset(moved_to, 0, count * sizeof *moved_to);
    for (size_t i = 0; i < stream->paths.count; i++) moved_to[paths[i].prefix.state] = 1;
    for (uint32_t state = 0; state < count; state++) {
        if (!moved_to[state]) continue;
        lms_states_swap(&stream->states, kept, state);
        stream->contexts.items[kept] = stream->contexts.items[state];
        moved_to[state] = kept++;
    }
    for (size_t i = 0; i < stream->paths.count; i++) {
        paths[i].prefix.state = moved_to[paths[i].prefix.state];
    }
    lms_states_cut(&stream->states, kept);
    stream->contexts.count = kept;
    lms_index_clear(&stream->successors);
}
