/* Read MessagePack in place. A value is the bytes that encode it. */
#ifndef LMS_MSGPACK_H
#define LMS_MSGPACK_H

#include "base/bits.h"

typedef enum lms_packed_type {
    LMS_PACKED_INVALID,
    LMS_PACKED_NIL,
    LMS_PACKED_BOOLEAN,
    LMS_PACKED_WHOLE,   /* an integer that is not negative */
    LMS_PACKED_FLOAT32, /* `number` has its bits */
    LMS_PACKED_FLOAT64,
    LMS_PACKED_STRING,
    LMS_PACKED_LIST,
    LMS_PACKED_MAP,
    LMS_PACKED_OTHER
} lms_packed_type;

typedef struct lms_packed {
    lms_packed_type type;
    uint64_t number; /* the value itself, or how many bytes, items or pairs it has */
    lms_bytes body;  /* a string's bytes, or the encoded items of a list or a map */
} lms_packed;

/* Take one whole value off the front of `rest`. It is invalid if there is none. */
LMS_SHARED lms_packed lms_packed_take(lms_bytes *rest);

/* The value of a map for a key; invalid if there is none, or if this is no map. */
LMS_SHARED lms_packed lms_packed_get(lms_packed map, const char *key);

#endif
