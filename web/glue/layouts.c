/* The places at which src/ reads and writes the runtime's structs. If one moves, the build fails.
 */
#include "lmstore.h"

#define AT(type, field, offset) _Static_assert(offsetof(type, field) == (offset), #field " moved")
#define SIZE(type, bytes) _Static_assert(sizeof(type) == (bytes), #type " changed its size")

/* heap.js, engine.js and model.js */
SIZE(lms_state, 304);
SIZE(lms_problem, 100);
AT(lms_problem, cause, 96);
AT(lms_info, order, 0);
AT(lms_info, vocabulary_size, 4);
AT(lms_info, characters, 8);
AT(lms_info, lowercase, 12);
AT(lms_info, normal_form, 16);
AT(lms_info, tokenizer, 28);
SIZE(lms_ranked, 8);
AT(lms_ranked, word, 4);

/* bias/state.js */
SIZE(lms_bias_state, 96);

/* ctc/tables.js */
SIZE(lms_ctc_setup, 20);
AT(lms_ctc_setup, spellings, 0);
AT(lms_ctc_setup, lexicon, 4);
AT(lms_ctc_setup, lexicon_size, 8);
AT(lms_ctc_setup, has_unit, 12);
AT(lms_ctc_setup, unit, 16);
AT(lms_ctc_info, unit, 0);
AT(lms_ctc_info, is_unspaced, 4);
AT(lms_ctc_info, has_known_words, 8);
AT(lms_ctc_info, doubt, 20);
AT(lms_ctc_info, lexicon_words, 24);
AT(lms_ctc_info, lines_left_out, 28);
AT(lms_ctc_info, first_line_left_out, 32);

/* ctc/doubts.js */
SIZE(lms_ctc_tally, 48);

/* ctc/settings.js */
AT(lms_ctc_options, beam_width, 0);
AT(lms_ctc_options, nbest, 4);
AT(lms_ctc_options, known_only, 8);
AT(lms_ctc_options, threshold, 12);
AT(lms_ctc_options, weight, 16);
AT(lms_ctc_options, word_bonus, 20);
AT(lms_ctc_options, unknown_bonus, 24);
AT(lms_ctc_options, blank_penalty, 28);
AT(lms_ctc_options, hotword_weight, 32);
AT(lms_ctc_options, calibration, 36);
AT(lms_ctc_options, adapt, 52);
AT(lms_ctc_options, widen, 56);
_Static_assert(sizeof(lms_ctc_options) <= 256, "lms_ctc_options outgrew its room");

/* ctc/transcript.js */
SIZE(lms_transcript, 24);
AT(lms_transcript, word_count, 4);
AT(lms_transcript, score, 8);
AT(lms_transcript, logprob, 16);
SIZE(lms_ctc_word, 32);
AT(lms_ctc_word, begin, 8);
AT(lms_ctc_word, end, 16);
AT(lms_ctc_word, confidence, 24);
AT(lms_ctc_word, is_joined, 28);
