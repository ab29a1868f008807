/* Text without spaces as a lattice: the words that could start at each character.
 *
 * Known words come from a walk of the vocabulary's trie. Any other stretch of text is a candidate
 * too, scored by how often the vocabulary's own words have its letters. */
#include "base/index.h"
#include "base/utf8.h"
#include "scoring/states.h"
#include "stack/lattice.h"
#include "words/fields.h"

#include <math.h>

enum { SAMPLED_WORDS = 4000, SEGMENTING_STACK_SIZE = 8, SEGMENTING_BEAM = 5 };

/* The log10 share of a letter, if there are no words to count it in. */
#define ANY_LETTER_RATE (-1.3)

/* The log10 share of running words that are taken to be outside the vocabulary. */
#define UNKNOWN_WORD_RATE (-1.7)

/* Each character is the bytes from its offset up to the next, as lms_segmenter_lattice has them. */
typedef struct lms_characters {
    const uint8_t *bytes;
    const uint32_t *offsets;
    uint32_t count;
} lms_characters;

struct lms_segmenter {
    const lms_model *model;
    lms_marisa trie;
    lms_index letter_counts;
    double letter_total;
    double unseen;  /* the log10 of a letter that no sampled word has */
    double opening; /* what every unknown word scores besides its letters */
    double ascii_costs[128];
};

static bool count_letter(lms_segmenter *segmenter, uint32_t letter) {
    if (!lms_index_reserve(&segmenter->letter_counts, &segmenter->model->allocator, 1))
        return false;
    uint32_t *count = lms_index_at(&segmenter->letter_counts, lms_mix(letter));
    *count = *count == LMS_UNSET ? 1 : *count + 1;
    segmenter->letter_total++;
    return true;
}

static bool count_letters(void *segmenter, uint32_t id, lms_bytes word) {
    (void)id;
    while (word.size) {
        if (!count_letter(segmenter, lms_utf8_take(&word))) return false;
    }
    return count_letter(segmenter, ' ');
}

static double letter_cost(const lms_segmenter *segmenter, uint32_t letter) {
    uint32_t count = lms_index_get(&segmenter->letter_counts, lms_mix(letter));
    return count == LMS_UNSET ? segmenter->unseen : log10(count + 1.0) + segmenter->unseen;
}

static bool learn_letters(lms_segmenter *segmenter) {
    const lms_model *model = segmenter->model;
    uint32_t step = model->vocabulary.size / SAMPLED_WORDS + 1;
    if (model->info.has_words &&
        !lms_vocabulary_visit(&model->vocabulary, LMS_EOS + 1, step, count_letters, segmenter)) {
        return false;
    }
    if (!(segmenter->letter_total > 0 || count_letter(segmenter, ' '))) return false;
    segmenter->unseen =
        -log10(segmenter->letter_total + (double)segmenter->letter_counts.count + 1);
    if (!model->info.has_words) segmenter->unseen = ANY_LETTER_RATE;
    for (uint32_t letter = 0; letter < 128; letter++) {
        segmenter->ascii_costs[letter] = letter_cost(segmenter, letter);
    }
    /* A model that never saw <unk> gives it the share of one word, and not of all new words. */
    lms_states states = lms_states_of(model->scorer);
    bool has_room = lms_states_add(&states, NULL);
    if (has_room) {
        model->scorer->methods.start_document(model->scorer, lms_state_at(&states, 0));
        float unknown =
            model->scorer->methods.peek(model->scorer, lms_state_at(&states, 0), LMS_UNK);
        segmenter->opening =
            fmax(UNKNOWN_WORD_RATE - fmaxf(unknown, -1000), 0) + segmenter->ascii_costs[' '];
    }
    lms_states_close(&states);
    return has_room;
}

lms_status lms_segmenter_open(const lms_model *model, lms_segmenter **segmenter) {
    if (segmenter) *segmenter = NULL;
    if (!model || !segmenter) return LMS_ERROR_ARGUMENT;
    lms_segmenter *made = lms_allocate_zeroed(&model->allocator, sizeof *made);
    if (!made) return LMS_ERROR_MEMORY;
    made->model = model;
    bool is_searchable =
        model->vocabulary.methods || lms_vocabulary_trie(&model->vocabulary, &made->trie);
    lms_status status = is_searchable ? LMS_OK : LMS_ERROR_DAMAGED;
    /* A character model spells words itself. */
    if (status == LMS_OK && !model->info.characters && !learn_letters(made))
        status = LMS_ERROR_MEMORY;
    if (status == LMS_OK) {
        *segmenter = made;
    } else {
        lms_segmenter_close(made);
    }
    return status;
}

