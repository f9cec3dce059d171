#include "backends/under_test.h"

#include "text/size.h"

const char *const merge_names[] = {"", "deferred", "eager", NULL};
const char *const fit_names[] = {"power-of-two", "exact", "packed", NULL};

static AllocatorUnderTest *first_open; /* so that abort() can release them */

const Backend *backend_named(const char *name, size_t length) {
    const Backend *const built_in[] = {&buddy_backend, &textbook_backend, &system_backend};
    for (size_t i = 0; i < sizeof built_in / sizeof(const Backend *); i++)
        if (strlen(built_in[i]->name) == length && strncmp(name, built_in[i]->name, length) == 0)
            return built_in[i];
    return memchr(name, '/', length) ? plugin_backend(name, length) : NULL;
}

const Backend *backend_default(void) {
    return &buddy_backend;
}

const Backend *backend_baseline(void) {
    return &textbook_backend;
}

const char *backend_load(const Backend *backend) {
    return backend->load ? backend->load(backend) : NULL;
}

Setup setup_in_effect(Setup setup) {
    setup.backend->complete_setup(&setup);
    return setup;
}

void setup_describe(FILE *out, const Setup *setup) {
    if (setup->backend->description)
        fprintf(out, "%s", setup->backend->description);
    else
        fprintf(out, "%s region, %s basic blocks", size_readable(setup->memory_size).text,
                size_readable(setup->basic_block_size).text);
    if (setup->merge != BUDDY_MERGE_DEFAULT)
        fprintf(out, ", %s merging, %s fit", merge_names[setup->merge], fit_names[setup->fit]);
}

BuddyStatus allocator_try_open(AllocatorUnderTest *allocator, Setup setup) {
    *allocator = (AllocatorUnderTest){.setup = setup_in_effect(setup), .next_open = first_open};
    const BuddyStatus status = setup.backend->open(&allocator->setup, &allocator->heap);
    if (status == BUDDY_OK)
        first_open = allocator;
    return status;
}

Outcome allocator_open(AllocatorUnderTest *allocator, Setup setup) {
    const BuddyStatus status = allocator_try_open(allocator, setup);
    if (status == BUDDY_OK)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "%s cannot create a region of %s: %s", setup.backend->name,
                size_readable(setup.memory_size).text, buddy_status_text(status));
}

void allocator_close(AllocatorUnderTest *allocator) {
    AllocatorUnderTest **link = &first_open;
    while (*link && *link != allocator)
        link = &(*link)->next_open;
    if (!*link)
        return;
    *link = allocator->next_open;
    allocator->setup.backend->close(allocator->heap.context);
}

void allocator_close_all(void) {
    while (first_open)
        allocator_close(first_open);
}

void allocator_renew(const AllocatorUnderTest *allocator) {
    if (allocator->setup.backend->renew)
        allocator->setup.backend->renew(allocator->heap.context);
}

Outcome allocator_verify(const AllocatorUnderTest *allocator) {
    const Backend *const backend = allocator->setup.backend;
    const char *const damage =
        backend->find_damage ? backend->find_damage(allocator->heap.context) : NULL;
    if (damage)
        return fail(OUTCOME_FAILED, "%s", damage);
    allocator_renew(allocator);
    uint64_t leaked = 0;
    BuddyBlock block;
    for (uint64_t at = 0; allocator_block_at(allocator, at, &block); at += block.size)
        leaked += block.state == BUDDY_BLOCK_LIVE ? block.size : 0;
    if (leaked == 0)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "%s leaked %s", backend->name, counted(leaked, "byte").text);
}

size_t allocator_block_size(const AllocatorUnderTest *allocator, void *block, size_t size) {
    const Backend *const backend = allocator->setup.backend;
    return backend->block_size ? backend->block_size(allocator->heap.context, block) : size;
}

bool allocator_block_at(const AllocatorUnderTest *allocator, uint64_t offset, BuddyBlock *block) {
    const Inside *const inside = allocator->setup.backend->inside;
    return inside && inside->block_at(allocator->heap.context, offset, block);
}

uint64_t allocator_offset(const AllocatorUnderTest *allocator, void *block) {
    return allocator->setup.backend->inside->offset_of(allocator->heap.context, block);
}
