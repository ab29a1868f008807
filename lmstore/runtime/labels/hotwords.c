/* Put hotwords into a trie that the search can follow byte by byte. */
#include "labels/labels.h"
#include "base/index.h"
#include "model/rules.h"
#include "words/fields.h"

#include <math.h>

/* ln of the share of running words that the hotwords together are taken to be, at the least. */
#define HOTWORD_RATE (-2.3F)

/* With a lexicon, a phrase is listed in up to this many of its spellings. */
enum { MOST_HOT_SPELLINGS = 6 };

typedef struct hotword_list {
    const lms_ctc *decoder;
    lms_strings strings; /* each numbered as its phrase */
    lms_buffer words, spelling;
    lms_index first_entries; /* with a lexicon, by the hash of a word */
    uint32_t *next_entries;
} hotword_list;

static void end_hot_word(lms_buffer *out) {
    if (out->size && out->data[out->size - 1] != LMS_WORD_END) lms_write_byte(out, LMS_WORD_END);
}

/* Write a letter that the labels lack as those who lack it do. */
static bool spell_plainly(const lms_ctc *decoder, uint32_t character, lms_buffer *out) {
    static const struct {
        uint16_t letter;
        char plain[3];
    } stand_ins[] = {{0xDF, "ss"}, {0xE6, "ae"}, {0xF0, "d"},  {0xF8, "o"},  {0xFE, "th"},
                     {0x111, "d"}, {0x131, "i"}, {0x142, "l"}, {0x153, "oe"}};
    uint32_t parts[LMS_MOST_PARTS];
    character = lms_lower_case(character);
    if (character >= 0x300 && character <= 0x36F) return true;
    for (size_t i = 0; i < sizeof stand_ins / sizeof *stand_ins; i++) {
        uint8_t capitals;
        if (stand_ins[i].letter != character) continue;
        return lms_spell_word(decoder, lms_text(stand_ins[i].plain), out, &capitals);
    }
    lms_decompose(character, parts);
    return character < 0x2000 && lms_spell_character(decoder, parts[0], out);
}

/* Whether a mark that the labels lack would be read aloud, as in C++, and so cannot be left out. */
static bool is_read_aloud(uint32_t mark) { return mark < 0x80 && strchr("#$%&+=@", (int)mark); }

/* False if the labels cannot spell it, or if `in_bytes` makes no difference. */
static bool spell_by_letters(const lms_ctc *decoder, lms_bytes phrase, bool in_bytes,
                             lms_buffer *out) {
    bool is_new = !in_bytes;
    while (phrase.size) {
        const uint8_t *start = phrase.data;
        uint8_t capitals;
        uint32_t character = lms_utf8_take(&phrase);
        bool is_apostrophe = character == '\'' || character == 0x2019 || character == 0x2BC;
        /* Only a model of words has longer ones than a character, where nothing parts them. */
        bool stands_alone = decoder->info.unit != LMS_CTC_WORDS &&
                            (!decoder->has_edges || lms_is_unspaced(character));
        if (character <= ' ' || stands_alone) end_hot_word(out);
        if (character <= ' ') continue;
        if (in_bytes)
            is_new |=
                lms_spell_word_in_bytes(decoder, lms_between(start, phrase.data), out, &capitals);
        if (in_bytes || lms_spell_character(decoder, character, out)) {
            if (stands_alone) end_hot_word(out);
        } else if (is_apostrophe) {
            lms_spell_character(decoder, '\'', out);
        } else if (lms_is_punctuation(character) && !is_read_aloud(character)) {
            end_hot_word(out);
        } else if (!spell_plainly(decoder, character, out)) {
            return false;
        }
    }
    end_hot_word(out);
    return is_new;
}

static bool index_entries(hotword_list *list) {
    const lms_ctc *decoder = list->decoder;
    const lms_allocator *allocator = &decoder->model->allocator;
    list->next_entries = lms_allocate(allocator, 4 * (uint64_t)decoder->entries.count);
    if (!list->next_entries ||
        !lms_index_reserve(&list->first_entries, allocator, decoder->entries.count)) {
        return false;
    }
    for (uint32_t entry = 1; entry < decoder->entries.count; entry++) {
        lms_bytes word = lms_lexicon_text(decoder, decoder->readings[entry].text);
        uint32_t *first = lms_index_at(&list->first_entries, lms_caseless_hash(word));
        list->next_entries[entry] = *first;
        *first = entry;
    }
    return true;
}

