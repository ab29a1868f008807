/* Walk a marisa trie. Children have higher numbers than their parents, and each step checks that,
 * so no damage can make a walk go round. */
#include "words/marisa.h"

#define NO_LINK 0xFFFFFFFFU

/* The edge into a node. */
typedef struct marisa_edge {
    uint32_t parent, child;
    uint32_t link; /* NO_LINK if the label is the one byte */
    uint8_t byte;
} marisa_edge;

/* Takes a label's bytes in turn: it compares them with `text`, or if there is none, writes them. */
typedef struct label_reader {
    const uint8_t *text;
    uint8_t *buffer;
    size_t size; /* of the text or the buffer */
    size_t done;
} label_reader;

LMS_HOT bool accept_byte(label_reader *reader, uint8_t byte) {
    if (reader->text) {
        if (reader->done == reader->size || reader->text[reader->done] != byte) return false;
    } else if (reader->done < reader->size) {
        reader->buffer[reader->done] = byte;
    } else if (reader->done >= LMS_MAX_WORD_BYTES) {
        return false;
    }
    reader->done++;
    return true;
}

LMS_HOT marisa_edge cached_edge(const lms_louds *tree, uint32_t hash) {
    const uint8_t *entry = tree->cache.data + (size_t)(hash & tree->cache_mask) * 12;
    uint32_t link = lms_load32(entry + 8);
    marisa_edge edge = {lms_load32(entry), lms_load32(entry + 4), link, (uint8_t)link};
    if (link >> 8 == NO_LINK >> 8) edge.link = NO_LINK;
    return edge;
}

/* marisa leaves no spare bytes after its fields, so the last ones are read a byte at a time. */
static uint32_t link_high(const lms_louds *tree, uint32_t number) {
    uint64_t bit = (uint64_t)number * tree->link_high_bits;
    uint64_t first = bit >> 3;
    uint32_t field = 0;
    if (lms_fits(first, 4, tree->link_highs.size)) {
        field = lms_load32(tree->link_highs.data + (size_t)first);
    } else {
        for (unsigned i = 0; first + i < tree->link_highs.size; i++) {
            field |= (uint32_t)tree->link_highs.data[(size_t)first + i] << 8 * i;
        }
    }
    return field >> (bit & 7) & (uint32_t)lms_low_mask(tree->link_high_bits);
}

/* Fill in the label of the edge's child. */
LMS_HOT bool find_label(const lms_louds *tree, marisa_edge *edge) {
    if (edge->child >= tree->labels.size) return false;
    edge->byte = tree->labels.data[edge->child];
    edge->link = NO_LINK;
    if (lms_bit_at(&tree->is_link, edge->child)) {
        edge->link = edge->byte | link_high(tree, lms_rank(&tree->is_link, edge->child)) << 8;
    }
    return true;
}

LMS_HOT uint32_t parent_of(const lms_louds *tree, uint32_t node) {
    return node <= tree->root_children ? 0 : lms_select(&tree->shape, true, node) - node - 1;
}

static bool read_tail(const lms_marisa *trie, uint32_t place, label_reader *reader) {
    for (; place < trie->tail.size; place++) {
        if (!accept_byte(reader, trie->tail.data[place])) return false;
        bool is_last = trie->tail_ends.size
                           ? lms_bit_at(&trie->tail_ends, place)
                           : place + 1 == trie->tail.size || !trie->tail.data[place + 1];
        if (is_last) return true;
    }
    return false;
}

/* Read the label of an edge of tree `level`. In the next tree, it runs from a node to the root.
 * NOLINTNEXTLINE(misc-no-recursion): it goes no deeper than there are trees. */
static bool read_label(const lms_marisa *trie, unsigned level, const marisa_edge *edge,
                       label_reader *reader) {
    if (edge->link == NO_LINK) return accept_byte(reader, edge->byte);
    if (level + 1 == trie->tree_count) return read_tail(trie, edge->link, reader);
    const lms_louds *tree = &trie->trees[level + 1];
    uint32_t node = edge->link;
    do {
        marisa_edge inner = cached_edge(tree, node);
        bool is_cached = inner.child == node;
        inner.child = node;
        if (!is_cached && !find_label(tree, &inner)) return false;
        if (!read_label(trie, level + 1, &inner, reader)) return false;
        node = is_cached ? inner.parent : parent_of(tree, node);
        if (node >= inner.child) return false;
    } while (node);
    return true;
}