void lms_segmenter_close(lms_segmenter *segmenter) {
    if (!segmenter) return;
    lms_release(&segmenter->model->allocator, segmenter->letter_counts.slots);
    lms_release(&segmenter->model->allocator, segmenter);
}

LMS_HOT lms_bytes characters_between(lms_characters text, uint32_t first, uint32_t end) {
    return (lms_bytes){text.bytes + text.offsets[first], text.offsets[end] - text.offsets[first]};
}

LMS_HOT bool is_white_space(lms_characters text, uint32_t place) {
    lms_bytes character = characters_between(text, place, place + 1);
    return character.size == 1 && lms_is_space(character.data[0]);
}

LMS_HOT double character_cost(const lms_segmenter *segmenter, lms_bytes character) {
    if (segmenter->model->info.characters) return 0;
    if (character.size == 1 && character.data[0] < 128)
        return segmenter->ascii_costs[character.data[0]];
    double cost = 0;
    while (character.size) cost += letter_cost(segmenter, lms_utf8_take(&character));
    return cost;
}

/* For each length from 1 up to `most` characters: the word of that length, or LMS_MISSING.
 * Returns the length of the longest. */
static uint32_t find_known(const lms_segmenter *segmenter, lms_characters text, uint32_t first,
                           uint32_t most, uint32_t *words) {
    lms_bytes rest = characters_between(text, first, first + most);
    uint32_t node = 0;
    uint32_t length = 1;
    uint32_t longest = 0;
    uint32_t key;
    for (uint32_t i = 0; i <= most; i++) words[i] = LMS_MISSING;
    if (segmenter->model->vocabulary.methods) {
        /* It has no trie, so every length is tried. */
        for (; length <= most; length++) {
            lms_bytes word = characters_between(text, first, first + length);
            words[length] = lms_vocabulary_find(&segmenter->model->vocabulary, word);
            if (words[length] != LMS_MISSING) longest = length;
        }
        return longest;
    }
    while (lms_marisa_descend(&segmenter->trie, &node, &rest) == LMS_AT_CHILD) {
        while (text.bytes + text.offsets[first + length] < rest.data) length++;
        if (text.bytes + text.offsets[first + length] == rest.data &&
            lms_marisa_key_at(&segmenter->trie, node, &key)) {
            words[longest = length] = lms_id_of_key(&segmenter->model->vocabulary, key);
        }
    }
    return longest;
}

/* A word model's tokens are <unk>, and then each known word as it is found. A character model's
 * are the text's own, so an arc is a stretch of them. */
static bool add_words_at(const lms_segmenter *segmenter, lms_characters text, uint32_t first,
                         uint32_t most, lms_lattice *lattice) {
    const lms_allocator *allocator = &segmenter->model->allocator;
    bool characters = segmenter->model->info.characters;
    uint32_t words[LMS_LONGEST_WORD + 1];
    uint32_t longest = find_known(segmenter, text, first, most, words);
    longest = LMS_MIN(LMS_MAX(longest, (uint32_t)LMS_LONGEST_UNKNOWN_WORD), most);
    if (!LMS_RESERVE(allocator, lattice->arcs, longest) ||
        !LMS_RESERVE(allocator, lattice->tokens, longest)) {
        return false;
    }
    double cost = 0;
    for (uint32_t length = 1; length <= longest; length++) {
        uint32_t word = words[length];
        lms_bytes last = characters_between(text, first + length - 1, first + length);
        cost += character_cost(segmenter, last);
        if (!last.size || (word == LMS_MISSING && length > LMS_LONGEST_UNKNOWN_WORD)) continue;
        /* Within one text, a word's place and length tell it from any other. */
        uint64_t signature = lms_mix((uint64_t)length << 32 | first);
        lms_stack_arc arc = {word == LMS_MISSING ? segmenter->opening + cost : 0,
                             signature,
                             first + length,
                             0,
                             1,
                             1};
        if (word == LMS_BOS || word == LMS_EOS) {
            arc.token_count = arc.word_count = 0;
        } else if (characters) {
            arc.first_token = first;
            arc.token_count = length;
        } else if (word != LMS_MISSING) {
            arc.first_token = (uint32_t)lattice->tokens.count;
            lattice->tokens.items[lattice->tokens.count++] = word;
        }
        lattice->arcs.items[lattice->arcs.count++] = arc;
    }
    return true;
}

