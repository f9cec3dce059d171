/* differential [MODE...]: makes seeded random calls on images, and prints a digest of every answer
 * and of the image's bytes after every call. Two allocators that behave alike print the same. */
#include "tests/allocator/support.h"

enum { SEEDS = 300, STEPS = 2000, SLOTS = 64, LARGEST = 64 * 1024 };

static _Alignas(4096) uint64_t image[LARGEST / sizeof(uint64_t)];
static BuddyAllocator heap;
static uint64_t state, digest;

static size_t choose(size_t count) {
    return (size_t)(workload_random(&state) % count);
}

static void see(uint64_t value) {
    digest = (digest ^ value) * UINT64_C(0x9E3779B97F4A7C15) + (digest >> 32);
}

static void rare_call(char **held, size_t image_size, size_t size) {
    size_t offset = 16 * choose((size_t)buddy_usage(&heap).free_bytes / 16 + 1);
    BuddyBlock block;
    switch (choose(9)) {
    case 0: see(buddy_reserve(&heap, offset, size / 16 * 16)); break;
    case 1: see(buddy_unreserve(&heap, offset, 16 * (1 + choose(8)))); break;
    case 2: see(buddy_merge(&heap, choose(9))); break;
    case 3: see(buddy_stats(&heap).largest_request); break;
    case 4: see(buddy_free_offset(&heap, offset + 1)); break;
    case 5: see(buddy_check(&heap)); break;
    case 6: see(buddy_recover(&heap, image, image_size, NULL)); break;
    case 7:
        if (buddy_block_at(&heap, offset, &block) == BUDDY_OK &&
            (block.state == BUDDY_BLOCK_FREE || block.state == BUDDY_BLOCK_PARKED))
            memset((char *)buddy_region(&heap) + block.offset, 0x41, 8);
        break;
    default:
        if (choose(4) == 0) {
            buddy_reset(&heap);
            memset(held, 0, SLOTS * sizeof *held);
        }
    }
}

static void step(char **held, size_t image_size) {
    char **slot = &held[choose(SLOTS)];
    size_t size = choose((size_t)32 << choose(9));
    size_t alignment = choose(4) ? 1 : (size_t)16 << choose(5);
    if (choose(12) == 0) {
        rare_call(held, image_size, size);
    } else if (*slot && choose(2)) {
        see(buddy_free(&heap, *slot));
        *slot = NULL;
    } else {
        char *block = alignment == 1 ? buddy_realloc(&heap, *slot, size)
                                     : buddy_aligned_realloc(&heap, *slot, alignment, size);
        see(block ? (uint64_t)(block - (char *)image) : 0);
        *slot = block ? memset(block, (int)choose(256), size) : *slot;
    }
    for (size_t i = 0; i < image_size / sizeof *image; i++)
        see(image[i]);
}

static void run(size_t mode) {
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        char *held[SLOTS] = {0};
        BuddyOptions options = modes[mode];
        options.memory = memset(image, 0, sizeof image);
        options.alignment = 256;
        options.peak = (BuddyPeak)(seed % 2);
        state = seed;
        digest = 0;
        size_t image_size = 4096 + choose(LARGEST - 4096);
        CHECK_OK(buddy_init(&heap, 16, image_size, &options));
        for (int i = 0; i < STEPS; i++)
            step(held, image_size);
        printf("%s %u %016llx\n", mode_names[mode], (unsigned)seed, (unsigned long long)digest);
    }
}

int main(int argc, char **argv) {
    for (size_t mode = 0; mode < COUNT(modes); mode++) {
        bool is_chosen = argc == 1;
        for (int i = 1; i < argc; i++)
            is_chosen |= strcmp(argv[i], mode_names[mode]) == 0;
        if (is_chosen)
            run(mode);
    }
    return 0;
}
