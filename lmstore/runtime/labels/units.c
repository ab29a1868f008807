/* Work out what a model's tokens are to a recogniser's labels. See docs/recognisers.md. */
#include "labels/labels.h"

#include <math.h>

enum {
    SURVEYED_TOKENS = 4096,
    NEMO_OFFSET = 100,
    /* With no token for a space, fewer single letters than this are taken for words. */
    LEAST_ALPHABET = 20
};

/* How many of some of the model's tokens are of each kind. */
typedef struct token_survey {
    const lms_ctc *decoder;
    size_t all, characters, ascii, bytes, in_nemo_range, controls, marked, unspaced;
    size_t with_turkic_i, with_spare_dot, with_combining;
} token_survey;

static bool has_piece_mark(lms_bytes token) {
    return token.size > 2 &&
           (lms_starts_with(token, "\xE2\x96\x81") || lms_starts_with(token, "\xC4\xA0") ||
            lms_starts_with(token, "##") || lms_ends_with(token, "@@"));
}

static bool survey_token(void *context, uint32_t id, lms_bytes token) {
    token_survey *survey = context;
    bool is_named_byte = lms_named_byte(token) >= 0;
    (void)id;
    if (!token.size || (lms_is_bracketed(token) && !is_named_byte)) return true;
    survey->marked += has_piece_mark(token);
    uint32_t character = 0;
    size_t length = 0;
    for (lms_bytes rest = token; rest.size; length++) {
        uint32_t before = character;
        character = lms_utf8_take(&rest);
        bool is_spare_dot = before == 'i' && character == 0x307;
        survey->with_turkic_i += character == 0x130 || character == 0x131;
        survey->with_spare_dot += is_spare_dot;
        survey->with_combining += !is_spare_dot && lms_is_combining(character);
    }
    bool is_one = length == 1;
    survey->unspaced += lms_is_unspaced(character);
    survey->characters += is_one;
    survey->ascii += is_one && character < 0x80;
    survey->bytes += is_named_byte || (is_one && lms_is_stray_byte(character));
    survey->controls += is_one && character >= 0x7F && character < 0xA0;
    survey->in_nemo_range += is_one && character - NEMO_OFFSET < survey->decoder->label_count;
    return ++survey->all < SURVEYED_TOKENS;
}

static bool survey_if_known(token_survey *survey, lms_bytes token) {
    if (lms_vocabulary_find(&survey->decoder->model->vocabulary, token) == LMS_MISSING)
        return false;
    survey_token(survey, 0, token);
    return true;
}

/* A file with only hashes of its words can still be asked for each character and each byte. */
static void survey_by_asking(token_survey *survey) {
    const lms_model *model = survey->decoder->model;
    size_t found = 0;
    for (uint32_t character = '!'; character <= 0xFFFF; character++) {
        uint8_t bytes[4];
        found += survey_if_known(survey, (lms_bytes){bytes, lms_utf8_put(character, bytes)});
    }
    for (unsigned value = 0; value < 256; value++) {
        static const char digits[] = "0123456789ABCDEF";
        uint8_t byte = (uint8_t)value;
        uint8_t name[] = {'<', '0', 'x', (uint8_t)digits[byte >> 4], (uint8_t)digits[byte & 15],
                          '>'};
        found += survey_if_known(survey, (lms_bytes){name, sizeof name});
        if (byte >= 0x80) found += survey_if_known(survey, (lms_bytes){&byte, 1});
    }
    /* Besides the three marks, it may have a name for the space. */
    if (found + 4 < model->info.vocabulary_size)
        survey->all += model->info.vocabulary_size - found - 4;
}

static bool is_nearly_all(const token_survey *survey, size_t count) {
    return count && 50 * count >= 49 * survey->all;
}

/* log10, with no context but the token `before`, or none if that is LMS_MISSING. */
static float score_after_token(lms_ctc *decoder, uint32_t before, uint32_t token) {
    const lms_scorer *scorer = decoder->model->scorer;
    void *state = lms_allocate_zeroed(&scorer->allocator, scorer->state_size);
    decoder->lacked_memory |= !state;
    if (!state) return 0;
    scorer->methods.start_document(scorer, state);
    uint8_t matched;
    if (before != LMS_MISSING) scorer->methods.advance(scorer, state, before, &matched);
    float logprob = scorer->methods.peek(scorer, state, token);
    decoder->lacked_memory |= lms_remembers(scorer) && isnan(logprob);
    scorer->states->release(state);
    lms_release(&scorer->allocator, state);
    return logprob;
}

