/* buddy: a buddy-system memory allocator. Copy this file and buddy_allocator.c.
 *
 * Glossary
 *   region       the memory that an allocator hands out
 *   basic block  the smallest piece of it: a power of two, at least 16 bytes
 *   block        by default, 2^order basic blocks at an offset that is a multiple of its size
 *   buddies      the two halves of one block
 *   merging      coalescing free neighbours: at once if it is eager, and later if it is deferred
 *   run          with packed fit, all the free memory between two blocks
 *   parked       freed, and kept unmerged for the next request of its size
 *   refusal      a failed allocation: no room is found, even with everything merged
 *   metadata     the allocator's records, which lie outside the region
 *   tag          one byte of metadata for each basic block, which says what starts there
 *   image        metadata and region in one buffer; it holds no pointers and can move
 *
 * An allocator serves one thread at a time. A call that fails leaves every live block as it was.
 * With eager merging, each call takes a few steps per order, unless its comment names another cost.
 * Copying or clearing a block comes on top of that. With packed fit, a call also reads up to 256
 * tags if it is given a wrong pointer or a range, and so does buddy_block_at. If the program has
 * written into a free block, the allocator repairs its lists, and that visits every block.
 *
 * With deferred merging, live and parked memory together stay within a quarter more than the most
 * that was ever live, plus 2,048 basic blocks. To keep to that limit, a request may merge 1,024
 * parked blocks, or more if it takes more to add up to its own size. A request that finds no room
 * merges every parked block, and with packed fit it may then search many runs.
 */
#ifndef BUDDY_ALLOCATOR_H
#define BUDDY_ALLOCATOR_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BUDDY_VERSION "1.3.0"
#define BUDDY_VERSION_NUMBER 10300 /* major * 10000 + minor * 100 + patch */

#define BUDDY_MIN_BASIC_BLOCK_SIZE ((size_t)16)
#define BUDDY_MAX_BASIC_BLOCK_SIZE ((size_t)1 << (SIZE_MAX > UINT16_MAX ? 30 : 14))
#define BUDDY_MAX_BASIC_BLOCKS ((uint32_t)1 << 31) /* in one region */
#define BUDDY_NO_OFFSET UINT64_MAX

typedef struct BuddyAllocator BuddyAllocator;

/* Values never change; new ones are added at the end. */
typedef enum {
    BUDDY_OK = 0,
    BUDDY_ZERO_SIZE,          /* a basic block size or memory size of 0 */
    BUDDY_TOO_LARGE,          /* a size beyond the limits above, or the address space */
    BUDDY_NO_MEMORY,          /* libc has no memory for a new allocator */
    BUDDY_BAD_OPTIONS,        /* an unknown value, or options that exclude each other */
    BUDDY_BUFFER_TOO_SMALL,   /* no room for the metadata, or for one basic block */
    BUDDY_REFUSED,            /* no block fits the request */
    BUDDY_BAD_ALIGNMENT,      /* not a power of two, or stricter than the region's alignment */
    BUDDY_OFFSETS_ONLY,       /* a call by pointer, on an allocator with BUDDY_ACCESS_OFFSETS */
    BUDDY_ALREADY_FREE,       /* wrong pointer: into free memory */
    BUDDY_INTERIOR_POINTER,   /* wrong pointer: inside a live block */
    BUDDY_FOREIGN_POINTER,    /* wrong pointer: outside the region, or in a reserved range */
    BUDDY_BAD_RANGE,          /* outside the region, or not whole basic blocks */
    BUDDY_RANGE_NOT_FREE,     /* part of the range is live or reserved */
    BUDDY_RANGE_NOT_RESERVED, /* part of the range is live or free */
    BUDDY_DAMAGED_LINKS,      /* something wrote into a free block */
    BUDDY_DAMAGED_METADATA,   /* something wrote into the metadata, or a call was cut off */
    BUDDY_NOT_AN_IMAGE,
    BUDDY_IMAGE_TRUNCATED,
    BUDDY_IMAGE_NEWER,
    BUDDY_IMAGE_MISALIGNED,
    BUDDY_IMAGE_OTHER_ENDIAN,
    BUDDY_MODE_NOT_BUILT /* a fit or a merging that this build of the allocator leaves out */
} BuddyStatus;

/* A short phrase for a status. Never NULL. */
const char *buddy_status_text(BuddyStatus status);

/* ---- Options ---- */

