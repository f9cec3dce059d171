/* Someone else's allocator, in a shared object that exports the functions of memtest_heap.h. */
#include "backends/backend.h"
#include "backends/plugin_guard.h"

#include <dlfcn.h>
#include <limits.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_PLUGINS = 64 };

typedef struct {
    Backend backend; /* first, so that it leads to the rest */
    char path[PATH_MAX];
    void *(*create)(size_t basic_block_size, size_t memory_size);
    void (*destroy)(void *heap);
    void *(*alloc)(void *heap, size_t size);
    void (*free)(void *heap, void *block);
    void *(*realloc)(void *heap, void *block, size_t size); /* or NULL */
} Plugin;

typedef struct {
    const Plugin *plugin;
    void *heap;
    void *aligned; /* a tree of Aligned */
    bool is_muted;
} Instance;

/* An aligned block is part of a larger one, and there is no telling what lies in front of it. */
typedef struct {
    char *block, *start;
} Aligned;

static Plugin plugins[MOST_PLUGINS];
static size_t plugin_count;

static int compare_aligned(const void *one, const void *other) {
    const uintptr_t first = (uintptr_t)((const Aligned *)one)->block;
    const uintptr_t second = (uintptr_t)((const Aligned *)other)->block;
    return (first > second) - (first < second);
}

static Aligned *find_aligned(Instance *instance, void *block) {
    Aligned *const *const found =
        tfind(&(Aligned){.block = block}, &instance->aligned, compare_aligned);
    return found ? *found : NULL;
}

static void *plugin_alloc(void *context, size_t size) {
    const Instance *const instance = context;
    return instance->plugin->alloc(instance->heap, size ? size : 1);
}

static void plugin_free(void *context, void *block, size_t size) {
    (void)size;
    Instance *const instance = context;
    Aligned *const aligned = instance->aligned ? find_aligned(instance, block) : NULL;
    if (aligned) {
        block = aligned->start;
        tdelete(aligned, &instance->aligned, compare_aligned);
        free(aligned);
    }
    instance->plugin->free(instance->heap, block);
}

static void *plugin_realloc(void *context, void *block, size_t old_size, size_t size) {
    Instance *const instance = context;
    if (instance->plugin->realloc && !find_aligned(instance, block))
        return instance->plugin->realloc(instance->heap, block, size ? size : 1);
    void *const moved = plugin_alloc(context, size);
    if (moved) {
        memmove(moved, block, size < old_size ? size : old_size);
        plugin_free(context, block, old_size);
    }
    return moved;
}

static void *plugin_aligned_alloc(void *context, size_t alignment, size_t size) {
    Instance *const instance = context;
    char *const start =
        size <= SIZE_MAX - alignment ? plugin_alloc(context, size + alignment) : NULL;
    if (!start)
        return NULL;
    Aligned *const aligned = malloc(sizeof *aligned);
    if (aligned)
        *aligned = (Aligned){start + ((0 - (uintptr_t)start) & (alignment - 1)), start};
    if (aligned && tsearch(aligned, &instance->aligned, compare_aligned))
        return aligned->block;
    free(aligned);
    instance->plugin->free(instance->heap, start);
    return NULL;
}

/* ISO C has no cast from what dlsym returns to a function, so it is copied. */
static bool find_function(void *library, const char *name, void *function) {
    void *const found = dlsym(library, name);
    memcpy(function, &found, sizeof found);
    return found != NULL;
}

static const char *load(const Backend *backend) {
    static char problem[PATH_MAX + 200];
    Plugin *const plugin = &plugins[(const Plugin *)backend - plugins];
    if (plugin->free)
        return NULL;
    plugin_guard_mute();
    void *const library = dlopen(plugin->path, RTLD_NOW);
    plugin_guard_unmute();
    if (!library) {
        snprintf(problem, sizeof problem, "cannot load %s", dlerror());
        return problem;
    }
    plugin_guard_start();
    plugin->backend.has_realloc = find_function(library, "heap_realloc", &plugin->realloc);
    const char *const missing =
        !find_function(library, "heap_create", &plugin->create)     ? "heap_create"
        : !find_function(library, "heap_destroy", &plugin->destroy) ? "heap_destroy"
        : !find_function(library, "heap_alloc", &plugin->alloc)     ? "heap_alloc"
        : !find_function(library, "heap_free", &plugin->free)       ? "heap_free"
                                                                    : NULL;
    if (missing)
        snprintf(problem, sizeof problem, "%s has no function %s (in C++, it needs extern \"C\")",
                 plugin->path, missing);
    return missing ? problem : NULL;
}

static void complete_setup(Setup *setup) {
    setup->merge = BUDDY_MERGE_DEFAULT;
    setup->fit = BUDDY_FIT_POWER_OF_TWO;
}

static void close_heap(void *context) {
    Instance *const instance = context;
    if (instance->heap)
        instance->plugin->destroy(instance->heap);
    if (instance->is_muted)
        plugin_guard_unmute();
    free(instance);
}

static BuddyStatus open_heap(const Setup *setup, Heap *heap) {
    Instance *const instance = malloc(sizeof *instance);
    if (!instance)
        return BUDDY_NO_MEMORY;
    *instance = (Instance){.plugin = (const Plugin *)setup->backend, .is_muted = !setup->may_print};
    if (instance->is_muted)
        plugin_guard_mute();
    instance->heap = instance->plugin->create(setup->basic_block_size, setup->memory_size);
    if (!instance->heap) {
        close_heap(instance);
        return BUDDY_NO_MEMORY;
    }
    *heap = (Heap){plugin_alloc, plugin_free, plugin_realloc, plugin_aligned_alloc, instance};
    return BUDDY_OK;
}

const Backend *plugin_backend(const char *path, size_t length) {
    for (const Plugin *plugin = plugins; plugin < plugins + plugin_count; plugin++)
        if (strncmp(plugin->path, path, length) == 0 && plugin->path[length] == '\0')
            return &plugin->backend;
    if (plugin_count == MOST_PLUGINS || length >= PATH_MAX)
        return NULL;
    Plugin *const plugin = &plugins[plugin_count++];
    memcpy(plugin->path, path, length);
    plugin->backend = (Backend){.name = plugin->path,
                                .has_region = true,
                                .complete_setup = complete_setup,
                                .open = open_heap,
                                .close = close_heap,
                                .load = load};
    return &plugin->backend;
}
