/* cc -I. -Izones examples/two_banks.c zones/buddy_zones.c buddy_allocator.c -o two_banks
 *
 * Firmware with a little fast RAM and a large slow bank. Most requests take the fast one while it
 * lasts, and buffers for DMA can take nothing else. */
#include "buddy_zones.h"

#include <stdio.h>

enum { INTERNAL, EXTERNAL };

/* A linker script would put each of these in its bank. */
static unsigned char internal_ram[BUDDY_IMAGE_SIZE(16, 8 * 1024UL)];
static unsigned char external_ram[BUDDY_IMAGE_SIZE(64, 1024 * 1024UL)];

static BuddyAllocator banks[2];
static BuddyZones heap;

static int add_bank(unsigned number, size_t basic_block_size, void *memory, size_t size) {
    const BuddyOptions options = {
        .memory = memory, .fit = BUDDY_FIT_PACKED, .peak = BUDDY_PEAK_TRACKED};
    return buddy_init(&banks[number], basic_block_size, size, &options) == BUDDY_OK &&
           buddy_zones_add(&heap, number, &banks[number]) == BUDDY_OK;
}

int main(void) {
    /* With threads or interrupts, the options would give a lock. */
    if (buddy_zones_init(&heap, NULL) != BUDDY_OK ||
        !add_bank(INTERNAL, 16, internal_ram, sizeof internal_ram) ||
        !add_bank(EXTERNAL, 64, external_ram, sizeof external_ram))
        return 1;

    void *const for_dma = buddy_zones_alloc(&heap, BUDDY_ZONE(INTERNAL), 4096);
    void *const message = buddy_zones_alloc(&heap, BUDDY_ANY_ZONE, 2048);
    void *const history = buddy_zones_alloc(&heap, BUDDY_ANY_ZONE, 4096); /* no longer fits there */
    buddy_zones_free(&heap, for_dma);
    buddy_zones_free(&heap, message);
    buddy_zones_free(&heap, history);
    printf("at the peak: %lu bytes internal, %lu external\n",
           (unsigned long)buddy_usage(&banks[INTERNAL]).peak_used_bytes,
           (unsigned long)buddy_usage(&banks[EXTERNAL]).peak_used_bytes);
    return 0;
}