typedef enum {
    BUDDY_MERGE_DEFAULT = 0, /* deferred, or eager with exact fit */
    BUDDY_MERGE_DEFERRED,    /* fastest, but one call may merge every parked block */
    BUDDY_MERGE_EAGER        /* every call is bounded by the number of orders */
} BuddyMerge;

typedef enum {
    BUDDY_FIT_POWER_OF_TWO = 0, /* each block is aligned to its size */
    BUDDY_FIT_EXACT, /* a block's unused tail stays free; excludes BUDDY_MERGE_DEFERRED */
    /* Wastes the least memory: a block is any number of basic blocks long, and can start at any
     * basic block. With eager merging, a request may overlook a run that is less than a quarter
     * longer than it needs. */
    BUDDY_FIT_PACKED
} BuddyFit;

typedef enum {
    BUDDY_ACCESS_POINTERS = 0, /* ordinary memory; the calls by offset work too */
    BUDDY_ACCESS_OFFSETS       /* never read or written; excludes `memory` and `alignment` */
} BuddyAccess;

typedef enum {
    BUDDY_START_FREE = 0,
    BUDDY_START_RESERVED /* nothing is usable, or touched, until buddy_unreserve */
} BuddyStart;

typedef enum {
    BUDDY_PEAK_UNTRACKED = 0,
    BUDDY_PEAK_TRACKED /* for buddy_usage; it costs a little in each call, and 144 bytes */
} BuddyPeak;

typedef enum {
    BUDDY_CONTENTS_UNKNOWN = 0,
    /* A promise that `memory`, or `metadata` if that is given, is all zero, as a new file is.
     * Setting up then writes only a few pages, since it need not clear the tags. */
    BUDDY_CONTENTS_ZERO
} BuddyContents;

/* What a callback is told about: a failed request, a wrong pointer, or damage that was repaired. */
typedef struct {
    BuddyStatus status;
    uint64_t size;       /* of a failed request */
    uint64_t offset;     /* of a wrong pointer or offset; otherwise BUDDY_NO_OFFSET */
    const void *pointer; /* the wrong pointer; otherwise NULL */
} BuddyEvent;

/* A callback may use the allocator, unless the status is BUDDY_DAMAGED_LINKS. That one is reported
 * in the middle of a call. */
typedef void BuddyCallback(void *context, const BuddyEvent *event);

/* Zero means the default in every field, and a NULL options pointer means all defaults.
 *
 * For less code and shorter calls, compile buddy_allocator.c for one fit, one merging, or both, as
 * in -DBUDDY_FIXED_FIT=BUDDY_FIT_PACKED -DBUDDY_FIXED_MERGE=BUDDY_MERGE_EAGER. A zero `fit` or
 * `merge` then means the value that was built. Asking for another, or attaching an image that has
 * another, returns BUDDY_MODE_NOT_BUILT. */
typedef struct {
    BuddyMerge merge;
    BuddyFit fit;
    BuddyAccess access;
    BuddyStart start;
    void *memory;         /* the caller's `memory_size` bytes, at any address */
    void *metadata;       /* a second buffer, at any address; without it, `memory` is an image */
    size_t metadata_size; /* its length: at least buddy_metadata_size() */
    /* The least alignment of the region, a power of two up to the largest basic block size. No
     * block is aligned more strictly than its region. By default, a region from libc is aligned to
     * the size of its largest block, up to 2 MiB. A region in the caller's memory is aligned to a
     * basic block, up to 4 KiB. There, this option can also lower the alignment, but never below
     * 16. */
    size_t alignment;
    BuddyCallback *callback;
    void *callback_context;
    BuddyPeak peak;
    union {
        BuddyContents contents;
        size_t contents_word_; /* private: it keeps the struct's layout on every target */
    };
    size_t spare[2]; /* must be 0: room for later options */
} BuddyOptions;

/* ---- Creating ---- */

#if __STDC_HOSTED__
/* Takes region and metadata from libc, in one call. The basic block size is rounded up to a power
 * of two, at least 16. The memory size is rounded up to whole basic blocks, and all of it can be
 * handed out. Returns NULL if a size is 0 or beyond the limits above, or if libc has no memory. */
BuddyAllocator *buddy_create(size_t basic_block_size, size_t memory_size);

/* The same, with options. Any memory that the options do not supply comes from libc. `status` may
 * be NULL. */
BuddyAllocator *buddy_create_with(size_t basic_block_size, uint64_t memory_size,
                                  const BuddyOptions *options, BuddyStatus *status);

/* Frees whatever memory came from libc. It accepts any allocator, also one from buddy_init or
 * buddy_attach, or NULL. An image in the caller's memory stays valid. */
