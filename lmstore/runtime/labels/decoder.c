/* The public calls that make a CTC decoder. */
#include "labels/labels.h"
#include "base/logarithms.h"

/* Fewer letters than this are no alphabet, but a recogniser of digits or the like. */
enum { LEAST_LETTERS = 20, MOST_LABELS = 1000000 };

#define LEAST_FIT 0.3F

static bool has_null(const char *const *strings, size_t count) {
    for (size_t i = 0; strings && i < count; i++) {
        if (!strings[i]) return true;
    }
    return false;
}

/* For a model of characters: the probability of its tokens, and of those that the labels write. */
typedef struct character_count {
    const lms_ctc *decoder;
    float *unigrams;
    lms_buffer scratch;
    float all, spelt;
} character_count;

static bool count_character(void *context, uint32_t id, lms_bytes token) {
    character_count *count = context;
    if (!token.size || lms_is_bracketed(token) || id == count->decoder->space) return true;
    float probability = lms_power_of_ten(count->unigrams[id]);
    uint32_t character = lms_utf8_take(&token);
    count->scratch.size = 0;
    count->all += probability;
    if (!token.size && lms_spell_character(count->decoder, character, &count->scratch))
        count->spelt += probability;
    return true;
}

static bool measure_characters(lms_ctc *decoder) {
    const lms_model *model = decoder->model;
    character_count count = {.decoder = decoder, .unigrams = lms_unigram_scores(model->scorer)};
    if (!count.unigrams) return false;
    lms_buffer_open(&count.scratch, &model->allocator);
    lms_vocabulary_visit(&model->vocabulary, LMS_EOS + 1, 1, count_character, &count);
    if (count.all > 0) decoder->info.fit = count.spelt / count.all;
    lms_release(&model->allocator, count.unigrams);
    return lms_buffer_close(&count.scratch);
}

static const char *doubt_of_fit(const lms_ctc *decoder) {
    if (decoder->info.fit >= LEAST_FIT) return NULL;
    if (decoder->readings) return "the model lacks most of the lexicon's words";
    if (decoder->info.unit == LMS_CTC_LABELS || decoder->info.unit == LMS_CTC_NEMO) {
        return "most of the model's tokens are none of the labels";
    }
    if (decoder->alphabet.count < LEAST_LETTERS) return NULL;
    return "the labels cannot spell most of the model's text, so it may be of another language or "
           "another kind of token";
}

static bool make_decoder(lms_ctc *decoder, const char *const *labels, size_t blank,
                         const lms_ctc_setup *setup, lms_outcome *outcome) {
    decoder->info.fit = 1;
    if (!lms_read_labels(decoder, labels, blank, outcome) ||
        !lms_choose_unit(decoder, labels, setup, outcome) ||
        !lms_collect_alphabet(decoder, setup->spellings)) {
        return false;
    }
    lms_ctc_unit unit = decoder->info.unit;
    if (unit == LMS_CTC_WORDS && !lms_build_word_trie(decoder, setup, labels, outcome))
        return false;
    if (unit == LMS_CTC_CHARACTERS && decoder->model->info.has_words &&
        !measure_characters(decoder))
        return false;
    decoder->info.doubt = doubt_of_fit(decoder);
    lms_credit_labels(decoder);
    return lms_spell_labels(decoder, setup->spellings);
}

lms_status lms_ctc_open_with(const lms_model *model, const char *const *labels, size_t label_count,
                             size_t blank, const lms_ctc_setup *setup, lms_ctc **decoder,
                             lms_problem *problem) {
    static const lms_ctc_setup plain = {NULL, NULL, 0, 0, LMS_CTC_WORDS};
    lms_outcome outcome = {LMS_OK, {{0}, NULL}};
    lms_ctc *made = NULL;
    if (!setup) setup = &plain;
    if (!model || !labels || !decoder || setup->lexicon_size > INT32_MAX ||
        (unsigned)setup->unit > LMS_CTC_NEMO) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "an argument", "is null or out of range");
    } else if (label_count > MOST_LABELS) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "the labels", "are more than 1,000,000");
    } else if (has_null(labels, label_count) || has_null(setup->spellings, label_count)) {
        lms_fail(&outcome, LMS_ERROR_ARGUMENT, "a label", "is null");
    } else if ((made = lms_allocate_zeroed(&model->allocator, sizeof *made))) {
        made->model = model;
        made->label_count = label_count;
    }
    bool is_made = made && make_decoder(made, labels, blank, setup, &outcome);
    if (!is_made) {
        lms_fail_for_memory(&outcome);
        lms_ctc_close(made);
    }
    if (decoder) *decoder = is_made ? made : NULL;
    return lms_conclude(&outcome, problem);
}

lms_status lms_ctc_open(const lms_model *model, const char *const *labels,
                        const char *const *spellings, size_t label_count, size_t blank,
                        lms_ctc **decoder, lms_problem *problem) {
    lms_ctc_setup setup = {spellings, NULL, 0, 0, LMS_CTC_WORDS};
    return lms_ctc_open_with(model, labels, label_count, blank, &setup, decoder, problem);
}

void lms_ctc_close(lms_ctc *decoder) {
    if (!decoder) return;
    const lms_allocator *allocator = &decoder->model->allocator;
    void *owned[] = {decoder->labels,
                     decoder->label_texts,
                     decoder->label_spellings,
                     decoder->silent_labels.items,
                     decoder->alphabet.items,
                     decoder->starts,
                     decoder->entries.items,
                     decoder->readings,
                     decoder->texts};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) lms_release(allocator, owned[i]);
    lms_byte_trie_close(&decoder->words, allocator);
    lms_letters_close(&decoder->letters, allocator);
    lms_release(allocator, decoder);
}

const lms_ctc_info *lms_ctc_describe(const lms_ctc *decoder) { return &decoder->info; }