/* A mark may also stand for itself, so it is taken for the space only if it is as common as one. */
static uint32_t find_space(lms_ctc *decoder) {
    const lms_model *model = decoder->model;
    static const char *const names[] = {"<space>",  "<SPACE>",      "<sp>", "<spc>", "<0x20>",
                                        "<U+0020>", "\xE2\x96\x81", "|",    "_",     "#"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        uint32_t token = lms_vocabulary_find(&model->vocabulary, lms_text(names[i]));
        if (token == LMS_MISSING) continue;
        if (names[i][0] == '<') return token;
        if (score_after_token(decoder, LMS_MISSING, token) > -1.8F) return token;
    }
    return LMS_MISSING;
}

static uint32_t label_token(const lms_ctc *decoder, const char *const *labels, uint32_t number) {
    uint8_t bytes[4];
    lms_bytes token = lms_text(labels[number]);
    if (decoder->info.unit == LMS_CTC_NEMO) {
        token = (lms_bytes){bytes, lms_utf8_put(number + NEMO_OFFSET, bytes)};
    }
    return lms_word_id(decoder->model, (const char *)token.data, token.size);
}

/* A model of pieces has labels that no model of words would have, and few tokens that are none. */
static bool has_labels_as_tokens(const lms_ctc *decoder, const char *const *labels) {
    const lms_model *model = decoder->model;
    size_t known = 0;
    bool has_marks = model->info.tokenizer != NULL;
    for (uint32_t i = 0; i < decoder->label_count; i++) {
        if (decoder->labels[i].is_silent || label_token(decoder, labels, i) == LMS_UNK) continue;
        known++;
        has_marks |= has_piece_mark(lms_text(labels[i]));
    }
    return has_marks && 2 * known >= model->info.vocabulary_size - 3;
}

static bool has_long_labels(const lms_ctc *decoder) {
    for (size_t i = 0; i < decoder->label_count; i++) {
        lms_bytes rest = decoder->labels[i].text;
        if (rest.size) lms_utf8_take(&rest);
        if (rest.size) return true;
    }
    return false;
}

static lms_ctc_unit likely_unit(const lms_ctc *decoder, const char *const *labels,
                                const token_survey *survey) {
    if (decoder->model->info.characters) return LMS_CTC_CHARACTERS;
    if (has_labels_as_tokens(decoder, labels)) return LMS_CTC_LABELS;
    if (is_nearly_all(survey, survey->in_nemo_range) && has_long_labels(decoder) &&
        (survey->controls || 4 * survey->all >= decoder->label_count)) {
        return LMS_CTC_NEMO;
    }
    if (survey->bytes && is_nearly_all(survey, survey->bytes + survey->ascii)) return LMS_CTC_BYTES;
    if (!is_nearly_all(survey, survey->characters)) return LMS_CTC_WORDS;
    bool is_alphabet = survey->characters >= LEAST_ALPHABET || decoder->info.is_unspaced;
    return is_alphabet || decoder->space != LMS_MISSING ? LMS_CTC_CHARACTERS : LMS_CTC_WORDS;
}

/* The token of a label that the model has only in the other case, or else LMS_UNK. */
static uint32_t token_in_other_case(lms_ctc *decoder, lms_bytes label, bool raises) {
    const lms_model *model = decoder->model;
    lms_buffer other;
    lms_buffer_open(&other, &model->allocator);
    while (label.size) {
        uint32_t character = lms_utf8_take(&label);
        uint32_t small = character == 0x120 ? character : lms_lower_case(character);
        character = raises && small == character ? lms_other_case(character) : small;
        lms_write_characters(&other, &character, 1);
    }
    uint32_t token = lms_word_id(model, (const char *)other.data, other.size);
    decoder->lacked_memory |= !lms_buffer_close(&other);
    return token;
}

