/* Any options, and any sequence of calls and of writes after free, against the shadow model. */
#include "tests/allocator/model.h"
#include "tests/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    Input input = {data, size};
    uint64_t bits = next_number(&input);
    BuddyOptions options = {.merge = bits & 1 ? BUDDY_MERGE_EAGER : BUDDY_MERGE_DEFAULT,
                            .fit = bits >> 6 & 1 ? BUDDY_FIT_PACKED : (BuddyFit)(bits >> 1 & 1),
                            .peak = (BuddyPeak)(next_number(&input) & 1),
                            .start = (BuddyStart)(bits >> 2 & 1),
                            .access = (BuddyAccess)(bits >> 3 & 1)};
    size_t basic = (size_t)16 << (bits >> 4 & 1);
    size_t memory_size = basic * (1 + (bits >> 8) % 255 * (bits >> 7 & 1 ? 4 : 1));
    if (options.access == BUDDY_ACCESS_POINTERS) { /* an image, so that it ends where ASan looks */
        memory_size = buddy_image_size(basic, memory_size, &options) - basic;
        options.memory = malloc(memory_size);
    }
    Model model = {.buddy = buddy_create_with(basic, memory_size, &options, NULL),
                   .fit = options.fit,
                   .tracks_peak = options.peak,
                   .scribbles = bits >> 5 & 1,
                   .draw = next_number,
                   .source = &input};
    if (model.buddy) {
        model_start(&model);
        while (input.left != 0)
            model_step(&model);
        model_finish(&model);
    }
    buddy_destroy(model.buddy);
    free(options.memory);
    return 0;
}
