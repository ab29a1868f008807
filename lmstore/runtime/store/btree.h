/* Find values in an LMDB 0.9 file, checking every step. See formats/store.md. */
#ifndef LMS_BTREE_H
#define LMS_BTREE_H

#include "base/status.h"

typedef struct lms_btree {
    lms_bytes file;
    uint32_t page_size;
    uint64_t root;
} lms_btree;

LMS_SHARED bool lms_btree_open(lms_btree *tree, lms_bytes file, lms_outcome *outcome);

/* False if the key is not there, or if the way to it is damaged. */
LMS_SHARED bool lms_btree_find(const lms_btree *tree, lms_bytes key, lms_bytes *value);

#endif