/* Follow the edge if the text agrees with its label. `reader` shows how far they agreed. */
LMS_HOT lms_descent follow_edge(const lms_marisa *trie, const marisa_edge *edge, uint32_t *node,
                                lms_bytes *text, label_reader *reader) {
    bool is_whole = read_label(trie, 0, edge, reader);
    if (edge->child <= *node || (!is_whole && reader->done < text->size)) return LMS_NO_CHILD;
    *node = edge->child;
    *text = (lms_bytes){text->data + reader->done, text->size - reader->done};
    return is_whole ? LMS_AT_CHILD : LMS_INSIDE_LABEL;
}

lms_descent lms_marisa_descend(const lms_marisa *trie, uint32_t *node, lms_bytes *text) {
    const lms_louds *tree = &trie->trees[0];
    label_reader reader = {text->data, NULL, text->size, 0};
    if (!text->size) return LMS_NO_CHILD;
    marisa_edge edge = cached_edge(tree, *node ^ (*node << 5) ^ text->data[0]);
    if (edge.parent == *node) return follow_edge(trie, &edge, node, text, &reader);
    /* A node's children are the ones that follow its zero, and start with different bytes. */
    uint32_t place = lms_select(&tree->shape, false, *node) + 1;
    for (unsigned tried = 0; tried < 256 && lms_bit_at(&tree->shape, place); tried++, place++) {
        edge.child = place - *node - 1;
        if (!find_label(tree, &edge)) break;
        if (edge.link == NO_LINK && edge.byte != text->data[0]) continue;
        lms_descent descent = follow_edge(trie, &edge, node, text, &reader);
        if (reader.done) return descent;
    }
    return LMS_NO_CHILD;
}

bool lms_marisa_key_at(const lms_marisa *trie, uint32_t node, uint32_t *key) {
    if (!lms_bit_at(&trie->trees[0].is_key, node)) return false;
    *key = lms_rank(&trie->trees[0].is_key, node);
    return *key < trie->key_count;
}

bool lms_marisa_find(const lms_marisa *trie, lms_bytes word, uint32_t *key) {
    uint32_t node = 0;
    while (word.size) {
        if (lms_marisa_descend(trie, &node, &word) != LMS_AT_CHILD) return false;
    }
    return lms_marisa_key_at(trie, node, key);
}

lms_range lms_marisa_subtree(const lms_marisa *trie, lms_bytes prefix) {
    uint32_t node = 0;
    while (prefix.size) {
        if (lms_marisa_descend(trie, &node, &prefix) == LMS_NO_CHILD) return (lms_range){0, 0};
    }
    return (lms_range){node, node + 1};
}

lms_range lms_marisa_keys(const lms_marisa *trie, lms_range nodes) {
    uint32_t begin = lms_rank(&trie->trees[0].is_key, nodes.begin);
    uint32_t end = lms_rank(&trie->trees[0].is_key, nodes.end);
    return begin <= end && end <= trie->key_count ? (lms_range){begin, end} : (lms_range){0, 0};
}

lms_range lms_marisa_children(const lms_marisa *trie, lms_range nodes) {
    const lms_louds *tree = &trie->trees[0];
    uint32_t begin = lms_select(&tree->shape, false, nodes.begin) - nodes.begin;
    uint32_t end = lms_select(&tree->shape, false, nodes.end) - nodes.end;
    bool is_below = nodes.end <= begin && begin <= end && end <= tree->labels.size;
    return is_below ? (lms_range){begin, end} : (lms_range){0, 0};
}

static void reverse_bytes(uint8_t *buffer, size_t begin, size_t end) {
    for (; begin + 1 < end; begin++, end--) {
        uint8_t byte = buffer[begin];
        buffer[begin] = buffer[end - 1];
        buffer[end - 1] = byte;
    }
}

size_t lms_marisa_spell(const lms_marisa *trie, uint32_t key, uint8_t *buffer, size_t capacity) {
    const lms_louds *tree = &trie->trees[0];
    label_reader reader = {NULL, buffer, LMS_MIN(capacity, (size_t)LMS_MAX_WORD_BYTES), 0};
    marisa_edge edge = {0, lms_select(&tree->is_key, true, key), NO_LINK, 0};
    /* The labels come last first, so each is turned round, and then the whole. */
    for (; edge.child; edge.child = edge.parent) {
        size_t start = reader.done;
        if (!find_label(tree, &edge) || !read_label(trie, 0, &edge, &reader)) return 0;
        if (reader.done <= reader.size) reverse_bytes(buffer, start, reader.done);
        edge.parent = parent_of(tree, edge.child);
        if (edge.parent >= edge.child) return 0;
    }
    if (reader.done <= reader.size) reverse_bytes(buffer, 0, reader.done);
    return reader.done;
}
