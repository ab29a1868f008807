/* Guess how often a recogniser expects a word to start with some letters. Its tokenizer numbered
 * the commonest pieces first, so by Zipf's law their order stands in for a language model. */
#include "bias/bias.h"

/* The piece of rank r opens ZIPF_SHARE / (r + ZIPF_OFFSET) of the words. */
#define ZIPF_SHARE 0.1F
#define ZIPF_OFFSET 3.0F
/* The share of words that no piece foretells, and the probability of each of their letters. */
#define UNFORETOLD_SHARE 0.1F
#define LETTER_PROBABILITY 0.1F

enum { SCRIPTS = 10 };

/* Speech stays in one script, however few of a multilingual recogniser's pieces are in it. */
static size_t script_of(uint8_t first_byte) {
    /* Latin, Greek, Cyrillic, Armenian and Hebrew, Arabic, those of India and Thailand, more Latin
     * among others, Chinese and Japanese, Korean, and the rest. */
    static const uint8_t ends[SCRIPTS - 1] = {0xCD, 0xD0, 0xD4, 0xD8, 0xE0, 0xE1, 0xE3, 0xEA, 0xEE};
    size_t script = 0;
    while (script < SCRIPTS - 1 && first_byte >= ends[script]) script++;
    return script;
}

/* The first bytes of a letter only name its alphabet, but those of a syllable narrow it down. */
static float byte_probability(uint8_t before, uint8_t byte) {
    bool names_alphabet = (byte >= 0xC2 && byte <= 0xE1) || before == 0xE0 || before == 0xE1;
    return names_alphabet ? 1 : LETTER_PROBABILITY;
}

static bool may_open_a_word(const lms_bias *bias, lms_bytes text) {
    return !bias->has_spaces_before || *text.data == ' ' || lms_is_unspaced(lms_utf8_take(&text));
}

/* Each string's number is its rank in its script. */
static bool list_openings(lms_strings *openings, const lms_bias *bias) {
    uint32_t ranks[SCRIPTS] = {0};
    lms_buffer folded;
    lms_buffer_open(&folded, &bias->allocator);
    bool has_room = true;
    for (uint32_t piece = 0; has_room && piece < bias->piece_count; piece++) {
        lms_bytes text = lms_piece_text(bias, piece);
        if (!text.size || !may_open_a_word(bias, text)) continue;
        folded.size = 0;
        lms_write_folded(text, &folded, NULL);
        if (!folded.size) continue;
        uint32_t rank = ++ranks[script_of(*folded.data)];
        has_room = lms_strings_add(openings, &bias->allocator, lms_written(&folded), rank);
    }
    return lms_buffer_close(&folded) && has_room;
}

static void count_opening(bias_expectations *expectations, const lms_string *opening) {
    float share = ZIPF_SHARE / ((float)opening->number + ZIPF_OFFSET);
    uint32_t node = 0;
    for (uint32_t i = 0; i < opening->size; i++) {
        node = lms_byte_trie_child(&expectations->openings, node, opening->data[i]);
        expectations->shares[node].below += share;
    }
    expectations->shares[node].own += share;
}

bool lms_expectations_open(bias_expectations *expectations, const lms_bias *bias) {
    lms_strings openings;
    memset(&openings, 0, sizeof openings);
    memset(expectations, 0, sizeof *expectations);
    if (list_openings(&openings, bias) &&
        lms_byte_trie_build(&expectations->openings, &openings, &bias->allocator)) {
        uint64_t size = (uint64_t)expectations->openings.node_count * sizeof *expectations->shares;
        expectations->shares = lms_allocate_zeroed(&bias->allocator, size);
    }
    for (size_t i = 0; expectations->shares && i < openings.list.count; i++) {
        count_opening(expectations, &openings.list.items[i]);
    }
    lms_strings_close(&openings, &bias->allocator);
    return expectations->shares != NULL;
}

void lms_expectations_close(bias_expectations *expectations, const lms_bias *bias) {
    lms_byte_trie_close(&expectations->openings, &bias->allocator);
    lms_release(&bias->allocator, expectations->shares);
}

void lms_spell_on(const bias_expectations *expectations, bias_spelling *spelling, uint8_t byte) {
    if (!spelling->last_byte) {
        spelling->beyond_pieces = UNFORETOLD_SHARE;
    } else if (spelling->node != LMS_NO_NODE) {
        spelling->beyond_pieces += expectations->shares[spelling->node].own;
    }
    spelling->beyond_pieces *= byte_probability(spelling->last_byte, byte);
    spelling->node = lms_byte_trie_child(&expectations->openings, spelling->node, byte);
    spelling->last_byte = byte;
    spelling->probability = spelling->beyond_pieces;
    if (spelling->node != LMS_NO_NODE) {
        spelling->probability += expectations->shares[spelling->node].below;
    }
}
