/* WebAssembly has no prefetch, and the layouts owe much of their speed to it. So the addresses are
 * saved up, and then loaded in one burst, in which their cache misses overlap. web/build puts this
 * before every file. */
#ifndef WEB_PREFETCH_H
#define WEB_PREFETCH_H

enum { WEB_BURST = 24 };

extern const void *web_saved[WEB_BURST];
extern unsigned web_saved_count;

/* Load every saved address, and forget them. */
void web_load_saved(void);

static inline __attribute__((always_inline, unused)) void web_prefetch(const void *address) {
    web_saved[web_saved_count++] = address;
    if (web_saved_count == WEB_BURST) web_load_saved();
}

#define __builtin_prefetch(address) web_prefetch(address)
#undef LMS_AWAIT_PREFETCHES
#define LMS_AWAIT_PREFETCHES() web_load_saved()

#endif
