/* Find the parts of a marisa trie in its bytes. */
#include "words/marisa.h"

enum { MARISA_CACHE_ENTRY_BYTES = 12 };

typedef struct marisa_input {
    lms_bytes rest;
    bool is_whole;
} marisa_input;

static lms_bytes marisa_take(marisa_input *input, uint64_t size) {
    lms_bytes taken = {input->rest.data, 0};
    input->is_whole = input->is_whole && size <= input->rest.size;
    if (input->is_whole) {
        taken.size = (size_t)size;
        input->rest = (lms_bytes){taken.data + taken.size, input->rest.size - taken.size};
    }
    return taken;
}

static uint32_t marisa_number(marisa_input *input) {
    lms_bytes taken = marisa_take(input, 4);
    return taken.size ? lms_load32(taken.data) : 0;
}

/* Its size in 64 bits, its bytes, and padding to a multiple of 8. */
static lms_bytes marisa_vector(marisa_input *input) {
    uint64_t size = marisa_number(input);
    size |= (uint64_t)marisa_number(input) << 32;
    lms_bytes vector = marisa_take(input, size);
    marisa_take(input, (8 - size % 8) % 8);
    return vector;
}

static void marisa_bit_vector(marisa_input *input, lms_bit_vector *vector) {
    lms_bytes words = marisa_vector(input);
    vector->size = marisa_number(input);
    vector->ones = marisa_number(input);
    lms_bytes ranks = marisa_vector(input);
    vector->hints[0] = marisa_vector(input);
    vector->hints[1] = marisa_vector(input);
    vector->words = words.data;
    vector->ranks = ranks.data;
    if (vector->size > (uint64_t)(words.size / 8) * 64 || vector->ones > vector->size) {
        input->is_whole = false;
    }
    /* A vector that is only ever indexed is saved with no ranks. */
    if (vector->size > (uint64_t)(ranks.size / LMS_RANK_ENTRY_BYTES) * LMS_RANK_BLOCK_BITS) {
        vector->ranks = NULL;
    }
}

static bool can_rank(const lms_bit_vector *vector) { return vector->ranks || !vector->size; }

static void marisa_tree(marisa_input *input, lms_marisa *trie, lms_louds *tree) {
    marisa_bit_vector(input, &tree->shape);
    marisa_bit_vector(input, &tree->is_key);
    marisa_bit_vector(input, &tree->is_link);
    tree->labels = marisa_vector(input);
    tree->link_highs = marisa_vector(input);
    tree->link_high_bits = marisa_number(input);
    /* The mask and the length, which the width and the bytes imply. */
    marisa_take(input, 12);
    trie->tail = marisa_vector(input);
    marisa_bit_vector(input, &trie->tail_ends);
    input->is_whole = input->is_whole && tree->link_high_bits <= 24 && can_rank(&tree->shape) &&
                      can_rank(&tree->is_key) && can_rank(&tree->is_link);
}

static void marisa_tree_end(marisa_input *input, lms_louds *tree) {
    tree->cache = marisa_vector(input);
    size_t entries = tree->cache.size / MARISA_CACHE_ENTRY_BYTES;
    tree->cache_mask = (uint32_t)entries - 1;
    tree->root_children = marisa_number(input);
    /* The settings that it was built with. */
    marisa_number(input);
    input->is_whole = input->is_whole && entries && entries <= UINT32_MAX / 2;
}

bool lms_marisa_open(lms_marisa *trie, lms_bytes bytes) {
    static const char signature[16] = "We love Marisa.";
    marisa_input input = {bytes, true};
    lms_bytes found = marisa_take(&input, sizeof signature);
    if (!found.size || memcmp(found.data, signature, sizeof signature) != 0) return false;
    /* Each tree is saved inside the one that links to it. */
    trie->tree_count = 0;
    do {
        if (trie->tree_count == LMS_MOST_NESTED_TRIES) return false;
        marisa_tree(&input, trie, &trie->trees[trie->tree_count++]);
    } while (input.is_whole && trie->trees[trie->tree_count - 1].is_link.ones && !trie->tail.size);
    for (unsigned i = trie->tree_count; i--;) marisa_tree_end(&input, &trie->trees[i]);
    trie->key_count = trie->trees[0].is_key.ones;
    return input.is_whole;
}
