/* Files through Windows' file mappings. */
#include "base/allocation.h"
#include "store/file.h"

#ifdef LMS_FILE_WINDOWS

#ifndef WIN32_LEAN_AND_MEAN
#define WIN32_LEAN_AND_MEAN
#endif
#include <errno.h>
#include <windows.h>

static lms_status last_error(void) {
    DWORD code = GetLastError();
    if (code == ERROR_NOT_ENOUGH_MEMORY) return LMS_ERROR_MEMORY;
    bool is_missing = code == ERROR_FILE_NOT_FOUND || code == ERROR_PATH_NOT_FOUND;
    errno = is_missing ? ENOENT : EACCES;
    return LMS_ERROR_FILE;
}

static lms_status map_handle(lms_file *file, HANDLE handle) {
    LARGE_INTEGER size;
    if (!GetFileSizeEx(handle, &size)) return last_error();
    if ((uint64_t)size.QuadPart > SIZE_MAX) return LMS_ERROR_MEMORY;
    if (!size.QuadPart) return LMS_OK;
    HANDLE mapping = CreateFileMappingW(handle, NULL, PAGE_READONLY, 0, 0, NULL);
    if (!mapping) return last_error();
    const uint8_t *view = MapViewOfFile(mapping, FILE_MAP_READ, 0, 0, 0);
    lms_status status = view ? LMS_OK : last_error();
    CloseHandle(mapping);
    if (view) file->bytes = (lms_bytes){view, (size_t)size.QuadPart};
    return status;
}

lms_status lms_file_open(lms_file *file, const char *path, const lms_allocator *allocator) {
    *file = (lms_file){{NULL, 0}, true, -1};
    /* A path that is not UTF-8 is in the system's code page, as a plain argv is. */
    UINT page =
        MultiByteToWideChar(CP_UTF8, MB_ERR_INVALID_CHARS, path, -1, NULL, 0) ? CP_UTF8 : CP_ACP;
    int length = MultiByteToWideChar(page, 0, path, -1, NULL, 0);
    WCHAR *wide = lms_allocate_zeroed(allocator, ((uint64_t)length + 1) * sizeof(WCHAR));
    if (!wide) return LMS_ERROR_MEMORY;
    MultiByteToWideChar(page, 0, path, -1, wide, length);
    HANDLE handle = CreateFileW(wide, GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_DELETE, NULL,
                                OPEN_EXISTING, FILE_FLAG_RANDOM_ACCESS, NULL);
    lms_status status = handle == INVALID_HANDLE_VALUE ? last_error() : map_handle(file, handle);
    if (handle != INVALID_HANDLE_VALUE) CloseHandle(handle);
    lms_release(allocator, wide);
    return status;
}

void lms_file_close(lms_file *file, const lms_allocator *allocator) {
    (void)allocator;
    if (file->is_ours && file->bytes.size) UnmapViewOfFile(file->bytes.data);
}

#endif
