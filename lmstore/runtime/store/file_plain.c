/* Files read whole through stdio, on systems that cannot map them. */
#include "base/allocation.h"
#include "store/file.h"

#ifdef LMS_FILE_PLAIN

#ifndef LMS_NO_FILES
#include <stdio.h>

static lms_status read_whole(lms_file *file, FILE *stream, const lms_allocator *allocator) {
    long size = fseek(stream, 0, SEEK_END) == 0 ? ftell(stream) : -1;
    if (size < 0 || fseek(stream, 0, SEEK_SET) != 0) return LMS_ERROR_FILE;
    uint8_t *data = lms_allocate(allocator, (uint64_t)size);
    if (!data) return LMS_ERROR_MEMORY;
    if (fread(data, 1, (size_t)size, stream) != (size_t)size) {
        lms_release(allocator, data);
        return LMS_ERROR_FILE;
    }
    *file = (lms_file){{data, (size_t)size}, true, -1};
    return LMS_OK;
}

lms_status lms_file_open(lms_file *file, const char *path, const lms_allocator *allocator) {
    FILE *stream = fopen(path, "rb");
    if (!stream) return LMS_ERROR_FILE;
    lms_status status = read_whole(file, stream, allocator);
    (void)fclose(stream);
    return status;
}
#endif

void lms_file_close(lms_file *file, const lms_allocator *allocator) {
    if (file->is_ours) lms_release(allocator, (void *)file->bytes.data);
}

#endif