void buddy_destroy(BuddyAllocator *allocator);
#endif

/* Sets up `allocator` without libc, so the options must supply `memory`, or `metadata` with
 * BUDDY_ACCESS_OFFSETS. A region in the caller's memory is rounded down to whole basic blocks.
 * Clears the metadata, at a cost of one byte per basic block, unless `contents` says that it is
 * zero already. */
BuddyStatus buddy_init(BuddyAllocator *allocator, size_t basic_block_size, uint64_t memory_size,
                       const BuddyOptions *options);

/* Sets up `allocator` on an existing image, after a check as thorough as buddy_check. Of the
 * options, only the callback applies: the image holds the rest. Never writes to the image.
 * `image_size` may stop short of the region's end, if all that is missing is reserved. So for a
 * file that grows, pass the file's length. */
BuddyStatus buddy_attach(BuddyAllocator *allocator, void *image, size_t image_size,
                         const BuddyOptions *options);

/* The same for an image that buddy_attach refuses, because a process died in the middle of a call
 * or something wrote into a free block. It rebuilds the lists from the tags, and nobody else may
 * use the image meanwhile. All blocks keep their place and contents, except those of the call that
 * was interrupted. A block that was being allocated or freed may be leaked. One that was being
 * resized is live at its old offset, its new one or both. One of those has the contents, unless the
 * block was moving to a lower address that overlaps its old place. An interrupted buddy_reserve,
 * buddy_unreserve or buddy_reset may be half done. If buddy_recover fails, it has written nothing.
 * Its time is linear in the number of basic blocks. */
BuddyStatus buddy_recover(BuddyAllocator *allocator, void *image, size_t image_size,
                          const BuddyOptions *options);

/* For a region of `memory_size` bytes, these give the length of a separate `metadata` buffer, and
 * the length of a whole image. Each length is enough at any address. They return 0 for bad sizes or
 * options. */
size_t buddy_metadata_size(size_t basic_block_size, uint64_t memory_size,
                           const BuddyOptions *options);
size_t buddy_image_size(size_t basic_block_size, size_t memory_size, const BuddyOptions *options);

/* The two sizes above as constant expressions, for a static array. They suffice for any `fit`,
 * `merge` and `peak`, given pointers and the default alignment, and so are about 1.3 KiB more than
 * the default options need. The macros that end in _ are private. */
#define BUDDY_METADATA_SIZE(basic_block_size, memory_size)                                         \
    (1828 + (memory_size) / BUDDY_BASIC_(basic_block_size) +                                       \
     (memory_size) / BUDDY_BASIC_(basic_block_size) / 64)
#define BUDDY_IMAGE_SIZE(basic_block_size, memory_size)                                            \
    (40 + BUDDY_METADATA_SIZE(basic_block_size, memory_size) + (memory_size) +                     \
     BUDDY_SLACK_(BUDDY_BASIC_(basic_block_size), memory_size))
#define BUDDY_BASIC_(size) ((size) < 16 ? 16UL : 0UL + (size))
#define BUDDY_SLACK_(basic, size)                                                                  \
    (((basic) < 2048 ? 2 * (basic) : 4096) +                                                       \
     ((basic) & ((basic)-1) || (size) % (basic) ? 2 * (basic) : 0))

/* The length of the free piece that a request for `size` bytes needs: a power of two, or with
 * packed fit whole basic blocks. That is also the smallest region that serves the request, as a
 * zone's `grow` callback must know. Returns 0 if no region can serve it, or for a bad basic block
 * size or bad options. */
uint64_t buddy_rounded_size(size_t basic_block_size, uint64_t size, const BuddyOptions *options);

/* ---- Blocks by pointer ---- */

/* Returns a block of at least `size` bytes. The block is aligned to its own power-of-two size, or
 * with packed fit to a basic block, but never more strictly than the region itself. A size of 0
 * gets the smallest block, so NULL always means failure. */
void *buddy_alloc(BuddyAllocator *allocator, size_t size);

/* The same for `count` * `size` zeroed bytes. A product that overflows is refused. */
void *buddy_calloc(BuddyAllocator *allocator, size_t count, size_t size);

/* The same at a multiple of `alignment`. Except with packed fit, it needs a free block of at least
 * `alignment` bytes. It also returns NULL if `alignment` is not a power of two, or is stricter than
 * the region's own alignment. */
void *buddy_aligned_alloc(BuddyAllocator *allocator, size_t alignment, size_t size);

