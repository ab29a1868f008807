/* A check that ends a test program, and an allocator that counts its calls. */
#ifndef CHECKS_H
#define CHECKS_H

#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) check(condition, #condition)

static long allocations, releases;

static void check(int holds, const char *what) {
    if (holds) return;
    printf("failed: %s\n", what);
    exit(1);
}

static void *counted_allocate(void *context, size_t size) {
    (void)context;
    allocations++;
    return malloc(size);
}

static void counted_release(void *context, void *memory) {
    (void)context;
    releases++;
    free(memory);
}

#endif
