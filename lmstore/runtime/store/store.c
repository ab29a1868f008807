#include "store/store.h"

#include "base/allocation.h"
#include "base/crc32.h"

/* No key and value take less of the file than this, which bounds the work that it can ask for. */
enum { LEAST_PIECE_BYTES = 16, MOST_ARRAYS = 1 << 16, SMALLEST_PAGE = 4096 };

static bool find_piece(const lms_store *store, const lms_stored_array *array, uint32_t number,
                       lms_bytes *piece) {
    lms_name key = {0, {0}};
    lms_name_append(&key, array->name);
    lms_name_append(&key, lms_text("#"));
    lms_name_append_number(&key, number, 6);
    if (!lms_btree_find(&store->tree, (lms_bytes){key.data, key.size}, piece)) return false;
    if (piece->size <= array->padding) return false;
    *piece = (lms_bytes){piece->data + array->padding, piece->size - array->padding};
    return true;
}

static bool read_manifest(lms_store *store, lms_packed *manifest, lms_outcome *outcome) {
    lms_bytes checksum;
    if (!lms_btree_find(&store->tree, lms_text("manifest"), &store->manifest)) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "the LMDB file",
                        "has no lmstore manifest: it is another program's, or a damaged model");
    }
    lms_bytes rest = store->manifest;
    *manifest = lms_packed_take(&rest);
    lms_packed format = lms_packed_get(*manifest, "format");
    lms_packed version = lms_packed_get(*manifest, "version");
    if (!lms_same(format.body, lms_text("lmstore")) || version.type != LMS_PACKED_WHOLE ||
        !version.number || rest.size) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "its manifest", "is unreadable");
    }
    /* A later version may sign its manifest in another way. */
    store->version = version.number;
    if (store->version > LMS_FORMAT_VERSION) {
        return lms_fail(outcome, LMS_ERROR_VERSION, "the file", "has a newer format version");
    }
    if (!lms_btree_find(&store->tree, lms_text("manifest.crc32"), &checksum) ||
        checksum.size != 4 ||
        !lms_checksums_agree(lms_crc32(0, store->manifest), lms_load32(checksum.data))) {
        return lms_fail(outcome, LMS_ERROR_DAMAGED, "its manifest", "fails its checksum");
    }
    return true;
}

/* Map a split array's pieces end to end, where the system can. */
static void try_to_join(lms_store *store, lms_stored_array *array) {
#ifdef LMS_FILE_POSIX
    lms_bytes *pieces = lms_allocate(&store->allocator, (uint64_t)array->pieces * sizeof *pieces);
    if (!pieces) return;
    for (uint32_t i = 0; i < array->pieces; i++) find_piece(store, array, i, &pieces[i]);
    array->bytes.data = lms_file_join(&store->file, pieces, array->pieces, array->bytes.size);
    if (array->bytes.data) array->whereabouts = LMS_JOINED;
    lms_release(&store->allocator, pieces);
#else
    (void)store, (void)array;
#endif
}

/* `unclaimed` is how much of the file the arrays before this one have left. */
static bool read_array(lms_store *store, lms_stored_array *array, lms_packed described,
                       uint64_t *unclaimed, lms_outcome *outcome) {
    static const char *const types[] = {"u1", "u2", "u4", "u8", "f4", NULL};
    static const uint8_t item_bytes[] = {1, 2, 4, 8, 4};
    uint64_t size = item_bytes[lms_manifest_choice(outcome, described, "type", types)];
    size *= lms_manifest_whole(outcome, described, "length", 0, (uint64_t)1 << 60);
    array->pieces = (uint32_t)lms_manifest_whole(outcome, described, "pieces", 0, 999999);
    array->padding = (uint32_t)lms_manifest_whole(outcome, described, "padding", 0, UINT32_MAX);
    array->checksum = (uint32_t)lms_manifest_whole(outcome, described, "crc32", 0, UINT32_MAX);
    if (outcome->status != LMS_OK) return false;

    uint64_t claimed = size + (uint64_t)array->pieces * LEAST_PIECE_BYTES;
    uint64_t found = 0;
    lms_bytes piece = {store->file.bytes.data, 0};
    bool is_whole = claimed <= *unclaimed;
    for (uint32_t i = 0; is_whole && i < array->pieces; i++) {
        is_whole = find_piece(store, array, i, &piece);
        found += piece.size;
    }
    if (!is_whole || found != size) {
        return lms_fail_named(outcome, LMS_ERROR_DAMAGED, array->name,
                              "is missing or of the wrong length");
    }
    *unclaimed -= claimed;
    array->bytes = (lms_bytes){piece.data, (size_t)size};
    if (array->pieces > 1) {
        array->whereabouts = LMS_IN_PIECES;
        try_to_join(store, array);
    }
    return true;
}

