/* Images: an allocator in one buffer that can move. docs/image-format.md gives every byte.
 *
 *     [ ImageHeader | padding | metadata | region ]
 */
#ifndef CORE_IMAGE_H
#define CORE_IMAGE_H

#include "inspect.h"
#include "rebuild.h"
#include "setup.h"

enum { FIT_TRACKS_PEAK = 128 }; /* added to a header's `fit` */

#define BYTE_ORDER_MARK UINT32_C(0x01020304)
#define OTHER_BYTE_ORDER_MARK UINT32_C(0x04030201)
#define IMAGE_MAGIC "BUDDYIMG"

/* Written once. It stands at the caller's address, whatever that is, so it is always copied. */
typedef struct {
    char magic[8];
    uint32_t byte_order;
    uint32_t version;
    uint64_t region_offset; /* from the start of the image */
    uint32_t alignment;     /* of the region, wherever the image goes */
    uint32_t block_count;
    uint16_t shift;
    uint8_t merge;
    uint8_t fit;
    uint32_t checksum; /* of all the above */
} ImageHeader;

_Static_assert(sizeof(ImageHeader) == HEADER_SIZE && sizeof(State) == 32 && sizeof(Lists) == 256 &&
                   sizeof(Runs) == 48 && sizeof(Peak) == 144,
               "fixed by the image format");

/* The oldest format that has these properties, so that older releases can open what they know. */
static uint32_t format_of(const Plan *plan) {
    if (plans_packed(plan) && !(plan->properties & HAS_ALL_RUN_LISTS))
        return 3;
    return plan->properties & HAS_PEAK_RECORD ? 2 : 1;
}

static uint64_t image_room(const Plan *plan) {
    return sizeof(ImageHeader) + size_of_records(plan, plan->block_count) + region_room(plan) - 1;
}

size_t buddy_image_size(size_t basic_block_size, size_t memory_size, const BuddyOptions *options) {
    Plan plan;
    if (make_plan(&plan, basic_block_size, memory_size, options) != BUDDY_OK ||
        plan.options.access == BUDDY_ACCESS_OFFSETS ||
        (HAS_SMALL_ADDRESS_SPACE && image_room(&plan) > PTRDIFF_MAX))
        return 0;
    return (size_t)image_room(&plan);
}

/* FNV-1a. */
static uint32_t checksum_of(const ImageHeader *header) {
    uint32_t sum = 2166136261U;
    for (size_t i = 0; i < offsetof(ImageHeader, checksum); i++)
        sum = (sum ^ ((const unsigned char *)header)[i]) * 16777619U;
    return sum;
}

static size_t region_offset(const Plan *plan, uint32_t block_count) {
    const size_t front = (size_t)(sizeof(ImageHeader) + size_of_records(plan, block_count));
    return front + padding((uintptr_t)plan->options.memory + front, plan->alignment);
}

static void make_image_handle(BuddyAllocator *allocator, const Plan *plan, unsigned char *region) {
    make_handle(allocator, plan, region - size_of_records(plan, plan->block_count), region);
}

/* Plans the most basic blocks that fit in the buffer beside their own tags, one bit at a time. */
static BuddyStatus fill_buffer(Plan *plan, uint64_t buffer_size) {
    if (buffer_size > PTRDIFF_MAX)
        return BUDDY_TOO_LARGE;
    const size_t size = (size_t)buffer_size;
    uint32_t count = 0;
    for (uint32_t bit = BUDDY_MAX_BASIC_BLOCKS; bit != 0 && count != BUDDY_MAX_BASIC_BLOCKS;
         bit /= 2) {
        const uint32_t tried = count + bit;
        if (tried <= size >> plan->shift &&
            region_offset(plan, tried) + ((size_t)tried << plan->shift) <= size)
            count = tried;
    }
    plan->block_count = count;
    if (!HAS_SMALL_ADDRESS_SPACE && count == BUDDY_MAX_BASIC_BLOCKS && size > image_room(plan))
        return BUDDY_TOO_LARGE;
    return count != 0 ? BUDDY_OK : BUDDY_BUFFER_TOO_SMALL;
}

static BuddyStatus place_in_image(BuddyAllocator *allocator, Plan *plan, uint64_t buffer_size) {
    const BuddyStatus status = fill_buffer(plan, buffer_size);
    if (status != BUDDY_OK)
        return status;
    const uint32_t count = plan->block_count;
    ImageHeader header = {
        .magic = IMAGE_MAGIC,
        .byte_order = BYTE_ORDER_MARK,
        .version = format_of(plan),
        .region_offset = region_offset(plan, count),
        .alignment = (uint32_t)plan->alignment,
        .block_count = count,
        .shift = (uint16_t)plan->shift,
        .merge = (uint8_t)plan->options.merge,
        .fit = (uint8_t)(plan->options.fit + FIT_TRACKS_PEAK * plan->options.peak),
    };
    header.checksum = checksum_of(&header);
    unsigned char *const image = plan->options.memory;
    PERMIT(image, (size_t)buffer_size);
    /* It is no image until its first byte is written, so a call that is cut off leaves none. */
    image[0] = 0;
    BARRIER();
    memcpy(image + 1, (const unsigned char *)&header + 1, sizeof header - 1);
    make_image_handle(allocator, plan, image + header.region_offset);
    clear_and_format(allocator, plan);
    BARRIER();
    image[0] = (unsigned char)IMAGE_MAGIC[0];
    ASSERT(header.region_offset + bytes_in(allocator, count) <= buffer_size);
    return BUDDY_OK;
}

