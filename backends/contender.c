#include "backends/contender.h"

#include "text/size.h"

const char *const merge_names[] = {"", "deferred", "eager", NULL};
const char *const fit_names[] = {"power-of-two", "exact", "packed", NULL};

static Contender *first_open; /* so that abort() can release them */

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
    setup.backend->settle(&setup);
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

BuddyStatus contender_try_open(Contender *contender, Setup setup) {
    *contender = (Contender){.setup = setup_in_effect(setup), .next_open = first_open};
    const BuddyStatus status = setup.backend->open(&contender->setup, &contender->heap);
    if (status == BUDDY_OK)
        first_open = contender;
    return status;
}

Outcome contender_open(Contender *contender, Setup setup) {
    const BuddyStatus status = contender_try_open(contender, setup);
    if (status == BUDDY_OK)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "%s cannot create a region of %s: %s", setup.backend->name,
                size_readable(setup.memory_size).text, buddy_status_text(status));
}

void contender_close(Contender *contender) {
    Contender **link = &first_open;
    while (*link && *link != contender)
        link = &(*link)->next_open;
    if (!*link)
        return;
    *link = contender->next_open;
    contender->setup.backend->close(contender->heap.context);
}

void contender_close_all(void) {
    while (first_open)
        contender_close(first_open);
}

void contender_renew(const Contender *contender) {
    if (contender->setup.backend->renew)
        contender->setup.backend->renew(contender->heap.context);
}

Outcome contender_verify(const Contender *contender) {
    const Backend *const backend = contender->setup.backend;
    const char *const damage =
        backend->find_damage ? backend->find_damage(contender->heap.context) : NULL;
    if (damage)
        return fail(OUTCOME_FAILED, "%s", damage);
    contender_renew(contender);
    uint64_t leaked = 0;
    BuddyBlock block;
    for (uint64_t at = 0; contender_block_at(contender, at, &block); at += block.size)
        leaked += block.state == BUDDY_BLOCK_LIVE ? block.size : 0;
    if (leaked == 0)
        return OUTCOME_OK;
    return fail(OUTCOME_FAILED, "%s leaked %s", backend->name, counted(leaked, "byte").text);
}

size_t contender_block_size(const Contender *contender, void *block, size_t size) {
    const Backend *const backend = contender->setup.backend;
    return backend->block_size ? backend->block_size(contender->heap.context, block) : size;
}

bool contender_block_at(const Contender *contender, uint64_t offset, BuddyBlock *block) {
    const Inside *const inside = contender->setup.backend->inside;
    return inside && inside->block_at(contender->heap.context, offset, block);
}

uint64_t contender_offset(const Contender *contender, void *block) {
    return contender->setup.backend->inside->offset_of(contender->heap.context, block);
}
