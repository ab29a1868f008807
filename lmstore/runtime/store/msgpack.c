#include "store/msgpack.h"

#include "base/status.h"

/* What follows each of the tags from 0xC0 to 0xDF: a big-endian number, then perhaps more. */
typedef struct packed_form {
    uint8_t type;
    uint8_t number_bytes;
    uint8_t fixed_bytes; /* after the number */
    bool counts_bytes;   /* the number says how many bytes follow, besides the fixed ones */
} packed_form;

enum { FIRST_TAG = 0xC0, TAG_TRUE = 0xC3, FIRST_SIGNED_TAG = 0xD0, LAST_SIGNED_TAG = 0xD3 };

static const packed_form packed_forms[32] = {
    {LMS_PACKED_NIL, 0, 0, false},     {LMS_PACKED_INVALID, 0, 0, false},
    {LMS_PACKED_BOOLEAN, 0, 0, false}, {LMS_PACKED_BOOLEAN, 0, 0, false},
    {LMS_PACKED_OTHER, 1, 0, true},    {LMS_PACKED_OTHER, 2, 0, true}, /* binary */
    {LMS_PACKED_OTHER, 4, 0, true},    {LMS_PACKED_OTHER, 1, 1, true}, /* extensions */
    {LMS_PACKED_OTHER, 2, 1, true},    {LMS_PACKED_OTHER, 4, 1, true},
    {LMS_PACKED_FLOAT32, 4, 0, false}, {LMS_PACKED_FLOAT64, 8, 0, false},
    {LMS_PACKED_WHOLE, 1, 0, false},   {LMS_PACKED_WHOLE, 2, 0, false},
    {LMS_PACKED_WHOLE, 4, 0, false},   {LMS_PACKED_WHOLE, 8, 0, false},
    {LMS_PACKED_WHOLE, 1, 0, false},   {LMS_PACKED_WHOLE, 2, 0, false}, /* signed */
    {LMS_PACKED_WHOLE, 4, 0, false},   {LMS_PACKED_WHOLE, 8, 0, false},
    {LMS_PACKED_OTHER, 0, 2, false},   {LMS_PACKED_OTHER, 0, 3, false}, /* fixed extensions */
    {LMS_PACKED_OTHER, 0, 5, false},   {LMS_PACKED_OTHER, 0, 9, false},
    {LMS_PACKED_OTHER, 0, 17, false},  {LMS_PACKED_STRING, 1, 0, true},
    {LMS_PACKED_STRING, 2, 0, true},   {LMS_PACKED_STRING, 4, 0, true},
    {LMS_PACKED_LIST, 2, 0, false},    {LMS_PACKED_LIST, 4, 0, false},
    {LMS_PACKED_MAP, 2, 0, false},     {LMS_PACKED_MAP, 4, 0, false},
};

static bool take_bytes(lms_bytes *rest, uint64_t size, lms_bytes *taken) {
    if (size > rest->size) return false;
    *taken = (lms_bytes){rest->data, (size_t)size};
    *rest = (lms_bytes){rest->data + taken->size, rest->size - taken->size};
    return true;
}

/* A value without the items inside it. */
static lms_packed take_head(lms_bytes *rest) {
    const lms_packed invalid = {LMS_PACKED_INVALID, 0, {NULL, 0}};
    lms_packed value = invalid;
    lms_bytes taken;
    if (!rest->size || !take_bytes(rest, 1, &taken)) return invalid;
    unsigned tag = taken.data[0];
    uint64_t body_size = 0;
    if (tag < 0x80) {
        value.type = LMS_PACKED_WHOLE, value.number = tag;
    } else if (tag < 0xA0) {
        value.type = tag < 0x90 ? LMS_PACKED_MAP : LMS_PACKED_LIST, value.number = tag & 15;
    } else if (tag < FIRST_TAG) {
        value.type = LMS_PACKED_STRING, value.number = body_size = tag & 31;
    } else if (tag < 0xE0) {
        packed_form form = packed_forms[tag - FIRST_TAG];
        if (!take_bytes(rest, form.number_bytes, &taken)) return invalid;
        value.type = (lms_packed_type)form.type, value.number = tag == TAG_TRUE;
        for (size_t i = 0; i < taken.size; i++) value.number = value.number << 8 | taken.data[i];
        if (tag >= FIRST_SIGNED_TAG && tag <= LAST_SIGNED_TAG && taken.data[0] & 0x80) {
            value.type = LMS_PACKED_OTHER;
        }
        body_size = form.fixed_bytes + (form.counts_bytes ? value.number : 0);
    } else {
        value.type = LMS_PACKED_OTHER;
    }
    return take_bytes(rest, body_size, &value.body) ? value : invalid;
}

static uint64_t items_inside(const lms_packed *value) {
    if (value->type == LMS_PACKED_MAP) return 2 * value->number;
    return value->type == LMS_PACKED_LIST ? value->number : 0;
}

lms_packed lms_packed_take(lms_bytes *rest) {
    lms_packed value = take_head(rest);
    size_t before = rest->size;
    /* Counting the items still owed needs no recursion, however deep they lie. */
    for (uint64_t owed = items_inside(&value); owed; owed--) {
        lms_packed item = take_head(rest);
        if (item.type == LMS_PACKED_INVALID || owed - 1 > rest->size) {
            value.type = LMS_PACKED_INVALID;
            break;
        }
        owed += items_inside(&item);
    }
    value.body.size += before - rest->size;
    return value;
}

lms_packed lms_packed_get(lms_packed map, const char *key) {
    lms_packed found = {LMS_PACKED_INVALID, 0, {NULL, 0}};
    lms_bytes wanted = lms_text(key);
    /* Of two equal keys the last counts, as in other readers. */
    for (uint64_t i = 0; map.type == LMS_PACKED_MAP && i < map.number; i++) {
        lms_packed name = lms_packed_take(&map.body);
        lms_packed value = lms_packed_take(&map.body);
        if (name.type == LMS_PACKED_STRING && lms_same(name.body, wanted)) found = value;
    }
    return found;
}
