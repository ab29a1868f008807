/* A model's text rules, applied by its table or, where that is exact, without one. */
#ifndef LMS_RULES_H
#define LMS_RULES_H

#include "model/model.h"
#include "text/prose.h"

/* Whether the model does anything to text but split it. */
LMS_INLINE bool lms_has_rules(const lms_model *model) {
    return model->rules || model->info.lowercase || model->info.normal_form != LMS_AS_WRITTEN;
}

/* Apply the rules that change characters. */
LMS_SHARED lms_status lms_model_rewrite(const lms_model *model, lms_bytes text, lms_buffer *out);

/* Apply all of them, and leave words between white space. `spans` may be null, and is filled only
 * for prose. */
LMS_SHARED lms_status lms_model_split(const lms_model *model, lms_bytes text,
                                      const char *sentence_end, lms_buffer *out, lms_buffer *spans);

/* Give a caller as much of a buffer as there is room for, and close it. */
LMS_SHARED lms_status lms_hand_over(lms_buffer *buffer, lms_status status, void *room,
                                    size_t capacity, size_t *size);

LMS_INLINE lms_bytes lms_given_text(const char *text, size_t length) {
    return (lms_bytes){(const uint8_t *)(length ? text : ""), length};
}

#endif
