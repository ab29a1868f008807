/* Calls whose structs or private fields JavaScript should not have to know. */
#include "ctc_stream.h"
#include "exported.h"

EXPORTED lms_status web_open(const void *bytes, size_t size, lms_model **model,
                             lms_problem *problem) {
    lms_options options = {0};
    options.problem = problem;
    return lms_open_memory_with(bytes, size, &options, model);
}

/* The part of lms_verify that finds damage at the speed of a checksum. */
EXPORTED lms_status web_check_sums(const lms_model *model, lms_problem *problem) {
    lms_outcome outcome = {0};
    lms_store_check(&model->store, &outcome);
    return lms_conclude(&outcome, problem);
}

EXPORTED int web_ctc_is_unspaced(const lms_ctc *decoder) { return decoder->is_unspaced; }
