#include "prefetch.h"

#include <stdint.h>

const void *web_saved[WEB_BURST];
unsigned web_saved_count;

__attribute__((noinline)) void web_load_saved(void) {
    uintptr_t pages = __builtin_wasm_memory_size(0);
    for (unsigned i = 0; i < web_saved_count; i++) {
        /* An address may be wild, and a load outside the memory would trap. */
        if ((uintptr_t)web_saved[i] >> 16 < pages) (void)*(const volatile char *)web_saved[i];
    }
    web_saved_count = 0;
}
