#include "base/status.h"

int lms_version(void) { return LMS_VERSION_NUMBER; }

const char *lms_message(lms_status status) {
    switch (status) {
    case LMS_OK:
        return "no error";
    case LMS_ERROR_ARGUMENT:
        return "an argument is null or out of range";
    case LMS_ERROR_MEMORY:
        return "out of memory";
    case LMS_ERROR_FILE:
        return "the file cannot be opened or mapped";
    case LMS_ERROR_NOT_A_MODEL:
        return "not an lmstore model; `lmstore convert` makes one from another format";
    case LMS_ERROR_TRUNCATED:
        return "the model is truncated; get a fresh copy";
    case LMS_ERROR_DAMAGED:
        return "the model is damaged; get a fresh copy";
    case LMS_ERROR_VERSION:
        return "the model has a newer format version; upgrade lmstore";
    case LMS_ERROR_UNSUPPORTED:
        return "the model is damaged, or needs a newer lmstore or a higher LMS_MAX_ORDER";
    case LMS_ERROR_RECIPE:
        return "the model is made from a recipe, which this build or this call does not serve";
    case LMS_ERROR_STATE:
        return "the saved state is damaged, or is another model's";
    case LMS_ERROR_NO_WORDS:
        return "the KenLM file has only hashes of its words; `lmstore convert --vocab` restores "
               "them";
    case LMS_ERROR_TEXT_RULES:
        return "the model's rules for this text need a subword tokenizer, or the table that "
               "`lmstore convert` adds to an older file";
    }
    return "unknown status";
}

bool lms_fail_named(lms_outcome *outcome, lms_status status, lms_bytes subject, const char *cause) {
    if (outcome->status != LMS_OK) return false;
    size_t length = LMS_MIN(subject.size, sizeof outcome->problem.subject - 1);
    if (length) memcpy(outcome->problem.subject, subject.data, length);
    outcome->problem.subject[length] = '\0';
    outcome->problem.cause = cause;
    outcome->status = status;
    return false;
}

bool lms_fail(lms_outcome *outcome, lms_status status, const char *subject, const char *cause) {
    return lms_fail_named(outcome, status, lms_text(subject), cause);
}

bool lms_fail_for_memory(lms_outcome *outcome) {
    return lms_fail(outcome, LMS_ERROR_MEMORY, "the model", "needs more memory");
}

lms_status lms_conclude(const lms_outcome *outcome, lms_problem *problem) {
    if (problem && outcome->status != LMS_OK) *problem = outcome->problem;
    return outcome->status;
}
