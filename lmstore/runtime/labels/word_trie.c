/* The trie of the words that a decoder's labels can spell, with their look-ahead. */
#include "labels/labels.h"

#include <math.h>

#define SMALL_DOTLESS_I "\xC4\xB1"

float *lms_unigram_scores(const lms_scorer *scorer) {
    void *state = lms_allocate_zeroed(&scorer->allocator, scorer->state_size);
    float *scores = lms_allocate(&scorer->allocator, 4 * (uint64_t)scorer->vocabulary_size);
    if (state) scorer->methods.start_document(scorer, state);
    if (!state || !scores || scorer->methods.fill(scorer, state, scores) != LMS_OK) {
        lms_release(&scorer->allocator, scores);
        scores = NULL;
    }
    if (state) scorer->states->release(state);
    lms_release(&scorer->allocator, state);
    return scores;
}

bool lms_list_word(ctc_word_list *list, const lms_allocator *allocator, lms_bytes spelling,
                   ctc_entry entry) {
    entry.unigram = fminf(fmaxf(list->unigrams[entry.word], -30), 0) * (float)LMS_LN_10;
    return lms_strings_add(&list->spellings, allocator, spelling, (uint32_t)list->entries.count) &&
           LMS_APPEND(allocator, list->entries, entry);
}

typedef struct word_gathering {
    lms_ctc *decoder;
    ctc_word_list *list;
    lms_buffer spelling;
    size_t words, capitalised;
} word_gathering;

static bool gather_word(void *context, uint32_t id, lms_bytes word) {
    word_gathering *gathering = context;
    const lms_ctc *decoder = gathering->decoder;
    const lms_allocator *allocator = &decoder->model->allocator;
    lms_buffer *spelling = &gathering->spelling;
    ctc_entry entry = {id, 0, CTC_NO_CAPITAL, false};
    spelling->size = 0;
    if (!word.size || !lms_spell_word(decoder, word, spelling, &entry.capitals)) return true;
    gathering->words++;
    gathering->capitalised += entry.capitals == CTC_FIRST_CAPITAL && spelling->size > 3;
    if (!lms_list_word(gathering->list, allocator, lms_written(spelling), entry)) return false;
    ctc_entry in_bytes = entry;
    spelling->size = 0;
    if (lms_spell_word_in_bytes(decoder, word, spelling, &in_bytes.capitals) &&
        !lms_list_word(gathering->list, allocator, lms_written(spelling), in_bytes)) {
        return false;
    }
    /* Such a first letter may have been the capital of a dotless one. */
    bool may_be_dotless = word.data[0] == 'i' && !lms_starts_with(word, "i\xCC\x87");
    if (!decoder->has_lost_dotless_i || !may_be_dotless) return true;
    spelling->size = 0;
    lms_write(spelling, lms_text(SMALL_DOTLESS_I));
    lms_spell_word(decoder, (lms_bytes){word.data + 1, word.size - 1}, spelling, &entry.capitals);
    return lms_list_word(gathering->list, allocator, lms_written(spelling), entry);
}

static bool gather_words(lms_ctc *decoder, ctc_word_list *list) {
    const lms_model *model = decoder->model;
    word_gathering gathering = {.decoder = decoder, .list = list};
    lms_buffer_open(&gathering.spelling, &model->allocator);
    bool is_done =
        lms_vocabulary_visit(&model->vocabulary, LMS_EOS + 1, 1, gather_word, &gathering);
    decoder->model_has_both_cases = 200 * gathering.capitalised > gathering.words;
    return lms_buffer_close(&gathering.spelling) && is_done;
}

/* Add to the mass of each start of a word, and return the node of the whole. */
static uint32_t place_spelling(lms_ctc *decoder, const lms_string *word, float probability) {
    uint32_t node = 0;
    uint32_t recent = LMS_WORD_START;
    for (uint32_t at = 0; at < word->size; recent = recent << 8 | word->data[at++]) {
        float before = decoder->starts[node].spelling;
        decoder->has_word_byte[word->data[at]] = true;
        node = lms_byte_trie_child(&decoder->words, node, word->data[at]);
        ctc_word_start *start = &decoder->starts[node];
        start->mass += probability;
        if (start->spelling < 0 || decoder->readings) continue;
        start->spelling = before + lms_letters_score(&decoder->letters, recent, word->data[at]);
    }
    return node;
}