/* Each word is its units and then its text, which tells it from its homophones. False if the
 * lexicon lacks a word, or if none has so many spellings. */
static bool spell_by_lexicon(const hotword_list *list, lms_bytes phrase, int variant,
                             lms_buffer *out) {
    const lms_ctc *decoder = list->decoder;
    const uint8_t *start = NULL;
    const uint8_t *stop = phrase.data;
    bool is_new = !variant;
    while (lms_next_field(&start, &stop, phrase.data + phrase.size)) {
        uint64_t hash = lms_caseless_hash(lms_between(start, stop));
        uint32_t entry = lms_index_get(&list->first_entries, hash);
        if (entry == LMS_UNSET) return false;
        int taken = 0;
        for (; taken < variant && list->next_entries[entry] != LMS_UNSET; taken++) {
            entry = list->next_entries[entry];
        }
        is_new |= taken == variant;
        lms_write(out, lms_lexicon_text(decoder, decoder->readings[entry].units));
        lms_write_byte(out, CTC_SEAM);
        lms_write(out, lms_lexicon_text(decoder, decoder->readings[entry].text));
        lms_write_byte(out, LMS_WORD_END);
    }
    return is_new;
}

static void write_under_model(const lms_model *model, lms_bytes phrase, lms_buffer *out) {
    if (!model->rules) {
        lms_write(out, phrase);
    } else if (model->rules->settings & LMS_SPELLS) {
        /* With no order of words, a name keeps its capital. */
        lms_prose_job job = {.rules = model->rules, .sentence_end = " ", .out = out};
        lms_split_prose(&job, phrase);
    } else {
        /* A recogniser writes no space before a mark, so the phrase is not split. */
        lms_write_rewritten(model->rules, phrase, out);
    }
}

/* Whether the rules have made <unk> of some word. */
static bool has_unknown_mark(lms_bytes words) {
    const uint8_t *start = NULL;
    const uint8_t *stop = words.data;
    while (lms_next_field(&start, &stop, words.data + words.size)) {
        if (lms_mark_of(start, (size_t)(stop - start)) == LMS_UNK) return true;
    }
    return false;
}

/* List a phrase, and return whether the labels can spell it. */
static bool list_phrase(hotword_list *list, lms_bytes phrase, uint32_t number) {
    const lms_ctc *decoder = list->decoder;
    lms_buffer *spelling = &list->spelling;
    list->words.size = 0;
    write_under_model(decoder->model, phrase, &list->words);
    int variants = decoder->readings ? MOST_HOT_SPELLINGS : 1 + decoder->has_byte_labels;
    for (int variant = 0; variant < variants; variant++) {
        spelling->size = 0;
        lms_bytes words = lms_written(&list->words);
        bool is_spelt = decoder->readings
                            ? spell_by_lexicon(list, phrase, variant, spelling)
                            : !has_unknown_mark(words) &&
                                  spell_by_letters(decoder, words, variant > 0, spelling);
        if (!is_spelt) return variant > 0;
        if (spelling->size &&
            !lms_strings_add(&list->strings, spelling->allocator, lms_written(spelling), number)) {
            spelling->has_failed = true;
        }
    }
    return true;
}

static void mark_phrase(lms_hotwords *hotwords, const lms_string *phrase, float weight) {
    uint32_t node = 0;
    uint32_t start = 0;
    uint32_t end = 0;
    for (uint32_t at = 0; at < phrase->size; at++) {
        if (!at || phrase->data[at - 1] == LMS_WORD_END) {
            for (end = start = at; phrase->data[end] > LMS_WORD_END;) end++;
        }
        node = lms_byte_trie_child(&hotwords->phrases, node, phrase->data[at]);
        ctc_hot_node *marked = &hotwords->nodes[node];
        float progress = at < end ? (float)(at + 1 - start) / (float)(end + 1 - start) : 0;
        marked->progress = fmaxf(marked->progress, progress);
        /* The phrases are sorted, so one that ends here comes before those that pass. */
        if (!marked->ends_phrase) marked->weight = fmaxf(marked->weight, weight);
    }
    hotwords->nodes[node].ends_phrase = true;
}