static BuddyStatus read_header(ImageHeader *header, const unsigned char *image, size_t size) {
    if (!image)
        return BUDDY_NOT_AN_IMAGE;
    for (size_t i = 0; i < smaller(size, sizeof header->magic); i++)
        if (image[i] != (unsigned char)IMAGE_MAGIC[i])
            return BUDDY_NOT_AN_IMAGE;
    if (size < sizeof *header)
        return BUDDY_IMAGE_TRUNCATED;
    memcpy(header, image, sizeof *header);
    if (header->byte_order == OTHER_BYTE_ORDER_MARK)
        return BUDDY_IMAGE_OTHER_ENDIAN;
    if (header->byte_order != BYTE_ORDER_MARK)
        return BUDDY_DAMAGED_METADATA;
    if (header->version > NEWEST_FORMAT)
        return BUDDY_IMAGE_NEWER;
    return header->checksum == checksum_of(header) ? BUDDY_OK : BUDDY_DAMAGED_METADATA;
}

/* A checksum can be forged, so a header must also describe what buddy_init could have made. */
static bool plan_from_header(Plan *plan, const ImageHeader *header) {
    const BuddyOptions options = {
        .merge = (BuddyMerge)header->merge,
        .fit = (BuddyFit)(header->fit % FIT_TRACKS_PEAK),
        .peak = (BuddyPeak)(header->fit / FIT_TRACKS_PEAK),
        .alignment = (size_t)header->alignment,
    };
    if (header->shift >= smaller(ORDERS, SIZE_BITS) ||
        make_plan(plan, (size_t)1 << header->shift, (uint64_t)header->block_count << header->shift,
                  &options) != BUDDY_OK)
        return false;
    plan->properties = properties_of(plan, header->version);
    return header->version == format_of(plan) && plan->shift == header->shift &&
           plan->alignment == header->alignment &&
           header->region_offset >= sizeof *header + size_of_records(plan, header->block_count);
}

typedef enum { REFUSE_DAMAGE, MEND_DAMAGE } Remedy;

static BuddyStatus open_image(BuddyAllocator *allocator, void *image, size_t image_size,
                              const BuddyOptions *options, Remedy remedy) {
    ImageHeader header;
    Plan plan;
    BuddyStatus status = read_header(&header, image, image_size);
    if (status != BUDDY_OK)
        return status;
    if (!HAS_ALL_MODES && header.fit % FIT_TRACKS_PEAK <= BUDDY_FIT_PACKED &&
        header.merge <= BUDDY_MERGE_EAGER && !IS_BUILT(header.fit % FIT_TRACKS_PEAK, header.merge))
        return BUDDY_MODE_NOT_BUILT;
    if (!plan_from_header(&plan, &header))
        return BUDDY_DAMAGED_METADATA;
    if (header.region_offset > image_size)
        return BUDDY_IMAGE_TRUNCATED;
    unsigned char *const region = (unsigned char *)image + header.region_offset;
    if (padding((uintptr_t)region, plan.alignment) != 0)
        return BUDDY_IMAGE_MISALIGNED;
    if (options) {
        plan.options.callback = options->callback;
        plan.options.callback_context = options->callback_context;
    }
    BuddyAllocator attached;
    make_image_handle(&attached, &plan, region);
    const uint32_t present =
        (uint32_t)smaller((image_size - header.region_offset) >> plan.shift, plan.block_count);
    if (present < plan.block_count && !is_reserved_from(&attached, present))
        return BUDDY_IMAGE_TRUNCATED;
    status = buddy_check(&attached);
    if (status != BUDDY_OK && remedy == MEND_DAMAGE && can_restore(&attached)) {
        recover(&attached);
        ASSERT(buddy_check(&attached) == BUDDY_OK);
        status = BUDDY_OK;
    }
    if (status == BUDDY_OK)
        *allocator = attached;
    else
        permit_range(&attached, 0, present);
    return status;
}

BuddyStatus buddy_attach(BuddyAllocator *allocator, void *image, size_t image_size,
                         const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, REFUSE_DAMAGE);
}

BuddyStatus buddy_recover(BuddyAllocator *allocator, void *image, size_t image_size,
                          const BuddyOptions *options) {
    return open_image(allocator, image, image_size, options, MEND_DAMAGE);
}

#endif