/* Shrinks a block in place. A block grows into its free neighbours, which may move it to a lower
 * address, or else it is copied elsewhere. Allocates if `block` is NULL. Returns NULL for a refusal
 * or a wrong pointer, and the block then stays as it was.
 *
 * Except with packed fit, shrinking frees the rest in small pieces, which cannot merge again until
 * this block is freed. So to keep a small part of a large block for long, copy it to a new
 * block. */
void *buddy_realloc(BuddyAllocator *allocator, void *block, size_t size);

/* The same, at a multiple of `alignment`. buddy_realloc does not keep the alignment of a block from
 * buddy_aligned_alloc. A block that does not yet have this alignment moves, even if it shrinks. */
void *buddy_aligned_realloc(BuddyAllocator *allocator, void *block, size_t alignment, size_t size);

/* Changes a live block's size and never moves it, for contents that cannot be copied as bytes.
 * Shrinking always succeeds. If the block cannot grow where it is, it stays as it was, and the
 * result is BUDDY_REFUSED. That is an ordinary answer, so it is not counted as a refusal, and the
 * callback is not called. The call visits each free or parked block that this block would grow
 * over. If only parked blocks are in the way, it merges every parked block. A wrong pointer gets
 * its status, and NULL gets BUDDY_FOREIGN_POINTER. */
BuddyStatus buddy_resize(BuddyAllocator *allocator, void *block, size_t size);

/* Frees a live block; NULL is fine. A wrong pointer gets its status and changes nothing. */
BuddyStatus buddy_free(BuddyAllocator *allocator, void *block);

/* The whole size of a live block, or 0 for any other pointer. */
size_t buddy_usable_size(const BuddyAllocator *allocator, const void *block);

/* ---- All blocks at once ---- */

/* Frees every block, in one step for each. Reserved ranges stay reserved. The root is cleared,
 * unless it points into one of them. */
void buddy_reset(BuddyAllocator *allocator);

/* Merges up to `most` parked blocks, so that no later request has to. Returns how many are left. */
size_t buddy_merge(BuddyAllocator *allocator, size_t most);

/* ---- Blocks and ranges by offset from the start of the region ---- */

/* The address of offset 0, or NULL with BUDDY_ACCESS_OFFSETS. */
void *buddy_region(const BuddyAllocator *allocator);

/* Sets `*offset` to a multiple of `alignment` (1 for any), or to BUDDY_NO_OFFSET on failure. */
BuddyStatus buddy_alloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                               uint64_t *offset);
BuddyStatus buddy_free_offset(BuddyAllocator *allocator, uint64_t offset);

/* Does to the block at `*offset` what buddy_aligned_realloc would, and leaves `*offset` unchanged
 * on failure. With BUDDY_ACCESS_OFFSETS, the allocator cannot copy the contents. So if the offset
 * has changed, the caller must move them, before it writes to any block that it allocates later.
 * The old and the new place may overlap. */
BuddyStatus buddy_realloc_offset(BuddyAllocator *allocator, uint64_t alignment, uint64_t size,
                                 uint64_t *offset);

/* Allocates a block at exactly `offset`, as buddy_alloc_offset could have done. So a program can
 * rebuild its heap from its own index of the blocks, in any order. With power-of-two fit, if a
 * block was allocated with an alignment larger than its size, pass that alignment as `size`. The
 * call first merges every parked block. The failures are:
 *
 *     BUDDY_BAD_RANGE        no basic block starts there, or the block would pass the region's end
 *     BUDDY_BAD_ALIGNMENT    `offset` is not a multiple of the block's power-of-two size
 *                            (packed fit has no such rule)
 *     BUDDY_RANGE_NOT_FREE   part of the block is live or reserved
 */
BuddyStatus buddy_alloc_at(BuddyAllocator *allocator, uint64_t offset, uint64_t size);

/* Takes a free range out of use; it is then neither read nor written. Offset and size must be
 * whole basic blocks, since rounding either way would give someone the wrong bytes. It merges all
 * that is parked first. */
BuddyStatus buddy_reserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size);

/* Makes a range usable again. All of it must be reserved, but it need not match an earlier
 * buddy_reserve. It takes one step for each reserved block. */
BuddyStatus buddy_unreserve(BuddyAllocator *allocator, uint64_t offset, uint64_t size);

/* One offset, kept in the metadata, by which a program finds its data in an image. It starts as
 * BUDDY_NO_OFFSET; any other value must lie in the region. */
BuddyStatus buddy_set_root(BuddyAllocator *allocator, uint64_t offset);
uint64_t buddy_root(const BuddyAllocator *allocator);

/* ---- Looking inside ---- */

