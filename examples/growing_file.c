/* cc -I. examples/growing_file.c buddy_allocator.c -o growing_file
 *
 * A heap in a file that grows and shrinks. The largest size is mapped, but only the start of the
 * region is in the file. The rest is reserved, so the allocator never touches it. */
#ifndef _POSIX_C_SOURCE
#define _POSIX_C_SOURCE 200809L
#endif

#include "buddy_allocator.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

enum { LARGEST = 256 << 20, BASIC_BLOCK = 64, STEP = 1 << 20, RECORDS = 100, RECORD = 50000 };

typedef struct {
    int file;
    unsigned char *map;
    BuddyAllocator heap;
} Store;

static void require(int condition) {
    if (!condition)
        abort();
}

static size_t file_length(const Store *store) {
    struct stat status;
    require(fstat(store->file, &status) == 0);
    return (size_t)status.st_size;
}

/* The bytes at the start of the region that are not reserved. */
static uint64_t usable(const Store *store) {
    const BuddyUsage usage = buddy_usage(&store->heap);
    return usage.used_bytes + usage.free_bytes;
}

/* Makes the file end after so many bytes of the region. */
static int set_length(const Store *store, uint64_t bytes) {
    const unsigned char *const region = buddy_region(&store->heap);
    return ftruncate(store->file, (off_t)(region - store->map) + (off_t)bytes);
}

static void open_store(Store *store, int file) {
    store->file = file;
    store->map = mmap(NULL, LARGEST, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    require(store->map != MAP_FAILED);
    if (file_length(store) != 0) { /* as buddy_attach, but it also mends what a crash has left */
        require(buddy_recover(&store->heap, store->map, file_length(store), NULL) == BUDDY_OK);
        return;
    }
    const BuddyOptions options = {.fit = BUDDY_FIT_PACKED,
                                  .merge = BUDDY_MERGE_EAGER,
                                  .start = BUDDY_START_RESERVED,
                                  .memory = store->map,
                                  .contents = BUDDY_CONTENTS_ZERO};
    require(ftruncate(file, LARGEST) == 0); /* a hole, which takes no room on the disk */
    require(buddy_init(&store->heap, BASIC_BLOCK, LARGEST, &options) == BUDDY_OK);
    require(set_length(store, 0) == 0);
}

/* The file grows before the heap does, so a crash in between only leaves it a little too long. */
static uint64_t allocate(Store *store, uint64_t size) {
    uint64_t offset;
    while (buddy_alloc_offset(&store->heap, 1, size, &offset) != BUDDY_OK) {
        const uint64_t end = usable(store);
        require(set_length(store, end + STEP) == 0);
        require(buddy_unreserve(&store->heap, end, STEP) == BUDDY_OK);
    }
    return offset;
}

/* For the same reason, the heap shrinks before the file does. */
static void trim(Store *store) {
    BuddyBlock last;
    if (buddy_block_at(&store->heap, usable(store) - 1, &last) == BUDDY_OK &&
        last.state == BUDDY_BLOCK_FREE)
        require(buddy_reserve(&store->heap, last.offset, last.size) == BUDDY_OK);
    require(set_length(store, usable(store)) == 0);
}

static void *at(const Store *store, uint64_t offset) {
    return (unsigned char *)buddy_region(&store->heap) + offset;
}

static void write_records(int file) {
    Store store;
    open_store(&store, file);
    printf("new: %zu KiB\n", file_length(&store) / 1024);
    require(buddy_set_root(&store.heap, allocate(&store, RECORDS * sizeof(uint64_t))) == BUDDY_OK);
    uint64_t *const offsets = at(&store, buddy_root(&store.heap));
    for (int i = 0; i < RECORDS; i++) {
        offsets[i] = allocate(&store, RECORD);
        snprintf(at(&store, offsets[i]), RECORD, "record %d", i);
    }
    printf("grown: %zu KiB\n", file_length(&store) / 1024);
    munmap(store.map, LARGEST);
}

static void keep_ten_records(int file) {
    Store store;
    open_store(&store, file);
    const uint64_t *const offsets = at(&store, buddy_root(&store.heap));
    printf("reopened: %s\n", (const char *)at(&store, offsets[RECORDS - 1]));
    for (int i = 10; i < RECORDS; i++)
        require(buddy_free_offset(&store.heap, offsets[i]) == BUDDY_OK);
    trim(&store);
    munmap(store.map, LARGEST);

    open_store(&store, file);
    const uint64_t *const kept = at(&store, buddy_root(&store.heap));
    printf("trimmed: %zu KiB, %s\n", file_length(&store) / 1024, (const char *)at(&store, kept[9]));
    munmap(store.map, LARGEST);
}

int main(void) {
    FILE *const file = tmpfile();
    require(file != NULL);
    write_records(fileno(file));
    keep_ten_records(fileno(file));
    return fclose(file) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
