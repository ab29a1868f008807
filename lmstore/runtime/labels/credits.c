/* A recogniser has learnt how common its labels are, and a model charges each of them again. Left
 * so, the search would rather drop a label, above all a Chinese character, than pay twice. */
#include "labels/labels.h"

#define LETTER_CREDIT 0.4F
#define MARK_CREDIT 3.0F
#define SYLLABLE_CREDIT 3.0F
#define HAN_CREDIT 7.5F

static float credit_of(const lms_ctc *decoder, const ctc_label *label, uint32_t character) {
    if (character == ' ') return 0;
    if (lms_is_punctuation(character) && character != '\'') {
        /* A mark that passes through the model is charged nothing. */
        uint8_t bytes[4];
        lms_bytes mark = {bytes, lms_utf8_put(character, bytes)};
        bool is_token = label->token > LMS_EOS && label->token != LMS_MISSING;
        bool is_scored =
            is_token || lms_vocabulary_find(&decoder->model->vocabulary, mark) != LMS_MISSING;
        return is_scored && !decoder->readings ? MARK_CREDIT : 0;
    }
    bool is_kana = character >= 0x3040 && character <= 0x30FF;
    if (is_kana || (character >= 0xAC00 && character <= 0xD7A3)) return SYLLABLE_CREDIT;
    return character >= 0x3400 && lms_is_unspaced(character) ? HAN_CREDIT : LETTER_CREDIT;
}

void lms_credit_labels(lms_ctc *decoder) {
    for (ctc_label *label = decoder->labels; label < decoder->labels + decoder->label_count;
         label++) {
        for (lms_bytes rest = label->text; rest.size;) {
            label->credit += credit_of(decoder, label, lms_utf8_take(&rest));
        }
        /* The name of a phoneme is not so many letters. */
        if (decoder->readings)
            label->credit = label->is_gap ? 0 : LMS_MIN(label->credit, LETTER_CREDIT);
    }
}