typedef struct {
    uint64_t used_bytes;      /* in live blocks */
    uint64_t free_bytes;      /* parked blocks included */
    uint64_t peak_used_bytes; /* 0 without BUDDY_PEAK_TRACKED */
    uint64_t refusals;
    uint64_t spare[4];
} BuddyUsage;

/* Writes nothing, and costs the same in any heap. The peak is exact. While realloc moves a block,
 * the old and the new one both count, unless they overlap. */
BuddyUsage buddy_usage(const BuddyAllocator *allocator);

/* Lowers the peak to what is in use now. */
void buddy_reset_peak(BuddyAllocator *allocator);

/* region_size = used_bytes + free_bytes + reserved_bytes. A request needs one free piece of its
 * size, rounded up to a power of two, or with packed fit to whole basic blocks. To learn why a
 * request was refused, take the first line that is true:
 *
 *     that piece is larger than region_size    it can never fit
 *     free_bytes is less than the request      the region is full
 *     free_bytes is less than that piece       the request failed because it was rounded up
 *     none of these                            fragmentation: no one free piece is large enough
 */
typedef struct {
    uint64_t basic_block_size;
    uint64_t region_size;
    uint64_t alignment;  /* the most that buddy_aligned_alloc accepts */
    uint64_t used_bytes; /* in live blocks */
    uint64_t free_bytes;
    uint64_t reserved_bytes;
    uint64_t largest_request; /* the largest that would succeed; 0 if none would */
    uint64_t refusals;
    uint64_t repairs; /* times that the lists were rebuilt after a write into a free block */
    uint64_t spare[3];
} BuddyStats;

/* Merges the parked blocks first, to find the largest request. So it writes to the allocator, which
 * must not be mapped read-only, and changes what later requests get. buddy_usage does neither. With
 * deferred merging it takes a step for each parked block, or a pass over all blocks if many are
 * parked. With packed fit, it then visits the runs that are nearly as long as the longest, to
 * within a quarter. */
BuddyStats buddy_stats(BuddyAllocator *allocator);

typedef enum {
    BUDDY_BLOCK_LIVE,
    BUDDY_BLOCK_FREE,
    BUDDY_BLOCK_PARKED,
    BUDDY_BLOCK_RESERVED
} BuddyBlockState;

typedef struct {
    uint64_t offset;
    uint64_t size;
    BuddyBlockState state;
} BuddyBlock;

/* Describes the block that holds `offset`; BUDDY_BAD_RANGE past the end. This loop walks in
 * address order, and may free blocks on its way:
 *
 *     for (uint64_t at = 0; buddy_block_at(allocator, at, &block) == BUDDY_OK;
 *          at = block.offset + block.size)
 */
BuddyStatus buddy_block_at(const BuddyAllocator *allocator, uint64_t offset, BuddyBlock *block);

/* Checks every tag and link, in time linear in the number of basic blocks. */
BuddyStatus buddy_check(const BuddyAllocator *allocator);

/* One process's handle. It is declared here only so that buddy_init and buddy_attach need no
 * malloc. The fields are private, and may change in any release. The size of the struct never
 * changes. */
struct BuddyAllocator {
    struct BuddyState *state; /* the tags, with the lists before them */
    unsigned char *region;    /* NULL with BUDDY_ACCESS_OFFSETS */
    unsigned char *links;     /* the region itself, or a side array */
    struct BuddyRuns *runs;   /* the records of packed fit */
    size_t credit;        /* basic blocks that requests may take before parked ones must merge */
    uint32_t block_count; /* basic blocks in the region */
    unsigned fast_count;  /* block_count if the fast paths apply, otherwise 0 */
    unsigned char shift;  /* log2 of the basic block size */
    unsigned char link_shift;      /* log2 of the distance between links */
    unsigned char alignment_shift; /* log2 of the region's alignment */
    unsigned char list_count;      /* how many free lists the region needs */
    unsigned char tracks_peak;
    unsigned char properties; /* of the metadata's layout */
    BuddyMerge merge;         /* never BUDDY_MERGE_DEFAULT */
    BuddyFit fit;
    BuddyCallback *callback;
    void *callback_context;
    void *allocation;     /* what came from libc, or NULL */
    size_t order_limit;   /* the largest request for the fast path by order, or 0 */
    size_t short_limit;   /* the same for the fast path of packed fit */
    size_t tracked_count; /* takes the place of fast_count if the peak is tracked */
    size_t most_live;     /* the most basic blocks that this handle has seen in use */
};

#ifdef __cplusplus
}
#endif
#endif
