/* Files through mmap. */
#include "store/file.h"

#ifdef LMS_FILE_POSIX

#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static lms_status map_descriptor(lms_file *file) {
    struct stat facts;
    if (fstat(file->descriptor, &facts) != 0) return LMS_ERROR_FILE;
    if (!S_ISREG(facts.st_mode)) {
        errno = S_ISDIR(facts.st_mode) ? EISDIR : ENODEV;
        return LMS_ERROR_FILE;
    }
    if ((uint64_t)facts.st_size > SIZE_MAX) return LMS_ERROR_MEMORY;
    size_t size = (size_t)facts.st_size;
    if (!size) return LMS_OK;
    void *address = mmap(NULL, size, PROT_READ, MAP_SHARED, file->descriptor, 0);
    if (address == MAP_FAILED) return errno == ENOMEM ? LMS_ERROR_MEMORY : LMS_ERROR_FILE;
    madvise(address, size, MADV_RANDOM);
    file->bytes = (lms_bytes){address, size};
    return LMS_OK;
}

lms_status lms_file_adopt(lms_file *file, int descriptor) {
    *file = (lms_file){{NULL, 0}, true, descriptor};
    lms_status status = map_descriptor(file);
    if (status != LMS_OK) {
        int cause = errno;
        lms_file_stop_joining(file);
        errno = cause;
    }
    return status;
}

lms_status lms_file_open(lms_file *file, const char *path, const lms_allocator *allocator) {
    (void)allocator;
    /* Without O_NONBLOCK, opening a pipe would wait for a writer. */
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return descriptor < 0 ? LMS_ERROR_FILE : lms_file_adopt(file, descriptor);
}

void lms_file_close(lms_file *file, const lms_allocator *allocator) {
    (void)allocator;
    lms_file_stop_joining(file);
    if (file->is_ours && file->bytes.size) lms_file_unjoin(file->bytes);
}

const uint8_t *lms_file_join(const lms_file *file, const lms_bytes *parts, size_t count,
                             size_t size) {
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    if (file->descriptor < 0) return NULL;
    for (size_t i = 0; i < count; i++) {
        if ((size_t)(parts[i].data - file->bytes.data) % page) return NULL;
        if (i + 1 < count && parts[i].size % page) return NULL;
    }
    uint8_t *joined = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
    if (joined == MAP_FAILED) return NULL;
    for (size_t i = 0, done = 0; i < count; done += parts[i++].size) {
        if (mmap(joined + done, parts[i].size, PROT_READ, MAP_SHARED | MAP_FIXED, file->descriptor,
                 parts[i].data - file->bytes.data) == MAP_FAILED) {
            munmap(joined, size);
            return NULL;
        }
    }
    madvise(joined, size, MADV_RANDOM);
    return joined;
}

void lms_file_unjoin(lms_bytes joined) { munmap((void *)joined.data, joined.size); }

void lms_file_stop_joining(lms_file *file) {
    if (file->descriptor >= 0) close(file->descriptor);
    file->descriptor = -1;
}

void lms_file_advise(lms_bytes mapped, lms_advice advice) {
    void *address = (void *)mapped.data;
    int reading = advice == LMS_READ_LITTLE ? MADV_RANDOM : MADV_NORMAL;
    madvise(address, mapped.size, advice == LMS_LET_GO ? MADV_DONTNEED : reading);
    if (advice != LMS_READ_ALL) return;
#ifdef MADV_HUGEPAGE
    madvise(address, mapped.size, MADV_HUGEPAGE);
#endif
    madvise(address, mapped.size, MADV_WILLNEED);
}

#endif
