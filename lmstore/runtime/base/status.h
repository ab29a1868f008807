/* The outcome of a job of many steps, such as opening a file. */
#ifndef LMS_STATUS_H
#define LMS_STATUS_H

#include "base/bits.h"

/* It keeps the first failure, so that steps can follow each other with one check at the end. */
typedef struct lms_outcome {
    lms_status status;
    lms_problem problem;
} lms_outcome;

/* Record a failure, unless there is one already. Returns false, for the caller to pass on. */
LMS_SHARED bool lms_fail(lms_outcome *outcome, lms_status status, const char *subject,
                         const char *cause);
LMS_SHARED bool lms_fail_named(lms_outcome *outcome, lms_status status, lms_bytes subject,
                               const char *cause);
LMS_SHARED bool lms_fail_for_memory(lms_outcome *outcome);

/* The status, with the details of a failure in `problem` unless that is null. */
LMS_SHARED lms_status lms_conclude(const lms_outcome *outcome, lms_problem *problem);

LMS_INLINE lms_bytes lms_text(const char *text) {
    lms_bytes bytes = {(const uint8_t *)text, strlen(text)};
    return bytes;
}

LMS_INLINE bool lms_same(lms_bytes a, lms_bytes b) {
    return a.size == b.size && (!a.size || !memcmp(a.data, b.data, a.size));
}

#endif
