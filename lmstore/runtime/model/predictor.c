/* The public calls that serve every kind of model. */
#include "model/predictor.h"

#include "base/allocation.h"
#include "base/crc32.h"
#include "scoring/saved.h"

/* Its state is all zeros, and lies after it in the same memory. */
static lms_predictor *blank_predictor(const lms_model *model) {
    size_t start = (sizeof(lms_predictor) + 7) / 8 * 8;
    lms_predictor *made = lms_allocate_zeroed(&model->allocator, start + model->scorer->state_size);
    if (made) *made = (lms_predictor){model, (uint8_t *)made + start};
    return made;
}

lms_status lms_predictor_open(const lms_model *model, lms_predictor **predictor) {
    if (predictor) *predictor = NULL;
    if (!model || !predictor) return LMS_ERROR_ARGUMENT;
    *predictor = blank_predictor(model);
    if (!*predictor) return LMS_ERROR_MEMORY;
    lms_predictor_reset(*predictor, LMS_ADD_BOS);
    return LMS_OK;
}

void lms_predictor_close(lms_predictor *predictor) {
    if (!predictor) return;
    predictor->model->scorer->states->release(predictor->state);
    lms_release(&predictor->model->allocator, predictor);
}

void lms_predictor_reset(lms_predictor *predictor, unsigned flags) {
    const lms_scorer *scorer = predictor->model->scorer;
    scorer->methods.start_document(scorer, predictor->state);
    if (flags & LMS_ADD_BOS) scorer->methods.start_sentence(scorer, predictor->state);
}

lms_status lms_predictor_status(const lms_predictor *predictor) {
    if (!predictor) return LMS_ERROR_ARGUMENT;
    return lms_has_failed(predictor->model->scorer, predictor->state) ? LMS_ERROR_MEMORY : LMS_OK;
}

lms_status lms_predictor_take(lms_predictor *predictor, const void *state) {
    const lms_scorer *scorer = predictor->model->scorer;
    if (state != predictor->state) {
        scorer->states->release(predictor->state);
        scorer->states->copy(predictor->state, state, scorer->state_size);
    }
    return lms_predictor_status(predictor);
}

lms_status lms_predictor_copy(const lms_predictor *from, lms_predictor *to) {
    if (!from || !to || from->model != to->model) return LMS_ERROR_ARGUMENT;
    lms_predictor_take(to, from->state);
    return LMS_OK;
}

lms_status lms_predictor_fork(const lms_predictor *predictor, lms_predictor **fork) {
    if (fork) *fork = NULL;
    if (!predictor || !fork) return LMS_ERROR_ARGUMENT;
    *fork = blank_predictor(predictor->model);
    return *fork ? lms_predictor_copy(predictor, *fork) : LMS_ERROR_MEMORY;
}

float lms_feed(lms_predictor *predictor, uint32_t word) {
    const lms_scorer *scorer = predictor->model->scorer;
    float logprob = 0;
    uint8_t matched;
    if (word != LMS_BOS) {
        logprob =
            scorer->methods.advance(scorer, predictor->state, lms_known(scorer, word), &matched);
    }
    if (word == LMS_BOS || word == LMS_EOS)
        scorer->methods.start_sentence(scorer, predictor->state);
    return lms_has_failed(scorer, predictor->state) ? NAN : logprob;
}

float lms_peek(const lms_predictor *predictor, uint32_t word) {
    const lms_scorer *scorer = predictor->model->scorer;
    if (lms_has_failed(scorer, predictor->state)) return NAN;
    return word == LMS_BOS
               ? 0
               : scorer->methods.peek(scorer, predictor->state, lms_known(scorer, word));
}

int lms_predictor_equal(const lms_predictor *a, const lms_predictor *b) {
    const lms_scorer *scorer = a->model->scorer;
    return a->model == b->model && scorer->states->equal(a->state, b->state, scorer->state_size);
}

uint64_t lms_predictor_hash(const lms_predictor *predictor) {
    const lms_scorer *scorer = predictor->model->scorer;
    return scorer->states->hash(predictor->state, scorer->state_size);
}