/* Give each label its token. Punctuation that the model lacks has none, and passes unscored. */
static void match_labels(lms_ctc *decoder, const char *const *labels) {
    size_t unknown = 0;
    size_t known = 0;
    for (uint32_t i = 0; i < decoder->label_count; i++) {
        ctc_label *label = &decoder->labels[i];
        if (label->is_silent) continue;
        label->token = label_token(decoder, labels, i);
        for (int raises = 0; decoder->info.unit == LMS_CTC_LABELS && raises < 2; raises++) {
            if (label->token != LMS_UNK) break;
            label->token = token_in_other_case(decoder, lms_text(labels[i]), raises);
        }
        known += label->token != LMS_UNK;
        label->is_mark = lms_is_only_punctuation(label->text);
        if (label->token == LMS_UNK && label->is_mark) label->token = LMS_MISSING;
        unknown += label->token == LMS_UNK;
    }
    decoder->labels[decoder->label_count].token = LMS_MISSING;
    decoder->unknown_share = -logf((float)LMS_MAX(unknown, 1));
    size_t tokens = LMS_MAX(decoder->model->info.vocabulary_size - 3, 1);
    decoder->info.fit = fminf((float)known / (float)tokens, 1);
}

static bool has_token(const lms_model *model, const char *token) {
    return lms_vocabulary_find(&model->vocabulary, lms_text(token)) != LMS_MISSING;
}

static void choose_spelling(lms_ctc *decoder, const token_survey *survey) {
    const lms_model *model = decoder->model;
    bool has_turkic_rules = model->rules && model->rules->settings & LMS_TURKIC;
    decoder->is_turkic = has_turkic_rules || 20 * survey->with_turkic_i > survey->all;
    decoder->has_lost_dotless_i = decoder->is_turkic && !has_turkic_rules &&
                                  (model->info.lowercase || survey->with_spare_dot);
    decoder->decomposes |= 100 * survey->with_combining > survey->all;
    decoder->decomposes &= decoder->info.unit == LMS_CTC_WORDS;
    decoder->folds_apostrophes =
        decoder->info.unit == LMS_CTC_WORDS ||
        (has_token(model, "'") && !has_token(model, "\xE2\x80\x99") &&
         !has_token(model, "\xCA\xBC") && decoder->info.unit == LMS_CTC_CHARACTERS);
}

bool lms_choose_unit(lms_ctc *decoder, const char *const *labels, const lms_ctc_setup *setup,
                     lms_outcome *outcome) {
    const lms_model *model = decoder->model;
    token_survey survey = {.decoder = decoder};
    if (model->info.has_words) {
        lms_vocabulary_visit(&model->vocabulary, LMS_EOS + 1, 1, survey_token, &survey);
    } else if (!setup->lexicon) {
        survey_by_asking(&survey);
    }
    /* A recogniser of Chinese may also read English, and the model says which it is to be. */
    bool is_of_spaced_text = 20 * survey.unspaced < survey.all && !survey.bytes && !survey.controls;
    if (decoder->has_edges && is_of_spaced_text) decoder->info.is_unspaced = false;
    decoder->space = find_space(decoder);
    lms_ctc_unit unit = setup->has_unit  ? setup->unit
                        : setup->lexicon ? LMS_CTC_WORDS
                                         : likely_unit(decoder, labels, &survey);
    decoder->info.unit = unit;
    if (unit != LMS_CTC_CHARACTERS && unit != LMS_CTC_BYTES) decoder->space = LMS_MISSING;
    decoder->has_last_space = decoder->space != LMS_MISSING && !model->info.characters &&
                              score_after_token(decoder, decoder->space, LMS_EOS) >
                                  score_after_token(decoder, LMS_MISSING, LMS_EOS);
    bool is_of_pieces =
        model->info.tokenizer || (survey.marked >= 5 && 10 * survey.marked > survey.all);
    if (setup->lexicon && (unit != LMS_CTC_WORDS || model->info.characters || is_of_pieces)) {
        return lms_fail(outcome, LMS_ERROR_ARGUMENT, "a lexicon", "needs a model of words");
    }
    if (!setup->has_unit && is_of_pieces && unit != LMS_CTC_LABELS) {
        return lms_fail(outcome, LMS_ERROR_ARGUMENT, "the labels",
                        "are not the pieces of the model's tokenizer; use a model of those pieces, "
                        "or of words");
    }
    if (unit == LMS_CTC_WORDS && !setup->lexicon && !model->info.has_words) {
        return lms_fail(outcome, LMS_ERROR_NO_WORDS, "the model", "has no words to look ahead to");
    }
    if (unit == LMS_CTC_LABELS || unit == LMS_CTC_NEMO) match_labels(decoder, labels);
    /* With no token for a space, each character may be meant as a word. */
    decoder->info.has_known_words =
        unit == LMS_CTC_WORDS ||
        (unit == LMS_CTC_CHARACTERS && !model->info.characters && decoder->space == LMS_MISSING);
    choose_spelling(decoder, &survey);
    return !decoder->lacked_memory;
}
