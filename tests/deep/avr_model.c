/* The model test on an 8-bit AVR, where int and size_t have 16 bits. It runs under simavr, and says
 * on the serial port how it went. */
#include "buddy_zones.h"
#include "tests/allocator/model.h"
#include "tests/allocator/support.h"

#include <avr/interrupt.h>
#include <avr/sleep.h>

static int put(char letter, FILE *stream) {
    (void)stream;
    loop_until_bit_is_set(UCSR0A, UDRE0);
    UDR0 = (unsigned char)letter;
    return 0;
}

/* This ends the simulation. */
void abort(void) {
    cli();
    for (;;)
        sleep_mode();
}

static uint64_t draw(void *source) {
    uint32_t *state = source;
    *state = *state * 1664525 + 1013904223;
    return *state >> 12;
}

int main(void) {
    static unsigned char image[BUDDY_IMAGE_SIZE(32, 4096)];
    static BuddyAllocator allocator;
    static BuddyZones zones;
    static Model model;
    UCSR0B = 1 << TXEN0;
    stderr = fdevopen(put, NULL);
    uint32_t seed = 1;
    for (size_t i = 0; i < 2 * COUNT(modes); i++) {
        BuddyOptions options = modes[i / 2];
        options.peak = (BuddyPeak)(i % 2);
        options.memory = image;
        CHECK_OK(buddy_init(&allocator, 32, i % 2 ? sizeof image : 4096, &options));
        CHECK(!buddy_alloc(&allocator, SIZE_MAX) && !buddy_calloc(&allocator, 256, 256));
        CHECK_OK(buddy_zones_init(&zones, NULL));
        CHECK_OK(buddy_zones_add(&zones, 31, &allocator));
        CHECK_OK(buddy_zones_free(&zones, buddy_zones_alloc(&zones, BUDDY_ZONE(31), 1)));
        CHECK_EQUAL(buddy_stats(&allocator).refusals, 2);
        buddy_reset_peak(&allocator);
        model = (Model){.buddy = &allocator,
                        .fit = options.fit,
                        .tracks_peak = options.peak,
                        .scribbles = i % 2,
                        .draw = draw,
                        .source = &seed,
                        .refusals = 2};
        model_start(&model);
        for (int step = 0; step < 120; step++)
            model_step(&model);
        CHECK_OK(buddy_recover(&allocator, image, sizeof image, NULL));
        model_finish(&model);
    }
    fputs("the model agrees\n", stderr);
    abort();
}