static bool build_hotwords(lms_hotwords *hotwords, lms_strings *strings, const float *weights) {
    if (!lms_byte_trie_build(&hotwords->phrases, strings, &hotwords->allocator)) return false;
    uint64_t size = (uint64_t)hotwords->phrases.node_count * sizeof *hotwords->nodes;
    hotwords->nodes = lms_allocate(&hotwords->allocator, size);
    if (!hotwords->nodes) return false;
    for (uint32_t node = 0; node < hotwords->phrases.node_count; node++) {
        hotwords->nodes[node] = (ctc_hot_node){0, node ? -INFINITY : 0, false};
    }
    for (const lms_string *phrase = strings->list.items;
         phrase && phrase < strings->list.items + strings->list.count; phrase++) {
        float weight = weights ? weights[phrase->number] : 1;
        mark_phrase(hotwords, phrase, weight);
        hotwords->nodes[0].weight = fmaxf(hotwords->nodes[0].weight, weight);
    }
    /* A list of a few says no more for each than a list of some dozens. */
    hotwords->floor = HOTWORD_RATE - logf((float)strings->list.count + 50);
    return true;
}

static bool list_phrases(hotword_list *list, const char *const *phrases, const float *weights,
                         size_t count, uint8_t *left_out, lms_outcome *outcome) {
    if (list->decoder->readings && !index_entries(list)) return false;
    for (uint32_t i = 0; i < count; i++) {
        if (!phrases[i]) return lms_fail(outcome, LMS_ERROR_ARGUMENT, "a hotword", "is null");
        if (weights && !(fabsf(weights[i]) <= 100)) {
            return lms_fail(outcome, LMS_ERROR_ARGUMENT, phrases[i],
                            "has a weight outside -100 to 100");
        }
        bool is_spelt = list_phrase(list, lms_text(phrases[i]), i);
        if (list->words.has_failed || list->spelling.has_failed) return false;
        if (left_out) left_out[i] = !is_spelt;
        if (left_out || is_spelt) continue;
        return lms_fail(outcome, LMS_ERROR_ARGUMENT, phrases[i],
                        list->decoder->readings ? "has a word that the lexicon lacks"
                                                : "has a character that no label spells");
    }
    return true;
}

lms_status lms_hotwords_open_with(const lms_ctc *decoder, const char *const *phrases,
                                  const float *weights, size_t count, uint8_t *left_out,
                                  lms_hotwords **hotwords, lms_problem *problem) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    if (hotwords) *hotwords = NULL;
    if (!decoder || !hotwords || (count && !phrases) || count > INT32_MAX) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "an argument", "is null or out of range");
        return lms_conclude(&outcome, problem);
    }
    const lms_allocator *allocator = &decoder->model->allocator;
    hotword_list list = {.decoder = decoder};
    lms_buffer_open(&list.words, allocator);
    lms_buffer_open(&list.spelling, allocator);
    lms_hotwords *made = lms_allocate_zeroed(allocator, sizeof *made);
    if (made) made->allocator = *allocator;
    if (made && list_phrases(&list, phrases, weights, count, left_out, &outcome) &&
        build_hotwords(made, &list.strings, weights)) {
        *hotwords = made;
    } else {
        lms_fail_for_memory(&outcome);
        lms_hotwords_close(made);
    }
    lms_buffer_close(&list.words);
    lms_buffer_close(&list.spelling);
    lms_strings_close(&list.strings, allocator);
    lms_release(allocator, list.first_entries.slots);
    lms_release(allocator, list.next_entries);
    return lms_conclude(&outcome, problem);
}

lms_status lms_hotwords_open(const lms_ctc *decoder, const char *const *phrases, size_t count,
                             lms_hotwords **hotwords, lms_problem *problem) {
    return lms_hotwords_open_with(decoder, phrases, NULL, count, NULL, hotwords, problem);
}

void lms_hotwords_close(lms_hotwords *hotwords) {
    if (!hotwords) return;
    lms_allocator allocator = hotwords->allocator;
    lms_byte_trie_close(&hotwords->phrases, &allocator);
    lms_release(&allocator, hotwords->nodes);
    lms_release(&allocator, hotwords);
}
