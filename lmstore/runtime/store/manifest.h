/* Typed values out of a manifest, and the arrays that it names. See formats/store.md.
 *
 * A value that is missing or unknown is recorded in the outcome, and a harmless one is returned. */
#ifndef LMS_MANIFEST_H
#define LMS_MANIFEST_H

#include "store/msgpack.h"
#include "base/status.h"

/* Where a model's arrays are kept: in a store, or in the memory of the program that builds it. */
typedef struct lms_arrays {
    bool (*find)(void *context, lms_bytes name, lms_bytes *array, lms_outcome *outcome);
    void *context;
} lms_arrays;

/* What every part of a model needs in order to open. */
typedef struct lms_loader {
    lms_arrays arrays;
    lms_allocator allocator;
    lms_outcome *outcome;
} lms_loader;

/* A name or a key, put together from parts. LMDB's keys are no longer than this. */
typedef struct lms_name {
    size_t size;
    uint8_t data[512];
} lms_name;

LMS_SHARED lms_packed lms_manifest_value(lms_outcome *outcome, lms_packed map, const char *key,
                                         lms_packed_type type);
LMS_SHARED uint64_t lms_manifest_whole(lms_outcome *outcome, lms_packed map, const char *key,
                                       uint64_t low, uint64_t high);

/* The place of the key's value among `choices`, which end with null. The empty string is nil. */
LMS_SHARED unsigned lms_manifest_choice(lms_outcome *outcome, lms_packed map, const char *key,
                                        const char *const *choices);
LMS_SHARED bool lms_manifest_refuse(lms_outcome *outcome, const char *key);

/* The array of this name, which must have at least `least_size` bytes. */
LMS_SHARED lms_bytes lms_load_array(const lms_loader *loader, lms_bytes name, uint64_t least_size);

LMS_SHARED void lms_name_append(lms_name *name, lms_bytes part);
LMS_SHARED void lms_name_append_number(lms_name *name, uint32_t number, unsigned least_digits);

#endif
