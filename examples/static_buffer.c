/* cc -I. examples/static_buffer.c buddy_allocator.c -o static_buffer
 *
 * A heap in a static buffer, as firmware would have it. The allocator needs no libc for this. */
#include "buddy_allocator.h"

#include <stdio.h>

static unsigned char buffer[16 * 1024];
static BuddyAllocator heap;

static void on_trouble(void *context, const BuddyEvent *event) {
    (void)context;
    printf("heap: %s\n", buddy_status_text(event->status));
}

int main(void) {
    /* Eager merging keeps every call short. */
    const BuddyOptions options = {
        .memory = buffer, .merge = BUDDY_MERGE_EAGER, .callback = on_trouble};
    if (buddy_init(&heap, 32, sizeof buffer, &options) != BUDDY_OK)
        return 1;

    void *const packet = buddy_alloc(&heap, 1500);
    printf("1500 bytes take %zu\n", buddy_usable_size(&heap, packet));
    buddy_free(&heap, packet);
    buddy_free(&heap, packet); /* a bug, which is reported and does no harm */
    return buddy_check(&heap) != BUDDY_OK;
}
