#include "store/btree.h"

#define LMDB_MAGIC 0xBEEFC0DEU

enum {
    HEADER_MAGIC = 16,
    HEADER_VERSION = 20,
    HEADER_PAGE_SIZE = 40,
    HEADER_ROOT = 128,
    HEADER_LAST_PAGE = 136,
    HEADER_TRANSACTION = 144,
    HEADER_BYTES = 152,
    PAGE_FLAGS = 10,
    PAGE_LIST_END = 12,
    PAGE_HEADER_BYTES = 16,
    NODE_HEADER_BYTES = 8,
    PAGE_IS_BRANCH = 1,
    PAGE_IS_LEAF = 2,
    VALUE_IS_LARGE = 1,
    DEEPEST_TREE = 32
};

typedef struct btree_node {
    uint32_t number; /* a value's length, or the low bits of a child's page */
    uint32_t flags;
    lms_bytes key;
} btree_node;

static bool fail_as_truncated(lms_outcome *outcome) {
    return lms_fail(outcome, LMS_ERROR_TRUNCATED, "the file", "is truncated");
}

bool lms_btree_open(lms_btree *tree, lms_bytes file, lms_outcome *outcome) {
    const uint8_t *header = file.data;
    if (file.size < HEADER_VERSION + 4 || lms_load32(header + HEADER_MAGIC) != LMDB_MAGIC ||
        lms_load32(header + HEADER_VERSION) != 1) {
        return lms_fail(outcome, LMS_ERROR_NOT_A_MODEL, "the file", "is of another format");
    }
    if (file.size < HEADER_BYTES) return fail_as_truncated(outcome);
    uint32_t page_size = lms_load32(header + HEADER_PAGE_SIZE);
    if (page_size < 512 || page_size > 65536 || (page_size & (page_size - 1))) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "its header", "is damaged");
    }
    if (file.size / page_size < 2) return fail_as_truncated(outcome);
    const uint8_t *second = header + page_size;
    if (lms_load64(second + HEADER_TRANSACTION) > lms_load64(header + HEADER_TRANSACTION)) {
        header = second;
    }
    if (lms_load64(header + HEADER_LAST_PAGE) >= file.size / page_size) {
        return fail_as_truncated(outcome);
    }
    *tree = (lms_btree){file, page_size, lms_load64(header + HEADER_ROOT)};
    return true;
}

static const uint8_t *page_at(const lms_btree *tree, uint64_t number) {
    if (number >= tree->file.size / tree->page_size) return NULL;
    return tree->file.data + (size_t)number * tree->page_size;
}

static bool read_node(const lms_btree *tree, const uint8_t *page, size_t place, btree_node *node) {
    uint32_t offset = lms_load16(page + PAGE_HEADER_BYTES + 2 * place);
    if (!lms_fits(offset, NODE_HEADER_BYTES, tree->page_size)) return false;
    const uint8_t *start = page + offset;
    node->number = lms_load32(start);
    node->flags = lms_load16(start + 4);
    node->key = (lms_bytes){start + NODE_HEADER_BYTES, lms_load16(start + 6)};
    return lms_fits(offset + NODE_HEADER_BYTES, node->key.size, tree->page_size);
}

static bool comes_after(lms_bytes a, lms_bytes b) {
    int order = memcmp(a.data, b.data, LMS_MIN(a.size, b.size));
    return order ? order > 0 : a.size > b.size;
}

/* The page's last node whose key is not after `key`, or else its first. */
static bool search_page(const lms_btree *tree, const uint8_t *page, lms_bytes key,
                        btree_node *node) {
    uint32_t end = lms_load16(page + PAGE_LIST_END);
    if (end < PAGE_HEADER_BYTES + 2 || end > tree->page_size) return false;
    size_t low = 0;
    size_t high = (end - PAGE_HEADER_BYTES) / 2;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        if (!read_node(tree, page, middle, node)) return false;
        *(comes_after(node->key, key) ? &high : &low) = middle;
    }
    return read_node(tree, page, low, node);
}

static bool read_value(const lms_btree *tree, const btree_node *node, lms_bytes *value) {
    size_t offset = (size_t)(node->key.data - tree->file.data) + node->key.size;
    if (node->flags & VALUE_IS_LARGE) {
        if (!lms_fits(offset, 8, tree->file.size)) return false;
        const uint8_t *page = page_at(tree, lms_load64(tree->file.data + offset));
        if (!page) return false;
        offset = (size_t)(page - tree->file.data) + PAGE_HEADER_BYTES;
    }
    *value = (lms_bytes){tree->file.data + offset, node->number};
    return lms_fits(offset, node->number, tree->file.size);
}

bool lms_btree_find(const lms_btree *tree, lms_bytes key, lms_bytes *value) {
    uint64_t number = tree->root;
    for (int depth = 0; depth < DEEPEST_TREE; depth++) {
        const uint8_t *page = page_at(tree, number);
        btree_node node;
        if (!page || lms_load64(page) != number || !search_page(tree, page, key, &node)) break;
        uint32_t kind = lms_load16(page + PAGE_FLAGS);
        if (!(kind & PAGE_IS_BRANCH)) {
            return kind & PAGE_IS_LEAF && lms_same(node.key, key) && read_value(tree, &node, value);
        }
        number = node.number | (uint64_t)node.flags << 32;
    }
    return false;
}
