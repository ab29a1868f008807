/* Make a CTC decoder: the trie of the words that its labels can spell, with their look-ahead. */
#include "ctc/ctc.h"

#include <math.h>

typedef struct lexicon_words {
    const lms_ctc *decoder;
    lms_strings strings;
} lexicon_words;

static bool add_lexicon_word(void *context, uint32_t id, lms_bytes spelling) {
    lexicon_words *words = context;
    const lms_allocator *allocator = &words->decoder->model->allocator;
    size_t start = words->strings.bytes.count;
    if (!spelling.size) return true;
    if (!LMS_RESERVE(allocator, words->strings.bytes, 2 * spelling.size)) return false;
    size_t size = lms_ctc_respell(words->decoder, spelling, words->strings.bytes.items + start);
    words->strings.bytes.count += size;
    return !size || lms_strings_end(&words->strings, allocator, start, id);
}

/* Every word's log10 with no context; null if there is no memory. */
static float *unigram_scores(const lms_scorer *scorer) {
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

/* Of several words that the labels spell alike, the likeliest stands for all. */
static void place_words(lms_ctc *decoder, const lms_strings *strings, const float *unigrams) {
    for (uint32_t node = 0; node < decoder->words.node_count; node++) {
        decoder->starts[node] = (ctc_word_start){0, 0, LMS_MISSING};
    }
    for (size_t i = 0; i < strings->list.count; i++) {
        const lms_string *word = &strings->list.items[i];
        float probability = expf(unigrams[word->number] * (float)LMS_LN_10);
        uint32_t node = 0;
        uint32_t recent = LMS_WORD_START;
        for (uint32_t at = 0; at < word->size; recent = recent << 8 | word->data[at++]) {
            float before = decoder->starts[node].spelling;
            node = lms_byte_trie_child(&decoder->words, node, word->data[at]);
            ctc_word_start *start = &decoder->starts[node];
            start->mass += probability;
            if (start->spelling < 0) continue;
            start->spelling = before + lms_letters_score(&decoder->letters, recent, word->data[at]);
        }
        uint32_t *held = &decoder->starts[node].word;
        if (*held == LMS_MISSING || unigrams[word->number] > unigrams[*held]) *held = word->number;
    }
    for (uint32_t node = 1; node < decoder->words.node_count; node++) {
        decoder->starts[node].mass = logf(fmaxf(fminf(decoder->starts[node].mass, 1), 1e-30F));
    }
}

static void find_openings(lms_ctc *decoder) {
    for (ctc_label *label = decoder->labels; label < decoder->labels + decoder->label_count;
         label++) {
        size_t at = label->spelling.size;
        while (at && label->spelling.data[at - 1] != LMS_WORD_END) at--;
        for (; label->has_edge && at < label->spelling.size; at++) {
            uint32_t node =
                lms_byte_trie_child(&decoder->words, label->opening, label->spelling.data[at]);
            if (node == LMS_NO_NODE) break;
            label->opening = node;
        }
    }
}

static bool build_lexicon(lms_ctc *decoder) {
    const lms_model *model = decoder->model;
    const lms_allocator *allocator = &model->allocator;
    lexicon_words words = {decoder, {{NULL, 0, 0}, {NULL, 0, 0}}};
    float *unigrams = unigram_scores(model->scorer);
    if (unigrams &&
        lms_vocabulary_visit(&model->vocabulary, LMS_EOS + 1, 1, add_lexicon_word, &words) &&
        lms_byte_trie_build(&decoder->words, &words.strings, allocator) &&
        lms_letters_train(&decoder->letters, &words.strings, allocator)) {
        decoder->starts =
            lms_allocate(allocator, (uint64_t)decoder->words.node_count * sizeof *decoder->starts);
    }
    if (decoder->starts) {
        place_words(decoder, &words.strings, unigrams);
        find_openings(decoder);
        decoder->unknown_lift =
            LMS_UNKNOWN_RATE - fmaxf(unigrams[LMS_UNK], -100) * (float)LMS_LN_10;
    }
    lms_strings_close(&words.strings, allocator);
    lms_release(allocator, unigrams);
    return decoder->starts != NULL;
}

lms_status lms_ctc_open(const lms_model *model, const char *const *labels,
                        const char *const *spellings, size_t label_count, size_t blank,
                        lms_ctc **decoder, lms_problem *problem) {
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    lms_ctc *made = NULL;
    if (!model || !labels || !decoder || label_count > INT32_MAX) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "an argument", "is null or out of range");
    } else if (!model->info.has_words) {
        lms_fail(&outcome, LMS_ERROR_NO_WORDS, "the model", "has no words to look ahead to");
    } else if ((made = lms_allocate_zeroed(&model->allocator, sizeof *made))) {
        made->model = model;
        made->label_count = label_count;
    }
    bool is_made = made && lms_ctc_read_labels(made, labels, spellings, blank, &outcome) &&
                   (made->info.unit != LMS_CTC_WORDS || build_lexicon(made));
    if (!is_made) {
        lms_fail_for_memory(&outcome);
        lms_ctc_close(made);
    }
    if (decoder) *decoder = is_made ? made : NULL;
    return lms_conclude(&outcome, problem);
}

void lms_ctc_close(lms_ctc *decoder) {
    if (!decoder) return;
    const lms_allocator *allocator = &decoder->model->allocator;
    lms_release(allocator, decoder->labels);
    lms_release(allocator, decoder->label_bytes);
    lms_release(allocator, decoder->alphabet.items);
    lms_release(allocator, decoder->starts);
    lms_byte_trie_close(&decoder->words, allocator);
    lms_letters_close(&decoder->letters, allocator);
    lms_release(allocator, decoder);
}

const lms_ctc_info *lms_ctc_describe(const lms_ctc *decoder) { return &decoder->info; }