/* Move the newest entry to the front of its node's, if it is the likeliest of them. */
static void put_likeliest_first(lms_ctc *decoder, uint32_t first, uint32_t newest) {
    ctc_entry *entries = decoder->entries.items;
    ctc_entry entry = entries[newest];
    if (entry.unigram <= entries[first].unigram) return;
    entries[newest] = entries[first];
    entries[first] = entry;
    if (!decoder->readings) return;
    ctc_reading reading = decoder->readings[newest];
    decoder->readings[newest] = decoder->readings[first];
    decoder->readings[first] = reading;
}

/* The spellings are sorted by now, so the words of one node come together. */
static void place_words(lms_ctc *decoder, const ctc_word_list *list) {
    ctc_entry *entries = decoder->entries.items;
    double spelt = 0;
    entries[0] = (ctc_entry){LMS_UNK, 0, CTC_NO_CAPITAL, true};
    for (uint32_t i = 1; i <= list->entries.count; i++) {
        const lms_string *word = &list->spellings.list.items[i - 1];
        entries[i] = list->entries.items[word->number];
        if (decoder->readings) {
            decoder->readings[i] = list->readings.items[word->number];
            entries[i].unigram += decoder->readings[i].logprob;
        }
        float probability = expf(entries[i].unigram);
        spelt += probability;
        ctc_word_start *start = &decoder->starts[place_spelling(decoder, word, probability)];
        if (!start->entry) start->entry = i;
        put_likeliest_first(decoder, start->entry, i);
        entries[i - 1].is_last = start->entry == i;
    }
    entries[list->entries.count].is_last = true;
    for (uint32_t node = 1; node < decoder->words.node_count; node++) {
        decoder->starts[node].mass = logf(fmaxf(fminf(decoder->starts[node].mass, 1), 1e-30F));
    }
    double all = 0;
    for (uint32_t id = LMS_EOS + 1; id < decoder->model->info.vocabulary_size; id++) {
        all += expf(fminf(list->unigrams[id], 0) * (float)LMS_LN_10);
    }
    if (!decoder->readings && all > 0) decoder->info.fit = (float)fmin(spelt / all, 1);
}

static bool build_from(lms_ctc *decoder, ctc_word_list *list, bool has_lexicon) {
    const lms_allocator *allocator = &decoder->model->allocator;
    uint64_t count = (uint64_t)list->entries.count + 1;
    if (has_lexicon)
        decoder->readings = lms_allocate_zeroed(allocator, count * sizeof *decoder->readings);
    if (!lms_byte_trie_build(&decoder->words, &list->spellings, allocator) ||
        !LMS_RESERVE(allocator, decoder->entries, count) ||
        !(has_lexicon ? decoder->readings != NULL
                      : lms_letters_train(&decoder->letters, &list->spellings, allocator))) {
        return false;
    }
    decoder->entries.count = (size_t)count;
    uint64_t size = (uint64_t)decoder->words.node_count * sizeof *decoder->starts;
    decoder->starts = lms_allocate_zeroed(allocator, size);
    if (decoder->starts) place_words(decoder, list);
    return decoder->starts != NULL;
}

bool lms_build_word_trie(lms_ctc *decoder, const lms_ctc_setup *setup, const char *const *labels,
                         lms_outcome *outcome) {
    const lms_allocator *allocator = &decoder->model->allocator;
    lms_bytes lexicon = {(const uint8_t *)setup->lexicon, setup->lexicon_size};
    ctc_word_list list = {.unigrams = lms_unigram_scores(decoder->model->scorer)};
    if (!list.unigrams) return false;
    decoder->unknown_lift =
        LMS_UNKNOWN_RATE - fmaxf(list.unigrams[LMS_UNK], -100) * (float)LMS_LN_10;
    list.unigrams[LMS_UNK] = LMS_UNKNOWN_RATE / (float)LMS_LN_10;
    bool is_built = (lexicon.data ? lms_read_lexicon(decoder, lexicon, labels, &list, outcome)
                                  : gather_words(decoder, &list)) &&
                    build_from(decoder, &list, lexicon.data != NULL);
    lms_strings_close(&list.spellings, allocator);
    lms_release(allocator, list.entries.items);
    lms_release(allocator, list.readings.items);
    lms_release(allocator, list.unigrams);
    return is_built;
}