static bool read_arrays(lms_store *store, lms_packed manifest, lms_outcome *outcome) {
    lms_packed arrays = lms_manifest_value(outcome, manifest, "arrays", LMS_PACKED_MAP);
    if (arrays.number > MOST_ARRAYS) return lms_manifest_refuse(outcome, "arrays");
    store->arrays = lms_allocate_zeroed(&store->allocator, arrays.number * sizeof *store->arrays);
    if (!store->arrays) return lms_fail_for_memory(outcome);
    uint64_t unclaimed = store->file.bytes.size;
    while (store->array_count < arrays.number) {
        lms_stored_array *array = &store->arrays[store->array_count++];
        lms_packed name = lms_packed_take(&arrays.body);
        if (name.type != LMS_PACKED_STRING) return lms_manifest_refuse(outcome, "arrays");
        array->name = name.body;
        if (!read_array(store, array, lms_packed_take(&arrays.body), &unclaimed, outcome)) break;
    }
    return outcome->status == LMS_OK;
}

bool lms_store_open(lms_store *store, lms_file file, const lms_allocator *allocator,
                    lms_outcome *outcome) {
    lms_packed manifest = {LMS_PACKED_INVALID, 0, {NULL, 0}};
    *store = (lms_store){.file = file, .allocator = *allocator};
    bool is_open = lms_btree_open(&store->tree, file.bytes, outcome) &&
                   read_manifest(store, &manifest, outcome) &&
                   read_arrays(store, manifest, outcome);
#ifdef LMS_FILE_POSIX
    lms_file_stop_joining(&store->file);
#endif
    return is_open;
}

void lms_store_hold(lms_store *store, lms_file file, const lms_allocator *allocator) {
    *store = (lms_store){.file = file, .allocator = *allocator};
#ifdef LMS_FILE_POSIX
    lms_file_stop_joining(&store->file);
#endif
}

void lms_store_close(lms_store *store) {
    for (size_t i = 0; i < store->array_count; i++) {
        const lms_stored_array *array = &store->arrays[i];
        if (array->whereabouts == LMS_COPIED) {
            lms_release(&store->allocator, (void *)array->bytes.data);
        }
#ifdef LMS_FILE_POSIX
        if (array->whereabouts == LMS_JOINED) lms_file_unjoin(array->bytes);
#endif
    }
    lms_release(&store->allocator, store->arrays);
    lms_file_close(&store->file, &store->allocator);
}

static bool copy_pieces(lms_store *store, lms_stored_array *array) {
    uint8_t *copy = lms_allocate(&store->allocator, array->bytes.size);
    lms_bytes piece;
    size_t done = 0;
    if (!copy) return false;
    for (uint32_t i = 0; i < array->pieces && find_piece(store, array, i, &piece); i++) {
        memcpy(copy + done, piece.data, piece.size);
        done += piece.size;
    }
    array->bytes.data = copy;
    array->whereabouts = LMS_COPIED;
    store->copied_bytes += done;
    return true;
}

bool lms_store_find(void *store, lms_bytes name, lms_bytes *array, lms_outcome *outcome) {
    lms_store *self = store;
    for (size_t i = self->array_count; i--;) {
        lms_stored_array *stored = &self->arrays[i];
        if (!lms_same(stored->name, name)) continue;
        if (stored->whereabouts == LMS_IN_PIECES && !copy_pieces(self, stored)) {
            return lms_fail_for_memory(outcome);
        }
        *array = stored->bytes;
        return true;
    }
    return false;
}

static void advise_on(lms_bytes mapped, lms_advice advice) {
#ifdef LMS_FILE_POSIX
    lms_file_advise(mapped, advice);
#endif
    for (size_t at = 0; advice == LMS_READ_ALL && at < mapped.size; at += SMALLEST_PAGE) {
        (void)*(const volatile uint8_t *)(mapped.data + at);
    }
}

void lms_store_advise(const lms_store *store, lms_advice advice) {
    if (!store->file.is_ours) return;
    advise_on(store->file.bytes, advice);
    for (size_t i = 0; i < store->array_count; i++) {
        if (store->arrays[i].whereabouts == LMS_JOINED) advise_on(store->arrays[i].bytes, advice);
    }
}

bool lms_store_check(const lms_store *store, lms_outcome *outcome) {
    for (size_t i = 0; i < store->array_count; i++) {
        const lms_stored_array *array = &store->arrays[i];
        uint32_t checksum = 0;
        lms_bytes piece;
        for (uint32_t k = 0; k < array->pieces && find_piece(store, array, k, &piece); k++) {
            checksum = lms_crc32(checksum, piece);
        }
        if (!lms_checksums_agree(checksum, array->checksum)) {
            return lms_fail_named(outcome, LMS_ERROR_DAMAGED, array->name, "fails its checksum");
        }
    }
    return true;
}