lms_status lms_predictor_logprobs(const lms_predictor *predictor, const uint32_t *ids, size_t count,
                                  float *logprobs) {
    lms_status status = lms_predictor_status(predictor);
    if (status != LMS_OK || !count) return status;
    const lms_scorer *scorer = predictor->model->scorer;
    if (!logprobs || (!ids && count != scorer->vocabulary_size)) return LMS_ERROR_ARGUMENT;
    if (!ids) return scorer->methods.fill(scorer, predictor->state, logprobs);
    return lms_fill_some(scorer, predictor->state, (lms_candidates){ids, count, {NULL, 0}},
                         logprobs);
}

lms_status lms_predictor_top(const lms_predictor *predictor, const char *prefix,
                             size_t prefix_length, lms_ranked *best, size_t capacity,
                             size_t *found) {
    lms_status status = lms_predictor_status(predictor);
    if (found) *found = 0;
    if (status != LMS_OK) return status;
    return lms_rank_with(predictor->model, predictor->model->scorer, predictor->state,
                         (lms_bytes){(const uint8_t *)prefix, prefix_length}, best, capacity,
                         found);
}

/* A CRC-32 and an Adler-32 of some stretches of bytes, end to end. */
static uint64_t checksums_of(const lms_bytes *stretches, size_t count) {
    enum { ADLER_MODULUS = 65521 };
    uint32_t crc = 0;
    uint32_t sum = 1;
    uint32_t sum_of_sums = 0;
    for (; count--; stretches++) {
        crc = lms_crc32(crc, *stretches);
        for (size_t i = 0; i < stretches->size; i++) {
            sum = (sum + stretches->data[i]) % ADLER_MODULUS;
            sum_of_sums = (sum_of_sums + sum) % ADLER_MODULUS;
        }
    }
    return (uint64_t)crc << 32 | sum_of_sums << 16 | sum;
}

static uint64_t fingerprint_of(const lms_model *model) {
#ifndef LMS_NO_KENLM
    if (model->kenlm) {
        /* The file has no checksum, so samples of its values tell models apart. */
        enum { SAMPLE_BYTES = 4096 };
        const uint8_t *file = model->store.file.bytes.data;
        size_t end = model->kenlm->end;
        size_t unigrams = LMS_MIN((size_t)(model->kenlm->levels[0].records - file), end);
        size_t size = LMS_MIN(end, SAMPLE_BYTES);
        lms_bytes samples[] = {{file, size},
                               {file + unigrams, LMS_MIN(end - unigrams, size)},
                               {file + end - size, size}};
        return checksums_of(samples, sizeof samples / sizeof *samples);
    }
#endif
    return checksums_of(&model->store.manifest, 1);
}

lms_status lms_predictor_save(const lms_predictor *predictor, void *buffer, size_t capacity,
                              size_t *size) {
    lms_status status =
        size && (buffer || !capacity) ? lms_predictor_status(predictor) : LMS_ERROR_ARGUMENT;
    if (status != LMS_OK) return status;
    const lms_scorer *scorer = predictor->model->scorer;
    lms_state_shape shape = {fingerprint_of(predictor->model), scorer->state_size,
                             scorer->states->remembers};
    *size = lms_state_save(predictor->state, &shape, buffer, capacity);
    return LMS_OK;
}

lms_status lms_predictor_restore(lms_predictor *predictor, const void *bytes, size_t size) {
    if (!predictor || (size && !bytes)) return LMS_ERROR_ARGUMENT;
    const lms_model *model = predictor->model;
    lms_bytes saved = {bytes, size};
    lms_state_shape shape;
    if (!lms_saved_shape(saved, &shape) || shape.owner != fingerprint_of(model) ||
        shape.size != model->scorer->state_size ||
        shape.remembers != model->scorer->states->remembers) {
        return LMS_ERROR_STATE;
    }
    lms_predictor *loaded = blank_predictor(model);
    lms_status status = LMS_ERROR_MEMORY;
    if (loaded && lms_state_load(saved, loaded->state, &model->allocator)) {
        status = lms_adopt(model->scorer, loaded->state, shape.remembers);
    }
    if (status == LMS_OK) lms_predictor_copy(loaded, predictor);
    lms_predictor_close(loaded);
    return status;
}
