/* A file's bytes in memory. file_posix.c, file_windows.c and file_plain.c each serve some systems.
 */
#ifndef LMS_FILE_H
#define LMS_FILE_H

#include "base/bits.h"

#if defined(LMS_NO_FILES) || defined(LMS_PORTABLE)
#define LMS_FILE_PLAIN 1
#elif defined(_WIN32)
#define LMS_FILE_WINDOWS 1
#elif (defined(__unix__) || defined(__APPLE__)) && !defined(__EMSCRIPTEN__)
#define LMS_FILE_POSIX 1
#else
#define LMS_FILE_PLAIN 1
#endif

typedef struct lms_file {
    lms_bytes bytes;
    bool is_ours;   /* false for the caller's own memory */
    int descriptor; /* kept only until the file's split arrays are joined; else -1 */
} lms_file;

typedef enum lms_advice {
    LMS_READ_ALL,    /* bring every page in now */
    LMS_READ_LITTLE, /* only the pages that queries touch, as at first */
    LMS_READ_AHEAD,  /* a pass over everything is coming */
    LMS_LET_GO       /* the pages read so far may leave this process's memory */
} lms_advice;

#ifndef LMS_NO_FILES
LMS_SHARED lms_status lms_file_open(lms_file *file, const char *path,
                                    const lms_allocator *allocator);
#endif
LMS_SHARED void lms_file_close(lms_file *file, const lms_allocator *allocator);

#ifdef LMS_FILE_POSIX
/* Map an open file. The descriptor becomes the file's own, even on failure. */
LMS_SHARED lms_status lms_file_adopt(lms_file *file, int descriptor);

/* Map some parts of the file end to end, as `size` bytes. Null if the system's pages do not fit. */
LMS_SHARED const uint8_t *lms_file_join(const lms_file *file, const lms_bytes *parts, size_t count,
                                        size_t size);
LMS_SHARED void lms_file_unjoin(lms_bytes joined);
LMS_SHARED void lms_file_stop_joining(lms_file *file);
LMS_SHARED void lms_file_advise(lms_bytes mapped, lms_advice advice);
#endif

#endif
