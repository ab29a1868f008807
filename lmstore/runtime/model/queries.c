/* The public queries, over a model's vocabulary and scorer. */
#include "model/model.h"

uint32_t lms_word_id(const lms_model *model, const char *word, size_t length) {
    lms_bytes spelling = {(const uint8_t *)word, length};
    uint32_t found = lms_vocabulary_find(&model->vocabulary, spelling);
    return found == LMS_MISSING ? LMS_UNK : found;
}

size_t lms_word(const lms_model *model, uint32_t word, char *buffer, size_t capacity) {
    size_t length = lms_vocabulary_spell(&model->vocabulary, word, (uint8_t *)buffer, capacity);
    if (length > LMS_MAX_WORD_BYTES) length = 0;
    if (capacity) buffer[length < capacity ? length : 0] = '\0';
    return length;
}

void lms_start_fragment(const lms_model *model, lms_state *state) {
    memset(state, 0, sizeof *state);
    model->plain->methods.start_document(model->plain, state);
}

void lms_start(const lms_model *model, lms_state *state) {
    lms_start_fragment(model, state);
    model->plain->methods.start_sentence(model->plain, state);
}

float lms_advance(const lms_model *model, const lms_state *in, uint32_t word, lms_state *out) {
    const lms_scorer *scorer = model->plain;
    uint8_t matched;
    if (out != in) memcpy(out, in, scorer->state_size);
    return scorer->methods.advance(scorer, out, lms_known(scorer, word), &matched);
}

void lms_advance_ids(const lms_model *model, lms_state *state, const uint32_t *ids, size_t count,
                     float *logprobs, uint8_t *matched) {
    const lms_scorer *scorer = model->plain;
    uint32_t known[256];
    uint8_t unwanted[sizeof known / sizeof *known];
    for (size_t done = 0, size; done < count; done += size) {
        size = LMS_MIN(count - done, sizeof unwanted);
        /* The mark of a document's end is no part of this interface. */
        for (size_t i = 0; i < size; i++) known[i] = lms_known(scorer, ids[done + i]);
        scorer->methods.run(scorer, state, known, size, logprobs + done,
                            matched ? matched + done : unwanted);
    }
}

int lms_state_equal(const lms_model *model, const lms_state *a, const lms_state *b) {
    return model->plain->states->equal(a, b, model->plain->state_size);
}

uint64_t lms_state_hash(const lms_model *model, const lms_state *state) {
    return model->plain->states->hash(state, model->plain->state_size);
}

lms_status lms_logprobs(const lms_model *model, const lms_state *state, float *logprobs) {
    if (!model || !state || !logprobs) return LMS_ERROR_ARGUMENT;
    return model->plain->methods.fill(model->plain, state, logprobs);
}

lms_status lms_logprobs_of(const lms_model *model, const lms_state *state, const uint32_t *ids,
                           size_t count, float *logprobs) {
    if (!model || !state || (count && (!ids || !logprobs))) return LMS_ERROR_ARGUMENT;
    return lms_fill_some(model->plain, state, (lms_candidates){ids, count, {NULL, 0}}, logprobs);
}
