#include "store/manifest.h"

bool lms_manifest_refuse(lms_outcome *outcome, const char *key) {
    return lms_fail(outcome, LMS_ERROR_UNSUPPORTED, key,
                    "is missing from the manifest, or has a value that this release does not know");
}

lms_packed lms_manifest_value(lms_outcome *outcome, lms_packed map, const char *key,
                              lms_packed_type type) {
    lms_packed value = lms_packed_get(map, key);
    if (value.type == type) return value;
    lms_manifest_refuse(outcome, key);
    return (lms_packed){type, 0, {NULL, 0}};
}

uint64_t lms_manifest_whole(lms_outcome *outcome, lms_packed map, const char *key, uint64_t low,
                            uint64_t high) {
    uint64_t number = lms_manifest_value(outcome, map, key, LMS_PACKED_WHOLE).number;
    if (number >= low && number <= high) return number;
    lms_manifest_refuse(outcome, key);
    return low;
}

unsigned lms_manifest_choice(lms_outcome *outcome, lms_packed map, const char *key,
                             const char *const *choices) {
    lms_packed value = lms_packed_get(map, key);
    for (unsigned i = 0; choices[i]; i++) {
        lms_packed_type type = choices[i][0] ? LMS_PACKED_STRING : LMS_PACKED_NIL;
        if (value.type == type && lms_same(value.body, lms_text(choices[i]))) return i;
    }
    lms_manifest_refuse(outcome, key);
    return 0;
}

lms_bytes lms_load_array(const lms_loader *loader, lms_bytes name, uint64_t least_size) {
    lms_bytes array = {NULL, 0};
    if (loader->outcome->status != LMS_OK) return array;
    if (!loader->arrays.find(loader->arrays.context, name, &array, loader->outcome)) {
        lms_fail_named(loader->outcome, LMS_ERROR_DAMAGED, name, "is missing");
    } else if (array.size < least_size) {
        lms_fail_named(loader->outcome, LMS_ERROR_DAMAGED, name,
                       "is shorter than the manifest needs");
    }
    return array;
}

/* A name that is cut short here is too long to be any key. */
void lms_name_append(lms_name *name, lms_bytes part) {
    size_t size = LMS_MIN(part.size, sizeof name->data - name->size);
    if (size) memcpy(name->data + name->size, part.data, size);
    name->size += size;
}

void lms_name_append_number(lms_name *name, uint32_t number, unsigned least_digits) {
    uint8_t digits[10];
    size_t count = 0;
    while (count < sizeof digits && (number || count < least_digits)) {
        digits[sizeof digits - ++count] = (uint8_t)('0' + number % 10);
        number /= 10;
    }
    lms_name_append(name, (lms_bytes){digits + sizeof digits - count, count});
}
