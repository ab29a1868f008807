/* malloc and free in a fraction of the C library's code. Sizes are rounded up to a power of two,
 * and a freed block waits for the next request of its size. Pages that go untouched cost nothing.
 */
#include <stdint.h>
#include <stdlib.h>

enum { PAGE_BYTES = 1 << 16, LEAST_POWER = 4, POWERS = 32 };

typedef struct __attribute__((aligned(16))) block {
    struct block *next_free;
    int power; /* this many bytes follow, as a power of two */
} block;

static block *free_blocks[POWERS];
static char *unused;
static size_t unused_bytes;

/* JavaScript grows the memory too, so new pages need not follow the last ones. */
static void *fresh_memory(size_t size) {
    if (size > unused_bytes) {
        size_t pages = size / PAGE_BYTES + 1;
        size_t first = __builtin_wasm_memory_grow(0, pages);
        if (first == SIZE_MAX) return NULL;
        unused = (char *)(first * PAGE_BYTES); /* NOLINT(performance-no-int-to-ptr) */
        unused_bytes = pages * PAGE_BYTES;
    }
    unused += size;
    unused_bytes -= size;
    return unused - size;
}

void *malloc(size_t size) {
    int power = LEAST_POWER;
    while (power < POWERS && (size_t)1 << power < size) power++;
    if (power == POWERS) return NULL;
    block *found = free_blocks[power];
    if (found) {
        free_blocks[power] = found->next_free;
    } else if ((found = fresh_memory(sizeof *found + ((size_t)1 << power)))) {
        found->power = power;
    }
    return found ? found + 1 : NULL;
}

void free(void *memory) {
    if (!memory) return;
    block *freed = (block *)memory - 1;
    freed->next_free = free_blocks[freed->power];
    free_blocks[freed->power] = freed;
}
