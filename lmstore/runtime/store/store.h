/* A store: one LMDB file with a manifest and named arrays. See formats/store.md. */
#ifndef LMS_STORE_H
#define LMS_STORE_H

#include "store/btree.h"
#include "store/file.h"
#include "store/manifest.h"

typedef enum lms_whereabouts {
    LMS_IN_FILE,
    LMS_IN_PIECES, /* split, and not yet needed whole */
    LMS_JOINED,    /* split, and mapped end to end */
    LMS_COPIED     /* split, and copied into memory of our own */
} lms_whereabouts;

typedef struct lms_stored_array {
    lms_bytes name;
    lms_bytes bytes;
    lms_whereabouts whereabouts;
    uint32_t pieces, padding, checksum;
} lms_stored_array;

typedef struct lms_store {
    lms_file file;
    lms_allocator allocator;
    lms_btree tree;
    lms_bytes manifest;
    uint64_t version;
    lms_stored_array *arrays;
    size_t array_count;
    size_t copied_bytes;
} lms_store;

/* The store takes the file over. Close it whether or not this succeeds. */
LMS_SHARED bool lms_store_open(lms_store *store, lms_file file, const lms_allocator *allocator,
                               lms_outcome *outcome);
/* Take over a file of another format, only to give advice on it and to close it. */
LMS_SHARED void lms_store_hold(lms_store *store, lms_file file, const lms_allocator *allocator);
LMS_SHARED void lms_store_close(lms_store *store);

/* An array's bytes. It may have to copy them, so only one thread may be asking. */
LMS_SHARED bool lms_store_find(void *store, lms_bytes name, lms_bytes *array, lms_outcome *outcome);

LMS_SHARED void lms_store_advise(const lms_store *store, lms_advice advice);
LMS_SHARED bool lms_store_check(const lms_store *store, lms_outcome *outcome);

#endif