static bool add_every_word(const lms_segmenter *segmenter, lms_characters text,
                           lms_lattice *lattice) {
    const lms_model *model = segmenter->model;
    const lms_allocator *allocator = &model->allocator;
    bool has_room = model->info.characters || LMS_APPEND(allocator, lattice->tokens, LMS_UNK);
    for (uint32_t i = 0; has_room && model->info.characters && i < text.count; i++) {
        lms_bytes character = characters_between(text, i, i + 1);
        uint32_t id = lms_word_id(model, (const char *)character.data, character.size);
        has_room = LMS_APPEND(allocator, lattice->tokens, id);
    }
    for (uint32_t first = 0, stretch_end = 0; has_room && first < lattice->length; first++) {
        if (!lms_lattice_reach(lattice, first)) return false;
        stretch_end = LMS_MAX(stretch_end, first);
        while (stretch_end < text.count && !is_white_space(text, stretch_end)) stretch_end++;
        uint32_t most = LMS_MIN(stretch_end - first, (uint32_t)LMS_LONGEST_WORD);
        lms_stack_arc gap = {0, 0, first + 1, 0, 0, 0};
        has_room = most ? add_words_at(segmenter, text, first, most, lattice)
                        : LMS_APPEND(allocator, lattice->arcs, gap);
    }
    return has_room;
}

lms_status lms_segmenter_lattice(const lms_segmenter *segmenter, const char *text,
                                 const uint32_t *offsets, uint32_t count, uint32_t length,
                                 lms_lattice **lattice) {
    if (lattice) *lattice = NULL;
    bool is_valid =
        segmenter && offsets && (text || !count) && length <= count && count <= INT32_MAX;
    for (uint32_t i = 0; is_valid && i < count; i++) is_valid = offsets[i] <= offsets[i + 1];
    if (!is_valid) return LMS_ERROR_ARGUMENT;
    lms_status status = lms_lattice_open(segmenter->model, length, lattice);
    lms_characters characters = {(const uint8_t *)text, offsets, count};
    if (status != LMS_OK || add_every_word(segmenter, characters, *lattice)) return status;
    lms_lattice_close(*lattice);
    *lattice = NULL;
    return LMS_ERROR_MEMORY;
}

static lms_status find_words(const lms_lattice *lattice, const uint32_t *offsets, lms_span *words,
                             size_t capacity, size_t *count) {
    lms_search_options options = lms_search_defaults();
    options.beam = SEGMENTING_BEAM;
    options.stack_size = SEGMENTING_STACK_SIZE;
    lms_search *search;
    const lms_path *best = NULL;
    size_t found = 0;
    lms_status status = lms_search_start(lattice, &options, &search);
    if (status == LMS_OK) status = lms_search_finish(search, &best, &found);
    for (size_t i = 0; found && i < best->arc_count; i++) {
        lms_arc arc = best->arcs[i];
        if (!arc.phrase) continue;
        if (*count < capacity) words[*count] = (lms_span){offsets[arc.begin], offsets[arc.end]};
        ++*count;
    }
    lms_search_stop(search);
    return status;
}

lms_status lms_segment(const lms_segmenter *segmenter, const char *text, size_t length,
                       lms_span *words, size_t capacity, size_t *count) {
    if (!segmenter || !count || (length && !text) || (capacity && !words) || length > INT32_MAX) {
        return LMS_ERROR_ARGUMENT;
    }
    const lms_allocator *allocator = &segmenter->model->allocator;
    uint32_t *offsets = lms_allocate(allocator, 4 * ((uint64_t)length + 1));
    if (!offsets) return LMS_ERROR_MEMORY;
    uint32_t characters = 0;
    offsets[0] = 0;
    for (lms_bytes rest = {(const uint8_t *)text, length}; rest.size;) {
        lms_utf8_take(&rest);
        offsets[++characters] = (uint32_t)(length - rest.size);
    }
    lms_lattice *lattice;
    *count = 0;
    lms_status status =
        lms_segmenter_lattice(segmenter, text, offsets, characters, characters, &lattice);
    if (status == LMS_OK) status = find_words(lattice, offsets, words, capacity, count);
    lms_lattice_close(lattice);
    lms_release(allocator, offsets);
    return status;
}
